"""What the mixed model says of life: of a new unit at some stress, and of each measured unit."""

import math
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, symmetric_root
from relia_cli.core.confidence import Confidence, Interval
from relia_cli.core.degradation.mixed import OWN_PARAMETERS, MixedFit
from relia_cli.core.degradation.paths import Lines, PseudoLives
from relia_cli.core.numerics.limits import Fitted, Quantity, delta_method, likelihood_limits
from relia_cli.core.numerics.tails import normal_quantile, student_quantile
from relia_cli.frozen import Frozen, Value


class Margin(Value):
    """How far a path is past the threshold at the standard time s: normal, with mean `level` + `slope`·s."""

    level: Any
    slope: Any
    level_variance: Any
    covariance: Any
    slope_variance: Any

    @classmethod
    def of(cls, fit: MixedFit, level: Any, slope: Any, *variances: Any) -> "Margin":
        limit = (fit.lines.limit - fit.likelihood.y_centre) / fit.likelihood.y_scale
        return cls(fit.lines.direction * (level - limit), fit.lines.direction * slope, *variances)

    @classmethod
    def of_a_new_unit(cls, fit: MixedFit, theta: Floats) -> "Margin":
        a, b, l11, l21, l22 = np.moveaxis(theta, -1, 0)[:5]
        return cls.of(fit, a, b, l11**2, l11 * l21, l21**2 + l22**2)

    def score(self, s: Any) -> Any:
        """The fraction failed, as a normal score."""
        variance = self.level_variance + 2 * self.covariance * s + self.slope_variance * s**2
        return (self.level + self.slope * s) / np.sqrt(variance)

    def reaches(self, z: Any) -> Any:
        """The s at which `score` rises through z; −∞ if it is always above, and +∞ if it never gets there."""
        m0, m1, v0, v01, v1 = self.level, self.slope, self.level_variance, self.covariance, self.slope_variance
        root = np.sqrt(
            np.maximum(m1**2 * v0 - 2 * m0 * m1 * v01 + m0**2 * v1, 0) - z**2 * np.maximum(v0 * v1 - v01**2, 0)
        )
        s = (z**2 * v01 - m0 * m1 + z * root) / (m1**2 - z**2 * v1)
        found = np.where(z == 0, m1 > 0, z * (m0 + m1 * s) >= -1e-12 * np.abs(m0))
        return np.where(found, s, np.where((z < 0) & (m1 > 0), -np.inf, np.inf))


def profile_level(units: float, df: float, confidence: Confidence) -> float:
    """The z at which profile limits of a normal mean would be Student's."""
    return math.sqrt(units * math.log1p(student_quantile(confidence.tail, df) ** 2 / df))


@np.errstate(all="ignore")
def _searched_limit(fit: MixedFit, quantity: Quantity, argument: Floats, signed_z: float) -> float:
    """Where units hardly differ, the profile has a corner that stops Newton's method. This search passes it."""
    from scipy.optimize import minimize

    axes, sign = symmetric_root(fit.covariance), np.sign(signed_z)
    se = delta_method(fit, quantity, argument)[1][0]

    def loss(step: Floats) -> float:
        return float(-sign * quantity(fit, (fit.point + axes @ step)[None], argument)[0] / se)

    def room(step: Floats) -> float:
        return fit.likelihood.value_and_gradient(fit.point + axes @ step)[0] - fit.peak + signed_z**2 / 2

    starts = 0.3 * np.cos(np.outer([1, 2, 3], np.arange(1, fit.point.size + 1)))
    found = [minimize(loss, start, method="SLSQP", constraints={"type": "ineq", "fun": room}) for start in starts]
    ends = [one.fun for one in found if one.success and abs(room(one.x)) < 1e-3 and np.abs(one.x).max() < 100]
    return float(-sign * se * min(ends) if len(ends) == len(starts) else sign * np.inf)


def profiled(fit: Fitted, quantity: Quantity, argument: Floats, z: float) -> Floats:
    """The rows: estimate, least and greatest."""
    with np.errstate(all="ignore"):
        value = quantity(fit, fit.point + np.zeros((argument.size, 1)), argument)
        ends = likelihood_limits(fit, quantity, np.tile(argument, 2), np.repeat([-z, z], argument.size))
    return np.vstack([value, ends.reshape(2, -1)])


def _plain_tau(fit: MixedFit, s: Any, shift: Any) -> Any:
    return fit.likelihood.stressed(fit.likelihood.tau_centre + fit.likelihood.tau_scale * s, -shift)[0]


