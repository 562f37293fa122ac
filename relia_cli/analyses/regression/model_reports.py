"""Pieces of report that the commands beyond plain Cox share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from relia_cli.analyses.common.curves import survival_plot
from relia_cli.analyses.common.regression_tables import setting_headings
from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import Confidence
from relia_cli.core.lifetimes.product_limit import SurvivalCurve
from relia_cli.core.regression.coefficients import ChiSquareTest
from relia_cli.frozen import Frozen
from relia_cli.messages import Message, caution
from relia_cli.options.covariates import PredictionOptions
from relia_cli.report import Chunks, Columns, Plot, Report
from relia_cli.wording import p_phrase, plural

if TYPE_CHECKING:
    from relia_cli.core.regression.periods import Periods
    from relia_cli.core.regression.timeline import BreslowSum

MOST_CURVES = 8
MOST_TERM_PLOTS = 4


class Curves(Frozen):
    """A fit's survival at each column of coded terms in `x`."""

    survival: Callable[[Floats], SurvivalCurve]
    x: Floats
    labels: Sequence[str] = ()

    def table(self, at: Sequence[float] | None) -> Chunks:
        def chunks() -> Iterator[Columns]:
            for setting, curve in enumerate(map(self.survival, self.x.T), 1):
                time = curve.time if at is None else np.unique(at)
                yield {"setting": np.full(time.size, setting), "time": time, "survival": curve.at(time)[0]}

        return Chunks(chunks)

    def plot(self, time_label: str) -> Plot:
        curves = {label: self.survival(x) for label, x in zip(self.labels, self.x.T, strict=False)}
        return survival_plot("Predicted reliability", curves, time_label)

    def added_to(self, report: Report, options: PredictionOptions, time_label: str) -> Report:
        """If there are settings, their predictions become the main table."""
        if self.x.shape[1]:
            plots = report.plots
            report.shown = [*(report.shown or ["coefficients"]), "predictions"]
            report.tables["predictions"], report.main = self.table(options.at), "predictions"
            named = replace(self, labels=options.setting_names[:MOST_CURVES] or ["all units"])
            report.plots = lambda: [named.plot(time_label), *(plots() if callable(plots) else plots)]
            name_settings(report, options.setting_names, options.at)
        return report


def name_settings(report: Report, names: Sequence[str], at: Sequence[float] | None) -> None:
    """Show predictions under the user's own words for their settings."""
    report.headings = {**report.headings, **setting_headings(names)}
    if at and names:
        report.brief = {**report.brief, "predictions": ("setting", "stratum", "time", "survival", "lower", "upper")}


def verdict(p_value: float, confidence: Confidence, found: str, not_found: str) -> str:
    """The start of a conclusion. A test that does not reject is no proof, and `not_found` should not claim one."""
    if np.isnan(p_value):
        return "The data are too few for the test"
    return f"{found if p_value < confidence.alpha else not_found} ({p_phrase(p_value)})"


def lazy_test_keys(test: Callable[[], ChiSquareTest], prefix: str) -> dict[str, Any]:
    return {f"{prefix}{key}": lambda key=key: getattr(test(), key) for key in ("statistic", "df", "p_value")}


def baseline_warnings(out_of_range: bool) -> list[Message]:
    if not out_of_range:
        return []
    return [
        caution(
            "baseline-out-of-range",
            "the table baseline is null: covariates of 0 are too far from the data. The other results hold.",
        )
    ]


def baseline_columns(baseline: "BreslowSum", at: Sequence[float] | None) -> Columns:
    time = baseline.time if at is None else np.unique(at)
    return {"time": time, "cum_hazard": baseline.at(time)}


def period_warnings(periods: "Periods") -> list[Message]:
    cases = {
        "censored inside a period, whose last part is left out; this biases hazards upward. Narrow --period.": (
            periods.censored_inside
        ),
        "left out, having failed in a period that was observed only in part.": periods.failures_unseen,
        "failed at time 0, which is counted in the first period.": periods.failures_at_zero,
    }
    return [
        caution("partial-periods", "{} {}", plural(units, "unit"), Message(what))
        for what, units in cases.items()
        if units
    ]
