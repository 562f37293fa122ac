"""The outcomes of the parts of --by, as one."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from relia_cli.engine.merging import Raised, merged, titles_by_text
from relia_cli.engine.needs import Needs
from relia_cli.errors import listing
from relia_cli.frozen import Value
from relia_cli.messages import Message
from relia_cli.reading.formats.source import Source
from relia_cli.report import Chunks, Columns, Outcome, PartsAtOnce, chunks_of, evaluated, joined, row_count, whole

_ROWS_IN_A_CHUNK = 20_000


class Parts(Value):
    headers: list[str]
    labels: list[tuple[str, ...]]

    def title(self, part: int) -> str:
        return ",".join(map("{}={}".format, self.headers, self.labels[part]))


def gathered(
    parts: Parts, alone: dict[int, Outcome], found: PartsAtOnce | None, needs: Needs, source: Source
) -> Outcome:
    """`alone` has the parts that got a report of their own, and `found` all the others."""
    count, done = len(parts.labels), [outcome for outcome in alone.values() if not outcome.incomplete]
    first = _outline(found, needs) if found else done[0] if done else Outcome()
    models = [first] if found else done or list(alone.values())
    keys = [*dict.fromkeys(key for outcome in models for key in outcome.summary if key != "error"), "error"]
    names = list(dict.fromkeys(name for outcome in models for name in outcome.tables))
    used = {*keys, *first.skipped}
    for name in names:
        used.update(next(chunks_of(next(outcome.tables[name] for outcome in models if name in outcome.tables))))
    leads = [f"by_{header}" if header in used else header for header in parts.headers]

    summary: Columns = {lead: [label[at] for label in parts.labels] for at, lead in enumerate(leads)}
    for key in keys:
        summary[key] = (
            _listed(first.summary.get(key) if found else None, count) if alone or key == "error" else first.summary[key]
        )
        for part, outcome in alone.items():
            summary[key][part] = outcome.summary.get(key)
    summary["error"] = [cause and source.placed(cause).text() for cause in summary["error"]]
    tables: dict[str, Any] = {name: _stacked(name, alone, leads, parts) for name in names}
    if found:
        tables = {
            name: _with_arrays(first.tables[name], table, name, alone, leads, parts) for name, table in tables.items()
        }
    withheld = {parts.labels[part]: outcome.withheld for part, outcome in alone.items() if outcome.withheld}
    estimated = count - len(alone) + len(done)
    return replace(
        first,
        summary={},
        tables={"summary": summary} | tables,
        shown=("summary",),
        brief={},
        facts=(),
        parts=leads,
        conclusion=f"{estimated:,} of {count:,} parts have an estimate; each was analysed on its own rows. "
        f"{first.overview_note}".rstrip(),
        incomplete=estimated < count,
        empty=not estimated,
        warnings=_warnings(parts, alone, found),
        plots=[
            replace(plot, title=f"{plot.title} ({parts.title(part)})")
            for part, outcome in alone.items()
            for plot in outcome.plots
        ],
        notes=_notes(parts, alone, first if found else None, len(done)),
        withheld=replace(next(iter(withheld.values())), parts=frozenset(withheld)) if withheld else None,
    )


def _outline(found: PartsAtOnce, needs: Needs) -> Outcome:
    """With one part's names and words, and the arrays that are needed. A table's column `` holds each row's part."""
    (tables, keys), outline = needs.of(found.outline), found.outline
    is_needed = (key for key in outline.summary if key in found.summary)
    summary = {
        key: evaluated(found.summary[key])
        for key in is_needed
        if key in keys or "summary" in tables or not callable(found.summary[key])
    }
    made = {name: make() for name, make in found.tables.items() if name in tables}
    skipped = [key for key in outline.summary if key not in summary] + [
        f"{name}." for name in outline.tables if name not in made
    ]
    return Outcome.of(
        outline,
        summary=summary,
        tables={name: {"": part} | columns for name, (part, columns) in made.items()},
        skipped=skipped,
    )


def _listed(values: Any, count: int) -> list[Any]:
    return [None] * count if values is None else values.tolist() if isinstance(values, np.ndarray) else list(values)


def _with_arrays(
    arrays: Columns, of_odd: Chunks, name: str, alone: Mapping[int, Outcome], leads: list[str], parts: Parts
) -> Columns:
    """The rows of the arrays and of the odd parts, in the order of their parts."""
    part, labels = arrays[""], np.array(parts.labels, dtype=object)
    table = {lead: labels[part, at] for at, lead in enumerate(leads)} | {
        key: values for key, values in arrays.items() if key
    }
    if not alone:
        return table
    odd = [
        at for at, outcome in alone.items() if name in outcome.tables for _ in range(row_count(outcome.tables[name]))
    ]
    others, order = whole(of_odd) if odd else {}, np.argsort(np.append(part, odd), kind="stable")

    def column(key: str, values: Any) -> Any:
        own = _listed(others.get(key), len(odd))
        is_floats = getattr(values, "dtype", None) == np.float64 and all(isinstance(one, float | None) for one in own)
        kind = float if is_floats else object  # floats are far quicker to write
        return np.append(np.asarray(values, kind), np.array(own, kind))[order]

    return {key: column(key, values) for key, values in table.items()}


def _stacked(name: str, outcomes: Mapping[int, Outcome], leads: list[str], parts: Parts) -> Chunks:
    tables = [
        (outcome.tables[name], parts.labels[part]) for part, outcome in outcomes.items() if name in outcome.tables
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
                if (held := held + rows) >= _ROWS_IN_A_CHUNK:  # thousands of tiny pieces would be slow to write
                    yield joined(waiting)
                    waiting, held = [], 0
        if waiting:
            yield joined(waiting)

    return Chunks(chunks)


def _warnings(parts: Parts, alone: Mapping[int, Outcome], found: PartsAtOnce | None) -> list[Message]:
    raisers: dict[Message, list[int]] = defaultdict(list)
    if found:
        for warning, own in found.warnings.items():
            raisers[warning] = [int(part) for part in own if part not in alone]
    for part, outcome in alone.items():
        for warning in dict.fromkeys(outcome.warnings):
            raisers[warning].append(part)
    in_order = sorted(((warning, sorted(own)) for warning, own in raisers.items() if own), key=lambda item: item[1][0])
    return merged(
        (Raised(warning, len(own), list(map(parts.title, own[:5]))) for warning, own in in_order), len(parts.labels)
    )


def _notes(parts: Parts, alone: Mapping[int, Outcome], outline: Outcome | None, done: int) -> list[str | Message]:
    """Each once, led by the parts that it is about unless that is all."""
    shared = list(outline.notes) if outline else []
    titles = titles_by_text((outcome.notes for outcome in alone.values()), list(map(parts.title, alone)))
    return shared + [
        note if len(own) == done > 1 and not outline else Message("{}: {}", listing(own, 5), note)
        for note, own in titles.items()
        if note not in shared
    ]
