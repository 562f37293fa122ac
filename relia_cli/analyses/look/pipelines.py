"""Suggestions for in-line inspection listings."""

import shlex

from relia_cli.analyses.look.findings import Finding, Suggestion
from relia_cli.reading.columns.clues import Clues
from relia_cli.reading.columns.guesses import Guess

_HEADERS = {
    "distance": r"dist\w*|odometer|odo|chainage",
    "depth": "depth",
    "length": "length",
    "wall": r"wall|wt|t",
    "diameter": "diameter|od",
    "smys": "smys",
    "mop": "mop|maop",
}


def inspections(guess: Guess) -> Finding | None:
    numeric = [column for column in guess.columns if column.numbers is not None]
    found = {role: column for role, words in _HEADERS.items() for column in reversed(numeric) if column.mentions(words)}
    if "distance" not in found:
        return None
    roles: dict[Clues | None, str] = {column: role for role, column in found.items()}
    if "depth" not in found:
        ask = "A soil survey goes beside an inspection listing: relia corrosion-fit LISTING --soil FILE -x COLUMNS."
        return (
            None if guess.status or guess.unit else Finding("unknown", "values along a line", roles=roles, asks=[ask])
        )
    flags = [
        word
        for role, column in found.items()
        if not column.words.startswith(role)
        for word in (f"--{role}", column.name)
    ]
    if lacking := [role for role in ("wall", "diameter", "smys", "mop") if role not in found]:
        return Finding("inspections", "an in-line inspection listing", roles=roles, asks=[_ask(lacking, flags)])
    suggestions = [Suggestion("Which sections may fail now? Add --rate for the years to come.", "pipe-pf", flags)]
    return Finding("inspections", "an in-line inspection listing", suggestions, roles)


def _ask(lacking: list[str], flags: list[str]) -> str:
    words = {"wall": "wall thickness", "diameter": "diameter", "smys": "yield strength", "mop": "operating pressure"}
    examples = {"wall": "0.344in", "diameter": "24in", "smys": "52ksi", "mop": "60bar"}
    given = shlex.join([*flags, *(word for role in lacking for word in (f"--{role}", examples[role]))])
    return (
        f"relia also needs the pipe's {', '.join(words[role] for role in lacking)}. With your own values, "
        f"run: relia pipe-pf FILE {given}"
    )
