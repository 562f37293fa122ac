"""Which column probably has which role. Guesses become suggestions; no analysis acts on one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field
from functools import cached_property
from itertools import pairwise

import numpy as np

from relia_cli.frozen import Frozen, Value
from relia_cli.reading.columns.clues import Clues
from relia_cli.reading.columns.dates import day_of
from relia_cli.reading.columns.measures import unit_in_header
from relia_cli.reading.columns.roles import Column, Role
from relia_cli.reading.columns.status import UNKNOWN, failure_marks, status_code
from relia_cli.reading.columns.vocabulary import (
    END_ROW,
    FAILURE_WORDS,
    GAPS,
    INTERVAL_ENDS,
    NOT_TIMES,
    STILL_WORKING,
    STRESS,
    SURVIVOR_WORDS,
    TIMES,
)
from relia_cli.reading.formats.layout import Header

MOST_COLUMNS = 200
Flags = list[str]


def _first(columns: Iterable[Clues]) -> Clues | None:
    return next(iter(columns), None)


def flag_for(role: str, column: Clues | None) -> Flags:
    """Nothing, where a column takes the role by its header alone."""
    automatic = role in ("time", "event", "entry", "count", "lower", "upper", "unit", "value")
    return [] if column is None or (automatic and column.name.casefold() in (role, "")) else [f"--{role}", column.name]


class Reading(Value):
    """One way to read a status column."""

    flags: Flags
    failed: list[bool]  # for each sampled row
    meaning: str = ""  # said when there are other readings


class Guess(Frozen):
    """`named` are the columns that the user has given a role already."""

    columns: list[Clues]
    named: Mapping[str, Clues] = field(default_factory=dict)

    @classmethod
    def of(cls, header: Header, found: Mapping[str, Column]) -> "Guess":
        columns = {at: Clues.of(header, at) for at in range(min(len(header.names), MOST_COLUMNS))}
        named = {role: columns[one.position] for role, one in found.items() if one.position in columns}
        return cls([column for column in columns.values() if column.written], named)

    def _free(self, *taken: Clues | None) -> list[Clues]:
        return [column for column in self.columns if column not in (*taken, *self.named.values())]

    @cached_property
    def dates(self) -> list[Clues]:
        return [column for column in self.columns if column.dates is not None]

    @cached_property
    def date_pair(self) -> tuple[Clues, Clues] | None:
        """A start, and an end that is never before it. Service starts at the last date that every unit has."""
        pairs = [
            (bool(np.isnan(end.dates).any()), float(start.dates.mean()), start, end)
            for start in self.dates
            for end in self.dates
            if start.dates is not None and end.dates is not None and not np.isnan(start.dates).any()
            if (end.dates > start.dates).any() and (end.dates < start.dates).mean() < 0.1
        ]
        return max(pairs, key=lambda pair: (pair[0], pair[0] * pair[1]))[2:] if pairs else None

    @property
    def last_day(self) -> str:
        return day_of(max(np.nanmax(column.dates) for column in self.dates if column.dates is not None))

    @cached_property
    def _ages(self) -> list[Clues]:
        """The columns that could hold ages."""
        return [
            column
            for column in self.columns
            if column.numbers is not None
            and column.dates is None
            and np.isfinite(column.numbers).any()
            and np.nanmin(column.numbers) >= 0
            and not column.is_flag
        ]

    @cached_property
    def interval(self) -> tuple[Clues, Clues] | None:
        for low, high in (*INTERVAL_ENDS, ("start|begin", "end|stop")):
            lower, upper = (_first(one for one in self._ages if one.mentions(words)) for words in (low, high))
            if lower and upper and lower is not upper:
                # Start and stop beside a status are pieces of a life; without one, the ends of an interval.
                return None if low.startswith("start") and self.status else (lower, upper)
        # With no such headers: a column that is open in some rows, and else never below its neighbour.
        for lower, upper in pairwise(self._ages):
            assert lower.numbers is not None and upper.numbers is not None
            is_open, width = ~np.isfinite(upper.numbers), upper.numbers - lower.numbers
            is_named = lower.has_name_header or lower.is_row_number or self.status is not None
            shares_ages = set(upper.written) & set(lower.written)
            if 0 < is_open.sum() < is_open.size - 2 and (width[~is_open] >= 0).all() and shares_ages and not is_named:
                return lower, upper
        return None

    @cached_property
    def time(self) -> Clues | None:
        if "time" in self.named:
            return self.named["time"]

        def is_named(column: Clues) -> bool:
            return column.mentions(TIMES) or bool(unit_in_header(column.name))

        # Beside cycles or hours, a length is that of a crack and not of a gap.
        gaps = GAPS.removesuffix("|length") if any(map(is_named, self._ages)) else GAPS

        def score(column: Clues) -> float:
            in_cells = any(cell.endswith("+") or unit_in_header(f"a {cell}") for cell in column.written[:20])
            signs = is_named(column) or column.mentions(f"{gaps}|end") or in_cells
            doubts = column.mentions(NOT_TIMES) or (column.is_like_a_tally and not signs) or column.has_name_header
            variety = len(column.codes) / len(column.cells)
            assert column.numbers is not None
            is_code = column.counts is not None and column.counts.max(initial=0) <= 3
            # Ages vary widely and seldom repeat, which tells them from names, codes and settings.
            spread = np.nanstd(column.numbers) > 0.15 * np.nanmean(column.numbers) and not column.is_row_number
            by_values = variety / 2 + 0.6 * (variety > 0.3 and spread) - 0.7 * column.is_row_number - 1.5 * is_code
            return float(3 * (column.words == "time") + 2 * signs - 1.5 * doubts + by_values)

        best = max((column for column in self._ages if column in self._free()), key=score, default=None)
        lone = best is not None and sum(score(column) > 0 for column in self._ages) == 1 and score(best) > 0
        return best if best is not None and (score(best) >= 1 or lone or len(self.columns) == 1) else None

    @cached_property
    def mode(self) -> Clues | None:
        return self.named.get("mode") or _first(
            column
            for column in self._free()
            if column.numbers is None and column.dates is None and len(column.codes) <= 50
            if (column.has_mode_header or column.is_like_a_mode) and not self._is_plain_status(column)
            if not (column.has_status_header and len(column.codes) <= 2)
        )

    @staticmethod
    def _is_plain_status(column: Clues) -> bool:
        codes = column.codes
        return len(codes) <= 4 and all(
            FAILURE_WORDS.fullmatch(code) or SURVIVOR_WORDS.fullmatch(code) or code == "exact" for code in codes
        )

    @cached_property
    def status(self) -> Clues | None:
        if "event" in self.named:
            return self.named["event"]
        few = [column for column in self._free(self.mode) if len(column.codes) <= 6 and column.dates is None]
        named = [column for column in few if column.has_status_header or column.mentions(f"{STILL_WORKING}|failure")]
        ends = [column for column in few if len(column.codes) > 1 and any(map(END_ROW.fullmatch, column.codes))]
        worded = [column for column in few if column.has_status_words and (len(column.codes) > 1 or column in named)]
        coded = [column for column in named if column.numbers is None or len(column.codes) <= 3]
        return _first([*worded, *ends, *coded])

    @cached_property
    def readings(self) -> list[Reading]:
        """The ways to tell failures from survivors, the likeliest first. Several mean that the file does not say."""
        if self.status is not None:
            return self._readings_of(self.status)
        rows = len(self.columns[0].cells) if self.columns else 0
        if self.mode is not None and self.mode.is_like_a_mode:
            return [self._by_values(self.mode, self.causes)]
        if self.mode is not None and (causes := self.causes) != set(self.mode.written):
            return [self._by_values(self.mode, causes)]
        every = Reading([], [True] * rows, "every row is a failure")
        flag = self.unnamed_flag
        if (
            flag is None
            or self.interval
            or (self.time is not None and any(cell.endswith("+") for cell in self.time.cells))
        ):
            return [every]
        own = self._readings_of(flag)[0]
        return [
            Reading(own.flags, own.failed, f"{flag.name} marks the failures"),
            Reading(["--event", "none"], every.failed, every.meaning),
        ]

    @cached_property
    def unnamed_flag(self) -> Clues | None:
        """A column of yes and no that may be the status, where no header or word says so."""
        if self.status is not None or self.mode is not None:
            return None
        return _first(column for column in self._free() if column.is_flag and not column.has_grouping_header)

    @property
    def causes(self) -> set[str]:
        """The values of the column of modes that do not mean a survivor."""
        cells = self.mode.written if self.mode else []
        return {cell for cell in cells if not SURVIVOR_WORDS.fullmatch(cell.casefold()) or len(cell) == 1} - {
            "none",
            "None",
        }

    def _readings_of(self, column: Clues) -> list[Reading]:
        texts = sorted(set(column.written))
        marks = failure_marks(texts, Role("event", None, "status"))
        if (marks != UNKNOWN).all():
            failures = {text for text, mark in zip(texts, marks, strict=True) if mark == 1}
            failed = [cell in failures for cell in column.cells]
            only_failures = len(column.written) < len(column.cells) and len(failures) == len(texts)
            plain = flag_for("event", column) + (["--empty-is-survivor"] if only_failures else [])
            if not (column.mentions(STILL_WORKING) and column.is_flag):
                return [Reading(plain, failed)]
            yes = min(failures)
            opposite = Reading(
                ["--censored", column.name], [not one for one in failed], f"{column.name} = {yes} means still working"
            )
            return [opposite, Reading(plain, failed, f"{column.name} = {yes} means failed")]
        survivors = {
            text for text in texts if SURVIVOR_WORDS.fullmatch(status_code(text)) or END_ROW.fullmatch(text.casefold())
        }
        failures = {text for text in texts if FAILURE_WORDS.fullmatch(status_code(text))}
        others = set(texts) - survivors - failures
        if failures and survivors and others:  # such as removed, which may be either
            return [self._by_values(column, failures, say=True), self._by_values(column, failures | others, say=True)]
        if failures or (survivors and others) or len(texts) == 1:
            return [self._by_values(column, failures or others)]
        return [self._by_values(column, {text}, say=True) for text in reversed(texts[:4])]

    @staticmethod
    def _by_values(column: Clues, failures: set[str], say: bool = False) -> Reading:
        flags = flag_for("event", column) + [word for value in sorted(failures) for word in ("--failure-value", value)]
        if len(column.written) < len(column.cells) and not say:
            flags.append("--empty-is-survivor")
        meaning = f"{column.name} = {' or '.join(sorted(failures))} means failed" if say else ""
        return Reading(flags, [cell in failures for cell in column.cells], meaning)

    @cached_property
    def count(self) -> Clues | None:
        free = self._free(self.status, *(self.interval or [self.time]))
        return self.named.get("count") or _first(one for one in free if one.words == "count" or one.is_like_a_quantity)

    @cached_property
    def tally(self) -> Clues | None:
        """Events in each row, or their running total."""
        if summed := _first(
            one
            for one in self.columns[:10]
            if any(total.is_total_of(one) for total in self.columns[:10]) and len(one.codes) > 1
        ):
            return summed
        return _first(
            column
            for column in self._free(self.time, self.status)
            if column.is_like_a_tally or (column.counts is not None and column.mentions(r"cum\w*|total|count"))
        )

    @cached_property
    def entry(self) -> Clues | None:
        time = self.interval[1] if self.interval else self.time
        free = self._free(time, self.count, self.tally, self.status, *(self.interval or ()))
        return self.named.get("entry") or _first(
            one for one in free if time and one.is_like_an_entry(time) and not one.has_name_header
        )

    @cached_property
    def unit(self) -> Clues | None:
        """A column that names units, if some stand on several rows."""
        free = self._free(self.time, self.status, self.mode, self.count, *self.dates)
        by_header = (one for one in free if one.has_name_header and 1 < len(one.codes) < len(one.written))
        by_values = (one for one in free if self.time and one.repeated_name(self.time))
        return self.named.get("unit") or _first(by_header) or _first(by_values) or self._unit_by_pattern(free)

    def _unit_by_pattern(self, free: list[Clues]) -> Clues | None:
        """Sorted lives in groups also rise. Units, unlike them, share a schedule, or each end in one end row."""
        if (time := self.time) is None:
            return None
        candidates = [one for one in free if not one.mentions(STRESS) and not one.is_flag and one.runs_through(time)]
        if (unit := max(candidates, key=lambda one: len(one.codes), default=None)) is None:
            return None
        if 2.5 * len(time.codes) <= len(time.cells):
            return unit
        if (marks := self.status or self.unnamed_flag) is None:
            return None
        last = set({name: row for row, name in enumerate(unit.cells)}.values())
        ends, events = (
            {cell for row, cell in enumerate(marks.cells) if (row in last) == side} for side in (True, False)
        )
        return None if ends & events else unit

    @cached_property
    def others(self) -> list[Clues]:
        """Columns without a role, which may be groups or covariates. Names and remarks are left out."""
        free = self._free(
            self.time, self.status, self.mode, self.count, self.entry, self.unit, *(self.interval or ()), *self.dates
        )
        return [
            column
            for column in free
            if len(column.written) == len(column.cells) and len(column.codes) > 1 and not column.is_row_number
            if not column.mentions("flag|report")
            and not column.is_prose
            and (column is not self.unnamed_flag or len(self.readings) == 1)
            if not column.has_name_header and (column.numbers is not None or 2 * len(column.codes) <= len(column.cells))
        ]

    @cached_property
    def group(self) -> Clues | None:
        few = [column for column in self.others if len(column.codes) <= 8]
        return _first(column for column in few if column.has_grouping_header) or _first(
            column for column in few if column.numbers is None
        )

    def age_flags(self, intervals: bool = True) -> Flags | None:
        """How a command for lifetimes is told the ages."""
        if self.interval and intervals:
            return (
                flag_for("lower", self.interval[0])
                + flag_for("upper", self.interval[1])
                + flag_for("entry", self.entry)
            )
        if self.date_pair and not (self.time and self.time.mentions(TIMES)):
            start, end = self.date_pair
            return [*flag_for("start-date", start), *flag_for("end-date", end), "--as-of", self.last_day]
        return None if self.time is None else flag_for("time", self.time) + flag_for("entry", self.entry)

    def completions(self, roles: Sequence[Role]) -> list[Flags]:
        """For an error: the flags to add to what the user typed, once for each reading of the status."""
        offered = {role.name: role for role in roles}
        typed = {str(role.spelling) for role in roles if role.given is not None}
        if "event" not in offered or "time" not in offered:
            return []
        ages: Flags | None = []
        if not typed & {"--time", "--gaps", "--lower", "--upper", "--start-date", "--end-date", "--date"}:
            ages = self.age_flags("lower" in offered)
        if ages is None or ("--start-date" in ages and "start_date" not in offered):
            return []
        if "events" in offered:
            more = flag_for("events", self.tally) + (flag_for("unit", self.unit) if "unit" in offered else [])
        else:
            more = flag_for("count", self.count)
        if "group" in offered and offered["group"].needed_as and "group" not in self.named:
            more += flag_for("group", self.group)
        told = typed & {"--event", "--censored", "--mode"} or "mode" in self.named
        lines = [
            _without(ages + more, typed) + ([] if told else reading.flags)
            for reading in self.readings[: 1 if told else 4]
        ]
        return [line for line in lines if line]


def _without(pairs: Flags, typed: set[str]) -> Flags:
    return [word for pair in zip(pairs[::2], pairs[1::2], strict=True) if pair[0] not in typed for word in pair]
