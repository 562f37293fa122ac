from typing import Annotated, Any, Literal

from relia_cli.analyses.common import regression_tables as shared
from relia_cli.analyses.common.life_tables import b10_keys, b10_phrase, title
from relia_cli.analyses.regression.aft.tables import AftTables
from relia_cli.analysis import Question, analysis
from relia_cli.core.regression.aft import fit_aft, fit_step_stress, model_checks
from relia_cli.core.regression.coefficients import ChiSquareTest
from relia_cli.errors import listing
from relia_cli.options.common import Common, Quantiles
from relia_cli.options.covariates import PredictionOptions
from relia_cli.options.declare import flag
from relia_cli.options.lifetimes import IntervalColumns
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.report import Report
from relia_cli.wording import p_phrase

Dist = Annotated[
    Literal["weibull", "exponential", "lognormal", "loglogistic"], flag("--dist", help="The distribution.")
]
Bounds = Annotated[Literal["wald"], flag("--bounds", help="Limits are always Wald's.")]
FEW_FAILURES = 30  # see docs/validation.md
_DOUBTS = {"relation": "life does not follow these terms", "common_shape": "the shape differs between the settings"}


class AftOptions(IntervalColumns, PredictionOptions, Common):
    dist: Dist = "weibull"
    quantiles: Quantiles = (0.01, 0.1, 0.5)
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
    fit = (
        fit_aft(data.lives, terms, options.dist)
        if steps is None
        else fit_step_stress(data.lives, steps.codes, terms, options.dist)
    )
    more = AftTables(data, terms, fit, x, confidence)
    coefficients = shared.coefficient_table(fit.coefficients, confidence)
    checks = model_checks(fit, data.lives, more.tested[1]) if steps is None and more.tested else {}
    tables: dict[str, Any] = {"coefficients": coefficients}
    tables |= {"checks": shared.table_of_tests("test", checks)} if checks else {}
    if settings:
        tables |= {
            "quantiles": lambda: more.quantiles(options.quantiles),
            "predictions": lambda: more.predictions(options.at),
        }
        tables |= {"acceleration": more.acceleration} if more.tested else {}
    effects = {name: values[1:] for name, values in coefficients.items()}

    def conclusion() -> str:
        if not settings:
            return f"{shared.strongest_effect(effects, 'time', confidence)}."
        life = b10_phrase(b10_keys(more.uses[0]), confidence, data.time_unit)
        follows = listing(list(terms.blocks), 3)
        return f"If life is {title(options.dist)} and follows {follows} that far, at setting 1 {life}."

    outside = listing([str(number) for number in more.outside_the_data()])
    return Report(
        summary={"n": fit.null.units, "failures": fit.null.failures, "dist": options.dist, "sigma": fit.sigma}
        | {"shape": None if options.dist == "lognormal" else 1 / fit.sigma}
        | shared.overall_test(fit.loglik, fit.null.loglik, len(terms), fit.point.size)
        | {"ratio_kind": "time"},
        tables=tables,
        main="coefficients" if not settings else "quantiles" if options.at is None else "predictions",
        shown=[name for name in tables if name != "predictions" or options.at is not None],
        warnings=(shared.few_failures(fit.null.failures, len(terms)) or _narrow(fit.null.failures)),
        checks=[lambda: _doubts(checks, confidence.alpha)],
        notes=(
            [f"Outside the tested range, so resting on the form of the terms: setting {outside}."] if outside else []
        ),
        plots=lambda: [more.probability_plot(steps is None) or shared.ratio_plot(effects, "time")],
        conclusion=conclusion,
        absent=dict.fromkeys(("quantiles", "predictions"), "--predict")
        | {"acceleration": "--predict, and at most 20 tested settings"}
        | {"checks": "constant stress at no more than 20 settings, each with enough failures for its own fit"},
        headings=shared.ratio_headings("time"),
    )


def _narrow(failures: float) -> list[str]:
    return (
        [f"with only {failures:.0f} failures, Wald limits are somewhat too narrow."] if failures < FEW_FAILURES else []
    )


def _doubts(checks: dict[str, ChiSquareTest], level: float) -> list[str]:
    failed = {name: test for name, test in checks.items() if test.p_value < level}
    return [
        f"the check {name} suggests that {_DOUBTS[name]} ({p_phrase(test.p_value)})." for name, test in failed.items()
    ]
