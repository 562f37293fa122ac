"""Numbers, units and users' text, worded for people."""

import math
import re
from typing import Any

_UNPRINTABLE = "[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"


def printable(text: str) -> str:
    r"""Show control characters as \x1b, so that a cell can neither drive the terminal nor break a file."""
    if text.isprintable():
        return text
    return re.sub(_UNPRINTABLE, lambda match: match[0].encode("unicode_escape").decode(), text)


def number(value: Any, digits: int = 4) -> str:
    """A number to read: whole digits are never rounded away, and what is undefined is a dash."""
    if value is None or not math.isfinite(value):
        return "-"
    if 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.0f}"
    text = f"{value + 0.0:.{digits}g}"
    # A reliability of 0.999996 is not 1.
    return f"{value:.{min(16, 2 - math.floor(math.log10(1 - value)))}f}" if text == "1" and value < 1 - 1e-12 else text


def p_phrase(p_value: float) -> str:
    return "p < 1e-300" if p_value < 1e-300 else f"p = {number(p_value, 2)}"


def limits_phrase(percent: str, lower: Any, upper: Any, *, kind: str = "confidence") -> str:
    """Such as ' (95% confidence limits 16.3 to 40.8)', or nothing where both limits are undefined.

    The `kind` for a count to come is prediction.
    """
    low, high = number(lower), number(upper)
    if "-" not in (low, high):
        return f" ({percent} {kind} limits {low} to {high})"
    if low != "-":
        return f" ({percent} lower {kind} limit {low})"
    return f" ({percent} upper {kind} limit {high})" if high != "-" else ""


def range_phrase(lower: Any, upper: Any) -> str:
    """Such as ' (0.72 to 0.96)', for where the confidence level has been said."""
    low, high = number(lower), number(upper)
    if "-" not in (low, high):
        return f" ({low} to {high})"
    return f" (at least {low})" if low != "-" else f" (at most {high})" if high != "-" else ""


def duration(value: Any, unit: str) -> str:
    """Such as '14 days'. With no unit known, '14 time units'."""
    text, unit = number(value), unit or "time units"
    return f"{text} {unit.removesuffix('s') if text == '1' else unit}"


def plural(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"
