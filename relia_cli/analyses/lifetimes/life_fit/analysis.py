from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from relia_cli.analyses.lifetimes.life_fit.choosing import choices
from relia_cli.analyses.lifetimes.life_fit.options import LifeFitOptions
from relia_cli.analyses.lifetimes.life_fit.single import single_report
from relia_cli.analysis import Question, analysis
from relia_cli.core.labels import Labels
from relia_cli.core.parametric.choice import Choice
from relia_cli.core.parametric.competing import WholeUnit, WholeUnitEstimates
from relia_cli.core.parametric.estimates import Estimates
from relia_cli.core.parametric.fit import NoPeak
from relia_cli.errors import ReliaError
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.report import PartsAtOnce, Report


def _together(parts: Sequence[LifeData], options: LifeFitOptions) -> list[Callable[[], Report]]:
    if options.method != "mle" or any("group" in data.table or "mode" in data.table for data in parts):
        return [partial(_report, data, options) for data in parts]
    chosen = choices([data.lives.tallied for data in parts], options)
    return [partial(_report, data, options, choice) for data, choice in zip(parts, chosen, strict=True)]


def _at_once(table: Table, parts: Labels, options: LifeFitOptions) -> PartsAtOnce | None:
    from relia_cli.analyses.lifetimes.life_fit.at_once import fits_at_once

    return fits_at_once(_report, table, parts, options)


@analysis("life-fit", Question.AGEING, LifeFitOptions, together=_together, at_once=_at_once)
def life_fit(data: LifeData, options: LifeFitOptions) -> Report:
    """Fit a Weibull or other life: B10, forecasts, modes, suppliers, replacement.

    Example: relia sample fans | relia life-fit --forecast 5000
    """
    return _report(data, options)


def _report(data: LifeData, options: LifeFitOptions, chosen: Choice[Estimates] | ReliaError | None = None) -> Report:
    # What only a flag asks for is imported where it is used, which saves a tenth of a small run.
    if "group" in data.table:
        from relia_cli.analyses.lifetimes.life_fit.groups import group_report

        return replace(group_report(data, options), title="Life distribution by group")
    if "mode" in data.table:
        from relia_cli.analyses.lifetimes.life_fit.modes import mode_report

        report, unit = mode_report(data, options)
        limits: Estimates | WholeUnitEstimates = WholeUnitEstimates(unit, report.summary["bounds"], options.level)
    else:
        try:
            report, estimates = single_report(data, options, chosen)
        except NoPeak:
            from relia_cli.analyses.lifetimes.life_fit.forecast import forecast_from_the_rate

            if (from_the_rate := forecast_from_the_rate(data, options)) is None:
                raise
            return from_the_rate
        unit, limits = WholeUnit([estimates.fit]), estimates
        if options.forecast is not None:
            from relia_cli.analyses.lifetimes.life_fit.forecast import add_forecast

            add_forecast(report, data, estimates.fit, options)
    if options.cost_planned is not None and options.cost_failure is not None:
        from relia_cli.analyses.lifetimes.life_fit.replacement import add_replacement

        add_replacement(report, data, unit, options.cost_planned, options.cost_failure, options.confidence)
    if options.mission is not None and options.reliability is not None:
        from relia_cli.analyses.lifetimes.life_fit.burn_in import add_burn_in

        add_burn_in(report, data, limits, options.mission, options.reliability)
    report.title = "Life distribution by failure mode" if "mode" in data.table else "Life distribution"
    return report
