from typing import Annotated, Literal

import numpy as np

from relia_cli.analyses.common.curves import by_group, count_fact, sizes, steps_from
from relia_cli.analysis import Question, analysis
from relia_cli.core.lifetimes.cumulative_hazard import CumulativeHazard, nelson_aalen
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.errors import listing
from relia_cli.options.common import At, Common, Group
from relia_cli.options.declare import flag
from relia_cli.options.lifetimes import LifetimeColumns, group_role
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.report import Columns, Plot, Report, Series, fields_of
from relia_cli.wording import duration, limits_phrase, number

Ties = Annotated[Literal["pooled", "split"], flag("--ties", help="Tied failures leave together, or one at a time.")]
Smooth = Annotated[bool, flag("--smooth", help="Add the smoothed hazard rate, as the table rate.")]


class NelsonAalenOptions(LifetimeColumns, Common):
    group: Group = None
    at: At = None
    ties: Ties = "pooled"
    smooth: Smooth = False

    def reader(self) -> Reader[LifeData]:
        return self.lifetime_reader(group_role(self.group))


@analysis("nelson-aalen", Question.AGEING, NelsonAalenOptions)
def nelson_aalen_command(data: LifeData, options: NelsonAalenOptions) -> Report:
    """Estimate the cumulative hazard, and the smoothed hazard rate.

    A curve that bends upward means wear-out; a straight one, a constant hazard.

    Example: relia sample bearings | relia nelson-aalen --smooth
    """
    confidence = options.level

    def curve(fit: CumulativeHazard, lives: Lifetimes) -> Columns:
        table = fit.table if options.at is None else fit.table.at(np.unique(options.at), lives)
        hazard, se = (fit.hazard, fit.se) if options.at is None else fit.at(table.time)
        lower, upper = confidence.band(hazard, se)
        estimates = {"cum_hazard": hazard, "se": se, "lower": lower, "upper": upper}
        return fields_of(table, "time", "at_risk", "failures") | estimates

    groups = data.groups()
    fits = {name: nelson_aalen(lives, options.ties) for name, lives in groups.items()}
    rates = {name: fit.smoothed_rate() for name, fit in fits.items() if options.smooth}
    tables = {"curve": lambda: by_group({name: curve(fit, groups[name]) for name, fit in fits.items()})}
    if options.smooth:
        tables["rate"] = lambda: by_group({name: {"time": x, "hazard": y} for name, (x, y) in rates.items()})

    def plots() -> list[Plot]:
        steps = [
            steps_from(0, f.table.time, f.table.time[-1], name, f.hazard, *confidence.band(f.hazard, f.se))
            for name, f in fits.items()
        ]
        lines = [Series(x, y, name or "") for name, (x, y) in rates.items()]
        cumulative = Plot("Nelson-Aalen estimate", data.time_label, "cumulative hazard", steps)
        return [
            cumulative,
            *([Plot("Smoothed hazard rate", data.time_label, "hazard", lines)] if options.smooth else []),
        ]

    def conclusion() -> str:
        end = np.array([min(fit.table.time[-1] for fit in fits.values())])
        reached = []
        for name, fit in fits.items():
            hazard, se = fit.at(end)
            lower, upper = confidence.band(hazard, se)
            limits = limits_phrase(confidence.percent, lower[0], upper[0]) if hazard[0] else ""
            reached.append(number(hazard[0]) + ("" if name is None else f" for {name}") + limits)
        return (
            f"By {duration(end[0], data.time_unit)}, the cumulative hazard reaches {listing(reached, 4)}. "
            "A curve that bends upward means wear-out."
        )

    return Report(
        sizes(data.lives),
        tables,
        conclusion=conclusion,
        facts=[count_fact(data.lives)],
        brief={"curve": ("group", "time", "at_risk", "cum_hazard", "lower", "upper")} if options.at else {},
        plots=plots,
        overview=("n", "failures"),
        title="Cumulative hazard",
        method="The Nelson-Aalen estimate adds, at each failure, the number that fail over the number at risk (Aalen "
        "1978). Its slope is the hazard. The confidence limits are symmetric on the log scale.",
        headings={"cum_hazard": "cumulative hazard"},
        absent={"rate": "--smooth"},
    )
