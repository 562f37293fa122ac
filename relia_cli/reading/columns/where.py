"""--where: which rows to keep."""

import math
import operator
import re
import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.errors import InputError, listing, quoted
from relia_cli.frozen import Value
from relia_cli.messages import Spelling, caution
from relia_cli.reading.columns.conversion import Converter, Field
from relia_cli.reading.columns.dates import DAY, DAY_FIRST, MONTH_FIRST, has_zone, is_year_first, read_date
from relia_cli.reading.columns.roles import Role
from relia_cli.reading.formats.numerals import MISSING_WORDS, looks_like_number, read_number, read_numbers
from relia_cli.reading.patterns import regex

_CONDITION = regex(r"(.+?)(!=|<>|<=|>=|==|=|<|>)(.*)", re.DOTALL)
_CONTAINS = regex(r"(.+?)(!~|~)(.+)", re.DOTALL)
_MEASURE = regex(r"(-?\d+(?:\.\d+)?) ?(%|°?[a-zA-Zµ]{1,6})")
_SECOND_TEST = regex(r"[<>=]|&&|\|\|")
_ORDERINGS: dict[str, Any] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Condition(Value):
    text: str
    column: str
    comparison: str
    value: str

    @classmethod
    def parse(cls, text: str, flag: str = "--where") -> "Condition":
        match = _CONDITION.fullmatch(text.strip()) or _CONTAINS.fullmatch(text.strip())
        if not match:
            raise InputError(
                "{} takes COLUMN=VALUE (or != < <= > >= ~ !~), in quotes; not {}.", Spelling(flag), quoted(text)
            )
        return cls(text, match[1].strip(), {"<>": "!=", "==": "="}.get(match[2], match[2]), _composed(match[3].strip()))

    @property
    def role(self) -> Role:
        return Role(f"where:{self.text}", self.column, "label", flag="--where")

    def refusal(self, cause: str) -> InputError:
        return InputError("--where {}: {}", quoted(self.text), cause)

    def test(self, field: Field, whole_file: Converter) -> tuple[Bools, Bools]:
        """The rows that pass, and those that cannot be judged: 'n/a' is neither above nor below 5."""
        if self.comparison in _ORDERINGS:
            return self._in_order(self._unquoted(self.value), field, whole_file)
        if self.comparison in ("~", "!~"):
            found = self._contains(field)
            return found if self.comparison == "~" else ~found, np.zeros(found.size, bool)
        held = self.value in map(_composed, field.cells.coded[1])
        values = [self.value] if held else [self._unquoted(value.strip()) for value in self.value.split("|")]
        matches = [self._equal(value, field, whole_file) for value in values]
        for value, rows in zip(values, matches, strict=True):
            if len(values) > 1 and not rows.any():
                whole_file.warnings.append(
                    caution("unmatched-filter", "--where {}: no row has {}.", quoted(self.text), quoted(value))
                )
        equal = np.logical_or.reduce(matches)
        return equal if self.comparison == "=" else ~equal, np.zeros(equal.size, bool)

    def _unquoted(self, value: str) -> str:
        if len(value) > 1 and value[0] == value[-1] and value[0] in "\"'" and value[0] not in value[1:-1]:
            return value[1:-1]
        if _SECOND_TEST.search(value):
            raise self.refusal(
                "write one test, with one of = != < <= > >=. Give --where again for 'and'; write 'site=a|b' for 'or'."
            )
        return value

    def _contains(self, field: Field) -> Bools:
        parts = [self._unquoted(part.strip()).casefold() for part in self.value.split("|")]
        if not all(parts):
            raise self.refusal(f"give some text after {self.comparison}, and on both sides of each |.")
        codes, texts = field.cells.coded
        return np.array([any(part in _composed(text).casefold() for part in parts) for text in texts])[codes]

    def _equal(self, value: str, field: Field, whole_file: Converter) -> Bools:
        codes, texts = field.cells.coded
        is_truth = value.casefold() in ("true", "false")
        as_text: Bools = np.array(
            [_composed(text) == value or (is_truth and text.casefold() == value.casefold()) for text in texts]
        )[codes]
        typed = self._typed(value, field, whole_file)
        if typed is None:
            return as_text
        equal: Bools = typed[0] == typed[1]
        spellings = [texts[code] for code in np.unique(codes[equal])]
        if len(spellings) > 1 and not is_year_first(value):
            # 1.1 and 1.10 may be two versions, and 007 and 7 two lots; 150 and 150.0 are one temperature.
            by_text = as_text.any() and (typed[1] % 1 != 0 or any(re.match(r"0\d", text) for text in spellings))
            choice = f"only {quoted(value)} was matched" if by_text else "all were matched"
            whole_file.warnings.append(
                caution(
                    "near-miss-filter",
                    "--where {}: column {} has {}; {}. To match several, join them with |.",
                    quoted(self.text),
                    quoted(field.header),
                    listing([quoted(text) for text in spellings], 4),
                    choice,
                )
            )
            return as_text if by_text else equal
        return equal | as_text

    def _in_order(self, value: str, field: Field, whole_file: Converter) -> tuple[Bools, Bools]:
        compare = _ORDERINGS[self.comparison]
        if value in field.cells.order and not looks_like_number(value):
            codes, texts = field.cells.coded
            rank = np.array([field.cells.order.index(text) if text else np.nan for text in texts])[codes]
            return compare(rank, field.cells.order.index(value)) | np.isnan(rank), np.isnan(rank)
        if (typed := self._typed(value, field, whole_file)) is not None and not np.isnan(typed[0]).all():
            unreadable = np.isnan(typed[0])
            return compare(*typed) | unreadable, unreadable
        codes, texts = field.cells.coded
        examples = [text for text in texts[:100] if text.casefold() not in MISSING_WORDS]
        if not value:
            raise self.refusal(f"give a value after {self.comparison}.")
        if _is_date(value) or any(map(_is_date, examples)):
            held = f"Column {quoted(field.header)} holds {quoted((examples or texts)[0])}."
            raise self.refusal(f"compare dates with a whole date, the year first, such as 2025-06-30. {held}")
        if 2 * sum(map(looks_like_number, examples)) >= len(examples):
            raise self.refusal("write the number alone, with a decimal point and no thousands mark or unit.")
        if typed is not None or looks_like_number(value):
            raise self.refusal(f"column {quoted(field.header)} holds no numbers, but such as {quoted(examples[0])}.")
        if not all(re.fullmatch(r"\d{4}-(\d\d|Q\d|W\d\d)", text) for text in [value, *examples]):
            whole_file.warnings.append(
                caution(
                    "text-comparison",
                    "--where {} compares text letter by letter, so that 'L10' comes before 'L9'.",
                    quoted(self.text),
                )
            )
        return np.array([compare(_composed(text), value) for text in texts])[codes], np.zeros(codes.size, bool)

    def _typed(self, value: str, field: Field, whole_file: Converter) -> tuple[Floats, float] | None:
        """The column and the value as numbers or as dates, if the value is one."""
        if "," not in value and not math.isnan(bound := read_number(value, ".")):
            return self._converted(field, whole_file, "number").values, bound
        if measure := _MEASURE.fullmatch(value):
            codes, texts = field.cells.coded
            numerals = [text.removesuffix(measure[2]).strip() if text.endswith(measure[2]) else "" for text in texts]
            if all(numeral or text.casefold() in MISSING_WORDS for numeral, text in zip(numerals, texts, strict=True)):
                return read_numbers([numeral.replace(",", ".") for numeral in numerals], ".")[codes], float(measure[1])
        if is_year_first(value) and not math.isnan((moment := read_date(value))[0]):
            column = self._converted(field, whole_file, "date")
            dates = column.values if has_zone(value) else column.values + column.extra
            return dates if ":" in value else np.floor(dates / DAY) * DAY, moment[0] - moment[1]
        return None

    @staticmethod
    def _converted(field: Field, whole_file: Converter, kind: Any) -> Any:
        typed = replace(field, role=replace(field.role, kind="age" if kind == "number" else kind))
        try:
            return replace(whole_file, fields=[*whole_file.fields, typed]).convert(typed)
        except InputError:  # the other columns are checked later, and only in the rows that are kept
            return replace(whole_file, fields=[typed]).convert(typed)


