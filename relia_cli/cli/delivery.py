"""Prints and writes a result as the user asked."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from relia_cli.cli.request import Request, Target, check_targets
from relia_cli.cli.shortcuts import import_matplotlib_without_property_tables, import_plotext_without_pillow
from relia_cli.cli.stderr import is_closed_pipe, say
from relia_cli.errors import InputError, NoEstimate, listing, quoted
from relia_cli.keys import as_text
from relia_cli.messages import Message, as_said
from relia_cli.output.files import whole_file
from relia_cli.output.formats import DOCUMENTS, format_of, write
from relia_cli.output.view import View
from relia_cli.report import Origin, Outcome, chunks_of, plain
from relia_cli.wording import printable

MOST_WARNINGS_SHOWN = 20


@np.errstate(all="ignore")  # a long table is computed as it is written
def deliver(report: Outcome, request: Request) -> int:
    """Give the exit code."""
    options, formats = request.options, {target.format for target in request.targets}
    files = [path for path, _ in request.targets if path]
    check_targets([*files, *filter(None, [options.plot_file])], report.origin.paths, to_stdout=False)
    if request.earlier is not None:
        from relia_cli.engine.changes import compared

        report = compared(report, request.earlier)
    if "study" in formats and "suggestions" not in report.tables:
        raise InputError("only look writes a study to begin from: relia look FILE -o start.toml.")
    report, chosen = options.applied(report, for_people=formats <= {"table", *DOCUMENTS})
    values = [key.values(report) for key in request.get]
    view = View(
        chosen,
        options.title,
        options.details,
        not options.no_plot,
        options.raw_labels,
        options.sort,
        chosen != options.table,
    )
    pictures = (
        [Target(options.plot_file, f"figure:{format_of(options.plot_file)}")]
        if options.plot_file and not report.empty
        else []
    )
    remarks: list[Message] = []
    try:
        for target in sorted(pictures + request.targets, key=lambda target: target.path is None):
            remarks += _write(report, target, view, values)
    except OSError as error:
        if not (is_closed_pipe(error) and report.exit_code):  # `| head` must not hide a shut gate
            raise
    finally:
        _say_the_rest(report, request, chosen, remarks)
    if files and os.isatty(1) and os.isatty(2):  # a person is waiting, and has seen nothing yet
        say("saved", f"{', '.join(files)}. {report.conclusion}".rstrip())
    for step in report.steps.values():
        if step.outcome.empty:
            say("error", f"step {quoted(step.name)}: {step.outcome.summary.get('error', 'no part has an estimate.')}")
    for requirement in report.requirements:
        if not requirement.holds:
            say("failed", requirement.complaint)
    return report.exit_code


def deliver_refusal(error: NoEstimate, command: str, request: Request) -> None:
    """A CI job must find its JUnit file, and not last month's."""
    for target in request.targets:
        if target.path and target.format in ("junit", "markdown"):
            _write(Outcome.refused(error.message, Origin(command)), target, View(title=request.options.title), [])


def _write(report: Outcome, target: Target, view: View, values: list[Iterator[Any]]) -> list[Message]:
    if target.format in ("html", "pdf") or target.format.startswith("figure:"):
        import_matplotlib_without_property_tables()
    elif target.format == "table" and report.plots and not report.parts:
        import_plotext_without_pillow()
    with destination(target.path) as stream:
        if target.format == "values":
            for column in values:
                stream.writelines(f"{as_text(value)}\n".encode(errors="backslashreplace") for value in column)
        elif target == (None, "table"):
            from relia_cli.output.terminal import show

            show(report, view, sys.stdout)
        else:
            return write(report, target.format, replace(view, path=target.path), stream)
    return []


def _say_the_rest(report: Outcome, request: Request, chosen: str | None, remarks: list[Message]) -> None:
    formats = {target.format for target in request.targets}
    if not formats & {"table", *DOCUMENTS}:  # a pipe must not hide the assumptions
        asked = _asked_for(report) if formats & {"csv", "parquet"} and not chosen else []
        for note in [*map(as_said, report.notes), *asked]:
            say("note", note)
    for remark in dict.fromkeys(remarks):
        say("warning" if remark.code else "note", remark.text())
    for aside in report.asides:
        say("note", aside)
    if not (
        (None, "table") in request.targets and sys.stdout.isatty() and sys.stderr.isatty()
    ):  # else the screen shows them
        _say_warnings(report.warnings)


def _asked_for(report: Outcome) -> list[str]:
    """The values that a flag asked for, where the piped table lacks them."""
    if report.empty:
        return []
    piped = next(chunks_of(report.table(report.main))) if report.asked else {}
    if not (lacking := [key for key in report.asked if key not in piped]):
        return []
    if report.parts:
        return [f"{listing(lacking)} of each part: see --table summary, or --get {lacking[0]}."]
    values = ", ".join(f"{key} = {as_text(plain(report.summary[key]))}" for key in lacking)
    return [f"{values}. --get {lacking[0]} prints it alone."]


def _say_warnings(warnings: Sequence[Message]) -> None:
    for warning in warnings[:MOST_WARNINGS_SHOWN]:
        say("warning", warning.text())
    if len(warnings) > MOST_WARNINGS_SHOWN:
        say("warning", f"and {len(warnings) - MOST_WARNINGS_SHOWN:,} more warnings; --format json holds them all.")


@contextmanager
def destination(path: str | None) -> Iterator[BinaryIO]:
    if path:
        with whole_file(path) as file:
            yield file
        return
    try:
        sys.stdout.flush()
        yield _Printable(sys.stdout.buffer) if sys.stdout.isatty() else sys.stdout.buffer  # type: ignore[misc]
        sys.stdout.flush()
    except OSError as error:
        if is_closed_pipe(error):
            raise
        raise InputError("cannot write the output: {}.", error.strerror) from None


class _Printable:
    """Data on their way to a terminal, which a label must not be able to drive."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream

    def write(self, data: bytes) -> None:
        lines = map(printable, bytes(data).decode().split("\n"))
        self._stream.write("\n".join(lines).encode(sys.stdout.encoding, "backslashreplace"))

    def writelines(self, lines: Iterator[bytes]) -> None:
        for line in lines:
            self.write(line)
