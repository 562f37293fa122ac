"""life-fit on one population: one distribution, the best of all, or a line through ranks; and the forecast."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from relia_cli.analyses.common.life_checks import add_fit_check
from relia_cli.analyses.common.life_report import fit_report
from relia_cli.analyses.common.life_tables import estimated, forecast_keys, title
from relia_cli.analyses.lifetimes.life_fit.options import LifeFitOptions
from relia_cli.core.confidence import Confidence
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.product_limit import kaplan_meier
from relia_cli.core.parametric.estimates import Estimates
from relia_cli.core.parametric.exact import ExactEstimates
from relia_cli.core.parametric.families import FAMILIES
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.forecast import Life, forecast_failures
from relia_cli.core.parametric.goodness import Criteria, anderson_darling
from relia_cli.core.parametric.lack_of_fit import LackOfFit
from relia_cli.core.parametric.laws import LAWS
from relia_cli.core.parametric.posterior import PosteriorEstimates
from relia_cli.core.parametric.rank_regression import fit_by_ranks
from relia_cli.errors import NoEstimate
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.report import Columns, Fact, Report, evaluated, fields_of, from_rows
from relia_cli.wording import duration, number, plural, range_phrase

CLOSE = 2  # in AIC or BIC
FEW_FOR_AN_EXPONENTIAL = 30
ANOTHER_DIST = "Try another --dist, or relia km, which assumes no distribution."


class Prepared(NamedTuple):
    """A part's fit and its check, whose work is shared with other parts."""

    estimates: Estimates
    test: Callable[[], LackOfFit]


def single_report(data: LifeData, options: LifeFitOptions, prepared: Prepared | None) -> tuple[Report, Estimates]:
    lives, ranking = data.lives, None
    if options.method != "mle":
        line = fit_by_ranks(lives, options.dist, options.method)
        estimates = Estimates(line.fit, None, options.level)
    elif options.shape_prior is not None:
        estimates = PosteriorEstimates.of(lives, options.shape_prior[0], options.shape_prior[1], options.level)
    elif options.dist in ("all", "any"):
        ranking = Ranking.of(lives, options)
        estimates = ranking.fitted[0]
    else:
        estimates = prepared.estimates if prepared else estimated(lives, options.dist, options, options.level)
    fit = estimates.fit
    report = fit_report(lives, estimates, options, data.time_label, data.time_unit, options.method, options.given)
    if options.method != "mle":
        report.summary["r_squared"] = line.r_squared
        report.tables["ranks"] = fields_of(line.ranks, "time", "rank", "fraction")
    elif ranking is None:
        report.tables["ranking"] = lambda: _ranking_table(lives, [fit])
    else:
        ranking.add_to(report, lives)
    add_fit_check(
        report, lambda: [(lives, fit)], title(fit.dist), _remedy(options), shared=prepared.test if prepared else None
    )
    if options.dist == "exponential" and estimates.bounds in ("likelihood", "wald"):
        report.warnings += _exact_is_safer(data, estimates)
    if options.given is not None:
        report.asked = ["b10", "b10_lower", "b10_upper"]
    return report, estimates


def _remedy(options: LifeFitOptions) -> str:
    if options.dist == "any":
        return "No distribution on offer ranks higher: use relia km, which assumes none."
    if options.method != "mle" or options.shape is not None or options.shape_prior or options.bounds == "exact":
        return ANOTHER_DIST
    return "Try --dist any, which also fits mixed populations and thresholds."


def _exact_is_safer(data: LifeData, estimates: Estimates) -> list[str]:
    if estimates.fit.failures > FEW_FOR_AN_EXPONENTIAL or not data.lives.is_right_censored:
        return []
    confidence = estimates.confidence
    if confidence.sided == "upper":
        confidence = Confidence(confidence.level, "lower")
    lower = ExactEstimates.of(data.lives, estimates.fit, confidence).mean().lower[0]
    return [
        f"with {plural(estimates.fit.failures, 'failure')} these limits may promise too much: the exact lower limit "
        f"of the mean life (MTBF) is {duration(lower, data.time_unit)}. Use --bounds exact."
    ]


