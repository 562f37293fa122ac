"""The flags, summary and tables of a fitted life distribution, for life-fit and warranty."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

from relia_cli.analyses.common.b_lives import BLife, Curve, QuantileOptions, WholeCurve
from relia_cli.analyses.common.curves import RELIABILITY, sizes
from relia_cli.core.arrays import Floats
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.estimates import Estimates
from relia_cli.core.parametric.families import FAMILIES
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.forecast import Forecast
from relia_cli.core.parametric.goodness import Criteria
from relia_cli.core.parametric.laws import LAWS
from relia_cli.errors import InputError
from relia_cli.messages import Message, caution
from relia_cli.options.common import At
from relia_cli.options.declare import POSITIVE, flag
from relia_cli.report import Columns, Fact, fields_of, with_limits
from relia_cli.wording import duration, number

FEW_FAILURES = 10
DISTRIBUTIONS = (
    f"{', '.join(FAMILIES)}; weibull3 (a threshold), weibull-ds or "
    "lognormal-ds (only some units can fail), weibull-mix (two populations), weibull-cr (two competing modes)"
)
_TITLES = {
    "weibull": "Weibull",
    "gumbel": "Gumbel",
    "weibull3": "three-parameter Weibull",
    "weibull-ds": "defective-subpopulation Weibull",
    "lognormal-ds": "defective-subpopulation lognormal",
    "weibull-mix": "mixed Weibull",
    "weibull-cr": "competing-risks Weibull",
}
PARAMETER_KEYS = ("shape", "scale", "mu", "sigma", "threshold", "fraction", "shape_1", "scale_1", "shape_2", "scale_2")
BY_DEFAULT = "By default the Weibull, or the best that fits if it does not."
if TYPE_CHECKING:
    DistName = str
    DistOrRanking = str
else:
    DistName, DistOrRanking = Literal[*LAWS], Literal[*LAWS, "all", "any"]
Dist = Annotated[
    DistName | None, flag("--dist", metavar="NAME", help=f"The distribution of life: {DISTRIBUTIONS}. {BY_DEFAULT}")
]
Shape = Annotated[float | None, flag("--shape", metavar="BETA", help="Hold the shape at a known value."), POSITIVE]
_HEADINGS = RELIABILITY | {"b10": "B10", "b10_lower": "lower", "b10_upper": "upper", "p": "fraction failed"}
_WEIBULL_HEADINGS = _HEADINGS | {"shape": "shape (β)", "scale": "scale (η)"}
_LAW_HEADINGS = _WEIBULL_HEADINGS | {
    f"{name}_{part}": f"{name} of part {part}" for name in ("shape", "scale") for part in (1, 2)
}


Bounds = Annotated[
    Literal["auto", "exact", "adjusted", "likelihood", "wald"],
    flag("--bounds", help="auto is exact where that exists, else adjusted; above 200 failures it is wald."),
]


class FitOptions(QuantileOptions):
    shape: Shape = None
    bounds: Bounds = "auto"
    at: At = None

    def check_with(self, dist: str) -> None:
        if dist in LAWS and not LAWS[dist].is_plain and self.shape is not None:
            raise InputError("--dist {} and --shape do not go together. Leave one out.", dist)
        has_exact = dist in ("exponential", "normal", "lognormal") or (dist == "weibull" and self.shape is not None)
        if self.bounds == "exact" and not has_exact:
            raise InputError(
                "--bounds exact needs a known shape (a Weibull with --shape, or --dist exponential), or a complete "
                "sample with --dist normal or lognormal."
            )


def fit_summary(lives: Lifetimes, fits: list[LifeFit], bounds: str | None, method: str = "mle") -> dict[str, Any]:
    """The keys of every fit, in their order. What belongs to one curve is null until it is filled in."""
    criteria = Criteria.of(*fits, units=lives.units)
    summary = sizes(lives) | {"dist": fits[0].dist, "rejected": None, "method": method, "bounds": bounds}
    summary |= dict.fromkeys([*PARAMETER_KEYS, *with_limits("mean", 0, 0, 0), *with_limits("b10", 0, 0, 0)])
    summary |= dict.fromkeys(["quantile", *with_limits("life", 0, 0, 0)])
    return (
        summary | fields_of(criteria, "loglik", "aic", "bic") | dict.fromkeys(("r_squared", "fit_p_value", "fit_gap"))
    )


def mean_keys(curve: WholeCurve) -> dict[str, Callable[[], float]]:
    found = cache(curve.mean)
    return {
        "mean": lambda: float(found().estimate[0]),
        "mean_lower": lambda: float(found().lower[0]),
        "mean_upper": lambda: float(found().upper[0]),
    }


def forecast_keys(name: str, found: Callable[[], Forecast], factor: float = 1.0) -> dict[str, Any]:
    return with_limits(
        name, lambda: factor * found().expected, lambda: factor * found().lower, lambda: factor * found().upper
    )


def title(dist: str) -> str:
    return _TITLES.get(dist, dist)


def parameter_table(estimates: Estimates) -> Columns:
    (estimate, lower, upper), se = estimates.parameters()
    return {
        "name": list(estimates.fit.names),
        "estimate": estimate,
        "se": se,
        "lower": lower,
        "upper": upper,
        "dist": [estimates.fit.dist] * estimate.size,
    }


def quantile_table(curve: Curve, fractions: Sequence[float]) -> Columns:
    time, lower, upper = curve.quantiles(fractions)
    return {"p": np.array(fractions), "time": time, "lower": lower, "upper": upper}


def curve_table(curve: Curve, time: Floats) -> Columns:
    survival, lower, upper = curve.survival(time)
    return {"time": time, "survival": survival, "lower": lower, "upper": upper}


def hazard_table(curve: WholeCurve, time: Floats) -> Columns:
    """Reliability, and the hazard beside it."""
    hazard, lower, upper = curve.hazard(time)
    return curve_table(curve, time) | {"hazard": hazard, "hazard_lower": lower, "hazard_upper": upper}


def covariance_table(fit: LifeFit) -> Columns:
    names = fit.free_names
    pairs = {"name": [name for name in names for _ in names], "other": list(names) * len(names)}
    return pairs | {"value": fit.parameter_covariance().ravel()}


def greatest_age(lives: Lifetimes) -> float:
    return float(lives.last_age.max())


def curve_times(at: Sequence[float] | None, last: float) -> Floats:
    """The times of --at, or else some twenty round steps up to `last`."""
    if at is not None or not 1e-290 < last < 1e290:
        return np.unique(at or [last])
    power = math.floor(math.log10(last / 10))
    step = next(step for step in (1, 2, 5, 10) if last <= 25 * step * 10.0**power)
    return np.array([float(f"{step * k}e{power}") for k in range(1, math.ceil(last / (step * 10.0**power) - 1e-9) + 1)])


def few_failures(failures: float, bounds: str | None) -> list[Message]:
    if not 0 < failures < FEW_FAILURES:
        return []
    if bounds in ("likelihood", "wald"):
        return [caution("few-failures", "with under ten failures, the confidence limits tend to be too narrow.")]
    return [
        caution(
            "few-failures",
            "with under ten failures, the result rests on few data, and the distribution cannot be checked.",
        )
    ]


def headings(dist: str) -> dict[str, str]:
    if dist in LAWS and not LAWS[dist].is_plain:
        return _LAW_HEADINGS | {"fraction": "fraction in part 1" if dist == "weibull-mix" else "fraction that can fail"}
    return _WEIBULL_HEADINGS if dist == "weibull" else _HEADINGS


def parameter_facts(estimates: Estimates, unit: str) -> list[Fact]:
    fit, names, facts = estimates.fit, headings(estimates.fit.dist), []
    for name, value, lower, upper in zip(fit.names, *estimates.parameters()[0], strict=True):
        in_time = name.startswith(("scale", "threshold")) or not fit.family.log_time
        label = names.get(name, name)
        facts.append(Fact(label[0].upper() + label[1:], value, lower, upper, unit if in_time else ""))
    return facts


def life_facts(life: BLife, mean: Mapping[str, Any], unit: str, given: float | None) -> list[Fact]:
    """Those that exist: where only some units can fail, there is no mean life, and perhaps no B10."""
    among = "" if given is None else f", given age {number(given)}"
    facts = [life.fact(unit, among), Fact(f"Mean life{among}", *(key() for key in mean.values()))._replace(unit=unit)]
    return [fact for fact in facts if np.isfinite([fact.value, fact.lower]).any()]


def among_survivors(given: float | None, unit: str) -> str:
    return "" if given is None else f"of the units that reach {duration(given, unit)}, "
