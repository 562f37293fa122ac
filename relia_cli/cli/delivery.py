"""What the user asked to see, and its delivery."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TextIO

from relia_cli.errors import InputError, listing, quoted
from relia_cli.output.files import whole_file
from relia_cli.output.keys import Gate, Key, as_text, table_names
from relia_cli.output.machine import write_csv, write_json
from relia_cli.report import Report, evaluated
from relia_cli.wording import printable, say

_FORMAT_OF_SUFFIX = {".csv": "csv", ".json": "json", ".txt": "table"}
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")
MOST_WARNINGS_SHOWN = 20


@dataclass(frozen=True)
class Request:
    format: str  # table, csv, json, or values for --get
    table: str | None
    get: list[Key]
    gates: list[Gate]
    path: str | None
    plot_path: str | None
    draw: bool
    raw_labels: bool
    in_part: bool = False

    @classmethod
    def of(
        cls,
        *,
        format: str | None,
        table: str | None,
        get: list[str],
        require: list[str],
        path: str | None,
        plot_path: str | None,
        draw: bool,
        raw_labels: bool,
        source: str | None,
    ) -> "Request":
        """Check the output flags, before any long work is done."""
        path = None if path == "-" else path
        for target in filter(None, (path, plot_path)):
            _check_target(target, source)
        if plot_path:
            _check_plot_file(plot_path)
        if get:
            format = "values"
        elif path and not format:
            format = _FORMAT_OF_SUFFIX.get(os.path.splitext(path)[1].lower())
            if not format:
                raise InputError(f"-o {quoted(path)}: end the name in .csv, .json or .txt, or give --format.")
        format = format or ("table" if sys.stdout.isatty() else "csv")
        keys, gates = [Key.parse(text) for text in get], [Gate.parse(text) for text in require]
        return cls(format, table, keys, gates, path, plot_path, draw and format == "table", raw_labels)

    @property
    def wants_plots(self) -> bool:
        return bool(self.plot_path) or (self.draw and not self.table)

    def for_part(self, plots: bool) -> "Request":
        return replace(self, in_part=True) if plots else replace(self, in_part=True, draw=False, plot_path=None)

    @cached_property
    def _keys(self) -> list[Key]:
        return self.get + [gate.key for gate in self.gates]

    def resolve(self, report: Report) -> Report:
        """Compute what this request needs of a report, and drop the rest."""
        main = report.main or next(iter(report.tables), "summary")
        shown = [main] if report.shown is None else list(report.shown)
        if self.format == "json":
            tables = {"summary", *report.tables}
        elif self.format == "table":
            tables = {self.table} if self.table else {"summary", *([] if self.in_part else shown)}
        else:
            tables = {self.table or main} if self.format == "csv" else set()
        tables |= {key.table for key in self._keys if key.table != "summary"}
        names = {key.name for key in self._keys if key.table == "summary"}
        summary = {
            name: evaluated(value)
            for name, value in report.summary.items()
            if "summary" in tables or name in names or not callable(value)
        }
        kept = {name: evaluated(table) for name, table in report.tables.items() if name in tables}
        return Report(
            summary=summary,
            tables=kept,
            main=main,
            shown=shown,
            plots=report.drawn_plots() if self.wants_plots else (),
            conclusion=evaluated(report.conclusion) if self.format == "table" and not self.in_part else "",
            warnings=list(dict.fromkeys(report.warnings)),
            notes=report.notes,
            headings=report.headings,
            absent=report.absent,
            skipped=[name for name in report.summary if name not in summary]
            + [f"{name}." for name in report.tables if name not in kept],
        )


def _check_target(path: str, source: str | None) -> None:
    if os.path.isdir(path) or not os.path.isdir(os.path.dirname(path) or "."):
        raise InputError(f"cannot write {quoted(path)}: give a file name in a folder that exists.")
    if source and os.path.isfile(source) and os.path.exists(path) and os.path.samefile(source, path):
        raise InputError(f"{quoted(path)} is the input file; write the result under another name.")


def _check_plot_file(path: str) -> None:
    from importlib.util import find_spec

    if not path.lower().endswith(_PLOT_SUFFIXES):
        raise InputError(f"--plot-file {quoted(path)}: end the name in .png, .svg or .pdf.")
    if find_spec("matplotlib") is None:
        raise InputError("--plot-file needs matplotlib: install it beside relia with 'pip install matplotlib'.")


def deliver(command: str, source: dict[str, Any], report: Report, request: Request) -> int:
    """Print or write a resolved report, and return the exit code."""
    if request.table and request.table not in table_names(report) and not report.empty:
        needs = f" It needs {report.absent[request.table]}." if request.table in report.absent else ""
        others = listing(table_names(report), 20)
        raise InputError(f"--table: there is no {quoted(request.table)}.{needs} There are: {others}.")
    values = [key.values(report) for key in request.get]
    failures = [failure for gate in request.gates if (failure := gate.failure(report))]
    if request.plot_path and not report.empty:
        from relia_cli.output.figures import save_figure

        save_figure(report.drawn_plots(), request.plot_path)
    chosen = None if report.empty else request.table
    guarded: list[str] = []
    try:
        with _destination(request) as stream:
            write = (lambda text: stream.write(_printable_lines(text))) if stream.isatty() else stream.write
            if request.format == "values":
                for column in values:
                    for value in column:
                        write(as_text(value) + "\n")
            elif request.format == "json":
                write_json(command, source, report, write)
            elif request.format == "csv":
                guarded = write_csv(report.table(chosen or report.main or "summary"), write, request.raw_labels)
            else:
                from relia_cli.output.terminal import show

                show(command, source, report, chosen, request.draw, stream)
    except BrokenPipeError:
        if not (failures or report.incomplete):  # `| head` must not hide a gate that is shut
            raise
    finally:
        for note in report.notes if request.format != "table" else ():  # a pipe must not hide the assumptions
            say("note", note)
        _say_warnings(report.warnings, guarded)
    for failure in failures:
        say("failed", failure)
    return 3 if report.incomplete else int(bool(failures))


def _printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def _say_warnings(warnings: list[str], guarded: list[str]) -> None:
    for warning in warnings[:MOST_WARNINGS_SHOWN]:
        say("warning", warning)
    if len(warnings) > MOST_WARNINGS_SHOWN:
        say("warning", f"and {len(warnings) - MOST_WARNINGS_SHOWN:,} more warnings; --format json holds them all.")
    if guarded:
        labels = listing([quoted(label) for label in guarded], 3)
        say("note", f"a spreadsheet would run {labels}, so an apostrophe leads it; --raw-labels turns that off.")


@contextmanager
def _destination(request: Request) -> Iterator[TextIO]:
    if request.path:
        with whole_file(request.path) as file:
            stream = io.TextIOWrapper(file, encoding="utf-8", errors="backslashreplace", newline="")
            yield stream
            stream.detach()
        return
    if request.format != "table" and not sys.stdout.isatty() and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")  # the same bytes everywhere
    try:
        yield sys.stdout
        sys.stdout.flush()
    except OSError as error:
        if isinstance(error, BrokenPipeError):
            raise
        raise InputError(f"cannot write the output: {error.strerror}.") from None