@dataclass(frozen=True)
class Ranking:
    """The laws that have an estimate, best first. `any` ranks by BIC, since by AIC larger laws win too often."""

    criterion: str
    fitted: list[Estimates]
    refusals: dict[str, NoEstimate]

    @classmethod
    def of(cls, lives: Lifetimes, options: LifeFitOptions) -> "Ranking":
        ranking = cls("aic" if options.dist == "all" else "bic", [], {})
        for dist in [*FAMILIES, *(LAWS if options.dist == "any" else ())]:
            if dist.endswith("-ds") and (lives.limit is not None or options.cost_planned is not None):
                continue
            try:
                ranking.fitted.append(estimated(lives, dist, options, options.level))
            except NoEstimate as error:
                if error.row is not None:  # a row that one family cannot take must not tip the ranking to another
                    raise
                ranking.refusals[dist] = error
        if not ranking.fitted:
            raise ranking.refusals["weibull"]
        ranking.fitted.sort(key=ranking.score)
        return ranking

    def score(self, estimates: Estimates) -> float:
        return float(getattr(Criteria.of(estimates.fit, units=estimates.fit.units), self.criterion))

    def add_to(self, report: Report, lives: Lifetimes) -> None:
        fits, criterion = [estimates.fit for estimates in self.fitted], self.criterion.upper()
        report.tables["ranking"] = lambda: _ranking_table(lives, fits)
        report.shown = ["ranking", *(report.shown or ())]
        report.overview = ("n", "failures", "dist", "+b10", "b10_lower", "b10_upper")
        report.method += f" It has the lowest {criterion} of the {len(fits)} distributions that were fitted."
        facts = report.facts
        report.facts = lambda: [Fact(f"Best of {len(fits)} by {criterion}", fits[0].dist), *evaluated(facts)]
        if self.criterion == "aic":
            report.warnings += [f"{dist} is left out of the ranking: {error}" for dist, error in self.refusals.items()]
        elif self.refusals:
            report.notes.append(f"Left out of the ranking, having no estimate: {', '.join(self.refusals)}.")
        if len(fits) > 1 and self.score(self.fitted[1]) - self.score(self.fitted[0]) <= CLOSE:
            report.warnings.append(
                f"{fits[1].dist} is within {CLOSE} of the best {criterion}, {fits[0].dist}'s: the data cannot tell "
                "them apart."
            )


def _ranking_table(lives: Lifetimes, fits: list[LifeFit]) -> Columns:
    curve = kaplan_meier(lives) if lives.is_right_censored and lives.entry is None and lives.failures else None
    return from_rows(
        {"dist": fit.dist}
        | fields_of(Criteria.of(fit, units=lives.units), "loglik", "aic", "bic")
        | {"ad": curve and anderson_darling(fit, curve)}
        for fit in fits
    )


def add_forecast(report: Report, data: LifeData, fit: Life, span: float, confidence: Confidence) -> None:
    lives, within = data.lives, f"in the next {duration(span, data.time_unit)}"
    if not lives.failures:
        raise NoEstimate("with no failures there is no estimate to forecast from. Leave out --forecast for the limits.")
    age, count = lives.time[~lives.failed], lives.count[~lives.failed]
    found = cache(lambda: forecast_failures(fit, count, age, age, age + span, confidence))
    keys = forecast_keys("forecast", found)
    report.summary |= keys
    report.asked = [*report.asked, *keys]
    report.overview = ("n", "failures", "b10", "-forecast", "forecast_lower", "forecast_upper")
    report.method += " The forecast's limits are beta-binomial: they hold both chance and the error of the fit."
    fitted, facts = report.conclusion, report.facts

    def conclusion() -> str:
        return (
            f"{evaluated(fitted)} Of {plural(found().units, 'unit')} still working, expect "
            f"{number(found().expected, 3)}{range_phrase(found().lower, found().upper)} to fail {within}. "
            "That replaces no failed unit; relia spares counts the failures of replacements too."
        )

    report.conclusion = conclusion
    report.facts = lambda: [
        Fact(f"Failures {within}", found().expected, found().lower, found().upper),
        *evaluated(facts),
    ]
