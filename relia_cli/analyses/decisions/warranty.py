from functools import cache
from typing import Annotated, Literal

import numpy as np

from relia_cli.analyses.common.life_checks import add_fit_check
from relia_cli.analyses.common.life_tables import (
    CostOfFailure,
    Dist,
    FitOptions,
    estimated,
    fit_report,
    forecast_keys,
    in_released_order,
    title,
)
from relia_cli.analysis import Question, analysis
from relia_cli.core.parametric.warranty import Chart
from relia_cli.options.common import ConfidenceOptions, FileOptions
from relia_cli.options.declare import POSITIVE, Rule, flag
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.domains.chart import ChartReader
from relia_cli.report import Columns, Fact, Plot, Report, Series, evaluated
from relia_cli.wording import limits_phrase, number, plural

Length = Annotated[
    int | None, flag("--length", metavar="L", help="Periods of cover; by default it never ends."), POSITIVE
]
Span = Annotated[
    int, flag("--forecast", metavar="SPAN", help="Periods to forecast."), Rule(lambda n: 1 <= n <= 5000, "1 to 5000")
]
Ages = Annotated[Literal["interval", "end"], flag("--ages", help="A return failed within its period, or at its end.")]
Layout = Annotated[
    Literal["calendar", "age"], flag("--layout", help="The columns are calendar periods, or periods of service.")
]


class WarrantyOptions(FitOptions, FileOptions, ConfidenceOptions):
    length: Length = None
    forecast: Span = 12
    ages: Ages = "interval"
    layout: Layout = "calendar"
    cost_failure: CostOfFailure = None
    dist: Dist = "weibull"

    def check(self) -> None:
        self.check_with(self.dist)

    def reader(self) -> Reader[Chart]:
        return ChartReader(self.length, self.layout == "age")


@analysis("warranty", Question.DECISIONS, WarrantyOptions)
def warranty(chart: Chart, options: WarrantyOptions) -> Report:
    """Forecast warranty returns and their cost from a Nevada chart.

    The chart has a row for each period's shipment: a label, the units shipped, then the returns in each period.

    Example: relia sample shipments | relia warranty --length 12 --cost-failure 85
    """
    confidence, price = options.level, np.nan if options.cost_failure is None else options.cost_failure
    lives = chart.lifetimes(at_end=options.ages == "end")
    estimates = estimated(lives, options.dist, options, confidence)
    report = fit_report(lives, estimates, options, "periods in service", "periods")
    total = cache(lambda: chart.forecast(estimates.fit, 0, options.forecast, confidence))

    @cache
    def returns() -> Columns:
        each = [chart.forecast(estimates.fit, period, period + 1, confidence) for period in range(options.forecast)]
        covered, expected, lower, upper = np.array([(f.units, f.expected, f.lower, f.upper) for f in each]).T
        table = {"period": np.arange(1, options.forecast + 1), "covered": covered, "expected": expected}
        return table | {"lower": lower, "upper": upper, "cost": price * expected}

    def conclusion() -> str:
        limits = limits_phrase(confidence.percent, total().lower, total().upper)
        cost = "" if options.cost_failure is None else f", costing {number(price * total().expected)}"
        dated = "at the end of" if options.ages == "end" else "at some time within"
        cover = "never ends" if options.length is None else f"lasts {plural(options.length, 'period')}"
        return (
            f"If life is {title(options.dist)} and cover {cover}, expect {number(total().expected, 3)} returns{limits} "
            f"in the next {plural(options.forecast, 'period')}{cost}. A return counts as a failure {dated} its period."
        )

    life_facts = report.facts

    def facts() -> list[Fact]:
        returned = np.array([total().expected, total().lower, total().upper])
        cost = [] if options.cost_failure is None else [Fact("Their cost", *price * returned)]
        return [Fact(f"Returns in {plural(options.forecast, 'period')}", *returned), *cost, *evaluated(life_facts)]

    report.summary |= forecast_keys("forecast", total) | forecast_keys("cost", total, price)
    report.tables = {"returns": returns} | report.tables
    report.shown = ["returns", "parameters", *(["curve"] if options.at is not None else [])]
    if lives.failures:
        fitted = report.plots
        report.plots = lambda: [_returns_plot(chart, returns()), *evaluated(fitted)]
        report.conclusion, report.facts = conclusion, facts
    report.method += " The forecast's limits are beta-binomial: they hold both chance and the error of the fit."
    add_fit_check(report, lambda: [(lives, estimates.fit)], title(options.dist), _remedy(options), rounded=False)
    return in_released_order(report)


def _remedy(options: WarrantyOptions) -> str:
    laws = {"weibull-ds": "only some units can fail", "weibull-mix": "two populations"}
    steps = [f"--dist {dist} ({meaning})" for dist, meaning in laws.items() if dist != options.dist]
    return f"Try {' or '.join(steps + ['--ages interval'] * (options.ages == 'end'))}."


def _returns_plot(chart: Chart, coming: Columns) -> Plot:
    past = chart.returns.sum(axis=0)
    series = [
        Series(np.arange(1 - past.size, 1), past, "returned", "points"),
        Series(coming["period"], coming["expected"], "forecast", "line", coming["lower"], coming["upper"]),
    ]
    return Plot("Returns, past and forecast", "periods from now", "returns under warranty", series)
