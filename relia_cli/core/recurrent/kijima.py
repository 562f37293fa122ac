"""Imperfect repair: a power law in a virtual age, which each repair sets back (Kijima 1989).

A repair keeps the share q of the age gained since the last repair (type 1), or of the whole virtual age (type 2).
Searches are over the angle whose squared sine is q, since the likelihood changes fastest near q = 0 and q = 1.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Ints, Progress, is_first, is_last, no_progress
from relia_cli.core.confidence import Confidence
from relia_cli.core.numerics.bisection import bisect
from relia_cli.core.numerics.maximiser import maximise
from relia_cli.core.numerics.profile import profile_limit
from relia_cli.core.numerics.tails import chi_square_tail
from relia_cli.core.recurrent.histories import Histories
from relia_cli.errors import InputError, NoEstimate, quoted, require_choice
from relia_cli.frozen import Frozen
from relia_cli.messages import Message

KINDS = {"kijima1": 1, "kijima2": 2}
LEAST_EVENTS = 5
_MANY_GAPS = 50_000  # the narrow side peaks that call for a fine scan belong to small samples
_CELLS_AT_ONCE = 50_000


class Gaps(Frozen):
    """The times between a unit's events, and from its last event to its end; sorted by unit, then time."""

    kind: int
    unit: Ints
    start: Floats
    length: Floats
    count: Floats

    @classmethod
    def of(cls, histories: Histories, kind: int) -> "Gaps":
        units = np.arange(histories.count.size)
        unit = np.concatenate([histories.window, units])
        order = np.argsort(unit, kind="stable")
        unit, end = unit[order], np.concatenate([histories.time, histories.window_end])[order]
        start = np.where(is_first(unit), 0.0, np.roll(end, 1))
        return cls(kind, unit, start, end - start, histories.count[unit])

    @cached_property
    def events(self) -> Floats:
        """How many events end each gap, in the whole fleet."""
        return self.count * ~is_last(self.unit)

    @cached_property
    def _earlier(self) -> Ints:
        """How many gaps of its unit come before each."""
        return np.arange(self.unit.size) - np.flatnonzero(is_first(self.unit))[self.unit]

    def ages(self, q: Floats) -> Floats:
        """The virtual age at the start of each gap: a row for each q."""
        if self.kind == 1:
            return np.outer(q, self.start)
        age = np.outer(q, np.where(self._earlier > 0, np.roll(self.length, 1), 0.0))
        reach = 1
        while reach < self._earlier.max():  # each pass doubles the number of earlier gaps that are summed
            age[:, reach:] += q[:, None] ** reach * age[:, :-reach] * (self._earlier[reach:] > reach)
            reach *= 2
        return age

    def final_ages(self, q: Floats) -> Floats:
        """The virtual age of each unit when its observation ends."""
        return (self.ages(q) + self.length)[:, is_last(self.unit)]

    def batches(self, angle: Floats) -> Iterator["Likelihoods"]:
        size = max(1, _CELLS_AT_ONCE // self.unit.size)
        return (Likelihoods(self, angle[at : at + size]) for at in range(0, angle.size, size))


class _Curvatures(Frozen):
    """Of separate likelihoods that are climbed together."""

    values: Floats

    def newton_step(self, gradient: Floats) -> tuple[Floats, bool]:
        return np.clip(gradient / self.values, -1, 1), bool((self.values > 0).all())


class Likelihoods:
    """For each of some angles, the log likelihood as a function of ln beta, at lambda = events / exposure."""

    def __init__(self, gaps: Gaps, angle: Floats) -> None:
        used = gaps.length > 0
        age, length = gaps.ages(np.sin(angle) ** 2)[:, used], gaps.length[used]
        log_end, width = np.log(age + length), np.log1p(length / age)
        self.angle, self._count, self._events = angle, gaps.count[used], gaps.events.sum()
        self._top = log_end.max(axis=1)  # ages are taken over the greatest, so that no power overflows
        self._log_end = log_end - self._top[:, None]
        self._width, self._finite_width = width, np.where(np.isinf(width), 0.0, width)
        self._mean_log_end = self._log_end @ gaps.events[used] / self._events

    def _powers(self, beta: Floats) -> tuple[Floats, Floats]:
        """end^beta, and the share of it that is not start^beta."""
        return np.exp(beta[:, None] * self._log_end), -np.expm1(-beta[:, None] * self._width)

    def at(self, log_beta: Floats) -> tuple[Floats, Floats]:
        """The log likelihood and ln lambda."""
        beta = np.exp(log_beta)
        log_scale = np.log(self._events / (np.multiply(*self._powers(beta)) @ self._count))
        each = log_scale + log_beta + (beta - 1) * self._mean_log_end - self._top - 1
        return self._events * each, log_scale - beta * self._top

    def _objective(self, log_beta: Floats) -> tuple[float, Floats, _Curvatures]:
        beta = np.exp(log_beta)
        power, share = self._powers(beta)
        gained, lost = power * share, power * (1 - share) * self._finite_width
        exposure, slope = gained @ self._count, gained * self._log_end + lost
        mean = slope @ self._count / exposure
        square = ((slope + lost) * self._log_end - lost * self._finite_width) @ self._count / exposure
        value = log_beta - np.log(exposure) + beta * self._mean_log_end
        curvature = 1 + beta**2 * (square - mean**2)
        return float(value.sum()), 1 + beta * (self._mean_log_end - mean), _Curvatures(curvature)

    def peaks(self, start: float) -> tuple[Floats, Floats]:
        """The best ln beta and its standard error. Given q, the likelihood has one peak at most."""
        peak = maximise(self._objective, np.full(self.angle.size, start), tolerance=1e-5, iterations=60)
        if not peak.converged or peak.point.max() > 20:
            raise NoEstimate(
                "the Kijima likelihood has no maximum: it keeps rising, as when events come at equal steps. If these "
                "are planned services, leave them out; or else use `model=power-law`."
            )
        return peak.point, 1 / np.sqrt(self._events * peak.information.values)


class Profile(Frozen):
    """The best fit at each of some angles."""

    angle: Floats
    loglik: Floats
    log_beta: Floats
    log_lambda: Floats

    @classmethod
    def of(cls, gaps: Gaps, angle: Any, start: float = 0.0, advance: Progress = no_progress) -> "Profile":
        angle, pieces, done = np.atleast_1d(angle), [], 0
        for batch in gaps.batches(angle):
            log_beta, _ = batch.peaks(start)
            loglik, log_lambda = batch.at(log_beta)
            pieces.append([loglik, log_beta, log_lambda])
            start, done = float(log_beta[-1]), done + log_beta.size
            advance(done, angle.size)
        return cls(angle, *np.hstack(pieces))

    def joined(self, *others: "Profile") -> "Profile":
        columns = np.hstack([list(vars(one).values()) for one in (self, *others)])
        return Profile(*columns[:, np.unique(columns[0], return_index=True)[1]])


class KijimaFit(Frozen):
    """`profile` runs from q = 0 to q = 1, and holds the top of each high peak. `histories` has no tied events."""

    histories: Histories
    gaps: Gaps
    profile: Profile

    @cached_property
    def best(self) -> int:
        return int(self.profile.loglik.argmax())

    @property
    def q(self) -> float:
        return math.sin(self.profile.angle[self.best]) ** 2

    @property
    def restoration(self) -> float:
        return 1 - self.q

    @property
    def log_beta(self) -> float:
        return float(self.profile.log_beta[self.best])

    @property
    def beta(self) -> float:
        return math.exp(self.log_beta)

    @property
    def log_lambda(self) -> float:
        return float(self.profile.log_lambda[self.best])

    @property
    def loglik(self) -> float:
        return float(self.profile.loglik[self.best])

    @property
    def aic(self) -> float:
        return 6 - 2 * self.loglik

    @property
    def bic(self) -> float:
        return 3 * math.log(self.histories.events) - 2 * self.loglik

    @property
    def old_p_value(self) -> float:
        """Against repairs that leave a unit as bad as old. Though q = 1 is an edge, halving gives false alarms."""
        return chi_square_tail(2 * (self.loglik - self.profile.loglik[-1]), 1)

    @property
    def new_p_value(self) -> float:
        return chi_square_tail(2 * (self.loglik - self.profile.loglik[0]), 1)

    @cached_property
    def virtual_ages(self) -> Floats:
        return self.gaps.final_ages(np.array([self.q]))[0]

    def expected_of_units(self) -> Floats:
        """Each unit's fitted intensity, given its own repairs, summed over the time observed."""
        gaps = self.gaps
        expected = Repairs.of(self).hazard(gaps.ages(np.array([self.q]))[0], gaps.length)
        return np.add.reduceat(expected, np.flatnonzero(is_first(gaps.unit)))

    @np.errstate(all="ignore")
    def angles_within(self, drop: float, least: int) -> Floats:
        """The outermost angles whose likelihood is within `drop` of the best, and at least `least` in even steps."""
        profile, z = self.profile, np.sqrt(2 * drop)
        inside = np.flatnonzero(profile.loglik >= self.loglik - drop)

        def edge(within: int, beyond: int) -> float:
            def distance_at(angle: float) -> tuple[float, None]:
                loglik = Profile.of(self.gaps, angle, profile.log_beta[within]).loglik[0]
                return np.sqrt(max(2 * (self.loglik - loglik), 0.0)), None

            near = float(profile.angle[within])
            if (
                not 0 <= beyond < profile.angle.size
                or not distance_at(near)[0] < z < distance_at(far := float(profile.angle[beyond]))[0]
            ):
                return near
            return profile_limit(distance_at, near, far, z, (near + far) / 2, 1e-8)

        ends = edge(inside[0], inside[0] - 1), edge(inside[-1], inside[-1] + 1)
        return np.linspace(*ends, max(least, inside[-1] - inside[0] + 1))

    def restoration_limits(self, confidence: Confidence) -> tuple[float, float]:
        upper, lower = 1 - np.sin(self.angles_within(confidence.z**2 / 2, 2)[[0, -1]]) ** 2
        return confidence.limits(lower, upper)

    @np.errstate(all="ignore")
    def beta_limits(self, confidence: Confidence) -> tuple[float, float]:
        """The outermost profile limits, over a grid of q."""
        drop = confidence.z**2 / 2
        floor, found = self.loglik - drop, []

        def edge(batch: Likelihoods, peak: Floats, step: Floats) -> Floats:
            far = bisect(lambda away: ~(batch.at(peak + away * step)[0] >= floor), 0 * peak, 4 * confidence.z, 14)
            return (peak + far * step)[batch.at(peak)[0] >= floor]

        for batch in self.gaps.batches(np.append(self.angles_within(drop, 25), self.profile.angle[self.best])):
            peak, se = batch.peaks(self.log_beta)
            found += [edge(batch, peak, -se), edge(batch, peak, se)]
        ends = np.exp(np.concatenate(found))
        return confidence.limits(ends.min(initial=self.beta), ends.max(initial=self.beta))


class Repairs(Frozen):
    """A Kijima process. Each parameter is a number, or an array with an entry for each simulated unit."""

    kind: int
    q: Any
    beta: Any
    log_lambda: Any

    @classmethod
    def of(cls, fit: KijimaFit) -> "Repairs":
        return cls(fit.gaps.kind, fit.q, fit.beta, fit.log_lambda)

    def take(self, entries: Any) -> "Repairs":
        if not np.ndim(self.q):
            return self
        return Repairs(self.kind, self.q[entries], self.beta[entries], self.log_lambda[entries])

    @np.errstate(all="ignore")
    def hazard(self, age: Floats, span: Floats) -> Floats:
        """The intensity summed from a virtual age over a span without repairs."""
        share = -np.expm1(-self.beta * np.log1p(span / age))
        return np.where(span > 0, np.exp(self.log_lambda + self.beta * np.log(age + span)) * share, 0.0)

    def wait(self, age: Floats, hazard: Floats) -> Floats:
        """The inverse of `hazard`."""
        log_power = np.logaddexp(self.beta * np.log(age), np.log(hazard) - self.log_lambda)
        return np.maximum(np.exp(log_power / self.beta) - age, 0.0)

    def repaired(self, age: Floats, gap: Floats) -> Floats:
        return age + self.q * gap if self.kind == 1 else self.q * (age + gap)


@np.errstate(all="ignore")
def fit_kijima(histories: Histories, model: str, advance: Progress = no_progress) -> KijimaFit:
    """By maximum likelihood. A unit's events at one time count once, since a gap of 0 can make it infinite."""
    from scipy.optimize import minimize_scalar

    require_choice("model", model, KINDS)
    _need_whole_histories(histories)
    distinct = is_first(histories.window) | (np.diff(histories.time, prepend=0.0) > 0)
    histories = histories.keep(np.ones(histories.window_end.size, bool), distinct)
    if histories.events < LEAST_EVENTS:
        raise NoEstimate(
            f"a Kijima model needs at least {LEAST_EVENTS} events at separate times, and there are "
            f"{histories.events:.0f}. Use `model=power-law` or `model=homogeneous`."
        )
    gaps = Gaps.of(histories, KINDS[model])
    if not (gaps.length[gaps.start > 0] > 0).any():
        raise NoEstimate(
            "no unit was observed after a repair, so the effect of repairs is unknown. If the units run on, give "
            "`end` or add end rows; if each fails only once, use life-fit."
        )
    angle = np.linspace(0, math.pi / 2, 200 if gaps.unit.size < _MANY_GAPS else 40)
    scan = Profile.of(gaps, angle, advance=advance)

    def top(at: int) -> Profile:
        def fit(angle: float) -> Profile:
            return Profile.of(gaps, angle, scan.log_beta[at])

        between = angle[max(at - 1, 0)], angle[min(at + 1, angle.size - 1)]
        found = fit(minimize_scalar(lambda angle: -fit(angle).loglik[0], bounds=between, options={"xatol": 1e-7}).x)
        # Where only rounding gains on the scan, its point stays, so that an estimate at an edge is exactly 0 or 1.
        return found if found.loglik[0] > scan.loglik[at] + 1e-12 * abs(scan.loglik[at]) else scan

    padded = np.pad(scan.loglik, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((scan.loglik >= padded[:-2]) & (scan.loglik >= padded[2:]))
    return KijimaFit(histories, gaps, scan.joined(*map(top, peaks[np.argsort(-scan.loglik[peaks], kind="stable")[:5]])))


def _need_whole_histories(histories: Histories) -> None:
    remedy = "A Kijima model needs the time of every repair from age 0. Use `model=power-law`."
    if histories.is_counts:
        raise InputError("these are counts by interval. {}", Message(remedy))
    if (late := np.flatnonzero(histories.window_start > 0)).size:
        window = late[0]
        name, start = quoted(histories.names[histories.window_unit[window]]), histories.window_start[window]
        if is_first(histories.window_unit)[window]:
            raise InputError("unit {} has a late entry, at age {:.12g}. {}", name, start, Message(remedy))
        raise InputError(
            "unit {} was not observed from {:.12g} to {:.12g}. {}",
            name,
            histories.window_end[window - 1],
            start,
            Message(remedy),
        )
