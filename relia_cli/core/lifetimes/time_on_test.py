"""Total time on test (Barlow and Campo) and the test of Barlow and Proschan."""

import math
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.life_table import LifeTable
from relia_cli.core.numerics.tails import normal_tail, uniform_sum_cdf
from relia_cli.errors import NoEstimate, require_choice
from relia_cli.frozen import Frozen, Value


class TimeOnTest(Frozen):
    """One entry for each distinct failure time; `rank` counts the failures up to and including it."""

    time: Floats
    rank: Floats
    ttt: Floats
    total_time: float

    @property
    def failures(self) -> int:
        return int(self.rank[-1])

    @property
    def ends_of_ties(self) -> Floats:
        """The numbers of the first and the last failure at each time."""
        return np.union1d(np.append(0, self.rank[:-1]) + 1, self.rank)

    def points(self, numbers: Any) -> tuple[Any, Any]:
        """The time and the total time on test of these failures, counted from 1."""
        slot = np.searchsorted(self.rank, numbers)
        return self.time[slot], self.ttt[slot]

    def statistic(self, after: int, last: int) -> tuple[float, float]:
        """W and Z of the failures after the `after`-th up to the `last`, with the clock restarted."""
        origin = self.points(after)[1] if after else 0.0
        span, terms = self.points(last)[1] - origin, last - after - 1
        if span <= 0 or terms < 1:
            return math.nan, math.nan
        copies = np.diff(np.clip(self.rank, after, last - 1), prepend=after)
        w = float(copies @ ((self.ttt - origin) / span))
        return w, (w - terms / 2) / math.sqrt(terms / 12)

    @property
    def shape(self) -> str:
        """Bathtub or unimodal if two stretches trend opposite ways; else by the trend of the whole."""
        k = self.failures
        cuts = {k * tenth // 10 for tenth in range(1, 10)}
        halves = [(self.statistic(0, cut)[1], self.statistic(cut, k)[1]) for cut in cuts if 3 <= cut <= k - 3]
        halves = [(early, late) for early, late in halves if not math.isnan(early + late)]
        bathtub = max((min(-early, late) for early, late in halves), default=0.0)
        unimodal = max((min(early, -late) for early, late in halves), default=0.0)
        if max(bathtub, unimodal) > 1.645:
            return "bathtub" if bathtub >= unimodal else "unimodal"
        z = self.statistic(0, k)[1]
        return "increasing" if z > 1.96 else "decreasing" if z < -1.96 else "constant"


def total_time_on_test(lives: Lifetimes) -> TimeOnTest:
    """At each failure, the time that all units together have been observed."""
    lives.require_right_censored("Total time on test")
    lives.require_failures()
    table = LifeTable.of(lives)
    # Between successive entries and exits the number at risk is constant, so no large sums are subtracted.
    knots = table.time if lives.entry is None else np.union1d(table.time, lives.entry)
    at_risk = table.at_risk if lives.entry is None else table.at(knots, lives).at_risk
    accrued = np.cumsum(np.diff(knots, prepend=0.0) * at_risk)
    failing = table.failures > 0
    ttt = accrued[np.searchsorted(knots, table.time[failing])]
    if not 0 < ttt[-1] < np.inf:
        raise NoEstimate("the time on test up to the last failure is 0 or too large to hold. Check the time column.")
    return TimeOnTest(table.time[failing], np.cumsum(table.failures[failing]), ttt, float(accrued[-1]))


class AgeingTest(Value):
    w: float
    z: float
    p_value: float
    p_normal: float


def barlow_proschan(lives: Lifetimes, alternative: str = "two-sided") -> AgeingTest:
    """Test a constant hazard against an increasing or decreasing one. Under it, W is a sum of uniforms.

    `alternative` is two-sided, increasing or decreasing. The result has `w`, its standard score `z`, the `p_value`, and
    `p_normal` from the normal approximation.
    """
    require_choice("alternative", alternative, ("two-sided", "increasing", "decreasing"))
    curve = total_time_on_test(lives)
    terms = curve.failures - 1
    if terms < 1:
        raise NoEstimate("the test needs at least 2 failures, and there is 1.")
    w, z = curve.statistic(0, curve.failures)
    tails = {
        "decreasing": (uniform_sum_cdf(w, terms), normal_tail(-z)),
        "increasing": (uniform_sum_cdf(terms - w, terms), normal_tail(z)),
    }
    exact, normal = tails.get(alternative) or [min(1.0, 2 * min(pair)) for pair in zip(*tails.values(), strict=True)]
    return AgeingTest(w, z, exact, normal)
