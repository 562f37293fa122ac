import re
from dataclasses import replace
from functools import cache
from typing import Annotated, Any, Literal

import numpy as np

from relia_cli.analyses.common import regression_tables as shared
from relia_cli.analyses.common.curves import count_fact
from relia_cli.analyses.common.life_checks import USUAL_QUANTILES, add_fit_check, far_beyond
from relia_cli.analyses.common.life_tables import b10_keys, b10_phrase, greatest_age, life_fact, title
from relia_cli.analyses.regression.aft.plots import life_stress_plot, residual_plot
from relia_cli.analyses.regression.aft.tables import AftTables
from relia_cli.analysis import Question, analysis
from relia_cli.core.regression.aft import AftFit, fit_aft, fit_step_stress, model_checks
from relia_cli.core.regression.coefficients import ChiSquareTest
from relia_cli.core.terms import Terms
from relia_cli.errors import NoEstimate, listing
from relia_cli.options.common import Common, Quantiles
from relia_cli.options.covariates import PredictionOptions
from relia_cli.options.declare import flag
from relia_cli.options.lifetimes import IntervalColumns
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.report import Columns, Fact, Plot, Report, fields_of, from_rows
from relia_cli.wording import p_phrase, range_phrase

Dist = Annotated[
    Literal["weibull", "exponential", "lognormal", "loglogistic", "all"],
    flag("--dist", help="The distribution, or all to rank the four."),
]
Bounds = Annotated[
    Literal["wald", "likelihood", "adjusted"],
    flag("--bounds", help="adjusted: likelihood limits, widened for few failures."),
]
LAWS = ("weibull", "exponential", "lognormal", "loglogistic")
FEW_FAILURES = 30  # see docs/validation.md
MOST_ON_A_SCREEN = 6
_ARRHENIUS = re.compile(r"arrhenius(_[kf])?\([^:]*\)")
_REMEDY = "Try --dist all, and see the table checks and the plot of residuals."
_DOUBTS = {
    "relation": "life does not follow these terms",
    "common_shape": "the shape differs between the tested stresses",
}
_HEADINGS = {
    "relation": "life follows the terms",
    "common_shape": "one shape at every stress",
    "checks.": "tests of the model",
    "p": "fraction failed",
    "factor": "acceleration factor",
}


class AftOptions(IntervalColumns, PredictionOptions, Common):
    dist: Dist = "weibull"
    quantiles: Quantiles = USUAL_QUANTILES
    bounds: Bounds = "wald"

    def reader(self) -> Reader[LifeData]:
        return self.lifetime_reader(*self.listed.roles())


@analysis("aft", Question.FACTORS, AftOptions)
def aft(data: LifeData, options: AftOptions) -> Report:
    """Turn a test at high stress into life in use (accelerated failure time).

    With --unit and --entry, a unit's rows are the steps of a step-stress test.

    Example: relia sample motors | relia aft -x 'arrhenius(temp)' --predict temp=130
    """
    confidence, covariates, settings = options.level, options.listed, options.settings
    coding, steps = covariates.coding(data.table), data.labels("unit")
    x, terms = coding.at(settings), coding.terms(data.table)
    fits, cautions = _ranked(data, terms, options)
    dist = next(iter(fits))
    fit = replace(fits[dist], by_likelihood=options.bounds != "wald", adjusted=options.bounds == "adjusted")
    more = AftTables(data, terms, fit, x, confidence, options.setting_names)
    coefficients = shared.coefficient_table(fit.coefficients, confidence)
    if fit.by_likelihood:
        lower, upper = fit.coefficient_limits(confidence)
        coefficients |= {"ratio_lower": np.exp(lower), "ratio_upper": np.exp(upper), "lower": lower, "upper": upper}
    checks = model_checks(fit, data.lives, more.tested[1]) if steps is None and more.tested else {}
    tables: dict[str, Any] = {"coefficients": coefficients}
    tables |= {"checks": shared.table_of_tests("test", checks)} if checks else {}
    if options.dist == "all":
        tables["ranking"] = from_rows(
            {"dist": law} | fields_of(one, "loglik", "aic", "bic") for law, one in fits.items()
        )
    if settings:
        tables |= {
            "quantiles": lambda: more.quantiles(options.quantiles),
            "predictions": lambda: more.predictions(options.at),
        }
        tables |= {"acceleration": more.acceleration} if more.tested else {}
    effects = {name: values[1:] for name, values in coefficients.items()}

    term_facts, residuals = _term_facts(fit, effects), cache(fit.at_unit_scale)
    uses = list(zip(more.names, more.uses, strict=True))

    def conclusion() -> str:
        energy = "".join(
            f" The activation energy is {fact.value:.2f} eV{_rounded_range(fact)}."
            for fact in term_facts
            if fact.label == "Activation energy"
        )
        if not settings:
            if energy and len(terms) == 1:
                return f"{energy.strip()} For life in use, add --predict {next(iter(more.stresses))}=VALUE."
            return f"{shared.strongest_effect(effects, terms, 'time', confidence)}.{energy}"
        life = b10_phrase(b10_keys(more.uses[0]), confidence, data.time_unit)
        follows = listing(list(terms.blocks), 3)
        return f"If life is {title(dist)} and follows {follows}, then at {more.names[0]}, {life}.{energy}"

    def facts() -> list[Fact]:
        lives = [
            life_fact(f"B10 life at {name}", b10_keys(use), data.time_unit) for name, use in uses[:MOST_ON_A_SCREEN]
        ]
        spread = Fact("Sigma", fit.sigma) if dist == "lognormal" else Fact("Shape", 1 / fit.sigma)
        return [*lives, *term_facts[:MOST_ON_A_SCREEN], spread, count_fact(residuals()[0])]

    def beyond() -> list[str]:
        """All settings share one law but for its scale, so the first speaks for all."""
        last = greatest_age(residuals()[0]) * float(np.exp(fit.location(x[:, :1])[0]))
        where = f" at {more.names[0]}"
        return far_beyond(lambda p: more.uses[0].quantiles(p).estimate, options.quantiles, last, data.time_unit, where)

    def plots() -> list[Plot]:
        paper = more.probability_plot(steps is None)
        against_stress = life_stress_plot(more, settings, coding.at, steps is None)
        return [*filter(None, [against_stress, paper or shared.ratio_plot(effects, "time")]), residual_plot(fit)]

    outside = listing(more.outside_the_data(), 3)
    report = Report(
        summary={"n": fit.null.units, "failures": fit.null.failures, "dist": dist, "sigma": fit.sigma}
        | {"shape": None if dist == "lognormal" else 1 / fit.sigma}
        | shared.overall_test(fit.loglik, fit.null.loglik, len(terms), fit.point.size)
        | {"ratio_kind": "time"},
        tables=tables,
        main="coefficients" if not settings else "quantiles" if options.at is None else "predictions",
        shown=[name for name in tables if name != "predictions" or options.at is not None],
        warnings=(shared.few_failures(fit.null.failures, len(terms)) or _narrow(fit)) + cautions,
        checks=[lambda: _doubts(checks, confidence.alpha), *([beyond] if settings else [])],
        notes=([f"Life at {outside} is extrapolated: it lies outside the tested range."] if outside else []),
        plots=plots,
        facts=facts,
        brief=({"ranking": ()} if "ranking" in tables else {})
        | ({} if options.at is None or not settings else {"predictions": ()}),
        overview=("n", "failures", "sigma" if dist == "lognormal" else "shape", "p_value", "fit_p_value"),
        title="Accelerated life test",
        method=f"Life is taken as {title(dist)}, with one shape at every stress and a scale whose logarithm is "
        "linear in the terms (accelerated failure time). The fit is by maximum likelihood, with confidence limits from "
        f"the {'likelihood ratio (' if fit.by_likelihood else 'normal approximation (Wald; '}Nelson 1990). B10 "
        f"is the age by which 10% of units fail.",
        conclusion=conclusion,
        absent=dict.fromkeys(("quantiles", "predictions"), "--predict")
        | {"acceleration": "--predict, and at most 20 tested settings"}
        | {
            "checks": "constant stress at no more than 20 settings, each with no failures or enough for a fit",
            "ranking": "--dist all",
        },
        headings=shared.ratio_headings("time") | _HEADINGS | shared.setting_headings(options.setting_names),
        shown_columns={"coefficients": ("term", "coef", "lower", "upper", "se", "p_value")},
    )
    add_fit_check(report, lambda: [residuals()], title(dist), _REMEDY, rounded=steps is None)
    return report


