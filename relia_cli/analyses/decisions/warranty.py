from functools import cache
from typing import Annotated, Literal

import numpy as np

from relia_cli.analyses.common.life_tables import (
    CostOfFailure,
    Dist,
    FitFlags,
    estimated,
    fit_report,
    forecast_keys,
    title,
)
from relia_cli.core.parametric.warranty import Chart
from relia_cli.engine.run import run
from relia_cli.options.common import Common, flag
from relia_cli.options.declare import POSITIVE, Question, Rule, command
from relia_cli.reading.domains.chart import ChartReader
from relia_cli.report import Columns, Plot, Report, Series, evaluated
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


@command("warranty", Question.DECISIONS, without=("by", "where", "jobs", "drop_missing", "date_format"))
def warranty(
    flags: FitFlags,
    common: Common,
    length: Length = None,
    span: Span = 12,
    ages: Ages = "interval",
    layout: Layout = "calendar",
    cost_failure: CostOfFailure = None,
    dist: Dist = "weibull",
) -> None:
    """Forecast warranty returns and their cost from a Nevada chart.

    The chart has a row for each period's shipment: a label, the units shipped, then the returns in each period.

    Example: relia sample shipments | relia warranty --length 12 --cost-failure 85
    """
    confidence, price = common.confidence, np.nan if cost_failure is None else cost_failure

    def analyse(chart: Chart) -> Report:
        lives = chart.lifetimes(at_end=ages == "end")
        estimates = estimated(lives, dist, flags, confidence)
        report = fit_report(lives, estimates, flags, "periods in service")
        total = cache(lambda: chart.forecast(estimates.fit, 0, span, confidence))

        @cache
        def returns() -> Columns:
            each = [chart.forecast(estimates.fit, period, period + 1, confidence) for period in range(span)]
            covered, expected, lower, upper = np.array([(f.units, f.expected, f.lower, f.upper) for f in each]).T
            table = {"period": np.arange(1, span + 1), "covered": covered, "expected": expected}
            return table | {"lower": lower, "upper": upper, "cost": price * expected}

        def conclusion() -> str:
            limits = limits_phrase(confidence.percent, total().lower, total().upper)
            cost = "" if cost_failure is None else f", costing {number(price * total().expected)}"
            cover = "never ends" if length is None else f"lasts {plural(length, 'period')}"
            return (
                f"If life is {title(dist)} and cover {cover}, expect {number(total().expected, 3)} returns{limits} "
                f"in the next {plural(span, 'period')}{cost}."
            )

        report.summary |= forecast_keys("forecast", total) | forecast_keys("cost", total, price)
        report.tables = {"returns": returns} | report.tables
        report.shown = ["returns", "parameters", *["curve"] * (flags.at is not None)]
        if lives.failures:
            fitted = report.plots
            report.plots = lambda: [_returns_plot(chart, returns()), *evaluated(fitted)]
            report.conclusion = conclusion
        return report

    run("warranty", ChartReader(length, layout == "age"), analyse, common)


def _returns_plot(chart: Chart, coming: Columns) -> Plot:
    past = chart.returns.sum(axis=0)
    series = [
        Series(np.arange(1 - past.size, 1), past, "returned", "points"),
        Series(coming["period"], coming["expected"], "forecast", "line", coming["lower"], coming["upper"]),
    ]
    return Plot("Returns, past and forecast", "periods from now", "returns under warranty", series)
