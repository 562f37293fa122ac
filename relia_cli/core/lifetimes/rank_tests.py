"""The logrank test and its weighted kin."""

import math
from collections.abc import Iterator

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, Progress, no_progress, sum_by
from relia_cli.core.labels import Labels
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.numerics.tails import chi_square_tail, holm
from relia_cli.core.risk_sets import RiskSets
from relia_cli.errors import NoEstimate, require_choice
from relia_cli.frozen import Frozen

Weighting = str | tuple[float, float]
"""logrank, gehan, tarone-ware or peto; or Fleming and Harrington's (rho, gamma)."""

_CELLS_AT_ONCE = 1 << 21
_ROWS_AT_ONCE = 1 << 16


class RankTest(Frozen):
    """`observed` and `expected` are unweighted; `score` and `covariance` carry the weights."""

    observed: Floats
    expected: Floats
    score: Floats
    covariance: Floats
    statistic: float
    df: int

    @property
    def p_value(self) -> float:
        return chi_square_tail(self.statistic, self.df)

    @property
    def simple_statistic(self) -> float:
        at_risk = self.expected > 0
        return float(((self.observed - self.expected)[at_risk] ** 2 / self.expected[at_risk]).sum())

    def trend_z(self, scores: Floats) -> float:
        """Positive when groups with higher scores fail sooner."""
        centred = (scores - scores.mean()) / (np.ptp(scores) or 1.0)
        variance = centred @ self.covariance @ centred
        return (
            float(centred @ self.score / math.sqrt(variance))
            if variance > 1e-14 * self.covariance.trace()
            else math.nan
        )


def logrank(lives: Lifetimes, group: Labels, strata: Ints | None = None, weighting: Weighting = "logrank") -> RankTest:
    """Mantel (1966), with the hypergeometric covariance. Weights pool the groups within a stratum.

    `group` labels each row, and `strata` holds codes from 0. The result has each group's `observed` and `expected`
    failures, and the chi-square `statistic` with its `df` and `p_value`.
    """
    lives.require_right_censored("The logrank test")
    lives.require_failures()
    sets = RiskSets.of(lives.time, lives.entry, strata)
    failure_count = lives.failure_count
    at_risk, failures = sets.at_risk(lives.count), sets.leaving(failure_count)
    weight = _weights(weighting, sets, at_risk, failures)
    share = failures / at_risk
    spread = weight**2 * failures * (at_risk - failures) / np.maximum(at_risk - 1, 1)
    groups = len(group)

    expected, weighted_expected = np.zeros((2, groups))
    overlap = np.zeros((groups, groups))
    for slots, in_group in _at_risk_by_group(sets, lives.count, group):
        expected += share[slots] @ in_group
        weighted_expected += (weight * share)[slots] @ in_group
        scaled = in_group * (np.sqrt(spread[slots]) / at_risk[slots])[:, None]
        overlap += scaled.T @ scaled
    # Built from its off-diagonal terms, the covariance has no cancellation, and its rank can be counted exactly.
    np.fill_diagonal(overlap, 0.0)
    covariance = np.diag(overlap.sum(axis=1)) - overlap
    observed = weighted = sum_by(group.codes, failure_count, groups)
    if weighting != "logrank":
        weighted = sum_by(group.codes, failure_count * weight[sets.exit_slot], groups)
    score = weighted - weighted_expected
    free = _without_one_of_each_component(overlap > 0, np.argsort(-covariance.diagonal(), kind="stable"))
    if not free.any():
        raise NoEstimate("no failure came while two groups were at risk together, so they cannot be compared.")
    statistic = float(score[free] @ np.linalg.solve(covariance[np.ix_(free, free)], score[free]))
    return RankTest(observed, expected, score, covariance, statistic, int(free.sum()))


def _weights(weighting: Weighting, sets: RiskSets, at_risk: Floats, failures: Floats) -> Floats:
    if isinstance(weighting, tuple):
        with np.errstate(divide="ignore"):
            log_before = sets.previous(sets.running_sum(np.log1p(-failures / at_risk)), 0.0)
        return np.exp(log_before) ** weighting[0] * (-np.expm1(log_before)) ** weighting[1]
    require_choice("weighting", weighting, ("logrank", "gehan", "tarone-ware", "peto"))
    if weighting == "peto":
        return np.exp(sets.running_sum(np.log1p(-failures / (at_risk + 1))))
    return at_risk ** {"logrank": 0.0, "gehan": 1.0, "tarone-ware": 0.5}[weighting]


