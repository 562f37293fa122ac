"""Suggestions for in-line inspection listings."""

import re
import shlex

from relia_cli.analyses.look.findings import Finding, Suggestion
from relia_cli.errors import listing
from relia_cli.reading.columns.clues import Clues
from relia_cli.reading.columns.guesses import Flags, Guess

_WELD = re.compile(r"(?i)(girth ?)?weld|gw")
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
    lines = _lines(guess)
    about = "an in-line inspection listing"
    if lacking := [role for role in ("wall", "diameter", "smys", "mop") if role not in found]:
        return Finding("inspections", about, roles=roles, asks=_asks(guess, lines, lacking, flags))
    suggestions = [Suggestion(question, command, flags + more) for question, command, more in lines]
    return Finding("inspections", about, suggestions, roles, asks=_asks(guess, [], [], flags))


def _lines(guess: Guess) -> list[tuple[str, str, Flags]]:
    """Each question, with its command and the flags that do not name the listing's sizes."""
    if {"rate_upper_mm", "repaired"} <= {column.name for column in guess.columns}:  # written by ili-match
        standing = ["--where", "repaired=0"]
        growth = ["--rate", "rate_mm", "--rate-sd", "rate_sd_mm", "--annual"]
        return [
            ("Which sections are most likely to fail, year by year?", "pipe-pf", standing + growth),
            ("Which defects need repair, and by when?", "pipe-assess", [*standing, "--rate", "rate_upper_mm"]),
        ]
    return [
        ("Which sections may fail now? Add --rate for the years to come.", "pipe-pf", []),
        ("Which defects need repair now? Add --tolerance for the tool's error.", "pipe-assess", []),
    ]


def _asks(guess: Guess, lines: list[tuple[str, str, Flags]], lacking: list[str], flags: Flags) -> list[str]:
    words = {"wall": "wall thickness", "diameter": "diameter", "smys": "yield strength", "mop": "operating pressure"}
    examples = {"wall": "0.344in", "diameter": "24in", "smys": "52ksi", "mop": "60bar"}
    given = {role: [f"--{role}", examples[role]] for role in lacking}
    asks = []
    if lines:
        (_, first, more), (_, second, _) = lines
        line = shlex.join([*flags, *more, *(word for pair in given.values() for word in pair)])
        asks.append(
            f"relia also needs the pipe's {listing([words[role] for role in lacking])}. With your own values, "
            f"run: relia {first} FILE {line}. relia {second} takes the same sizes, and says which defects to repair."
        )
    if any(_WELD.fullmatch(code) for column in guess.columns for code in column.codes):
        sizes = shlex.join([*flags, *given.get("wall", []), *given.get("diameter", [])])
        asks.append(
            f"With an earlier run of the same line, each defect gets its own growth rate: relia ili-match EARLIER FILE "
            f"--run YEAR --run YEAR {sizes}".rstrip()
        )
    return asks
