from dataclasses import fields
from typing import Annotated

from relia_cli.engine.run import emit, run
from relia_cli.errors import InputError
from relia_cli.options.common import Common, FreshSeed, flag, parameter_values, seed_or_fresh
from relia_cli.options.declare import NOT_NEGATIVE, POSITIVE, Question, command
from relia_cli.options.histories import HistoryFlags, ProcessModel
from relia_cli.reading.columns.table import read_table
from relia_cli.wording import say

Fit = Annotated[str | None, flag("--fit", metavar="FILE", help="A JSON result of nhpp-fit; - for standard input.")]
Rates = Annotated[
    str | None, flag("--rates", metavar="FILE", help="A table: start,end,rate or time,rate or time,cumulative.")
]
Model = Annotated[
    ProcessModel | None,
    flag("--model", metavar="NAME", help="power-law, log-linear or homogeneous; for FILE also nonparametric or all."),
]
Param = Annotated[str | None, flag("--param", metavar="VALUES", help="Such as beta=0.7,lambda=0.4; with --model.")]
Realizations = Annotated[int, flag("-n", metavar="N", help="Number of realizations; each is one unit."), POSITIVE]
Window = Annotated[
    tuple[float, ...] | None, flag("--window", metavar="[A,]B", help="Simulate from A to B."), NOT_NEGATIVE
]
Scale = Annotated[float, flag("--scale", metavar="F", help="Multiply the intensity by this."), NOT_NEGATIVE]
Repeat = Annotated[bool, flag("--cyclic", help="Repeat the source's range.")]
Antithetic = Annotated[bool, flag("--antithetic", help="Each even realization mirrors the one before.")]
Uniforms = Annotated[str | None, flag("--uniforms", metavar="FILE", help="Use these in place of random numbers.")]


@command("nhpp-sim", Question.REPAIRS, core=True, without=("by", "jobs", "level", "sided"))
def nhpp_sim(
    columns: HistoryFlags,
    common: Common,
    fit: Fit = None,
    rates: Rates = None,
    model: Model = None,
    param: Param = None,
    realizations: Realizations = 1,
    window: Window = None,
    scale: Scale = 1.0,
    cyclic: Repeat = False,
    antithetic: Antithetic = False,
    uniforms: Uniforms = None,
    seed: FreshSeed = None,
) -> None:
    """Simulate streams of events from data, a fit, parameters or a table of rates.

    Runs with one --seed share their random numbers. nhpp-fit reads the output as it is.

    Example: relia nhpp-sim --model power-law --param beta=0.7,lambda=0.4 --window 500 -n 20 --seed 1
    """
    from relia_cli.analyses.repairs.nhpp_sim.scenario import Scenario, fitted_process
    from relia_cli.core.recurrent.intensities import PARAMETERS, Parametric
    from relia_cli.reading.domains.intensities import (
        NO_MEAN_FUNCTION,
        Process,
        RateReader,
        UniformReader,
        saved_process,
    )

    sources = {"FILE": common.file, "--fit": fit, "--rates": rates, "--param": param}
    named = [name for name, given in sources.items() if given is not None] or ["FILE"]
    if len(named) > 1:
        raise InputError(f"{named[0]} and {named[1]} are two sources to simulate from; give one.")
    if model == "mcf":
        raise InputError(NO_MEAN_FUNCTION)
    if named != ["FILE"]:
        unused = [field.name for field in fields(columns) if getattr(columns, field.name) != field.default]
        unused += ["model"] * bool(model and param is None) + ["where"] * bool(common.where and rates is None)
        if unused:
            spelling = "--" + unused[0].replace("_", "-").replace("values", "value")
            raise InputError(f"{spelling} has no use with {named[0]}. The time simulated is set by --window.")
    given = None
    if uniforms is not None:
        given = UniformReader().read(read_table(uniforms, UniformReader(), common.dialect))
        seed = seed or 0  # nothing is random, so the output should not vary
    scenario = Scenario(realizations, window, scale, cyclic, antithetic, given, seed_or_fresh(seed))

    if fit is not None:
        emit("nhpp-sim", lambda: scenario.report(saved_process(fit)), common)
    elif rates is not None:
        table = read_table(rates, RateReader(), common.dialect, common.where or (), common.drop_missing)
        emit("nhpp-sim", lambda: scenario.report(RateReader().read(table)), common, table)
    elif param is not None:
        if model not in PARAMETERS:
            raise InputError("--param needs --model power-law, log-linear or homogeneous.")
        process = Process(Parametric.of(model, parameter_values(param)), None)
        emit("nhpp-sim", lambda: scenario.report(process), common)
    else:
        run("nhpp-sim", columns.reader(), lambda data: scenario.report(*fitted_process(data.histories, model)), common)
    if seed is None:
        say("note", f"--seed {scenario.seed} repeats this run.")
