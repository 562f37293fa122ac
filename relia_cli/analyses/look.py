import re
import shlex
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relia_cli.analyses.common.trial import tried
from relia_cli.analysis import Question, analysis
from relia_cli.frozen import Value
from relia_cli.messages import caution
from relia_cli.options.common import DialectOptions, FileOptions
from relia_cli.reading.columns.clues import Clues
from relia_cli.reading.columns.dates import is_year_first, orders_shown
from relia_cli.reading.columns.guesses import MOST_COLUMNS, Guess
from relia_cli.reading.columns.reader import Reader, read_table
from relia_cli.reading.columns.roles import Column, Role
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.layouts.findings import Finding, Suggestion
from relia_cli.reading.domains.layouts.ranking import contenders
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.formats.numerals import MISSING_WORDS
from relia_cli.reading.formats.source import Source
from relia_cli.report import Columns, Report, from_rows
from relia_cli.wording import plural

MOST_ROWS_EXAMINED = 4000
MOST_ROWS_TRIED = 100_000


class Contents(Value):
    """Every column's cells, by header."""

    names: list[str]
    cells: list[list[str]]
    lacks_header: bool
    source: Source


class EveryColumn(Reader[Contents]):
    takes_any_header = True
    rows_may_be_dropped = False

    def roles(self) -> list[Role]:
        return []

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        dated = (at for at, name in enumerate(header.names[:20]) if Clues("", [name]).dates is not None)
        starts_with_a_date = not header.is_certain and any(Clues.of(header, at).dates is not None for at in dated)
        lead = "data" if (header.may_be_data and header.lone_column is None) or starts_with_a_date else "column"
        positions = range(min(len(header.names), MOST_COLUMNS))
        if len(header.names) > MOST_COLUMNS:
            header.warnings.append(caution("many-columns", "only the first {} columns were examined.", MOST_COLUMNS))
        return {f"{lead}:{at}": Column(Role(f"{lead}:{at}", None, "key", may_be_empty=True), at) for at in positions}

    def read(self, table: Table) -> Contents:
        names, cells = list(table.headers.values()), [table.keys(role) for role in table.headers]
        if "data:0" not in table:
            return Contents(names, cells, False, table.source)
        with_first_row = [[name, *column] for name, column in zip(names, cells, strict=True)]
        return Contents([str(at + 1) for at in range(len(names))], with_first_row, True, table.source)


class LookOptions(FileOptions):
    def reader(self) -> Reader[Contents]:
        return EveryColumn()

    def table(self, reader: Reader[Any], by: Sequence[Role]) -> Table:
        """Held in memory, since each suggestion reads it again."""
        return read_table(Source.of(self.data).loaded(self.dialect.max_input), reader, self.dialect)


@analysis("look", Question.START, LookOptions)
def look(data: Contents, options: LookOptions) -> Report:
    """Say what a file holds, and which command answers what. 'relia FILE' does the same.

    It guesses from headers and values, and says where it cannot tell. No other command guesses.

    Example: relia sample pumps -o pumps.csv && relia look pumps.csv
    """
    rows = len(data.cells[0])
    columns = _sampled(data)
    guess = Guess([column for column in columns if column.written])
    finding = _best_of(contenders(guess)) if guess.columns else Finding("unknown", "nothing but empty cells")
    doubts = list(finding.doubts)
    if data.lacks_header:
        doubts.insert(0, "the first row looks like data, so the file seems to have no header. Columns go by number.")
    source = data.source
    lead = [] if source.path in (None, "-") else [f"./{source.name}" if source.name.startswith("-") else source.name]
    trail = _reading_flags(options, data.lacks_header)
    marks = _decimal_marks(finding, options)
    if len(marks) > 1 and finding.suggestions:
        doubts.append(
            "the numbers may have a thousands mark or a decimal mark. Choose the line that matches your file."
        )
    candidates = [
        Suggestion(one.question + order + meaning, one.command, [*one.flags, *trail, *flags, *decimal])
        for one in finding.suggestions
        for meaning, decimal in marks
        for order, flags in _date_orders(guess, options, one.flags)
    ]
    if len(candidates) > len(finding.suggestions) * len(marks):
        doubts.append("the dates may have the day or the month first. Choose the line that matches your file.")
    offered, refusals = tried(candidates, source) if rows <= MOST_ROWS_TRIED else (candidates, [])
    lines = [_line(one, [*lead, *one.flags]) for one in offered]
    templates = [
        _line(one, [*(lead[0] if word == "FILE" and lead else word for word in one.flags), *trail])
        for one in finding.templates
    ]
    what = f"This looks like {finding.about}" if finding.layout != "unknown" else f"This file holds {finding.about}"
    return Report(
        summary={"rows": rows, "layout": finding.layout},
        tables={
            "suggestions": from_rows(lines, ["question", "command"]),
            "templates": from_rows(templates, ["question", "command"]),
            "columns": _columns(data, columns, finding),
        },
        warnings=[caution("unsettled", "{}", doubt) for doubt in doubts] + refusals,
        conclusion=" ".join([f"{what}, in {plural(rows, 'row')}.", *finding.asks]),
        notes=[
            *finding.asks,
            *(["Pipe the same data into the command."] if lines and source.is_standard_input else []),
        ],
        asides=[]
        if lines
        else [f"with your own values for the words in capitals: {line['command']}" for line in templates],
        brief={"suggestions": (), **({"templates": ()} if templates else {}), "columns": ()},
        shown=["suggestions", "templates", "columns"],
        headings={"templates.": "with your own values for the words in capitals"},
        title="What this file holds",
        method=f"Roles were guessed from the headers, and from the values of up to {MOST_ROWS_EXAMINED:,} rows.",
    )


