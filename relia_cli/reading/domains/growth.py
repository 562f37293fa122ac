"""A program's failures, from times, gaps, counts, running totals or a bug tracker's export."""

from collections.abc import Sequence

import numpy as np

from relia_cli.core.arrays import Floats, sum_by
from relia_cli.core.growth.record import FailureRecord
from relia_cli.core.risk_sets import TIE_TOLERANCE
from relia_cli.errors import InputError, NoEstimate
from relia_cli.frozen import Frozen, Value
from relia_cli.messages import LineNumbers, Message, caution
from relia_cli.reading.columns.dates import DAY, SECONDS_IN
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Role, missing_column
from relia_cli.reading.columns.table import Table
from relia_cli.reading.columns.unused import Unused, refuse_doubts
from relia_cli.reading.domains.ages import (
    check_status,
    marked_events,
    refuse_left_censored,
    time_unit_of,
)
from relia_cli.reading.domains.cycles import wall_clock
from relia_cli.reading.domains.histories import without_roles
from relia_cli.reading.domains.left_out import warn_of_holes
from relia_cli.reading.formats.layout import Header

# The role that marks each layout, and those that it may have beside it.
_LAYOUTS = {"date": (), "gaps": ("event",), "cumulative": ("time",), "events": ("time",), "event": ("time",)}
_COUNTS = ("cumulative", "events")


class GrowthData(Frozen):
    record: FailureRecord
    time_label: str
    time_unit: str  # such as hours; empty if it is not known
    origin: float | None = None  # the start of a dated record, in seconds since 1970


