from dataclasses import dataclass
from typing import Annotated, Literal

from relia_cli.engine.run import run
from relia_cli.errors import InputError, quoted
from relia_cli.options import common as options
from relia_cli.options.common import Common, column, flag
from relia_cli.options.declare import POSITIVE, Question, Rule, command
from relia_cli.options.histories import Gaps
from relia_cli.reading.columns.roles import Role
from relia_cli.reading.domains.lifetimes import status_role

MOST_ORIGINS = 100_000

Fitting = Annotated[Literal["mle", "ls"], flag("--method", help="Maximum likelihood, or least squares on log rates.")]
Model = Annotated[
    Literal["logarithmic", "inverse-polynomial", "exponential", "power-law", "delayed-s"] | None,
    flag(
        "--model",
        metavar="NAME",
        help="Whose values the summary gives: logarithmic (the default), inverse-polynomial, exponential, power-law "
        "or delayed-s.",
    ),
]
PerPeriod = Annotated[
    int, flag("--failures-per-period", metavar="K", help="For --method ls on failure times."), POSITIVE
]
Origins = Annotated[
    str, flag("--origins", metavar="M|all", help="Backtest from the ends of M equal parts of the time.")
]
OriginRange = Annotated[
    tuple[float, ...],
    flag("--origin-range", metavar="LO,HI", help="Keep the origins within these shares of the record."),
    Rule(lambda share: 0 <= share <= 1, "from 0 to 1"),
]
OriginBy = Annotated[Literal["time", "failures"], flag("--origin-by", help="What --origin-range is a share of.")]
Forecast = Annotated[
    float | None, flag("--forecast", metavar="SPAN", help="Predict the failures in this further time."), POSITIVE
]
Target = Annotated[
    float | None,
    flag("--target-intensity", metavar="INTENSITY", help="Give the further test time until failures are this rare."),
    POSITIVE,
]


@dataclass(frozen=True)
class FailureFlags:
    time: Annotated[str | None, column("--time", "Time of each failure, or the end of each period.")] = None
    event: Annotated[str | None, column("--event", "1 for a failure; 0 in a last row that ends the test.")] = None
    censored: options.Censored = None
    failure_values: options.FailureValues = None
    gaps: Gaps = None
    events: Annotated[str | None, column("--events", "Failures in each period, beside --time, --gaps or --date.")] = (
        None
    )
    cumulative: Annotated[str | None, column("--cumulative", "Running total of failures.")] = None
    date: Annotated[str | None, column("--date", "The day each bug was found, in a tracker's export.")] = None
    start: Annotated[str | None, column("--start", "The first day of testing.", metavar="DATE")] = None
    as_of: options.AsOf = None
    time_unit: options.TimeUnit = "days"
    end: Annotated[float | None, column("--end", "When testing ended, if after the last row.", "T"), POSITIVE] = None

    def roles(self) -> list[Role]:
        return [
            Role("time", self.time, "age", automatic=True),
            status_role(self.event, self.censored, self.failure_values or (), False),
            Role("gaps", self.gaps, "age"),
            Role("events", self.events, automatic="events|count"),
            Role("cumulative", self.cumulative),
            Role("date", self.date, "date"),
        ]


@command("srgm-compare", Question.REPAIRS, core=True)
def srgm_compare(
    columns: FailureFlags,
    common: Common,
    method: Fitting = "mle",
    model: Model = None,
    forecast: Forecast = None,
    target: Target = None,
    failures_per_period: PerPeriod = 5,
    origins: Origins = "20",
    origin_range: OriginRange = (0.2, 1),
    origin_by: OriginBy = "time",
) -> None:
    """Compare five software reliability growth models, and forecast failures.

    A release gate: add --forecast SPAN --require 'forecast_upper <= 10'.

    Example: relia sample sys1 | relia srgm-compare --end 91208 --forecast 20000
    """
    from relia_cli.analyses.software.srgm_compare.report import Wishes, growth_report
    from relia_cli.core.growth.fitting import Method
    from relia_cli.reading.domains.growth import GrowthReader

    if origins != "all" and not (origins.isdecimal() and len(origins) < 9 and 1 <= int(origins) <= MOST_ORIGINS):
        raise InputError(f"--origins takes all, or a whole number from 1 to {MOST_ORIGINS:,}; not {quoted(origins)}.")
    if len(origin_range) != 2 or origin_range[0] > origin_range[1]:
        raise InputError("--origin-range takes two shares, the lower first, such as 0.2,1.")
    wishes = Wishes(
        Method(method, failures_per_period),
        model,
        forecast,
        target,
        None if origins == "all" else int(origins),
        (origin_range[0], origin_range[1]),
        origin_by == "failures",
        common.confidence,
    )
    reader = GrowthReader(columns.roles(), columns.end, columns.start, columns.as_of, columns.time_unit)
    run("srgm-compare", reader, lambda data: growth_report(data, wishes), common)
