"""What an analysis returns: summary, tables, checks, plots and words, as data. It never prints."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from relia_cli.errors import Remedy
from relia_cli.frozen import Frozen, Value
from relia_cli.messages import Message
from relia_cli.version import __version__

Columns: TypeAlias = dict[str, Any]
"""A table: arrays or lists of one length, by name. NaN, infinity and None are null."""

MOST_ROWS_AT_ONCE = 50_000


class Chunks(Value):
    """A table too long to hold. `make` yields at least one piece, and the same pieces each time it is called."""

    make: Callable[[], Iterator[Columns]]


class Series(Frozen):
    """One thing to draw. `lower` and `upper` are a band around a line or steps, or the x range of `intervals`.

    A step holds its y from its own x to the next. `guide` is a thin line to compare with: a diagonal, a target.
    `marks` are censoring ticks on a curve, and `rug` the same along the x axis (its y is not used).
    Series with the same label share a mark and a colour.
    """

    x: Any
    y: Any
    label: str = ""
    style: Literal["line", "steps", "points", "guide", "intervals", "marks", "rug"] = "line"
    lower: Any = None
    upper: Any = None
    saved_only: bool = False


class Box(Value):
    """A labelled rectangle of a diagram, by its centre and size."""

    x: float
    y: float
    width: float
    height: float
    label: str


class Plot(Frozen):
    """Axes and their series. Ticks map positions to their labels; by default they are round numbers.

    The terminal draws the first plot that is not `saved_only`. A plot with `boxes` is a diagram, and has no axes.
    """

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    x_log: bool = False
    y_log: bool = False
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    y_ticks: Mapping[float, str] | None = None
    saved_only: bool = False
    x_ticks: Mapping[float, str] | None = None
    x_dates: bool = False  # x is in days since 1970
    y_grid: Sequence[float] = ()  # the fine lines of probability paper
    inset: Sequence[str] = ()  # lines of text in a box
    at_risk: Sequence[Series] = ()  # each curve's number at risk, y, up to and at each x
    boxes: Sequence[Box] = ()


class Fact(NamedTuple):
    """One of the few figures that matter, named in words, with its limits beside it."""

    label: str
    value: Any
    lower: Any = None
    upper: Any = None
    unit: str = ""
    predicted: bool = False  # its limits are for an outcome that is still to come


class Origin(Value):
    """Where a result came from."""

    command: str = ""
    file: str | None = None
    rows: int | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    sha256: Mapping[str, str] = field(default_factory=dict)  # by the name of each input
    call: str = ""  # the command line, or the call in Python
    time_unit: str = ""
    version: str | None = __version__
    paths: Sequence[str] = ()  # of every file that was read
    question: Mapping[str, str] | None = None  # the options that say what the figures are about; None if not known


class Withheld(Value):
    """Keys and tables that a script would take for what they are not. Asking for one by its key is refused."""

    keys: Collection[str]
    tables: Collection[str]
    reason: str
    remedies: Sequence[Remedy] = ()
    parts: Collection[tuple[str, ...]] = ()  # under --by, only the values of these are withheld, as nulls


@dataclass(eq=False)
class Report:
    """A summary value, a table, the facts, the plots or the conclusion may be a function without arguments.

    It is called only if the output needs it, so it must not add to `warnings`. `checks` test the model: each gives
    its warnings, and they run whatever the output, unless --no-checks is given.
    """

    summary: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Any] = field(default_factory=dict)
    main: str | None = None  # the table that goes down a pipe; by default the first, or else the summary
    warnings: list[Message] = field(default_factory=list)
    checks: list[Callable[[], Iterable[Message]]] = field(default_factory=list)
    conclusion: str | Callable[[], str] = ""
    facts: Sequence[Fact] | Callable[[], Sequence[Fact]] = ()
    brief: Mapping[str, Sequence[str]] = field(default_factory=dict)  # tables on the first screen, and their columns
    shown: Sequence[str] | None = None  # the tables of a saved report; by default the main one
    shown_columns: Mapping[str, Sequence[str]] = field(default_factory=dict)  # of those tables; by default all
    uncut: Sequence[str] = ()  # those that someone must work through: they come first, with every row
    plots: Sequence[Plot] | Callable[[], Sequence[Plot]] = ()
    overview: Sequence[str] = ()  # the keys in a part's row under --by; a leading + or - ranks by it, the worst first
    overview_unit: str = ""  # that of the key that ranks
    overview_note: str = ""  # a sentence on what those rows mean
    asked: Sequence[str] = ()  # keys that a flag asked for: a pipe whose table lacks them gets them on stderr
    notes: list[Any] = field(default_factory=list)  # text or messages. Assumptions: under the tables, or else on stderr
    asides: Sequence[str] = ()  # for stderr alone: they are about this run, and no part of the result
    title: str = ""  # of a saved report; by default the first line of the help
    method: str = ""  # a few sentences with their source, for a saved report
    headings: Mapping[str, str] = field(default_factory=dict)  # words for a key, column, "table." or "term NAME"
    absent: Mapping[str, str] = field(default_factory=dict)  # what each table that is not always there needs
    withheld: Withheld | None = None
    limits: str = ""  # what kind they are, where no --confidence and --sided say so


class Requirement(NamedTuple):
    """One --require, judged. `value` is the first that fails it, or else the first."""

    requirement: str
    value: Any
    holds: bool
    complaint: str = ""


class Step(Frozen):
    """One step of a study, after its turn. `table` and `sort` are those that its line chose."""

    name: str
    title: str
    text: str
    line: str
    outcome: "Outcome"
    exit_code: int = 0
    skipped: bool = False
    table: str | None = None
    sort: str | None = None

    @property
    def status(self) -> str:
        return "skipped" if self.skipped else {0: "passed", 1: "failed"}.get(self.exit_code, "error")


class Outcome(Frozen):
    """A report with all that its caller needs computed, its checks run, and the rest dropped. Outputs take this."""

    summary: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Any] = field(default_factory=dict)
    main: str = "summary"
    warnings: Sequence[Message] = ()
    conclusion: str = ""
    facts: Sequence[Fact] = ()
    brief: Mapping[str, Sequence[str]] = field(default_factory=dict)
    shown: Sequence[str] = ()
    shown_columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    uncut: Sequence[str] = ()
    plots: Sequence[Plot] = ()
    overview: Sequence[str] = ()
    overview_unit: str = ""
    overview_note: str = ""
    asked: Sequence[str] = ()
    notes: Sequence[str | Message] = ()
    asides: Sequence[str] = ()
    title: str = ""
    method: str = ""
    headings: Mapping[str, str] = field(default_factory=dict)
    absent: Mapping[str, str] = field(default_factory=dict)
    withheld: Withheld | None = None
    limits: str = ""
    origin: Origin = Origin()
    skipped: Sequence[str] = ()  # the keys and tables that exist but were not asked for
    requirements: Sequence[Requirement] = ()
    steps: Mapping[str, Step] = field(default_factory=dict)  # of a study, by name
    byline: str = ""  # a study's author and date
    text: str = ""  # a study's own words, in Markdown
    cut: Sequence[str] = ()  # the tables that --top cut short
    parts: Sequence[str] = ()  # the columns that name the parts of --by
    incomplete: bool = False  # some part has no estimate
    empty: bool = False  # no part has one

    @property
    def own_requirements(self) -> Sequence[Requirement]:
        """Without those of a study's steps, which come first."""
        return self.requirements[sum(len(step.outcome.requirements) for step in self.steps.values()) :]

    @property
    def exit_code(self) -> int:
        """The gravest: bad input, then no estimate, then a requirement that is not met."""
        codes = {
            3 * self.incomplete,
            *(int(not one.holds) for one in self.requirements),
            *(step.exit_code for step in self.steps.values()),
        }
        return next((code for code in (2, 3, 1) if code in codes), 0)

    @classmethod
    def refused(cls, cause: Message, origin: Origin) -> "Outcome":
        conclusion = f"No result: {cause.text()}"
        return cls({"error": cause.text()}, conclusion=conclusion, origin=origin, incomplete=True, empty=True)

    @classmethod
    def of(cls, report: Report, **computed: Any) -> "Outcome":
        main = report.main or next(iter(report.tables), "summary")
        lazy: dict[str, Any] = {
            "main": main,
            "shown": [main] if report.shown is None else report.shown,
            "conclusion": "",
            "facts": (),
            "plots": (),
        }
        return cls(**{name: value for name, value in vars(report).items() if name != "checks"} | lazy | computed)

    def table(self, name: str) -> Any:
        if name == "summary" and name not in self.tables:
            return {key: [value] for key, value in self.summary.items()}
        return self.tables[name]


