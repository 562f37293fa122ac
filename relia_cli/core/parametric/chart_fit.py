"""The fit of a Nevada chart where some lots have a scale of their own, or sales are spread through each period."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import Confidence
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.numerics.bisection import bisect
from relia_cli.core.numerics.limits import derivatives
from relia_cli.core.numerics.maximiser import maximise
from relia_cli.core.parametric.families import from_axis, to_axis
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.forecast import Forecast, count_forecast, moments
from relia_cli.core.parametric.lack_of_fit import LackOfFit, lack_of_fit
from relia_cli.core.parametric.warranty import Chart
from relia_cli.errors import NoEstimate

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(20)
# Gauss's rule in the cube root of the share of a period, since failures may crowd at age 0.
_SHARES, _SHARE_WEIGHTS = ((1 + _POINTS) / 2) ** 3, 1.5 * _WEIGHTS * ((1 + _POINTS) / 2) ** 2


class ChartFit(LifeFit):
    """`point` is that of the `pooled` law for the first of `charts`, then a shift of location for each further one.

    Its lives are those of all the lots together, in their `shares`. Its parameters are those of the lot `named_lot`.
    """

    pooled: LifeFit
    charts: Sequence[Chart]
    ages: str
    shares: Floats
    named_lot: int = 0

    @classmethod
    def of(cls, pooled: LifeFit, charts: Sequence[Chart], ages: str) -> "ChartFit":
        shipped = np.array([chart.shipped.sum() for chart in charts])
        start = np.append(pooled.point, np.zeros(len(charts) - 1))
        known = pooled.likelihood, start, pooled.information, pooled.held_s, math.nan, pooled.units, pooled.failures
        fit = cls(*known, pooled, charts, ages, shipped / shipped.sum())

        def objective(point: Floats) -> tuple[float, Floats, Floats]:
            value, gradient, information = fit.surface(point[None])
            return float(value[0]), gradient[0], information[0]

        with np.errstate(all="ignore"):
            peak = maximise(objective, start, tolerance=1e-6, longest_step=1.0, iterations=80)
        if not peak.converged:
            raise NoEstimate("the likelihood of this chart has no peak. Give `separate=none`, `ages` or `shape`.")
        return replace(fit, point=peak.point, information=peak.information, loglik=peak.value)

    def of_lot(self, lot: int) -> "ChartFit":
        return replace(self, shares=np.eye(len(self.charts))[lot], named_lot=lot)

    @property
    def dist(self) -> str:
        return self.pooled.dist

    @property
    def names(self) -> tuple[str, ...]:
        return self.pooled.names

    @property
    def free_names(self) -> tuple[str, ...]:
        return self.pooled.free_names

    @property
    def estimated(self) -> int:
        return self.pooled.estimated + len(self.charts) - 1

    def _own(self, theta: Floats, lot: int) -> Floats:
        size = self.pooled.point.size
        is_location = np.isin(np.arange(size), (0, 2) if len(self.names) > 3 else 0)
        return theta[..., :size] + (theta[..., size + lot - 1, None] * is_location if lot else 0.0)

    def _each(self, theta: Floats) -> list[tuple[float, Floats]]:
        return [(share, self._own(theta, lot)) for lot, share in enumerate(self.shares.tolist()) if share]

    def location(self, theta: Floats) -> tuple[Any, Any]:
        return self.pooled.location(self._own(theta, self.named_lot))

    def named(self, theta: Floats) -> tuple[Any, ...]:
        return self.pooled.named(self._own(theta, self.named_lot))

    @property
    def mean(self) -> float:
        return float(from_axis(self.family, self.axis_mean(self.point)))

    def axis_mean(self, theta: Floats) -> Any:
        means = (share * from_axis(self.family, self.pooled.axis_mean(own)) for share, own in self._each(theta))
        return to_axis(self.family, sum(means))

    def axis_log_survival(self, theta: Floats, y: Any) -> Any:
        each = [(share, self.pooled.axis_log_survival(own, y)) for share, own in self._each(theta)]
        return _log_mean_survival(np.array([share for share, _ in each]), np.stack([own for _, own in each], axis=-1))

    def axis_log_hazard(self, theta: Floats, y: Any) -> Any:
        densities = [math.log(share) + self._log_density(own, y) for share, own in self._each(theta)]
        return np.logaddexp.reduce(densities) - self.axis_log_survival(theta, y)

    def _log_density(self, own: Floats, y: Any) -> Any:
        return self.pooled.axis_log_hazard(own, y) + self.pooled.axis_log_survival(own, y)

    def axis_quantile(self, theta: Floats, log_survival: Any) -> Any:
        each = np.array([self.pooled.axis_quantile(own, log_survival) for _, own in self._each(theta)])
        if len(each) == 1 or np.isinf(each).all():
            return each[0]
        return bisect(lambda y: ~(self.axis_log_survival(theta, y) > log_survival), each.min(axis=0), each.max(axis=0))

    def standard(self, theta: Floats, y: Any) -> Any:
        return np.log(-self.axis_log_survival(theta, y))

    def survival_of_standard(self, standard: Any) -> Any:
        return np.exp(-np.exp(standard))

    def as_charted(self, own: Floats, periods: Floats) -> Floats:
        """The log of one lot's survival after so many periods of the chart."""

        def at(theta: Floats, age: Floats) -> Floats:
            return np.where(age > 0, self.pooled.log_survival(theta, np.maximum(age, 1e-300)), 0.0)

        if self.ages != "spread":
            return at(own, periods)
        return _log_mean_survival(_SHARE_WEIGHTS, at(own[..., None, :], periods[..., None] - 1 + _SHARES))

    def of_each_lot(self, periods: Floats) -> list[Floats]:
        """The same at the estimate, for each of `charts`."""
        return [self.as_charted(self._own(self.point, lot), periods) for lot in range(len(self.charts))]

    @cached_property
    def _lives(self) -> list[Lifetimes]:
        return [chart.lifetimes(self.ages == "end") for chart in self.charts]

    def _loglik(self, theta: Floats) -> Floats:
        total: Any = 0.0
        for lot, lives in enumerate(self._lives):
            own, failed = self._own(theta, lot)[..., None, :], lives.failed
            alive = self.as_charted(own, np.arange(lives.last_age.max() + 1))
            before, ends = alive[..., lives.time.astype(int)], lives.failure_end[failed]
            if self.ages == "end":
                y = to_axis(self.family, ends)
                before[..., failed] = self._log_density(own, y) - y * self.family.log_time
            else:
                before[..., failed] += np.log(-np.expm1(alive[..., ends.astype(int)] - before[..., failed]))
            total = total + before @ lives.count
        return total

    def surface(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        found = [derivatives(self, lambda _, at, __: self._loglik(at), one[None], one[:1], True) for one in theta]
        value, gradient, hessian = map(np.concatenate, zip(*found, strict=True))
        return value, gradient, -hessian

    def check(self) -> LackOfFit:
        """On the lots that were not set apart."""
        lives, point = self._lives[0], self._own(self.point, 0)
        own = _AsCharted(
            self.likelihood, point, self.information, self.held_s, math.nan, lives.units, lives.failures, self
        )
        return lack_of_fit(lives, own)

    def forecast(self, after: int, until: int, confidence: Confidence) -> Forecast:
        covered = [chart.covered(after, until) for chart in self.charts]

        def expected(point: Floats) -> float:
            total = 0.0
            for lot, (count, *ages) in enumerate(covered):
                now, first, last = self.as_charted(self._own(point, lot), np.array(ages))
                total += float(count @ np.nan_to_num(np.exp(first - now) * -np.expm1(last - first)))
            return total

        units = float(sum(count.sum() for count, *_ in covered))
        return count_forecast(units, *moments(expected, self.point, self.covariance), confidence)


class _AsCharted(LifeFit):
    """One lot's law of the periods that a chart counts, for the check of fit."""

    whole: ChartFit

    def axis_log_survival(self, theta: Floats, y: Any) -> Any:
        return self.whole.as_charted(theta, from_axis(self.family, y))


def _log_mean_survival(weights: Floats, log_survival: Floats) -> Floats:
    """Along the last axis; from the fraction failed while that is small, so that early ages keep their digits."""
    change = np.expm1(log_survival) @ weights
    return np.where(change > -0.5, np.log1p(np.maximum(change, -0.5)), np.log(np.exp(log_survival) @ weights))
