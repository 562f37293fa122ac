"""Lifetimes, from ages, intervals or dates."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.labels import Labels
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.rounding import found_within, looks_inspected
from relia_cli.core.risk_sets import TIE_TOLERANCE
from relia_cli.errors import InputError, NoEstimate, quoted
from relia_cli.frozen import Frozen, Value
from relia_cli.messages import LineNumbers, caution
from relia_cli.reading.columns.dates import DAY, SECONDS_IN, end_of_as_of, typed_date
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Role, find_columns, missing_column, require_needed
from relia_cli.reading.columns.status import Censoring
from relia_cli.reading.columns.table import Table
from relia_cli.reading.columns.unused import Unused, refuse_doubts, refuse_two_lists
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
from relia_cli.reading.domains.last_rows import last_rows
from relia_cli.reading.domains.tallies import (
    read_tallies,
    refuse_tally_as_status,
    refuse_unnamed_readouts,
    refuse_unused_tally,
)
from relia_cli.reading.formats.layout import Header

_YEAR_2200 = 230 * SECONDS_IN["years"]
SURVIVORS_LOST = caution(
    "survivors-lost",
    "these rows hold failures but none of the file's survivors, so life will be understated.",
    advice="For one failure mode, keep all rows and use 'life-fit --mode'.",
)
_LAYOUTS = (("time",), ("lower", "upper"), ("start_date", "end_date"))


class RecordDates(Frozen):
    """`end` is that of the records, in seconds since 1970; each row would then be `age_now` old."""

    end: float
    age_now: Floats
    ended_early: Bools  # before the last day
    end_is_given: bool

    @classmethod
    def of_population(cls, as_of: str, age_now: Floats) -> "RecordDates":
        """A list of all units withdraws none."""
        return cls(typed_date(as_of, "--as-of"), age_now, np.zeros(age_now.size, bool), True)


class LifeData(Frozen):
    """Lifetimes, and the table whose rows they are, for a command's further roles."""

    lives: Lifetimes
    table: Table
    time_unit: str = ""  # such as hours; empty if it is not known
    as_of: str | None = None

    @cached_property
    def dates(self) -> RecordDates | None:
        if "age_now" in self.table:
            return RecordDates.of_population(str(self.as_of), self.table.numbers("age_now"))
        if "start_date" not in self.table:
            return None
        start, ends = self.table.dates("start_date"), self.table.dates("end_date", local=self.as_of is not None)
        end = float(ends.max()) if self.as_of is None else self.table.typed_date(self.as_of, "--as-of")
        age_now = np.maximum((end - start) / SECONDS_IN[self.time_unit], self.lives.time)
        return RecordDates(end, age_now, ends < end // DAY * DAY, self.as_of is not None)

    @property
    def working(self) -> Bools:
        """The rows in service at the end. One that ended before --as-of without failing was withdrawn."""
        withdrawn = self.dates.ended_early if self.dates and self.dates.end_is_given else False
        return ~(self.lives.failed | withdrawn)

    @property
    def lines(self) -> Ints:
        return self.table.lines

    @property
    def time_label(self) -> str:
        if "time" in self.table:
            return self.table.time_axis()
        return f"age ({self.time_unit})" if self.time_unit else "age"

    @property
    def sizes(self) -> dict[str, float]:
        """What a part keeps in its row even if it has no estimate."""
        return {"n": self.lives.units, "failures": self.lives.failures}

    def labels(self, role: str) -> Labels | None:
        return self.table.labels(role) if role in self.table else None

    def crossed(self, prefix: str) -> Labels | None:
        """The combinations of the label columns whose roles start with `prefix`, as for --strata a,b."""
        columns = [self.table.labels(role) for role in self.table.headers if role.startswith(prefix)]
        return Labels.crossed(columns) if columns else None

    def groups(self) -> dict[str | None, Lifetimes]:
        """Each group's lifetimes, in sorted order; without a group column, all of them under None."""
        group = self.labels("group")
        if group is None:
            return {None: self.lives}
        return {name: self.lives.take(rows) for name, rows in zip(group.names, group.split(), strict=True)}


class LifetimeReader(Value, Reader[LifeData]):
    """`own` are the roles of the lifetimes; `extra` those of the command, such as groups and covariates."""

    own: Sequence[Role]
    extra: Sequence[Role] = ()
    as_of: str | None = None
    time_unit: str = "days"
    status_optional: bool = False  # the command tells failures from survivors by another column
    since: str | None = None
    last_row: bool = False
    period: float | None = 0.0  # in which each failure lies, before its time; None if that is not known
    needs_whole_times: bool = False
    stretches_name_units: bool = False  # beside entries, a column headed unit is read without its flag
    layout: str | None = None  # of failed and tested units

    def roles(self) -> list[Role]:
        roles = {role.name: role for role in [*self.own, *self.extra]}
        if self.last_row:
            roles["unit"] = replace(roles["unit"], automatic=True)
        return list(roles.values())

    @property
    def _takes_intervals(self) -> bool:
        return any(role.name == "lower" for role in self.own)

    def _role(self, name: str) -> Role:
        return next(role for role in self.own if role.name == name)

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        require_needed(header, self.extra, found)
        if "failed" in found:
            return self._choose_tallies(header, found)
        flagged = any(found[role].role.given for layout in _LAYOUTS for role in layout if role in found)
        if not flagged and {"time", "lower", "upper"} <= set(found):
            raise InputError(
                "the file has both 'time' and 'lower', 'upper'. Choose with --time, or --lower and --upper."
            )
        found = choose_layout(found, _LAYOUTS)
        if not ({"lower", "upper", "count"} & set(found) or self._role("event").turned_off):
            refuse_two_lists(header)
        if header.lone_column is not None and not set(found) - {"count", "group", "entry"} and not flagged:
            found = {"time": Column(self._role("time"), header.lone_column)}
            refuse_date_flags(self.as_of, self.since)
            return found
        for first, second in _LAYOUTS[1:]:
            if (first in found) != (second in found):
                lacking = self._role(second if first in found else first).spelling
                raise missing_column(header, "the other end of each age", f"Name it with {lacking}.")
        if not any(layout[0] in found for layout in _LAYOUTS):
            intervals = header.has("lower") and header.has("upper")
            hint = " Intervals are for km, life-fit, aft, cox-interval and discrete-hazard." if intervals else ""
            raise missing_column(
                header, "the times", f"Name it with --time, or give --start-date and --end-date.{hint}"
            )
        if "start_date" not in found:
            refuse_date_flags(self.as_of, self.since)
        if self.last_row and ("unit" not in found or "lower" in found):
            raise InputError("--last-row needs the column of units, named with --unit, and ages or dates.")
        if self.stretches_name_units and "entry" in found and "unit" not in found and self._role("unit").given is None:
            named = find_columns(header, [replace(self._role("unit"), automatic=True)])
            found |= {role: one for role, one in named.items() if all(header.sample_cells(one.position))}
        unused, needs_status = Unused(header, found, self.roles()), "lower" not in found and not self.status_optional
        if needs_status:
            check_status(header, found, self._role("event"))
            if "event" not in found and not self._role("event").turned_off:
                refuse_unused_tally(header, found)
        status = unused.status() if needs_status and "time" in found else None
        doubts = [
            status,
            unused.quantity(),
            unused.entry(self._takes_intervals),
            unused.repeated_unit(),
            unused.truncation(),
        ]
        refuse_doubts(*doubts, unused.period() if self.needs_whole_times and any(doubts) else None)
        return found

    def _choose_tallies(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        if "time" not in found:
            raise missing_column(header, "the time of each check", "Name it with --time.")
        if self.layout is None and "unit" not in found:
            refuse_unnamed_readouts(header, found)
        return {role: one for role, one in found.items() if role not in ("event", "count", "entry", "lower", "upper")}

    def _from_tallies(self, table: Table) -> LifeData:
        are_readouts = self.layout == "readouts" or (self.layout is None and "unit" in table)
        rows, lives = read_tallies(table, not_negative(table, "time"), are_readouts).lifetimes()
        if not rows.size:
            raise NoEstimate("every count in column {} is 0: there are no units.", quoted(table.headers["tested"]))
        check_group_limit(table)
        return LifeData(lives, table.take(rows).without("unit"), time_unit_of(table, "time"))

    def read(self, table: Table) -> LifeData:
        if "failed" in table:
            return self._from_tallies(table)
        if "count" in table and not (counted := table.counts("count") > 0).all():
            if not counted.any():
                raise NoEstimate("every count in column {} is 0: there are no units.", quoted(table.headers["count"]))
            table = table.take(counted)
        if self.last_row:
            table = last_rows(table)
        upper = None
        if "start_date" in table:
            table, time, failed = self._from_dates(table)
        elif "lower" in table:
            time, upper, failed = _from_intervals(table)
        else:
            time, failed = not_negative(table, "time"), marked_events(table, "time")
        if upper is None and table.censoring() is not None:
            time, upper = _left_censored(table, time, failed, self._takes_intervals)
        count = table.numbers("count") if "count" in table else np.ones(len(table))
        if not self._role("event").failure_values:
            refuse_tally_as_status(table, failed, count)
        lives = with_truncation(Lifetimes(time, failed, count, upper=upper), table)
        if "mode" not in table:  # else it is not yet known which rows failed
            if self.period is None and looks_inspected(lives):
                raise found_at_inspections(lives)
            lives = found_within(lives, self.period) if self.period else lives
        if table.had_survivors and failed.all() and not self.status_optional:
            table.warnings.append(SURVIVORS_LOST)
        check_group_limit(table)
        return LifeData(
            lives,
            table,
            self.time_unit if "start_date" in table else time_unit_of(table, "upper" if "lower" in table else "time"),
            self.as_of,
        )

    def _from_dates(self, table: Table) -> tuple[Table, Floats, Bools]:
        table = with_years_placed(table, table.dates("end_date"), self.as_of)
        table.refuse(
            table.dates("end_date") < table.dates("start_date"), "end_date", "is before the start date. Correct it."
        )
        if self.as_of is None:
            table.refuse(
                np.isnan(table.dates("end_date")), "end_date", "is no end date. Give --as-of, the day the records end."
            )
            table.refuse(table.dates("end_date") > _YEAR_2200, "end_date", "seems to mean no end yet. Give --as-of.")
            as_of = cut = np.inf
        else:
            as_of, cut = table.typed_date(self.as_of, "--as-of"), end_of_as_of(self.as_of)
            table = in_service_by(table, cut)
        if self.since is not None:
            table = observed_since(table, self.since, self.as_of, self.time_unit)
        start, end = table.dates("start_date"), table.dates("end_date")
        ended = table.dates("end_date", local=True) < cut
        failed = ended
        if (ended & (end > as_of)).any() and not ended.all():
            table.warnings.append(
                caution(
                    "ends-on-last-day",
                    "some units end during the day --as-of, but survivors are censored at its start, which "
                    "biases the last ages.",
                    advice="Give --as-of a time of day, such as 2025-06-30T23:59.",
                )
            )
        if "event" in table:
            table.refuse(np.isnan(end) & table.failed("event"), "event", "marks a failure, but the end date is empty.")
            failed = ended & table.failed("event")
        if self.since is None and "entry" not in table and "count" not in table and not ended.all():
            refuse_late_records(start, end[failed], steepest=12)
        if "event" not in table and not self.status_optional:
            table.warnings.append(
                caution(
                    "removals-as-failures",
                    "every removal was taken for a failure.",
                    advice="If some were planned, mark failures with --event.",
                )
            )
        return table, np.maximum(np.where(ended, end, as_of) - start, 0) / SECONDS_IN[self.time_unit], failed


def found_at_inspections(lives: Lifetimes) -> InputError:
    times = np.unique(np.append(0.0, lives.time[lives.failed]))
    steps = np.diff(times)
    period = f"{steps[1:].min() if steps.size > 1 else times[-1]:.6g}"
    return InputError(
        f"{lives.failures:,.0f} failures share only {times.size - 1:,} ages, as if they were found at inspections. "
        "Taken as exact, they would overstate early life. Give the time between inspections with --period, or each "
        "failure's interval with --lower and --upper. If the ages are exact, give --period 0.",
        remedies=[{"period": period}, {"period": "0"}],
    )


def observed_since(table: Table, since: str, as_of: str | None, time_unit: str) -> Table:
    """Entries from --since. Rows that ended before it are left out, as their survivors' time before it is."""
    table = entries_since(table, since, as_of, time_unit)
    early = table.dates("end_date") < table.typed_date(since, "--since")
    if early.all():
        raise NoEstimate("every row ends before --since. Check that date.")
    if early.any():
        first = table.lines[early][0]
        table.warnings.append(
            caution(
                "rows-before-start",
                "{:,} rows end before --since and were left out (the first on {}).",
                early.sum(),
                LineNumbers.of(first),
            )
        )
    return table.take(~early)


def _left_censored(table: Table, time: Floats, failed: Bools, takes_intervals: bool) -> tuple[Floats, Floats]:
    """The two ends of each life, where a status of Left means that the unit had failed by its age."""
    if not takes_intervals:
        refuse_left_censored(table)
    kinds = np.asarray(table.censoring())
    table.refuse(kinds == Censoring.INTERVAL, "event", "needs both ends of the interval. Give --lower and --upper.")
    table.warnings.append(
        caution(
            "left-censored",
            "Left in column {} was read as failed at some time before the row's age.",
            quoted(table.headers["event"]),
        )
    )
    return np.where(failed & (kinds == Censoring.LEFT), 0.0, time), np.where(failed, time, np.inf)


def _from_intervals(table: Table) -> tuple[Floats, Floats, Bools]:
    lower, upper = not_negative(table, "lower"), not_negative(table, "upper")
    table.refuse(np.isnan(lower) & np.isnan(upper), "lower", "is empty, and so is the upper end. Fill one of them.")
    if (kinds := table.censoring()) is not None:
        left = kinds == Censoring.LEFT
        table.refuse(left & (lower > 0) & (lower < upper), "event", "means failed by an age, but an interval is given.")
        table.refuse((kinds == Censoring.INTERVAL) & (lower == upper), "event", "needs two different ends. Give both.")
        lower, upper = np.where(left, 0.0, lower), np.where(left & np.isnan(upper), lower, upper)
    lower, upper = np.nan_to_num(lower, nan=0.0), np.where(np.isnan(upper), np.inf, upper)
    upper = np.where(np.abs(upper - lower) < TIE_TOLERANCE * lower, lower, upper)
    table.refuse(upper < lower, "upper", "is below the lower end of its interval. Swap or correct them.")
    if "event" in table:
        survived = ~table.failed("event")
        table.refuse(
            survived & (upper > lower) & np.isfinite(upper), "event", "marks a survivor, but an interval is given."
        )
        table.refuse(~survived & np.isinf(upper), "event", "marks a failure, but the upper end is empty. Correct one.")
        upper = np.where(survived, np.inf, upper)
    return lower, upper, np.isfinite(upper)


def with_truncation(lives: Lifetimes, table: Table) -> Lifetimes:
    """Add the entries and the limits of right truncation, which must enclose each age."""
    time, end, slack = lives.time, lives.last_age, 1 + TIE_TOLERANCE
    entry = limit = None
    if "entry" in table and not_negative(table, "entry").any():
        entry = table.numbers("entry")
        if lives.upper is None:
            late = entry * slack >= time
        else:
            time = np.where((time == 0) & lives.failed & (end > 0), entry, time)  # left-censored: since entry
            late = (entry > time * slack) | (lives.failed & (entry * slack >= end))
            time = np.maximum(time, entry)
        table.refuse(
            late & (entry > 0), "entry", "is not before the unit's time. Correct it, or drop a unit never at risk."
        )
    if "truncate_right" in table:
        limit = np.where(np.isnan(table.numbers("truncate_right")), np.inf, table.numbers("truncate_right"))
        table.refuse(end > limit * slack, "truncate_right", "is before the unit's failure. Correct one of them.")
        table.refuse(
            ~lives.failed & np.isfinite(limit), "truncate_right", "says that the unit failed, but it is censored."
        )
        limit = np.maximum(limit, end) if np.isfinite(limit).any() else None
    return replace(lives, time=time, entry=entry, limit=limit)
