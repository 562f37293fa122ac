"""How many of the units still in service will fail, with limits that hold both chance and the error of the fit."""

import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import Confidence
from relia_cli.frozen import Value

_MOST_COUNTS_LISTED = 500_000


class Forecast(Value):
    units: float
    expected: float
    lower: float
    upper: float
    log_variance: float = 0.0  # of the estimate `expected`


class Life(Protocol):
    """One fit, or a unit with several modes."""

    @property
    def point(self) -> Floats: ...

    @property
    def covariance(self) -> Floats: ...

    @property
    def failures(self) -> float: ...

    def log_survival(self, theta: Floats, time: Any) -> Any: ...


def expected_failures(fit: Life, point: Floats, count: Floats, age: Floats, start: Floats, end: Floats) -> float:
    """Of `count` units alive at `age`, those that fail between the ages `start` and `end`. None is replaced."""
    now, first, last = (np.where(time > 0, fit.log_survival(point, time), 0.0) for time in (age, start, end))
    return float(count @ np.nan_to_num(np.exp(first - now) * -np.expm1(last - first)))


def forecast_failures(
    fit: Life, count: Floats, age: Floats, start: Floats, end: Floats, confidence: Confidence
) -> Forecast:
    """The same, with limits."""
    units = float(count.sum())
    if not fit.failures:
        return Forecast(units, math.nan, math.nan, math.nan)
    found = moments(lambda point: expected_failures(fit, point, count, age, start, end), fit.point, fit.covariance)
    return count_forecast(units, *found, confidence)


def moments(value_at: Callable[[Floats], float], point: Floats, covariance: Floats) -> tuple[float, float]:
    """The estimate and, by the delta method, the variance of a function of the parameters."""
    slopes = np.array([value_at(point + step) - value_at(point - step) for step in 1e-4 * np.eye(point.size)]) / 2e-4
    return value_at(point), float(slopes @ covariance @ slopes)


def count_forecast(units: float, expected: float, variance: float, confidence: Confidence) -> Forecast:
    """`variance` is that of the estimate `expected`."""
    if units == 0:
        return Forecast(0.0, 0.0, *confidence.limits(0.0, 0.0))
    tails = (confidence.tail, 1 - confidence.tail)
    limits = [beta_binomial_quantile(p, units, expected / units, variance / units**2) for p in tails]
    lower, upper = confidence.limits(*limits)
    return Forecast(units, expected, lower, upper, variance / expected / expected if expected else 0.0)


def beta_binomial_quantile(p: float, trials: float, mean: float, variance: float) -> float:
    """The least count whose cumulative probability reaches p, given the mean and variance of a trial's chance."""
    from scipy.special import betaincinv

    if not 0 < mean < 1:
        return trials * round(mean)
    size = min(mean * (1 - mean) / max(variance, 1e-300) - 1, 1e15)
    if not size > 0:  # no beta law is that wide; the widest puts all at 0 or at 1
        return 0.0 if p <= 1 - mean else trials
    # The beta law with the count's own mean and variance marks out where the probability lies.
    spread = max(trials * (size + 1) / (size + trials) - 1, 1e-9)
    low, middle, high = trials * betaincinv(mean * spread, (1 - mean) * spread, [1e-14, p, 1 - 1e-14])
    first, last = (0, int(trials)) if trials <= 2000 else (max(0, int(low) - 200), int(min(trials, high + 200)))
    if last - first > _MOST_COUNTS_LISTED:  # then that law is right to well under a count in a thousand
        return float(math.floor(middle + 0.5))
    k = np.arange(first, last, dtype=float)
    ratios = (trials - k) / (k + 1) * (k + mean * size) / (trials - k - 1 + (1 - mean) * size)
    log_mass = np.append(0.0, np.cumsum(np.log(ratios)))
    cumulative = np.cumsum(np.exp(log_mass - log_mass.max()))
    return float(first + np.searchsorted(cumulative, p * cumulative[-1]))
