"""The flags, summary and tables of a fitted life distribution, for life-fit and warranty."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Protocol

import numpy as np

from relia_cli.analyses.common.curves import RELIABILITY, sizes
from relia_cli.analyses.common.probability_plot import points_of, probability_plot
from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import Confidence
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.estimates import Estimates, Limited, LowerLimits, chosen_bounds
from relia_cli.core.parametric.fit import LifeFit, fit_life, no_failure_bound
from relia_cli.core.parametric.forecast import Forecast
from relia_cli.core.parametric.goodness import Criteria
from relia_cli.options.common import At, Quantiles, flag
from relia_cli.options.declare import POSITIVE
from relia_cli.report import Columns, Report
from relia_cli.wording import limits_phrase, number, plural

FEW_FAILURES = 10
Dist = Annotated[
    Literal["weibull", "exponential", "lognormal", "loglogistic", "gamma", "normal", "gumbel"],
    flag("--dist", help="The distribution of life."),
]
Shape = Annotated[float | None, flag("--shape", metavar="BETA", help="Hold the shape at a known value."), POSITIVE]
CostOfFailure = Annotated[
    float | None, flag("--cost-failure", metavar="F", help="The whole cost of a failure."), POSITIVE
]
_WEIBULL_HEADINGS = RELIABILITY | {"shape": "shape (β)", "scale": "scale (η)"}


@dataclass(frozen=True)
class FitFlags:
    shape: Shape = None
    bounds: Annotated[
        Literal["auto", "likelihood", "wald"],
        flag("--bounds", help="auto is likelihood up to 200 failures, then wald."),
    ] = "auto"
    at: At = None
    quantiles: Quantiles = (0.01, 0.1, 0.5)


class Curve(Protocol):
    def quantiles(self, p: Any) -> Limited: ...

    def survival(self, time: Any) -> Limited: ...


def estimated(lives: Lifetimes, dist: str, flags: FitFlags, confidence: Confidence) -> Estimates:
    """The maximum-likelihood fit; or, with a known shape and no failures, its lower limits."""
    if flags.shape is not None and not lives.failed.any():
        return LowerLimits(no_failure_bound(lives, dist, flags.shape, confidence.tail), "exact", confidence)
    fit = fit_life(lives, dist, flags.shape)
    return Estimates(fit, chosen_bounds(flags.bounds, fit.failures), confidence)


def fit_summary(lives: Lifetimes, fits: list[LifeFit], bounds: str | None, method: str = "mle") -> dict[str, Any]:
    """The keys of every fit, in their order. What belongs to one curve is null until it is filled in."""
    criteria = Criteria.of(*fits, units=lives.units)
    summary = sizes(lives) | {"dist": fits[0].family.name, "method": method, "bounds": bounds}
    summary |= dict.fromkeys(("shape", "scale", "mu", "sigma", "mean", "b10", "b10_lower", "b10_upper"))
    return summary | {"loglik": criteria.loglik, "aic": criteria.aic, "bic": criteria.bic, "r_squared": None}


def b10_keys(curve: Curve) -> dict[str, Callable[[], float]]:
    found: list[Limited] = []

    def part(position: int) -> float:
        found[:] = found or [curve.quantiles([0.1])]
        return float(found[0][position][0])

    return {"b10": lambda: part(0), "b10_lower": lambda: part(1), "b10_upper": lambda: part(2)}


def b10_values(curve: Curve) -> dict[str, float]:
    return {key: value() for key, value in b10_keys(curve).items()}


def forecast_keys(name: str, found: Callable[[], Forecast], factor: float = 1.0) -> dict[str, Any]:
    return {
        name: lambda: factor * found().expected,
        f"{name}_lower": lambda: factor * found().lower,
        f"{name}_upper": lambda: factor * found().upper,
    }


def title(dist: str) -> str:
    return dist.capitalize() if dist in ("weibull", "gumbel") else dist


def parameter_table(estimates: Estimates) -> Columns:
    (estimate, lower, upper), se = estimates.parameters()
    return {
        "name": list(estimates.fit.family.parameters),
        "estimate": estimate,
        "se": se,
        "lower": lower,
        "upper": upper,
    }


def quantile_table(curve: Curve, fractions: tuple[float, ...]) -> Columns:
    time, lower, upper = curve.quantiles(fractions)
    return {"p": np.array(fractions), "time": time, "lower": lower, "upper": upper}


def curve_table(curve: Curve, time: Floats) -> Columns:
    survival, lower, upper = curve.survival(time)
    return {"time": time, "survival": survival, "lower": lower, "upper": upper}


def greatest_age(lives: Lifetimes) -> float:
    return float(np.where(lives.failed, lives.failure_end, lives.time).max())


def curve_times(at: tuple[float, ...] | None, last: float) -> Floats:
    """The times of --at, or else some twenty round steps up to `last`."""
    if at is not None or not 1e-290 < last < 1e290:
        return np.unique(at or [last])
    power = math.floor(math.log10(last / 10))
    step = next(step for step in (1, 2, 5, 10) if last <= 25 * step * 10.0**power)
    return np.array([float(f"{step * k}e{power}") for k in range(1, math.ceil(last / (step * 10.0**power) - 1e-9) + 1)])


def few_failures(failures: float) -> list[str]:
    return ["with under ten failures the limits tend to be too narrow."] * (0 < failures < FEW_FAILURES)


def headings(dist: str) -> dict[str, str]:
    return _WEIBULL_HEADINGS if dist == "weibull" else RELIABILITY


def b10_phrase(b10: dict[str, Callable[[], float]], confidence: Confidence) -> str:
    return (
        f"10% fail by {number(b10['b10']())}{limits_phrase(confidence.percent, b10['b10_lower'](), b10['b10_upper']())}"
    )


def fit_report(lives: Lifetimes, estimates: Estimates, flags: FitFlags, time_label: str, method: str = "mle") -> Report:
    fit, b10 = estimates.fit, b10_keys(estimates)
    summary = fit_summary(lives, [fit], estimates.bounds, method) | b10
    summary |= fit.parameters | {"mean": fit.mean} if fit.failures else {"shape": flags.shape}
    warnings = few_failures(fit.failures) if estimates.bounds else []
    if not fit.family.log_time and (below := -math.expm1(fit.log_survival(fit.point, 0.0))) > 0.01:
        warnings.append(f"this {fit.family.name} fit puts {below:.0%} of lives below 0, so early B-lives mean little.")
    return Report(
        summary,
        tables={
            "parameters": lambda: parameter_table(estimates),
            "quantiles": lambda: quantile_table(estimates, flags.quantiles),
            "curve": lambda: curve_table(estimates, curve_times(flags.at, greatest_age(lives))),
        },
        shown=["parameters", "quantiles", *["curve"] * (flags.at is not None)],
        warnings=warnings,
        plots=lambda: [
            probability_plot(
                {"failures" if fit.failures else "lower limit": (points_of(lives, fit), estimates)}, time_label
            )
        ],
        conclusion=lambda: _conclusion(estimates, b10),
        headings=headings(fit.family.name),
    )


def _conclusion(estimates: Estimates, b10: dict[str, Callable[[], float]]) -> str:
    fit, confidence = estimates.fit, estimates.confidence
    name = title(fit.family.name)
    if not fit.failures:
        limit = limits_phrase(confidence.percent, b10["b10_lower"](), None)
        shape = number(fit.parameters["shape"])
        units = plural(fit.units, "unit")
        return f"With no failure among {units} and an assumed {name} shape of {shape}, B10 has only a limit{limit}."
    ageing = ""
    if fit.family.name == "weibull" and fit.held_s is None and estimates.bounds:
        _, (lower, _), (upper, _) = replace(estimates, confidence=Confidence(confidence.level)).parameters()[0]
        ageing = "; the shape's limits do not show that the hazard changes with age"
        if lower > 1 or upper < 1:
            ageing = "; a shape above 1 means wear-out" if lower > 1 else "; a shape below 1 means early failures"
    return f"If life is {name}, {b10_phrase(b10, confidence)}{ageing}."
