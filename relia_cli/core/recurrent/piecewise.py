"""The piecewise-linear cumulative intensity of Arkin and Leemis (2000), Management Science 46(7)."""

import numpy as np

from relia_cli.core.arrays import Floats, Ints, sum_by
from relia_cli.core.recurrent.histories import Histories
from relia_cli.core.recurrent.intensities import Tabulated
from relia_cli.core.risk_sets import TIE_TOLERANCE
from relia_cli.frozen import Frozen

MOST_REPEATED_KNOTS = 1_000_000


class Regions(Frozen):
    """The fewest stretches in each of which the number of units observed is constant."""

    start: Floats
    end: Floats
    at_risk: Floats
    events: Floats


class PiecewiseLinear(Frozen):
    """`knots` begins at (start, 0). `variance` has the same times."""

    regions: Regions
    knots: Tabulated
    variance: Tabulated

    @property
    def time(self) -> Floats:
        return np.unique(self.knots.time)[1:]

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """The estimate and its variance; at tied knots, the top of the jump."""
        unknown = outside(times, self.knots.time[0], self.knots.time[-1])
        return self.knots.at(times) + unknown, self.variance.at(times) + unknown


def outside(times: Floats, start: float, end: float) -> Floats:
    """NaN where nothing was observed, else 0."""
    return np.where((times < start * (1 - TIE_TOLERANCE)) | (times > end * (1 + TIE_TOLERANCE)), np.nan, 0.0)


def piecewise_linear(histories: Histories) -> PiecewiseLinear:
    """In a region with k units and n events, Λ rises n / ((n + 1) k) to each event and to the region's end."""
    histories.need_events()
    histories.need_unbroken_watch()
    if histories.is_counts:
        cells = histories.cells
        regions = Regions(cells.start, cells.end, cells.units, cells.events)
        return _through(regions, cells.end, np.arange(cells.end.size), np.ones(cells.end.size))

    line = histories.timeline
    events = sum_by(line.event_slot, histories.weight, line.time.size)[1:]
    time, at_risk = line.time[1:], line.at_risk[1:]
    closes = np.append(at_risk[1:] != at_risk[:-1], True)
    region = np.cumsum(closes) - closes
    ends = time[closes]
    regions = Regions(np.append(line.time[0], ends[:-1]), ends, at_risk[closes], sum_by(region, events))

    tied = events + closes
    passed = np.cumsum(tied) - np.append(0.0, np.cumsum(regions.events + 1))[region]
    # The foot and the top of a jump fix the curve, so huge ties are not spelled out.
    repeats = (tied if (tied - 1).clip(0).sum() <= MOST_REPEATED_KNOTS else np.minimum(tied, 2)).astype(np.int64)
    slot = np.repeat(np.arange(time.size), repeats)
    to_come = np.cumsum(repeats)[slot] - 1 - np.arange(slot.size)
    rank = passed[slot] - to_come * ((tied - 1) / np.maximum(repeats - 1, 1))[slot]
    return _through(regions, time[slot], region[slot], rank / (regions.events + 1)[region[slot]])


def _through(regions: Regions, time: Floats, region: Ints, share: Floats) -> PiecewiseLinear:
    """The curve whose knots have each made this `share` of their region's rise."""

    def curve(rise: Floats) -> Tabulated:
        before = np.append(0.0, np.cumsum(rise))[region]
        return Tabulated(np.append(regions.start[0], time), np.append(0.0, before + share * rise[region]))

    rise = regions.events / regions.at_risk
    return PiecewiseLinear(regions, curve(rise), curve(rise / regions.at_risk))
