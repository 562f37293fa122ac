"""The options of life-fit, and which of them go together."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, product
from typing import Annotated, Literal

from relia_cli.analyses.common.life_tables import BY_DEFAULT, DISTRIBUTIONS, DistOrRanking, FitOptions
from relia_cli.core.parametric.families import FAMILIES
from relia_cli.core.parametric.laws import LAWS
from relia_cli.errors import InputError
from relia_cli.messages import Message
from relia_cli.options.common import Common, CostOfFailure, ForecastMethod, Group
from relia_cli.options.declare import POSITIVE, PROBABILITY, Repeated, column, flag, texts
from relia_cli.options.lifetimes import InspectedColumns, group_role
from relia_cli.options.population import FleetLifetimes
from relia_cli.reading.columns.roles import names_a_column
from relia_cli.reading.domains.lifetimes import LifetimeReader
from relia_cli.reading.domains.modes import mode_role


class LifeFitOptions(FitOptions, InspectedColumns, FleetLifetimes, Common):
    dist: Annotated[
        DistOrRanking | None,
        flag(
            "--dist",
            metavar="NAME",
            help=f"{DISTRIBUTIONS}. all: best of the first {len(FAMILIES)}; any: of all {len(LAWS)}. {BY_DEFAULT}",
        ),
    ] = None
    method: Annotated[
        Literal["mle", "rrx", "rry"], flag("--method", help="Maximum likelihood, or rank regression on X or Y.")
    ] = "mle"
    forecast: Annotated[
        float | None,
        flag("--forecast", metavar="SPAN", help="Failures among the units still working, in this further time."),
        POSITIVE,
    ] = None
    forecast_method: ForecastMethod = "auto"
    given: Annotated[
        float | None, flag("--given", metavar="T", help="Describe the units that have reached this age."), POSITIVE
    ] = None
    shape_prior: Annotated[
        Sequence[float] | None,
        flag("--shape-prior", metavar="LO,HI", help="The Weibull shape is 99% sure to lie in this range."),
        POSITIVE,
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
    mission: Annotated[
        float | None, flag("--mission", metavar="T", help="Find the burn-in for a mission of this length."), POSITIVE
    ] = None
    reliability: Annotated[
        float | None, flag("--reliability", metavar="R", help="The reliability wanted over --mission."), PROBABILITY
    ] = None

    @property
    def law(self) -> str:
        return self.dist or "weibull"

    @property
    def law_is_open(self) -> bool:
        """Whether relia is to choose it."""
        return not (self.dist or self.shape or self.shape_prior or self.method != "mle" or self.no_checks)

    @property
    def is_one_plain_fit(self) -> bool:
        """Whether one family is fitted by maximum likelihood, and nothing further is asked of it."""
        further = LifeFitOptions.__annotations__.keys() - {"dist"}  # so that a new flag counts until it is known not to
        return self.law in FAMILIES and further.isdisjoint(option.name for option in self.changed())

    def reader(self) -> LifetimeReader:
        roles = group_role(self.group, automatic=False), mode_role(self.mode, texts(self.survivor_value))
        return replace(self.lifetime_reader(*roles), status_optional=names_a_column(self.mode))

    def check(self) -> None:
        ranks, law, prior, exact = f"--method {self.method}", f"--dist {self.dist}", "--shape-prior", "--bounds exact"
        given = {
            "--mode": names_a_column(self.mode),
            "--group": names_a_column(self.group),
            ranks: self.method != "mle",
            "--forecast": self.forecast is not None,
            law: self.law not in FAMILIES,
            "--shape": self.shape is not None,
            "--cost-planned": self.cost_planned is not None,
            "--given": self.given is not None,
            "--mission": self.mission is not None,
            prior: self.shape_prior is not None,
            exact: self.bounds == "exact",
        }
        apart = ["--mode", "--group", ranks]
        clashes = [
            *combinations(apart, 2),
            *product(("--group", "--given"), ["--mission"]),
            *product(apart[1:], ["--forecast"]),
            *product(apart, (law, prior, exact)),
            *product((ranks, law, prior), ["--shape"]),
            *combinations(("--group", "--cost-planned", "--given"), 2),
        ]
        for one, other in clashes:
            if given[one] and given[other]:
                raise InputError("{} and {} do not go together. Leave one out.", one, other)
        if self.law.endswith("-ds") and given["--cost-planned"]:
            raise InputError(
                "with {} some units never fail, so --cost-planned has no answer. Use another --dist.", Message(law)
            )
        if self.shape_prior is not None:
            self._check_prior(self.shape_prior)
        self.check_with(self.law)
        if (self.cost_planned is None) != (self.cost_failure is None):
            raise InputError("a replacement age needs both --cost-planned and --cost-failure.")
        if (self.mission is None) != (self.reliability is None):
            raise InputError("the length of a burn-in needs both --mission and --reliability.")
        if self.survivor_value and not given["--mode"]:
            raise InputError("--survivor-value needs --mode.")

    def _check_prior(self, ends: Sequence[float]) -> None:
        if len(ends) != 2 or not ends[0] < ends[1]:
            raise InputError("--shape-prior takes a low and a higher shape, such as 1.5,3.")
        if self.law != "weibull":
            raise InputError("--shape-prior is for the Weibull shape, not for --dist {}. Leave one out.", self.dist)
        if self.bounds != "auto":
            raise InputError("--shape-prior gives posterior limits, so it takes no --bounds. Leave one out.")
