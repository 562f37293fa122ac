"""A unit that fails at the first of its independent modes. With one mode it is just that fit."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.core.confidence import Confidence, Interval
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.life_table import beyond, step_values
from relia_cli.core.numerics.bisection import bisect
from relia_cli.core.numerics.limits import Quantity
from relia_cli.core.parametric.estimates import limited
from relia_cli.core.parametric.families import Family, from_axis, to_axis
from relia_cli.core.parametric.quantities import axis_mean, log_hazard, remaining_life
from relia_cli.core.parametric.several import Fits
from relia_cli.core.risk_sets import RiskSets
from relia_cli.frozen import Frozen


class WholeUnit(Fits):
    @property
    def family(self) -> Family:
        return self.fits[0].family

    @property
    def failures(self) -> float:
        return sum(fit.failures for fit in self.fits)

    def log_survival(self, theta: Floats, time: Any) -> Any:
        return self.axis_log_survival(theta, to_axis(self.family, time))

    def axis_log_survival(self, theta: Floats, y: Any) -> Any:
        with np.errstate(all="ignore"):
            return sum(fit.axis_log_survival(own, y) for fit, own in self.each(theta))

    def axis_log_hazard(self, theta: Floats, y: Any) -> Any:
        return np.logaddexp.reduce([fit.axis_log_hazard(own, y) for fit, own in self.each(theta)])

    def remaining_life(self, theta: Floats, age: float) -> Any:
        alive = self.axis_log_survival(theta, to_axis(self.family, age))
        return remaining_life(lambda level: from_axis(self.family, self.axis_quantile(theta, level)), alive, age)

    def axis_mean(self, theta: Floats) -> Any:
        def age_at(level: Floats) -> Any:
            return from_axis(self.family, self.axis_quantile(theta, level))

        return to_axis(self.family, remaining_life(age_at, np.zeros(theta.shape[:-1]), 0.0))

    def survival(self, time: Any) -> Floats:
        return np.exp(self.axis_log_survival(self.point, to_axis(self.family, time)))

    def axis_quantile(self, theta: Floats, log_survival: Any) -> Any:
        def earliest(share: float) -> Any:
            return np.min([fit.axis_quantile(own, log_survival * share) for fit, own in self.each(theta)], axis=0)

        def has_failed(y: Floats) -> Any:
            return ~(self.axis_log_survival(theta, y) > log_survival)

        return bisect(has_failed, earliest(1 / len(self.fits)), earliest(1.0), 56 if len(self.fits) > 1 else 0)

    @cached_property
    def knots(self) -> Floats:
        """Points on the axis, from where nothing has failed to where all has, between which everything is smooth."""
        log_survival = -np.logaddexp(0, np.arange(-40, 40, 0.25))
        with np.errstate(all="ignore"):
            knots = np.array([fit.axis_quantile(fit.point, log_survival) for fit in self.fits])
        last = min(knots[:, -1].min(), 700 if self.family.log_time else np.inf)
        return np.unique(knots[knots <= last])

    def integral(self, integrand: Callable[[Floats], Floats], ends: Floats) -> Floats:
        """Of a function on the axis, from the first knot to each of `ends`, by Gauss's rule between the knots."""
        ends = np.clip(ends, self.knots[0], self.knots[-1])
        edges = np.union1d(self.knots, ends)
        nodes, weights = np.polynomial.legendre.leggauss(12)
        half = np.diff(edges) / 2
        with np.errstate(all="ignore"):
            panels = np.nan_to_num(integrand(edges[:-1, None] + half[:, None] * (1 + nodes))) @ weights * half
        return np.concatenate([[0.0], np.cumsum(panels)])[np.searchsorted(edges, ends)]

    def area(self, time: Floats) -> Floats:
        """The integral of reliability from age 0 to each `time`: the mean time in service of a unit replaced then."""
        ends = to_axis(self.family, np.append(0.0, time))
        stretch = int(self.family.log_time)
        inside = self.integral(lambda y: np.exp(self.axis_log_survival(self.point, y) + stretch * y), ends)
        total = inside + from_axis(self.family, np.minimum(ends, self.knots[0]))
        return total[1:] - total[0] + np.where(np.isinf(time), self._area_past_the_knots(), 0.0)

    def _area_past_the_knots(self) -> float:
        """Only a loglogistic's tail, which falls as a power of time, is heavy enough to count."""
        if self.family.name != "loglogistic":
            return 0.0
        last = self.knots[-1]
        if sum(fit.parameters["shape"] for fit in self.fits) <= 1:
            return np.inf
        power = sum(self.family.survival(last, *fit.location(fit.point)).mu for fit in self.fits)
        return float(np.exp(self.axis_log_survival(self.point, last) + last) / (power - 1)) if power > 1 else np.inf

    @property
    def mean(self) -> float:
        if len(self.fits) == 1:
            return self.fits[0].mean
        if self.family.log_time:
            return float(self.area(np.array([np.inf]))[0])
        return float(self.knots[0] + self.integral(self.survival, np.array([np.inf]))[0])

    def incidence(self, mode: int, time: Floats) -> Floats:
        """The chance of failing by `time` from this mode, while the others compete."""
        location = self.fits[mode].location(self.fits[mode].point)

        def failing(y: Floats) -> Floats:
            others = self.axis_log_survival(self.point, y) - self.family.log_survival(y, *location)
            return np.exp(self.family.density(y, *location).value + others)

        return self.integral(failing, to_axis(self.family, time))

    def shares_of_failures(self, count: Floats, age: Floats, span: float) -> Floats:
        """Each mode's share of the failures within `span`, among `count` units alive at each `age`."""
        ends, alive = np.append(age, age + span), np.where(age > 0, self.survival(age), 1.0)
        incidences = (np.where(ends > 0, self.incidence(mode, ends), 0.0) for mode in range(len(self.fits)))
        failing = np.array([count @ np.nan_to_num((own[age.size :] - own[: age.size]) / alive) for own in incidences])
        return failing / (failing.sum() or 1.0)


