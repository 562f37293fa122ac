"""A file as a header and columns of cells, whatever its format and size."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from relia_cli.core.arrays import Ints
from relia_cli.errors import InputError
from relia_cli.frozen import Value
from relia_cli.messages import Message, caution
from relia_cli.reading.formats.body import Body
from relia_cli.reading.formats.bulk import read_bulk
from relia_cli.reading.formats.cells import Cells
from relia_cli.reading.formats.layout import RECORDS_EXAMINED, Header, IsWanted, find_header, find_separator
from relia_cli.reading.formats.records import ANY_SPACES, WIDE_SPACES, Record, filled, records
from relia_cli.reading.formats.source import Dialect, Source, as_utf8

if TYPE_CHECKING:
    from relia_cli.reading.formats.frames import TypedColumns
    from relia_cli.reading.formats.workbook import Worksheet


_MARKUP = re.compile(rb"\s{0,99}<(\?xml|!doctype|html|table|meta|head|body|style|div)\b", re.IGNORECASE)
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SAMPLED_ROWS = 200


class Sheet(Value):
    header: Header
    separator: str
    text: bytes = b""
    worksheet: "Worksheet | None" = None
    typed: "TypedColumns | None" = None

    @classmethod
    def of_columns(cls, typed: "TypedColumns") -> "Sheet":
        return cls(Header(typed.names, 1, typed.sample(_SAMPLED_ROWS), is_certain=True), ",", typed=typed)

    @classmethod
    def of_worksheet(cls, worksheet: "Worksheet", is_wanted: IsWanted, dialect: Dialect) -> "Sheet":
        header = find_header(iter(worksheet.rows), is_wanted, dialect.no_header)
        return cls(header, "\t", worksheet=worksheet)._with_wider_sample()

    @classmethod
    def open(cls, source: Source, is_wanted: IsWanted, dialect: Dialect) -> "Sheet":
        if source.frame is not None:
            from relia_cli.reading.formats.frames import columns_of

            return cls.of_columns(columns_of(source.frame, dialect))
        dialect = replace(dialect, sheet=source.sheet or dialect.sheet)
        data = source.read(dialect.max_input)
        if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data):
            from relia_cli.reading.formats.parquet import columns_of_parquet

            if dialect.sheet is not None:
                raise InputError("--sheet is for workbooks, and the input is Parquet.")
            return cls.of_columns(columns_of_parquet(data, dialect))
        if data.startswith(_WORKBOOK_SIGNATURES):
            from relia_cli.reading.formats.workbook import read_workbook

            return cls.of_worksheet(read_workbook(data, dialect), is_wanted, dialect)
        data, encoding = as_utf8(data, dialect.encoding)
        if _MARKUP.match(data):
            from relia_cli.reading.formats.workbook import read_markup

            return cls.of_worksheet(read_markup(data.decode(), dialect.sheet), is_wanted, dialect)
        if dialect.sheet is not None:
            raise InputError("--sheet is for workbooks, and the input is not one.")
        if data[:200].lstrip(b"\xef\xbb\xbf \r\n").startswith((b'{"', b"{\n", b"{\r")):
            raise InputError("the input is JSON, not a table. A saved fit is passed with --fit FILE or --fit -.")
        separator, text = find_separator(data, is_wanted, dialect)
        header = find_header(records(text, separator), is_wanted, dialect.no_header)
        if encoding == "cp1252" and dialect.encoding is None:
            header.warnings.append(
                caution(
                    "encoding",
                    "the file is not UTF-8, and was read as cp1252.",
                    advice="If labels look wrong, give --encoding.",
                )
            )
        return cls(header, separator, text)._with_wider_sample()

    def _with_wider_sample(self) -> "Sheet":
        """Sorted files keep their survivors for the end, so the first rows alone do not show what a column holds."""
        first = self.header.sample
        if len(first) < RECORDS_EXAMINED // 2:
            return self
        skipped = self.header.line + len(first)
        later: list[list[str]] = []
        if self.worksheet is not None:
            rest = self.worksheet.rows[skipped:]
            later = [cells for _, cells in rest[:: -max(1, len(rest) // _SAMPLED_ROWS)][::-1] if filled(cells)]
        else:
            for line in _spread_lines(self.text, skipped):
                with suppress(InputError):  # a piece of a record that spans lines
                    later += [cells for _, cells in records(line, self.separator) if len(cells) == len(first[-1])]
        return replace(self, header=replace(self.header, sample=[*first, *later]))

    def _records(self) -> Iterator[Record]:
        return records(self.text, self.separator) if self.worksheet is None else iter(self.worksheet.rows)

    def load(self, used: list[int], as_text: set[int], warnings: list[Message]) -> tuple[Ints, dict[int, Cells]]:
        """Each data row's line, and the cells of the used columns. `as_text` are those sure to be needed as text."""
        if self.typed is not None:
            cells = self.typed.cells(used)  # first, since it refuses too many rows
            return np.arange(1, self.typed.rows + 1), cells
        if self.worksheet is not None:
            warnings += self.worksheet.warnings(self.header.line, used)
        body = Body(
            self.header,
            used,
            self._records,
            warnings=warnings,
            spaced=self.separator in (ANY_SPACES, WIDE_SPACES),
            unended=self.worksheet is None and not self.text.endswith(b"\n"),
        )
        return read_bulk(self.text, self.separator, body, as_text) or self._load_by_record(body)

    def _load_by_record(self, body: Body) -> tuple[Ints, dict[int, Cells]]:
        lines: list[int] = []
        columns: dict[int, list[str]] = {at: [] for at in body.used}
        for line, cells in body.data(record for record in self._records() if record[0] > self.header.line):
            lines.append(line)
            for at, column in columns.items():
                column.append(cells[at])
        return np.array(lines, dtype=np.int64), {at: Cells.of(column) for at, column in columns.items()}


def _spread_lines(text: bytes, skipped: int) -> list[bytes]:
    """Lines at even steps through the text after the `skipped` ones, down to the last."""
    start = 0
    for _ in range(skipped):
        start = text.find(b"\n", start) + 1 or len(text)
    places = np.linspace(start, len(text) - 1, _SAMPLED_ROWS).astype(int).tolist() if start < len(text) else []
    starts = dict.fromkeys(text.rfind(b"\n", 0, place) + 1 for place in places)
    return [text[at : text.find(b"\n", at) + 1 or len(text)] for at in starts]
