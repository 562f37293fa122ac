"""CSV and JSON, at full precision, written a piece at a time."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any, BinaryIO

from relia_cli.errors import listing, quoted
from relia_cli.keys import as_text
from relia_cli.messages import as_said
from relia_cli.report import Columns, Outcome, chunks_of, fields_of, plain, plain_column, row_count

SCHEMA = 1
ARROW_FROM_CELLS = 60_000  # from here pyarrow repays its import
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",\r\n]|^#( |$)')


def write_csv(table: Any, file: BinaryIO, raw_labels: bool) -> list[str]:
    """Write a table, and return a remark if labels were given an apostrophe, lest a spreadsheet run them."""
    guarded: set[str] = set()

    def spell(value: object) -> str:
        if not isinstance(value, str):
            return "" if value is None else as_text(value)
        if not raw_labels and value.startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(value):
            guarded.add(value)
            value = "'" + value
        return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value

    chunks = chunks_of(table)
    first = next(chunks)
    file.write(_utf8(",".join(map(spell, first)) + "\n"))
    for text in _lines(chain([first], chunks), ["", *[","] * len(first)][: len(first)], "\n", spell):
        file.write(text)
    if not guarded:
        return []
    labels = listing([quoted(label) for label in sorted(guarded)], 3)
    return [f"a spreadsheet would run {labels}, so an apostrophe leads it; --raw-labels turns that off."]


def write_json(report: Outcome, file: BinaryIO, ending: str = "\n") -> None:
    import json

    encode = json.JSONEncoder(allow_nan=False).encode

    def write(text: str) -> None:
        file.write(_utf8(text))

    def spell(value: object) -> str:
        return repr(value) if type(value) in (int, float) else encode(value)

    source = fields_of(report.origin, "file", "rows", "columns", "time_unit", "question")
    source["sha256"] = report.origin.sha256.get(report.origin.file or "")
    summary = {key: plain(value) for key, value in report.summary.items()}
    write(
        f'{{"command": {encode(report.origin.command)}, "schema": {SCHEMA}, "version": {encode(report.origin.version)},'
    )
    write(f'\n "input": {encode(source)},\n "limits": {encode(report.limits)},\n')
    write(f' "summary": {encode(summary)},\n "tables": {{')
    for position, (name, table) in enumerate(report.tables.items()):
        write(f"{',' if position else ''}\n  {encode(name)}: [")
        chunks = chunks_of(table)
        first = next(chunks)
        before = [(", " if at else ",\n   {") + f"{encode(column)}: " for at, column in enumerate(first)]
        for at, text in enumerate(_lines(chain([first], chunks), before, "}", spell)):
            file.write(text if at else text[1:])  # no comma before the first row
        write("]")
    write(f'}},\n "conclusion": {encode(report.conclusion)},\n "notes": {encode(list(map(as_said, report.notes)))},')
    judged = [
        {"requirement": one.requirement, "value": plain(one.value), "holds": one.holds} for one in report.requirements
    ]
    write(f'\n "requirements": {encode(judged)},')
    if report.steps:
        write(f'\n "study": {encode(_study(report))},\n "results": {{')
        for position, (name, step) in enumerate(report.steps.items(), 1):
            write(f"\n{encode(name)}: ")
            write_json(step.outcome, file, "," if position < len(report.steps) else "},")
    write(f'\n "cut": {encode(report.cut)},' if report.cut else "")
    write(f'\n "warnings": {encode([warning.text() for warning in report.warnings])},')
    write(f'\n "warning_codes": {encode([warning.code for warning in report.warnings])}}}{ending}')


def _study(report: Outcome) -> dict[str, Any]:
    steps = {
        name: fields_of(step, "title", "text", "line", "exit_code", "skipped") for name, step in report.steps.items()
    }
    return fields_of(report, "title", "byline", "text") | {"steps": steps}


def _utf8(text: str) -> bytes:
    return text.encode(errors="backslashreplace")


def _lines(
    chunks: Iterator[Columns], before: list[str], ending: str, spell: Callable[[Any], str]
) -> Iterator[bytes | memoryview]:
    """The text of each piece with rows: for each row, what goes `before` each value, the value, and the `ending`."""
    chunks, cells = filter(row_count, chunks), 0
    for chunk in chunks:
        if (cells := cells + row_count(chunk) * len(chunk)) >= ARROW_FROM_CELLS:
            yield from _lines_by_arrow(chain([chunk], chunks), before, ending, spell)
            return
        columns = (
            [lead + spell(value) for value in plain_column(values)]
            for lead, values in zip(before, chunk.values(), strict=True)
        )
        yield _utf8(ending.join(map("".join, zip(*columns, strict=True))) + ending)


def _lines_by_arrow(
    chunks: Iterator[Columns], before: list[str], ending: str, spell: Callable[[Any], str]
) -> Iterator[memoryview]:
    from concurrent.futures import Future, ThreadPoolExecutor

    from relia_cli.output.arrow import lines

    waiting: deque[Future[memoryview]] = deque()
    with ThreadPoolExecutor(2) as threads:  # pyarrow formats without the interpreter's lock
        for chunk in chunks:
            waiting.append(threads.submit(lines, chunk, before, ending, spell))
            if len(waiting) > 3:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)
