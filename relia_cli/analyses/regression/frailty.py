from functools import cache
from typing import Annotated, Literal

import numpy as np

from relia_cli.analyses.common.curves import count_fact, sizes
from relia_cli.analyses.common.regression_tables import (
    RATIOS,
    coefficient_table,
    few_failures,
    ratio_headings,
    strongest_effect,
)
from relia_cli.analyses.regression.model_options import Theta
from relia_cli.analyses.regression.model_reports import Curves, verdict
from relia_cli.analysis import Question, analysis
from relia_cli.core.regression.frailty import fit_frailty
from relia_cli.options.common import Common
from relia_cli.options.covariates import PredictionOptions
from relia_cli.options.declare import column, flag
from relia_cli.options.lifetimes import LifetimeColumns
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Role
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.report import Fact, Plot, Report, Series
from relia_cli.wording import limits_phrase, number

FEW_CLUSTERS = 50  # see docs/validation.md


class FrailtyOptions(LifetimeColumns, PredictionOptions, Common):
    needs_covariates = False
    cluster: Annotated[str | None, column("--cluster", "Units that share a frailty; by default each has its own.")] = (
        None
    )
    dist: Annotated[Literal["gamma", "invgauss"], flag("--dist", help="The distribution of the frailty.")] = "gamma"
    theta: Theta = None

    def reader(self) -> Reader[LifeData]:
        return self.lifetime_reader(*self.listed.roles(), Role("cluster", self.cluster, "label"))


@analysis("frailty", Question.EXTENDED, FrailtyOptions)
def frailty(data: LifeData, options: FrailtyOptions) -> Report:
    """Estimate how much batches differ beyond what was measured.

    Each cluster's hazard is multiplied by an unseen frailty of mean 1 and variance theta.

    Example: relia sample batches | relia frailty -x load --cluster batch
    """
    confidence, covariates, settings = options.level, options.listed, options.settings
    coding, lives, cluster = covariates.coding(data.table), data.lives, data.labels("cluster")
    terms, x = coding.terms(data.table), coding.at(settings or ([{}] if options.at else []))
    fit = fit_frailty(lives, terms, cluster.codes if cluster else None, options.dist, options.theta)
    limits, (statistic, p_value) = cache(lambda: fit.theta_limits(confidence)), fit.test
    coefficients, warnings = (
        coefficient_table(fit.coefficients, confidence),
        few_failures(lives.failures, len(terms) + fit.estimated),
    )
    if cluster is None or len(cluster) == lives.units:
        warnings.append("without clusters, theta cannot be told from hazards that are not proportional.")
    elif fit.estimated and len(cluster) < FEW_CLUSTERS:
        warnings.append(f"with only {len(cluster)} clusters, theta and its upper limit tend to be too low.")
    names = cluster.names if cluster else np.arange(lives.time.size) + 1
    lines = {} if cluster else {"line": data.lines}

    def plots() -> list[Plot]:
        ranked = np.sort(fit.frailties())
        series = [Series([1, ranked.size], [1, 1], "average", "guide")]
        series.append(Series(np.arange(ranked.size) + 1, ranked, "frailty", "points"))
        return [Plot("Frailties", "clusters, from the most reliable", "hazard multiplier", series)]

    def conclusion() -> str:
        if not fit.estimated:
            effect = strongest_effect(coefficients, "hazard", confidence) if len(terms) else "No term was fitted"
            return f"{effect}, with theta fixed at {number(fit.theta)}."
        found = "Clusters differ beyond what was measured"
        not_found = f"The data show no unmeasured difference between {'clusters' if cluster else 'units'}"
        found = found if cluster else "Units differ beyond what was measured, or hazards are not proportional"
        theta = f"the variance θ of their hazards is {number(fit.theta)}{limits_phrase(confidence.percent, *limits())}"
        return f"{verdict(p_value, confidence, found, not_found)}: {theta}."

    report = Report(
        summary=sizes(lives)
        | {"clusters": fit.clusters, "dist": options.dist, "theta": fit.theta}
        | {"theta_lower": lambda: limits()[0], "theta_upper": lambda: limits()[1]}
        | {"loglik": fit.loglik, "loglik_ph": fit.loglik_ph, "frailty_statistic": statistic}
        | {"frailty_p_value": p_value, "ratio_kind": "hazard"},
        tables={
            "coefficients": coefficients,
            "frailties": lambda: {"cluster": names, "frailty": fit.frailties()} | lines,
        },
        shown=["coefficients" if len(terms) else "frailties"],
        warnings=warnings,
        notes=["Ratios compare units of equal frailty; predictions are for a unit of a new cluster."]
        + (
            ["--entry only shortens the time at risk: frailty is not conditioned on surviving to it."]
            if lives.entry is not None
            else []
        ),
        plots=plots,
        facts=lambda: [
            Fact("Variance of the frailty (θ)", fit.theta, *limits()),
            Fact("Clusters", fit.clusters),
            count_fact(data.lives),
        ],
        brief=RATIOS if len(terms) else {},
        overview=("n", "failures", "-theta", "theta_lower", "theta_upper", "frailty_p_value"),
        title="How much do batches differ?",
        method="Cox's model is fitted with an unseen factor, the frailty, on the hazard of each cluster. Its "
        "variance θ is 0 if clusters do not differ. The limits of θ come from the likelihood (Therneau and "
        "Grambsch 2000).",
        conclusion=conclusion,
        headings=ratio_headings("hazard"),
    )
    return Curves(fit.survival, x).added_to(report, options, data.time_label)
