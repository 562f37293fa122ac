"""The checks of a fitted life distribution: does it fit, and does an answer lie far beyond the data?"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.lack_of_fit import LackOfFit, lacks_of_fit, mostly_tied
from relia_cli.report import Report
from relia_cli.wording import duration, number, p_phrase

FAR = 3
USUAL_QUANTILES = (0.01, 0.1, 0.5)


def add_fit_check(
    report: Report,
    fitted: Callable[[], Sequence[tuple[Lifetimes, LifeFit]]],
    law: str,
    remedy: str,
    rounded: bool = True,
    shared: Callable[[], LackOfFit] | None = None,
) -> None:
    """One test over all the groups or modes in `fitted`. `rounded`: the user could give tied times as intervals.

    `shared` gives the test instead, if it is done for many parts at once.
    """
    found: list[LackOfFit] = []

    def test() -> LackOfFit:
        if not found:
            found.append(shared() if shared else LackOfFit.over(lacks_of_fit(fitted())))
        return found[0]

    def check() -> list[str]:
        if not test().matters:
            return []
        tied = rounded and any(mostly_tied(lives) for lives, _ in fitted())
        ties = " Most failures share their times: if they were found at inspections, use --lower and --upper."
        return [
            f"the {law} distribution does not fit these data ({p_phrase(test().p_value)}; it misplaces "
            f"{test().gap:.0%} of the failures), so its B-lives and forecasts are unsafe. {remedy}{ties * tied}"
        ]

    report.summary |= {"fit_p_value": lambda: test().p_value, "fit_gap": lambda: test().gap}
    report.checks.append(check)


def far_beyond(
    quantile: Callable[[Any], Any], named: Sequence[float], last: float, unit: str, where: str = ""
) -> list[str]:
    """B10 and the B-lives that the user named, against the greatest age in the data."""
    fractions = [0.1] if tuple(named) == USUAL_QUANTILES else sorted({0.1, *named})
    for fraction, time in zip(fractions, quantile(fractions).tolist(), strict=True):
        if FAR * last < time < math.inf:
            return [
                f"B{100 * fraction:.6g}{where}, {duration(time, unit)}, lies far beyond the data, which end at "
                f"{number(last)}. It depends on the choice of distribution, which its limits do not allow for."
            ]
    return []
