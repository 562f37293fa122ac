"""--by: one analysis for each part of the file, gathered into one report."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from relia_cli.analysis import Analysis
from relia_cli.core.arrays import Ints
from relia_cli.core.labels import Labels
from relia_cli.engine.needs import Needs
from relia_cli.errors import NoEstimate, ReliaError, listing
from relia_cli.options.common import Options
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.table import Table
from relia_cli.report import Chunks, Columns, Report, chunks_of, joined, row_count
from relia_cli.spelling import with_flags
from relia_cli.tasks import map_tasks

PLOTTED_PARTS = 6
MOST_IN_A_BATCH = 64
_ROWS_IN_A_BATCH = 20_000


@dataclass(frozen=True, eq=False)
class Part:
    title: str
    data: Any  # or the NoEstimate that reading it raised
    lines: Ints
    warnings: list[str]

    def report(self, finish: Callable[[], Report], needs: Needs, checks: bool) -> Report:
        try:
            report = needs.resolve(finish(), checks)
        except NoEstimate as error:
            return self.refused(error)
        except ReliaError as error:
            raise type(error)(f"{self.title}: {error.at_line(self.lines)}") from None
        report.warnings[:0] = self.warnings
        return report

    def refused(self, error: NoEstimate) -> Report:
        sizes = getattr(self.data, "sizes", {})
        summary = sizes | {"error": with_flags(str(error.at_line(self.lines)))}
        return Report(summary=summary, warnings=list(self.warnings), incomplete=True)


def analyse_parts(
    analysis: Analysis[Any, Any], options: Options, needs: Needs, reader: Reader[Any], table: Table
) -> Report:
    keys = [table.labels(role) for role in table.by]
    headers = [table.headers[role] for role in table.by]
    rows_of_parts = Labels.crossed(keys).split()
    labels = [tuple(key.names[key.codes[rows[0]]] for key in keys) for rows in rows_of_parts]
    titles = [",".join(map("{}={}".format, headers, label)) for label in labels]
    each = needs.for_part(plots=len(labels) <= PLOTTED_PARTS)

    parts: list[Part] = []
    for rows, title in zip(rows_of_parts, titles, strict=True):
        part = table.part(rows)
        try:
            data = reader.read(part)
        except NoEstimate as error:
            data = error
        parts.append(Part(title, data, getattr(data, "lines", part.lines), part.warnings))
    table.whole_file.forget()

    # Batches depend on the data alone, never on --jobs, so that no digit does.
    size = max(1, min(MOST_IN_A_BATCH, len(parts) // 16, _ROWS_IN_A_BATCH * len(parts) // len(table)))
    batches = [parts[at : at + size] for at in range(0, len(parts), size)]
    done = map_tasks(partial(_analyse_batch, analysis, options, each), batches, "Parts")
    return _gather([report for batch in done for report in batch], headers, labels, titles)


def _analyse_batch(analysis: Analysis[Any, Any], options: Options, needs: Needs, batch: list[Part]) -> list[Report]:
    read = [part for part in batch if not isinstance(part.data, NoEstimate)]
    finishers = dict(zip(read, analysis.for_parts([part.data for part in read], options), strict=True))
    return [
        part.report(finishers[part], needs, not options.no_checks) if part in finishers else part.refused(part.data)
        for part in batch
    ]


def _gather(reports: list[Report], headers: list[str], labels: list[tuple[str, ...]], titles: list[str]) -> Report:
    done = [report for report in reports if not report.incomplete]
    keys = [*dict.fromkeys(key for report in done or reports for key in report.summary if key != "error"), "error"]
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
        method=first.method,
        overview=first.overview,
        overview_unit=first.overview_unit,
        title=first.title,
        asked=first.asked,
        absent=first.absent,
        parts=leads,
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
