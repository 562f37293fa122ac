"""A growth test whose failures have modes, and the list of what is done about each mode."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import NamedTuple

import numpy as np

from relia_cli.core.arrays import Bools, Floats
from relia_cli.core.recurrent.histories import Histories
from relia_cli.core.recurrent.projection import Fixes
from relia_cli.core.risk_sets import TIE_TOLERANCE
from relia_cli.errors import InputError, listing, quoted
from relia_cli.messages import Message, caution
from relia_cli.reading.columns.clues import Clues
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Role, missing_column
from relia_cli.reading.columns.table import Table
from relia_cli.reading.columns.unused import Unused
from relia_cli.reading.domains.histories import HistoryReader, unit_codes
from relia_cli.reading.formats.layout import Header

CLASSES = ("A", "BC", "BD")
EFFECTIVENESS_HEADERS = r"effectiveness([ _]factor)?|ef|fef"
_MEANINGS = "A (not fixed), BC (fixed during the test) or BD (fixed after it)"


class Fix(NamedTuple):
    mode_class: str = ""
    effectiveness: float | None = None


def class_in_label(label: str) -> str:
    """BD for a label such as BD3; empty if the label does not say."""
    match = re.fullmatch(r"(A|BC|BD)[ _-]?\d*", label.upper())
    return match[1] if match else ""


def _unused_fixes(header: Header, found: dict[str, Column]) -> dict[str, str]:
    """The headers of unused columns that seem to hold `class` or `effectiveness`, for the roles that lack one."""
    modes = Clues.of(header, found["mode"].position).cells
    suspects: dict[str, str] = {}
    for column in Unused(header, found, []).columns:
        classes = {cell.upper() for cell in column.written}
        if classes <= set(CLASSES) and classes - {"A"}:
            pairs = zip(modes, column.cells, strict=True)
            if any(cell and cell.upper() != class_in_label(mode) for mode, cell in pairs):
                suspects.setdefault("class", column.name)
        elif column.written and column.mentions(EFFECTIVENESS_HEADERS):
            suspects.setdefault("effectiveness", column.name)
    return {role: name for role, name in suspects.items() if role not in found}


class ModeHistoryReader(HistoryReader):
    """Where nothing else marks the end rows, an empty mode does."""

    fixes: Mapping[str, Fix] = field(default_factory=dict)

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        if "mode" not in found:
            raise InputError(
                "no column holds the failure modes. Name it with --mode. For a growth test without modes, use "
                "relia nhpp-fit --model power-law."
            )
        listed = {
            "class": any(fix.mode_class for fix in self.fixes.values()),
            "effectiveness": any(fix.effectiveness is not None for fix in self.fixes.values()),
        }
        header.warnings.extend(
            caution(
                "unused-column",
                "column {} was not used.",
                quoted(name),
                role,
                advice="Each mode's {} is read from --fixes, which may be this same file.",
            )
            for role, name in _unused_fixes(header, found).items()
            if not listed[role]
        )
        return super().choose(header, found)

    def _of_events(self, table: Table, time: Floats, is_event: Bools) -> Histories:
        unnamed = is_event & (table.labels("mode").texts() == "")
        if "event" not in table and "start_date" not in table:
            unit, last = unit_codes(table), np.zeros(len(table))
            np.maximum.at(last, unit, time)
            ends = unnamed & (time == last[unit])
            if self.end is not None:
                cut = self.until or math.inf
                table.refuse(
                    ends & ~np.isclose(np.minimum(time, cut), min(self.end, cut), rtol=TIE_TOLERANCE, atol=0),
                    "mode",
                    f"is empty, which marks the end of the test, but --end is {self.end:.12g}. If the row is a "
                    "failure, give its mode; if not, leave out --end.",
                )
            is_event = is_event & ~ends
        table.refuse(is_event & unnamed, "mode", "is empty, but the row is a failure. Give its mode; A is not fixed.")
        return super()._of_events(table, time, is_event)


class FixReader(Reader[dict[str, Fix]]):
    """A mode may stand on several rows that agree, so the file of failures can be its own list of fixes."""

    rows_may_be_dropped = False

    def __init__(self, mode_header: str | None) -> None:
        self._mode_header = mode_header

    def roles(self) -> list[Role]:
        headers = {"mode": "mode", "class": "class|classification"}
        if self._mode_header:
            headers["mode"] += f"|{re.escape(self._mode_header.strip().casefold())}"
        return [
            *(Role(name, None, "label", "--fixes", pattern, may_be_empty=True) for name, pattern in headers.items()),
            Role("effectiveness", None, "number", "--fixes", EFFECTIVENESS_HEADERS, may_be_empty=True),
        ]

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        if "mode" not in found:
            raise missing_column(header, "the failure modes", "Give it the header 'mode'.")
        if len(found) == 1:
            raise missing_column(header, "the fixes", "Add a column 'effectiveness', or 'class', or both.")
        header.warnings.extend(
            caution(
                "unused-column",
                "column {} was not used. If it holds each mode's {}, give it the header {}.",
                quoted(name),
                role,
                quoted(role),
            )
            for role, name in _unused_fixes(header, found).items()
        )
        return found

    def read(self, table: Table) -> dict[str, Fix]:
        share, classes = np.full(len(table), math.nan), [""] * len(table)
        if "effectiveness" in table:
            share = table.numbers("effectiveness") / (100 if table.unit("effectiveness") == "%" else 1)
            complaint = (
                "is not from 0 to 1. As with --effectiveness, write 0.7 or 70% for a fix that removes that much."
            )
            table.refuse((share < 0) | (share > 1), "effectiveness", complaint)
        if "class" in table:
            classes = [text.upper() for text in table.labels("class").texts()]
            table.refuse(~np.isin(classes, ["", *CLASSES]), "class", "is no class. Write {}.", _MEANINGS)
            unnamed = (table.labels("mode").texts() == "") & (np.array(classes) != "")
            table.refuse(unnamed, "mode", "is empty, but the row has a class. Give its mode a label, such as A.")
        fixes: dict[str, Fix] = {}
        for row, mode in enumerate(table.labels("mode").texts()):
            own, known = Fix(classes[row], None if np.isnan(share[row]) else share[row]), fixes.get(mode, Fix())
            if mode and any(len({one, other} - {"", None}) > 1 for one, other in zip(own, known, strict=True)):
                raise InputError(
                    "{} has another class or effectiveness in an earlier row. Correct one, or give different "
                    "modes different labels.",
                    table.place("mode", row),
                )
            share_known = known.effectiveness if own.effectiveness is None else own.effectiveness
            fixes[mode] = Fix(own.mode_class or known.mode_class, share_known)
        return {mode: fix for mode, fix in fixes.items() if mode}


def _twin_labels(modes: Sequence[str]) -> list[Message]:
    """Each spelling of a BD mode would count as a newly found mode. Any column of labels is checked for case."""
    first: dict[str, str] = {}
    for mode in modes:
        if class_in_label(mode) == "BD":
            twin = first.setdefault(re.sub(r"^\D+0*", "", mode), mode)
            if twin.upper() != mode.upper():
                return [
                    caution(
                        "twin-labels",
                        "{} and {} count as two modes. If they are one, spell them alike.",
                        quoted(twin),
                        quoted(mode),
                    )
                ]
    return []


def fixes_of(modes: Sequence[str], listed: Mapping[str, Fix], default: float | None) -> tuple[Fixes, list[Message]]:
    """What is done about each of the modes seen, and warnings. A mode with an effectiveness and no class is BD."""

    def named(chosen: Bools) -> str:
        return listing([quoted(mode) for mode, one in zip(modes, chosen, strict=True) if one], 4)

    own = [listed.get(mode, Fix()) for mode in modes]
    classes = np.array(
        [
            fix.mode_class or class_in_label(mode) or ("" if fix.effectiveness is None else "BD")
            for mode, fix in zip(modes, own, strict=True)
        ],
        str,
    )
    if (classes == "").any():
        raise InputError(
            "these modes have no class: {}. Give it in the column 'class' of --fixes FILE, beside mode and "
            "effectiveness. The class is {}. Labels such as A, BC17 and BD3 give their own. A row that ends the "
            "test has an empty mode.",
            named(classes == ""),
            _MEANINGS,
        )
    delayed, given = classes == "BD", np.array([fix.effectiveness for fix in own], float)
    share = np.where(np.isnan(given), math.nan if default is None else default, given)
    if (lacking := delayed & np.isnan(share)).any():
        raise InputError(
            "these BD modes have no effectiveness, the share of the rate that the fix removes: {}. Give one for "
            "all, such as --effectiveness 0.7; or list mode and effectiveness in --fixes FILE. A mode that is "
            "not fixed needs the class A there.",
            named(lacking),
        )
    warnings = _twin_labels(modes)
    if (idle := ~delayed & (given > 0)).any():
        warnings.append(
            caution(
                "idle-effectiveness",
                "the effectiveness of {} was not used, since only BD modes are fixed after the test.",
                named(idle),
                advice="If these are, give them the class BD in --fixes.",
            )
        )
    if unseen := sorted(listed.keys() - set(modes)):
        warnings.append(
            caution(
                "unseen-modes",
                "these modes of --fixes have no failure here, and were not used: {}.",
                listing(list(map(quoted, unseen)), 4),
            )
        )
    return Fixes(classes == "BC", delayed, np.where(delayed, share, 0.0)), warnings