class WholeUnitEstimates(Frozen):
    unit: WholeUnit
    bounds: str
    confidence: Confidence

    @property
    def fit(self) -> WholeUnit:
        return self.unit

    def mean(self) -> Interval:
        if np.isinf(mean := self.unit.mean):
            return Interval(*np.full((3, 1), np.nan))
        return self.limited(axis_mean, [0.0], partial(from_axis, self.unit.family))._replace(estimate=np.array([mean]))

    def hazard(self, time: Any) -> Interval:
        return self.limited(log_hazard, to_axis(self.unit.family, time), np.exp)

    def limited(self, quantity: Quantity, argument: Any, back: Any, falls: bool = False) -> Interval:
        """Any mode may be the one that sets a lower limit, so the quantity with each mode alone is a restart."""

        def alone(mode: int, unit: WholeUnit, theta: Floats, argument: Floats) -> Any:
            return quantity(WholeUnit([unit.fits[mode]]), theta[..., unit.spans[mode]], argument)

        restarts = [partial(alone, mode) for mode in range(len(self.unit.fits))]
        return limited(self.unit, quantity, argument, self.bounds, self.confidence, back, falls, restarts)

    def quantiles(self, p: Any) -> Interval:
        def log_quantile(unit: WholeUnit, theta: Floats, log_survival: Floats) -> Any:
            y = unit.axis_quantile(theta, log_survival)
            return y if unit.family.log_time else np.log(y)

        log_survival = np.log1p(-np.asarray(p))
        found = self.limited(log_quantile, log_survival, np.exp)
        return found._replace(
            estimate=from_axis(self.unit.family, self.unit.axis_quantile(self.unit.point, log_survival))
        )

    def survival(self, time: Any) -> Interval:
        def log_cumulative(unit: WholeUnit, theta: Floats, y: Floats) -> Any:
            return np.log(-unit.axis_log_survival(theta, y))

        y = to_axis(self.unit.family, time)
        return self.limited(log_cumulative, y, lambda v: np.exp(-np.exp(v)), falls=True)


def observed_incidence(lives: Lifetimes, mode: Ints, modes: int, time: Floats) -> list[Floats]:
    """Aalen and Johansen's estimate for each mode, at these times; NaN past the data."""
    sets = RiskSets.of(lives.time, lives.entry)
    at_risk = sets.at_risk(lives.count)
    alive_before = sets.previous(np.cumprod(1 - sets.leaving(lives.failure_count) / at_risk), 1.0)
    sums = (np.cumsum(alive_before * sets.leaving(lives.failure_count * (mode == k)) / at_risk) for k in range(modes))
    return [np.where(beyond(sets.time[-1], time), np.nan, step_values(sets.time, total, time, 0.0)) for total in sums]
