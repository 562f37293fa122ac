import re
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from relia_cli.analyses.common.curves import sizes, survival_plot
from relia_cli.analysis import Question, analysis
from relia_cli.core.arrays import sum_by
from relia_cli.core.labels import Labels
from relia_cli.core.lifetimes.rank_tests import RankTest, Weighting, logrank, pairwise_logrank
from relia_cli.core.numerics.tails import chi_square_tail, two_sided_p
from relia_cli.errors import InputError, NoEstimate, listing, quoted
from relia_cli.messages import Message, caution
from relia_cli.options.common import Common, Group
from relia_cli.options.declare import flag
from relia_cli.options.lifetimes import LifetimeColumns, Strata, group_role, strata_roles
from relia_cli.progress import progress
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.report import Columns, Fact, Plot, Report, fields_of
from relia_cli.wording import number, p_phrase

Test = Annotated[
    str, flag("--test", metavar="NAME", help="Weights: logrank, gehan, tarone-ware, peto or fh:RHO,GAMMA.")
]
Trend = Annotated[bool, flag("--trend", help="Also test for a trend over the ordered groups.")]
Pairwise = Annotated[bool, flag("--pairwise", help="Also test each pair, with Holm's correction.")]


class LogrankOptions(LifetimeColumns, Common):
    group: Group = None
    test: Test = "logrank"
    strata: Strata = None
    trend: Trend = False
    pairwise: Pairwise = False

    def check(self) -> None:
        _weighting(self.test)

    def reader(self) -> Reader[LifeData]:
        return self.lifetime_reader(
            replace(group_role(self.group), needed_as="the groups to compare"), *strata_roles(self.strata)
        )


@analysis("logrank", Question.FACTORS, LogrankOptions)
def logrank_command(data: LifeData, options: LogrankOptions) -> Report:
    """Test whether groups differ in life.

    The test is weak when the curves cross; look at the plot.

    Example: relia sample leukemia | relia logrank
    """
    weighting = _weighting(options.test)
    lives, groups, crossed = data.lives, data.table.labels("group"), data.crossed("strata:")
    if len(groups) < 2:
        raise NoEstimate("there is only one group, {}; --group needs at least two.", quoted(groups.names[0]))
    stratum = None if crossed is None else crossed.codes
    result = logrank(lives, groups, stratum, weighting)
    scores = np.arange(len(groups), dtype=float) if groups.values is None else groups.values
    z = result.trend_z(scores) if options.trend else np.nan

    def pairs() -> Columns:
        with progress("Pairs") as advance:
            tests = pairwise_logrank(lives, groups, stratum, weighting, advance)
        names = np.array(groups.names, dtype=object)
        pair = {"group": names[tests.first], "other": names[tests.second]}
        return pair | fields_of(tests, "statistic", "p_value", "p_holm")

    def plots() -> list[Plot]:
        from relia_cli.core.lifetimes.product_limit import kaplan_meier

        curves = {name: kaplan_meier(part, options.level) for name, part in data.groups().items()}
        return [survival_plot("Kaplan-Meier estimates", curves, data.time_label)]

    sized = {"group": groups.names, "n": sum_by(groups.codes, lives.count)}
    tables: dict[str, Any] = {"groups": sized | fields_of(result, "observed", "expected")}
    tables |= {"pairs": pairs} if options.pairwise else {}
    return Report(
        summary=sizes(lives)
        | fields_of(result, "statistic", "df", "p_value", "simple_statistic")
        | {"simple_p_value": chi_square_tail(result.simple_statistic, result.df)}
        | {"trend_z": z, "trend_p_value": two_sided_p(z)},
        tables=tables,
        main="summary",
        shown=list(tables),
        warnings=_warnings(result, groups),
        notes=(
            [f"Trend over {listing(list(groups.names))}; above 0, later groups fail sooner."] if options.trend else []
        ),
        absent={"pairs": "--pairwise"},
        facts=[
            Fact("p-value", result.p_value),
            Fact(f"Chi-square ({result.df} df)", result.statistic),
            Fact("p-value of the trend", two_sided_p(z)),
        ],
        brief=dict.fromkeys(tables, ()),
        overview=("n", "failures", "statistic", "+p_value", "trend_p_value"),
        title="Do the groups differ in life?",
        method="The logrank test (Mantel 1966; Peto and Peto 1972) compares each group's failures with those expected "
        f"if all groups had one hazard, among the units at risk at each failure. The weights are: {options.test}.",
        headings={"observed": "failures", "p_holm": "corrected p (Holm)"},
        plots=plots,
        conclusion=lambda: _conclusion(result, groups, options.level.alpha),
    )


def _weighting(test: str) -> Weighting:
    if test in ("logrank", "gehan", "tarone-ware", "peto"):
        return test
    if powers := re.fullmatch(r"fh:(\d+\.?\d*|\.\d+), ?(\d+\.?\d*|\.\d+)", test):
        return float(powers[1]), float(powers[2])
    raise InputError(
        "--test takes logrank, gehan, tarone-ware, peto or fh:RHO,GAMMA (as fh:1,0); not {}.", quoted(test)
    )


def _warnings(result: RankTest, groups: Labels) -> list[Message]:
    warnings = []
    if absent := [
        quoted(name) for name, spread in zip(groups.names, result.covariance.diagonal(), strict=True) if not spread
    ]:
        warnings.append(
            caution(
                "group-not-compared",
                "the test says nothing about {}: never at risk beside another group at a failure.",
                listing(absent),
            )
        )
    if result.observed.sum() < 5 * (result.df + 1):
        warnings.append(
            caution("few-failures", "with under five failures a group on average, the p-value is only a rough guide.")
        )
    return warnings


def _conclusion(result: RankTest, groups: Labels, level: float) -> str:
    if not result.p_value < level:
        return f"The data do not show a difference in life ({p_phrase(result.p_value)}), but they may still differ."
    worst = int(np.nanargmax(result.score / np.sqrt(result.covariance.diagonal() + 1e-300)))
    return (
        f"The groups differ in life ({p_phrase(result.p_value)}): {groups.names[worst]} fails soonest, "
        f"with {result.observed[worst]:.0f} failures where {number(result.expected[worst], 3)} were expected."
    )
