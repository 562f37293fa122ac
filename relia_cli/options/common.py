"""The options that every analysis shares, declared once."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import field
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

from relia_cli.core.confidence import Confidence
from relia_cli.errors import InputError, quoted
from relia_cli.messages import Message
from relia_cli.options.declare import (
    COLUMNS,
    FILE,
    LEVEL,
    NOT_NEGATIVE,
    OUTPUT,
    POSITIVE,
    PROBABILITY,
    READING,
    Declared,
    Pairs,
    Repeated,
    column,
    flag,
    texts,
)
from relia_cli.reading.columns.dates import SECONDS_IN
from relia_cli.reading.columns.measures import unit_in_header
from relia_cli.reading.columns.reader import Reader, read_table
from relia_cli.reading.columns.roles import Role
from relia_cli.reading.columns.table import Table
from relia_cli.reading.formats.numerals import typed_number
from relia_cli.reading.formats.source import DEFAULT_MAX_INPUT, Dialect, Input, parse_size

At = Annotated[
    Sequence[float] | None,
    flag("--at", metavar="TIMES", help="Report at these times, such as 100,500."),
    NOT_NEGATIVE,
]
Quantiles = Annotated[
    Sequence[float], flag("--quantiles", metavar="PS", help="Fractions failed; 0.1 is the B10 life."), PROBABILITY
]
Seed = Annotated[int, flag("--seed", metavar="N", help="Seed of the random numbers."), NOT_NEGATIVE]
ForecastMethod = Annotated[
    Literal["auto", "model"],
    flag("--forecast-method", help="auto widens a forecast where the record strays from the fit; model never does."),
]
FreshSeed = Annotated[
    int | None, flag("--seed", metavar="N", help="Seed of the random numbers; by default a fresh one."), NOT_NEGATIVE
]
CostOfFailure = Annotated[
    float | None, flag("--cost-failure", metavar="F", help="The whole cost of a failure."), POSITIVE
]
Group = Annotated[str | None, column("--group", "Groups to compare.")]
Unit = Annotated[str | None, column("--unit", "The unit or system that a row belongs to.")]
Time = Annotated[str | None, column("--time", "Age at failure or at the end of observation.")]
Event = Annotated[str | None, column("--event", "1 for a failure, 0 for a unit still working.")]
Censored = Annotated[str | None, column("--censored", "The opposite coding, in place of --event.")]
FailureValues = Annotated[
    Repeated | None, column("--failure-value", "A status that means failure; repeatable.", metavar="VALUE")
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
PopulationUnit = Annotated[
    str | None, column("--population-unit", "The population's header for --unit, if it differs.")
]
AsOf = Annotated[str | None, column("--as-of", "The day on which the records end, as 2025-06-30.", metavar="DATE")]
TimeUnit = Annotated[
    Literal["hours", "days", "weeks", "months", "years"] | None,
    flag(
        "--time-unit", help="Unit of the ages. From dates they are worked out in it, by default in days.", panel=COLUMNS
    ),
]
TimeLabel = Annotated[
    str | None,
    flag("--time-label", metavar="UNIT", help="What to call the unit of time, such as km.", panel=OUTPUT),
]


class Options(Declared):
    """The base of every analysis's options. A `cached_property` is worked out before the input is read."""

    cells_name_files: ClassVar[bool] = False  # so that in a study, they may name any earlier step

    no_checks: Annotated[
        bool, flag("--no-checks", help="Skip the checks of the model, and their warnings.", panel=OUTPUT)
    ] = False

    @property
    def required(self) -> list[str]:
        """Tests, as for --require, that the options themselves imply."""
        return []

    def reader(self) -> Reader[Any] | None:
        """What turns the input into the analysis's data; None if it has no input."""
        return None

    def table(self, reader: Reader[Any], by: Sequence[Role]) -> Table:
        raise NotImplementedError


