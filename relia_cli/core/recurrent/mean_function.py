"""The mean cumulative function, with the variance of Lawless and Nadeau (1995), which assumes no Poisson counts."""

import math
from dataclasses import replace

import numpy as np

from relia_cli.core.arrays import Floats, is_first, sum_by
from relia_cli.core.confidence import Confidence
from relia_cli.core.recurrent.histories import Histories, running_totals
from relia_cli.core.recurrent.piecewise import outside
from relia_cli.core.risk_sets import steps_up_to
from relia_cli.frozen import Frozen


class MeanFunction(Frozen):
    """One entry for each distinct event time. `dispersion` is the last variance over that of Poisson counts."""

    time: Floats
    cumulative: Floats
    variance: Floats
    start: float
    end: float
    has_variance: bool
    dispersion: float

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        step, unknown = steps_up_to(self.time, times), outside(times, self.start, self.end)
        variance = np.append(0.0 if self.has_variance else np.nan, self.variance)
        return np.append(0.0, self.cumulative)[step] + unknown, variance[step] + unknown


def mean_cumulative_function(histories: Histories) -> MeanFunction:
    """The events, or their cost, for each unit observed. Counts fall at their interval's end."""
    histories.need_unbroken_watch()
    return _estimate(histories)


def adjusted_mean_function(histories: Histories, confidence: Confidence) -> MeanFunction:
    """For the limits of a few units: the variance is the jackknife's, widened from the normal law to Student's."""
    curve, units = _estimate(histories, jackknife=True), histories.units
    if units < 2:
        return curve
    return replace(curve, variance=curve.variance * (units - 1) / units * confidence.widening(units - 1) ** 2)


def dispersion(histories: Histories) -> float:
    """Near 1 if all units follow one Poisson process; above it, they differ or their events come in bursts."""
    if histories.units < 2 or histories.cost is not None or histories.overlapping_cell is not None:
        return math.nan
    return _estimate(histories).dispersion


def excess_scatter_z(histories: Histories) -> float:
    """Dean and Lawless's (1989) score for units whose totals scatter more than Poisson counts about the mean curve.

    It sees what `dispersion` misses where few units are left at the end.
    """
    line, units = histories.timeline, histories.count.size
    events = sum_by(line.event_slot, histories.weight, line.time.size)
    mean = np.cumsum(events / np.maximum(line.at_risk, 1))
    expected = sum_by(histories.window_unit, mean[line.end_slot] - mean[line.start_slot], units)
    observed = histories.per_unit(histories.number)
    count = histories.count
    leverage = expected / (count @ expected)  # the curve was fitted to these same totals
    excess = (observed - expected) ** 2 - observed + leverage * expected
    return float(count @ excess / np.sqrt(2 * count @ expected**2))


def _estimate(histories: Histories, jackknife: bool = False) -> MeanFunction:
    """The variance is Σ S², with S each unit's running deviation from the mean.

    It is built from its change at each time, which needs S only at a unit's own events and edges. So the work
    grows with the rows, and no array is units × times. Leaving a unit out moves the mean by its deviations
    over the number of the others, which gives the `jackknife` with no refit.
    """
    line, slots = histories.timeline, histories.timeline.time.size
    at_risk, window_count = np.maximum(line.at_risk, 1), histories.window_count
    opens = is_first(histories.window.astype(np.int64) * slots + line.event_slot)
    window, slot = histories.window[opens], line.event_slot[opens]
    amount = histories.number if histories.cost is None else histories.cost
    own = sum_by(np.cumsum(opens) - 1, amount) / at_risk[slot]  # one unit's share of the step at one time
    count = window_count[window]
    step = sum_by(slot, count * own, slots)
    due = step / at_risk  # the share of each unit observed, were all alike
    inflation = at_risk / np.maximum(at_risk - jackknife, 1)
    own, due = own * inflation[slot], due * inflation
    due_by = np.cumsum(due)

    gain = sum_by(window, own, window_count.size) - (due_by[line.end_slot] - due_by[line.start_slot])
    at_exit = running_totals(gain, histories.window_unit)
    at_entry = at_exit - gain
    before = (at_entry + due_by[line.start_slot])[window] + (running_totals(own, window) - own) - due_by[slot - 1]
    # Deviations at one time sum to 0, so the total of those observed moves only as units come and go.
    traffic = sum_by(line.start_slot, window_count * at_entry, slots)
    traffic -= sum_by(line.end_slot, window_count * at_exit, slots)
    observed = np.append(0.0, np.cumsum(traffic)[:-1])
    squares = sum_by(slot, count * own**2, slots)
    variance = np.cumsum(
        2 * (sum_by(slot, count * own * before, slots) - due * observed) + squares - step * inflation * due
    )
    variance = np.where(variance > 1e-14 * np.cumsum(squares), variance, 0.0)  # the rest is rounding

    several = histories.units > 1
    variance = variance if several else variance * np.nan
    kept = sum_by(line.event_slot, histories.number, slots) > 0
    ratio = float(variance[-1] / due_by[-1]) if histories.cost is None and due_by[-1] else math.nan
    return MeanFunction(
        line.time[kept], np.cumsum(step)[kept], variance[kept], histories.start, histories.end, several, ratio
    )


def difference(one: MeanFunction, other: MeanFunction, times: Floats) -> tuple[Floats, Floats]:
    """one − other and its standard error, for groups of different units."""
    (first, first_variance), (second, second_variance) = one.at(times), other.at(times)
    return first - second, np.sqrt(first_variance + second_variance)
