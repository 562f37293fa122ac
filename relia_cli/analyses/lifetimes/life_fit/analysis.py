from dataclasses import dataclass, replace
from itertools import combinations
from typing import Annotated, Literal

from relia_cli.analyses.common.life_tables import CostOfFailure, FitFlags, greatest_age
from relia_cli.analyses.lifetimes.life_fit.groups import group_report
from relia_cli.analyses.lifetimes.life_fit.modes import mode_report
from relia_cli.analyses.lifetimes.life_fit.replacement import add_replacement
from relia_cli.analyses.lifetimes.life_fit.single import add_forecast, single_report
from relia_cli.core.parametric.competing import WholeUnit
from relia_cli.core.parametric.estimates import Cohorts
from relia_cli.engine.run import run
from relia_cli.errors import InputError
from relia_cli.options.common import Common, Group, column, flag
from relia_cli.options.declare import POSITIVE, Question, command
from relia_cli.options.lifetimes import IntervalFlags, group_role
from relia_cli.options.population import PopulationFlags
from relia_cli.reading.columns.roles import names_a_column
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.reading.domains.modes import mode_role
from relia_cli.report import Report


@dataclass(frozen=True)
class Asked:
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
    survivor_values: Annotated[
        list[str] | None, column("--survivor-value", "A --mode that means still working; repeatable.", "VALUE")
    ] = None
    cost_planned: Annotated[
        float | None, flag("--cost-planned", metavar="P", help="The cost of a planned replacement."), POSITIVE
    ] = None
    cost_failure: CostOfFailure = None

    def check(self, shape: float | None) -> None:
        ranks = f"--method {self.method}"
        given = {
            "--mode": names_a_column(self.mode),
            "--group": names_a_column(self.group),
            ranks: self.method != "mle",
            "--forecast": self.forecast is not None,
            "--dist all": self.dist == "all",
            "--shape": shape is not None,
            "--cost-planned": self.cost_planned is not None,
        }
        apart = ["--mode", "--group", ranks]
        clashes = [*combinations(apart, 2), *((one, other) for one in apart for other in ("--forecast", "--dist all"))]
        for one, other in [*clashes, ("--group", "--cost-planned"), (ranks, "--shape"), ("--dist all", "--shape")]:
            if given[one] and given[other]:
                raise InputError(f"{one} and {other} do not go together. Leave one out.")
        if (self.cost_planned is None) != (self.cost_failure is None):
            raise InputError("a replacement age needs both --cost-planned and --cost-failure.")
        if self.survivor_values and not given["--mode"]:
            raise InputError("--survivor-value needs --mode.")


@command("life-fit", Question.AGEING)
def life_fit(asked: Asked, flags: FitFlags, columns: IntervalFlags, fleet: PopulationFlags, common: Common) -> None:
    """Fit a Weibull or other life: B10, forecasts, modes, suppliers, replacement.

    Example: relia sample fans | relia life-fit --forecast 5000
    """
    asked.check(flags.shape)
    confidence, cohorts = common.confidence, Cohorts()

    def analyse(data: LifeData) -> Report:
        if "group" in data.table:
            return group_report(data, asked.dist, flags, confidence)
        if "mode" in data.table:
            report, unit = mode_report(data, asked.survivor_values or (), asked.dist, flags, confidence)
        else:
            report, estimates = single_report(data, asked.dist, asked.method, flags, confidence, cohorts)
            unit = WholeUnit([estimates.fit])
            if asked.forecast is not None:
                add_forecast(report, data.lives, estimates, asked.forecast)
        if asked.cost_planned is not None and asked.cost_failure is not None:
            last = greatest_age(data.lives)
            add_replacement(report, unit, asked.cost_planned, asked.cost_failure, last, common.level, data.time_label)
        return report

    reader = columns.reader(
        group_role(asked.group, automatic=False), mode_role(asked.mode, asked.survivor_values or ())
    )
    reader = replace(reader, status_optional=names_a_column(asked.mode))
    run("life-fit", reader, analyse, common, fleet.join(columns))
