"""Numbers that carry their unit in the cell: $433, 120 h, 78%, 36:30."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from relia_cli.reading.formats.cells import Stored
from relia_cli.reading.patterns import regex

TIME_UNITS = {
    spelling: name
    for name, spellings in {
        "seconds": "s sec secs second seconds",
        "minutes": "min mins minute minutes",
        "hours": "h hr hrs hour hours",
        "days": "d day days",
        "weeks": "wk wks week weeks",
        "months": "mo month months",
        "years": "y yr yrs year years",
        "cycles": "cycle cycles",
        "km": "km kms kilometres kilometers",
        "miles": "mi mile miles mileage",
    }.items()
    for spelling in spellings.split()
}
_CURRENCY = r"[$€£¥₹]|US\$|USD|EUR|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|CNY|INR"
# A lone capital is left out: 120 S and 120 F are statuses.
_WORDS = "|".join(rf"(?i:{unit})" if len(unit) > 1 else unit for unit in TIME_UNITS)
_OTHERS = r"%|° ?[CF]|mm|in|m|ft|k?V|bar|[kM]Pa|[pk]si|k?N|rpm|Hz|kg"
_MEASURE = regex(
    rf"(?P<sign>-?)(?P<before>{_CURRENCY})?\s?(?P<number>[-+]?[.,]?\d[\d.,'\s]*?(?:[eE][-+]?\d+)?)"
    rf"\s?(?P<after>{_CURRENCY}|{_WORDS}|{_OTHERS})?(?P<plus>\s?\+)?"
)
_DURATION = regex(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(\+?)")


class Measured(NamedTuple):
    numbers: list[str]  # the texts without their unit
    unit: str
    in_doubt: str = ""  # a duration that could be hours and minutes, or minutes and seconds


def unit_in_header(header: str) -> str:
    """The unit of time in such as 'Hours', 'age_km' or 'TTF (h)'. A lone letter counts only at the end."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold())
    if {"k", "thousand", "thousands", "million", "millions", "hundreds", "per"} & set(words) or "00" in header:
        return ""
    candidates = [word for word in words if len(word) > 1 and word not in ("min", "second")]
    return next((TIME_UNITS[word] for word in [*words[1:][-1:], *candidates] if word in TIME_UNITS), "")


def unit_of(text: str) -> str:
    return _split(text)[1]


def _split(text: str) -> tuple[str, str]:
    if text.replace(".", "").isdecimal() or not any(map(str.isdecimal, text)):  # spares compiling the patterns
        return text, ""
    if duration := _DURATION.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in duration.groups()[:4])
        return Stored(f"{24 * days + hours + minutes / 60 + seconds / 3600!r}{duration[5]}"), "hours"
    match = _MEASURE.fullmatch(text)
    if not match or bool(match["before"]) == bool(match["after"]):
        return text, ""
    unit, number = match["before"] or match["after"], match["sign"] + match["number"] + (match["plus"] or "")
    return type(text)(number), TIME_UNITS.get(unit.casefold(), unit)


def without_unit(texts: Sequence[str]) -> Measured | None:
    """The bare numbers, if all that are not 0 carry one and the same unit. A currency may be left off."""
    first = next((text for text in texts[:50] if unit_of(text)), None)
    if first is None:
        return None
    unit, split = unit_of(first), [_split(text) for text in texts]
    units = {own for number, own in split if own or re.fullmatch(r"[-+\d.,' ]*[1-9][\d.,' +]*", number)}
    if units - {unit} - ({""} if re.fullmatch(_CURRENCY, unit) else set()):
        return None
    return Measured([number for number, _ in split], unit, first if first.count(":") == 1 else "")
