"""Does the fitted law describe the data? A smooth score test of observed against expected failures in cells of age.

It needs no second fit, and takes censoring, intervals and late entry.
"""

import math
from collections.abc import Iterable

import numpy as np

from relia_cli.core.arrays import Floats, Ints, batches
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.samples import Samples
from relia_cli.core.numerics.tails import chi_square_tail
from relia_cli.core.parametric.families import to_axis
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.frozen import Value

FEWEST_FAILURES = 10
LEVEL, LEAST_GAP = 0.01, 0.03
SHARES = np.arange(1, 31) / 30 - 1e-12
_CELLS = 31
_STEP = 1e-5
_MOVES = {size: _STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])[:, None, None] for size in range(1, 6)}
_ROWS_AT_ONCE = 1 << 15


class LackOfFit(Value):
    """`gap` is the greatest distance between the running counts of observed and expected failures, as a share."""

    statistic: float = math.nan
    df: int = 0
    gap: float = math.nan

    @property
    def p_value(self) -> float:
        return chi_square_tail(self.statistic, self.df)

    @property
    def matters(self) -> bool:
        """A huge sample shows even a harmless misfit, so the gap must be wide too."""
        return self.gap >= LEAST_GAP and self.p_value < LEVEL

    @classmethod
    def over(cls, tests: Iterable["LackOfFit"]) -> "LackOfFit":
        done = [test for test in tests if test.df]
        if not done:
            return cls()
        return cls(sum(one.statistic for one in done), sum(one.df for one in done), max(one.gap for one in done))


def lack_of_fit(lives: Lifetimes, fit: LifeFit) -> LackOfFit:
    return lacks_of_fit(Samples.of([lives]), fit)[0]


@np.errstate(all="ignore")
def lacks_of_fit(samples: Samples, fits: LifeFit) -> list[LackOfFit]:
    """The test of each sample against its fit in a stack."""
    tests = [LackOfFit()] * len(samples)
    ages = np.diff(samples.failure_ages.sample.searchsorted(np.arange(len(samples) + 1)))
    tested = np.flatnonzero((fits.failures >= FEWEST_FAILURES) & (ages > 1) & ~samples.has_limit)
    if tested.size:
        found = _tests(samples.take(tested), fits.take(tested), _edges(samples, tested))
        for at, *test in zip(tested.tolist(), *(values.tolist() for values in found), strict=True):
            tests[at] = LackOfFit(*test) if test[1] else tests[at]
    return tests


def _tests(samples: Samples, fits: LifeFit, edges: Floats) -> tuple[Floats, Ints, Floats]:
    size = fits.point.shape[-1]
    hazards = _hazard(fits, np.atleast_2d(fits.point) + _MOVES[size], edges.T).transpose(2, 0, 1)
    observed, expected = _counts(samples, fits, edges, hazards[:, 0])
    widths = np.diff(hazards).transpose(1, 0, 2)
    used = expected > 0
    expected, excess = np.where(used, expected, 0.0), np.where(used, observed - expected, 0.0)
    x = (expected.cumsum(axis=1) - expected / 2) / expected.sum(axis=1, keepdims=True)
    design = np.array([*(widths[1 : size + 1] - widths[size + 1 :]) / widths[0], x, x * x])
    root = np.sqrt(expected)
    statistic, df = _gain(np.where(used, design * root, 0.0), np.where(used, excess / root, 0.0))
    return statistic, df, np.abs(excess.cumsum(axis=1)).max(axis=1) / fits.failures


def _gain(design: Floats, residual: Floats) -> tuple[Floats, Ints]:
    """What the last two terms add to each fitted sum of squares, and to its rank (Gram and Schmidt)."""
    floors = 1e-12 * np.vecdot(design, design)
    for at, term in enumerate(design):
        length = np.vecdot(term, term)
        term *= np.where(length > floors[at], length**-0.5, 0.0)[:, None]
        design[at + 1 :] -= np.vecdot(design[at + 1 :], term)[..., None] * term
    added = design[-2:]
    return (np.vecdot(added, residual) ** 2).sum(axis=0), (np.vecdot(added, added) > 0.5).sum(axis=0)