class DialectOptions(Options):
    """What may be ambiguous about a file."""

    delimiter: Annotated[
        str | None, flag("--delimiter", metavar="CHAR", help="The separator, or tab or space.", panel=READING)
    ] = None
    decimal: Annotated[Literal[".", ","] | None, flag("--decimal", help="The decimal mark.", panel=READING)] = None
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
    time_label: TimeLabel = None

    @cached_property
    def dialect(self) -> Dialect:
        if self.date_format and not (re.search("%[mbBj]", self.date_format) and re.search("%[Yy]", self.date_format)):
            raise InputError("--date-format needs a year (%Y or %y) and a month (%m or %b); %M is minutes.")
        unit, named = getattr(self, "time_unit", None) or "", unit_in_header(f"a {self.time_label or ''}")
        if unit and named in SECONDS_IN and named != unit:
            raise InputError(
                "--time-unit is {}, but --time-label says {}. Leave one out.", unit, quoted(str(self.time_label))
            )
        size, label, unit = (
            parse_size(self.max_input),
            self.time_label or unit,
            unit or (named if named in (*SECONDS_IN, "minutes", "seconds") else ""),
        )
        return Dialect(
            self.delimiter, self.decimal, self.encoding, self.date_format, self.sheet, size, self.no_header, label, unit
        )


class FileOptions(DialectOptions):
    data: Annotated[
        Input | None, flag(metavar=FILE, help="CSV, text, a workbook or Parquet; - or a pipe for standard input.")
    ] = field(default=None, kw_only=False)

    @property
    def reads_standard_input(self) -> bool:
        return self.data is None

    def table(self, reader: Reader[Any], by: Sequence[Role]) -> Table:
        return read_table(self.data, reader, self.dialect)


class RowOptions(FileOptions):
    """The input, and which of its rows to use."""

    where: Annotated[
        Repeated | None,
        flag(
            "--where", metavar="TEST", help="Keep matching rows: 'site=north', 'temp>150'; repeatable.", panel=READING
        ),
    ] = None
    drop_missing: Annotated[
        bool, flag("--drop-missing", help="Drop rows with an empty or unreadable cell.", panel=READING)
    ] = False

    def table(self, reader: Reader[Any], by: Sequence[Role]) -> Table:
        return read_table(self.data, reader, self.dialect, texts(self.where), self.drop_missing, by)


class PartOptions(RowOptions):
    by: Annotated[
        Sequence[str] | None,
        flag("--by", metavar="COLUMNS", help="Run the analysis once for each part.", panel=READING),
    ] = None
    jobs: Annotated[
        int | None,
        flag("--jobs", metavar="N", help="Processes for long work; by default one a core.", panel=READING),
        POSITIVE,
    ] = None


class ConfidenceOptions(Options):
    confidence: Annotated[
        float,
        flag("--confidence", metavar="P", help="Confidence level of the limits: 0.9 or 90%.", panel=OUTPUT),
        LEVEL,
    ] = 0.95
    sided: Annotated[
        Literal["two", "lower", "upper"], flag("--sided", help="Give only the lower or the upper limit.", panel=OUTPUT)
    ] = "two"

    @cached_property
    def level(self) -> Confidence:
        return Confidence(self.confidence, self.sided)


class Common(PartOptions, ConfidenceOptions):
    """The options of most analyses of a file."""


class SimulationOptions(Options):
    seed: FreshSeed = None

    @cached_property
    def used_seed(self) -> int:
        import secrets

        return secrets.randbelow(2**32) if self.seed is None else self.seed

    @property
    def seed_notes(self) -> list[str]:
        return [f"--seed {self.used_seed} repeats this run."] if self.seed is None else []


def assignments(pairs: Pairs, flag_name: str) -> dict[str, str]:
    """Split 'shape=2,scale=100' into names and texts."""
    if isinstance(pairs, Mapping):
        return {name: str(value) for name, value in pairs.items()}
    found: dict[str, str] = {}
    for item in pairs.split(","):
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (name and equals and value):
            raise InputError("{} takes NAME=VALUE pairs with commas between, not {}.", Message(flag_name), quoted(item))
        if name in found:
            raise InputError("{} gives {} twice.", Message(flag_name), quoted(name))
        found[name] = value
    return found


def parameter_values(pairs: Pairs, flag_name: str = "--param") -> dict[str, float]:
    """Split 'shape=2,scale=100' into names and numbers."""
    return {name: typed_number(value, f"{flag_name} {name}") for name, value in assignments(pairs, flag_name).items()}
