"""Histories of events that recur, from ages, gaps, dated work orders, counts or time stamps."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, is_first, is_last, sum_by
from relia_cli.core.labels import Labels
from relia_cli.core.record_checks import late_joiners
from relia_cli.core.recurrent.histories import Histories, running_totals
from relia_cli.core.recurrent.windows import histories_of_counts, histories_of_events
from relia_cli.errors import InputError, listing, quoted
from relia_cli.frozen import Frozen, Value
from relia_cli.messages import LineNumbers, caution
from relia_cli.reading.columns.dates import DAY, SECONDS_IN, day_of, end_of_as_of, typed_date
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Role, missing_column
from relia_cli.reading.columns.table import Table
from relia_cli.reading.columns.unused import Unused, refuse_doubts
from relia_cli.reading.domains.ages import (
    check_group_limit,
    check_status,
    choose_layout,
    entries_since,
    in_service_by,
    marked_events,
    not_negative,
    refuse_date_flags,
    refuse_late_records,
    refuse_left_censored,
    time_unit_of,
    with_years_placed,
)
from relia_cli.reading.domains.cycles import Cycle
from relia_cli.reading.domains.left_out import warn_of_holes, warn_of_lost_units
from relia_cli.reading.domains.lifetimes import RecordDates
from relia_cli.reading.formats.layout import Header
from relia_cli.wording import plural

MOST_REPEATED_EVENTS = 10_000_000
_LAYOUTS = (("time",), ("gaps",), ("start_date", "end_date"))


class HistoryData(Frozen):
    histories: Histories
    time_label: str
    time_unit: str  # such as hours; empty if it is not known
    amount_label: str = "events"
    dates: RecordDates | None = None  # of each unit

    @property
    def in_service(self) -> Bools:
        """With dates, a unit whose end row lies before --as-of was retired."""
        return np.ones(self.histories.count.size, bool) if self.dates is None else ~self.dates.ended_early


def without_roles(found: dict[str, Column], unused: Sequence[str], layout: str) -> dict[str, Column]:
    """Drop the roles that a layout has no use for. Naming one of them with its flag is an error."""
    for role in unused:
        if role in found and found[role].role.given:
            raise InputError(
                "{} and {} belong to different layouts; give one of them.", found[role].role.spelling, layout
            )
    return {role: column for role, column in found.items() if role not in unused}


class HistoryReader(Value, Reader[HistoryData]):
    own: Sequence[Role]
    start: float | None = None
    end: float | None = None
    until: float | None = None
    as_of: str | None = None
    time_unit: str = "days"
    cycle: Cycle | None = None
    since: str | None = None
    ends_at_last: bool = False  # the user says that each unit's observation stopped at its last event
    merges_duplicates: bool = False  # dated rows of one unit and stamp are one event

    def roles(self) -> list[Role]:
        return list(self.own)

    def _role(self, name: str) -> Role:
        return next(role for role in self.own if role.name == name)

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        if self.cycle:
            idle = ("gaps", "start_date", "end_date", "unit", "event", "entry", "count", "events")
            for role in ("count", "events"):
                if role in found and not found[role].role.given:
                    raise InputError(
                        "with --cycle each row is one event, but there is a column {}. If it counts events, "
                        "repeat each row that often; if it is something else, give --{} none.",
                        quoted(role),
                        role,
                    )
            found = without_roles(found, idle, "--cycle")
        found = choose_layout(found, _LAYOUTS)
        if header.lone_column is not None and not found:
            found = {"time": Column(self._role("time"), header.lone_column)}
        if ("start_date" in found) != ("end_date" in found):
            lacking = self._role("end_date" if "start_date" in found else "start_date").spelling
            raise missing_column(header, "the other end of each age", f"Name it with {lacking}.")
        if not any(layout[0] in found for layout in _LAYOUTS):
            raise missing_column(
                header, "the times", "Name it with --time or --gaps, or give --start-date and --end-date."
            )
        if "start_date" in found:
            if self.as_of is None:
                raise InputError("dates need --as-of, the day on which the records end: units are observed until then.")
            if self.end is not None or self.ends_at_last:
                raise InputError("with dates, --as-of ends the records, not --end. To cut at an age, use --until.")
        else:
            refuse_date_flags(self.as_of, self.since)
        if "events" in found and "event" in found and found["event"].role.given and not found["events"].role.given:
            del found["events"]
        if "start_date" in found and "events" in found and not found["events"].role.given:
            del found["events"]
        if "events" in found and "event" in found and not found["event"].role.given:
            del found["event"]
            header.warnings.append(
                caution(
                    "unused-column",
                    "column 'event' was not used, so each row counts the events since the row before.",
                    advice="If the events came at the row's very time, and some rows only end the observation, "
                    "give --event event.",
                )
            )
        unused = Unused(header, found, self.roles())
        if "events" not in found and not self.cycle:
            check_status(header, found, self._role("event"))
        if not self.cycle:
            refuse_doubts(
                None if "events" in found else unused.status("an event"),
                unused.tally(),
                unused.unit_name(),
                unused.planned_work(),
            )
        if "entry" in found and self.start is not None:
            raise InputError(
                "--start stands in for a column of entries, and there is one. Drop it, or give --entry none."
            )
        return found

    def read(self, table: Table) -> HistoryData:
        refuse_left_censored(table)
        check_group_limit(table)
        amount = table.headers.get("cost", "events")
        if self.cycle:
            histories = self.cycle.histories(table, _costs(table, np.ones(len(table), bool)), self.until)
            return HistoryData(histories, f"hour of the {self.cycle.name}", "hours", amount)
        if "start_date" in table:
            is_event = table.failed("event") if "event" in table else ~np.isnan(table.dates("end_date"))
            warn_of_lost_units(table, is_event)
            table, age, is_event = self._from_dates(table)
            histories = self._of_events(table, age, is_event)
            dates = self._dates_of(histories, table) if self.until is None else None
            return HistoryData(histories, f"age ({self.time_unit})", self.time_unit, amount, dates)
        role = "gaps" if "gaps" in table else "time"
        time = _summed_gaps(table) if role == "gaps" else not_negative(table, "time")
        by_period = "events" in table and "event" not in table
        if role == "gaps" or (by_period and "entry" not in table and self.start is None):
            warn_of_holes(table, role)
        if by_period:
            busy = ~_adds_nothing(table, time, self.start or 0.0)
            table, time = table.take(busy), time[busy]
            histories = self._built(histories_of_counts, table, time, table.counts("events"))
            if self.until is not None and _splits_an_interval(histories, time, self.until):
                table.warnings.append(
                    caution("interval-left-out", "any interval of counts that --until would split is left out whole.")
                )
        else:
            is_event = marked_events(table, role)
            if (opening := ~is_event & (time == (self.start or 0.0))).any():
                unit = unit_codes(table)
                kept = ~(opening & np.isin(unit, unit[~opening]))  # a row that only says that observation began
                table, time, is_event = table.take(kept), time[kept], is_event[kept]
            warn_of_lost_units(table, is_event)
            histories = self._of_events(table, time, is_event)
            if histories.open_ended == histories.units > 1 and not self.ends_at_last:
                raise InputError(
                    f"none of the {histories.units:,.0f} units has an end row, so it is unknown how long each was "
                    "observed. Give the age at which observation ended with --end, or add end rows. If it stopped at "
                    "each unit's last event, give --end last.",
                    remedies=[{"end": f"{time.max():.12g}"}, {"end": "last"}],
                )
        if histories.open_ended and not self.ends_at_last:
            who = "the unit has" if histories.units == 1 else f"{histories.open_ended:,.0f} of the units have"
            table.warnings.append(
                caution(
                    "end-assumed",
                    "{} no end row, so observation is taken to stop at the last event.",
                    who,
                    advice="If it went on, the rate is overstated: give --end, or add end rows.",
                )
            )
        dated = "age_now" in table and self.until is None
        dates = RecordDates.of_population(str(self.as_of), histories.unit_end) if dated else None
        return HistoryData(histories, table.time_axis(role), time_unit_of(table, role), amount, dates)

    def _dates_of(self, histories: Histories, table: Table) -> RecordDates:
        units, as_of = _units(table), typed_date(str(self.as_of), "--as-of")
        first = table.dates("start_date")[np.unique(unit_codes(table), return_index=True)[1]]
        if units is not None and len(histories.names) < first.size:
            first = first[np.isin(units.names, histories.names)]
        per_unit = SECONDS_IN[self.time_unit]
        retired = first + histories.unit_end * per_unit < as_of // DAY * DAY - 1
        return RecordDates(as_of, np.maximum((as_of - first) / per_unit, histories.unit_end), retired, True)

    def _of_events(self, table: Table, time: Floats, is_event: Bools) -> Histories:
        """With --events, a row is that many events at one age, which share its cost."""
        if "events" in table:
            number = np.nan_to_num(table.counts("events"))
            if "start_date" not in table:
                table.refuse(
                    ~is_event & (number > 0), "events", "counts events, but the row only ends the observation."
                )
            table.refuse(is_event & np.isnan(table.numbers("events")), "events", "is empty, but the row is an event.")
            if number.sum() > MOST_REPEATED_EVENTS:
                raise InputError(
                    f"--events counts over {MOST_REPEATED_EVENTS:,} events at known ages, which is the limit."
                )
            if "cost" in table:
                table = table.with_numbers("cost", table.headers["cost"], table.numbers("cost") / np.maximum(number, 1))
            rows = np.repeat(np.arange(len(table)), np.where(is_event, number, 1).astype(np.intp))
            table, time, is_event = table.take(rows), time[rows], is_event[rows]
        elif self.merges_duplicates and self.as_of is not None and "unit" in table:
            table, time, is_event = _merged_duplicates(table, time, is_event)
        mode = table.labels("mode") if "mode" in table else None
        return self._built(partial(histories_of_events, mode=mode), table, time, is_event)

    def _built(self, build: Callable[..., Histories], table: Table, time: Floats, events: Any) -> Histories:
        group = table.labels("group") if "group" in table else None
        columns = {
            "unit": _units(table),
            "entry": not_negative(table, "entry") if "entry" in table else self.start or 0.0,
            "count": table.counts("count") if "count" in table else None,
            "cost": _costs(table, events > 0),
        }
        try:
            return build(time, events, **columns, group=group, end=self.end, until=self.until)
        except InputError as error:
            raise InputError("{}: {}", LineNumbers.of(table.lines[error.row]), error) from None

    def _from_dates(self, table: Table) -> tuple[Table, Floats, Bools]:
        """The rows up to --as-of, and one more for each unit that has no end row by then."""
        as_of, cut = table.typed_date(str(self.as_of), "--as-of"), end_of_as_of(str(self.as_of))
        unit, first_event = unit_codes(table), np.full(len(table), np.inf)
        np.fmin.at(first_event, unit, table.dates("end_date"))
        table = with_years_placed(table, first_event[unit], self.as_of)
        table.refuse(
            table.dates("end_date") < table.dates("start_date"), "end_date", "is before the start date. Correct it."
        )
        first = np.unique(unit, return_index=True)[1]
        table.refuse(
            table.dates("start_date") != table.dates("start_date")[first[unit]],
            "start_date",
            "is not the start date in this unit's first row. Correct it, or name the column of units with --unit.",
        )
        table = in_service_by(table, cut)
        unit, start = unit_codes(table), table.dates("start_date")
        happened = table.dates("end_date", local=True) < cut
        if self.since is None and "entry" not in table:
            _refuse_unwatched_years(table, unit, happened & table.failed("event") if "event" in table else happened)
        if self.since is not None:
            table = entries_since(table, self.since, self.as_of, self.time_unit)
            if (early := table.dates("end_date") < table.typed_date(self.since, "--since")).any():
                table.warnings.append(
                    caution("rows-before-start", "{:,} rows before --since were left out.", early.sum())
                )
                happened &= ~early
                if "event" in table:  # a unit retired by then was never observed
                    kept = ~np.isin(unit, unit[early & ~table.failed("event")])
                    table, unit, start, happened = table.take(kept), unit[kept], start[kept], happened[kept]
        is_event = happened & table.failed("event") if "event" in table else happened
        age = np.maximum(np.where(happened, table.dates("end_date"), as_of) - start, 0) / SECONDS_IN[self.time_unit]
        if (first_day := is_event & (age == 0) & (start % DAY == 0)).any():
            age[first_day] = DAY / 2 / SECONDS_IN[self.time_unit]
            table.warnings.append(
                caution(
                    "first-day-events",
                    "{:,} events on the start date itself were put at noon of that day.",
                    first_day.sum(),
                )
            )
        latest = np.maximum(age, (as_of - start) / SECONDS_IN[self.time_unit])
        entry = table.numbers("entry") if "entry" in table else np.zeros(len(table))
        order = np.lexsort((latest, happened & ~is_event, entry, unit))
        last = order[is_last(unit[order])]
        unended = last[is_event[last] | ~happened[last]]
        rows = np.flatnonzero(happened)
        return (
            table.take(np.append(rows, unended)),
            np.append(age[rows], latest[unended]),
            np.append(is_event[rows], np.zeros(unended.size, bool)),
        )


def _refuse_unwatched_years(table: Table, unit: Ints, is_event: Bools) -> None:
    start, events = table.dates("start_date"), table.dates("end_date")[is_event]
    refuse_late_records(start[np.unique(unit, return_index=True)[1]], events, steepest=5)
    if "unit" in table and np.ptp(start) == 0 and (late := late_joiners(unit[is_event], events)).any():
        raise InputError(
            "all units have one start date, but the events of {} begin long after those of the others, which would "
            "fake a trend. Give each unit its own start date, in a column or in --population. If all were watched "
            "from the start, give --since {}.",
            listing([quoted(table.labels("unit").names[code]) for code in np.flatnonzero(late).tolist()], 5),
            day_of(start[0]),
            remedies=[{"since": day_of(start[0])}],
        )


def _merged_duplicates(table: Table, time: Floats, is_event: Bools) -> tuple[Table, Floats, Bools]:
    """One stop often has an order for each trade. Their costs are summed."""
    events = np.flatnonzero(is_event)
    _, first, stop = np.unique(unit_codes(table)[events] + 1j * time[events], return_index=True, return_inverse=True)
    if first.size == events.size:
        return table, time, is_event
    kept = ~is_event
    kept[events[first]] = True
    if (cost := _costs(table, is_event)) is not None:
        cost = cost.copy()
        cost[events[first]] = sum_by(stop, cost[events])
        table = table.with_column("cost", replace(table.column("cost"), values=cost))
    table.warnings.append(
        caution(
            "duplicate-events",
            "rows of one unit with the same date and time were taken for one event, which merged {} ({}).",
            plural(events.size - first.size, "row"),
            LineNumbers.of(*table.lines[~kept]),
            advice="If each is an event of its own, give --keep-duplicates.",
        )
    )
    return table.take(kept), time[kept], is_event[kept]


def with_every_unit_in_every_part(table: Table) -> Table:
    """If a unit's dated rows lie in several parts of --by, those are kinds of event: each observes all units."""
    if not table.by or "unit" not in table or "end_date" not in table:
        return table
    unit, parts = table.labels("unit").codes, Labels.crossed([table.labels(role) for role in table.by])
    units = len(table.labels("unit"))
    present = np.unique(parts.codes * units + unit)
    if present.size == units:
        return table
    retires = (
        ~np.isnan(table.dates("end_date")) & ~table.failed("event") if "event" in table else np.zeros(unit.size, bool)
    )
    order = np.lexsort((retires, unit))
    model = order[is_last(unit[order])]  # the row that retires each unit, or else any
    part, own = np.divmod(np.arange(len(parts) * units), units)
    lacking = np.where(retires[model[own]], parts.codes[model[own]] != part, ~np.isin(part * units + own, present))
    rows, like = np.arange(len(table)), np.unique(parts.codes, return_index=True)[1][part[lacking]]
    copies = model[own[lacking]]
    whole = table.take(np.append(rows, copies))
    for role in table.by:
        whole = whole.with_column(role, table.column(role).take(np.append(rows, like)))
    blank = np.append(np.zeros(rows.size, bool), ~retires[copies])
    return whole.with_column(
        "end_date", replace(whole.column("end_date"), values=np.where(blank, np.nan, whole.dates("end_date")))
    )


