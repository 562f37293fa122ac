"""The flags that every command shares, declared once."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import typer

from relia_cli.core.confidence import Confidence
from relia_cli.errors import InputError, quoted
from relia_cli.options.declare import NOT_NEGATIVE, POSITIVE, PROBABILITY
from relia_cli.reading.formats.source import DEFAULT_MAX_INPUT, Dialect, parse_size

COLUMNS, READING, OUTPUT = "Columns", "Reading the file", "Output"


def flag(*names: str, help: str, metavar: str | None = None, panel: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel)


def column(name: str, help: str, metavar: str = "COLUMN") -> Any:
    """A flag that gives a column its role."""
    return flag(name, help=help, metavar=metavar, panel=COLUMNS)


At = Annotated[
    tuple[float, ...] | None,
    flag("--at", metavar="TIMES", help="Report at these times, such as 100,500."),
    NOT_NEGATIVE,
]
Quantiles = Annotated[
    tuple[float, ...], flag("--quantiles", metavar="PS", help="Fractions failed; 0.1 is the B10 life."), PROBABILITY
]
Seed = Annotated[int, flag("--seed", metavar="N", help="Seed of the random numbers."), NOT_NEGATIVE]
FreshSeed = Annotated[
    int | None, flag("--seed", metavar="N", help="Seed of the random numbers; by default a fresh one."), NOT_NEGATIVE
]
Group = Annotated[str | None, column("--group", "Groups to compare.")]
Unit = Annotated[str | None, column("--unit", "The system that a row belongs to.")]
Time = Annotated[str | None, column("--time", "Age at failure or at the end of observation.")]
Event = Annotated[str | None, column("--event", "1 for a failure, 0 for a unit still working.")]
Censored = Annotated[str | None, column("--censored", "The opposite coding, in place of --event.")]
FailureValues = Annotated[
    list[str] | None, column("--failure-value", "A status that means failure; repeatable.", metavar="VALUE")
]
EmptyIsSurvivor = Annotated[
    bool, flag("--empty-is-survivor", help="An empty status means still working.", panel=COLUMNS)
]
Since = Annotated[str | None, column("--since", "The day on which the records begin, as 2015-01-01.", metavar="DATE")]
Entry = Annotated[str | None, column("--entry", "Age when observation began.")]
Count = Annotated[str | None, column("--count", "Number of identical units.")]
StartDate = Annotated[
    str | None, column("--start-date", "Date into service, in place of --time: a column, or one date for all.")
]
EndDate = Annotated[str | None, column("--end-date", "Date of failure or removal.")]
AsOf = Annotated[str | None, column("--as-of", "The day on which the records end, as 2025-06-30.", metavar="DATE")]
TimeUnit = Annotated[
    Literal["hours", "days", "weeks", "months", "years"],
    flag("--time-unit", help="Unit of the ages worked out from dates.", panel=COLUMNS),
]


@dataclass(frozen=True)
class Output:
    """What to print, where, and the gates."""

    format: Annotated[
        Literal["table", "csv", "json"] | None,
        flag("--format", help="By default tables on a terminal, CSV in a pipe.", panel=OUTPUT),
    ] = None
    table: Annotated[str | None, flag("--table", metavar="NAME", help="Print this table.", panel=OUTPUT)] = None
    get: Annotated[
        list[str] | None, flag("--get", metavar="KEY", help="Print this value alone; repeatable.", panel=OUTPUT)
    ] = None
    require: Annotated[
        list[str] | None,
        flag("--require", metavar="TEST", help="Exit 1 unless it holds: 'p_value >= 0.05'; repeatable.", panel=OUTPUT),
    ] = None
    output: Annotated[
        str | None, flag("--output", "-o", metavar="FILE", help="Write to a .csv, .json or .txt file.", panel=OUTPUT)
    ] = None
    plot_file: Annotated[
        str | None, flag("--plot-file", metavar="FILE", help="Save the plots as .png, .svg or .pdf.", panel=OUTPUT)
    ] = None
    no_plot: Annotated[bool, flag("--no-plot", help="Draw no plot on the terminal.", panel=OUTPUT)] = False
    raw_labels: Annotated[
        bool, flag("--raw-labels", help="In CSV, leave labels that look like formulas as they are.", panel=OUTPUT)
    ] = False


@dataclass(frozen=True)
class Source:
    """The input file, and which of its rows to use."""

    file: Annotated[
        str | None,
        typer.Argument(metavar="FILE", help="CSV, text, gzip or a workbook; - or a pipe for standard input."),
    ] = None
    where: Annotated[
        list[str] | None,
        flag(
            "--where", metavar="TEST", help="Keep matching rows: 'site=north', 'temp>150'; repeatable.", panel=READING
        ),
    ] = None
    drop_missing: Annotated[
        bool, flag("--drop-missing", help="Drop rows with an empty or unreadable cell.", panel=READING)
    ] = False
    delimiter: Annotated[
        str | None, flag("--delimiter", metavar="CHAR", help="The separator, or tab or space.", panel=READING)
    ] = None
    decimal: Annotated[
        Literal[".", ","] | None, flag("--decimal", help="The decimal mark.", panel=READING)
    ] = None  # fmt: skip
    encoding: Annotated[
        str | None, flag("--encoding", metavar="NAME", help="Such as cp1250 or utf-16-le.", panel=READING)
    ] = None
    date_format: Annotated[
        str | None, flag("--date-format", metavar="PATTERN", help="Such as %d/%m/%Y.", panel=READING)
    ] = None
    sheet: Annotated[str | None, flag("--sheet", metavar="NAME", help="The sheet of a workbook.", panel=READING)] = None
    no_header: Annotated[
        bool, flag("--no-header", help="The first row is data; the columns are called 1, 2, 3...", panel=READING)
    ] = False
    max_input: Annotated[
        str, flag("--max-input", metavar="SIZE", help="Largest input, after unpacking.", panel=READING)
    ] = DEFAULT_MAX_INPUT

    @property
    def dialect(self) -> Dialect:
        if self.date_format and not (re.search("%[mbBj]", self.date_format) and re.search("%[Yy]", self.date_format)):
            raise InputError("--date-format needs a year (%Y or %y) and a month (%m or %b); %M is minutes.")
        size = parse_size(self.max_input)
        return Dialect(self.delimiter, self.decimal, self.encoding, self.date_format, self.sheet, size, self.no_header)

    @property
    def side_dialect(self) -> Dialect:
        return self.dialect.for_side_file()


@dataclass(frozen=True)
class Common(Output, Source):
    """The flags of every command that analyses a file."""

    by: Annotated[
        tuple[str, ...] | None,
        flag("--by", metavar="COLUMNS", help="Run the analysis once for each part.", panel=READING),
    ] = None
    jobs: Annotated[
        int | None,
        flag("--jobs", metavar="N", help="Processes for long work; by default one a core.", panel=READING),
        POSITIVE,
    ] = None
    level: Annotated[
        float, flag("--confidence", metavar="P", help="Confidence level of the limits.", panel=OUTPUT), PROBABILITY
    ] = 0.95
    sided: Annotated[
        Literal["two", "lower", "upper"], flag("--sided", help="Give only the lower or the upper limit.", panel=OUTPUT)
    ] = "two"

    @property
    def confidence(self) -> Confidence:
        return Confidence(self.level, self.sided)


def assignments(text: str, flag_name: str) -> dict[str, str]:
    """Split 'shape=2,scale=100' into names and texts."""
    found: dict[str, str] = {}
    for item in text.split(","):
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag_name} takes NAME=VALUE pairs with commas between, not {quoted(item)}.")
        if name in found:
            raise InputError(f"{flag_name} gives {quoted(name)} twice.")
        found[name] = value
    return found


def parameter_values(text: str, flag_name: str = "--param") -> dict[str, float]:
    """Split 'shape=2,scale=100' into names and numbers."""
    from relia_cli.reading.columns.numbers import typed_number

    return {name: typed_number(value, f"{flag_name} {name}") for name, value in assignments(text, flag_name).items()}


def seed_or_fresh(seed: int | None) -> int:
    import secrets

    return secrets.randbelow(2**32) if seed is None else seed