def _sampled(data: Contents) -> list[Clues]:
    """The first rows in a run, since they show whether a unit repeats; others from all through; the extreme dates."""

    def at(rows: Any) -> list[Clues]:
        return [Clues(name, [cells[row] for row in rows]) for name, cells in zip(data.names, data.cells, strict=True)]

    count, half = len(data.cells[0]), MOST_ROWS_EXAMINED // 2
    if count <= MOST_ROWS_EXAMINED:
        return at(range(count))
    rows = {*range(half), *np.linspace(0, count - 1, half).astype(int).tolist()}
    for column, cells in zip(at(sorted(rows)), data.cells, strict=True):
        if column.dates is not None:
            distinct = sorted({cell for cell in cells if cell[:1].isalnum() and cell.casefold() not in MISSING_WORDS})
            if not is_year_first(distinct[0]) and (dates := Clues(column.name, distinct).dates) is not None:
                distinct = [distinct[np.nanargmin(dates)], distinct[np.nanargmax(dates)]]
            rows |= {cells.index(distinct[0]), cells.index(distinct[-1])}
    return at(sorted(rows))


def _line(suggestion: Suggestion, words: list[str]) -> dict[str, str]:
    return {"question": suggestion.question, "command": shlex.join(["relia", *suggestion.command.split(), *words])}


def _best_of(findings: list[Finding]) -> Finding:
    """With the first suggestion of each close runner-up."""
    if not findings:
        ask = (
            "relia cannot tell which column holds the ages. If one does, name it: relia life-fit FILE --time COLUMN, "
            "with --event COLUMN if some units still work. For measured values: relia tolerance FILE --value COLUMN."
        )
        return Finding("unknown", "no layout that relia knows", asks=[ask])
    best, *close = findings
    others = [
        replace(one, question=f"If it is {other.about}: {one.question}")
        for other in close
        for one in other.suggestions[:1]
    ]
    doubts = [f"it may also be {other.about}." for other in close]
    return replace(best, suggestions=best.suggestions + others, doubts=best.doubts + doubts)


def _reading_flags(options: LookOptions, lacks_header: bool) -> list[str]:
    """What the user had to say for the file to be read, the suggested command needs too."""
    flags = ["--no-header"] if lacks_header else []
    for option in options.changed():
        if option.name in DialectOptions.__annotations__:
            flags += [option.spelling] if option.kind is bool else [option.spelling, getattr(options, option.name)]
    return flags


def _decimal_marks(finding: Finding, options: LookOptions) -> list[tuple[str, list[str]]]:
    """If every comma in the numbers could be either mark, as in 1,372: both readings, or for counts the whole one."""
    used = {column: role for column, role in finding.roles.items() if column and column.numbers is not None}
    marked = {cell: role for column, role in used.items() for cell in column.written if set(".,") & set(cell)}
    if options.decimal or not marked or not all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}\+?", cell) for cell in marked):
        return [("", [])]
    if {"shipped", "returns", "count", "events", "cumulative"} & set(marked.values()):
        return [("", ["--decimal", "."])]
    cell = next(iter(marked))
    return [
        (f" ({cell} is {cell.replace(',', mark)})", ["--decimal", point]) for mark, point in (("", "."), (".", ","))
    ]


def _date_orders(guess: Guess, options: LookOptions, flags: list[str]) -> list[tuple[str, list[str]]]:
    """Both readings, if a command uses dates such as 03/04/2024 and none of them settles the order."""
    cells = [cell for column in guess.dates if column.name in flags for cell in column.written]
    shown = orders_shown(cells)
    if options.date_format or list(shown) != [None]:
        return [("", [])]
    date, _, clock = cells[shown[None]].partition(" ")
    mark = "/" if "/" in date else "-"
    ending = "%Y" if len(date.rpartition(mark)[2]) == 4 else "%y"
    ending += {1: " %H:%M", 2: " %H:%M:%S"}.get(clock.count(":"), "")
    return [
        (f" ({first} first)", ["--date-format", mark.join([*order, ending])])
        for first, order in (("day", ("%d", "%m")), ("month", ("%m", "%d")))
    ]


def _columns(data: Contents, columns: list[Clues], finding: Finding) -> Columns:
    def row(column: Clues, cells: list[str]) -> dict[str, object]:
        distinct, role = set(cells), finding.roles.get(column)
        empty = {cell for cell in distinct if len(cell) < 5 and cell.casefold() in MISSING_WORDS}
        kind = "date" if column.dates is not None else "label" if column.numbers is None else "number"
        return {
            "column": column.name,
            "kind": "status" if role == "event" else kind,
            "missing": sum(map(cells.count, empty)),
            "distinct": len(distinct - empty),
            "role": role,
        }

    return from_rows(map(row, columns, data.cells))
