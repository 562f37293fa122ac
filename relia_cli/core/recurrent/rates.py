"""Events for each unit of time observed, by bin, with exact Poisson limits."""

import math

import numpy as np

from relia_cli.core.arrays import Floats, sum_by
from relia_cli.core.confidence import Confidence
from relia_cli.core.recurrent.histories import Histories
from relia_cli.core.risk_sets import TIE_TOLERANCE, steps_up_to
from relia_cli.errors import InputError
from relia_cli.frozen import Frozen

MOST_BINS = 1_000_000


class Rates(Frozen):
    start: Floats
    end: Floats
    events: Floats
    exposure: Floats

    @property
    def rate(self) -> Floats:
        return self.events / self.exposure

    def limits(self, confidence: Confidence) -> tuple[Floats, Floats]:
        lower, upper = confidence.poisson(self.events)
        return confidence.limits(lower / self.exposure, upper / self.exposure)


def bin_edges(histories: Histories, width: float | None) -> Floats:
    """Edges from the start, a tenth of the range apart by default; the last bin may be shorter."""
    span = histories.end - histories.start
    width = width or span / 10
    if span / width > MOST_BINS:
        raise InputError(f"`bin` {width:g} makes more than {MOST_BINS:,} bins of a range of {span:g}. Widen it.")
    bins = max(1, math.ceil(span / width - 1e-9))
    return np.append(histories.start + width * np.arange(bins), histories.end)


def binned_rates(histories: Histories, edges: Floats, closed_left: bool = False) -> Rates:
    """Bins are (start, end], or [start, end) if `closed_left`. Counts keep their own intervals."""
    if histories.is_counts:
        cells = histories.cells
        return Rates(cells.start, cells.end, cells.events, cells.units * (cells.end - cells.start))
    line = histories.timeline
    slot = steps_up_to(line.time, edges) - 1
    if closed_left:
        slot[1:-1] = np.searchsorted(line.time, edges[1:-1] * (1 - TIE_TOLERANCE)) - 1
    seen = np.cumsum(sum_by(line.event_slot, histories.weight, line.time.size))[slot]
    observed = np.cumsum(line.at_risk * np.diff(line.time, prepend=line.time[0]))
    return Rates(edges[:-1], edges[1:], np.diff(seen), np.diff(np.interp(edges, line.time, observed)))
