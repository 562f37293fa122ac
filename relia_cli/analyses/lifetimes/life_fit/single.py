"""life-fit on one population: one distribution, the best of all, or a line through ranks; and the forecast."""

from functools import cache

from relia_cli.analyses.common.life_tables import FitOptions, estimated, fit_report, forecast_keys
from relia_cli.core.confidence import Confidence
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.product_limit import kaplan_meier
from relia_cli.core.parametric.estimates import Estimates
from relia_cli.core.parametric.families import FAMILIES
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.forecast import forecast_failures
from relia_cli.core.parametric.goodness import Criteria, anderson_darling
from relia_cli.core.parametric.rank_regression import fit_by_ranks
from relia_cli.errors import NoEstimate
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.report import Columns, Report, evaluated, fields_of, from_rows
from relia_cli.wording import limits_phrase, number, plural

CLOSE_AIC = 2


def single_report(
    data: LifeData, dist: str, method: str, flags: FitOptions, confidence: Confidence, fitted: Estimates | None
) -> tuple[Report, Estimates]:
    lives = data.lives
    if method != "mle":
        line = fit_by_ranks(lives, dist, method)
        estimates = Estimates(line.fit, None, confidence)
        report = fit_report(lives, estimates, flags, data.time_label, data.time_unit, method)
        report.summary["r_squared"] = line.r_squared
        report.tables["ranks"] = fields_of(line.ranks, "time", "rank", "fraction")
        return report, estimates
    ranked, warnings = (
        _ranked(lives, flags, confidence)
        if dist == "all"
        else ([fitted or estimated(lives, dist, flags, confidence)], [])
    )
    report = fit_report(lives, ranked[0], flags, data.time_label, data.time_unit)
    report.tables["ranking"] = lambda: _ranking(lives, [estimates.fit for estimates in ranked])
    report.shown = (["ranking"] if dist == "all" else []) + list(report.shown or ())
    report.warnings += warnings
    return report, ranked[0]


def _ranked(lives: Lifetimes, flags: FitOptions, confidence: Confidence) -> tuple[list[Estimates], list[str]]:
    fitted, refusals = [], {}
    for dist in FAMILIES:
        try:
            fitted.append(estimated(lives, dist, flags, confidence))
        except NoEstimate as error:
            if error.row is not None:  # a row that one family cannot take must not tip the ranking to another
                raise
            refusals[dist] = error
    if not fitted:
        raise refusals["weibull"]
    aic = {estimates: Criteria.of(estimates.fit, units=lives.units).aic for estimates in fitted}
    fitted.sort(key=aic.__getitem__)
    warnings = [f"{dist} is left out of the ranking: {error}" for dist, error in refusals.items()]
    if len(fitted) > 1 and aic[fitted[1]] - aic[fitted[0]] <= CLOSE_AIC:
        best, runner_up = (estimates.fit.family.name for estimates in fitted[:2])
        warnings.append(
            f"{runner_up} is within {CLOSE_AIC} of the best AIC, {best}'s: the data cannot tell them apart."
        )
    return fitted, warnings


def _ranking(lives: Lifetimes, fits: list[LifeFit]) -> Columns:
    curve = kaplan_meier(lives) if lives.is_right_censored and lives.entry is None and lives.failures else None
    return from_rows(
        {"dist": fit.family.name}
        | fields_of(Criteria.of(fit, units=lives.units), "loglik", "aic", "bic")
        | {"ad": curve and anderson_darling(fit, curve)}
        for fit in fits
    )


def add_forecast(report: Report, lives: Lifetimes, estimates: Estimates, span: float) -> None:
    if not lives.failures:
        raise NoEstimate("with no failures there is no estimate to forecast from. Leave out --forecast for the limits.")
    age, count = lives.time[~lives.failed], lives.count[~lives.failed]
    found = cache(lambda: forecast_failures(estimates.fit, count, age, age, age + span, estimates.confidence))
    report.summary |= forecast_keys("forecast", found)
    report.asked = [*report.asked, "forecast", "forecast_lower", "forecast_upper"]
    fitted = report.conclusion

    def conclusion() -> str:
        limits = limits_phrase(estimates.confidence.percent, found().lower, found().upper)
        return (
            f"{evaluated(fitted)[:-1]}; of {plural(found().units, 'unit')} still working, "
            f"{number(found().expected, 3)} are expected to fail in the next {number(span)}{limits}."
        )

    report.conclusion = conclusion
