"""--require: conditions on a result, which decide the exit code."""

import math
import operator
import re
from typing import Any

from relia_cli.errors import InputError, quoted
from relia_cli.frozen import Value
from relia_cli.keys import Key, as_number, as_text
from relia_cli.report import Outcome, Requirement

_GATE = re.compile(r"\s*((?:[\w-]+:)?\w+\[.*\]\..+?|.+?)\s*(<=|>=|==|!=|<|>)\s*(.*?)\s*", re.DOTALL)
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


class Gate(Value):
    """One --require."""

    key: Key
    comparison: str
    bound: str

    @classmethod
    def parse(cls, text: str) -> "Gate":
        match = _GATE.fullmatch(text)
        if not match or not match[3]:
            raise InputError("--require takes KEY, one of < <= > >= == !=, and a value; not {}.", quoted(text))
        if match[2] not in ("==", "!=") and math.isnan(as_number(match[3])):
            raise InputError("--require {}: {} needs a number; only == and != take text.", quoted(text), match[2])
        return cls(Key.parse(match[1]), match[2], match[3].strip("'\""))

    def judge(self, report: Outcome) -> Requirement:
        rows = failed = first_row = 0
        first = None
        for rows, value in enumerate(self.key.values(report), 1):
            holds = self._holds(value)
            if rows == 1 or not (holds or failed):
                first_row, first = rows, value
            failed += not holds
        condition = f"{self.key.text} {self.comparison} {self.bound}"
        if rows and not failed:
            return Requirement(condition, first, True)
        cause = f" in {failed:,} of {rows:,} rows; in row {first_row} it is" if rows > 1 else ": it is"
        cause = f"{cause} {as_text(first)}" if rows else ": the table has no rows"
        return Requirement(condition, first, False, f"{condition} does not hold{cause}.")

    def _holds(self, value: Any) -> bool:
        if value is None:
            return False
        compare, bound = _COMPARISONS[self.comparison], as_number(self.bound)
        equality = self.comparison in ("==", "!=")
        if equality and (isinstance(value, str) or math.isnan(bound)):
            if not isinstance(value, str | bool):
                raise InputError("--require: {} is a number, and {} is not.", self.key.text, quoted(self.bound))
            return bool(compare(as_text(value), self.bound.lower() if isinstance(value, bool) else self.bound))
        if math.isnan(as_number(value)):
            raise InputError("--require: {} is text ({}); compare it with == or !=.", self.key.text, quoted(value))
        return bool(compare(as_number(value), bound))