def _adds_nothing(table: Table, time: Floats, start: float) -> Bools:
    """Rows of counts with neither time nor events, as an opening 0, 0 or a day on which the unit stood still."""
    quiet, unit = table.counts("events") == 0, unit_codes(table)
    if "entry" in table:
        return quiet & (time == table.numbers("entry"))
    order = np.lexsort((quiet, time, unit))
    before = np.empty(time.size)
    before[order] = np.where(is_first(unit[order]), start, np.roll(time[order], 1))
    idle = quiet & (time == before)
    return idle & ~idle.all()


def _splits_an_interval(histories: Histories, ends: Floats, until: float) -> bool:
    """Whether rows ran past `until`, and yet some unit now stops short of it."""
    return bool(ends.max() > until * (1 + 1e-9) and histories.unit_end.min() < until * (1 - 1e-9))


def _units(table: Table) -> Labels | None:
    """With groups but no units, each group is one unit."""
    return table.labels("unit") if "unit" in table else table.labels("group") if "group" in table else None


def unit_codes(table: Table) -> Ints:
    units = _units(table)
    return np.zeros(len(table), np.intp) if units is None else units.codes


def _summed_gaps(table: Table) -> Floats:
    table.refuse(table.numbers("gaps") < 0, "gaps", "is negative, and no time between events can be. Correct the cell.")
    unit = unit_codes(table)
    order = np.argsort(unit, kind="stable")
    time = np.empty(len(table))
    time[order] = running_totals(table.numbers("gaps")[order], unit[order])
    table.refuse(np.isinf(time), "gaps", "makes the total time too large to hold. Use a larger unit of time.")
    return time


def _costs(table: Table, is_event: Bools) -> Floats | None:
    if "cost" not in table:
        return None
    cost = table.numbers("cost")
    table.refuse(is_event & np.isnan(cost), "cost", "is no cost, but the row is an event. Fill it; 0 will do.")
    table.refuse(is_event & (cost < 0), "cost", "is negative. Net a credit against the cost that it repays.")
    return cost
