"""Whether a file writes 1,234.5 or 1.234,5."""

import math
import re
from collections.abc import Iterator

import numpy as np

from relia_cli.core.arrays import Ints
from relia_cli.errors import InputError, quoted
from relia_cli.frozen import Value
from relia_cli.messages import LineNumbers, Message
from relia_cli.reading.formats.cells import Cells, Stored
from relia_cli.reading.formats.numerals import read_number
from relia_cli.reading.patterns import regex

_MAY_BE_THOUSANDS = regex(r"-?[1-9]\d{0,2}\.\d{3}\+?")
EITHER_MARK = ({"decimal": "."}, {"decimal": ","})
_BARE_WHOLE = regex(r"[-+]?\d+")


class NumberColumn(Value):
    header: str
    cells: Cells
    rows: Ints | None  # those that count as evidence; None for all

    def texts(self) -> Iterator[tuple[int, str]]:
        codes, texts = self.cells.coded
        present = range(len(texts)) if self.rows is None else np.unique(codes[self.rows]).tolist()
        return (
            (code, texts[code].removesuffix("+").rstrip()) for code in present if not isinstance(texts[code], Stored)
        )

    def place(self, code: int, lines: Ints) -> Message:
        codes, texts = self.cells.coded
        rows = np.arange(codes.size) if self.rows is None else self.rows
        line = LineNumbers.of(lines[rows[np.argmax(codes[rows] == code)]])
        return Message("{}, column {}: {}", line, quoted(self.header), quoted(texts[code]))


def decimal_mark(columns: list[NumberColumn], separator: str, lines: Ints) -> str:
    """The one convention that all the number columns follow."""
    if all(column.cells.plain is not None for column in columns) and (
        separator == "," or any(map(_proves_point, columns))
    ):
        return "."
    settled: dict[str, tuple[NumberColumn, int]] = {}
    in_doubt: tuple[NumberColumn, int] | None = None
    for column in columns:
        has_bare_whole, trailing_zero = False, None
        for code, text in column.texts():
            if _BARE_WHOLE.fullmatch(text):
                has_bare_whole = True
                continue
            if settled and text.isascii() and ("," if "." in settled else ".") not in text and len(settled) == 1:
                mark = next(iter(settled))
                if text.count(mark) <= 1:  # cannot speak for the other convention
                    continue
            point, comma = read_number(text, "."), read_number(text, ",")
            if math.isnan(point) != math.isnan(comma):
                settled.setdefault("," if math.isnan(point) else ".", (column, code))
            elif point != comma and not math.isnan(point):
                if "." not in text or separator == ";":
                    in_doubt = in_doubt or (column, code)
                elif text.endswith("0") and separator != ",":
                    trailing_zero = trailing_zero or (column, code)
        in_doubt = in_doubt or (trailing_zero if has_bare_whole else None)
    if len(settled) == 2:
        point_at, comma_at = (settled[mark][0].place(settled[mark][1], lines) for mark in ".,")
        raise InputError(
            "{} has a decimal point, but {} has a decimal comma. Correct one; --decimal says which is right.",
            point_at,
            comma_at,
        )
    if in_doubt and not settled:
        raise InputError(
            "{} may hold a decimal mark or a thousands mark. Give --decimal . or --decimal , for the file's "
            "decimal mark.",
            in_doubt[0].place(in_doubt[1], lines),
            remedies=EITHER_MARK,
        )
    return next(iter(settled), ".")


def possible_thousands(cells: list[str], separator: str) -> str | None:
    """A cell such as 100.000 whose point may mark thousands, if nothing in its own column says otherwise."""
    dotted = [cell for cell in cells if "." in cell]
    if not dotted or not all(_MAY_BE_THOUSANDS.fullmatch(cell) and not isinstance(cell, Stored) for cell in dotted):
        return None
    beside_hundreds = any(re.fullmatch(r"[1-9]\d\d\+?", cell) for cell in cells)
    all_round = separator != "," and all(cell.rstrip("+").endswith("00") for cell in dotted)
    return dotted[0] if beside_hundreds or all_round else None


def _proves_point(column: NumberColumn) -> bool:
    """Whether some value cannot have been written as 1.200 is."""
    values = column.cells.plain
    assert values is not None
    size = np.abs(values if column.rows is None else values[column.rows])
    return bool(((size % 1 != 0) & ((size < 1) | (size >= 1000) | (size.round(3) != size))).any())
