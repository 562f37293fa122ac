"""The fit of a chart: its law, its lots, and when in a period the units were sold."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from relia_cli.analyses.common.law_choice import require_law
from relia_cli.analyses.decisions.warranty.options import WarrantyOptions
from relia_cli.core.confidence import Confidence
from relia_cli.core.forecasts.drift import Drift, widened
from relia_cli.core.forecasts.ledger import ledger_of_charts
from relia_cli.core.parametric.chart_fit import ChartFit
from relia_cli.core.parametric.choice import Choice, estimated
from relia_cli.core.parametric.estimates import Estimates
from relia_cli.core.parametric.forecast import Forecast
from relia_cli.core.parametric.goodness import Criteria
from relia_cli.core.parametric.lack_of_fit import LackOfFit, lack_of_fit
from relia_cli.core.parametric.laws import LAWS
from relia_cli.core.parametric.warranty import Chart
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen

CLEARLY_BETTER = 2  # in log likelihood


class ChartModel(Frozen):
    """`rival` dates the sales in the other way, and fits about as well."""

    chart: Chart
    ages: str
    estimates: Estimates
    rival: "ChartModel | None" = None

    def check(self) -> LackOfFit:
        fit = self.estimates.fit
        return fit.check() if isinstance(fit, ChartFit) else lack_of_fit(self.chart.lifetimes(self.ages == "end"), fit)

    @cached_property
    def drift(self) -> Drift | None:
        fit, periods = self.estimates.fit, np.arange(self.chart.returns.shape[1] + 1.0)
        if isinstance(fit, ChartFit):
            ledger = ledger_of_charts(fit.charts, fit.of_each_lot(periods))
        else:
            ledger = ledger_of_charts([self.chart], [np.append(0.0, fit.log_survival(fit.point, periods[1:]))])
        return None if ledger is None else Drift.of(ledger)

    def drifting_forecast(self, drift: Drift, after: int, until: int, confidence: Confidence) -> Forecast:
        own, (count, _, first, last) = self.forecast(after, until, confidence), self.chart.covered(after, until)
        coming = drift.coming(own.expected, own.log_variance, float(count @ (last - first)), until - after, after)
        return widened(own, coming, confidence, own.units)

    def forecast(self, after: int, until: int, confidence: Confidence) -> Forecast:
        fit = self.estimates.fit
        own = (fit.forecast if isinstance(fit, ChartFit) else partial(self.chart.forecast, fit))(
            after, until, confidence
        )
        if self.rival is None:
            return own
        other = self.rival.forecast(after, until, confidence)
        return replace(
            own, lower=float(np.minimum(own.lower, other.lower)), upper=float(np.maximum(own.upper, other.upper))
        )


def chosen_model(chart: Chart, lots: Sequence[Chart], options: WarrantyOptions) -> Choice[ChartModel]:
    """`lots` are the chart of the ordinary lots, and then that of each lot that is set apart."""
    lives = chart.lifetimes(options.ages == "end")

    def fit(dist: str) -> ChartModel:
        pooled = estimated(lives, dist, options.shape, options.bounds, options.level)

        def with_ages(ages: str) -> ChartModel:
            if not lives.failures or (len(lots) == 1 and ages != "spread"):
                return ChartModel(chart, ages, pooled)
            bounds = "auto" if options.bounds == "exact" else options.bounds
            return ChartModel(chart, ages, Estimates(ChartFit.of(pooled.fit, lots, ages), bounds, options.level))

        if options.ages or not lives.failures:
            return with_ages(options.ages or "interval")
        first_day = with_ages("interval")
        try:
            spread = with_ages("spread")
        except NoEstimate:
            return first_day
        gain = spread.estimates.fit.loglik - first_day.estimates.fit.loglik
        return (
            spread
            if gain > CLEARLY_BETTER
            else first_day
            if gain < -CLEARLY_BETTER
            else replace(first_day, rival=spread)
        )

    if options.dist or options.shape or options.no_checks:
        return Choice.named(options.law, fit(options.law), ChartModel.check)
    choice = Choice.by_rule(
        list(LAWS), fit, lambda one: Criteria.of(one.estimates.fit, units=lives.units).bic, ChartModel.check
    )
    if (
        choice.dist == "none"
        and options.forecast_method == "auto"
        and (drift := choice.fit.drift)
        and not drift.is_steady
    ):
        return replace(choice, dist="weibull", rejected=None)  # the misfit may be the calendar's
    require_law(choice, "a forecast")
    return choice
