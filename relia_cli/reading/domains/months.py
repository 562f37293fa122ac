"""Calendar months in the headers of a chart, and the names of those that follow."""

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise

from relia_cli.frozen import Value

_NAMES = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november",
    "december",
)  # fmt: skip
_BY_NAME = {name[:size]: month for month, name in enumerate(_NAMES) for size in (3, 9)} | {"sept": 8}
# A workbook's month is a date, of which the day does not matter.
_IN_FIGURES = re.compile(r"(\d{4})[-/.](0?[1-9]|1[0-2])(?:-\d\d(?:[T ]00:00:00)?)?")
_IN_WORDS = re.compile(r"([a-z]+)\.?(?:[-/ ']+(\d{4}|\d\d))?")


class Months(Value):
    """`last` is the last month of the data, counted from January of the year 0."""

    last: int
    with_years: bool = True

    @classmethod
    def of_headers(cls, headers: Sequence[str]) -> "Months | None":
        """None unless all are months, one after another."""
        months = [month for header in headers if (month := cls._of_header(header))]
        if len(months) < len(headers) or len({month.with_years for month in months}) != 1:
            return None
        return months[-1] if all(step == 1 for step in _steps(months)) else None

    @classmethod
    def since_first(cls, names: Sequence[str]) -> list[int] | None:
        """How many months after the first each is. None unless all are months, none before the one above it."""
        months = [month for name in names if (month := cls._of_header(name))]
        if len(months) < len(names) or any(step < 0 for step in _steps(months)):
            return None
        return [0, *accumulate(_steps(months))]

    @classmethod
    def first_break(cls, names: Sequence[str]) -> int | None:
        """Where months that mostly follow one another skip or repeat one. None if they do not, or are no months."""
        months = [month for name in names if (month := cls._of_header(name))]
        if len(months) < len(names):
            return None
        steps = _steps(months)
        if 2 * steps.count(1) < len(steps):
            return None
        # Two different dates may lie in one month, if the periods are of four weeks.
        breaks = (at for at, step in enumerate(steps, 1) if step not in (0, 1) or names[at] == names[at - 1])
        return next(breaks, None)

    @classmethod
    def _of_header(cls, header: str) -> "Months | None":
        if figures := _IN_FIGURES.fullmatch(header.strip()):
            return cls(12 * int(figures[1]) + int(figures[2]) - 1)
        words = _IN_WORDS.fullmatch(header.strip().lower())
        if not words or words[1] not in _BY_NAME:
            return None
        year = int(words[2] or 0) + (2000 if len(words[2] or "") == 2 else 0)
        return cls(12 * year + _BY_NAME[words[1]], bool(words[2]))

    def name(self, ahead: int) -> str:
        year, month = divmod(self.last + ahead, 12)
        return f"{year:04d}-{month + 1:02d}" if self.with_years else _NAMES[month][:3].capitalize()


def _steps(months: Sequence[Months]) -> list[int]:
    steps = [later.last - earlier.last for earlier, later in pairwise(months)]
    return steps if all(month.with_years for month in months) else [step % 12 for step in steps]
