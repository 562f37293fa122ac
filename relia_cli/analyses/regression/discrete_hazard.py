import numpy as np

from relia_cli.analyses.common.curves import collapse, isolated_failures, sizes
from relia_cli.analyses.common.regression_tables import (
    coefficient_table,
    few_failures,
    overall_test,
    ratio_headings,
    strongest_effect,
)
from relia_cli.analyses.regression.model_options import PeriodFlags
from relia_cli.analyses.regression.model_reports import Curves, period_warnings
from relia_cli.cli.progress_bar import progress
from relia_cli.core.regression.discrete import fit_discrete
from relia_cli.engine.run import run
from relia_cli.options.common import At, Common
from relia_cli.options.covariates import CovariateFlags, check_at
from relia_cli.options.declare import Question, command
from relia_cli.options.lifetimes import IntervalFlags
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.report import Plot, Report, Series
from relia_cli.wording import number

REVERSE = (
    "time runs in reverse: a positive coefficient means later failure, "
    "and survival is conditional on failing by the largest limit."
)


@command("discrete-hazard", Question.EXTENDED)
def discrete_hazard(
    columns: IntervalFlags, listed: CovariateFlags, model: PeriodFlags, common: Common, at: At = None
) -> None:
    """Estimate the chance of failing in each cycle or month.

    With --truncate-right, for files that hold only the units returned so far, time runs in reverse.

    Example: relia sample relays | relia discrete-hazard -x sealed
    """
    confidence, covariates, settings = common.confidence, listed.covariates(required=False), listed.settings(common)
    if listed.terms:
        check_at(at, settings)

    def analyse(data: LifeData) -> Report:
        coding, lives = covariates.coding(data.table), data.lives
        terms, x = coding.terms(data.table), coding.at(settings or [{}] * bool(at))
        with progress("Fitting") as advance:
            fit = fit_discrete(lives, terms, model.period, model.baseline == "constant", advance)
        reverse, (at_risk, failures) = fit.periods.reverse, fit.periods.tally()
        periods = {"time": fit.time, "at_risk": at_risk, "failures": failures, "hazard": fit.hazard(fit.centre * 0)}
        periods = {name: values[np.argmax(at_risk > 0) :] for name, values in periods.items()}
        coefficients = coefficient_table(fit.coefficients, confidence)
        hazard = Series(fit.time, fit.hazard(fit.centre), "at the mean of the terms" if len(terms) else "", "points")
        title = "Chance of failing in each period" + ", given failure by its end" * reverse
        among = "that fail by a period's end" if reverse else "at risk in a period"
        conclusion = f"Of the units {among}, {number(100 * failures.sum() / at_risk.sum(), 3)}% fail in it"
        if len(terms):
            conclusion = strongest_effect(coefficients, "odds", confidence, lengthens=reverse)
        warnings = [REVERSE] * reverse + period_warnings(fit.periods) + few_failures(lives.failures, len(terms))
        curve = fit.survival(fit.centre)
        warnings += isolated_failures(lives, curve, model.period or 1.0)
        if not reverse and (ended := np.flatnonzero(hazard.y == 1)).size and at_risk[ended[0] + 1 :].any():
            warnings.append(collapse(fit.time[ended[0]]))
        report = Report(
            summary=sizes(lives)
            | overall_test(fit.logit.loglik, fit.logit.loglik_null, len(terms), fit.logit.parameters)
            | {"direction": "reverse" if reverse else "forward", "ratio_kind": "odds"},
            tables={"coefficients": coefficients, "periods": periods},
            main="coefficients" if len(terms) else "periods",
            shown=[*["coefficients"] * bool(len(terms)), "periods"],
            warnings=warnings,
            notes=["The hazards in the table are for terms at 0."] * bool(len(terms)),
            plots=[Plot(title, data.time_label, "hazard", [hazard])],
            conclusion=f"{conclusion}{'' if len(terms) else ', on average'}.",
            headings=ratio_headings("odds"),
        )
        return Curves(fit.survival, x).added_to(report, at, data.time_label)

    run("discrete-hazard", columns.reader(*covariates.roles()), analyse, common)
