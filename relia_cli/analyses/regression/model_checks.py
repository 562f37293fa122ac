"""The checks of the model that the Cox family shares, and their warnings."""

from collections.abc import Callable
from typing import Any

from relia_cli.core.regression.coefficients import ChiSquareTest
from relia_cli.core.regression.risk_groups import departure_matters
from relia_cli.core.regression.ties import HEAVY_SHARE
from relia_cli.wording import p_phrase

_FOR_ROUNDED_TIMES = "Use 'relia discrete-hazard' for whole periods, or 'relia cox-interval' for inspections."


def tie_warnings(share: float, method: str = "breslow", remedy: str = _FOR_ROUNDED_TIMES) -> list[str]:
    if share < HEAVY_SHARE[method]:
        return []
    shrunk = "theta and the effects" if method == "frailty" else "the effects"
    return [
        f"many failure times are tied (on average, {share:.0%} of the units at risk fail together), so {shrunk} "
        f"come out too small. {remedy}"
    ]


def form_keys(test: Callable[[], ChiSquareTest], skipped: bool) -> dict[str, Any]:
    keys = {"fit_statistic": lambda: test().statistic, "fit_df": lambda: test().df or None}
    keys["fit_p_value"] = lambda: test().p_value
    return dict.fromkeys(keys) if skipped else keys


def evidence(test: ChiSquareTest, sampled: bool) -> str:
    return p_phrase(test.p_value) + (" in a sample of the rows" if sampled else "")


def form_warnings(test: ChiSquareTest, failures: float, sampled: bool) -> list[str]:
    if not departure_matters(test, failures):
        return []
    return [
        f"the risk groups depart from the fit ({evidence(test, sampled)}): the ratios are too high for some units "
        "and too low for others. In -x, try a term's logarithm, as log(load), or a product, as load:temp."
    ]
