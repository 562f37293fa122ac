"""What the two growth models share: working parameters on an unbounded scale, and the search for their peak."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relia_cli.core.arrays import Bools, Floats
from relia_cli.core.numerics.maximiser import differenced, maximise
from relia_cli.core.pipeline.parameters import Layout
from relia_cli.core.pipeline.reported import Reported
from relia_cli.core.terms import Terms, refuse_collinear
from relia_cli.frozen import Frozen

Smooth = Callable[[Floats], tuple[float, Floats]]


class LocalOptimum(Frozen):
    """Where a search ended. `information` is over the `free` parameters; those `at_bound` were held there."""

    point: Floats
    value: float
    information: Floats
    free: Bools
    at_bound: Bools
    converged: bool


class Likelihood(ABC):
    """A point has the places of `layout`, but covariates are standardised and bounded parameters transformed.

    Past `lower` or `upper` a parameter is as good as on its bound. Those `held` stay as they start.
    """

    def __init__(self, sample: Reported, layout: Layout) -> None:
        self.sample, self.layout = sample, layout
        self.x, self.x_mean, self.x_sd = _standardised(sample, layout.x)
        self.y, self.y_mean, self.y_sd = _standardised(sample, layout.y)
        self.sizes = np.array([sample.defects.depth, sample.defects.length][: len(layout.sizes)])
        count = len(layout.names)
        self.lower, self.upper, self.held = np.full(count, -np.inf), np.full(count, np.inf), np.zeros(count, bool)
        # The sizes' blocks are alike, so a point reshapes to one row for each, indexed by depth's block.
        self.block = layout.blocks[0]
        self.rows(self.lower)[:, self.block.exponent_slopes] = -10.0
        self.rows(self.upper)[:, self.block.exponent_slopes] = 10.0
        self.rows(self.lower)[:, self.block.sigma] = -6.0
        if layout.with_length:
            self.lower[-1], self.upper[-1] = -4.0, 4.0

    def rows(self, point: NDArray[Any]) -> NDArray[Any]:
        """A view of a point, or of points in columns, with one row for each size."""
        width = self.block.sigma + 1
        return point[: width * len(self.sizes)].reshape(len(self.sizes), width, *point.shape[1:])

    @abstractmethod
    def evaluate(self, point: Floats, gradient: Floats | None) -> float:
        """The log-likelihood. If `gradient` is an array, it is filled."""

    @abstractmethod
    def log_prior(self, point: Floats) -> tuple[float, Floats]:
        """With its gradient, on the working scale, and so with the Jacobian of the transforms."""

    @abstractmethod
    def natural(self, points: Floats) -> Floats:
        """The parameters as reported, from points in columns. It must be analytic: see `jacobian`."""

    @abstractmethod
    def summits(self) -> list[LocalOptimum]:
        """The ends of searches from the model's starts, the highest first."""

    def with_gradient(self, point: Floats) -> tuple[float, Floats]:
        gradient = np.zeros(point.size)
        return self.evaluate(point, gradient), gradient

    def log_posterior(self, point: Floats) -> tuple[float, Floats]:
        (value, gradient), (prior, slope) = self.with_gradient(point), self.log_prior(point)
        return value + prior, gradient + slope

    def jacobian(self, point: Floats) -> Floats:
        """Of `natural`, by complex steps, which are exact to rounding."""
        return self.natural(point[:, None] + 1e-30j * np.eye(point.size)).imag / 1e-30

    def climb(self, start: Floats, function: Smooth | None = None) -> LocalOptimum:
        """Maximise the likelihood, or `function`. A parameter that runs to its bound is held there."""
        function = function or self.with_gradient
        point, at_bound = start.copy(), np.zeros(start.size, bool)
        for _ in range(15):
            free = ~(self.held | at_bound)
            # A few steps at a time: a parameter must be caught at its bound before rounding swamps its gradient.
            objective = differenced(restricted(function, point, free))
            peak = maximise(objective, point[free], tolerance=1e-6, longest_step=1.0, iterations=10)
            moved = np.abs(peak.point - point[free]).max(initial=0.0)
            point[free] = peak.point
            beyond = free & ((point <= self.lower) | (point >= self.upper))
            if beyond.any():
                point[beyond] = np.clip(point, self.lower, self.upper)[beyond]
                at_bound |= beyond | self.idle(point, beyond)
            elif peak.converged or not moved > 1e-9:
                break
        converged = peak.converged and not beyond.any() and bool(np.isfinite(peak.value))
        return LocalOptimum(point, peak.value, peak.information, free, at_bound, converged)

    def idle(self, point: Floats, at_bound: Bools) -> Bools:
        """The soil cannot shift an exponent that is on its bound, so those slopes have no estimate either."""
        idle = np.zeros(point.size, bool)
        self.rows(idle)[:, self.block.exponent_slopes] = self.rows(at_bound)[:, [self.block.exponent]]
        return idle


def restricted(function: Smooth, point: Floats, free: Bools) -> Smooth:
    """The function of the `free` parameters, with the others as in `point`."""
    point = point.copy()

    def of_free(values: Floats) -> tuple[float, Floats]:
        point[free] = values
        value, gradient = function(point)
        return value, gradient[free]

    return of_free


def highest_first(summits: list[LocalOptimum]) -> list[LocalOptimum]:
    """A search that never came to rest leads only if it got clearly higher than those that did."""
    return sorted(summits, key=lambda one: -np.nan_to_num(one.value + 0.01 * one.converged, nan=-np.inf))


def inverse_correlation(rho: float, sizes: int) -> Floats:
    return np.array([[1, -rho], [-rho, 1]])[:sizes, :sizes] / (1 - rho * rho)


def _standardised(sample: Reported, names: tuple[str, ...]) -> tuple[Floats, Floats, Floats]:
    scaled, mean, sd = Terms(sample.defects.covariates(names), names, names).standardised()
    refuse_collinear(scaled @ scaled.T, names)
    return scaled, mean, sd
