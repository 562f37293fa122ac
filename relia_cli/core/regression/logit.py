"""The engine for a logit over the subsets of a few units that may fail in a period.

The set y fails with probability proportional to exp(|y| α_period + Σ β'z over y + coefficients'statistics(y)).
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Ints, Progress, no_progress
from relia_cli.core.numerics.maximiser import maximise
from relia_cli.core.regression.bordered import Bordered, covariance_of
from relia_cli.core.regression.periods import Periods
from relia_cli.core.terms import refuse_collinear, refuse_infinite
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen

_CELLS_AT_ONCE = 200_000


@cache
def subsets(units: int) -> Floats:
    """Row y − 1 marks the units whose bits are set in y, for every subset but the empty one."""
    return (np.arange(1, 2**units)[:, None] >> np.arange(units) & 1).astype(float)


class Spells(Frozen):
    """Runs of periods, `first` to `last`, in which the same `units` (spells × rows of data) are at risk together.

    The subset whose bits are `outcome` fails in the period `when`. `statistics` is subsets × further terms.
    """

    units: Ints
    first: Ints
    last: Ints
    outcome: Ints
    when: Ints
    weight: Floats
    statistics: Floats

    def take(self, rows: Ints | slice) -> "Spells":
        columns: tuple[Any, ...] = self.units, self.first, self.last, self.outcome, self.when, self.weight
        return Spells(*(column[rows] for column in columns), self.statistics)  # type: ignore[call-arg]

    def features(self, x: Floats) -> Floats:
        """Spells × subsets × terms."""
        own = subsets(self.units.shape[1]) @ x[self.units]
        return np.concatenate([own, np.broadcast_to(self.statistics, (len(own), *self.statistics.shape))], axis=2)


class LogitFit(Frozen):
    """`log_odds` is α for each period: infinite where none or all fail, NaN where none is at risk."""

    estimate: Floats
    covariance: Floats
    log_odds: Floats
    loglik: float
    loglik_null: float
    parameters: int


def fit_logit(
    groups: Sequence[Spells],
    x: Floats,
    names: Sequence[str],
    periods: Periods,
    constant: bool,
    remedy: str = "",
    progress: Progress = no_progress,
) -> LogitFit:
    """`x` is terms × rows of data, centred. α is free in each period unless `constant`."""
    at_risk, failures = periods.tally()
    certain = periods.reverse & (np.arange(at_risk.size) == 0)  # what has failed by period 1 failed in it
    used = ~certain if constant else (failures > 0) & (failures < at_risk)
    exposed, failing = (np.array([sum(tally[used])]) if constant else tally[used] for tally in (at_risk, failures))
    if not ((failing > 0) & (failing < exposed)).any():
        raise NoEstimate("in every period either none or all of the units fail, so nothing can be fitted.")
    likelihood = _Likelihood(groups, x.T.copy(), np.append(0, np.cumsum(used)), failing, constant, progress)
    start = np.append(np.zeros(len(names)), np.log(failing / (exposed - failing)))
    loglik_null, _, information = likelihood(start)
    refuse_collinear(information.profile_information(), names, 1e-12 * failing.sum())
    peak = maximise(likelihood, start, longest_step=3.0)
    refuse_infinite(peak, names, remedy)
    log_odds = np.where(certain, np.inf, np.log(failures / (at_risk - failures)))
    log_odds[used] = peak.point[len(names) :]
    covariance = covariance_of(peak.information.profile_information(), names)
    return LogitFit(peak.point[: len(names)], covariance, log_odds, peak.value, loglik_null, start.size)


class _Likelihood:
    """α meets a subset only through its size, so subsets are summed by size once, not again in every period."""

    def __init__(
        self, groups: Sequence[Spells], x: Floats, passed: Ints, failing: Floats, constant: bool, progress: Progress
    ) -> None:
        self.x, self.failing, self.progress = x, failing, progress
        self.observed = np.zeros(x.shape[1] + groups[0].statistics.shape[1])
        self.blocks: list[Spells] = []  # here `first:last` are positions among the α
        for spells in groups:
            counted = (spells.outcome > 0) & (passed[spells.when] > passed[spells.when - 1])
            weight, outcome = spells.weight[counted], spells.outcome[counted] - 1
            failed = subsets(spells.units.shape[1])[outcome] * weight[:, None]
            own = failed.ravel() @ x[spells.units[counted].ravel()]
            self.observed += np.append(own, weight @ spells.statistics[outcome])
            first, last, weight = passed[spells.first - 1], passed[spells.last], spells.weight
            if constant:
                first, last, weight = first * 0, np.sign(last - first), weight * (last - first)
            kept = replace(spells, first=first, last=last, weight=weight).take(np.flatnonzero(last > first))
            self.blocks += self._merged_blocks(kept)

    def _merged_blocks(self, spells: Spells) -> Iterator[Spells]:
        """Equal spells as one, sorted so that a block spans few periods."""
        if spells.weight.size:
            keys = np.vstack([self.x[spells.units].reshape(spells.weight.size, -1).T, spells.first, spells.last])
            order = np.lexsort(keys)
            starts = np.flatnonzero(np.append(True, np.diff(keys[:, order]).any(axis=0)))
            spells = replace(spells.take(order[starts]), weight=np.add.reduceat(spells.weight[order], starts))
            cells = len(spells.statistics) * (self.observed.size + 1) + spells.units.shape[1] * self.failing.size
            length = max(1, _CELLS_AT_ONCE // cells)
            yield from (spells.take(slice(start, start + length)) for start in range(0, starts.size, length))

    def __call__(self, point: Floats) -> tuple[float, Floats, Bordered]:
        size = self.observed.size
        beta, alpha = point[:size], point[size:]
        value, gradient = beta @ self.observed + alpha @ self.failing, np.append(self.observed, self.failing)
        corner, edge, diagonal = np.zeros((size, size)), np.zeros((size, alpha.size)), np.zeros(alpha.size)
        for done, block in enumerate(self.blocks, 1):
            span = np.arange(block.first.min(), block.last.max())
            sizes, weight = np.arange(1.0, block.units.shape[1] + 1), block.weight
            of_size = (subsets(sizes.size).sum(axis=1) == sizes[:, None]).astype(float)
            features = block.features(self.x)
            flat = features.reshape(weight.size * of_size.shape[1], size)
            odds = np.exp(flat @ beta).reshape(weight.size, -1)
            by_size = odds @ of_size.T + 1e-300
            share = odds / (by_size @ of_size)
            means = of_size @ (features * share[:, :, None])  # spells × sizes × terms
            chance = by_size[:, :, None] * np.exp(sizes[:, None] * alpha[span])  # spells × sizes × periods
            chance *= ((span >= block.first[:, None]) & (span < block.last[:, None]))[:, None, :]
            any_odds = chance.sum(axis=1)
            chance /= 1 + any_odds[:, None, :]
            expected = np.einsum("c,sck->sk", sizes, chance)
            with_size = chance * (sizes[:, None] - expected[:, None, :])
            weighted = (means * weight[:, None, None]).reshape(by_size.size, size)
            of_subsets = (chance.sum(axis=2) @ of_size * share * weight[:, None]).ravel()
            overlap = np.einsum("sck,sdk->scd", chance, chance) @ means
            value -= weight @ np.log1p(any_odds).sum(axis=1)
            gradient[:size] -= of_subsets @ flat
            gradient[size + span] -= weight @ expected
            corner += (flat.T * of_subsets) @ flat - weighted.T @ overlap.reshape(weighted.shape)
            edge[:, span] += weighted.T @ with_size.reshape(by_size.size, -1)
            diagonal[span] += np.outer(weight, sizes).ravel() @ with_size.reshape(by_size.size, -1)
            self.progress(done, len(self.blocks))
        return float(value), gradient, Bordered(corner, edge, lambda rows: (rows / np.maximum(diagonal, 1e-300), True))
