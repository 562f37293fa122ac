import numpy as np

from relia_cli.analyses.common.curves import sizes, ttt_plot
from relia_cli.core.lifetimes.time_on_test import total_time_on_test
from relia_cli.engine.run import run
from relia_cli.options.common import Common
from relia_cli.options.declare import Question, command
from relia_cli.options.lifetimes import LifetimeFlags
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.report import Columns, Report
from relia_cli.wording import plural

MOST_REPEATED_ROWS = 1_000_000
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

        warnings: list[str] = []

        def points() -> Columns:
            if k - curve.rank.size <= MOST_REPEATED_ROWS:
                i = np.arange(1, k + 1)
            else:
                i = curve.ends_of_ties
                warnings.append("with over a million tied failures, points lists only the first and last of each tie.")
            time, ttt = curve.points(i)
            return {"i": i, "time": time, "fraction": i / k, "ttt": ttt, "scaled": ttt / curve.ttt[-1]}

        return Report(
            summary=sizes(data.lives) | {"total_time": curve.total_time, "shape": shape},
            tables={"points": points},
            warnings=warnings,
            plots=lambda: [ttt_plot(curve)],
            conclusion=f"{_READINGS[shape]}, judging by {plural(k, 'failure')}.",
        )

    run("ttt", columns.reader(), analyse, common)
