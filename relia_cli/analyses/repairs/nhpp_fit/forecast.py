"""The forecast of a Poisson model, which follows the ledger where the rate has not been steady."""

from functools import cached_property

from relia_cli.analyses.common.steadiness import LedgerAxis, Steadiness, forecast_phrase
from relia_cli.analyses.repairs.nhpp_fit.options import NhppFitOptions
from relia_cli.core.arrays import Floats
from relia_cli.core.forecasts.drift import widened
from relia_cli.core.forecasts.ledger import ledger_of_events
from relia_cli.core.parametric.forecast import Forecast
from relia_cli.core.recurrent.parametric import ProcessFit
from relia_cli.core.recurrent.prediction import count_limits
from relia_cli.frozen import Frozen
from relia_cli.reading.domains.histories import HistoryData
from relia_cli.report import Report
from relia_cli.wording import plural


class FleetForecast(Frozen):
    data: HistoryData
    fit: ProcessFit
    options: NhppFitOptions

    @property
    def span(self) -> float:
        return self.options.forecast or 0.0

    @cached_property
    def steadiness(self) -> Steadiness:
        dates = self.data.dates
        axis = LedgerAxis(self.data.time_unit, dates.end if dates else None, self.data.histories.end)
        ledger = ledger_of_events(self.fit, dates.age_now if dates else None)
        return Steadiness.of(ledger, self.options.forecast_method, axis)

    def by_law(self, span: float) -> Forecast:
        law, units = self.fit.forecast(span, self.data.in_service), self.data.histories.count @ self.data.in_service
        return Forecast(float(units), law.mean, *count_limits([law], self.options.level), law.log_variance)

    def within(self, span: float) -> Forecast:
        own, drift = self.by_law(span), self.steadiness.unsteady
        if drift is None:
            return own
        return widened(own, drift.coming(own.expected, own.log_variance, own.units * span, span), self.options.level)

    @cached_property
    def total(self) -> Forecast:
        return self.within(self.span)

    def of_units(self) -> Floats:
        """Each unit's share of the fleet's forecast."""
        each = self.fit.forecast_of_units(self.span) * self.data.in_service
        by_law = self.data.histories.count @ each
        return each * (self.total.expected / by_law if self.steadiness.unsteady and by_law else 1.0)

    def add_to(self, report: Report) -> None:
        report.notes.append("The forecast assumes that every unit stays in service and that the fitted trend goes on.")
        if retired := float(self.data.histories.count @ ~self.data.in_service):
            report.notes.append(f"Retired before --as-of, and so not in the forecast: {plural(retired, 'unit')}.")
        self.steadiness.add_to(report, "events", lambda: forecast_phrase(self.by_law(self.span)))
