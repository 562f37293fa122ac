"""The lots of a Nevada chart: which come back too often, and a fit that gives some of them a scale of their own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.core.confidence import Confidence
from relia_cli.core.labels import Labels
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.rank_tests import RankTest, logrank
from relia_cli.core.numerics.maximiser import maximise
from relia_cli.core.parametric.fit import LifeFit, fit_life, prepared
from relia_cli.core.parametric.forecast import Forecast, count_forecast, expected_failures, moments
from relia_cli.core.parametric.warranty import Chart
from relia_cli.errors import NoEstimate

BAD = 0.05


@dataclass(frozen=True, eq=False)
class Lots:
    """Each row that has been in service, against all of them at the same ages. No distribution is assumed."""

    chart: Chart

    @cached_property
    def rows(self) -> Ints:
        return np.flatnonzero((self.chart.age > 0) & (self.chart.shipped > 0))

    @cached_property
    def _by_age(self) -> tuple[Floats, Floats]:
        """The returns, and the units at risk, as lots × periods of service."""
        chart, periods = self.chart, self.chart.returns.shape[1]
        age = np.arange(min(periods, chart.length), dtype=int)
        column = self.rows[:, None] + age
        returns = np.where(column < periods, chart.returns[self.rows[:, None], column.clip(max=periods - 1)], 0.0)
        return returns, (chart.shipped[self.rows, None] - returns.cumsum(axis=1) + returns) * (column < periods)

    @property
    def observed(self) -> Floats:
        return self._by_age[0].sum(axis=1)

    @cached_property
    def expected(self) -> Floats:
        returns, at_risk = self._by_age
        return at_risk @ (returns.sum(axis=0) / np.maximum(at_risk.sum(axis=0), 1))

    @cached_property
    def p_value(self) -> Floats:
        """The binomial tail of the lot's share of the returns at its ages, times the number of lots (Bonferroni)."""
        from scipy.special import betainc

        so_far = self._by_age[0].sum(axis=0).cumsum()
        total = so_far[np.minimum(self.chart.age[self.rows], so_far.size).astype(int) - 1]
        share = np.minimum(self.expected / np.maximum(total, 1), 1)
        tail = np.where(self.observed > 0, betainc(np.maximum(self.observed, 1), total - self.observed + 1, share), 1.0)
        return np.minimum(1.0, self.rows.size * tail)

    @cached_property
    def test(self) -> RankTest | None:
        """The logrank test, with each return at the end of its period."""
        returns = self._by_age[0]
        if self.rows.size < 2 or not returns.any():
            return None
        lot, age = np.nonzero(returns)
        time = np.append(age + 1.0, np.minimum(self.chart.age, self.chart.length)[self.rows])
        count = np.append(returns[lot, age], self.chart.remaining[self.rows])
        lives = Lifetimes(time, np.arange(time.size) < lot.size, count).take(count > 0)
        try:
            return logrank(lives, Labels.of(np.append(lot, np.arange(self.rows.size))[count > 0]))
        except NoEstimate:
            return None


@dataclass(frozen=True, eq=False)
class _OneOfSeveral(LifeFit):
    """Its information allows for the other scales, and its log likelihood is that of all the lots."""

    scales: int = 1

    @property
    def estimated(self) -> int:
        return self.point.size + self.scales - 1


@dataclass(frozen=True, eq=False)
class SeparateLots:
    """Charts that share a shape. `places` says where each fit's parameters stand in `point`."""

    charts: Sequence[Chart]
    fits: Sequence[LifeFit]
    point: Floats
    covariance: Floats
    places: Sequence[list[int]]

    @classmethod
    def of(cls, charts: Sequence[Chart], at_end: bool, dist: str, shape: float | None) -> "SeparateLots":
        groups = [chart.lifetimes(at_end) for chart in charts]
        likelihoods, held = zip(*(prepared(lives, dist, shape) for lives in groups), strict=True)
        shipped, returns = np.sum([c.shipped for c in charts], axis=0), np.sum([c.returns for c in charts], axis=0)
        whole = replace(charts[0], shipped=shipped, returns=returns)
        pooled = fit_life(whole.lifetimes(at_end), dist, shape)
        mu, s = map(float, pooled.location(pooled.point))
        count, free = len(charts), held[0] is None
        places = [[at, count] if free else [at] for at in range(count)]
        shifts = [math.log(one.axis.spread) for one in likelihoods]  # s is common in real units

        def objective(point: Floats) -> tuple[float, Floats, Floats]:
            value, gradient, information = 0.0, np.zeros(point.size), np.zeros((point.size, point.size))
            for one, shift, place in zip(likelihoods, shifts, places, strict=True):
                jet, size = one.total(point[place[0]], (point[-1] if free else s) - shift), len(place)
                value += jet[0]
                gradient[place] += jet[1 : 1 + size]
                information[np.ix_(place, place)] -= jet[[[3, 4], [4, 5]]][:size, :size]
            return value, gradient, information

        with np.errstate(all="ignore"):
            peak = maximise(objective, [one.axis.point(mu, s)[0] for one in likelihoods] + [s] * free)
        if not peak.converged:
            raise NoEstimate("with these lots set apart the likelihood has no peak. Separate fewer, or give `shape`.")
        fits = []
        for lives, one, held_s, shift, place in zip(groups, likelihoods, held, shifts, places, strict=True):
            own = peak.point[place] - [0, shift][: len(place)]
            information = np.linalg.inv(peak.covariance[np.ix_(place, place)])
            fits.append(_OneOfSeveral(one, own, information, held_s, peak.value, lives.units, lives.failures, count))
        return cls(charts, fits, peak.point, peak.covariance, places)

    def forecast(self, after: int, until: int, confidence: Confidence) -> Forecast:
        covered = [chart.covered(after, until) for chart in self.charts]

        def expected(point: Floats) -> float:
            each = zip(self.fits, self.places, covered, strict=True)
            return sum(expected_failures(fit, fit.point + (point - self.point)[at], *units) for fit, at, units in each)

        units = float(sum(count.sum() for count, *_ in covered))
        return count_forecast(units, *moments(expected, self.point, self.covariance), confidence)
