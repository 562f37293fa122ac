"""An S-N curve with a fatigue limit: ln life is linear in ln(stress − limit), and endless at or below the limit."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import Confidence, Interval
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.numerics.maximiser import at_each, maximise
from relia_cli.core.parametric.estimates import limited
from relia_cli.core.regression.aft import AftFit, Derivatives, Model, assembled, fit_aft
from relia_cli.core.regression.coefficients import Coefficients
from relia_cli.core.terms import Terms
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Value

_SHARES = np.array([0, 0.002, *np.arange(0.1, 0.85, 0.1), 0.85, 0.9, 0.94, 0.97, 0.99, 0.997, 0.999, 0.9999])
_STEP = 1e-5


class _Span(Value):
    """The least and the greatest stress with a failure. The limit is low·g², so that it cannot fall below 0."""

    low: float
    high: float

    def anchors(self, g: Any) -> tuple[Any, Any]:
        """The middle and the width of ln(stress − limit) over the span."""
        low, high = (np.log(end - self.low * g * g) for end in (self.low, self.high))
        return (low + high) / 2, high - low

    def term(self, stress: Floats, g: Any) -> Any:
        """Scaled afresh for each limit, so that the limit is nearly independent of the coefficients."""
        middle, width = self.anchors(g)
        return (np.log(np.maximum(stress - self.low * g * g, 1e-30 * self.low)) - middle) / width


@dataclass(frozen=True, eq=False, kw_only=True)
class FatigueFit(AftFit):
    """In `point`, g follows the coefficients. The term `row` holds ln stress, with its coefficient at `slope`."""

    span: _Span
    row: int
    slope: int

    def _g(self, theta: Floats) -> Floats:
        return theta[..., len(self.names) + 1, None]

    def _linear_part(self, theta: Floats, x: Floats) -> Floats:
        return super().mu(theta * (np.arange(theta.shape[-1]) != self.slope), x)

    def mu(self, theta: Floats, x: Floats) -> Floats:
        stress, g = np.exp(x[self.row]), self._g(theta)
        bent = self.null.likelihood.axis.spread * theta[..., self.slope, None] * self.span.term(stress, g)
        return np.where(stress > self.span.low * g * g, self._linear_part(theta, x) + bent, np.inf)

    def location(self, x: Floats) -> Floats:
        return self.mu(self.point, x)

    def _coefficients_at(self, theta: Floats) -> Floats:
        spread, (middle, width) = self.null.likelihood.axis.spread, self.span.anchors(self._g(theta))
        slopes = spread * theta[..., 1 : len(self.names) + 1] / self.scale
        slopes = slopes / np.where(np.arange(1, len(self.names) + 1) == self.slope, width, 1)
        at_zero = self._linear_part(theta, np.zeros((self.offset.estimated.size, 1)))
        return np.concatenate([at_zero - slopes[..., self.slope - 1, None] * middle, slopes], axis=-1)

    @property
    def coefficients(self) -> Coefficients:
        steps = _STEP * np.eye(self.point.size)
        slopes = (self._coefficients_at(self.point + steps) - self._coefficients_at(self.point - steps)) / (2 * _STEP)
        estimate = self._coefficients_at(self.point)
        return Coefficients(["intercept", *self.names], estimate, slopes.T @ self.covariance @ slopes)

    def coefficient_limits(self, confidence: Confidence) -> tuple[Floats, Floats]:
        def coefficient(_: AftFit, theta: Floats, which: Floats) -> Any:
            return self._coefficients_at(theta)[..., np.arange(which.size), which.astype(int)]

        _, lower, upper = limited(
            self, coefficient, np.arange(len(self.names) + 1), self.bounds, confidence, np.asarray
        )
        return lower, upper

    def limit(self, confidence: Confidence) -> Interval:
        found = limited(self, lambda _, theta, __: self._g(theta)[..., 0], [0.0], "likelihood", confidence, np.asarray)
        return Interval(*(self.span.low * np.clip(g[0], 0, 1) ** 2 for g in found))


def fit_fatigue(lives: Lifetimes, terms: Terms, name: str, model: Model) -> AftFit:
    """The term `name` holds ln stress. The likelihood may be endless at the least stress, so a local peak counts."""
    row, plain = list(terms.names).index(name), fit_aft(lives, terms, *model)
    stress, slope = np.exp(terms.x[row]), plain.names.index(name) + 1
    no_peak = NoEstimate(
        "the data fix no limit for {}: that needs failures at three stresses or more, on a curve that flattens "
        "below the least of them. Use log() in its place.",
        name,
    )
    if np.unique(stress[lives.failed]).size < 3 or plain.point[slope] >= 0:
        raise no_peak
    span = _Span(stress[lives.failed].min(), stress[lives.failed].max())
    others = (terms.x[plain.offset.estimated] - plain.centre[:, None]) / plain.scale[:, None]
    objective = partial(_derivatives, plain, np.vstack([np.ones(stress.size), others]), stress, span, slope)
    at = len(plain.names) + 1
    start, profile = plain.point, []
    for g in np.sqrt(_SHARES):
        held = maximise(partial(_with_limit_held, objective, at, g), start, longest_step=2)
        start = held.point
        profile.append((held.value if held.converged else np.nan, np.insert(start, at, g)))
    heights = np.array([height for height, _ in profile])
    peaks = np.flatnonzero((heights > np.append(heights[1:], np.inf)) & (heights >= np.append(-np.inf, heights[:-1])))
    if not peaks.size:
        raise no_peak
    best = peaks[heights[peaks].argmax()]
    if not (peak := maximise(objective, profile[best][1], longest_step=0.1)).converged:
        raise no_peak

    scale = np.where(np.arange(1, at) == slope, 1.0, plain.scale)
    fitted = peak.point, peak.covariance, peak.value + plain.offset.log_jacobian
    free = FatigueFit(
        plain.null,
        plain.names,
        plain.centre,
        scale,
        *fitted,
        plain.residuals,
        partial(at_each, objective),
        plain.offset,
        span=span,
        row=row,
        slope=slope,
    )
    return replace(free if best else plain, fatigue_limit=free.limit)


def _with_limit_held(objective: Any, at: int, g: float, point: Floats) -> Derivatives:
    value, gradient, information = objective(np.insert(point, at, g))
    return value, np.delete(gradient, at), np.delete(np.delete(information, at, 0), at, 1)


def _derivatives(plain: AftFit, design: Floats, stress: Floats, span: _Span, slope: int, point: Floats) -> Derivatives:
    null, at = plain.null, len(design)
    step = 1e-3 * max(1 - abs(point[at]), 0)
    below, term, above = (span.term(stress, point[at] + way * step) for way in (-1, 0, 1))
    first, second = (above - below) / (2 * step), (above - 2 * term + below) / step**2
    design = np.vstack([design, point[slope] * first])
    design[slope] = term
    jet = null.likelihood.by_row(point[:at] @ design[:at], point[-1] if null.held_s is None else null.held_s)
    value, gradient, information = assembled(jet, design, jet.value.sum() + null.likelihood.constant)
    information[[slope, at], [at, slope]] -= jet.mu @ first
    information[at, at] -= point[slope] * (jet.mu @ second)
    return value, gradient[: point.size], information[: point.size, : point.size]
