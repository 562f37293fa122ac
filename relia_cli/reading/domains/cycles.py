"""Time stamps as histories: each calendar day or week is one unit, and time is in hours."""

import math

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.labels import Labels
from relia_cli.core.recurrent.histories import Histories
from relia_cli.core.recurrent.windows import histories_of_events
from relia_cli.errors import InputError
from relia_cli.frozen import Value
from relia_cli.messages import caution
from relia_cli.reading.columns.dates import DAY, read_date, typed_date
from relia_cli.reading.columns.table import Table

_HOUR = 3600.0
_A_MONDAY = 4 * DAY  # 5 January 1970


def wall_clock(text: str, flag: str) -> float:
    """A typed stamp in seconds since 1970, by the clock on the wall whatever its zone."""
    typed_date(text, flag)
    return read_date(text.strip())[0]


class Cycle(Value):
    """`start` and `end` are stamps by `wall_clock`; without them the first and last cycles count in full."""

    name: str
    skip_empty: bool = False
    start: float | None = None
    end: float | None = None

    def histories(self, table: Table, cost: Floats | None, until: float | None) -> Histories:
        length = DAY if self.name == "day" else 7 * DAY
        stamp = table.dates("time", local=True) - _A_MONDAY
        start = stamp.min() // length * length if self.start is None else self.start - _A_MONDAY
        end = (stamp.max() // length + 1) * length if self.end is None else self.end - _A_MONDAY
        table.refuse(stamp < start, "time", "is before --start. Move that, or leave the row out with --where.")
        stamp = stamp + (
            ((stamp % DAY == 0) & (stamp < end)) | (stamp == start)
        )  # midnight belongs to the day it begins
        table.refuse(
            stamp > end, "time", "is after --end, where a bare date means 00:00. Move that; --until cuts each cycle."
        )

        cycle = (stamp // length).astype(np.int64)
        every = np.arange(int(start // length), math.ceil(end / length))
        busy = np.unique(cycle)
        if self.skip_empty:
            every = busy
        elif busy.size < every.size:
            table.warnings.append(
                caution(
                    "empty-cycles",
                    "{:,} of {:,} {}s hold no event, and count as observed.",
                    every.size - busy.size,
                    every.size,
                    self.name,
                    advice="If nothing was recorded then, give --skip-empty.",
                )
            )
        names = np.datetime_as_string((every * length + _A_MONDAY).astype("datetime64[s]"), "D").tolist()
        opens, closes = (np.clip(edge - every * length, 0, length) / _HOUR for edge in (start, end))

        group = table.labels("group") if "group" in table else Labels(np.zeros(stamp.size, np.intp), [""])
        if len(group) * every.size > 10_000_000:
            raise InputError("the stamps span {:,} {}s. Check the earliest and the latest.", every.size, self.name)
        unit = np.append(group.codes * every.size + np.searchsorted(every, cycle), np.arange(len(group) * every.size))
        return histories_of_events(
            np.append((stamp - cycle * length) / _HOUR, np.tile(closes, len(group))),
            np.arange(unit.size) < stamp.size,
            Labels(unit, names * len(group)),
            opens[unit % every.size],
            cost=None if cost is None else np.append(cost, np.zeros(unit.size - stamp.size)),
            group=Labels(unit // every.size, group.names, group.values) if "group" in table else None,
            until=until,
        )
