"""What look makes of a file."""

from collections.abc import Iterable, Mapping
from dataclasses import field

from relia_cli.errors import listing
from relia_cli.frozen import Value
from relia_cli.reading.columns.clues import Clues
from relia_cli.reading.columns.guesses import Flags, Guess


class Suggestion(Value):
    question: str
    command: str
    flags: Flags


class Finding(Value):
    """`doubts` say what the file does not settle, and `asks` what only the user can supply.

    `evidence` is about 2 for a column that could be ages, 5 for headers that name the layout, and 10 or more for a
    pattern in the values that no other layout has.
    """

    layout: str
    about: str
    suggestions: list[Suggestion] = field(default_factory=list)
    roles: Mapping[Clues | None, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    asks: list[str] = field(default_factory=list)
    evidence: float = 0.0
    templates: list[Suggestion] = field(default_factory=list)  # lines in which the user replaces words in capitals


def under_each_reading(guess: Guess, suggestions: Iterable[Suggestion]) -> list[Suggestion]:
    """With the flags of the status. Where it can be read in several ways, the first suggestion in each of them."""
    if len(guess.readings) == 1:
        return [Suggestion(one.question, one.command, one.flags + guess.readings[0].flags) for one in suggestions]
    first = next(iter(suggestions))
    return [
        Suggestion(f"If {reading.meaning}: {first.question}", first.command, first.flags + reading.flags)
        for reading in guess.readings
    ]


def status_doubts(guess: Guess) -> list[str]:
    if len(guess.readings) == 1:
        return []
    meanings = " or ".join(reading.meaning for reading in guess.readings[:2])
    return [f"the file does not say whether {meanings}. That turns the answer around: choose the right line."]


def as_of_doubts(guess: Guess, flags: Flags) -> list[str]:
    if "--as-of" not in flags:
        return []
    return [
        f"the file does not say when the records end. --as-of is its latest date, {guess.last_day}: correct "
        f"that if they go on."
    ]


def named(columns: Iterable[Clues]) -> str:
    return listing([column.name for column in columns], 3)
