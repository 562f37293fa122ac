"""Tests of a constant rate against one that rises or falls."""

import math
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.numerics.tails import chi_square_tail, two_sided_p
from relia_cli.core.recurrent.histories import Histories
from relia_cli.frozen import Value


def laplace_z(position: Floats, width: Any, weight: Floats, lost: float = 0.0) -> float:
    """Laplace's statistic; above 0, events come late. `position` is each event's place in its window, from 0 to 1.

    `lost` is the share of a position's variance that goes when events are known only by period.
    """
    width = np.broadcast_to(width / np.max(width, initial=0.0), position.shape)
    variance = float(weight @ width**2) * (1 - lost) / 12
    return float(weight @ ((position - 0.5) * width)) / math.sqrt(variance) if variance > 0 else math.nan


class TrendTests(Value):
    laplace_z: float = math.nan
    mil_statistic: float = math.nan
    mil_df: float = math.nan

    @property
    def laplace_p_value(self) -> float:
        return two_sided_p(self.laplace_z)

    def mil_p_value(self) -> float:
        if math.isnan(self.mil_df):
            return math.nan
        upper = chi_square_tail(self.mil_statistic, int(self.mil_df))
        if upper < 0.9999:
            return 2 * min(upper, 1 - upper)
        from scipy.special import chdtr  # 1 − upper has lost its digits

        return 2 * float(chdtr(self.mil_df, self.mil_statistic))


def trend_tests(histories: Histories) -> TrendTests:
    """The Laplace and MIL-HDBK-189 tests, each event within its own window.

    The event at which a window ends says nothing about its place in it, and is left out.
    """
    free = ~histories.closes_window
    if histories.is_counts or not free.any():
        return TrendTests()
    window, weight = histories.window[free], histories.weight[free]
    width = (histories.window_end - histories.window_start)[window]
    position = (histories.time[free] - histories.window_start[window]) / width
    return TrendTests(
        laplace_z(position, width, weight), -2 * float(weight @ np.log(position)), 2 * float(weight.sum())
    )
