"""--by: one analysis for each part of the file, as arrays where it can be and else in batches."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from relia_cli.analysis import Analysis
from relia_cli.core.arrays import Ints
from relia_cli.core.labels import Labels
from relia_cli.engine.gathering import Parts, gathered
from relia_cli.engine.needs import Needs
from relia_cli.errors import NoEstimate, ReliaError
from relia_cli.frozen import Frozen
from relia_cli.messages import Message, caution
from relia_cli.options.common import Options
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.table import Table
from relia_cli.report import Outcome, PartsAtOnce, Report
from relia_cli.tasks import map_tasks

PLOTTED_PARTS = 6
AT_ONCE_FROM_PARTS = PLOTTED_PARTS + 1  # the arrays have no plots
MOST_IN_A_BATCH = 64
_ROWS_IN_A_BATCH = 20_000


class Part(Frozen):
    title: str
    data: Any  # or the NoEstimate that reading it raised
    lines: Ints
    warnings: list[Message]

    def report(self, finish: Callable[[], Report], needs: Needs, checks: bool) -> Outcome:
        try:
            report = needs.resolve(finish(), checks)
        except NoEstimate as error:
            return self.refused(error)
        except ReliaError as error:
            raise error.placed(self.lines).about("{}", self.title) from None
        return replace(report, warnings=[*self.warnings, *report.warnings])

    def refused(self, error: NoEstimate) -> Outcome:
        cause = error.placed(self.lines).message
        warnings = [*self.warnings, caution("no-estimate", "no estimate: {}", cause)]
        return Outcome(getattr(self.data, "sizes", {}) | {"error": cause}, warnings=warnings, incomplete=True)


def analyse_parts(
    analysis: Analysis[Any, Any], options: Options, needs: Needs, reader: Reader[Any], table: Table
) -> Outcome:
    keys, headers = [table.labels(role) for role in table.by], [table.headers[role] for role in table.by]
    crossed = Labels.crossed(keys)
    row_of_part = np.empty(len(crossed), np.intp)
    row_of_part[crossed.codes] = np.arange(crossed.codes.size)
    labels = list(
        zip(*(np.array(key.names, dtype=object)[key.codes[row_of_part]].tolist() for key in keys), strict=True)
    )
    parts, each = Parts(headers, labels), needs.for_part(plots=len(labels) <= PLOTTED_PARTS)
    found = (
        analysis.at_once(table, crossed, options) if analysis.at_once and len(labels) >= AT_ONCE_FROM_PARTS else None
    )
    if found is not None and not _is_enough(found, needs):
        found = None
    alone = (
        list(range(len(labels))) if found is None else [] if found.odd is None else np.flatnonzero(found.odd).tolist()
    )
    rows_of_parts = crossed.split() if alone else []
    titled = [(rows_of_parts[part], parts.title(part)) for part in alone]
    # What the arrays leave is quick, and gains from sharing its work. Other parts may be slow, and want spreading.
    outcomes = _in_batches(analysis, options, each, reader, table, titled, fewest_batches=1 if found else 16)
    return gathered(parts, dict(zip(alone, outcomes, strict=True)), found, each, table.source)


def _in_batches(
    analysis: Analysis[Any, Any],
    options: Options,
    each: Needs,
    reader: Reader[Any],
    table: Table,
    titled: list[tuple[Ints, str]],
    fewest_batches: int,
) -> list[Outcome]:
    parts: list[Part] = []
    for rows, title in titled:
        part = table.part(rows)
        try:
            data = reader.read(part)
        except NoEstimate as error:
            data = error
        parts.append(Part(title, data, getattr(data, "lines", part.lines), part.warnings))
    table.whole_file.forget()

    # Batches depend on the data alone, never on --jobs, so that no digit does.
    most_parts = max(1, min(MOST_IN_A_BATCH, len(parts) // fewest_batches))
    batches: list[list[Part]] = []
    held = 0
    for one, (rows, _) in zip(parts, titled, strict=True):
        if not batches or len(batches[-1]) == most_parts or held + rows.size > _ROWS_IN_A_BATCH:
            batches.append([])
            held = 0
        batches[-1].append(one)
        held += rows.size
    done = map_tasks(partial(_analyse_batch, analysis, options, each), batches, "Parts")
    return [report for batch in done for report in batch]


def _analyse_batch(analysis: Analysis[Any, Any], options: Options, needs: Needs, batch: list[Part]) -> list[Outcome]:
    read = [part for part in batch if not isinstance(part.data, NoEstimate)]
    finishers = dict(zip(read, analysis.for_parts([part.data for part in read], options), strict=True))
    return [
        part.report(finishers[part], needs, not options.no_checks) if part in finishers else part.refused(part.data)
        for part in batch
    ]


def _is_enough(found: PartsAtOnce, needs: Needs) -> bool:
    tables, keys = needs.for_part(plots=False).of(found.outline)
    keys |= set(found.outline.summary) if "summary" in tables else set()
    return keys & set(found.outline.summary) <= set(found.summary) and tables & set(found.outline.tables) <= set(
        found.tables
    )
