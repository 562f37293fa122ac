"""From cells to typed values, under one decimal mark and one date order for the whole file."""

import math
import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.labels import Labels
from relia_cli.errors import InputError, listing, quoted
from relia_cli.frozen import Frozen
from relia_cli.messages import LineNumbers, Message, caution
from relia_cli.reading.columns.dates import (
    DAY_FIRST,
    MONTH_FIRST,
    are_compact_dates,
    day_of,
    has_zone,
    of_serials,
    of_years,
    orders_shown,
    read_date,
    read_dates,
)
from relia_cli.reading.columns.decimal_marks import NumberColumn, decimal_mark
from relia_cli.reading.columns.measures import Measured, unit_of, without_unit
from relia_cli.reading.columns.roles import Role
from relia_cli.reading.columns.status import (
    UNKNOWN,
    censoring_kinds,
    coding_warnings,
    failure_marks,
    refuse_doubtful_coding,
    unknown_coding,
)
from relia_cli.reading.formats.cells import NO_VALUE, Cells
from relia_cli.reading.formats.numerals import MISSING_WORDS, looks_like_number, read_numbers
from relia_cli.reading.formats.source import Dialect

_MEANS_EMPTY = ("", "*", "na", "null")
_MAY_BE_UNBOUNDED = ("upper", "truncate_right")
_UNBOUNDED = ("inf", "+inf", "infinity", "∞")


class Field(Frozen):
    """A role, and the cells that play it."""

    role: Role
    header: str
    cells: Cells

    @property
    def _is_text(self) -> bool:
        return self.cells.values is None and self.cells.plain is None

    @cached_property
    def measured(self) -> Measured | None:
        """For a column whose numbers carry a unit: the distinct texts without it."""
        may_be_numbers = self.role.kind in ("number", "age", "number or label")
        return without_unit(self.cells.coded[1]) if may_be_numbers and self._is_text else None

    @cached_property
    def numerals(self) -> Cells:
        return self.cells if self.measured is None else Cells.of_codes(self.cells.coded[0], self.measured.numbers)


class Converted(Frozen):
    """A field's values in the kept rows.

    `extra` marks ages written with a +, or holds dates' offsets from UTC, or the statuses' kinds of censoring.
    """

    kind: str
    values: Any
    bad: Bools | None = None
    extra: Any = None
    unit: str = ""  # that the cells carry
    bare_year: Bools | None = None  # dates that stand at 1 January only for want of a day

    def take(self, rows: Any) -> "Converted":
        values = self.values.take(rows) if self.kind == "label" else self.values[rows]
        extra, bare_year = (None if marks is None else marks[rows] for marks in (self.extra, self.bare_year))
        return Converted(self.kind, values, None, extra, self.unit, bare_year)


