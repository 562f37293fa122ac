"""The mixed model of degradation (Lu and Meeker 1993): straight paths whose intercepts and slopes are jointly normal.

Stress multiplies time by exp(−(x − x̄)β). Each unit enters the likelihood through two numbers, its mean and its slope.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.core.degradation.paths import Lines, PseudoLives
from relia_cli.core.numerics.maximiser import at_each, differenced, maximise
from relia_cli.core.regression.coefficients import Coefficients
from relia_cli.core.terms import Terms, refuse_collinear
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen

OWN_PARAMETERS = 6


class MixedLikelihood(Frozen):
    """In standard units of y and of τ, the latter from `tau_centre`.

    A point is the mean level and slope, the Cholesky factor of their covariance (of free sign, so that a singular one
    is an ordinary peak), the log of the noise's sd, and β for the standardised terms `x`.
    """

    lines: Lines
    x: Floats
    y_centre: float
    y_scale: float
    tau_centre: float
    tau_scale: float

    @cached_property
    def _data(self) -> tuple[Floats, Floats, Floats, Floats, float, float]:
        lines, root_count, root_spread = self.lines, np.sqrt(self.lines.count), np.sqrt(self.lines.spread)
        level, rise = (
            root_count * (lines.mean_y - self.y_centre) / self.y_scale,
            root_spread * lines.slope / self.y_scale,
        )
        df = float(lines.count.sum() - 2 * lines.count.size)
        squares = max(lines.residual_squares / self.y_scale**2, 1e-16 * lines.count.sum())  # exact lines have no peak
        return root_count, root_spread, level, rise, squares, df

    def stressed(self, tau: Any, shift: Any) -> tuple[Any, Any]:
        """τ at the mean stress, and its derivative in the plain τ, where stress lengthens life by exp(shift)."""
        power = self.lines.form.power
        return (tau * (factor := np.exp(-power * shift)), factor) if power else (tau - shift, 1.0)

    def parts(self, point: Floats) -> tuple[tuple[Floats, ...], ...]:
        """Each unit's design Z = ((p, q), (0, r)), ZL, the inverse of V = ZΣZᵀ + σ²I with its determinant, and V⁻¹e."""
        root_count, root_spread, level, rise, *_ = self._data
        a, b, l11, l21, l22, log_noise = point[:OWN_PARAMETERS]
        tau, factor = self.stressed(self.lines.mean_tau, point[OWN_PARAMETERS:] @ self.x)
        p, q, r = (
            root_count,
            root_count * (tau - self.tau_centre) / self.tau_scale,
            root_spread * factor / self.tau_scale,
        )
        w11, w12, w21, w22, noise = p * l11 + q * l21, q * l22, r * l21, r * l22, np.exp(2 * log_noise)
        v11, v12, v22 = w11**2 + w12**2, w11 * w21 + w12 * w22, w21**2 + w22**2
        determinant = (p * r * l11 * l22) ** 2 + noise * (v11 + v22 + noise)
        i11, i12, i22 = (v22 + noise) / determinant, -v12 / determinant, (v11 + noise) / determinant
        e1, e2 = level - p * a - q * b, rise - r * b
        return (
            (p, q, r, tau),
            (w11, w12, w21, w22),
            (i11, i12, i22, determinant),
            (i11 * e1 + i12 * e2, i12 * e1 + i22 * e2, e1, e2),
        )

    def value_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        (p, q, r, tau), (w11, w12, w21, w22), (i11, i12, i22, determinant), (f1, f2, e1, e2) = self.parts(point)
        squares, df = self._data[4:]
        _, b, _, l21, l22, log_noise = point[:OWN_PARAMETERS]
        noise = np.exp(2 * log_noise)
        value = -0.5 * (np.log(determinant).sum() + f1 @ e1 + f2 @ e2 + 2 * df * log_noise + squares / noise)
        g11, g12, g22 = f1 * f1 - i11, f1 * f2 - i12, f2 * f2 - i22  # twice the derivative in V
        d11, d12, d21, d22 = g11 * w11 + g12 * w21, g11 * w12 + g12 * w22, g12 * w11 + g22 * w21, g12 * w12 + g22 * w22
        in_noise = noise * (g11.sum() + g22.sum()) - df + squares / noise
        own = [p @ f1, q @ f1 + r @ f2, p @ d11, q @ d11 + r @ d21, q @ d12 + r @ d22, in_noise]
        if not len(self.x):
            return float(value), np.array(own)
        in_q, in_r = f1 * b + d11 * l21 + d12 * l22, f2 * b + d21 * l21 + d22 * l22
        power = self.lines.form.power
        in_shift = -in_q * p / self.tau_scale * (power * tau if power else 1.0) - in_r * power * r
        return float(value), np.concatenate([own, self.x @ in_shift])