def _term_facts(fit: AftFit, effects: Columns) -> list[Fact]:
    """The coefficient of an Arrhenius term is an activation energy; any other term multiplies life by its ratio."""
    facts = []
    energies = [name for name in fit.names if _ARRHENIUS.fullmatch(name)]
    for name, value, lower, upper in zip(fit.names, effects["coef"], effects["lower"], effects["upper"], strict=True):
        ends = lower, upper
        # In a product with another term the energy is no longer one number.
        if energies == [name] and sum(name in other for other in fit.names) == 1:
            facts.append(Fact("Activation energy", value, *ends, "eV"))
        elif name.startswith("log(") and ":" not in name:
            facts.append(Fact(f"Power of {name[4:-1]}", value, *ends))
        else:
            facts.append(Fact(f"Time ratio of {name}", *np.exp([value, *ends])))
    return facts


def _rounded_range(fact: Fact) -> str:
    return range_phrase(*(float(f"{float(end):.2f}") for end in (fact.lower, fact.upper)))


def _narrow(fit: AftFit) -> list[str]:
    if fit.adjusted or fit.null.failures >= FEW_FAILURES:
        return []
    return [f"with only {fit.null.failures:.0f} failures, the limits are somewhat too narrow. Use --bounds adjusted."]


def _ranked(data: LifeData, terms: Terms, options: AftOptions) -> tuple[dict[str, AftFit], list[str]]:
    """The fit of each law that was asked for and has one, least AIC first, and the warnings about them."""
    steps, fits, refusals = data.labels("unit"), {}, {}
    for law in LAWS if options.dist == "all" else [options.dist]:
        try:
            fits[law] = (
                fit_step_stress(data.lives, steps.codes, terms, law) if steps else fit_aft(data.lives, terms, law)
            )
        except NoEstimate as error:
            refusals[law] = error
    if not fits:
        raise next(iter(refusals.values()))
    order = sorted(fits, key=lambda law: fits[law].aic)
    warnings = [f"{law} is left out of the ranking: {error}" for law, error in refusals.items()]
    if close := [law for law in order[1:] if fits[law].aic - fits[order[0]].aic < 2]:
        warnings.append(
            f"the fit of {listing(close)} is nearly as good (within 2 of the best AIC), and may give another life in "
            f"use. Compare with --dist {close[0]}."
        )
    return {law: fits[law] for law in order}, warnings


def _doubts(checks: dict[str, ChiSquareTest], level: float) -> list[str]:
    failed = {name: test for name, test in checks.items() if test.p_value < level}
    return [f"a test suggests that {_DOUBTS[name]} ({p_phrase(test.p_value)})." for name, test in failed.items()]
