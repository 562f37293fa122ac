"""Exact results for the power law in a growth test, where all units share one window (0, T] (Crow 1982)."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from relia_cli.core.confidence import Confidence
from relia_cli.core.recurrent.histories import Histories
from relia_cli.frozen import Frozen

SIMULATED_SAMPLES = 20_000
_MOST_FOR_EXACT_SUMS = 1e6  # above it the normal limit is right to six digits


def is_growth_test(histories: Histories) -> bool:
    shared = not histories.window_start.any() and bool((histories.window_end == histories.end).all())
    return shared and not histories.is_counts and (histories.units == 1 or not histories.failure_truncated)


class GrowthTest(Frozen):
    histories: Histories
    beta: float

    @property
    def free_events(self) -> float:
        """All but the one at which the test stopped."""
        return self.histories.events - self.histories.failure_truncated

    @property
    def beta_unbiased(self) -> float:
        return self.beta * (self.free_events - 1) / self.histories.events if self.free_events >= 2 else math.nan

    @cached_property
    def cvm(self) -> float:
        """The Cramér-von Mises statistic, with each run of identical events summed in closed form."""
        histories, m = self.histories, self.free_events
        if m < 2:
            return math.nan
        free = np.flatnonzero(~histories.closes_window)
        free = free[np.argsort(histories.time[free], kind="stable")]
        weight = histories.weight[free]
        gap = (histories.time[free] / histories.end) ** self.beta_unbiased - (np.cumsum(weight) - weight / 2) / m
        return 1 / (12 * m) + float(weight @ (gap**2 + (weight**2 - 1) / (12 * m**2)))

    def cvm_p_value(self, seed: int) -> float:
        """By simulation: the statistic's law depends on the number of events alone, and hardly at all past 100."""
        if math.isnan(self.cvm):
            return math.nan
        m = int(min(self.free_events, 100))
        logs = np.sort(-np.random.default_rng(seed).standard_exponential((SIMULATED_SAMPLES, m)), axis=1)
        fitted = np.exp(logs * ((1 - m) / logs.sum(axis=1, keepdims=True)))
        simulated = 1 / (12 * m) + ((fitted - (np.arange(m) + 0.5) / m) ** 2).sum(axis=1)
        return (1 + int((simulated >= self.cvm).sum())) / (1 + SIMULATED_SAMPLES)

    def beta_limits(self, confidence: Confidence) -> tuple[float, float]:
        share = self.beta / self.histories.events
        return confidence.limits(*(share * end for end in confidence.poisson(self.free_events, stopped_at_event=True)))

    def mtbf_limits(self, mtbf: float, confidence: Confidence) -> tuple[float, float]:
        n = self.histories.events
        if n > _MOST_FOR_EXACT_SUMS:
            return confidence.log(mtbf, math.sqrt(2 / n))
        tails = _tails_ending_at_a_failure if self.histories.failure_truncated else _tails_ending_at_a_time
        high = _root(lambda shift: confidence.tail - tails(n, shift)[0], n)
        low = _root(lambda shift: tails(n, shift)[1] - confidence.tail, n) if n > 1 else -math.inf
        return confidence.limits(mtbf * math.exp(-high), mtbf * math.exp(-low))


def _root(rising: Callable[[float], float], n: float) -> float:
    from scipy.optimize import brentq

    step = 1 / math.sqrt(n)
    low, high = -step, step
    while rising(low) > 0:
        low -= step
    while rising(high) < 0:
        high += step
    return float(brentq(rising, low, high, xtol=1e-12))


def _tails_ending_at_a_time(n: float, shift: float) -> tuple[float, float]:
    """P(J ≤ n) and P(J ≥ n), where P(J = j) ∝ r^j / (j! (j − 1)!) and r = n² exp(shift)."""
    reach = int(25 * math.sqrt(n)) + 150
    j = np.arange(max(1, n - reach), n + reach)
    logs = np.cumsum(shift + np.log(n / j) + np.log(n / np.maximum(j - 1, 1)))
    mass = np.exp(logs - logs.max())
    return float(mass[j <= n].sum() / mass.sum()), float(mass[j >= n].sum() / mass.sum())


def _tails_ending_at_a_failure(n: float, shift: float) -> tuple[float, float]:
    """P(XY ≥ r) and P(XY ≤ r) for X ~ gamma(n), Y ~ gamma(n − 1), by the trapezoid rule over ln Y."""
    from scipy.special import gammainc, gammaincc

    shape = n - 1
    logs = np.linspace(-45, 12, 600) / math.sqrt(shape)
    density = np.exp(shape * (logs - np.expm1(logs)))
    density /= density.sum()
    threshold = n * n / shape * np.exp(shift - logs)
    return float(density @ gammaincc(n, threshold)), float(density @ gammainc(n, threshold))
