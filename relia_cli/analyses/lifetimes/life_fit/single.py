"""life-fit on one population: one distribution, the best of all, a line through ranks, or none."""

from relia_cli.analyses.common.law_choice import add_choice, require_law
from relia_cli.analyses.common.life_report import fit_report
from relia_cli.analyses.lifetimes.life_fit.choosing import choices
from relia_cli.analyses.lifetimes.life_fit.no_law import report_without_law
from relia_cli.analyses.lifetimes.life_fit.options import LifeFitOptions
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.product_limit import kaplan_meier
from relia_cli.core.parametric.choice import CLOSE, Choice, Ranking
from relia_cli.core.parametric.estimates import Estimates
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.goodness import Criteria, anderson_darling
from relia_cli.core.parametric.lack_of_fit import lack_of_fit
from relia_cli.core.parametric.rank_regression import fit_by_ranks
from relia_cli.errors import ReliaError
from relia_cli.messages import caution
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.report import Columns, Fact, Report, evaluated, fields_of, from_rows


def single_report(
    data: LifeData, options: LifeFitOptions, chosen: Choice[Estimates] | ReliaError | None
) -> tuple[Report, Estimates]:
    """`chosen` is the part's outcome of `choices`, if that has been done for several together."""
    lives, line = data.lives.tallied if options.method == "mle" else data.lives, None
    if options.method != "mle":
        line = fit_by_ranks(lives, options.law, options.method)
        chosen = Choice.named(
            options.law, Estimates(line.fit, None, options.level), lambda on: lack_of_fit(lives, on.fit)
        )
    if isinstance(choice := chosen or choices([lives], options)[0], ReliaError):
        raise choice
    estimates = choice.fit
    if choice.dist == "none":
        from relia_cli.analyses.common.steadiness import calendar_may_explain

        if options.cost_planned is not None:
            require_law(choice, "a replacement age")
        if options.forecast is not None and not calendar_may_explain(data, estimates.fit, options.forecast_method):
            require_law(choice, "a forecast")
        report = report_without_law(data, estimates, options)
    else:
        report = fit_report(lives, estimates, options, data.time_label, data.time_unit, options.method, options.given)
    ranked = [one.fit for one in choice.ranking.fits.values()] if choice.ranking else [estimates.fit]
    if line is None:
        report.tables["ranking"] = lambda: ranking_table(lives, ranked)
    else:
        report.summary["r_squared"] = line.r_squared
        report.tables["ranks"] = fields_of(line.ranks, "time", "rank", "fraction")
    if choice.ranking is not None and choice.rejected is None:
        _add_ranking(report, choice.ranking, "AIC" if options.dist == "all" else "BIC")
    add_choice(report, choice)
    if options.given is not None:
        report.asked = ["b10", "b10_lower", "b10_upper"]
    return report, estimates


def _add_ranking(report: Report, ranking: Ranking[Estimates], criterion: str) -> None:
    (best, *close), count, facts = ranking.contenders, len(ranking.fits), report.facts
    report.shown = ["ranking", *(report.shown or ())]
    report.overview = ("n", "failures", "dist", *report.overview[-3:])
    report.method += f" It has the lowest {criterion} of the {count} distributions that were fitted."
    report.facts = lambda: [Fact(f"Best of {count} by {criterion}", best), *evaluated(facts)]
    if criterion == "AIC":
        report.warnings += [
            caution("not-ranked", "{} is left out of the ranking: {}", dist, error.message)
            for dist, error in ranking.refusals.items()
        ]
    elif ranking.refusals:
        report.notes.append(f"Left out of the ranking, having no estimate: {', '.join(ranking.refusals)}.")
    if close:
        report.warnings.append(
            caution(
                "close-ranking",
                "{} is within {} of the best {}, {}'s: the data cannot tell them apart.",
                close[0],
                CLOSE,
                criterion,
                best,
            )
        )


def ranking_table(lives: Lifetimes, fits: list[LifeFit]) -> Columns:
    curve = kaplan_meier(lives) if lives.is_right_censored and lives.entry is None and lives.failures else None
    return from_rows(
        {"dist": fit.dist}
        | fields_of(Criteria.of(fit, units=lives.units), "loglik", "aic", "bic")
        | {"ad": curve and anderson_darling(fit, curve)}
        for fit in fits
    )
