"""Fits one life distribution by maximum likelihood."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.numerics.bisection import bisect
from relia_cli.core.numerics.maximiser import Optimum, maximise
from relia_cli.core.parametric.families import FAMILIES, Family, from_axis, to_axis
from relia_cli.core.parametric.likelihood import LifeLikelihood
from relia_cli.core.parametric.quantities import natural, remaining_life
from relia_cli.core.parametric.start import Points, starting_points
from relia_cli.core.risk_sets import TIE_TOLERANCE
from relia_cli.errors import InputError, NoEstimate, ReliaError, require_choice
from relia_cli.frozen import Frozen
from relia_cli.messages import Message

_MANY_ROWS = 20_000
Fit = TypeVar("Fit")


class LifeFit(Frozen):
    """`point` is (μ, s) on the likelihood's axis, or μ alone when s is held at `held_s`.

    Methods that take `theta` accept any array of such points along its last axis, and answer in real units.
    In a stack of fits (see `stack`), every field has a first axis, with one entry for each fit.
    """

    likelihood: LifeLikelihood
    point: Floats
    information: Floats
    held_s: Any
    loglik: Any
    units: Any
    failures: Any

    @property
    def family(self) -> Family:
        return self.likelihood.family

    @property
    def dist(self) -> str:
        return self.family.name

    @property
    def names(self) -> tuple[str, ...]:
        return self.family.parameters

    @property
    def free_names(self) -> tuple[str, ...]:
        return tuple(name for name in self.names if name != "shape" or self.held_s is None)

    @property
    def estimated(self) -> int:
        """How many parameters the data had to fix."""
        return self.point.shape[-1]

    @cached_property
    def covariance(self) -> Floats:
        return np.linalg.inv(self.information) if np.isfinite(self.information).all() else self.information

    def location(self, theta: Floats) -> tuple[Any, Any]:
        """μ and s for the time or log time itself."""
        axis = self.likelihood.axis
        s = theta[..., 1] if self.held_s is None else np.full(theta.shape[:-1], self.held_s)
        return axis.centre + axis.spread * theta[..., 0], s + np.log(axis.spread)

    def named(self, theta: Floats) -> tuple[Any, ...]:
        """The parameters, on the scales of their Wald limits."""
        return self.family.named(*self.location(theta))

    @cached_property
    def parameters(self) -> dict[str, float]:
        named = zip(self.names, self.named(self.point), strict=True)
        # Rounding gives a shape that was held at 1.5 back as 1.5, not as exp(ln 1.5).
        return {name: float(value if name == "mu" else f"{natural(name, value):.15g}") for name, value in named}

    def parameter_covariance(self) -> Floats:
        """Of the free parameters, in their own units."""

        def own_units(theta: Floats) -> Floats:
            named = dict(zip(self.names, self.named(theta), strict=True))
            return np.array([natural(name, named[name]) for name in self.free_names])

        steps = 1e-6 * np.eye(self.point.size)
        slopes = (own_units(self.point + steps) - own_units(self.point - steps)) / 2e-6
        return slopes @ self.covariance @ slopes.T

    @property
    def mean(self) -> float:
        return self.family.mean(*map(float, self.location(self.point)))

    def axis_mean(self, theta: Floats) -> Any:
        return self.family.axis_mean(*self.location(theta))

    def remaining_life(self, theta: Floats, age: float) -> Any:
        """The mean life left to a unit that has reached `age`."""
        alive = self.log_survival(theta, age)
        left = remaining_life(lambda level: from_axis(self.family, self.axis_quantile(theta, level)), alive, age)
        return np.where(np.isinf(self.axis_mean(theta)), np.inf, left)

    def axis_log_survival(self, theta: Floats, y: Any) -> Any:
        return self.family.log_survival(y, *self.location(theta))

    def axis_log_hazard(self, theta: Floats, y: Any) -> Any:
        mu, s = self.location(theta)
        if self.family.is_extreme_value:  # far out, density over survival would cancel
            return self.family.standard(y, mu, s) - s
        return self.family.density(y, mu, s).value - self.family.log_survival(y, mu, s)

    def standard(self, theta: Floats, y: Any) -> Any:
        return self.family.standard(y, *self.location(theta))

    def survival_of_standard(self, standard: Any) -> Any:
        return self.family.survival_of_standard(standard)

    def axis_quantile(self, theta: Floats, log_survival: Any) -> Any:
        mu, s = self.location(theta)
        return mu + self.family.offset(log_survival, s)

    def quantile(self, p: Any) -> Floats:
        return from_axis(self.family, self.axis_quantile(self.point, np.log1p(-np.asarray(p, dtype=float))))

    def log_survival(self, theta: Floats, time: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.axis_log_survival(theta, to_axis(self.family, time))

    @cached_property
    def near_peak(self) -> LifeLikelihood:
        return self.likelihood.condensed(self.point[..., 1] if self.held_s is None else self.held_s)

    @property
    def stacked_fields(self) -> tuple[str, ...]:
        """Those that are arrays in a stack, with an entry for each fit."""
        return ("point", "information", "loglik", "units", "failures", *(() if self.held_s is None else ("held_s",)))

    def take(self, quantities: Ints) -> Self:
        """The fits of these quantities. One fit serves them all."""
        if self.point.ndim == 1:
            return self
        taken = {name: getattr(self, name).take(quantities, 0) for name in self.stacked_fields}
        fits = replace(self, likelihood=self.likelihood.take(quantities), **taken)
        if "covariance" in vars(self):
            vars(fits)["covariance"] = self.covariance.take(quantities, 0)
        return fits

    def surface(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """The log likelihood, its gradient and the information at each row of `theta`."""
        return self.near_peak.surface(theta, self.held_s)


class NoPeak(NoEstimate):
    """The likelihood keeps rising."""


def fit_or_refusal(fit: Callable[..., Fit], *arguments: Any) -> Fit | ReliaError:
    """So that one sample's refusal does not stop the others."""
    try:
        return fit(*arguments)
    except ReliaError as refusal:
        return refusal


