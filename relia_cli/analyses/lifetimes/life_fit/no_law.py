"""life-fit where no distribution fits: the figures of the Kaplan-Meier or Turnbull estimate."""

from functools import partial
from typing import Any

import numpy as np

from relia_cli.analyses.common.b_lives import BLife
from relia_cli.analyses.common.curves import count_fact, survival_plot
from relia_cli.analyses.common.life_report import overview_of
from relia_cli.analyses.common.life_tables import (
    among_survivors,
    curve_times,
    fit_summary,
    greatest_age,
    hazard_table,
    headings,
    quantile_table,
)
from relia_cli.analyses.lifetimes.life_fit.options import LifeFitOptions
from relia_cli.core.confidence import Interval
from relia_cli.core.lifetimes.interval_censored import turnbull
from relia_cli.core.lifetimes.product_limit import SurvivalCurve, kaplan_meier
from relia_cli.core.parametric.estimates import Estimates
from relia_cli.frozen import Frozen
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.report import Report


class _Observed(Frozen):
    """A step curve, which has neither a hazard nor a mean."""

    curve: SurvivalCurve

    def quantiles(self, p: Any) -> Interval:
        return Interval(*np.array([self.curve.quantile(one) for one in p]).T)

    def survival(self, time: Any) -> Interval:
        survival, _, lower, upper = self.curve.at(time)
        return Interval(survival, lower, upper)

    def hazard(self, time: Any) -> Interval:
        return Interval(*np.full((3, len(time)), np.nan))

    def mean(self) -> Interval:
        return self.hazard([0.0])


def report_without_law(data: LifeData, weibull: Estimates, options: LifeFitOptions) -> Report:
    lives, unit = data.lives if options.given is None else data.lives.given(options.given), data.time_unit
    steps = kaplan_meier(lives, options.level) if lives.is_right_censored else turnbull(lives)
    curve, name = _Observed(steps), "Kaplan-Meier" if lives.is_right_censored else "Turnbull"
    life, unknown = BLife(curve, options.leading_fraction), np.full(2, np.nan)
    summary = fit_summary(data.lives, [weibull.fit], None) | life.summary()
    summary |= {"dist": "none"} | dict.fromkeys(("loglik", "aic", "bic"))
    parameters = {"name": list(weibull.fit.names)} | dict.fromkeys(("estimate", "se", "lower", "upper"), unknown)
    phrase = partial(life.phrase, options.level, unit, "fail within the data")
    return Report(
        summary,
        tables={
            "parameters": parameters | {"dist": ["none"] * 2},
            "quantiles": lambda: quantile_table(curve, options.fractions),
            "curve": lambda: hazard_table(curve, curve_times(options.at, greatest_age(lives))),
        },
        asked=["b10", "b10_lower", "b10_upper"],
        conclusion=lambda: f"By the {name} estimate, {among_survivors(options.given, unit)}{phrase()}.",
        facts=lambda: [life.fact(unit), count_fact(data.lives)],
        brief={} if options.at is None else {"curve": ("time", "survival", "lower", "upper")},
        shown=["quantiles", "ranking", *([] if options.at is None else ["curve"])],
        plots=lambda: [survival_plot(f"{name} estimate", {None: steps}, data.time_label, options.given or 0.0)],
        overview=("n", "failures", "dist", *weibull.fit.names, *overview_of(life)),
        method=f"No distribution passed the check of fit, so reliability is the {name} estimate, which assumes none "
        "and says nothing past the data.",
        headings=headings("weibull"),
    )
