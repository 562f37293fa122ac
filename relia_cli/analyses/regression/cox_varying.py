from functools import cache
from typing import Annotated

import numpy as np

from relia_cli.analyses.common.curves import sizes
from relia_cli.analyses.regression.model_options import NO_PREDICTIONS, KernelFlags
from relia_cli.analyses.regression.model_reports import MOST_TERM_PLOTS, baseline_columns, lazy_test_keys, verdict
from relia_cli.cli.progress_bar import progress
from relia_cli.core.regression.varying import fit_varying
from relia_cli.engine.run import run
from relia_cli.options.common import At, Common, column
from relia_cli.options.covariates import CovariateFlags
from relia_cli.options.declare import Question, command
from relia_cli.options.lifetimes import LifetimeFlags
from relia_cli.reading.columns.roles import Role
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.reading.formats.records import normalised
from relia_cli.report import Plot, Report, Series
from relia_cli.wording import number, plural

FEW_FAILURES_NEAR = 100  # for each term; sandwich errors run small below this
Along = Annotated[str | None, column("--along", "The column along which effects drift; by default the time.")]


@command("cox-varying", Question.EXTENDED, without=NO_PREDICTIONS)
def cox_varying(
    columns: LifetimeFlags,
    listed: CovariateFlags,
    kernel: KernelFlags,
    common: Common,
    along: Along = None,
    at: At = None,
) -> None:
    """Trace how an effect drifts with age, or with another column.

    Example: relia sample seals | relia cox-varying -x coated --along temp
    """
    confidence, covariates = common.confidence, listed.covariates()
    is_age = along is None or normalised(along) == normalised(columns.time or "time")

    def analyse(data: LifeData) -> Report:
        lives, terms = data.lives, covariates.coding(data.table).terms(data.table)
        values = data.table.numbers_or_years("along") if "along" in data.table else None
        if values is not None and np.array_equal(values, lives.time):
            values = None
        label = data.time_label if values is None else data.table.headers["along"]
        with progress("Fitting at each point") as advance:
            fit = fit_varying(lives, terms, values, kernel.bandwidth, kernel.points, advance)
        points, trend = fit.kernel.points, cache(fit.trend_test)
        lower, upper = confidence.plain(fit.coef, fit.se)
        effects = {"point": np.repeat(points, len(terms)), "term": list(terms.names) * points.size}
        effects |= {"coef": fit.coef.ravel(), "se": fit.se.ravel(), "lower": lower.ravel(), "upper": upper.ravel()}
        warnings = []
        if (fewest := fit.failures_near.min()) < FEW_FAILURES_NEAR * len(terms):
            warnings.append(
                f"the point {number(points[fit.failures_near.argmin()])} has only {plural(fewest, 'failure')} within "
                "the bandwidth, so its limits tend to be too narrow. Widen --bandwidth."
            )

        def plot(term: int) -> Plot:
            drift = Series(points, fit.coef[:, term], "estimate", "line", lower[:, term], upper[:, term])
            series = [Series(points[[0, -1]], [0, 0], "no effect", "guide"), drift]
            return Plot(f"Effect of {terms.names[term]}", label, "log hazard ratio", series)

        found, not_found = (
            f"The effects drift with {label}",
            f"The data show no steady drift of the effects with {label}",
        )
        return Report(
            summary=sizes(lives) | {"bandwidth": fit.kernel.bandwidth} | lazy_test_keys(trend, "trend_"),
            tables={"effects": effects, "baseline": lambda: baseline_columns(fit.baseline(), at, warnings)},
            warnings=warnings,
            notes=["The limits hold point by point, for the effect averaged over the bandwidth."],
            plots=lambda: [plot(term) for term in range(len(terms))[:MOST_TERM_PLOTS]],
            conclusion=lambda: f"{verdict(trend().p_value, confidence, found, not_found)}.",
        )

    run(
        "cox-varying",
        columns.reader(*covariates.roles(), Role("along", None if is_age else along, "number or date")),
        analyse,
        common,
    )
