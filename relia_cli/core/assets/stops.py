"""From the rows of a log to stops that do not overlap."""

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, is_first, is_last, sum_by
from relia_cli.core.recurrent.histories import running_totals
from relia_cli.frozen import Frozen

FATES = ("duplicate", "outside", "planned", "merged", "failure")
DUPLICATE, OUTSIDE, PLANNED, MERGED, FAILURE = range(5)


class StopLog(Frozen):
    """Rows, and for each asset the time from `first` to `last` in which it was observed.

    A `length` is NaN if it is unknown, and infinite if the stop goes on. `queued` rows have only a day, so those of one
    asset follow one another and never overlap.
    """

    asset: Ints
    start: Floats
    length: Floats
    planned: Bools
    duplicate: Bools
    first: Floats
    last: Floats
    queued: bool = False


class Stops(Frozen):
    """Times in which an asset stood still, cut to its observation. `row` is the one that dates and names each."""

    row: Ints
    asset: Ints
    start: Floats
    end: Floats
    began_inside: Bools
    open: Bools
    unknown: Bools

    @property
    def length(self) -> Floats:
        return self.end - self.start


def running_greatest(values: Floats, runs: Ints) -> Floats:
    """The greatest so far, starting again with each run of the rising codes."""
    order = np.argsort(values, kind="stable")
    rank = np.empty(order.size, np.int64)
    rank[order] = np.arange(order.size)
    offset = runs.astype(np.int64) * order.size
    return values[order[np.maximum.accumulate(rank + offset) - offset]]


def _in_turn(asset: Ints, day: Floats, length: Floats) -> Floats:
    """The start of each of some sorted rows, if none starts before its day or before the one ahead has ended."""
    before = running_totals(length, asset) - length if length.size else length
    return before + running_greatest(day - before, asset)


def stops_of(log: StopLog, among: Bools) -> Stops:
    """Those rows joined where they overlap or touch, each stop led by its earliest row, and then its longest."""
    rows, length = (
        np.flatnonzero(~log.duplicate & (log.start < log.last[log.asset])),
        np.nan_to_num(log.length, posinf=np.inf),
    )
    rows = rows[np.lexsort((rows if log.queued else -length[rows], log.start[rows], log.asset[rows]))]
    start = _in_turn(log.asset[rows], log.start[rows], length[rows]) if log.queued else log.start[rows]
    rows, start = rows[among[rows]], start[among[rows]]
    asset = log.asset[rows]
    end: Floats = start + length[rows]
    leads = np.ones(rows.size, bool)
    if not log.queued:
        end = running_greatest(end, asset)
        leads = is_first(asset) | (start > np.roll(end, 1))
    stop = np.cumsum(leads) - 1
    unknown = sum_by(stop, ~np.isnan(log.length[rows])) == 0
    rows, asset, start, end = rows[leads], asset[leads], start[leads], end[is_last(stop)]
    first, last = log.first[asset], log.last[asset]
    inside = log.start[rows] >= first
    columns = rows, asset, start.clip(first, last), end.clip(first, last), inside, end > last, unknown
    return Stops(*(column[inside | (end > first)] for column in columns))  # type: ignore[arg-type]


def fates_of(log: StopLog, unplanned: Stops) -> Ints:
    """The first of FATES that fits each row."""
    leads = np.zeros(log.start.size, bool)
    leads[unplanned.row] = True
    outside = (log.start < log.first[log.asset]) | (log.start >= log.last[log.asset])
    return np.select([log.duplicate, outside, log.planned, ~leads], [DUPLICATE, OUTSIDE, PLANNED, MERGED], FAILURE)