class GrowthReader(Value, Reader[GrowthData]):
    own: Sequence[Role]
    end: float | None = None
    start: str | None = None
    as_of: str | None = None
    time_unit: str = "days"

    def roles(self) -> list[Role]:
        return list(self.own)

    def _role(self, name: str) -> Role:
        return next(role for role in self.own if role.name == name)

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        names = [role.name for role in self.own]
        marks = sorted((role for role in _LAYOUTS if role in found), key=lambda role: not found[role].role.given)
        if marks:
            beside = _LAYOUTS[marks[0]]
            named_counts = [role for role in _COUNTS if role in found and found[role].role.given]
            if marks[0] in ("date", "gaps") and named_counts:
                beside = (named_counts[0],)
            unused = [role for role in names if role not in (marks[0], *beside)]
            found = without_roles(found, unused, found[marks[0]].role.spelling)
        unused_columns = Unused(header, found, self.roles())
        is_list = not {"date", "events", "cumulative"} & set(found) and bool({"time", "gaps"} & set(found))
        if is_list:
            check_status(header, found, self._role("event"))
        refuse_doubts(unused_columns.tally(), unused_columns.status() if is_list else None)
        if "date" in found:
            if self.end is not None:
                raise InputError("with --date, --as-of ends the record, not --end.")
            return found
        for flag, given in (
            ("--start", self.start),
            ("--as-of", self.as_of),
        ):
            if given:
                raise InputError("{} is for a tracker's export: name its column of dates with --date.", Message(flag))
        if "events" in found or "cumulative" in found:
            if not {"time", "gaps"} & set(found) and header.lone_column is None and not self._role("time").turned_off:
                header.warnings.append(
                    caution(
                        "equal-periods",
                        "the periods are taken to be equal, ending at 1, 2, 3... If a column holds their ends, "
                        "give --time.",
                    )
                )
            return found
        if header.has("cumulative") and not self._role("cumulative").turned_off:
            raise InputError(
                "the file has a column 'cumulative'. Name it with --cumulative, or give --cumulative none."
            )
        if "time" not in found and "gaps" not in found:
            if header.lone_column is None or "event" in found:
                raise missing_column(
                    header, "the failures", "Name it with --time, --gaps, --events, --cumulative or --date."
                )
            found = {"time": Column(self._role("time"), header.lone_column)}
        return found

    def read(self, table: Table) -> GrowthData:
        if "date" in table:
            return self._from_dates(table)
        record = self._from_counts(table) if "events" in table or "cumulative" in table else self._from_times(table)
        role = "gaps" if "gaps" in table else "time"
        if role not in table:
            return GrowthData(record, table.time_label or "period", table.time_label or "periods")
        return GrowthData(record, table.time_axis(role), time_unit_of(table, role))

    def _end(self, last: float) -> float:
        if self.end is not None and self.end < last * (1 - TIE_TOLERANCE):
            raise InputError(f"--end {self.end:.12g} is before the last time, {last:.12g}. Give a later one, or none.")
        return max(last, self.end or 0.0)

    def _from_times(self, table: Table) -> FailureRecord:
        refuse_left_censored(table)
        role = "gaps" if "gaps" in table else "time"
        time = table.numbers(role)
        if role == "gaps":
            table.refuse(time < 0, role, "is negative, and no time between failures can be. Correct the cell.")
            warn_of_holes(table, role)
            time = np.cumsum(time)
            table.refuse(np.isinf(time), role, "makes the total time too large to hold. Use a larger unit of time.")
        table.refuse(time <= 0, role, "gives a time of 0 or less, but testing begins after 0. Correct the cell.")
        failed = marked_events(table, role)
        table.refuse(
            np.append(~failed[:-1], not failed[-1] and time[-1] < time.max() * (1 - TIE_TOLERANCE)),
            "event" if "event" in table else role,
            "marks the end of testing, which must be the last row and the latest time. Correct or move the row.",
        )
        if (np.diff(time) < -TIE_TOLERANCE * time[1:]).any() and self._role("time").given is None:
            name = table.headers["time"] or "1"
            raise InputError(
                "the failure times are out of order, so they may be times between failures. If so, name their column "
                "with --gaps; if they are times since the start, with --time.",
                remedies=[
                    {role: name} | ({} if table.headers["time"] else {"no_header": True}) for role in ("gaps", "time")
                ],
            )
        return FailureRecord.of_times(time[failed], self._end(float(time.max())))

    def _from_counts(self, table: Table) -> FailureRecord:
        ends: Floats = np.arange(1.0, len(table) + 1)
        role = "gaps" if "gaps" in table else "time"
        if role in table:
            table.refuse(table.numbers(role) < 0, role, "is negative, and no time can be. Correct the cell.")
            ends = np.cumsum(table.numbers(role)) if role == "gaps" else table.numbers(role)
            table.refuse(
                np.diff(ends, prepend=0) < -TIE_TOLERANCE * ends,
                role,
                "is not after the end of the period before it. Sort the rows; if these are the lengths of the periods, "
                "name them with --gaps.",
            )
            table.refuse(ends[-1:] == 0, role, "is 0, and so are all the times. Check the column.")
        if "events" in table or "time" not in table:  # a running total still holds the failures of a row left out
            warn_of_holes(table, role if role in table else "events")
        counts = _counts(table)
        # A row that adds no time joins the period before it; at time 0, the first period.
        lasts = np.diff(ends, prepend=0) > TIE_TOLERANCE * ends
        if (timeless := ~lasts & (counts > 0)).any():
            table.warnings.append(
                caution(
                    "failures-without-time",
                    "{} adds failures but no time. Such failures were counted in the period that ends then, or "
                    "at time 0 in the first.",
                    LineNumbers.of(table.lines[timeless][0]),
                )
            )
        counts = sum_by(np.maximum(np.cumsum(lasts) - 1, 0), counts)
        return FailureRecord.of_counts(ends[lasts], counts, self._end(float(ends[-1])))

    def _from_dates(self, table: Table) -> GrowthData:
        day = table.dates("date", local=True) // DAY
        number: Floats = np.ones(len(table))
        period = 1.0
        if "events" in table or "cumulative" in table:
            table = table.take(order := np.argsort(day, kind="stable"))
            day, number = day[order], _counts(table)
            period = _reporting_period(table, day)
        first = day.min() - period + 1 if self.start is None else wall_clock(self.start, "--start") // DAY
        last = day.max() if self.as_of is None else wall_clock(self.as_of, "--as-of") // DAY
        if last < first:
            if self.start is not None and self.as_of is not None:
                raise InputError("--start is after --as-of. Swap or correct them.")
            raise NoEstimate("every row is {}. Check that date.", "before --start" if self.start else "after --as-of")
        if self.as_of is None:
            table.warnings.append(
                caution(
                    "end-assumed",
                    "the record is taken to end with its latest date, {}.",
                    np.datetime64(int(last), "D"),
                    advice="If testing went on, give --as-of: quiet days count.",
                )
            )
        for outside, where in ((day < first, "before --start"), (day > last, "after --as-of")):
            if outside.any():
                rows = f"{outside.sum():,} rows {where} were" if outside.sum() > 1 else f"1 row {where} was"
                table.warnings.append(caution("rows-outside", "{} left out.", Message(rows)))
        inside = (day >= first) & (day <= last)
        ends = np.arange(first, last + 1)
        if "cumulative" in table or period > 1:  # what was found since the last report has no day of its own
            ends = np.union1d(day[inside], [last])
        counts = sum_by(np.searchsorted(ends, day[inside]), number[inside], ends.size)
        record = FailureRecord.of_counts((ends - first + 1) * DAY / SECONDS_IN[self.time_unit], counts)
        return GrowthData(record, f"time ({self.time_unit})", self.time_unit, first * DAY)


def _counts(table: Table) -> Floats:
    """Each row's failures, from counts or from running totals."""
    if "cumulative" in table:
        counts = np.diff(table.counts("cumulative"), prepend=0)
        table.refuse(
            counts < 0, "cumulative", "is below the total before it. Correct it, or give counts with --events."
        )
        return counts
    counts = table.counts("events")
    if counts.size >= 5 and (np.diff(counts) >= 0).all() and counts[-1] > counts[0]:
        table.warnings.append(
            caution(
                "like-running-totals",
                "the counts never fall.",
                advice="If they are running totals, name them with --cumulative.",
            )
        )
    return counts


def _reporting_period(table: Table, day: Floats) -> float:
    """The days that a dated count covers: the least step between the dates."""
    steps = np.diff(np.unique(day))
    period = float(steps.min()) if steps.size else 1.0
    if period > 1:
        table.warnings.append(
            caution(
                "counts-by-date",
                "the dates are {:.0f} or more days apart, so each row was read as the failures found since the "
                "date before it.",
                period,
                advice="--start gives the first day of testing.",
            )
        )
    return period
