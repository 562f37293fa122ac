"""--by: one analysis for each part of the file, gathered into one report."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from relia_cli.commands.shared.run import at_line
from relia_cli.commands.shared.workers import map_tasks
from relia_cli.core.labels import Labels
from relia_cli.errors import NoEstimate, ReliaError, listing
from relia_cli.output.emit import Request
from relia_cli.output.report import Chunks, Columns, Report, chunks_of, row_count
from relia_cli.reading.roles import Reader, Role
from relia_cli.reading.table import Table

Data = TypeVar("Data")
PLOTTED_PARTS = 6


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

    tasks: list[tuple[Any, Any, list[str], str]] = []
    for rows, title in zip(rows_of_parts, titles, strict=True):
        part = table.take(rows, own_warnings=True)
        data: Any
        try:
            data = reader.read(part)
        except NoEstimate as error:
            data = error
        tasks.append((data, getattr(data, "lines", part.lines), part.warnings, title))
    table.forget_text()

    def work(task: tuple[Any, Any, list[str], str]) -> Report:
        data, lines, warnings, title = task
        try:
            if isinstance(data, NoEstimate):
                raise data
            report = each.resolve(analyse(data))
        except NoEstimate as error:
            report = Report(summary={"error": str(at_line(error, lines))}, incomplete=True)
        except ReliaError as error:
            raise type(error)(f"{title}: {at_line(error, lines)}") from None
        report.warnings[:0] = warnings
        return report

    report = _gather(map_tasks(work, tasks, jobs, "Parts"), headers, labels, titles)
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
        notes=list(dict.fromkeys(first.notes)),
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
        for table, label in tables:
            for chunk in chunks_of(table):
                rows = row_count(chunk)
                lead: Columns = {header: [text] * rows for header, text in zip(leads, label, strict=True)}
                yield lead | {column: chunk.get(column, [None] * rows) for column in columns}

    return Chunks(chunks)


def _warnings(reports: list[Report], titles: list[str]) -> list[str]:
    parts_by_warning: dict[str, list[str]] = defaultdict(list)
    for report, title in zip(reports, titles, strict=True):
        refusal = [f"no estimate: {report.summary['error']}"] if report.incomplete else []
        for warning in dict.fromkeys(report.warnings + refusal):
            parts_by_warning[warning].append(title)
    return [
        warning if len(parts) == len(reports) > 1 else f"{listing(parts, 5)}: {warning}"
        for warning, parts in parts_by_warning.items()
    ]
