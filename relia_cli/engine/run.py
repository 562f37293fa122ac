"""What every command does around its analysis: read, filter, split by --by, analyse, emit."""

from collections.abc import Callable
from time import process_time
from typing import Any, TypeVar

import numpy as np
import typer

from relia_cli.cli.delivery import Request, deliver
from relia_cli.errors import ReliaError
from relia_cli.options.common import Common, Output
from relia_cli.options.declare import DECLARED
from relia_cli.reading.columns.roles import Reader, Role
from relia_cli.reading.columns.table import Table, read_table
from relia_cli.report import Report
from relia_cli.wording import say

Data = TypeVar("Data")
STARTUP_SECONDS = process_time()  # taken here, since workers.py loads only after the file is read


def run(
    name: str,
    reader: Reader[Data],
    analyse: Callable[[Data], Report],
    common: Common,
    join: Callable[..., Table] | None = None,
) -> None:
    """Run command `name` on its input file. `analyse` must depend on its argument alone: parts may run in workers.

    `join` stands in for `read_table` where the input is made from two files.
    """
    request = _request(common)
    confidence = common.confidence
    by = [Role(f"by:{header}", header, "label", flag="--by") for header in common.by or ()]
    table = (join or read_table)(common.file, reader, common.dialect, common.where or (), common.drop_missing, by)
    try:
        with np.errstate(all="ignore"):  # what is undefined comes out as null, and needs no NumPy warning
            if by:
                from relia_cli.engine.parts import analyse_parts

                report = analyse_parts(table, by, reader, analyse, request, common.jobs)
            else:
                data = reader.read(table)
                table.whole_file.forget()
                try:
                    report = request.resolve(analyse(data))
                except ReliaError as error:
                    raise at_line(error, getattr(data, "lines", table.lines)) from None
    except ReliaError:
        for warning in table.warnings:  # a skipped line may be the very cause
            say("warning", warning)
        raise
    report.warnings[:0] = table.warnings
    report.limits = confidence.describe() if "level" not in DECLARED[name].without else ""
    _finish(name, report, request, table)


def emit(name: str, make: Callable[[], Report], output: Output, table: Table | None = None) -> None:
    """Run a command that has no input file to split: a simulator or a calculator."""
    request = _request(output)
    with np.errstate(all="ignore"):
        report = request.resolve(make())
    if table is not None:
        report.warnings[:0] = table.warnings
    _finish(name, report, request, table)


def at_line(error: ReliaError, lines: Any) -> ReliaError:
    """Put the file's line in place of the row that a core error points to."""
    return error if error.row is None else type(error)(f"line {lines[error.row]}: {error}")


def _request(output: Output) -> Request:
    return Request.of(
        format=output.format,
        table=output.table,
        get=output.get or [],
        require=output.require or [],
        path=output.output,
        plot_path=output.plot_file,
        draw=not output.no_plot,
        raw_labels=output.raw_labels,
        source=getattr(output, "file", None),
    )


def _finish(name: str, report: Report, request: Request, table: Table | None) -> None:
    source: dict[str, Any] = {"file": None, "rows": None, "columns": {}}
    if table is not None:
        source = {"file": table.file, "rows": len(table), "columns": table.headers}
    with np.errstate(all="ignore"):
        code = deliver(name, source, report, request)
    if code:
        raise typer.Exit(code)
