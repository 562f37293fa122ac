from typing import Annotated, Literal

from relia_cli.engine.run import run
from relia_cli.errors import InputError
from relia_cli.options.common import At, Common, Group, Seed, column, flag
from relia_cli.options.declare import POSITIVE, Question, command
from relia_cli.options.histories import HistoryFlags, ProcessModel
from relia_cli.options.lifetimes import group_role
from relia_cli.options.population import PopulationFile, PopulationUnit
from relia_cli.reading.columns.roles import Role
from relia_cli.reading.domains.population import Population

Model = Annotated[
    ProcessModel | None,
    flag(
        "--model",
        metavar="NAME",
        help="nonparametric (the default), mcf, power-law, log-linear, homogeneous, or all to rank those three.",
    ),
]
Cost = Annotated[str | None, column("--cost", "Cost of each event; implies --model mcf.")]
Bin = Annotated[float | None, flag("--bin", metavar="WIDTH", help="Width of the bins in the table 'rates'."), POSITIVE]
Band = Annotated[Literal["plain", "log"] | None, flag("--band", help="The scale on which limits are symmetric.")]
Robust = Annotated[bool, flag("--robust", help="Limits that allow for units that differ.")]
Forecast = Annotated[
    float | None, flag("--forecast", metavar="SPAN", help="Predict the fleet's events in this further time."), POSITIVE
]
Target = Annotated[
    float | None, flag("--target-mtbf", metavar="M", help="Give the further time until the MTBF is M."), POSITIVE
]
Bounds = Annotated[Literal["wald", "crow"], flag("--bounds", help="crow: exact limits in a power-law growth test.")]


@command("nhpp-fit", Question.REPAIRS, core=True)
def nhpp_fit(
    columns: HistoryFlags,
    common: Common,
    model: Model = None,
    population: PopulationFile = None,
    population_unit: PopulationUnit = None,
    group: Group = None,
    cost: Cost = None,
    at: At = None,
    width: Bin = None,
    band: Band = None,
    robust: Robust = False,
    forecast: Forecast = None,
    target: Target = None,
    bounds: Bounds = "wald",
    seed: Seed = 0,
) -> None:
    """Say whether repairs are speeding up, and how many are coming.

    Each row is an event or the end of a unit's watch. Units with no event belong in the file.

    Example: relia sample valve_seats | relia nhpp-fit --model power-law --robust --forecast 365
    """
    from relia_cli.analyses.repairs.nhpp_fit.curves import mean_function_report, piecewise_report
    from relia_cli.analyses.repairs.nhpp_fit.models import Wishes, parametric_report
    from relia_cli.analyses.repairs.nhpp_fit.report import View

    extra = [group_role(group, automatic=False), Role("cost", cost, may_be_empty=True)]
    own_to_mcf = [role.spelling for role in extra if role.given and not role.turned_off]
    name = model or ("mcf" if own_to_mcf else "nonparametric")
    if own_to_mcf and name != "mcf":
        raise InputError(f"{own_to_mcf[0]} belongs to --model mcf alone. To fit a model to each group, use --by.")
    if bounds == "crow" and (name != "power-law" or robust):
        raise InputError("--bounds crow needs --model power-law, without --robust.")
    if columns.cycle and (forecast or target):
        raise InputError("with --cycle, time ends with the cycle: --forecast and --target-mtbf have nothing to reach.")
    view = View(
        common.confidence,
        at,
        width or (1.0 if columns.cycle else None),
        band,
        bool(width or columns.cycle),
        bool(columns.cycle),
    )
    reader, join = columns.reader(*extra), None
    if population is not None:
        if columns.cycle or columns.end is not None:
            raise InputError("--population ends each unit at its age now, so it does not go with --cycle or --end.")
        join = Population(
            population, columns.unit, columns.as_of, columns.time_unit, columns.since, population_unit, recurrent=True
        )

    if name in ("nonparametric", "mcf"):
        for spelling, given in (("--forecast", forecast), ("--target-mtbf", target), ("--robust", robust)):
            if given:
                raise InputError(f"{spelling} needs a parametric model: give --model power-law, or --model all.")
        report = mean_function_report if name == "mcf" else piecewise_report
        run("nhpp-fit", reader, lambda data: report(data, view), common, join)
    elif band:
        raise InputError("--band is for --model nonparametric or mcf; a parametric fit has limits on the log scale.")
    else:
        wishes = Wishes(name, robust, forecast, target, bounds == "crow", seed)
        run("nhpp-fit", reader, lambda data: parametric_report(data, view, wishes), common, join)