class MixedFit(Frozen):
    likelihood: MixedLikelihood
    terms: Terms
    centre: Floats
    scale: Floats
    point: Floats
    information: Floats
    peak: float

    @property
    def lines(self) -> Lines:
        return self.likelihood.lines

    @cached_property
    def covariance(self) -> Floats:
        return np.linalg.pinv(self.information, hermitian=True)

    def take(self, quantities: Ints) -> "MixedFit":
        return self

    def surface(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        return at_each(differenced(self.likelihood.value_and_gradient), theta)

    @property
    def loglik(self) -> float:
        """Of the values themselves, so that forms of path can be compared."""
        readings = float(self.lines.count.sum())
        jacobian = float(self.lines.count @ self.lines.mean_y) if self.lines.form.log_value else 0.0
        return self.peak - readings * (math.log(2 * math.pi) / 2 + math.log(self.likelihood.y_scale)) - jacobian

    @property
    def aic(self) -> float:
        return 2 * self.point.size - 2 * self.loglik

    @cached_property
    def parameters(self) -> dict[str, float]:
        """In the units of y and τ, at the mean stress."""
        own = self.likelihood
        back = own.y_scale * np.array([[1, -own.tau_centre / own.tau_scale], [0, 1 / own.tau_scale]])
        mean, factor = back @ self.point[:2], back @ np.array([[self.point[2], 0], self.point[3:5]])
        sd = np.sqrt((factor**2).sum(axis=1))
        correlation = factor[0] @ factor[1] / sd.prod() if sd.all() else math.nan
        values = (mean[0] + own.y_centre, mean[1], *sd, correlation, own.y_scale * math.exp(self.point[5]))
        names = ("intercept", "slope", "sd_intercept", "sd_slope", "correlation", "sd_noise")
        return dict(zip(names, map(float, values), strict=True))

    @property
    def noise_share(self) -> float:
        """How much of the scatter of the units' own slopes is only noise."""
        r = self.likelihood.parts(self.point)[0][2]
        return float(np.mean(1 / (1 + r**2 * (self.point[3:5] ** 2).sum() * math.exp(-2 * self.point[5]))))

    @property
    def coefficients(self) -> Coefficients:
        own = slice(OWN_PARAMETERS, None)
        return Coefficients(
            self.terms.names, self.point[own] / self.scale, self.covariance[own, own] / np.outer(self.scale, self.scale)
        )


def fit_mixed(lines: Lines, terms: Terms) -> MixedFit:
    """By maximum likelihood, not REML. `terms` have a column for each unit."""
    units = lines.count.size
    if units - 1 - len(terms) < 1:
        raise NoEstimate("the scatter between units needs at least {} units, and there are {}.", len(terms) + 2, units)
    if lines.readings.distinct_times.max() < 3:
        raise NoEstimate("no unit has readings at three times, so noise cannot be told from wear. Measure more often.")
    x, centre, scale = terms.standardised()
    refuse_collinear(x @ x.T, terms.names)
    offset = x @ lines.count / lines.count.sum()  # x̄ is the mean over readings
    x, centre = x - offset[:, None], centre + scale * offset
    peaks = []
    with np.errstate(all="ignore"):
        for beta in (_beta_of_pseudo_lives(lines, x), np.zeros(len(terms)))[: 2 if len(terms) else 1]:
            likelihood, start = _start(lines, x, beta)
            peak = maximise(differenced(likelihood.value_and_gradient), start, longest_step=1.0, iterations=300)
            if peak.converged or np.abs(likelihood.value_and_gradient(peak.point)[1]).max() < 1e-5:
                peaks.append(MixedFit(likelihood, terms, centre, scale, peak.point, peak.information, peak.value))
    if not peaks:
        raise NoEstimate(
            "the likelihood of the {} path has no peak. Try another `path`, or fewer terms.", lines.form.name
        )
    fit = max(peaks, key=lambda one: one.loglik)
    if not lines.direction * fit.point[1] > 0:
        raise NoEstimate("on average the readings are not heading for the threshold. Check the value of `threshold`.")
    return fit


def _beta_of_pseudo_lives(lines: Lines, x: Floats) -> Floats:
    lives = PseudoLives.of(lines)
    design = np.vstack([np.ones(lines.count.size), x]).T[lives.failed]
    return np.linalg.lstsq(design, np.log(lives.time[lives.failed]))[0][1:]


def _start(lines: Lines, x: Floats, beta: Floats) -> tuple[MixedLikelihood, Floats]:
    """Standard units, and a start from the units' own lines."""
    count, shift = lines.count, beta @ x
    y_centre = float(np.average(lines.mean_y, weights=count))
    y_squares = count @ (lines.mean_y - y_centre) ** 2 + lines.spread @ lines.slope**2 + lines.residual_squares
    if not y_squares > 0:
        raise NoEstimate("all readings are equal, so they are not heading for the threshold.")
    likelihood = MixedLikelihood(lines, x, y_centre, math.sqrt(y_squares / count.sum()), 0.0, 1.0)
    tau, factor = likelihood.stressed(lines.mean_tau, shift)
    tau_centre, spread = float(np.average(tau, weights=count)), lines.spread * factor**2
    tau_scale = math.sqrt((count @ (tau - tau_centre) ** 2 + spread.sum()) / count.sum())
    own = lines.slope / factor
    slope = float(np.average(own, weights=spread))
    level = (lines.mean_y - y_centre - slope * (tau - tau_centre)) / likelihood.y_scale
    per_tau = tau_scale / likelihood.y_scale
    sd_slope = math.sqrt(np.average((own - slope) ** 2, weights=spread)) * per_tau
    noise = max(lines.residual_squares / max(count.sum() - 2 * count.size, 1) / likelihood.y_scale**2, 1e-16)
    start = [level.mean(), slope * per_tau, level.std() + 0.01, 0.0, sd_slope + 0.01, math.log(noise) / 2, *beta]
    return replace(likelihood, tau_centre=tau_centre, tau_scale=tau_scale), np.array(start)
