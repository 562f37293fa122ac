"""CSV and JSON, at full precision, written a piece at a time."""

import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from relia_cli.output.keys import as_text
from relia_cli.report import Report, chunks_of, plain, plain_column

SCHEMA = 1
Write = Callable[[str], Any]
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",\r\n]|^#( |$)')


def write_csv(table: Any, write: Write, raw_labels: bool) -> list[str]:
    """Write a table; return the labels that were given an apostrophe, lest a spreadsheet run them."""
    guarded: dict[str, None] = {}

    def cell(value: Any) -> str:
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
    return list(guarded)


def write_json(command: str, source: dict[str, Any], report: Report, write: Write) -> None:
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
    write(f'}},\n "notes": {encode(report.notes)},\n "warnings": {encode(report.warnings)}}}\n')
