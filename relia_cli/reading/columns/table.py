"""The one way in: a file becomes a table of typed columns, looked up by role."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.labels import Labels
from relia_cli.errors import InputError, listing, quoted
from relia_cli.reading.columns.conversion import Converted, Converter, Field
from relia_cli.reading.columns.dates import SECONDS_IN, are_compact_dates, is_year_first
from relia_cli.reading.columns.numbers import possible_thousands
from relia_cli.reading.columns.roles import (
    NO_HEADER_ADVICE,
    Column,
    Reader,
    Role,
    check_rivals,
    find_columns,
    refuse_estimates,
)
from relia_cli.reading.columns.where import Condition, matching_rows
from relia_cli.reading.columns.whole_file import WholeFile
from relia_cli.reading.formats.cells import Cells
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.formats.sheet import Sheet
from relia_cli.reading.formats.source import Dialect

_NUMERIC = ("number", "age")


@dataclass(frozen=True, eq=False)
class Table:
    """The kept rows of the used columns. `headers` maps each role that was found to its column's header."""

    file: str
    headers: dict[str, str]
    lines: Ints
    warnings: list[str]
    had_survivors: bool  # rows were filtered, and some row of the whole file is a unit still working
    _columns: dict[str, Converted]
    whole_file: WholeFile = field(default_factory=WholeFile)
    filters: Sequence[str] = ()  # the --where conditions that were applied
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

    def failed(self, role: str) -> Bools:
        return self._columns[role].values

    def dates(self, role: str, local: bool = False) -> Floats:
        """Seconds since 1970, in UTC or else by the clock on the wall."""
        column = self._columns[role]
        return column.values + column.extra if local else column.values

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

    def without(self, role: str) -> "Table":
        return replace(self, _columns={name: column for name, column in self._columns.items() if name != role})

    def part(self, rows: Ints) -> "Table":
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

    def place(self, role: str, row: int) -> str:
        """Such as: line 4, column 'days': '-31'."""
        start = f"line {self.lines[row]}, column {quoted(self.headers[role])}"
        if role not in self.whole_file.fields:
            return start
        return f"{start}: {quoted(self.whole_file.fields[role].cells.text(self.file_rows[row]))}"

    def refuse(self, wrong: Bools, role: str, complaint: str) -> None:
        """Stop at the first `wrong` row. The complaint continues the sentence that `place` begins."""
        if wrong.any():
            raise InputError(f"{self.place(role, int(np.argmax(wrong)))} {complaint}")

    def counts(self, role: str) -> Floats:
        """A column that must hold whole numbers, 0 or more."""
        counts = self.numbers(role)
        self.refuse((counts < 0) | (counts % 1 > 0), role, "is not a whole number, 0 or more. Mend the cell.")
        self.refuse(counts > 1e15, role, "is too large to count exactly. Mend the cell.")
        return counts


