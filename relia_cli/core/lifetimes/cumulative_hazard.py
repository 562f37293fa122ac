"""The Nelson-Aalen estimate, and the hazard rate smoothed from it."""

import numpy as np

from relia_cli.core.arrays import Floats, sum_by
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.life_table import LifeTable, beyond, step_values
from relia_cli.core.risk_sets import tie_steps
from relia_cli.errors import require_choice
from relia_cli.frozen import Frozen


class CumulativeHazard(Frozen):
    """One entry for each row of `table`."""

    table: LifeTable
    hazard: Floats
    se: Floats

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """The estimate and its standard error; NaN past the data."""
        unknown = np.where(beyond(self.table.time[-1], times), np.nan, 0.0)
        hazard, se = (step_values(self.table.time, values, times, 0.0) + unknown for values in (self.hazard, self.se))
        return hazard, se

    def smoothed_rate(self) -> tuple[Floats, Floats]:
        """Epanechnikov's kernel at 101 times up to the last failure, renormalised where it overhangs an end."""
        failing = self.table.failures > 0
        times = self.table.time[failing]
        if times.size == 0 or times[-1] == 0:
            return np.empty(0), np.empty(0)
        jumps, places = (self.table.failures / self.table.at_risk)[failing], 5 * (times / times[-1])
        grid = np.linspace(0, 5, 101)  # in bandwidths
        weighted = np.array([np.maximum(1 - (point - places) ** 2, 0) @ jumps for point in grid])
        left, right = np.minimum(grid, 1), np.minimum(5 - grid, 1)
        area = (left - left**3 / 3 + right - right**3 / 3) * (times[-1] / 5)
        return np.linspace(0, times[-1], 101), weighted / area


def nelson_aalen(lives: Lifetimes, ties: str = "pooled") -> CumulativeHazard:
    """H = Σ d/n with variance Σ d/n² (Aalen 1978). With `ties` split, tied failures leave one at a time.

    The result has the cumulative `hazard` and its `se` at each time of its `table`, and the method `at(ages)`.
    """
    require_choice("ties", ties, ("pooled", "split"))
    lives.require_right_censored("The Nelson-Aalen estimate")
    table = LifeTable.of(lives)
    jump: Floats
    variance: Floats
    if ties == "pooled":
        jump = table.failures / table.at_risk
        variance = jump / table.at_risk
    else:
        slot, step, weight = tie_steps(table.failures)
        left = (table.at_risk - table.failures)[slot] + step
        jump, variance = (sum_by(slot, weight / left**power, table.time.size) for power in (1, 2))
    return CumulativeHazard(table, np.cumsum(jump), np.sqrt(np.cumsum(variance)))
