from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Annotated, Literal

from relia_cli.analyses.common.life_tables import CostOfFailure, FitOptions, estimated, greatest_age
from relia_cli.analyses.lifetimes.life_fit.groups import group_report
from relia_cli.analyses.lifetimes.life_fit.modes import mode_report
from relia_cli.analyses.lifetimes.life_fit.replacement import add_replacement
from relia_cli.analyses.lifetimes.life_fit.single import add_forecast, single_report
from relia_cli.analysis import Question, analysis
from relia_cli.core.parametric.competing import WholeUnit
from relia_cli.core.parametric.estimates import Estimates, batched
from relia_cli.errors import InputError, ReliaError
from relia_cli.options.common import Common, Group
from relia_cli.options.declare import POSITIVE, Repeated, column, flag, texts
from relia_cli.options.lifetimes import group_role
from relia_cli.options.population import FleetLifetimes
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import names_a_column
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.reading.domains.modes import mode_role
from relia_cli.report import Report


class LifeFitOptions(FitOptions, FleetLifetimes, Common):
    dist: Annotated[
        Literal["weibull", "exponential", "lognormal", "loglogistic", "gamma", "normal", "gumbel", "all"],
        flag("--dist", help="The distribution; all ranks them by AIC and reports the best."),
    ] = "weibull"
    method: Annotated[
        Literal["mle", "rrx", "rry"], flag("--method", help="Maximum likelihood, or rank regression on X or Y.")
    ] = "mle"
    forecast: Annotated[
        float | None, flag("--forecast", metavar="SPAN", help="Failures among the survivors in this span."), POSITIVE
    ] = None
    group: Group = None
    mode: Annotated[str | None, column("--mode", "The cause of each failure; empty for a survivor.")] = None
    survivor_value: Annotated[
        Repeated | None, column("--survivor-value", "A --mode that means still working; repeatable.", "VALUE")
    ] = None
    cost_planned: Annotated[
        float | None, flag("--cost-planned", metavar="P", help="The cost of a planned replacement."), POSITIVE
    ] = None
    cost_failure: CostOfFailure = None

    def reader(self) -> Reader[LifeData]:
        roles = group_role(self.group, automatic=False), mode_role(self.mode, texts(self.survivor_value))
        return replace(self.lifetime_reader(*roles), status_optional=names_a_column(self.mode))

    def check(self) -> None:
        ranks = f"--method {self.method}"
        given = {
            "--mode": names_a_column(self.mode),
            "--group": names_a_column(self.group),
            ranks: self.method != "mle",
            "--forecast": self.forecast is not None,
            "--dist all": self.dist == "all",
            "--shape": self.shape is not None,
            "--cost-planned": self.cost_planned is not None,
        }
        apart = ["--mode", "--group", ranks]
        clashes = [*combinations(apart, 2), *((one, other) for one in apart for other in ("--forecast", "--dist all"))]
        for one, other in [*clashes, ("--group", "--cost-planned"), (ranks, "--shape"), ("--dist all", "--shape")]:
            if given[one] and given[other]:
                raise InputError(f"{one} and {other} do not go together. Leave one out.")
        if (self.cost_planned is None) != (self.cost_failure is None):
            raise InputError("a replacement age needs both --cost-planned and --cost-failure.")
        if self.survivor_value and not given["--mode"]:
            raise InputError("--survivor-value needs --mode.")


def _together(parts: Sequence[LifeData], options: LifeFitOptions) -> list[Callable[[], Report]]:
    """Plain fits of many parts find their limits in one pass. A part that is refused is tried again alone."""
    fitted: dict[LifeData, Estimates] = {}
    if options.method == "mle" and options.dist != "all":
        for data in parts:
            if "group" not in data.table and "mode" not in data.table:
                with suppress(ReliaError):
                    fitted[data] = estimated(data.lives, options.dist, options, options.level)
    shared = dict(zip(fitted, batched(list(fitted.values())), strict=True))
    return [partial(_report, data, options, shared.get(data)) for data in parts]


@analysis("life-fit", Question.AGEING, LifeFitOptions, together=_together)
def life_fit(data: LifeData, options: LifeFitOptions) -> Report:
    """Fit a Weibull or other life: B10, forecasts, modes, suppliers, replacement.

    Example: relia sample fans | relia life-fit --forecast 5000
    """
    return _report(data, options)


def _report(data: LifeData, options: LifeFitOptions, fitted: Estimates | None = None) -> Report:
    confidence = options.level
    if "group" in data.table:
        return group_report(data, options.dist, options, confidence)
    if "mode" in data.table:
        report, unit = mode_report(data, texts(options.survivor_value), options.dist, options, confidence)
    else:
        report, estimates = single_report(data, options.dist, options.method, options, confidence, fitted)
        unit = WholeUnit([estimates.fit])
        if options.forecast is not None:
            add_forecast(report, data.lives, estimates, options.forecast)
    if options.cost_planned is not None and options.cost_failure is not None:
        last = greatest_age(data.lives)
        add_replacement(
            report, unit, options.cost_planned, options.cost_failure, last, options.confidence, data.time_label
        )
    return report