def evaluated(value: Any) -> Any:
    return value() if callable(value) else value


def row_count(columns: Columns) -> int:
    return len(next(iter(columns.values()), ()))


def chunks_of(table: Any) -> Iterator[Columns]:
    """Any table in pieces of a bounded size; at least one, though it may have no rows."""
    for piece in table.make() if isinstance(table, Chunks) else [table]:
        rows = row_count(piece)
        if rows <= MOST_ROWS_AT_ONCE:
            yield piece
            continue
        for start in range(0, rows, MOST_ROWS_AT_ONCE):
            yield {name: values[start : start + MOST_ROWS_AT_ONCE] for name, values in piece.items()}


def from_rows(rows: Iterable[Mapping[str, Any]], columns: Sequence[str] | None = None) -> Columns:
    """A table from its rows. Name the `columns` if there may be no row."""
    listed = list(rows)
    return {name: [row.get(name) for row in listed] for name in columns or listed[0]}


def fields_of(result: Any, *names: str) -> dict[str, Any]:
    """Some attributes of a result, as a table or a part of a summary."""
    return {name: getattr(result, name) for name in names}


def with_limits(name: str, estimate: Any, lower: Any, upper: Any) -> dict[str, Any]:
    return {name: estimate, f"{name}_lower": lower, f"{name}_upper": upper}