@dataclass(eq=False)
class Converter:
    """`rows` are those that --where kept; None for all."""

    fields: list[Field]
    lines: Ints
    separator: str
    dialect: Dialect
    rows: Ints | None
    warnings: list[Message]

    def place(self, field: Field, row: int) -> Message:
        """Line, column and value of a row of the file."""
        return Message(
            "{}, column {}: {}", LineNumbers.of(self.lines[row]), quoted(field.header), quoted(field.cells.text(row))
        )

    def unfiltered(self) -> "Converter":
        """For all rows, under the kinds and the decimal mark that the kept ones settled."""
        whole = replace(self, rows=None, warnings=[])
        whole.kinds, whole.mark = self.kinds, self.mark
        return whole

    def _kept(self, values: Any) -> Any:
        return values if self.rows is None else values[self.rows]

    def _first_with(self, field: Field, codes: Any) -> Message:
        row = int(np.argmax(np.isin(self._kept(field.cells.coded[0]), codes)))
        return self.place(field, row if self.rows is None else int(self.rows[row]))

    def _present(self, field: Field) -> Ints:
        codes, texts = field.cells.coded
        return np.arange(len(texts)) if self.rows is None else np.unique(codes[self.rows])

    @cached_property
    def kinds(self) -> dict[str, str]:
        return {field.role.name: self._kind(field) for field in self.fields}

    def _kind(self, field: Field) -> str:
        kind = field.role.kind
        if " or " not in kind:
            return kind
        if field.cells.kind == "category" and kind == "number or label":
            return "label"
        if field.cells.values is not None and field.cells.plain is None:
            return "number"
        if field.cells.plain is not None:
            return "date" if kind == "number or date" and are_compact_dates(field.cells.plain) else "number"
        codes, texts = field.numerals.coded
        rows = np.bincount(self._kept(codes), minlength=len(texts))
        numbers = rows[[looks_like_number(text) for text in texts]].sum()
        missing = rows[[text.casefold() in MISSING_WORDS for text in texts]].sum()
        # Numbers with a few stray words are numbers with bad cells, not a factor.
        return "number" if 2 * numbers >= rows.sum() - missing else kind.removeprefix("number or ")

    @cached_property
    def mark(self) -> str:
        def settled_by(rows: Ints | None) -> str:
            numeric = [field for field in self.fields if self.kinds[field.role.name] in ("number", "age")]
            numeric = [field for field in numeric if field.cells.values is None]
            columns = [NumberColumn(field.header, field.numerals, rows) for field in numeric]
            return decimal_mark(columns, self.separator, self.lines)

        if self.dialect.decimal or self.rows is None:
            return self.dialect.decimal or settled_by(None)
        try:
            return settled_by(None)  # rows that were filtered out may be the ones that settle it
        except InputError:
            return settled_by(self.rows)

    @cached_property
    def date_order(self) -> str | None:
        shown: dict[str | None, Message] = {}
        for field in self.fields:
            if self.kinds[field.role.name] == "date" and not self.dialect.date_format:
                codes, texts = field.cells.coded
                for order, code in orders_shown(texts).items():
                    shown.setdefault(order, self.place(field, int(np.argmax(codes == code))))
        remedy = "Give --date-format, such as %d/%m/%Y or %m/%d/%Y."
        if DAY_FIRST in shown and MONTH_FIRST in shown:
            raise InputError(
                "{} has the day first, but {} the month. {}", shown[DAY_FIRST], shown[MONTH_FIRST], Message(remedy)
            )
        if list(shown) == [None]:
            raise InputError(
                "{} may have the day or the month first, and no date settles it. {}", shown[None], Message(remedy)
            )
        return next((order for order in shown if order), None)

    def convert(self, field: Field) -> Converted:
        kind = self.kinds[field.role.name]
        if kind == "unread":
            return Converted(kind, self._kept(np.zeros(self.lines.size, bool)))
        converters = {"key": self._key, "date": self._date, "status": self._status, "label": self._label}
        return converters.get(kind, self._number)(field)

    def _key(self, field: Field) -> Converted:
        keys = self._kept(np.fromiter(map(str.strip, field.cells.texts), object, self.lines.size))
        return Converted("key", keys, None if field.role.may_be_empty else keys == "")

    def _number(self, field: Field) -> Converted:
        if field.cells.values is not None:
            values = self._kept(field.cells.values)
            bad = np.isinf(values) if field.role.may_be_empty else ~np.isfinite(values)
            if field.role.name in _MAY_BE_UNBOUNDED:
                bad &= values < 0
            return Converted("number", np.where(np.isinf(values), np.nan, values), bad, unit=field.cells.unit)
        if field.cells.plain is not None and self.mark == ".":
            return Converted("number", self._kept(field.cells.plain))
        codes, texts = field.numerals.coded
        codes = self._kept(codes)
        plus = np.array([field.role.kind == "age" and text.endswith("+") for text in texts])
        bare = [type(text)(text[:-1].rstrip()) if marked else text for text, marked in zip(texts, plus, strict=True)]
        values = read_numbers(bare, self.mark)
        bad = self._unreadable(field, values)
        unit = field.measured.unit if field.measured else ""
        if field.measured and field.measured.in_doubt:
            self.warnings.append(
                caution(
                    "read-as-hours",
                    "column {}: {} was read as hours and minutes.",
                    quoted(field.header),
                    quoted(field.measured.in_doubt),
                )
            )
        return Converted("number", values[codes], bad[codes], plus[codes] if plus.any() else None, unit)

    def _date(self, field: Field) -> Converted:
        codes, texts = field.cells.coded
        codes = self._kept(codes)
        wall, offset = read_dates(texts, self.date_order, self.dialect.date_format)
        if self._zone:
            offset = np.where(list(map(has_zone, texts)), offset, self._zone)
        wall, bare_year = self._with_dates_written_as_numbers(field, wall)
        bad, years = self._unreadable(field, wall)[codes], bare_year[codes] if bare_year.any() else None
        return Converted("date", (wall - offset)[codes], bad, offset[codes], bare_year=years)

    @cached_property
    def _zone(self) -> float:
        """That of the file's stamps, which a date without one shares."""
        dated = (field.cells.coded[1] for field in self.fields if self.kinds[field.role.name] == "date")
        zoned = next((text for texts in dated for text in texts[-20:] if has_zone(text)), "")
        return read_date(zoned, self.date_order, self.dialect.date_format)[1] if zoned else 0.0

    def _with_dates_written_as_numbers(self, field: Field, wall: Floats) -> tuple[Floats, Bools]:
        """And which of them are bare years. Numbers that are no dates show a column of something else."""
        texts, unread = field.cells.coded[1], np.flatnonzero(np.isnan(wall))
        numbers, no_years = np.full(wall.size, np.nan), np.zeros(wall.size, bool)
        numbers[unread] = read_numbers([texts[code].replace(",", ".") for code in unread], ".")
        serials, years, is_number = (
            of_serials(numbers + 1462 * self.dialect.counts_from_1904),
            of_years(numbers),
            np.isfinite(numbers),
        )
        header, first = quoted(field.header), int(np.argmax(is_number))
        if is_number.any() and np.isfinite(serials[is_number]).all():
            self.warnings.append(
                caution(
                    "read-as-serial-date",
                    "column {}: {} was read as a spreadsheet's number for {}, and others like it in the same way.",
                    header,
                    quoted(texts[first]),
                    day_of(serials[first]),
                )
            )
            return np.where(is_number, serials, wall), no_years
        if is_number.any() and field.role.may_be_year and np.isfinite(years[is_number]).all():
            self.warnings.append(
                caution(
                    "bare-year",
                    "column {}: {} is a bare year. Each was read as the middle of its year, or of the part of it "
                    "before the unit's end.",
                    header,
                    quoted(texts[first]),
                )
            )
            return np.where(is_number, years, wall), is_number
        return wall, no_years

    def _unreadable(self, field: Field, values: Floats) -> Bools:
        bad = np.isnan(values)
        if field.role.may_be_empty:
            empty = _MEANS_EMPTY + (_UNBOUNDED if field.role.name in _MAY_BE_UNBOUNDED else ())
            empty += ("-", "–") if field.role.dash_is_empty else ()
            texts = field.cells.coded[1]
            bad[bad] = [texts[code].casefold() not in empty for code in np.flatnonzero(bad)]
        return bad

    def _status(self, field: Field) -> Converted:
        role = field.role
        refuse_doubtful_coding(field.header, field.cells, role)
        if not role.failure_values and (plain := field.cells.plain) is not None:
            ones = plain == 1
            if (ones | (plain == 0)).all():
                return Converted("status", self._kept(ones) != role.one_is_censored)
        codes, texts = field.cells.coded
        marks, present = failure_marks(texts, role), self._present(field)
        unknown = np.flatnonzero(marks == UNKNOWN)
        if np.isin(present, unknown).any():
            raise unknown_coding(self._first_with(field, unknown), [texts[code] for code in present])
        if unknown.size and not {0, 1} <= set(marks.tolist()):  # the 1 that --where kept may be that of a 1/2 coding
            raise unknown_coding(self.place(field, int(np.argmax(codes == unknown[0]))), texts)
        self.warnings += coding_warnings(field.header, texts, marks, role)
        kinds, codes = censoring_kinds(texts, marks, role), self._kept(codes)
        return Converted("status", marks[codes] == 1, np.isnan(marks)[codes], None if kinds is None else kinds[codes])

    def _label(self, field: Field) -> Converted:
        codes, texts = field.cells.coded
        present = self._present(field).tolist()
        names = [str(texts[code]) for code in present]
        values = self._label_values([texts[code] for code in present])
        keys = names if values is None else list(zip(values.tolist(), names, strict=True))
        if ranks := {name: rank for rank, name in enumerate(field.cells.order if values is None else ())}:
            keys = [(ranks.get(name, -1), name) for name in names]
        order = sorted(range(len(names)), key=keys.__getitem__)
        rank = np.zeros(len(texts), np.intp)
        rank[np.array(present, int)[order]] = np.arange(len(order))
        labels = Labels(rank[self._kept(codes)], [names[at] for at in order], None if values is None else values[order])
        spellings: dict[str, str] = {}
        twins = []
        for name in labels.names:
            plain = name if name.isascii() else unicodedata.normalize("NFKC", name)
            if (first := spellings.setdefault(plain.casefold().rstrip("."), name)) != name:
                twins.append(f"{quoted(first)} and {quoted(name)}")
        if twins:
            self.warnings.append(
                caution(
                    "twin-labels",
                    "column {}: {} differ only by case, a full stop or the form of a letter, and stay apart. If "
                    "they are the same, correct one.",
                    quoted(field.header),
                    listing(twins, 3),
                )
            )
        unreadable = (NO_VALUE,) if field.role.may_be_empty else (NO_VALUE, "")
        bad = [labels.names.index(name) for name in unreadable if name in names]
        return Converted("label", labels, np.isin(labels.codes, bad) if bad else None)

    def _label_values(self, texts: list[str]) -> Floats | None:
        """The labels as numbers, if all are. An empty one, which may yet be dropped, sorts first."""
        written = [text or "0" for text in texts]
        if not written or not looks_like_number(written[0]):
            return None
        for mark in (self.mark, "," if self.mark == "." else "."):
            values = Cells.of(written).plain if mark == "." else None
            values = read_numbers(written, mark) if values is None else values
            if not np.isnan(values).any():
                return np.where([text == "" for text in texts], -np.inf, values)
        return None

    def has_survivors(self, field: Field) -> bool:
        """Whether any row of the whole file, filtered out or not, is marked as still working by this field."""
        if field.role.kind == "status":
            plain = None if field.role.failure_values else field.cells.plain
            if plain is not None:
                return bool((plain == int(field.role.one_is_censored)).any())
            return bool((failure_marks(field.cells.coded[1], field.role) == 0).any())
        if (field.role.kind != "age" and not field.role.empty_is_survivor) or (
            field.cells.plain is not None and not field.role.survivor_values
        ):
            return False
        texts = field.cells.coded[1]
        if field.role.kind == "age":
            return any(text.endswith("+") for text in texts)
        return any(text.casefold() in _MEANS_EMPTY + _UNBOUNDED or text in field.role.survivor_values for text in texts)

    def complaint(self, field: Field, row: int, may_drop: bool) -> InputError:
        """Why a cell cannot be read. Dropping its row is advised only where that cannot be seen to bias the answer."""
        role, text, kind = field.role, field.cells.text(row), self.kinds[field.role.name]
        place, remedy = self.place(field, row), ""
        or_drop = ", or leave such rows out with --drop-missing" if may_drop and not role.vital else ""
        if text == NO_VALUE:
            return InputError(
                "{} is an error, or a formula that was never calculated. Correct it, or open the workbook in a "
                "spreadsheet and save it again.",
                place,
            )
        if not text:
            start = Message(
                "{}, column {}: the cell is empty. Fill it", LineNumbers.of(self.lines[row]), quoted(field.header)
            )
            if kind == "status":
                return InputError("{}, or give --empty-is-survivor if empty means still working.", start)
            return InputError("{}{}.", start, Message(or_drop))
        what = Message("a status" if kind == "status" else "a date" if kind == "date" else "a number")
        if role.empty_is_survivor:
            or_drop = ", or leave the cell empty if the unit is still working"
        elif any(char.isdecimal() for char in text):  # it says something, such as >1000
            or_drop = ""
        if kind == "date":
            remedy = "" if looks_like_number(text) else ", give its pattern with --date-format"
            if self.dialect.date_format and not math.isnan(read_date(text, DAY_FIRST)[0]):
                what = Message("a date of the pattern {}", self.dialect.date_format)
        elif looks_like_number(text):
            what, remedy = Message("a number with the decimal mark '{}'", self.mark), ", or check --decimal"
        elif unit_of(text):
            remedy = ": a unit is read only if every cell of the column has the same one"
        elif role.kind == "age" and text.startswith((">", "≥")):
            age = text[1:].lstrip("= ")
            return InputError(
                "{} is not {}. Correct it: a unit still working at that age is written {}+.", place, what, age
            )
        elif role.kind == "number or label":
            remedy = ", name the column in --factor if it holds labels"
        return InputError("{} is not {}. Correct it{}{}.", place, what, Message(remedy), Message(or_drop))
