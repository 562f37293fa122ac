"""What a growth model says of the time after the record, and limits pooled over models."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats
from relia_cli.core.confidence import Confidence
from relia_cli.core.growth.fitting import GrowthFit
from relia_cli.core.growth.models import Model
from relia_cli.core.numerics.tails import normal_quantile
from relia_cli.core.recurrent.prediction import CountLaw
from relia_cli.frozen import Frozen

HORIZON = 1000  # times the length of the record


class Outlook(Frozen):
    """A fit, and the factor by which bursts widen its variances."""

    fit: GrowthFit
    burstiness: float = 1.0

    @property
    def end(self) -> float:
        return self.fit.record.end

    def count(self, start: float, span: float) -> CountLaw:
        """The failures in the `span` after `start`."""
        first, last = np.float64(start / self.end), (start + span) / self.end
        variance = self.fit.log_variance(lambda shape: shape.log_mass(first, last))
        return CountLaw(float(self.fit.between(start, start + span)), float(variance), self.burstiness)

    def remaining(self, end: float) -> CountLaw:
        if isinstance(self.fit.shape, Model) and self.fit.shape.finite:
            return self.count(end, math.inf)
        return CountLaw(math.nan, math.nan)

    def log_spread(self, time: Any) -> Any:
        """The standard deviation of the log of the intensity."""
        return np.sqrt(self.burstiness * self.fit.log_variance(lambda shape: shape.log_rate(time / self.end)))

    def time_to_target(self, end: float, target: float) -> float:
        return _first_time(lambda time: self.fit.log_intensity(time) <= math.log(target) + 1e-12, end)


def intensity_limits(outlooks: Sequence[Outlook], time: float, confidence: Confidence) -> tuple[float, float]:
    """Quantiles of the mean of the models' lognormal distribution functions."""
    centre = np.array([outlook.fit.log_intensity(time) for outlook in outlooks])
    spread = np.array([outlook.log_spread(time) for outlook in outlooks])
    if not np.isfinite(centre + spread).all():
        return math.nan, math.nan
    from scipy.special import ndtr

    def quantile(p: float) -> float:
        own = centre + spread * normal_quantile(p)
        log = _narrowed(lambda logs: ndtr((logs[:, None] - centre) / spread).mean(axis=1) >= p, own.min(), own.max())
        return float(np.exp(log))

    return confidence.limits(quantile(confidence.tail), quantile(1 - confidence.tail))


def target_limits(
    outlooks: Sequence[Outlook], end: float, target: float, confidence: Confidence
) -> tuple[float, float]:
    """The first further times at which the mean chance of an intensity at most `target` reaches each tail."""
    if not all(outlook.fit.by_likelihood for outlook in outlooks):
        return math.nan, math.nan
    from scipy.special import ndtr

    def chance(time: Floats) -> Floats:
        scores = [(math.log(target) - each.fit.log_intensity(time)) / each.log_spread(time) for each in outlooks]
        return ndtr(scores).mean(axis=0)

    return confidence.limits(
        _first_time(lambda time: chance(time) >= confidence.tail, end),
        _first_time(lambda time: chance(time) >= 1 - confidence.tail, end),
    )


def _first_time(holds: Callable[[Floats], Bools], end: float) -> float:
    """The first further time after `end` at which a condition holds; NaN if not by the horizon.

    It may cease to hold later, as the uncertainty grows, so the whole range is scanned.
    """
    further = end * np.append(0.0, np.geomspace(1e-4, HORIZON, 1500))
    held = holds(end + further)
    if not held.any():
        return math.nan
    first = int(held.argmax())
    return _narrowed(lambda spans: holds(end + spans), further[first - 1], further[first]) if first else 0.0


def _narrowed(holds: Callable[[Floats], Bools], low: float, high: float) -> float:
    """Where a condition that holds at `high` begins to."""
    for _ in range(7):
        points = np.linspace(low, high, 129)
        first = int(np.append(holds(points[1:-1]), True).argmax())
        low, high = points[first], points[first + 1]
    return float(high)