def _composed(text: str) -> str:
    """A keyboard and a file may spell an accented letter differently."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def _is_date(text: str) -> bool:
    readings = (read_date(text, order)[0] for order in (DAY_FIRST, MONTH_FIRST))
    return not looks_like_number(text) and not all(map(math.isnan, readings))


def matching_rows(
    conditions: list[tuple[Condition, Field]], whole_file: Converter, drop_missing: bool, may_be_empty: bool
) -> Ints:
    tests = [condition.test(field, whole_file) for condition, field in conditions]
    keep = np.logical_and.reduce([passes for passes, _ in tests])
    for (condition, field), (passes, unjudged) in zip(conditions, tests, strict=True):
        if passes.all() and not unjudged.any():
            whole_file.warnings.append(
                caution("idle-filter", "--where {} holds for every row, so it removed none.", quoted(condition.text))
            )
        if rows := np.flatnonzero(unjudged & keep).tolist():
            if not drop_missing:
                raise InputError(
                    "{} cannot be compared in --where {}. Correct the cell, or leave such rows out with "
                    "--drop-missing.",
                    whole_file.place(field, rows[0]),
                    quoted(condition.text),
                )
            whole_file.warnings.append(
                caution("rows-dropped", "--drop-missing left out {:,} rows that --where could not compare.", len(rows))
            )
            keep &= ~unjudged
    if not keep.any() and not may_be_empty:
        alone = [pair for pair, (passes, _) in zip(conditions, tests, strict=True) if not passes.any()]
        if not alone:
            raise InputError("no rows are left: none meets every --where at once. Loosen one.")
        condition, field = alone[0]
        found = listing([quoted(text) for text in sorted(field.cells.coded[1])])
        raise InputError(
            "no rows match --where {}. Column {} holds {}.", quoted(condition.text), quoted(field.header), found
        )
    return np.flatnonzero(keep)