def _hazard(fit: LifeFit, theta: Floats, time: Floats) -> Floats:
    hazard = -fit.axis_log_survival(theta, np.log(time) if fit.family.log_time else to_axis(fit.family, time))
    return hazard if fit.dist in ("weibull", "exponential") else np.where(time > 0, hazard, 0.0)


def _edges(samples: Samples, tested: Ints) -> Floats:
    """A row for each of these samples: thirty cells with equal shares of its failures, and the quiet stretch after.

    Where ties leave fewer cells, the others have no width.
    """
    sample, age, failures, is_exact = samples.failure_ages
    first, last = sample.searchsorted(tested)[:, None], sample.searchsorted(tested, "right")[:, None] - 1
    running = failures.cumsum()
    earlier = running[first] - failures[first]
    reached = running.searchsorted(earlier + SHARES * (running[last] - earlier))
    following = np.where(reached == last, 2 * age[last] - age[last - 1], age.take(reached + 1, mode="clip"))
    closing = np.where(is_exact[reached], (age[reached] + following) / 2, age[reached])
    entry, greatest = samples.lives.entry, samples.greatest_age[tested, None]
    youngest = np.zeros(tested.size) if entry is None else samples.least(entry)[tested]
    return np.column_stack([youngest, np.minimum(closing, greatest), greatest])


def _cell_of(time: Floats, edges: Floats, sample: Ints) -> Ints:
    """Each time's cell, as an index of the flattened `edges`. An edge closes its cell."""
    if len(edges) == 1:  # for many unsorted times, comparing with every edge is faster than a binary search
        return (time > edges[0, 1:-1, None]).view(np.uint8).sum(axis=0, dtype=np.uint8).astype(np.intp)
    cell = sample * (_CELLS + 1)
    for stride in (16, 8, 4, 2, 1):
        cell += stride * (time > edges.take(cell + stride))
    return cell


def _counts(samples: Samples, fits: LifeFit, edges: Floats, at_edges: Floats) -> tuple[Floats, Floats]:
    """Each cell's failures, and the cumulative hazard that the units gather in it."""
    cells, at_edge = edges.size, at_edges.ravel()
    observed, expected, leaving = np.zeros((3, cells))
    for some in batches(samples.lives.time.size, _ROWS_AT_ONCE):
        rows, sample = samples.lives.take(some), samples.sample[some]
        fit = fits.take(sample)
        cell, hazard = _cell_of(rows.time, edges, sample), _hazard(fit, fit.point, rows.time)
        exact = rows.failed if rows.upper is None else rows.upper == rows.time
        observed += np.bincount(cell, rows.count * exact, cells)
        expected += np.bincount(cell, rows.count * (hazard - at_edge[cell]), cells)
        leaving += np.bincount(cell, rows.count, cells)
        if rows.entry is not None:
            cell = _cell_of(rows.entry, edges, sample)
            expected -= np.bincount(cell, rows.count * (_hazard(fit, fit.point, rows.entry) - at_edge[cell]), cells)
            leaving -= np.bincount(cell, rows.count, cells)
        if rows.upper is not None and (inside := np.flatnonzero(rows.failed & ~exact)).size:
            upper, fit = rows.upper[inside], fit.take(inside)
            first = _cell_of(np.nextafter(rows.time[inside], np.inf), edges, sample[inside])
            spans = _cell_of(upper, edges, sample[inside]) - first + 1
            row = np.repeat(np.arange(spans.size), spans)
            cell = np.arange(row.size) + (first + spans - spans.cumsum())[row]
            low, high, count = hazard[inside][row], _hazard(fit, fit.point, upper)[row], rows.count[inside][row]
            u, v = np.maximum(at_edge[cell], low), np.minimum(at_edge[cell + 1], high)
            share = np.exp(low - u) * np.expm1(u - v) / np.expm1(low - high)
            observed += np.bincount(cell, count * share, cells)
            expected += np.bincount(cell, count * (share - (v - u) / np.expm1(high - low)), cells)
    observed, expected, leaving = (values.reshape(edges.shape)[:, :-1] for values in (observed, expected, leaving))
    passing = leaving.sum(axis=1, keepdims=True) - leaving.cumsum(axis=1)
    return observed, expected + passing * np.diff(at_edges)
