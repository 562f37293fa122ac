"""How many of the units still in service will fail, with limits that hold both chance and the error of the fit."""

import math
from dataclasses import dataclass

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import Confidence
from relia_cli.core.parametric.fit import LifeFit

_MOST_COUNTS_LISTED = 500_000


@dataclass(frozen=True)
class Forecast:
    units: float
    expected: float
    lower: float
    upper: float


def forecast_failures(
    fit: LifeFit, count: Floats, age: Floats, start: Floats, end: Floats, confidence: Confidence
) -> Forecast:
    """Of `count` units alive at `age`, those that fail between the ages `start` and `end`. None is replaced."""
    units = float(count.sum())
    if not fit.failures:
        return Forecast(units, math.nan, math.nan, math.nan)
    if units == 0:
        return Forecast(0.0, 0.0, *confidence.limits(0.0, 0.0))

    def share(point: Floats) -> float:
        now, first, last = (np.where(time > 0, fit.log_survival(point, time), 0.0) for time in (age, start, end))
        return float(count @ np.nan_to_num(np.exp(first - now) * -np.expm1(last - first))) / units

    chance, variance = fit.moments(share)
    limits = [beta_binomial_quantile(p, units, chance, variance) for p in (confidence.tail, 1 - confidence.tail)]
    return Forecast(units, units * chance, *confidence.limits(*limits))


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
