"""The flags, summary and tables of a fitted life distribution, for life-fit and warranty."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Annotated, Any, Literal, Protocol

import numpy as np

from relia_cli.analyses.common.curves import RELIABILITY, sizes
from relia_cli.analyses.common.probability_plot import probability_plot
from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import Confidence
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.estimates import Estimates, Limited, LowerLimits, chosen_bounds
from relia_cli.core.parametric.fit import LifeFit, fit_life, no_failure_bound
from relia_cli.core.parametric.forecast import Forecast
from relia_cli.core.parametric.goodness import Criteria
from relia_cli.options.common import At, Options, Quantiles
from relia_cli.options.declare import POSITIVE, flag
from relia_cli.report import Columns, Fact, Report
from relia_cli.wording import duration, limits_phrase, number, plural

FEW_FAILURES = 10
Dist = Annotated[
    Literal["weibull", "exponential", "lognormal", "loglogistic", "gamma", "normal", "gumbel"],
    flag("--dist", help="The distribution of life."),
]
Shape = Annotated[float | None, flag("--shape", metavar="BETA", help="Hold the shape at a known value."), POSITIVE]
CostOfFailure = Annotated[
    float | None, flag("--cost-failure", metavar="F", help="The whole cost of a failure."), POSITIVE
]
_HEADINGS = RELIABILITY | {"b10": "B10", "b10_lower": "lower", "b10_upper": "upper", "p": "fraction failed"}
_WEIBULL_HEADINGS = _HEADINGS | {"shape": "shape (β)", "scale": "scale (η)"}


class FitOptions(Options):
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


def estimated(lives: Lifetimes, dist: str, flags: FitOptions, confidence: Confidence) -> Estimates:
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
    found = cache(lambda: curve.quantiles([0.1]))
    return {
        "b10": lambda: float(found().estimate[0]),
        "b10_lower": lambda: float(found().lower[0]),
        "b10_upper": lambda: float(found().upper[0]),
    }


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


def quantile_table(curve: Curve, fractions: Sequence[float]) -> Columns:
    time, lower, upper = curve.quantiles(fractions)
    return {"p": np.array(fractions), "time": time, "lower": lower, "upper": upper}


def curve_table(curve: Curve, time: Floats) -> Columns:
    survival, lower, upper = curve.survival(time)
    return {"time": time, "survival": survival, "lower": lower, "upper": upper}


def greatest_age(lives: Lifetimes) -> float:
    return float(np.where(lives.failed, lives.failure_end, lives.time).max())


def curve_times(at: Sequence[float] | None, last: float) -> Floats:
    """The times of --at, or else some twenty round steps up to `last`."""
    if at is not None or not 1e-290 < last < 1e290:
        return np.unique(at or [last])
    power = math.floor(math.log10(last / 10))
    step = next(step for step in (1, 2, 5, 10) if last <= 25 * step * 10.0**power)
    return np.array([float(f"{step * k}e{power}") for k in range(1, math.ceil(last / (step * 10.0**power) - 1e-9) + 1)])


def few_failures(failures: float) -> list[str]:
    return (
        ["with under ten failures, the confidence limits tend to be too narrow."] if 0 < failures < FEW_FAILURES else []
    )


def headings(dist: str) -> dict[str, str]:
    return _WEIBULL_HEADINGS if dist == "weibull" else _HEADINGS


def b10_phrase(b10: dict[str, Callable[[], float]], confidence: Confidence, unit: str) -> str:
    limits = limits_phrase(confidence.percent, b10["b10_lower"](), b10["b10_upper"]())
    return f"10% fail by {duration(b10['b10'](), unit)}{limits}"


def count_facts(lives: Lifetimes) -> list[Fact]:
    return [Fact("Failures", f"{lives.failures:,.0f} of {plural(lives.units, 'unit')}")]


def fit_facts(estimates: Estimates, b10: dict[str, Callable[[], float]], unit: str) -> list[Fact]:
    fit, names = estimates.fit, headings(estimates.fit.family.name)
    facts = [Fact("B10 life", b10["b10"](), b10["b10_lower"](), b10["b10_upper"](), unit)]
    for name, value, lower, upper in zip(fit.family.parameters, *estimates.parameters()[0], strict=True):
        in_time = name == "scale" or not fit.family.log_time
        label = names.get(name, name)
        facts.append(Fact(label[0].upper() + label[1:], value, lower, upper, unit if in_time else ""))
    return [*facts, Fact("Mean life", fit.mean if fit.failures else None, unit=unit)]


def fit_report(
    lives: Lifetimes, estimates: Estimates, options: FitOptions, time_label: str, unit: str, method: str = "mle"
) -> Report:
    fit, b10 = estimates.fit, b10_keys(estimates)
    summary = fit_summary(lives, [fit], estimates.bounds, method) | b10
    summary |= fit.parameters | {"mean": fit.mean} if fit.failures else {"shape": options.shape}
    warnings = few_failures(fit.failures) if estimates.bounds else []
    if not fit.family.log_time and (below := -math.expm1(fit.log_survival(fit.point, 0.0))) > 0.01:
        warnings.append(f"this {fit.family.name} fit puts {below:.0%} of lives below 0, so early B-lives mean little.")
    label = "failures" if fit.failures else "lower limit"
    return Report(
        summary,
        tables={
            "parameters": lambda: parameter_table(estimates),
            "quantiles": lambda: quantile_table(estimates, options.quantiles),
            "curve": lambda: curve_table(estimates, curve_times(options.at, greatest_age(lives))),
        },
        warnings=warnings,
        conclusion=lambda: _conclusion(estimates, b10, unit),
        facts=lambda: fit_facts(estimates, b10, unit) + count_facts(lives),
        brief={} if options.at is None else {"curve": ()},
        shown=["quantiles", *([] if options.at is None else ["curve"])],
        plots=lambda: [probability_plot({label: (lives, estimates)}, time_label)],
        overview=("n", "failures", *fit.family.parameters, "+b10", "b10_lower", "b10_upper"),
        method=method_of(estimates, method),
        headings=headings(fit.family.name),
    )


def method_of(estimates: Estimates, method: str = "mle") -> str:
    law = f"A {title(estimates.fit.family.name)} distribution"
    if method != "mle":
        return (
            f"{law} was fitted by regression on median ranks, adjusted for suspensions (Johnson 1964; Abernethy 2006)."
        )
    if not estimates.fit.failures:
        return f"{law} of known shape with no failures gives lower limits only (Weibayes; Abernethy 2006)."
    limits = "the likelihood ratio" if estimates.bounds == "likelihood" else "the normal approximation (Wald)"
    return (
        f"{law} was fitted by maximum likelihood, which counts suspensions (units that had not failed) too. Confidence "
        f"limits come from {limits} (Meeker and Escobar 1998). B10 is the age by which 10% of units fail."
    )


def _conclusion(estimates: Estimates, b10: dict[str, Callable[[], float]], unit: str) -> str:
    fit, confidence = estimates.fit, estimates.confidence
    name = title(fit.family.name)
    if not fit.failures:
        return (
            f"None of {plural(fit.units, 'unit')} failed. If the {name} shape is {number(fit.parameters['shape'])}, "
            f"the B10 life is at least {duration(b10['b10_lower'](), unit)}, "
            f"with {100 - 100 * confidence.tail:.4g}% confidence."
        )
    ageing = ""
    if fit.family.name == "weibull" and fit.held_s is None and estimates.bounds:
        _, lower, upper = replace(estimates, confidence=Confidence(confidence.level)).parameter("shape")
        ageing = " The data do not show whether the units wear out: the shape may be 1."
        if lower > 1:
            ageing = " The units wear out: the shape is clearly above 1."
        elif upper < 1:
            ageing = " These are early failures, not wear-out: the shape is clearly below 1."
    return f"If life is {name}, {b10_phrase(b10, confidence, unit)}.{ageing}"