def read_table(
    path: str | None,
    reader: Reader[Any],
    dialect: Dialect,
    where: Sequence[str] = (),
    drop_missing: bool = False,
    by: Sequence[Role] = (),
    *,
    lenient: bool = False,
    may_be_empty: bool = False,
) -> Table:
    """If `lenient`, a --where on a column that the file lacks is passed over. `may_be_empty` lets it leave no row."""
    conditions = [Condition.parse(text) for text in dict.fromkeys(where)]
    slicing = [*by, *(condition.role for condition in conditions)]
    roles = [*reader.roles(), *slicing]
    sheet = Sheet.open(path, lambda name: any(role.matches(name) for role in roles), dialect)
    header = sheet.header
    if not reader.reads_estimates:
        refuse_estimates(header)
    if lenient:
        conditions = [condition for condition in conditions if header.has(condition.column)]
        slicing = [*by, *(condition.role for condition in conditions)]
    typed = [role.given for role in roles if role.may_be_typed and role.given and is_year_first(role.given)]
    typed = [text for text in typed if not header.has(text)]
    header = replace(header, names=[*header.names, *typed])
    found = find_columns(header, [*reader.roles(), *slicing])
    for role in slicing:
        if role.name not in found:
            raise InputError(f"{role.spelling} needs the name of a column, not 'none'.")
    columns = reader.choose(header, dict(found))
    columns |= {role.name: found[role.name] for role in slicing}
    for column in columns.values():
        check_rivals(header, column)

    warnings = header.warnings
    if header.may_be_data and header.lone_column is None and not reader.may_have_numbered_header:
        raise InputError(
            f"line {header.line} looks like data, not like a header. If it is data, {NO_HEADER_ADVICE}. "
            "If it is the header, give the columns names in words."
        )
    width = len(sheet.header.names)
    used = sorted({column.position for column in columns.values() if column.position < width})
    as_text = {column.position for column in columns.values() if column.role.kind in ("label", "key", "date")}
    lines, cells = sheet.load(used, as_text & set(used), warnings)
    cells |= {at: Cells.of_codes(np.zeros(lines.size, np.intp), [text]) for at, text in enumerate(typed, width)}
    if lines.size == 0 and not may_be_empty:
        raise InputError(f"there are no data rows below the header (line {header.line}). Check the export.")
    fields = {name: Field(c.role, header.names[c.position], cells[c.position]) for name, c in columns.items()}
    filters = [(condition, fields.pop(condition.role.name)) for condition in conditions]
    converter = Converter(list(fields.values()), lines, sheet.separator, dialect, None, warnings)
    if filters and lines.size:
        converter = replace(converter, rows=matching_rows(filters, converter, drop_missing, may_be_empty))
    converted = {name: converter.convert(one) for name, one in fields.items()}
    sliced = bool(slicing) or drop_missing
    table = Table(
        file=path or "-",
        headers={name: one.header for name, one in fields.items()},
        lines=lines if converter.rows is None else lines[converter.rows],
        warnings=warnings,
        had_survivors=sliced and any(map(converter.has_survivors, fields.values())),
        _columns=converted,
        whole_file=WholeFile(lines, fields, converter),
        filters=[condition.text for condition in conditions],
    )
    if sheet.separator != "," and dialect.decimal is None and converter.mark == ".":
        _warn_of_thousands(
            header, [column for name, column in columns.items() if converter.kinds.get(name) in _NUMERIC]
        )
    _warn_of_dates_as_ages(table)
    bad = {name: column.bad for name, column in converted.items() if column.bad is not None and column.bad.any()}
    if not bad:
        return table
    dropped = np.logical_or.reduce(list(bad.values()))
    bias = _bias_of_dropping(table, fields, bad, dropped)
    if not drop_missing or dropped.all():
        row = int(np.argmax(dropped))
        name = next(name for name, rows in bad.items() if rows[row])
        error = converter.complaint(fields[name], int(table.file_rows[row]), reader.rows_may_be_dropped and not bias)
        raise InputError(f"--drop-missing would leave no rows. {error}") if drop_missing else error
    shown = listing([str(line) for line in table.lines[dropped]], 5)
    warnings.append(
        f"--drop-missing left out {dropped.sum():,} of {len(table):,} rows with an empty or unreadable cell "
        f"(line{'s' * int(dropped.sum() > 1)} {shown}).{bias}"
    )
    return table.take(~dropped)


def _warn_of_thousands(header: Header, numeric: list[Column]) -> None:
    for column in numeric:
        if cell := possible_thousands(header.sample_cells(column.position)):
            header.warnings.append(
                f"column {quoted(header.names[column.position])}: the point in {quoted(cell)} was read as a decimal "
                "point. If it marks thousands, give --decimal , and if not, --decimal ."
            )
            return


def _warn_of_dates_as_ages(table: Table) -> None:
    for role in ("time", "gaps"):
        if role in table and table.kind(role) == "number" and are_compact_dates(table.numbers(role)):
            table.warnings.append(
                f"column {quoted(table.headers[role])} was read as numbers, but {table.numbers(role)[0]:.0f} looks "
                "like a date, and then the answer is wrong. Name dates with --start-date and --end-date, or in "
                "srgm-compare with --date."
            )


def _bias_of_dropping(table: Table, fields: Mapping[str, Field], bad: Mapping[str, Bools], dropped: Bools) -> str:
    """A sentence, if the unreadable rows seem to be survivors, whose loss would understate life."""
    if "event" in bad:
        return " If those units are still working, life is now understated: see --empty-is-survivor."
    if any(fields[name].role.empty_is_survivor for name in bad):
        return " If those units are still working, life is now understated: leave their cells empty instead."
    ages = [fields["time"].cells.text(row) for row in table.file_rows[bad.get("time", slice(0))][:100]]
    if "event" in table and not table.failed("event")[dropped].any() and ("" in ages or dropped.sum() > 1):
        return " All of them are units still working, so life is now understated: fill in their cells instead."
    if any(char.isdecimal() for age in ages for char in age):
        return " Some of those cells do give an age, so the answer may be biased: correct them instead."
    return ""
