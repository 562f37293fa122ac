from dataclasses import dataclass
from typing import Annotated

from relia_cli.analyses.common.curves import sizes
from relia_cli.analyses.common.regression_tables import (
    coefficient_table,
    few_failures,
    keys_of_test,
    ratio_headings,
    ratio_plot,
)
from relia_cli.analyses.regression.model_options import NO_PREDICTIONS, PeriodFlags, required_column
from relia_cli.analyses.regression.model_reports import period_warnings, verdict
from relia_cli.cli.progress_bar import progress
from relia_cli.core.regression.clusters import fit_clusters
from relia_cli.engine.run import run
from relia_cli.errors import InputError, listing, quoted
from relia_cli.options.common import Common, column, flag
from relia_cli.options.covariates import CovariateFlags
from relia_cli.options.declare import Question, Rule, command
from relia_cli.options.lifetimes import LifetimeFlags
from relia_cli.reading.columns.roles import Role, names_a_column
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.report import Columns, Report

ORDERS = Rule(lambda value: 2 <= value <= 12, "from 2 to 12")


@dataclass(frozen=True)
class ClusterFlags:
    cluster: Annotated[str | None, column("--cluster", "The station that a unit belongs to.")] = None
    member: Annotated[str | None, column("--member", "A unit's place in its station; by default all are alike.")] = None
    order: Annotated[int, flag("--order", metavar="N", help="The most units in one term."), ORDERS] = 2
    sets: Annotated[
        tuple[str, ...] | None, flag("--sets", metavar="SETS", help="Who interacts, in place of --order: A+B,B+C.")
    ] = None

    def listed_sets(self) -> list[list[str]]:
        sets = [[name.strip() for name in text.split("+")] for text in self.sets or ()]
        if sets and not names_a_column(self.member or None):
            raise InputError("--sets names members. Give their column with --member.")
        if lone := [one for one in sets if len(set(one)) < 2]:
            raise InputError(f"--sets takes two or more members joined by +, not {quoted('+'.join(lone[0]))}.")
        return sets


@command("cluster-hazard", Question.EXTENDED, without=NO_PREDICTIONS)
def cluster_hazard(
    columns: LifetimeFlags, listed: CovariateFlags, model: ClusterFlags, periods: PeriodFlags, common: Common
) -> None:
    """Find whether the units of a station fail together, or load each other.

    A positive r2y2 suggests a common cause, and a negative r2y1 load sharing.

    Example: relia sample pump_pairs | relia cluster-hazard -x rebuilt --cluster station
    """
    confidence, covariates, sets = common.confidence, listed.covariates(required=False), model.listed_sets()
    roles = [Role("cluster", required_column(model.cluster, "--cluster", "the stations"), "label")]
    roles.append(Role("member", model.member, "label"))

    def analyse(data: LifeData) -> Report:
        lives, cluster = data.lives, data.table.labels("cluster")
        with progress("Fitting") as advance:
            fit = fit_clusters(
                lives,
                covariates.coding(data.table).terms(data.table),
                cluster,
                data.labels("member"),
                order=model.order,
                sets=sets,
                width=periods.period,
                constant=periods.baseline == "constant",
                progress=advance,
            )
        coefficients, test = coefficient_table(fit.coefficients, confidence), fit.independence_test
        found, not_found = "The units of a cluster depend on each other", "The data show no dependence within clusters"
        conclusion = verdict(test.p_value, confidence, found, not_found)
        if test.p_value < confidence.alpha:
            conclusion += _signs(coefficients, fit.dependence, confidence.alpha)
        return Report(
            summary=sizes(lives)
            | {"clusters": len(cluster), "loglik": fit.loglik, "loglik_independent": fit.loglik_independent}
            | keys_of_test(test, "independence_")
            | {"ratio_kind": "odds"},
            tables={"coefficients": coefficients},
            warnings=period_warnings(fit.periods) + few_failures(lives.failures, len(fit.coefficients.names)),
            notes=["A censored partner counts as gone. Stations that merely differ look dependent too: see frailty."],
            plots=[ratio_plot(coefficients, "odds")],
            conclusion=f"{conclusion}.",
            headings=ratio_headings("odds"),
        )

    run("cluster-hazard", columns.reader(*covariates.roles(), *roles), analyse, common)


def _signs(coefficients: Columns, dependence: list[str], level: float) -> str:
    rows = zip(coefficients["term"], coefficients["coef"], coefficients["p_value"], strict=True)
    clear = {term: coef > 0 for term, coef, p_value in rows if term in dependence and p_value < level}
    meanings = {("r2y2", True): "a common cause", ("r2y1", False): "load sharing"}
    if hints := [meaning for (term, sign), meaning in meanings.items() if clear.get(term) == sign]:
        return f", in a way that suggests {' and '.join(hints)}"
    return f", most clearly in {listing(list(clear), 4)}" if clear else ""