def stacked(lead: str, labels: Iterable[Any], tables: Iterable[Columns]) -> Columns:
    """Tables with the same columns one below another, told apart by a first column."""
    pieces = list(tables)
    first = [label for label, piece in zip(labels, pieces, strict=True) for _ in range(row_count(piece))]
    return {lead: first} | joined(pieces)


def joined(tables: Sequence[Columns]) -> Columns:
    """Tables with the same columns, one below another."""

    def column(pieces: list[Any]) -> Any:
        if all(isinstance(piece, np.ndarray) for piece in pieces):
            return np.concatenate(pieces)
        return [value for piece in pieces for value in piece]

    return {name: column([table[name] for table in tables]) for name in tables[0]}


def whole(table: Any) -> Columns:
    """Any table in one piece."""
    return joined(list(table.make())) if isinstance(table, Chunks) else dict(table)


def plain(value: Any) -> Any:
    """A value as JSON has it: text, a bool, a whole number, a finite float or None."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.item()
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    return value


def plain_column(values: Any) -> list[Any]:
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "iub":
            return list(values.tolist())
        if values.dtype.kind == "f":
            listed = values.astype(object)
            whole = (values == np.rint(values)) & (np.abs(values) < 1e15)
            listed[whole] = values[whole].astype(np.int64)
            listed[~np.isfinite(values)] = None
            return list(listed.tolist())
    return [plain(value) for value in values]


class PartsAtOnce(Value):
    """What an analysis can say of all parts at once, as arrays. The `odd` parts get reports of their own.

    `summary` has a value for each part, or a function for them. Each of `tables` is a function for
    its rows' parts and its columns, without the odd parts.
    `warnings` list the parts that they are about. `outline` is any one part's report, for its names and words. If the
    output needs a key or a table that is not here, every part gets its own report.
    """

    summary: Columns
    tables: Mapping[str, Callable[[], tuple[Any, Columns]]]
    warnings: Mapping[Message, Any]
    outline: Report
    odd: Any = None
