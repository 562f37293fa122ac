"""The figures of risk: the ranked assets, the fleet's total, its years, and the backtest."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from relia_cli.analyses.assets.risk.options import RiskOptions
from relia_cli.analyses.common.steadiness import LedgerAxis, Steadiness
from relia_cli.core.arrays import Bools, Floats, Ints, sum_by
from relia_cli.core.assets.renewals import failures_within, policy_totals
from relia_cli.core.assets.risk import Prospects, RiskFit, caught_by_record
from relia_cli.core.forecasts.drift import widened
from relia_cli.core.parametric.forecast import Forecast
from relia_cli.core.recurrent.prediction import CountLaw, count_limits
from relia_cli.errors import InputError
from relia_cli.frozen import Frozen
from relia_cli.messages import Message
from relia_cli.reading.columns.dates import SECONDS_IN
from relia_cli.reading.columns.measures import TIME_UNITS
from relia_cli.reading.domains.asset_failures import FATES, RiskData
from relia_cli.report import Columns

_MOST_YEARS = 500


class RiskTables(Frozen):
    data: RiskData
    fit: RiskFit
    options: RiskOptions

    @cached_property
    def year(self) -> float | None:
        """In the unit of the ages, if that is one of time."""
        unit = TIME_UNITS.get(self.data.fleet.time_unit, "")
        return SECONDS_IN["years"] / SECONDS_IN[unit] if unit in SECONDS_IN else None

    @cached_property
    def span(self) -> float:
        span = self.options.forecast or self.year
        if span is None or (self.year is None and self.options.discount is not None):
            needs = "--discount needs" if span else "without --forecast, the span is a year, which needs"
            raise InputError("{} the unit of the ages. Give it with --time-unit.", Message(needs))
        if self.year and span > _MOST_YEARS * self.year:
            raise InputError("--forecast is over {} years. Check that it is in the unit of the ages.", _MOST_YEARS)
        return span

    @cached_property
    def listed(self) -> Bools:
        """Which of the fitted assets are in service. All that follows is about those."""
        return self.data.fleet.in_service[self.data.fitted]

    @cached_property
    def outlook(self) -> Prospects:
        return self.fit.outlook().take(self.listed)

    @cached_property
    def forecast(self) -> Floats:
        return failures_within(self.outlook, self.span, self.data.fleet.replaced)

    def price(self, role: str) -> Floats:
        """NaN if it was not given. An empty cell is 0."""
        price = self.options.prices.get(role, np.nan)
        if isinstance(price, str):
            return np.nan_to_num(self.data.fleet.assets.numbers(role))[self.data.fitted[self.listed]]
        return np.full(self.outlook.age.size, price)

    @cached_property
    def observed(self) -> Floats:
        asset, wait = self.data.later
        seen = sum_by(asset, wait < self.span, self.listed.size)[self.listed] + 0.0
        return seen if self.data.rows_by_fate[FATES.index("later")] else seen * np.nan

    @cached_property
    def order(self) -> Ints:
        return np.lexsort((-self.forecast, -np.nan_to_num(self.forecast * self.price("cost_failure"))))

    def assets(self) -> Columns:
        data, outlook, order = self.data, self.outlook, self.order
        rows, table = np.append(data.fitted[self.listed][order], data.unusable), data.fleet.assets
        figures = {
            "age": outlook.age,
            "failures": data.records.failures[self.listed],
            "factor": outlook.factor,
            "probability": outlook.probability(self.span),
            "forecast": self.forecast,
            "per_size": self.forecast / (data.records.size[self.listed] if "size" in table else np.nan),
            "cost": self.forecast * self.price("cost_failure"),
            "observed": self.observed,
        }
        ranked = {"rank": np.arange(1, order.size + 1)} | {name: values[order] for name, values in figures.items()}
        columns = {"unit": data.fleet.names[rows]}
        columns |= {name: np.append(values, np.full(data.unusable.size, np.nan)) for name, values in ranked.items()}
        for role, header in table.headers.items():
            if role.startswith("x:"):
                columns[f"x_{header}" if header in columns else header] = table.texts_or_numbers(role)[rows]
        return columns

    @cached_property
    def steadiness(self) -> Steadiness:
        now, fleet = self.data.calendar, self.data.fleet
        axis = LedgerAxis(fleet.time_unit, fleet.end_date, float(self.data.records.age.max()))
        return Steadiness.of(None if now is None else self.fit.ledger(now), self.options.forecast_method, axis)

    @cached_property
    def by_model(self) -> Forecast:
        law = CountLaw(
            float(self.forecast.sum()), self.fit.log_variance(self.span, self.listed, self.data.fleet.replaced)
        )
        return Forecast(float(self.listed.sum()), law.mean, *count_limits([law], self.options.level), law.log_variance)

    @cached_property
    def total(self) -> Forecast:
        """The total stays the sum of the assets' forecasts; only its limits follow a rate that drifts."""
        own, drift = self.by_model, self.steadiness.unsteady
        if drift is None:
            return own
        exposure = float(self.data.records.size @ self.listed) * self.span
        coming = drift.coming(own.expected, own.log_variance, exposure, self.span)
        return replace(widened(own, coming, self.options.level), expected=own.expected)

    @cached_property
    def years(self) -> Columns:
        """One period, where the length of a year is not known."""
        year, options = self.year or self.span, self.options
        edges = np.minimum(year * np.arange(math.ceil(self.span / year - 1e-9) + 1.0), self.span)
        prices = np.nan_to_num([self.price("cost_failure"), self.price("cost_planned")])
        weights = np.vstack([np.ones(prices.shape[1]), prices])
        failures, renewals = policy_totals(self.outlook, edges, self.data.fleet.replaced, options.replace_at, weights)
        number, cost = np.arange(1, edges.size), failures[1] + renewals[2] + (0 if options.prices else np.nan)
        present = cost / (1 + (options.discount or 0)) ** (number - 0.5)
        return {
            "year": number,
            "failures": failures[0],
            "renewals": renewals[0],
            "cost": cost,
            "present_value": present,
        }

    @cached_property
    def gains(self) -> Columns:
        rounds = (np.array([10, 20, 50]) * 10 ** np.arange(7)[:, None]).ravel()
        top = np.append(rounds[rounds < self.order.size], self.order.size)
        forecast, observed = (values[self.order].cumsum()[top - 1] for values in (self.forecast, self.observed))
        by_record = caught_by_record(self.data.records.failures[self.listed], self.observed, top)
        return {"top": top, "forecast": forecast, "observed": observed, "by_record": by_record}
