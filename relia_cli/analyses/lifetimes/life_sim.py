from collections.abc import Iterator
from functools import partial
from typing import Annotated

import numpy as np

from relia_cli.analyses.common.curves import survival_plot
from relia_cli.analyses.common.life_tables import Dist
from relia_cli.cli.progress_bar import progress
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.product_limit import kaplan_meier
from relia_cli.core.parametric.families import FAMILIES
from relia_cli.core.parametric.simulation import LifeLaw, simulate_lives
from relia_cli.engine.run import emit
from relia_cli.errors import MAX_SIMULATED_ROWS, InputError
from relia_cli.options.common import FreshSeed, Output, Source, flag, parameter_values, seed_or_fresh
from relia_cli.options.declare import POSITIVE, Question, command
from relia_cli.reading.columns.table import read_table
from relia_cli.reading.domains.hazard_curve import HazardCurveReader
from relia_cli.reading.domains.saved import read_result, saved_number
from relia_cli.report import Chunks, Columns, Plot, Report
from relia_cli.wording import plural, say

Param = Annotated[str | None, flag("--param", metavar="VALUES", help="Such as shape=2,scale=100 or mu=3,sigma=0.5.")]
Fit = Annotated[str | None, flag("--fit", metavar="FILE", help="A JSON result of life-fit; - for standard input.")]
CumHazard = Annotated[str | None, flag("--cum-hazard", metavar="FILE", help="A curve: columns time and cum_hazard.")]
Units = Annotated[int, flag("-n", metavar="N", help="How many units."), POSITIVE]
CensorAt = Annotated[float | None, flag("--censor-at", metavar="T", help="Stop the test at this age."), POSITIVE]
CensorAfter = Annotated[int | None, flag("--censor-after", metavar="R", help="Stop at the R-th failure."), POSITIVE]


@command("life-sim", Question.DATA, without=("file", "where", "drop_missing", "date_format"))
def life_sim(
    output: Output,
    reading: Source,
    dist: Dist = "weibull",
    param: Param = None,
    fit: Fit = None,
    cum_hazard: CumHazard = None,
    units: Units = 100,
    censor_at: CensorAt = None,
    censor_after: CensorAfter = None,
    seed: FreshSeed = None,
) -> None:
    """Simulate lifetimes from a distribution, a saved fit or a cumulative hazard.

    Example: relia life-sim --param shape=2,scale=100 -n 500 --censor-at 120 --seed 1 | relia life-fit
    """
    if sum(source is not None for source in (param, fit, cum_hazard)) != 1 or (dist != "weibull" and param is None):
        raise InputError("give one source of lives: --param (with --dist), --fit or --cum-hazard.")
    if units > MAX_SIMULATED_ROWS:
        raise InputError(f"-n {units:,} is over the limit of 100 million rows. Run several times with other seeds.")
    if censor_after is not None and censor_after > units:
        raise InputError(f"--censor-after {censor_after} is more than the {units} units of -n.")
    table = None if cum_hazard is None else read_table(cum_hazard, HazardCurveReader(), reading.dialect)
    used_seed = seed_or_fresh(seed)

    def report() -> Report:
        law = _law(dist, param, fit) if table is None else HazardCurveReader().read(table)
        pieces = partial(simulate_lives, law, units, used_seed, censor_at, censor_after)
        if seed is None:
            say("note", f"--seed {used_seed} repeats this run.")

        def lives() -> Iterator[Columns]:
            done = 0
            with progress("Lives") as advance:
                for time, failed in pieces():
                    yield {"time": time, "event": failed.astype(int)}
                    advance(done := done + time.size, units)

        def plots() -> list[Plot]:
            time, failed = next(pieces())
            curve = kaplan_meier(Lifetimes(time, failed, np.ones(time.size)))
            return [
                survival_plot(
                    f"Kaplan-Meier estimate from {plural(time.size, 'simulated unit')}", {None: curve}, "time"
                )
            ]

        return Report(
            summary={
                "n": units,
                "failures": lambda: sum(int(failed.sum()) for _, failed in pieces()),
                "seed": used_seed,
            },
            tables={"lives": Chunks(lives)},
            plots=plots,
            conclusion=f"These {units:,} lives are simulated; pipe them into life-fit or km, or save them with -o.",
        )

    emit("life-sim", report, output, table)


def _law(dist: str, param: str | None, fit: str | None) -> LifeLaw:
    if fit is None:
        return LifeLaw.of_distribution(dist, parameter_values(param or ""))
    summary = read_result(fit, "life-fit")["summary"]
    family = FAMILIES.get(str(summary.get("dist")))
    if family is None:
        raise InputError("--fit: the saved result names no known distribution in its summary. Save it again.")
    return LifeLaw.of_distribution(family.name, {name: saved_number(summary, name) for name in family.parameters})