def fit_life(lives: Lifetimes, dist: str = "weibull", shape: float | None = None) -> LifeFit:
    """Fit by maximum likelihood, with the shape held at `shape` if one is given.

    `dist` names a law of `FAMILIES`. The result has `parameters` by name, `loglik`, `mean` and `quantile(p)`;
    `Estimates` adds limits. Data with no finite peak raise `NoEstimate`.
    """
    lives.require_failures("With a known Weibull shape, `shape` gives a lower limit (`shape=1`: exponential).")
    likelihood, held_s = prepared(lives, dist, shape)
    if held_s is None:
        _require_spread(lives)
    with np.errstate(all="ignore"):
        condensed = likelihood.condensed(0.0) if likelihood.size > _MANY_ROWS else likelihood
        are_exact = all(block.is_exact for block in likelihood.blocks)
        [start] = starting_points(likelihood.family, Points.of(condensed.blocks), held_s, are_exact)
        if condensed is not likelihood:
            rough = _climb(condensed, held_s, start)
            start = rough.point if rough.converged else start
        peak = _climb(likelihood, held_s, start)
    if not peak.converged:
        cause = "as right truncation allows" if lives.limit is not None else "so these data cannot fix its parameters"
        remedy = " If the shape is known, give it with `shape`." if held_s is None else ""
        raise NoPeak("the {} likelihood keeps rising and has no peak, {}.{}", dist, cause, Message(remedy))
    return LifeFit(likelihood, peak.point, peak.information, held_s, peak.value, lives.units, lives.failures)


def prepared(lives: Lifetimes, dist: str, shape: float | None) -> tuple[LifeLikelihood, float | None]:
    """The likelihood, and the value at which s is held on its axis."""
    require_choice("dist", dist, FAMILIES)
    family = FAMILIES[dist]
    if shape is not None and "shape" not in family.parameters:
        raise InputError("`shape` is for weibull, loglogistic and gamma; {} has none.", dist)
    likelihood = LifeLikelihood.of(family, lives)
    held_s = family.held_s(shape)
    return likelihood, None if held_s is None else held_s - math.log(likelihood.axis.spread)


def _require_spread(lives: Lifetimes) -> None:
    if lives.failure_end.min() * (1 + TIE_TOLERANCE) >= lives.time.max():
        where = "could have come at one age" if lives.has_intervals else "came at the greatest time"
        raise NoEstimate(
            "every failure {}, so the spread of life has no estimate. If the shape is known, life-fit takes `shape`.",
            where,
        )


def _climb(likelihood: LifeLikelihood, held_s: float | None, start: Any) -> Optimum:
    def objective(point: Floats) -> tuple[float, Floats, Floats]:
        value, mu, s, mu_mu, mu_s, s_s = likelihood.total(point[0], point[1] if held_s is None else held_s).tolist()
        if held_s is not None:
            return value, np.array([mu]), np.array([[-mu_mu]])
        return value, np.array([mu, s]), np.array([[-mu_mu, -mu_s], [-mu_s, -s_s]])

    return maximise(objective, start, iterations=400)


def no_failure_bound(lives: Lifetimes, dist: str, shape: float | None, chance: float) -> LifeFit:
    """The distribution of this shape under which a test without failures has the probability `chance`.

    For a Weibull its scale is (Σ t^β / −ln chance)^(1/β), the "Weibayes" limit.
    """
    likelihood, held_s = prepared(lives, dist, shape)
    assert held_s is not None
    reach = 100 * (1 + math.exp(held_s))
    with np.errstate(all="ignore"):
        high = bisect(lambda mu: likelihood.total(float(mu), held_s)[0] > math.log(chance), -reach, reach, 80)
    return LifeFit(likelihood, np.array([high]), np.full((1, 1), np.nan), held_s, math.nan, lives.units, 0.0)


def at_parameters(lives: Lifetimes, dist: str, mu: float, s: float) -> LifeFit:
    """A distribution found in some other way, with its log likelihood but no covariance."""
    likelihood, _ = prepared(lives, dist, None)
    point = likelihood.axis.point(mu, s)
    fit = LifeFit(likelihood, point, np.full((2, 2), np.nan), None, math.nan, lives.units, lives.failures)
    with np.errstate(all="ignore"):
        return replace(fit, loglik=float(likelihood.total(*point)[0]))
