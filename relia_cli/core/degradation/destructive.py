"""Degradation where each specimen is measured once: one mean path through all of them, with normal scatter.

Stress multiplies time by exp(−(x − x̄)β), as in the mixed model.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Ints, sum_by
from relia_cli.core.confidence import Confidence, Interval
from relia_cli.core.degradation.lives import profile_level, profiled
from relia_cli.core.degradation.paths import PathForm, require_logarithms
from relia_cli.core.numerics.limits import Quantity
from relia_cli.core.numerics.maximiser import Optimum, at_each, differenced, maximise
from relia_cli.core.numerics.tails import normal_quantile
from relia_cli.core.regression.coefficients import Coefficients
from relia_cli.core.terms import Terms, refuse_collinear
from relia_cli.errors import InputError, NoEstimate
from relia_cli.frozen import Frozen

_OWN_PARAMETERS = 3
_STARTS = (0.0, 0.7, -0.7, 2.0, -2.0)  # for each standardised β


class _Cells(Frozen):
    """The specimens of each time and stress, in standard units of y and τ.

    A point is the intercept, the slope, the log of the scatter's sd, and β for the standardised terms `x`.
    """

    power: float
    tau: Floats
    x: Floats
    count: Floats
    mean: Floats
    squares_within: float

    def stressed(self, tau: Any, shift: Any) -> Any:
        """τ at the mean stress, where stress lengthens life by exp(shift)."""
        return tau * np.exp(-self.power * shift) if self.power else tau - shift

    def start(self, beta: Floats) -> Floats:
        """Given β, the rest is least squares."""
        tau, share = self.stressed(self.tau, beta @ self.x), self.count / self.count.sum()
        centred = tau - share @ tau
        slope = (share * centred) @ self.mean / ((share * centred) @ centred)
        intercept = share @ (self.mean - slope * tau)
        squares = self.squares_within + self.count @ (self.mean - intercept - slope * tau) ** 2
        return np.array([intercept, slope, np.log(squares / self.count.sum()) / 2, *beta])

    def value_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        intercept, slope, log_sd = point[:_OWN_PARAMETERS]
        tau, precision = self.stressed(self.tau, point[_OWN_PARAMETERS:] @ self.x), np.exp(-2 * log_sd)
        error = self.mean - intercept - slope * tau
        pull, specimens = self.count * error * precision, self.count.sum()
        squares = pull @ error + self.squares_within * precision
        in_shift = -slope * pull * (self.power * tau if self.power else 1.0)
        return float(-specimens * log_sd - squares / 2), np.array(
            [pull.sum(), pull @ tau, squares - specimens, *self.x @ in_shift]
        )


class DestructiveFit(Frozen):
    """`threshold` is a value, or if `is_relative` a percentage of the fitted start. A path fails in its `direction`."""

    form: PathForm
    cells: _Cells
    names: Sequence[str]
    x_units: tuple[Floats, Floats]  # centre and scale
    y_units: tuple[float, float]
    tau_scale: float
    threshold: float
    is_relative: bool
    direction: float
    peak: Optimum
    loglik: float  # of the values themselves, so that forms of path can be compared

    @property
    def point(self) -> Floats:
        return self.peak.point

    @cached_property
    def covariance(self) -> Floats:
        return np.linalg.pinv(self.peak.information, hermitian=True)

    def take(self, quantities: Ints) -> "DestructiveFit":
        return self

    def surface(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        return at_each(differenced(self.cells.value_and_gradient), theta)

    @property
    def aic(self) -> float:
        return 2 * self.point.size - 2 * self.loglik

    @property
    def parameters(self) -> dict[str, float]:
        """In the units of y and τ, at the mean stress."""
        (centre, scale), (intercept, slope, log_sd) = self.y_units, self.point[:_OWN_PARAMETERS]
        return {
            "intercept": centre + scale * intercept,
            "slope": scale * slope / self.tau_scale,
            "sd_noise": scale * math.exp(log_sd),
        }

    @property
    def coefficients(self) -> Coefficients:
        own, scale = slice(_OWN_PARAMETERS, None), self.x_units[1]
        return Coefficients(self.names, self.point[own] / scale, self.covariance[own, own] / np.outer(scale, scale))

    def shift(self, theta: Floats, x: Floats) -> Any:
        return theta[..., _OWN_PARAMETERS:] @ ((x - self.x_units[0]) / self.x_units[1])

    def to_go(self, theta: Floats) -> Any:
        """From the intercept to the threshold, in standard units."""
        (centre, scale), intercept = self.y_units, theta[..., 0]
        if not self.is_relative:
            return (self.form.y(self.threshold) - centre) / scale - intercept
        share = self.threshold / 100
        return (
            math.log(share) / scale + 0 * intercept
            if self.form.log_value
            else (share - 1) * (intercept + centre / scale)
        )

    @property
    def limit(self) -> float:
        """The threshold as a y."""
        return float(self.y_units[0] + self.y_units[1] * (self.point[0] + self.to_go(self.point)))

    def mean_y(self, time: Floats, x: Floats) -> Floats:
        tau = self.cells.stressed(self.form.tau(time) / self.tau_scale, self.shift(self.point, x))
        return self.y_units[0] + self.y_units[1] * (self.point[0] + self.point[1] * tau)


@np.errstate(all="ignore")
def fit_destructive(
    time: Floats, value: Floats, terms: Terms, form: PathForm, threshold: float, is_relative: bool = False
) -> DestructiveFit:
    """`terms` have a column for each specimen after time 0: no stress has acted on the others."""
    aged = time > 0
    if time.size - 2 - len(terms) < 1:
        raise NoEstimate(
            "a path and its scatter need at least {} specimens, and there are {}.", len(terms) + 3, time.size
        )
    if time.min() == time.max():
        raise NoEstimate("every specimen was tested at one time, so there is no path. Test at several.")
    if form.log_value:
        reference = float(np.median(value)) * threshold if is_relative else threshold
        require_logarithms(value, reference, form, np.arange(time.size))
    x = np.zeros((len(terms), time.size))
    x[:, aged], centre, scale = terms.standardised()
    refuse_collinear(x @ x.T, terms.names)
    y, tau = form.y(value), form.tau(time)
    y_units, tau_scale = (float(y.mean()), float(y.std())), float(tau.max()) if form.power else 1.0
    if not 0 < y_units[1] < np.inf:
        raise NoEstimate("the values are all equal, or too large to square, so they are not heading for the threshold.")
    cells = _in_cells(form.power, tau / tau_scale, x, (y - y_units[0]) / y_units[1])
    peak = _highest_peak(cells, form, terms.names)
    loglik = peak.value - time.size * math.log(math.sqrt(2 * math.pi) * y_units[1]) - (y.sum() if form.log_value else 0)
    fit = DestructiveFit(
        form, cells, terms.names, (centre, scale), y_units, tau_scale, threshold, is_relative, 1.0, peak, loglik
    )
    if (
        is_relative
        and not form.log_value
        and abs(fit.parameters["intercept"]) < 2 * y_units[1] * math.sqrt(fit.covariance[0, 0])
    ):
        raise InputError("the path starts at about 0, so `threshold` cannot be a share of the start. Give a value.")
    direction = np.sign(fit.to_go(peak.point) if is_relative else form.y(threshold) - np.median(y[time == time.min()]))
    if not direction * peak.point[1] > 0:
        raise NoEstimate("on average the specimens are not heading for the threshold. Check the value of `threshold`.")
    return replace(fit, direction=float(direction))


def _in_cells(power: float, tau: Floats, x: Floats, y: Floats) -> _Cells:
    cell = np.zeros(tau.size, np.intp)
    for column in (tau, *x):
        _, first, cell = np.unique(cell * tau.size + np.unique(column, return_inverse=True)[1], True, True)
    count = sum_by(cell, None) + 0.0
    mean = sum_by(cell, y) / count
    return _Cells(power, tau[first], x[:, first], count, mean, float(((y - mean[cell]) ** 2).sum()))


def _highest_peak(cells: _Cells, form: PathForm, names: Sequence[str]) -> Optimum:
    betas = [size * axis for axis in np.eye(len(names)) for size in _STARTS] or [np.zeros(0)]
    starts = sorted(map(cells.start, betas), key=lambda start: np.nan_to_num(start[2], nan=np.inf))
    if starts[0][2] < -20:
        raise NoEstimate(
            "the values lie exactly on the {} path, so the scatter between specimens is unknown.", form.name
        )
    peaks = [maximise(differenced(cells.value_and_gradient), start, longest_step=1.0) for start in starts[:2]]
    if not (settled := [peak for peak in peaks if peak.converged]):
        raise NoEstimate("the likelihood of the {} path has no peak. Try another `path`, or fewer terms.", form.name)
    return max(settled, key=lambda peak: peak.value)


class SpecimenLife(Frozen):
    """Life at the coded terms `x`, with profile limits whose level allows for few specimens."""

    fit: DestructiveFit
    x: Floats
    confidence: Confidence

    def _limited(self, quantity: Quantity, argument: Floats) -> Floats:
        specimens = self.fit.cells.count.sum()
        return profiled(
            self.fit, quantity, argument, profile_level(specimens, specimens - 2 - self.x.size, self.confidence)
        )

    def _reach(self, fit: DestructiveFit, theta: Floats, z: Any) -> Any:
        """The τ at which the fraction failed has the normal score z; as its arsinh, which is nearly a logarithm."""
        slope = theta[..., 1]
        distance = fit.to_go(theta) + fit.direction * z * np.exp(theta[..., 2])
        tau = np.where(fit.direction * slope > 0, distance / slope, np.inf * np.sign(fit.direction * distance))
        plain = fit.cells.stressed(tau, -fit.shift(theta, self.x))
        return np.arcsinh(plain) if fit.form.power else plain

    def _time(self, reach: Any) -> Floats:
        return self.fit.form.time(self.fit.tau_scale * np.sinh(reach) if self.fit.form.power else reach)

    def b10(self) -> float:
        """Without its limits."""
        return float(self._time(self._reach(self.fit, self.fit.point, normal_quantile(0.1))))

    def quantiles(self, p: Any) -> Interval:
        time, lower, upper = self._time(self._limited(self._reach, np.array([normal_quantile(one) for one in p])))
        return Interval(time, *self.confidence.limits(lower, upper))

    def survival(self, time: Any) -> Interval:
        from scipy.special import ndtr

        def score(fit: DestructiveFit, theta: Floats, tau: Floats) -> Any:
            moved = theta[..., 1] * fit.cells.stressed(np.maximum(tau, -1e100), fit.shift(theta, self.x))
            return fit.direction * (moved - fit.to_go(theta)) * np.exp(-theta[..., 2])

        survival, upper, lower = ndtr(-self._limited(score, self.fit.form.tau(time) / self.fit.tau_scale))
        return Interval(survival, *self.confidence.limits(lower, upper))