def _at_risk_by_group(sets: RiskSets, count: Floats, group: Labels) -> Iterator[tuple[slice, Floats]]:
    """The slots × groups array of numbers at risk, a block at a time. Counts are whole, so the sums are exact."""
    groups, slots = len(group), sets.time.size
    if sets.first_slot is None and sets.stratum_edges.size == 2 and slots * groups <= _CELLS_AT_ONCE:
        leaving = sum_by(sets.exit_slot * groups + group.codes, count, slots * groups).reshape(slots, groups)
        yield slice(None), np.cumsum(leaving[::-1], axis=0)[::-1].copy()
        return
    first = sets.stratum_start[sets.exit_slot] if sets.first_slot is None else sets.first_slot
    cell = np.concatenate([first * groups + group.codes, (sets.exit_slot + 1) * groups + group.codes])
    change = np.concatenate([count, -count])
    height = max(1, _CELLS_AT_ONCE // groups)
    starts = np.arange(0, slots + height + 1, height)
    bounds = [0, cell.size]
    if slots >= height:
        order = np.argsort(cell)
        cell, change = cell[order], change[order]
        bounds = np.searchsorted(cell, starts * groups).tolist()
    carried = np.zeros(groups)
    for start, low, high in zip(range(0, slots, height), bounds, bounds[1:], strict=False):
        rows = min(height, slots - start)
        changes = sum_by(cell[low:high] - start * groups, change[low:high], rows * groups)[: rows * groups]
        block = carried + np.cumsum(changes.reshape(rows, groups), axis=0)
        carried = block[-1]
        yield slice(start, start + rows), block


def _without_one_of_each_component(linked: Bools, order: Ints) -> Bools:
    """Groups that were never at risk together cannot be compared: each linked set gives up one degree of freedom."""
    free, seen = np.ones(len(linked), bool), np.zeros(len(linked), bool)
    for root in order:
        if not seen[root]:
            free[root] = False
            frontier = np.arange(len(linked)) == root
            while frontier.any():
                seen |= frontier
                frontier = linked[frontier].any(axis=0) & ~seen
    return free


class PairTests(Frozen):
    """Each pair of groups, tested on its own rows; NaN where the two cannot be compared."""

    first: Ints
    second: Ints
    statistic: Floats
    p_value: Floats
    p_holm: Floats


def pairwise_logrank(
    lives: Lifetimes, group: Labels, strata: Ints | None, weighting: Weighting, progress: Progress = no_progress
) -> PairTests:
    lives.require_right_censored("The logrank test")
    pairs = np.column_stack(np.triu_indices(len(group), 1))
    rows_so_far = np.cumsum(np.bincount(group.codes)[pairs].sum(axis=1))
    statistics = []
    for some in np.split(pairs, np.flatnonzero(np.diff(rows_so_far // _ROWS_AT_ONCE)) + 1):
        statistics.append(_pair_statistics(lives, group, strata, weighting, some))
        progress(sum(map(len, statistics)), len(pairs))
    statistic = np.concatenate(statistics)
    p_value = np.array([chi_square_tail(value, 1) for value in statistic.tolist()])
    return PairTests(pairs[:, 0], pairs[:, 1], statistic, p_value, holm(p_value))


def _pair_statistics(lives: Lifetimes, group: Labels, strata: Ints | None, weighting: Weighting, pairs: Ints) -> Floats:
    """Many tests of two groups in one pass: the rows of each pair are copied into a stratum of their own."""
    sizes, sides = np.bincount(group.codes), pairs.ravel()
    side = np.repeat(np.arange(sides.size), sizes[sides])
    offsets = (np.cumsum(sizes) - sizes)[sides] - (np.cumsum(sizes[sides]) - sizes[sides])
    rows = np.argsort(group.codes, kind="stable")[np.arange(side.size) + offsets[side]]
    copies, pair, in_first = lives.take(rows), side >> 1, 1 - (side & 1)
    sets = RiskSets.of(copies.time, copies.entry, pair if strata is None else pair * (strata.max() + 1) + strata[rows])
    at_risk, failures = sets.at_risk(copies.count), sets.leaving(copies.failure_count)
    share, weight = sets.at_risk(copies.count * in_first) / at_risk, _weights(weighting, sets, at_risk, failures)
    excess = weight * (sets.leaving(copies.failure_count * in_first) - failures * share)
    variance = weight**2 * failures * (at_risk - failures) / np.maximum(at_risk - 1, 1) * share * (1 - share)
    pair_of_slot = np.empty(at_risk.size, np.intp)
    pair_of_slot[sets.exit_slot] = pair
    score, spread = (sum_by(pair_of_slot, values, len(pairs)) for values in (excess, variance))
    return np.divide(score**2, spread, out=np.full(len(pairs), np.nan), where=spread > 0)
