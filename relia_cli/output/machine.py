"""CSV and JSON, at full precision, written a piece at a time."""

import json
import re
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np

from relia_cli.errors import listing, quoted
from relia_cli.output.keys import as_text
from relia_cli.report import Report, chunks_of, fields_of, plain, plain_column

SCHEMA = 1
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",\r\n]|^#( |$)')


def write_csv(table: Any, file: BinaryIO, raw_labels: bool) -> list[str]:
    """Write a table, and return a remark if labels were given an apostrophe, lest a spreadsheet run them."""
    write = _as_utf8(file)
    guarded: dict[str, None] = {}

    def cell(value: object) -> str:
        if not isinstance(value, str):
            return "" if value is None else as_text(value)
        if not raw_labels and value.startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(value):
            guarded[value] = None
            value = "'" + value
        return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value

    def cells(values: Any) -> Any:
        if isinstance(values, np.ndarray) and values.dtype.kind in "iuf" and np.isfinite(values).all():
            return map(str, plain_column(values))
        return map(cell, plain_column(values))

    for position, chunk in enumerate(chunks_of(table)):
        if position == 0:
            write(",".join(map(cell, chunk)) + "\n")
        if lines := list(map(",".join, zip(*map(cells, chunk.values()), strict=True))):
            write("\n".join(lines) + "\n")
    labels = listing([quoted(label) for label in guarded], 3)
    return (
        [f"a spreadsheet would run {labels}, so an apostrophe leads it; --raw-labels turns that off."]
        if guarded
        else []
    )


def _as_utf8(file: BinaryIO) -> Callable[[str], int]:
    return lambda text: file.write(text.encode(errors="backslashreplace"))


def write_json(report: Report, file: BinaryIO) -> None:
    write, command = _as_utf8(file), report.origin.command
    source = fields_of(report.origin, "file", "rows", "columns")
    encode = json.JSONEncoder(allow_nan=False).encode
    summary = {key: plain(value) for key, value in report.summary.items()}
    write(f'{{"command": {encode(command)}, "schema": {SCHEMA},\n "input": {encode(source)},\n')
    write(f' "summary": {encode(summary)},\n "tables": {{')
    for position, (name, table) in enumerate(report.tables.items()):
        write(f"{',' if position else ''}\n  {encode(name)}: [")
        separator = "\n   "
        for chunk in chunks_of(table):
            rows = zip(*map(plain_column, chunk.values()), strict=True)
            if lines := [encode(dict(zip(chunk, row, strict=True))) for row in rows]:
                write(separator + ",\n   ".join(lines))
                separator = ",\n   "
        write("]")
    write(f'}},\n "conclusion": {encode(report.conclusion)}')
    write(f',\n "notes": {encode(report.notes)},\n "warnings": {encode(report.warnings)}}}\n')
