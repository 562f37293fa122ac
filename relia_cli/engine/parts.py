"""--by: one analysis for each part of the file, gathered into one report."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from relia_cli.cli.delivery import Request
from relia_cli.core.labels import Labels
from relia_cli.engine.run import at_line
from relia_cli.engine.workers import map_tasks
from relia_cli.errors import NoEstimate, ReliaError, listing
from relia_cli.reading.columns.roles import Reader, Role
from relia_cli.reading.columns.table import Table
from relia_cli.report import Chunks, Columns, Report, chunks_of, joined, row_count

Data = TypeVar("Data")
PLOTTED_PARTS = 6
MOST_IN_A_BATCH = 64
_ROWS_IN_A_BATCH = 20_000


@dataclass(frozen=True, eq=False)
class Part:
    title: str
    data: Any  # or the NoEstimate that reading it raised
    lines: Any
    warnings: list[str]

    def attempt(self, step: Callable[[Any], Report], given: Any) -> Report | NoEstimate:
        try:
            return given if isinstance(given, NoEstimate) else step(given)
        except NoEstimate as error:
            return error
        except ReliaError as error:
            raise type(error)(f"{self.title}: {at_line(error, self.lines)}") from None

    def finished(self, report: Report | NoEstimate) -> Report:
        if isinstance(report, NoEstimate):
            report = Report(summary={"error": str(at_line(report, self.lines))}, incomplete=True)
        report.warnings[:0] = self.warnings
        return report


def analyse_parts(
    table: Table,
    by: list[Role],
    reader: Reader[Data],
    analyse: Callable[[Data], Report],
    request: Request,
    jobs: int | None,
) -> Report:
    keys = [table.labels(role.name) for role in by]
    headers = [table.headers[role.name] for role in by]
    rows_of_parts = Labels.crossed(keys).split()
    labels = [tuple(key.names[key.codes[rows[0]]] for key in keys) for rows in rows_of_parts]
    titles = [",".join(map("{}={}".format, headers, label)) for label in labels]
    each = request.for_part(plots=len(labels) <= PLOTTED_PARTS)

    parts: list[Part] = []
    for rows, title in zip(rows_of_parts, titles, strict=True):
        part = table.part(rows)
        data: Any
        try:
            data = reader.read(part)
        except NoEstimate as error:
            data = error
        parts.append(Part(title, data, getattr(data, "lines", part.lines), part.warnings))
    table.whole_file.forget()

    def work(batch: list[Part]) -> list[Report]:
        # All are analysed before any is resolved, so that an analysis may share deferred work among them.
        begun = [part.attempt(analyse, part.data) for part in batch]
        reports = [part.attempt(each.resolve, report) for part, report in zip(batch, begun, strict=True)]
        return [part.finished(report) for part, report in zip(batch, reports, strict=True)]

    # Batches depend on the data alone, never on --jobs, so that no digit does.
    size = max(1, min(MOST_IN_A_BATCH, len(parts) // 16, _ROWS_IN_A_BATCH * len(parts) // len(table)))
    batches = map_tasks(work, [parts[at : at + size] for at in range(0, len(parts), size)], jobs, "Parts")
    report = _gather([report for batch in batches for report in batch], headers, labels, titles)
    if request.wants_plots and not each.wants_plots:
        report.notes.append(f"Plots are drawn for up to {PLOTTED_PARTS} parts; --where picks some.")
    return report


def _gather(reports: list[Report], headers: list[str], labels: list[tuple[str, ...]], titles: list[str]) -> Report:
    done = [report for report in reports if not report.incomplete]
    keys = [*dict.fromkeys(key for report in done for key in report.summary), "error"]
    names = list(dict.fromkeys(name for report in done for name in report.tables))
    used = {*keys, *(key for report in done[:1] for key in report.skipped)}
    for name in names:
        used.update(next(chunks_of(next(report.tables[name] for report in done if name in report.tables))))
    leads = [f"by_{header}" if header in used else header for header in headers]

    summary: Columns = {lead: [label[at] for label in labels] for at, lead in enumerate(leads)}
    summary |= {key: [report.summary.get(key) for report in reports] for key in keys}
    first = done[0] if done else Report()
    failed = len(reports) - len(done)
    return Report(
        tables={"summary": summary} | {name: _stacked(name, reports, leads, labels) for name in names},
        main=first.main,
        shown=("summary",),
        skipped=first.skipped,
        warnings=_warnings(reports, titles),
        plots=[
            replace(plot, title=f"{plot.title} ({title})")
            for report, title in zip(reports, titles, strict=True)
            for plot in report.drawn_plots()
        ],
        headings=first.headings,
        notes=_by_part([report.notes for report in reports], titles, len(done)),
        conclusion=f"{len(done):,} of {len(reports):,} parts have an estimate; each was analysed on its own rows.",
        incomplete=failed > 0,
        empty=not done,
    )


def _stacked(name: str, reports: list[Report], leads: list[str], labels: list[tuple[str, ...]]) -> Chunks:
    tables = [
        (report.tables[name], label) for report, label in zip(reports, labels, strict=True) if name in report.tables
    ]
    # Parts may differ in their columns, as when a factor has other levels.
    columns = list(dict.fromkeys(column for table, _ in tables for column in next(chunks_of(table))))

    def chunks() -> Iterator[Columns]:
        waiting: list[Columns] = []
        held = 0
        for table, label in tables:
            for chunk in chunks_of(table):
                rows = row_count(chunk)
                lead: Columns = {header: [text] * rows for header, text in zip(leads, label, strict=True)}
                waiting.append(lead | {column: chunk.get(column, [None] * rows) for column in columns})
                if (held := held + rows) >= _ROWS_IN_A_BATCH:  # thousands of tiny pieces would be slow to write
                    yield joined(waiting)
                    waiting, held = [], 0
        if waiting:
            yield joined(waiting)

    return Chunks(chunks)


def _warnings(reports: list[Report], titles: list[str]) -> list[str]:
    refusals = [[f"no estimate: {report.summary['error']}"] if report.incomplete else [] for report in reports]
    return _by_part(
        [report.warnings + own for report, own in zip(reports, refusals, strict=True)], titles, len(reports)
    )


def _by_part(messages: list[list[str]], titles: list[str], everyone: int) -> list[str]:
    """Each message once, led by the parts that it is about unless that is `everyone`."""
    parts_by_message: dict[str, list[str]] = defaultdict(list)
    for own, title in zip(messages, titles, strict=True):
        for message in dict.fromkeys(own):
            parts_by_message[message].append(title)
    return [
        message if len(parts) == everyone > 1 else f"{listing(parts, 5)}: {message}"
        for message, parts in parts_by_message.items()
    ]