class NewUnit(Frozen):
    """Life at the coded terms `x`, with profile limits whose level allows for few units."""

    fit: MixedFit
    x: Floats
    confidence: Confidence

    def _shift(self, theta: Floats) -> Any:
        return theta[..., OWN_PARAMETERS:] @ ((self.x - self.fit.centre) / self.fit.scale)

    def _limited(self, quantity: Quantity, argument: Floats) -> Floats:
        units = self.fit.lines.count.size
        z = profile_level(units, units - 1 - self.x.size, self.confidence)
        rows = profiled(self.fit, quantity, argument, z)
        for row, at in zip(*np.nonzero(np.isinf(rows) & np.isfinite(rows[0])), strict=True):
            rows[row, at] = _searched_limit(self.fit, quantity, argument[at : at + 1], z if row == 2 else -z)
        return rows

    def b10(self) -> float:
        """Without its limits."""
        reach = Margin.of_a_new_unit(self.fit, self.fit.point).reaches(normal_quantile(0.1))
        return float(self.fit.lines.form.time(_plain_tau(self.fit, reach, self._shift(self.fit.point))))

    def quantiles(self, p: Any) -> Interval:
        form, scale = self.fit.lines.form, self.fit.likelihood.tau_scale

        def tau(fit: MixedFit, theta: Floats, z: Floats) -> Any:
            plain = _plain_tau(fit, Margin.of_a_new_unit(fit, theta).reaches(z), self._shift(theta))
            return np.arcsinh(plain / scale) if form.power else plain  # nearly a logarithm, which keeps it straight

        found = self._limited(tau, np.array([normal_quantile(one) for one in p]))
        time, lower, upper = form.time(scale * np.sinh(found) if form.power else found)
        return Interval(time, *self.confidence.limits(lower, upper))

    def survival(self, time: Any) -> Interval:
        from scipy.special import ndtr

        def score(fit: MixedFit, theta: Floats, tau: Floats) -> Any:
            own = fit.likelihood
            s = (own.stressed(np.maximum(tau, -1e100), self._shift(theta))[0] - own.tau_centre) / own.tau_scale
            return Margin.of_a_new_unit(fit, theta).score(s)

        survival, upper, lower = ndtr(-self._limited(score, self.fit.lines.form.tau(time)))
        return Interval(survival, *self.confidence.limits(lower, upper))


def remaining_lives(lines: Lines, lives: PseudoLives, fit: MixedFit | None, confidence: Confidence) -> Interval:
    """Only a unit that has reached the threshold has no time left. Without a `fit` the readings have no noise."""
    by_line = np.where(lives.failed, lives.time - lines.readings.time[lines.readings.last], np.nan)
    median, lower, upper = (
        (by_line, *confidence.limits(by_line, by_line)) if fit is None else _by_model(fit, confidence)
    )
    upper = np.where((median == 0) & ~(upper >= by_line), np.nan, upper)
    left, none = (np.where(median == 0, by_line, median), lower, upper), (0.0, *confidence.limits(0.0, 0.0))
    return Interval(*(np.where(lives.reached, zero, values) for zero, values in zip(none, left, strict=True)))


def _by_model(fit: MixedFit, confidence: Confidence) -> Interval:
    """For each unit, given its readings and the estimates: the median time left after its last, and its limits."""
    _, (w11, w12, w21, w22), (*_, determinant), (f1, f2, *_) = fit.likelihood.parts(fit.point)
    a, b, l11, l21, l22, log_noise = fit.point[:OWN_PARAMETERS]
    # A unit's line is the mean plus Lu. Given its readings, u has the mean (ZL)ᵀV⁻¹e,
    # and the covariance σ²((ZL)ᵀZL + σ²I)⁻¹.
    u1, u2, noise = w11 * f1 + w21 * f2, w12 * f1 + w22 * f2, math.exp(2 * log_noise)
    share = noise / determinant
    c11, c12, c22 = (
        share * (w12**2 + w22**2 + noise),
        -share * (w11 * w12 + w21 * w22),
        share * (w11**2 + w21**2 + noise),
    )
    variances = l11**2 * c11, l11 * (l21 * c11 + l22 * c12), l21**2 * c11 + 2 * l21 * l22 * c12 + l22**2 * c22
    margin = Margin.of(fit, a + l11 * u1, b + l21 * u1 + l22 * u2, *variances)
    own, shift, last = (
        fit.likelihood,
        fit.point[OWN_PARAMETERS:] @ fit.likelihood.x,
        fit.lines.readings.time[fit.lines.readings.last],
    )
    now = (own.stressed(fit.lines.form.tau(last), shift)[0] - own.tau_centre) / own.tau_scale

    def left(z: float) -> Floats:
        with np.errstate(all="ignore"):
            time = fit.lines.form.time(_plain_tau(fit, margin.reaches(z), shift))
            return np.where(margin.score(now) >= z, 0.0, np.maximum(time - last, 0))

    return Interval(left(0.0), *confidence.limits(left(-confidence.z), left(confidence.z)))
