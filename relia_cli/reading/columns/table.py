"""A table of typed columns, looked up by role."""

from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.labels import Labels
from relia_cli.errors import InputError, quoted
from relia_cli.frozen import Frozen
from relia_cli.messages import LineNumbers, Message
from relia_cli.reading.columns.conversion import Converted
from relia_cli.reading.columns.dates import SECONDS_IN, typed_date
from relia_cli.reading.columns.measures import unit_in_header
from relia_cli.reading.columns.whole_file import WholeFile
from relia_cli.reading.formats.source import Source


class Table(Frozen):
    """The kept rows of the used columns. `headers` maps each role that was found to its column's header."""

    source: Source
    headers: dict[str, str]
    lines: Ints
    warnings: list[Message]
    had_survivors: bool  # rows were filtered, and some row of the whole file is a unit still working
    _columns: dict[str, Converted]
    whole_file: WholeFile = field(default_factory=WholeFile)
    filters: Sequence[str] = ()  # the --where conditions that were applied
    by: Sequence[str] = ()  # the roles of the columns that split the rows into parts
    time_label: str = ""  # the unit of time, if the user gave it
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict)  # for a part: those of all parts together

    def __len__(self) -> int:
        return self.lines.size

    def __contains__(self, role: str) -> bool:
        return role in self._columns

    def kind(self, role: str) -> str:
        """What the column turned out to hold: number, label, status or date."""
        return self._columns[role].kind

    def column(self, role: str) -> Converted:
        return self._columns[role]

    def keys(self, role: str) -> list[str]:
        return self._columns[role].values.tolist()

    @property
    def is_filtered(self) -> bool:
        return len(self) < self.whole_file.lines.size

    @property
    def file_rows(self) -> Ints:
        """Each row's position in the whole file."""
        return np.searchsorted(self.whole_file.lines, self.lines)

    def numbers(self, role: str) -> Floats:
        return self._columns[role].values

    def labels(self, role: str) -> Labels:
        return self._columns[role].values

    def texts_or_numbers(self, role: str) -> Any:
        """For the kind "number or label"."""
        return self.labels(role).texts() if self.kind(role) == "label" else self.numbers(role)

    def is_empty(self, role: str) -> Bools:
        if self.kind(role) == "key":
            return np.array(self.keys(role), object) == ""
        return self.labels(role).texts() == "" if self.kind(role) == "label" else np.isnan(self.numbers(role))

    def failed(self, role: str) -> Bools:
        return self._columns[role].values

    def dates(self, role: str, local: bool = False) -> Floats:
        """Seconds since 1970, in UTC or else by the clock on the wall."""
        column = self._columns[role]
        return column.values + column.extra if local else column.values

    def typed_date(self, text: str, flag: str) -> float:
        """By the clock of the file's latest stamp, unless the text names a zone."""
        dated = [
            one for one in self._columns.values() if one.kind == "date" and one.extra is not None and one.extra.any()
        ]
        return typed_date(
            text, flag, dated[-1].extra[np.nan_to_num(dated[-1].values, nan=-np.inf).argmax()] if dated else 0.0
        )

    def numbers_or_years(self, role: str) -> Floats:
        """For the kind "number or date": dates as calendar years with a fraction."""
        return 1970 + self.dates(role) / SECONDS_IN["years"] if self.kind(role) == "date" else self.numbers(role)

    def plus_signs(self, role: str) -> Bools | None:
        """Which ages were written as 120+; None if no row was."""
        return self._columns[role].extra

    def censoring(self) -> Ints | None:
        """Each row's `Censoring`, if the status says Left or Interval for any."""
        kinds = self._columns["event"].extra if "event" in self else None
        return kinds if kinds is not None and kinds.any() else None

    def unit(self, role: str) -> str:
        """The unit that the column's cells carry, if they do."""
        return self._columns[role].unit if role in self else ""

    def time_unit(self, role: str = "time") -> str:
        """The unit of a column of times, from the user, its cells or its header; empty if none of them says."""
        return self.time_label or self.unit(role) or unit_in_header(self.headers.get(role, ""))

    def time_axis(self, role: str = "time") -> str:
        """The column's name with its unit."""
        header, unit = self.headers.get(role) or "time", self.time_unit(role)
        return header if not unit or unit == unit_in_header(header) else f"{header} ({unit})"

    def share_memory(self, role: str, copy: Floats) -> None:
        """Hold a caller's copy of a column's numbers, so that they are in memory only once."""
        self._columns[role] = replace(self._columns[role], values=copy)

    def without(self, role: str) -> "Table":
        return replace(self, _columns={name: column for name, column in self._columns.items() if name != role})

    def part(self, rows: Ints | slice) -> "Table":
        """Some rows to be analysed on their own, with warnings of their own."""
        levels = {role: column.values.names for role, column in self._columns.items() if column.kind == "label"}
        return replace(self.take(rows), warnings=[], levels=levels)

    def take(self, rows: Any) -> "Table":
        columns = {role: column.take(rows) for role, column in self._columns.items()}
        return replace(self, lines=self.lines[rows], _columns=columns)

    def with_numbers(self, role: str, header: str, values: Floats) -> "Table":
        """The table with a further column, from another source."""
        columns = self._columns | {role: Converted("number", values)}
        return replace(self, headers=self.headers | {role: header}, _columns=columns)

    def with_column(self, role: str, column: Converted) -> "Table":
        return replace(self, _columns=self._columns | {role: column})

    def stacked(self, roles: Sequence[str], label: str, value: str) -> "Table":
        """A row for each filled cell of some columns of numbers, with its column's header and its number."""
        cells = np.column_stack([self.numbers(role) for role in roles])
        rows, columns = np.nonzero(~np.isnan(cells))
        names = Labels.of([self.headers[role] for role in roles]).take(columns)
        kept = {role: column.take(rows) for role, column in self._columns.items() if role not in roles}
        new = {
            label: Converted("label", names),
            value: Converted("number", cells[rows, columns], unit=self.unit(roles[0])),
        }
        headers = {role: self.headers[role] for role in kept} | {role: role for role in new}
        return replace(self, headers=headers, lines=self.lines[rows], _columns=kept | new)

    def place(self, role: str, row: int) -> Message:
        """Such as: line 4, column 'days': '-31'."""
        place = Message("{}, column {}", LineNumbers.of(self.lines[row]), quoted(self.headers[role]))
        if role in self.whole_file.fields:
            place = Message("{}: {}", place, quoted(self.whole_file.fields[role].cells.text(self.file_rows[row])))
        return self.source.placed(place)

    def refuse(self, wrong: Bools, role: str, complaint: str, *values: Any) -> None:
        """Stop at the first `wrong` row. The complaint continues the sentence that `place` begins."""
        if wrong.any():
            raise InputError("{} {}", self.place(role, int(np.argmax(wrong))), Message(complaint, *values))

    def counts(self, role: str) -> Floats:
        """A column that must hold whole numbers, 0 or more."""
        counts = self.numbers(role)
        self.refuse((counts < 0) | (counts % 1 > 0), role, "is not a whole number, 0 or more. Correct the cell.")
        self.refuse(counts > 1e15, role, "is too large to count exactly. Correct the cell.")
        return counts
