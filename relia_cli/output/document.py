"""What a saved report holds, in its order and in words. The HTML and the PDF only lay it out."""

import sys
from collections.abc import Sequence
from dataclasses import replace

from relia_cli.frozen import Value
from relia_cli.messages import as_said
from relia_cli.output.overview import overview, plots_of, ranking_key
from relia_cli.output.reader_tables import (
    Verdict,
    Worded,
    fact_table,
    heading,
    key_table,
    source_line,
    verdicts,
    worded,
)
from relia_cli.output.view import View
from relia_cli.report import Outcome, Plot, Step
from relia_cli.version import __version__
from relia_cli.wording import printable

MOST_ROWS = 60
MOST_PARTS = 5000
MOST_WARNINGS = 30
MOST_PLOTS = 12


class Section(Value):
    title: str
    table: Worded
    remark: str = ""
    uncut: bool = False


class Document(Value):
    title: str
    subtitle: str
    conclusion: str
    warnings: list[str]
    facts: Worded
    overview: Section | None
    plots: Sequence[Plot]
    limits: str
    tables: list[Section]
    method: list[str]
    provenance: list[tuple[str, str]]
    verdicts: list[Verdict]
    text: str  # the author's own, in Markdown
    steps: list["Document"]  # of a study
    status: str = ""  # of a step

    @classmethod
    def of(cls, report: Outcome, view: View) -> "Document":
        origin, warnings = (
            report.origin,
            [
                _sentence(warning.text(with_advice=False))
                for warning in report.warnings[: 0 if report.steps else MOST_WARNINGS]
            ],
        )
        if len(report.warnings) > MOST_WARNINGS and not report.steps:
            warnings.append(f"{len(report.warnings) - MOST_WARNINGS:,} more warnings are in the JSON or the workbook.")
        file = "" if origin.file in (None, "-") else str(origin.file).replace("\\", "/").rpartition("/")[2]
        about = report.title or origin.command
        facts = fact_table(report)
        notes = (as_said(note, with_advice=False) for note in report.notes)
        method = [report.method, *notes, f"Confidence limits are {report.limits}." if report.limits else ""]
        return cls(
            title=printable(view.title or about),
            subtitle=printable(report.byline or ", ".join(filter(None, (about if view.title else "", file)))),
            conclusion=printable(report.conclusion),
            warnings=warnings,
            facts=facts if facts.rows or report.parts or report.steps or report.empty else key_table(report),
            overview=_overview(report, view) if report.parts else None,
            plots=plots_of(report, view)[:MOST_PLOTS],
            limits=report.limits,
            tables=_tables(report, view),
            method=[_sentence(text) for text in method if text],
            provenance=provenance(report),
            verdicts=verdicts(report.own_requirements),
            text=_as_prose(report.text),
            steps=list(map(_of_step, report.steps.values())),
        )


def _of_step(step: Step) -> Document:
    document = Document.of(step.outcome, View(step.table, step.title, sort=step.sort))
    words = {"passed": "met" if step.outcome.requirements else "", "failed": "not met", "error": "no result"}
    status = "incomplete" if step.outcome.incomplete and not step.outcome.empty else words.get(step.status, step.status)
    return replace(document, text=_as_prose(step.text), status=status, provenance=document.provenance[:-1])


def _as_prose(text: str) -> str:
    return "\n".join(map(printable, text.expandtabs(4).splitlines()))


def _sentence(text: str) -> str:
    """With a capital, unless it starts with a name that has to stay as it is."""
    first = text.partition(" ")[0].rstrip(",:")
    return printable(text[:1].upper() + text[1:] if first.isalpha() else text)


def _overview(report: Outcome, view: View) -> Section:
    key, table = ranking_key(report, view), overview(report, view, MOST_PARTS)
    order = "highest" if key.startswith("-") else "lowest"
    title = f"Parts, {order} {heading(report, key.removeprefix('-'))} first" if key else "Parts"
    return Section(title, table, _left_off(table))


def _tables(report: Outcome, view: View) -> list[Section]:
    names = [*report.uncut, *report.brief, *(report.shown or ()), view.table]
    sections = []
    for name in dict.fromkeys(names):
        if name in report.tables and not (report.parts and name == "summary"):
            most, columns = (MOST_PARTS, ()) if name == view.table else (MOST_ROWS, report.shown_columns.get(name, ()))
            table = worded(report, name, report.tables[name], sys.maxsize if name in report.uncut else most, columns)
            if table.rows:
                title = report.headings.get(f"{name}.") or name.replace("_", " ")
                sections.append(Section(_sentence(title), table, _left_off(table), name in report.uncut))
    return sections


def _left_off(table: Worded) -> str:
    return f"These are the first {len(table.rows):,} rows. The workbook has all." if table.more else ""


def provenance(report: Outcome) -> list[tuple[str, str]]:
    origin = report.origin
    rows = [("Command", origin.call), ("Input", source_line(origin))]
    rows += [
        (f"SHA-256 of {'the input' if name in ('-', origin.file) else name}", digest)
        for name, digest in origin.sha256.items()
    ]
    return [
        (printable(label), printable(text)) for label, text in [*rows, ("Software", f"relia {__version__}")] if text
    ]
