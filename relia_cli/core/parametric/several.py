"""Several independent fits of one family, taken together: groups to compare, or failure modes that compete."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.core.confidence import Confidence, Interval
from relia_cli.core.numerics.limits import delta_method
from relia_cli.core.numerics.maximiser import maximise
from relia_cli.core.parametric.estimates import limited
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.frozen import Frozen

B10 = math.log(0.9)


class Fits(Frozen):
    """The fits' parameters stand side by side in `point`, and their log likelihoods add."""

    fits: Sequence[LifeFit]

    @cached_property
    def point(self) -> Floats:
        return np.concatenate([fit.point for fit in self.fits])

    @property
    def loglik(self) -> float:
        return sum(fit.loglik for fit in self.fits)

    @cached_property
    def spans(self) -> list[slice]:
        size = self.fits[0].point.size
        return [slice(size * at, size * (at + 1)) for at in range(len(self.fits))]

    @cached_property
    def covariance(self) -> Floats:
        covariance = np.zeros((self.point.size, self.point.size))
        for fit, span in zip(self.fits, self.spans, strict=True):
            covariance[span, span] = fit.covariance
        return covariance

    def each(self, theta: Floats) -> list[tuple[LifeFit, Floats]]:
        return [(fit, theta[..., span]) for fit, span in zip(self.fits, self.spans, strict=True)]

    def take(self, quantities: Ints) -> "Fits":
        return self

    def surface(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        value, gradient, information = (
            np.zeros(len(theta)),
            np.zeros(theta.shape),
            np.zeros((*theta.shape, theta.shape[1])),
        )
        for fit, span in zip(self.fits, self.spans, strict=True):
            own, gradient[:, span], information[:, span, span] = fit.surface(theta[:, span])
            value += own
        return value, gradient, information


def b10_ratio(first: LifeFit, second: LifeFit, bounds: str, confidence: Confidence) -> Interval:
    """B10 of the first over B10 of the second; NaN unless both are positive."""

    def log_ratio(pair: Fits, theta: Floats, _: Floats) -> Any:
        one, other = (fit.axis_quantile(own, B10) for fit, own in pair.each(theta))
        return one - other if first.family.log_time else np.log(one) - np.log(other)

    return limited(Fits([first, second]), log_ratio, [0.0], bounds, confidence, np.exp)


def common_shape_loglik(fits: Sequence[LifeFit]) -> float:
    """The log likelihood with one shape (or σ) for all, and a location each; NaN if that has no peak."""
    shifts = np.log([fit.likelihood.axis.spread for fit in fits])
    count = len(fits)

    def objective(point: Floats) -> tuple[float, Floats, Floats]:
        jets = [
            fit.likelihood.total(mu, point[-1] - shift) for fit, mu, shift in zip(fits, point, shifts, strict=False)
        ]
        value, mu, s, mu_mu, mu_s, s_s = np.array(jets).T
        information = -np.diag(np.append(mu_mu, s_s.sum()))
        information[:count, count] = information[count, :count] = -mu_s
        return float(value.sum()), np.append(mu, s.sum()), information

    widest = max(fit.point[1] + shift for fit, shift in zip(fits, shifts, strict=True))
    # A step of 5 on the axis of a very tight group would be no step at all.
    longest = 5 * math.exp(max(0.0, widest - shifts.min()))
    with np.errstate(all="ignore"):
        peak = maximise(objective, [*(fit.point[0] for fit in fits), widest], longest_step=longest)
    return peak.value if peak.converged else math.nan


def wald_b10_ratios(fits: Sequence[LifeFit], first: Ints, second: Ints, confidence: Confidence) -> Interval:
    """The same for many pairs at once, with Wald limits: the fits are independent, so the variances add."""

    def log_b10(fit: LifeFit, theta: Floats, _: Floats) -> Any:
        return fit.axis_quantile(theta, B10) if fit.family.log_time else np.log(fit.axis_quantile(theta, B10))

    value, se = np.array([delta_method(fit, log_b10, np.zeros(1))[:2] for fit in fits])[..., 0].T
    ratio = np.exp(value[first] - value[second])
    return Interval(ratio, *confidence.log(ratio, np.hypot(se[first], se[second])))
