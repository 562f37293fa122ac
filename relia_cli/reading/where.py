"""--where: which rows to keep."""

import math
import operator
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Ints
from relia_cli.errors import InputError, listing, quoted
from relia_cli.reading.conversion import Converter, Field
from relia_cli.reading.dates import DAY, DAY_FIRST, MONTH_FIRST, read_date
from relia_cli.reading.numbers import looks_like_number, read_number
from relia_cli.reading.roles import Role

_CONDITION = re.compile(r"(.+?)(!=|<=|>=|==|=|<|>)(.*)", re.DOTALL)
_COMPARISONS: dict[str, Any] = {
    "=": operator.eq,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


@dataclass(frozen=True)
class Condition:
    text: str
    column: str
    comparison: str
    value: str

    @classmethod
    def parse(cls, text: str) -> "Condition":
        match = _CONDITION.fullmatch(text.strip())
        if not match:
            raise InputError(f"--where takes COLUMN=VALUE (or != < <= > >=), in quotes; not {quoted(text)}.")
        return cls(text, match[1].strip(), match[2], match[3].strip())

    @property
    def role(self) -> Role:
        return Role(f"where:{self.text}", self.column, "label", flag="--where")

    def test(self, field: Field, whole_file: Converter) -> tuple[Bools, Bools]:
        """The rows that pass, and those that cannot be judged: 'n/a' is neither above nor below 5."""
        compare = _COMPARISONS[self.comparison]
        ordering = self.comparison[0] in "<>"
        bound = math.nan if "," in self.value else read_number(self.value, ".")
        values = None
        if not math.isnan(bound):
            values = self._converted(field, whole_file, "number")
        elif self.value[:4].isdecimal() and not math.isnan((moment := read_date(self.value))[0]):
            values, bound = self._converted(field, whole_file, "date"), moment[0] - moment[1]
            values = values if ":" in self.value else np.floor(values / DAY) * DAY
        elif ordering and any(not math.isnan(read_date(self.value, order)[0]) for order in (DAY_FIRST, MONTH_FIRST)):
            raise InputError(f"--where {quoted(self.text)}: write the date with the year first, as 2025-06-30.")
        elif ordering and looks_like_number(self.value):
            raise InputError(
                f"--where {quoted(self.text)}: write the number with a decimal point and no thousands mark."
            )
        if values is not None:
            unreadable = np.isnan(values)
            return compare(values, bound) | (unreadable & ordering), unreadable & ordering
        codes, texts = field.cells.coded
        return np.array([compare(text, self.value) for text in texts])[codes], np.zeros(codes.size, bool)

    @staticmethod
    def _converted(field: Field, whole_file: Converter, kind: Any) -> Any:
        typed = replace(field, role=replace(field.role, kind="age" if kind == "number" else kind))
        try:
            return replace(whole_file, fields=[*whole_file.fields, typed]).convert(typed).values
        except InputError:  # the other columns are checked later, and only in the rows that are kept
            return replace(whole_file, fields=[typed]).convert(typed).values


def matching_rows(
    conditions: list[tuple[Condition, Field]], whole_file: Converter, drop_missing: bool, may_be_empty: bool
) -> Ints:
    tests = [condition.test(field, whole_file) for condition, field in conditions]
    keep = np.logical_and.reduce([passes for passes, _ in tests])
    for (condition, field), (_, unjudged) in zip(conditions, tests, strict=True):
        if rows := np.flatnonzero(unjudged & keep).tolist():
            if not drop_missing:
                raise InputError(
                    f"{whole_file.place(field, rows[0])} cannot be compared in --where {quoted(condition.text)}. "
                    "Mend the cell, or leave such rows out with --drop-missing."
                )
            whole_file.warnings.append(f"--drop-missing left out {len(rows):,} rows that --where could not compare.")
            keep &= ~unjudged
    if not keep.any() and not may_be_empty:
        alone = [pair for pair, (passes, _) in zip(conditions, tests, strict=True) if not passes.any()]
        if not alone:
            raise InputError("no rows are left: none meets every --where at once. Loosen one.")
        condition, field = alone[0]
        found = listing([quoted(text) for text in sorted(field.cells.coded[1])])
        raise InputError(
            f"no rows match --where {quoted(condition.text)}. Column {quoted(field.header)} holds {found}."
        )
    return np.flatnonzero(keep)
