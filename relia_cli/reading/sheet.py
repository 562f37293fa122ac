"""A file as a header and columns of cells, whatever its format and size."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from relia_cli.core.arrays import Ints
from relia_cli.errors import InputError
from relia_cli.reading.body import Body
from relia_cli.reading.bulk import read_bulk
from relia_cli.reading.cells import Cells
from relia_cli.reading.layout import Header, IsWanted, find_header, find_separator
from relia_cli.reading.records import ANY_SPACES, WIDE_SPACES, Record, records
from relia_cli.reading.source import Dialect, as_utf8, read_bytes


@dataclass(frozen=True)
class Sheet:
    header: Header
    separator: str
    text: bytes = b""
    workbook_rows: list[Record] | None = None

    @classmethod
    def open(cls, path: str | None, is_wanted: IsWanted, dialect: Dialect) -> "Sheet":
        data = read_bytes(path, dialect.max_input)
        if data.startswith(b"PK\x03\x04"):
            from relia_cli.reading.workbook import read_workbook

            rows = read_workbook(data, dialect)
            return cls(find_header(iter(rows), is_wanted), "\t", workbook_rows=rows)
        if dialect.sheet is not None:
            raise InputError("--sheet is for .xlsx workbooks, and the input is not one.")
        if data[:200].lstrip(b"\xef\xbb\xbf \r\n").startswith((b'{"', b"{\n", b"{\r")):
            raise InputError("the input is JSON, not a table. A saved fit is passed with --fit FILE or --fit -.")
        separator, text = find_separator(as_utf8(data, dialect.encoding), is_wanted, dialect)
        return cls(find_header(records(text, separator), is_wanted), separator, text)

    def _records(self) -> Iterator[Record]:
        return records(self.text, self.separator) if self.workbook_rows is None else iter(self.workbook_rows)

    def load(self, used: list[int], as_text: set[int], warnings: list[str]) -> tuple[Ints, dict[int, Cells]]:
        """Each data row's line, and the cells of the used columns. `as_text` are those sure to be needed as text."""

        body = Body(
            self.header,
            used,
            self._records,
            warnings=warnings,
            spaced=self.separator in (ANY_SPACES, WIDE_SPACES),
            unended=self.workbook_rows is None and not self.text.endswith(b"\n"),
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
