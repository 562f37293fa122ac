"""Which records below the header are data. Every tokeniser passes its doubtful records through these rules."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from relia_cli.errors import InputError, listing, quoted
from relia_cli.messages import Message, caution
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.formats.numerals import looks_like_number, read_number, read_numbers
from relia_cli.reading.formats.records import Record, filled, is_decoration, normalised
from relia_cli.reading.patterns import regex

MOST_FOOTNOTES = 50
TOTAL_WORDS = ("total", "totals", "grand total", "sum")
_UNITS: tuple[str, ...] = (
    "-",
    "s",
    "min",
    "h",
    "hours",
    "d",
    "days",
    "cycles",
    "km",
    "miles",
    "weeks",
    "months",
    "years",
)
_UNITS += ("%", "m", "mm", "in", "ft", "mi", "mil", "deg", "°c", "°f", "bar", "psi", "ksi", "mpa", "kn", "kg", "kv")
_SUMMARY = re.compile(r"(sub-?|grand )?totals?( .*)?:?|(sum|mean|average|avg|median|min|max|std ?dev):?")
_STATISTICS: dict[str, Callable[[Any], Any]] = {"median": np.median, "min": np.min, "max": np.max}
_STATISTICS |= dict.fromkeys(("mean", "average", "avg"), np.mean)
_STATISTICS |= dict.fromkeys(("stddev", "std dev"), partial(np.std, ddof=1))
_BRACKETED = regex(r"\[(.*)\]|\((.*)\)", re.DOTALL)


def is_total(cell: str) -> bool:
    return normalised(cell).removesuffix(":").strip() in TOTAL_WORDS


@dataclass
class Body:
    header: Header
    used: Sequence[int]
    every_record: Callable[[], Iterator[Record]]
    spaced: bool = False  # with spaces as separator, nobody knows which cell a short row lacks
    unended: bool = False  # the last line has no line ending
    warnings: list[Message] = field(default_factory=list)

    def data(self, below_header: Iterable[Record]) -> Iterator[Record]:
        """The data records, each with at least as many cells as the header."""
        width = len(self.header.names)
        short_rows = 0
        for line, cells, is_last in self._without_ending(self._without_interruptions(below_header)):
            if len(cells) > width and (extra := filled(cells[width:])):
                raise InputError(
                    "line {} has more cells than the header's {}: {} is extra. Quote a cell that holds the "
                    "separator, name every column, or give --delimiter.",
                    line,
                    width,
                    quoted(extra[0]),
                )
            if len(cells) < width:
                short_rows += 1
                if self.spaced:
                    raise InputError(
                        "line {} has {} of the header's {} cells, and with spaces as separator the gap cannot be "
                        "placed. Fill it, or save the file with commas or tabs.",
                        line,
                        len(cells),
                        width,
                    )
                if is_last and self.unended and short_rows == 1:
                    raise InputError(
                        "line {} is cut off: it has {} of {} cells. Copy the file again.", line, len(cells), width
                    )
                cells = cells + [""] * (width - len(cells))
            yield line, cells

    def _without_interruptions(self, records: Iterable[Record]) -> Iterator[tuple[int, list[str], bool]]:
        """Each record that has content, and whether a blank line stands before it."""
        names = [normalised(name) for name in self.header.names]
        probe = max(range(len(names)), key=lambda at: bool(names[at]))
        under_header, after_blank = self.header.line > 0, False
        repeats: list[str] = []
        for line, cells in records:
            start = cells[0][:1] if cells else ""
            if not start.isalnum() and is_decoration(cells):
                after_blank = after_blank or not filled(cells)
            elif self.header.line and not self.header.may_be_data and self._repeats_header(cells, names, probe):
                repeats.append(str(line))
                under_header = True
            elif under_header and self._is_units_row(cells):
                self.warnings.append(caution("row-skipped", "line {} was skipped as a row of units.", line))
                under_header = False
            else:
                yield line, cells, after_blank
                under_header = after_blank = False
        if repeats:
            lines = f"line {repeats[0]} was" if len(repeats) == 1 else f"lines {listing(repeats)} were"
            self.warnings.append(caution("row-skipped", "{} skipped as a repeat of the header.", lines))

    @staticmethod
    def _repeats_header(cells: list[str], names: list[str], probe: int) -> bool:
        if len(cells) < len(names) or not names[probe] or cells[probe].strip()[:1].casefold()[:1] != names[probe][0]:
            return False
        return [normalised(cell) for cell in cells[: len(names)]] == names and not filled(cells[len(names) :])

    def _is_units_row(self, cells: list[str]) -> bool:
        def is_unit(cell: str) -> bool:
            if bracketed := _BRACKETED.fullmatch(cell):
                return not looks_like_number((bracketed[1] or bracketed[2] or "").strip())
            return cell in _UNITS or (len(cell) > 1 and cell.casefold() in _UNITS)

        used = filled([cells[at] for at in self.used if at < len(cells)])
        return bool(used) and all(map(is_unit, used))

    def _without_ending(self, content: Iterator[tuple[int, list[str], bool]]) -> Iterator[tuple[int, list[str], bool]]:
        """Drop footnotes and a totals row, and mark the file's last record."""
        held: list[tuple[int, list[str], bool]] = []
        for record in content:
            held.append(record)
            if len(held) > 8 * MOST_FOOTNOTES:
                yield from ((line, cells, False) for line, cells, _ in held[: -MOST_FOOTNOTES - 1])
                del held[: -MOST_FOOTNOTES - 1]
        last_line = held[-1][0] if held else 0
        notes = len(held)
        if self.header.lone_column is None:
            for at in reversed(range(max(0, len(held) - MOST_FOOTNOTES), len(held))):
                if len(filled(held[at][1])) != 1:
                    break
                notes = at if held[at][2] else notes
        footnotes = [str(line) for line, *_ in held[notes:]]
        del held[notes:]
        while held and (kind := self._summary_kind(*held[-1][:2])):
            self.warnings.append(caution("row-skipped", "line {} was skipped as {}.", held.pop()[0], kind))
        labels = [filled(cells)[0] for _, cells, _ in held[-MOST_FOOTNOTES:]]
        for (line, _, _), label in zip(held[-MOST_FOOTNOTES:], labels, strict=True):
            if _SUMMARY.fullmatch(normalised(label)):
                self.warnings.append(
                    caution(
                        "like-a-total",
                        "line {} is labelled {}. If it sums up other rows, delete it.",
                        line,
                        quoted(label),
                    )
                )
                break
        if footnotes:
            lines = f"line {footnotes[0]} was" if len(footnotes) == 1 else f"lines {listing(footnotes)} were"
            self.warnings.append(caution("row-skipped", "{} skipped as a footnote.", lines))
        yield from ((line, cells, line == last_line) for line, cells, _ in held)

    def _summary_kind(self, line: int, cells: list[str]) -> str | None:
        if self._is_totals_row(line, cells):
            return "a totals row"
        label = normalised(filled(cells)[0]).removesuffix(":")
        if label in _STATISTICS and self._is_statistic_of_the_rest(line, cells, _STATISTICS[label]):
            return f"the {label} of the rows above"
        return None

    def _is_statistic_of_the_rest(self, line: int, cells: list[str], statistic: Callable[[Any], Any]) -> bool:
        """To the digits that the row shows, in every column in which it has a number."""
        shown = {at: cell.strip() for at, cell in enumerate(cells) if looks_like_number(cell.strip())}
        rows = [
            row
            for other, row in self.every_record()
            if self.header.line < other < line and filled(row) and not _SUMMARY.fullmatch(normalised(filled(row)[0]))
        ]

        def agrees(at: int, mark: str) -> bool:
            values = read_numbers([row[at].strip() for row in rows if at < len(row)], mark)
            values, rounding = values[np.isfinite(values)], 0.501 * 10.0 ** -len(shown[at].partition(mark)[2])
            return values.size > 1 and math.isclose(statistic(values), read_number(shown[at], mark), abs_tol=rounding)

        return bool(shown) and any(all(agrees(at, mark) for at in shown) for mark in ".,")

    def _is_totals_row(self, line: int, cells: list[str]) -> bool:
        at = next(at for at, cell in enumerate(cells) if cell.strip())
        if not is_total(cells[at]):
            return False
        label = cells[at].strip().casefold()
        return not any(
            self.header.line < other < line and at < len(row) and row[at].strip().casefold() == label
            for other, row in self.every_record()
        )
