"""Columns that no flag names, and that would change the answer if one did. Each has two readings, so relia stops."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from relia_cli.errors import InputError, Remedy, quoted
from relia_cli.frozen import Value
from relia_cli.messages import Message
from relia_cli.reading.columns.clues import Clues
from relia_cli.reading.columns.roles import Column, Role
from relia_cli.reading.columns.status import status_code
from relia_cli.reading.columns.vocabulary import FAILURE_WORDS, SURVIVOR_WORDS
from relia_cli.reading.formats.layout import Header

_MOST_COLUMNS_EXAMINED = 100
_MOST_READINGS = 8


class Doubt(NamedTuple):
    text: Message
    readings: list[Remedy]


class Unused(Value):
    """Each method gives its doubt, unless its role has a column or was turned off."""

    header: Header
    found: Mapping[str, Column]
    roles: list[Role]

    @cached_property
    def columns(self) -> list[Clues]:
        used = {column.position for column in self.found.values()}
        positions = [at for at, name in enumerate(self.header.names) if name and at not in used]
        return [Clues.of(self.header, at) for at in positions[:_MOST_COLUMNS_EXAMINED]]

    @cached_property
    def _time(self) -> Clues | None:
        column = self.found.get("time") or self.found.get("gaps")
        return None if column is None else Clues.of(self.header, column.position)

    def _first(self, role: str, is_suspect: Callable[[Clues], object]) -> Clues | None:
        if role in self.found or any(one.name == role and one.turned_off for one in self.roles):
            return None
        return next(filter(is_suspect, self.columns), None)

    def quantity(self) -> Doubt | None:
        if (column := self._first("count", lambda column: column.is_like_a_quantity)) is None:
            return None
        name = quoted(column.name)
        return Doubt(
            Message(
                "column {0} may hold numbers of units. If it does, give --count {0}; if each row is one unit, "
                "--count none.",
                name,
            ),
            _either("count", column),
        )

    def tally(self) -> Doubt | None:
        column = self._first("events", lambda column: column.is_like_a_tally)
        if column is None or "cumulative" in self.found or "count" in self.found:
            return None
        name = quoted(column.name)
        return Doubt(
            Message(
                "column {0} may hold numbers of events. If it does, give --events {0}; if each row is one event, "
                "--events none.",
                name,
            ),
            _either("events", column),
        )

    def status(self, every_row: str = "a failure") -> Doubt | None:
        marked_by_plus = self._time is not None and any(cell.endswith("+") for cell in self._time.cells)
        if marked_by_plus or self._first("event", lambda column: column.is_like_a_status) is None:
            return None
        suspects = [column for column in self.columns if column.is_like_a_status]
        column = min(suspects, key=lambda column: (not column.has_status_words, not column.has_status_header))
        name = quoted(column.name)
        return Doubt(
            Message(
                "column {0} may say which rows are failures. If it does, give --event {0}; if every row is "
                "{1}, --event none.",
                name,
                every_row,
            ),
            [*_status_readings(column), {"event": "none"}],
        )

    def entry(self, intervals: bool) -> Doubt | None:
        time = self._time
        column = self._first("entry", lambda one: time and one.is_like_an_entry(time) and not one.is_like_a_quantity)
        if column is None:
            return None
        name = quoted(column.name)
        also = " If each failure came between the two ages, give --lower {0} and --upper." if intervals else ""
        return Doubt(
            Message(
                "column {0} may hold the age at which observation began. If it does, give --entry {0}; if every "
                "unit was observed from new, --entry none." + also,
                name,
            ),
            _either("entry", column),
        )

    def repeated_unit(self) -> Doubt | None:
        """For units that fail once. Rows with entries may well be pieces of one life."""
        if "entry" in self.found or "cluster" in self.found or (time := self._time) is None:
            return None
        if (column := self._first("unit", lambda column: column.repeated_name(time))) is None:
            return None
        name = quoted(column.name)
        repeats = Message("{} stands on several rows of column {}.", quoted(str(column.repeated_name(time))), name)
        if any(role.name == "cluster" for role in self.roles):
            return Doubt(
                Message(
                    "{} If such rows belong together, give --cluster {}; if they are independent, --unit none.",
                    repeats,
                    name,
                ),
                [{"cluster": column.name}, {"unit": "none"}],
            )
        return Doubt(
            Message(
                "{} For repairs of one system use 'relia nhpp-fit'; for readings of wear, 'relia degrade'; for a row "
                "each "
                "day or cycle, give --last-row --unit {}. If each row is the life of a separate unit, give --unit "
                "none.",
                repeats,
                name,
            ),
            [{"last_row": True, "unit": column.name}, {"unit": "none"}],
        )

    def truncation(self) -> Doubt | None:
        time = self._time
        if time is None or not any(role.name == "truncate_right" for role in self.roles):
            return None
        if (column := self._first("truncate_right", lambda one: one.is_like_a_truncation(time))) is None:
            return None
        words = (
            "column {0} may hold the age by which a unit had to fail to be in the file. If it does, give "
            "--truncate-right {0}; if not, --truncate-right none."
        )
        return Doubt(Message(words, quoted(column.name)), _either("truncate_right", column))

    def planned_work(self) -> Doubt | None:
        """For events that recur."""
        if (column := self._first("event", lambda one: one.planned_values)) is None or column.is_like_a_status:
            return None
        others = "|".join(sorted(set(column.written) - column.planned_values))
        words = (
            "column {} may tell failures from planned work. If it does, keep the failures with --where; if every row "
            "is an event, give --event none."
        )
        readings = [others, *column.planned_values] if column.numbers is not None else [others]
        return Doubt(
            Message(words, quoted(column.name)),
            [*({"where": f"{column.name}={one}"} for one in readings), {"event": "none"}],
        )

    def period(self) -> Doubt | None:
        """For an analysis by whole periods, whose own refusal would cost a second retry."""
        if self._time is None or self._time.numbers is None or not (self._time.numbers % 1 > 1e-6).any():
            return None
        return Doubt(Message("the times are not whole numbers. Give the length of a period with --period."), [])

    def unit_name(self) -> Doubt | None:
        """For events that recur."""

        def names_units(column: Clues) -> object:
            repeats = column.has_name_header and 1 < len(column.codes) < len(column.written)
            return repeats or (self._time and column.repeated_name(self._time))

        if "group" in self.found or (column := self._first("unit", names_units)) is None:
            return None
        name = quoted(column.name)
        return Doubt(
            Message(
                "column {0} may name the units. If it does, give --unit {0}; if all rows are the history of one "
                "system, --unit none.",
                name,
            ),
            _either("unit", column),
        )


def two_lists(columns: Sequence[Clues]) -> Message | None:
    """The complaint, if the only numbers are the ages of the failures in one column and of the survivors in another."""
    of_survivors = r"suspensions?|suspended|censored|survivors|run ?outs?"
    if not any(one.mentions(of_survivors) for one in columns):
        return None
    numeric = [one for one in columns if one.numbers is not None and not one.is_row_number]
    ages = [one for one in numeric if np.nanmax(np.asarray(one.numbers)) > 3 and not one.mentions("until|by|last|left")]
    survivors = [one for one in ages if one.mentions(of_survivors)]
    failures = [one for one in ages if one.mentions("failures?|failed") and one not in survivors]
    if len(numeric) != 2 or not (failures and survivors):
        return None
    return Message(
        "columns {} and {} seem to be two lists of ages, and either alone would give a wrong life. Put all the ages "
        "in one column, with + after each survivor's, as in 4007+.",
        quoted(failures[0].name),
        quoted(survivors[0].name),
    )


def refuse_two_lists(header: Header) -> None:
    if len(header.names) <= 3 and (said := two_lists([Clues.of(header, at) for at in range(len(header.names))])):
        raise InputError(said)


def refuse_doubts(*doubts: Doubt | None) -> None:
    """All at once, with a corrected command for each way to settle them, so that they cost one retry."""
    if raised := [doubt for doubt in doubts if doubt is not None]:
        ways = (
            {key: value for one in way for key, value in one.items()} for way in product(*(d.readings for d in raised))
        )
        distinct = (
            way
            for way in ways
            if len(named := [v for v in way.values() if isinstance(v, str) and v != "none"]) == len(set(named))
        )
        raise InputError(
            " Also, ".join(["{}"] * len(raised)),
            *(doubt.text for doubt in raised),
            remedies=list(islice(distinct, _MOST_READINGS)),
        )


def _either(role: str, column: Clues) -> list[Remedy]:
    return [{role: column.name}, {role: "none"}]


def _status_readings(column: Clues) -> list[Remedy]:
    """Which codes are the failures, as far as the column shows."""
    cells, named = sorted(set(column.written)), {"event": column.name}
    if column.is_flag:
        is_true = next(cell for cell in cells if status_code(cell) in ("1", "true", "yes", "y", "t"))
        return [named | {"failure_value": [is_true]}, {"censored": column.name}]
    working = [cell for cell in cells if SURVIVOR_WORDS.fullmatch(cell.casefold())]
    failures = [cell for cell in cells if cell not in working]
    if not failures or len(failures) > 12:
        return []
    if working or len(column.written) < len(column.cells):
        return [named | {"failure_value": failures} | ({} if working else {"empty_is_survivor": True})]
    sure = [cell for cell in failures if FAILURE_WORDS.fullmatch(cell.casefold())]
    return [named | {"failure_value": values} for values in ([sure] if sure else [[cell] for cell in failures[:2]])]
