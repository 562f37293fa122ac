"""What a report says of the ledger: whether the rate was steady, the alarm, and the table and its plot."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from relia_cli.analyses.common.forecast_plot import TimeAxis
from relia_cli.core.arrays import Floats
from relia_cli.core.forecasts.drift import Drift
from relia_cli.core.forecasts.ledger import Ledger, ledger_of_lives
from relia_cli.core.parametric.forecast import Forecast, Life
from relia_cli.frozen import Frozen
from relia_cli.messages import Message, caution
from relia_cli.reading.columns.dates import DAY
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.reading.domains.months import Months
from relia_cli.report import Columns, Plot, Report, Series, evaluated, fields_of
from relia_cli.wording import duration, number, plural, range_phrase

_METHOD = (
    " The rate was not steady, so the forecast mixes the fit and a constant rate, each with drift and bursts of "
    "several "
    "sizes, weighted by how well they foretold each period from those before it."
)
ASSUMED_STEADY = "The limits assume a steady process, in which the rate neither drifts nor comes in bursts."
NO_CALENDAR = Message(
    ASSUMED_STEADY,
    advice="Given the date on which each unit started (--start-date) and exact times of failure, relia checks that.",
)


class LedgerAxis(Frozen):
    """How a ledger's times, which count from the end of the records, are shown: as dates, months, or ages."""

    time_unit: str
    end_date: float | None = None  # in seconds since 1970
    end_age: float = 0.0
    months: Months | None = None

    def positions(self, time: Floats) -> Floats:
        return time + self.end_age if self.end_date is None else TimeAxis(self.end_date, self.time_unit)(time)

    def periods(self, edges: Floats) -> Columns:
        """A chart's periods run from their first month to their last."""
        if self.months is not None:
            first, last = ([self.months.name(int(at)) for at in ends] for ends in (edges[:-1] + 1, edges[1:]))
            return {"start": first, "end": last}
        at: Any = self.positions(edges)
        if self.end_date is not None:
            at = np.datetime_as_string(
                (at * DAY).round().astype("datetime64[s]"), "D" if at[1] - at[0] >= 1 else "s"
            ).tolist()
        return {"start": at[:-1], "end": at[1:]}

    def plot(self, ledger: Ledger, noun: str) -> Plot:
        at = self.positions(ledger.edges[1:])
        series = [Series(at, ledger.observed, "observed", "points"), Series(at, ledger.expected, "expected by the fit")]
        plot = Plot(
            f"Have the {noun} come as the fit expects?", self.time_unit or "time", f"{noun} in each period", series
        )
        if self.months is not None:
            ticks = {float(month): self.months.name(int(month - self.end_age)) for month in at[:: 1 + at.size // 6]}
            return replace(plot, x_label="month", x_ticks=ticks)
        return plot if self.end_date is None else replace(plot, x_label="date", x_dates=True)


class Steadiness(Frozen):
    """`drift` is None where the records have no calendar. `method` is that of --forecast-method."""

    drift: Drift | None
    method: str
    calendar: LedgerAxis

    @classmethod
    def of(cls, ledger: Ledger | None, method: str, calendar: LedgerAxis) -> "Steadiness":
        return cls(None if ledger is None else Drift.of(ledger), method, calendar)

    @classmethod
    def of_lives(cls, data: LifeData, fit: Life | None, method: str) -> "Steadiness":
        dates = data.dates
        ledger = None if fit is None else ledger_of_lives(data.lives, dates.age_now if dates else None, fit)
        return cls.of(
            ledger, method, LedgerAxis(data.time_unit, dates.end if dates else None, float(data.lives.time.max()))
        )

    @property
    def unsteady(self) -> Drift | None:
        """The drift, if the forecast is to follow it."""
        return None if self.drift is None or self.drift.is_steady or self.method == "model" else self.drift

    def add_to(
        self,
        report: Report,
        noun: str,
        own: Callable[[], str],
        without: str | Message = NO_CALENDAR,
        moves: bool = True,
    ) -> None:
        """`own` words the fitted law's own forecast; `without` is the note for records that have no calendar.

        Unless the forecast `moves` with the drift, only its limits do.
        """
        drift, plots, conclusion = self.drift, report.plots, report.conclusion
        report.summary |= {"steady": drift and drift.steady, "alarm": drift and drift.alarm}
        if drift is None:
            report.notes += [without] if without else []
            report.absent = {**report.absent, "ledger": "a calendar: dates, a chart, or units that started together"}
            return
        ledger = drift.ledger
        report.tables["ledger"] = lambda: (
            self.calendar.periods(ledger.edges) | fields_of(ledger, "observed", "expected")
        )
        report.headings = {**report.headings, "ledger.": f"{noun} by period, observed and expected"}
        report.plots = lambda: [*evaluated(plots), self.calendar.plot(ledger, noun)]
        if drift.alarm:
            report.conclusion = lambda: f"{self._alarm(drift, noun)} {evaluated(conclusion)}"
        if self.unsteady:
            report.method += _METHOD
            report.warnings.append(
                caution(
                    "unsteady-rate",
                    "the rate of {} has not been steady, so {}the limits were widened. The fitted law alone gives {}.",
                    noun,
                    "the forecast follows its recent level, and " * moves,
                    own(),
                    advice="The table ledger shows when it changed; --forecast-method model keeps to the law.",
                )
            )
        elif not drift.is_steady:
            report.notes.append(f"{ASSUMED_STEADY} This record has not been steady: see the table ledger.")

    def _alarm(self, drift: Drift, noun: str) -> str:
        ledger = drift.ledger
        period = f"The last {duration(float(f'{-ledger.edges[-2]:.3g}'), self.calendar.time_unit).removeprefix('1 ')}"
        return (
            f"{period} had {ledger.observed[-1]:,.0f} {noun}, where about {number(drift.latest.mean, 3)} were "
            "expected: "
            "more than chance explains."
        )


def forecast_phrase(forecast: Forecast) -> str:
    return f"{number(forecast.expected, 3)}{range_phrase(forecast.lower, forecast.upper)}"


def say_who_is_working(report: Report, data: LifeData) -> None:
    """Of the units that ended early without failing."""
    if data.dates is None or not (early := float(data.lives.count @ (data.dates.ended_early & ~data.lives.failed))):
        return
    if data.dates.end_is_given:
        report.notes.append(
            f"Withdrawn before --as-of, and so in the fit but not in the forecast: {plural(early, 'unit')}."
        )
    else:
        report.warnings.append(
            caution(
                "perhaps-withdrawn",
                "the forecast counts as still working {} whose end date lies before the last in the file.",
                plural(early, "unit"),
                advice="If they were withdrawn, give --as-of, the day the records end.",
            )
        )


def constant_rate_warning() -> Message:
    return caution(
        "constant-rate",
        "every unit was old when first watched, and these data do not show how life runs from new. Their present "
        "rate of failure is known, so the forecast carries that on.",
    )


def calendar_may_explain(data: LifeData, weibull: Life, method: str) -> bool:
    """Where no law fits a dated record that is not steady, the misfit may be the calendar's."""
    return data.dates is not None and Steadiness.of_lives(data, weibull, method).unsteady is not None
