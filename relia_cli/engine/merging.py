"""The warnings of many parts, with one line for each code."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from relia_cli.errors import listing
from relia_cli.frozen import Value
from relia_cli.messages import Message, caution
from relia_cli.wording import number

_MOST_TEXTS_OF_A_CODE = 3
_PARTS_NAMED = 5


class Raised(Value):
    """One warning, how many parts raised it, and the titles of the first few."""

    warning: Message
    count: int
    titles: Sequence[str]

    @property
    def parts(self) -> str:
        return listing([*self.titles[:_PARTS_NAMED], *[""] * (self.count - _PARTS_NAMED)], _PARTS_NAMED)


def titles_by_text(of_parts: Iterable[Iterable[Any]], titles: Sequence[str]) -> dict[Any, list[str]]:
    found: dict[Any, list[str]] = defaultdict(list)
    for own, title in zip(of_parts, titles, strict=True):
        for text in dict.fromkeys(own):
            found[text].append(title)
    return found


def merged(raised: Iterable[Raised], parts: int) -> list[Message]:
    by_code: dict[str, list[Raised]] = defaultdict(list)
    for one in raised:
        by_code[one.warning.code].append(one)
    return [line for alike in by_code.values() for line in _lines(alike, parts)]


def _lines(alike: list[Raised], parts: int) -> list[Message]:
    by_chance = alike[0].warning.level * parts
    if len(alike) <= _MOST_TEXTS_OF_A_CODE and by_chance < 0.5:
        return [one.warning if one.count == parts > 1 else one.warning.about("{}", one.parts) for one in alike]
    worst = sorted(alike, key=lambda one: one.warning.p_value)
    titles = [title for one in worst for title in one.titles]
    count, first = min(parts, sum(one.count for one in alike)), worst[0].warning
    named = Raised(first, count, list(dict.fromkeys(titles))).parts
    if not first.level:
        return [
            caution(
                first.code,
                "{:,} of {:,} parts ({}) have a warning like that of {}: {}",
                count,
                parts,
                named,
                titles[0],
                first,
            )
        ]
    words = "{:,} of {:,} parts failed a check; chance alone gives about {}. Worst first, they are {}. For {}: {}"
    return [
        caution(first.code, words, count, parts, number(by_chance, 2), named, titles[0], first, p_value=first.p_value)
    ]
