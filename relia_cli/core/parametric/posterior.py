"""A Weibull whose shape is roughly known: a lognormal prior on it, and a flat one on the log of the scale.

Given the shape β, scale^−β is gamma, so one grid over ln β holds the whole posterior (Meeker and Escobar 1998, ch. 14).
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import Confidence, Interval
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.numerics.limits import Quantity
from relia_cli.core.numerics.tails import normal_quantile
from relia_cli.core.parametric.estimates import Estimates
from relia_cli.core.parametric.fit import LifeFit, prepared
from relia_cli.core.parametric.likelihood import LifeLikelihood
from relia_cli.core.parametric.quantities import natural
from relia_cli.errors import NoEstimate

_SHAPES = 161
_SCORES = np.linspace(-6, 6, 49)  # the scales of each shape, as normal scores of their gamma law


class PosteriorFit(LifeFit):
    """`point` is at the posterior medians. `grid` has a row of points for each shape, whose probability is `mass`."""

    grid: Floats
    mass: Floats

    @cached_property
    def weights(self) -> Floats:
        normal = np.exp(-(_SCORES**2) / 2)
        return np.outer(self.mass, normal / normal.sum())

    def moments(self, value_at: Callable[[Floats], float]) -> tuple[float, float]:
        weights = self.weights[::4, ::3].ravel()
        values = np.array([value_at(point) for point in self.grid[::4, ::3].reshape(-1, 2)])
        mean = float(np.average(values, weights=weights))
        return mean, float(np.average((values - mean) ** 2, weights=weights))

    def posterior_quantiles(self, values: Floats, scores: Floats) -> Floats:
        """Of a quantity given on the grid, which for each shape moves one way with the scale or not at all."""
        from scipy.special import ndtr, ndtri

        if not np.isfinite(values).all():
            return np.full(scores.size, np.median(values))
        if (values[:, 0] == values[:, -1]).all():
            order = np.argsort(values[:, 0])
            trial, below = values[order, 0], np.cumsum(self.mass[order]) - self.mass[order] / 2
        else:
            order = np.argsort(values, axis=None)
            rough = np.cumsum(self.weights.ravel()[order])
            trial = np.interp(ndtr(np.linspace(-5.5, 5.5, 221)), rough, values.ravel()[order])
            below = self.mass @ ndtr([np.interp(trial, row, _SCORES) for row in np.sort(values)])
        return np.interp(scores, ndtri(np.clip(below, 1e-300, 1 - 1e-16)), trial)


def _log_exposure(likelihood: LifeLikelihood, slopes: Floats) -> Floats:
    """ln Σ (time^β − entry^β) on the likelihood's axis, where β becomes each of these slopes."""
    y, weight = (np.concatenate([getattr(block, name) for block in likelihood.blocks]) for name in ("y", "weight"))
    top = y.max()
    return np.array([slope * top + np.log(weight @ np.exp(slope * (y - top))) for slope in slopes])


def fit_with_prior(lives: Lifetimes, low: float, high: float) -> PosteriorFit:
    """The prior holds the shape between `low` and `high` with probability 99%."""
    from scipy.special import gammainccinv, ndtr

    lives.require_right_censored("`shape_prior`")
    lives.require_failures("A prior cannot help; `shape` gives lower limits from a known shape.")
    likelihood, _ = prepared(lives, "weibull", None)
    rough, failures, failed = likelihood.condensed(-1.0), lives.failures, likelihood.blocks[0]
    middle = math.log(low * likelihood.axis.spread) + math.log(high / low) / 2
    sd = math.log(high / low) / (2 * normal_quantile(0.995))
    ends = middle - 8 * sd, middle + 8 * sd
    with np.errstate(all="ignore"):
        for _ in range(60):  # the grid moves out to the posterior, and closes in on it
            log_slope = np.linspace(*ends, _SHAPES)
            exposure = _log_exposure(rough, np.exp(log_slope))
            height = (failures - 1) * log_slope + np.exp(log_slope) * (failed.weight @ failed.y) - failures * exposure
            height = np.where(np.isfinite(height), height - ((log_slope - middle) / sd) ** 2 / 2, -np.inf)
            first, last = np.flatnonzero(height >= height.max() - 20)[[0, -1]]
            width = ends[1] - ends[0]
            if first == 0 or last == _SHAPES - 1:
                ends = ends[0] - width * (first == 0), ends[1] + width * (last == _SHAPES - 1)
            elif last - first < 0.7 * _SHAPES:
                ends = log_slope[first - 1], log_slope[last + 1]
            else:
                break
        else:
            raise NoEstimate("the posterior of the shape has no peak. Narrow `shape_prior`, or give `shape`.")
        mass = np.exp(height - height.max())
        mu = (exposure[:, None] - np.log(gammainccinv(failures, ndtr(_SCORES)))) * np.exp(-log_slope)[:, None]
        grid = np.stack([mu, np.broadcast_to(-log_slope[:, None], mu.shape)], axis=-1)
        unknown = np.full((2, 2), np.nan)
        fit = PosteriorFit(
            likelihood, np.zeros(2), unknown, None, math.nan, lives.units, failures, grid, mass / mass.sum()
        )
        point = np.concatenate([fit.posterior_quantiles(grid[..., at], np.zeros(1)) for at in (0, 1)])
        return replace(fit, point=point, loglik=float(likelihood.total(*point)[0]))


class PosteriorEstimates(Estimates):
    """Each estimate is that quantity's own posterior median, and its limits have equal tails."""

    fit: PosteriorFit

    @classmethod
    def of(cls, lives: Lifetimes, low: float, high: float, confidence: Confidence) -> "PosteriorEstimates":
        return cls(fit_with_prior(lives, low, high), "posterior", confidence)

    def __post_init__(self) -> None:
        """Its bounds are no choice."""

    def rows(self, quantity: Quantity, argument: Floats, signs: tuple[int, ...]) -> Floats:
        scores = self.confidence.z * np.array([0, 0, *signs])
        with np.errstate(all="ignore"):
            each = (quantity(self.fit, self.fit.grid[:, :, None], np.array([one]))[..., 0] for one in argument)
            return np.array([self.fit.posterior_quantiles(values, scores) for values in each]).T

    def parameters(self) -> tuple[Interval, Floats]:
        def sd(values: Any) -> float:
            squares = self.fit.weights * (values - (self.fit.weights * values).sum()) ** 2
            # With very few failures the scale has so heavy a tail that its variance does not exist.
            settled = squares[2:-2, 2:-2].sum() > 0.99 * squares.sum()
            return math.sqrt(squares.sum()) if settled else math.nan

        with np.errstate(all="ignore"):
            se = [sd(natural(*pair)) for pair in zip(self.fit.names, self.fit.named(self.fit.grid), strict=True)]
        return super().parameters()[0], np.array(se)
