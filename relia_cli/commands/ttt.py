from collections.abc import Iterator

import numpy as np

from relia_cli.commands.shared.curves import sizes, ttt_plot
from relia_cli.commands.shared.declare import Question, command
from relia_cli.commands.shared.lifetime_flags import LifetimeFlags
from relia_cli.commands.shared.options import Common
from relia_cli.commands.shared.run import run
from relia_cli.core.lifetimes.time_on_test import total_time_on_test
from relia_cli.output.messages import plural
from relia_cli.output.report import MOST_ROWS_AT_ONCE, Chunks, Columns, Report
from relia_cli.reading.lifetimes import LifeData

_READINGS = {
    "increasing": "The curve lies above the diagonal: the hazard rises with age, as in wear-out",
    "decreasing": "The curve lies below the diagonal: the hazard falls with age, as with early failures",
    "bathtub": "The curve runs below, then above the diagonal: the hazard seems to fall, then rise (a bathtub)",
    "unimodal": "The curve runs above, then below the diagonal: the hazard seems to rise, then fall",
    "constant": "The curve stays within chance of the diagonal: no clear sign that the hazard changes with age",
}


@command("ttt", Question.AGEING, core=True)
def ttt(columns: LifetimeFlags, common: Common) -> None:
    """Plot total time on test, and say what its shape means for ageing.

    Example: relia sample bearings | relia ttt
    """

    def analyse(data: LifeData) -> Report:
        curve = total_time_on_test(data.lives)
        k, shape = curve.failures, curve.shape

        def points() -> Iterator[Columns]:
            for first in range(1, k + 1, MOST_ROWS_AT_ONCE):
                last = min(k, first + MOST_ROWS_AT_ONCE - 1)
                i, (time, ttt) = np.arange(first, last + 1), curve.points(first, last)
                yield {"i": i, "time": time, "fraction": i / k, "ttt": ttt, "scaled": ttt / curve.ttt[-1]}

        return Report(
            summary=sizes(data.lives) | {"total_time": curve.total_time, "shape": shape},
            tables={"points": Chunks(points)},
            plots=lambda: [ttt_plot(curve)],
            conclusion=f"{_READINGS[shape]}, judging by {plural(k, 'failure')}.",
        )

    run("ttt", columns.reader(), analyse, common)
