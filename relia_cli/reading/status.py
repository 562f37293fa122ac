"""Status codes: which cells mean a failure, and which a unit still working."""

import math
import re

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.errors import InputError, listing, quoted
from relia_cli.reading.numbers import MISSING_WORDS, read_number
from relia_cli.reading.roles import Role

# A flag's answer: under --censored, yes means censored.
_FLAGS = ({"1": 1, "0": 0}, {"true": 1, "false": 0}, {"yes": 1, "no": 0}, {"y": 1, "n": 0})
# Words say what happened, whatever the flag.
_WORDS = {"f": 1, "failed": 1, "failure": 1, "s": 0, "c": 0, "suspended": 0, "suspension": 0, "censored": 0}
_STATUS_HEADER = re.compile(r"status|censor|suspen|failed|surviv|\b(event|fail|state|dead|running|cens)\b")


def _code(text: str) -> str:
    for mark in ".,":
        if not math.isnan(value := read_number(text, mark)):
            return f"{value + 0.0:.15g}"
    return text.casefold()


def failure_marks(texts: list[str], role: Role) -> Floats:
    """For each text: 1 for a failure, 0 for a survivor, NaN if it is missing, and -1 if it is no known code."""
    failures = {_code(value.strip()) for value in role.failure_values}
    flags = {code: answer != role.one_is_censored for coding in _FLAGS for code, answer in coding.items()}

    def mark(code: str) -> float:
        if code in failures:
            return 1
        if code in MISSING_WORDS or code.startswith("#"):
            return math.nan
        return 0 if failures else flags.get(code, _WORDS.get(code, -1))

    return np.array([mark(_code(text)) for text in texts], dtype=float)


def unknown_coding(place: str, found: list[str]) -> InputError:
    return InputError(
        f"{place} is not a known status (1/0, true/false, yes/no, F/S, F/C, failed/suspended, failure/censored). "
        f"The column holds {listing([quoted(text) for text in sorted(found)])}; say which are failures with "
        "--failure-value."
    )


def unused_failure_values(texts: list[str], role: Role) -> list[str]:
    present = set(map(_code, texts))
    return [value for value in role.failure_values if _code(value.strip()) not in present]


def suggests_status(header: str, cells: list[str]) -> bool:
    if _STATUS_HEADER.search(header.casefold().replace("_", " ")):
        return True
    return {_WORDS.get(cell.strip().casefold()) for cell in cells if cell.strip()} == {0, 1}
