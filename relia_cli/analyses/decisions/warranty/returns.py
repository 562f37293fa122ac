"""The forecast of returns and their cost, for a chart and for claims alike."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.analyses.common.life_tables import forecast_keys
from relia_cli.analyses.decisions.warranty.options import WarrantyOptions
from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import Confidence
from relia_cli.core.parametric.forecast import Forecast
from relia_cli.frozen import Frozen
from relia_cli.reading.domains.months import Months
from relia_cli.report import Columns, Fact, Plot, Series
from relia_cli.wording import limits_phrase, number, plural

TITLE = "Warranty forecast"
SHOWN_COLUMNS = {"returns": ("period", "month", "covered", "expected", "lower", "upper", "cost")}
HEADINGS = {"returns.": "returns to come", "covered": "units under cover", "expected": "expected returns"}
METHOD = " The forecast's prediction limits are beta-binomial: they hold both chance and the error of the fit."


def period_of(months: Months | None) -> str:
    return "period" if months is None else "month"


class Returns(Frozen):
    """`between` forecasts the periods after the first number, up to the second."""

    between: Callable[[int, int, Confidence], Forecast]
    options: WarrantyOptions
    months: Months | None

    @property
    def price(self) -> float:
        return np.nan if self.options.cost_failure is None else self.options.cost_failure

    @cached_property
    def total(self) -> Forecast:
        return self.between(0, self.options.forecast, self.options.level)

    def keys(self) -> dict[str, Any]:
        return forecast_keys("forecast", lambda: self.total) | forecast_keys("cost", lambda: self.total, self.price)

    @cached_property
    def table(self) -> Columns:
        periods = range(1, self.options.forecast + 1)
        each = [self.between(period - 1, period, self.options.level) for period in periods]
        covered, expected, lower, upper = np.array([(f.units, f.expected, f.lower, f.upper) for f in each]).T
        table = {"period": np.array(periods), "covered": covered, "expected": expected, "lower": lower, "upper": upper}
        month = [self.months.name(period) if self.months else None for period in periods]
        return table | {"cost": self.price * expected, "month": month}

    def phrase(self) -> str:
        limits = limits_phrase(self.options.level.percent, self.total.lower, self.total.upper, kind="prediction")
        span = plural(self.options.forecast, period_of(self.months))
        until = f" (to {self.months.name(self.options.forecast)})" if self.months and self.months.with_years else ""
        cost = "" if self.options.cost_failure is None else f", costing {number(self.price * self.total.expected)}"
        return f"expect {number(self.total.expected, 3)} returns{limits} in the next {span}{until}{cost}"

    def facts(self) -> list[Fact]:
        returned = np.array([self.total.expected, self.total.lower, self.total.upper])
        cost = [] if self.options.cost_failure is None else [Fact("Their cost", *self.price * returned)]
        facts = [Fact(f"Returns in {plural(self.options.forecast, period_of(self.months))}", *returned), *cost]
        return [fact._replace(predicted=True) for fact in facts]

    def plot(self, past: Floats) -> Plot:
        """`past` are the returns of the periods up to now."""
        coming, first, last = self.table, 1 - past.size, self.options.forecast
        series = [Series(np.arange(first, 1), past, "returned", "points")] if past.size else []
        series.append(
            Series(coming["period"], coming["expected"], "forecast", "line", coming["lower"], coming["upper"])
        )
        title = "Returns, past and forecast" if past.size else "Forecast returns"
        if self.months is None:
            return Plot(title, "periods from now", "returns under warranty", series)
        ticks = {float(at): self.months.name(at) for at in range(first, last + 1, 1 + (last - first) // 6)}
        return Plot(title, "month", "returns under warranty", series, x_ticks=ticks)
