"""A warranty that ends at an age or at a usage, whichever comes first (Lawless, Hu and Cao 1995).

Each unit is used at its own constant rate u, which is lognormal. Its life is Weibull, with a scale in proportion to
u^(−power). A point holds ln shape, ln scale, the power, ln median rate and ln sigma.
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats
from relia_cli.core.confidence import Confidence, Interval
from relia_cli.core.numerics.maximiser import differenced, maximise
from relia_cli.core.numerics.tails import chi_square_tail
from relia_cli.core.parametric.forecast import Forecast, count_forecast, moments
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen

PARAMETERS = ("shape", "scale", "usage_power", "rate_median", "rate_sigma")
_ON_LOG_SCALE = np.array([name != "usage_power" for name in PARAMETERS])
_REACH = 8.0  # in standard deviations of the log rate
_MOST_AGES = 2000


class UsageClaims(Frozen):
    """The age and the rate of each claim under cover, and the present age of each other unit."""

    age: Floats
    rate: Floats
    others: Floats
    length: float = math.inf
    limit: float = math.inf

    @cached_property
    def _rule(self) -> tuple[Floats, Floats]:
        return np.polynomial.legendre.leggauss(40)

    @cached_property
    def ages(self) -> tuple[Floats, Floats]:
        """The other units' ages, up to the length of cover, and how many have each. Very many are pooled."""
        age = np.minimum(self.others, self.length)
        distinct, group = np.unique(age, return_inverse=True)
        if distinct.size > _MOST_AGES:
            group = np.unique(np.floor(age / distinct[-1] * _MOST_AGES), return_inverse=True)[1]
            distinct = np.bincount(group, age) / np.bincount(group)
        return distinct, np.bincount(group, minlength=distinct.size).astype(float)

    def _nodes(self, point: Floats, age: Floats) -> tuple[Floats, Floats, Floats]:
        """Ages × nodes over the rates, split where the usage limit takes over: z, weight, and ln cumulative hazard."""
        log_shape, log_scale, power, log_median, log_sigma = point
        sigma, log_age = np.exp(log_sigma), np.log(np.clip(age, 1e-300, min(self.length, 1e300)))[:, None]
        at_median = math.log(self.limit) - log_median
        kink = np.clip((at_median - log_age) / sigma, -_REACH, _REACH)
        x, w = self._rule
        below, above = (kink + _REACH) / 2, (_REACH - kink) / 2
        z = np.hstack([kink - below * (1 + x), kink + above * (1 + x)])
        weight = np.hstack([below * w, above * w]) * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        log_end = np.minimum(log_age, at_median - sigma * z)
        return z, weight, np.minimum(np.exp(log_shape) * (log_end - log_scale + power * sigma * z), 600)

    def unclaimed(self, point: Floats, age: Any) -> Floats:
        """The chance of no claim under cover by each age."""
        _, weight, log_hazard = self._nodes(point, np.asarray(age, float))
        return (weight * np.exp(-np.exp(log_hazard))).sum(axis=1) / weight.sum(axis=1)

    def loglik(self, point: Floats) -> tuple[float, Floats]:
        """With its gradient."""
        log_shape, log_scale, power, log_median, log_sigma = point
        shape, sigma = np.exp(log_shape), np.exp(log_sigma)

        def slopes(z: Floats, log_hazard: Floats, in_log_hazard: Floats) -> Floats:
            """Of a term and of the density of its rate, with the rate itself held."""
            steep = shape * in_log_hazard
            return np.array(
                [in_log_hazard * log_hazard, -steep, steep * sigma * z, z / sigma - steep * power, z * z - 1]
            )

        z = (np.log(self.rate) - log_median) / sigma
        log_hazard = shape * (np.log(self.age) - log_scale + power * sigma * z)
        life = log_shape - np.log(self.age) + log_hazard - np.exp(log_hazard)
        value = (life - z * z / 2 - log_sigma - math.log(2 * math.pi) / 2).sum()
        gradient = slopes(z, log_hazard, 1 - np.exp(log_hazard)).sum(axis=1)
        gradient[0] += self.age.size

        age, count = self.ages
        z, weight, log_hazard = self._nodes(point, age)
        # By the chance of a claim, which keeps its digits when claims are rare.
        claimed, alive = -weight * np.expm1(-np.exp(log_hazard)), weight * np.exp(-np.exp(log_hazard))
        of_rates = slopes(z, log_hazard, 0 * z)
        change = (slopes(z, log_hazard, -np.exp(log_hazard)) - of_rates) * alive - of_rates * claimed
        chance = claimed.sum(axis=1)
        return float(value + count @ np.log1p(-chance)), gradient + change.sum(axis=2) @ (count / (1 - chance))


class UsageFit(Frozen):
    """`covariance` is 0 for the parameters that were held."""

    claims: UsageClaims
    point: Floats
    covariance: Floats
    loglik: float

    @classmethod
    def of(cls, claims: UsageClaims, held: Mapping[str, float]) -> "UsageFit":
        if claims.age.size == 0:
            raise NoEstimate("no claim lies within the cover, so there is nothing to forecast from. Check the limits.")
        log_rate = np.log(claims.rate)
        exposure = claims.age.sum() + np.minimum(claims.others, claims.length).sum()
        guess = [1.0, exposure / claims.age.size, 1.0, np.exp(log_rate.mean()), max(log_rate.std(), 0.1)]
        start = np.array([held.get(name, value) for name, value in zip(PARAMETERS, guess, strict=True)], float)
        start[_ON_LOG_SCALE] = np.log(start[_ON_LOG_SCALE])
        free: Bools = np.array([name not in held for name in PARAMETERS])

        def whole(own: Floats) -> Floats:
            point = start.copy()
            point[free] = own
            return point

        def objective(own: Floats) -> tuple[float, Floats]:
            value, gradient = claims.loglik(whole(own))
            return value, gradient[free]

        with np.errstate(all="ignore"):
            peak = maximise(differenced(objective), start[free], tolerance=1e-6, longest_step=1.0)
        if not peak.converged:
            raise NoEstimate(
                "the likelihood of these claims has no peak: they are too few, or too much alike in age or rate "
                "of use. "
                "Give `shape` or `usage_rate`."
            )
        covariance = np.zeros((free.size, free.size))
        covariance[np.ix_(free, free)] = peak.covariance
        return cls(claims, whole(peak.point), covariance, peak.value)

    def parameters(self, confidence: Confidence) -> tuple[Interval, Floats]:
        """With Wald limits, and standard errors; a held parameter has neither."""
        se = np.sqrt(np.where(self.covariance.diagonal() > 0, self.covariance.diagonal(), np.nan))
        rows = np.array([self.point, *confidence.plain(self.point, se)])
        estimate, lower, upper = np.where(_ON_LOG_SCALE, np.exp(rows), rows)
        estimate = np.array([float(f"{value:.14g}") for value in estimate])  # gives a held 1500 back as 1500
        return Interval(estimate, lower, upper), se * np.where(_ON_LOG_SCALE, estimate, 1)

    @property
    def claim_fraction(self) -> float:
        return 1 - float(self.claims.unclaimed(self.point, [self.claims.length])[0])

    def misfit(self) -> float | None:
        """The p-value of observed against expected claims in spans of age, if they differ clearly and by enough."""
        claims, (age, count) = self.claims, self.claims.ages
        spans = min(10, claims.age.size // 12)
        edges = np.append(np.unique(np.quantile(claims.age, np.arange(1, spans) / max(spans, 1))), np.inf)
        if edges.size < 4:
            return None
        grid = np.union1d(np.linspace(0, max(age.max(initial=0), claims.age.max()), 400), edges[:-1])
        hazard = -np.log(claims.unclaimed(self.point, grid))
        ends, weight = np.append(claims.age, age), np.append(np.ones(claims.age.size), count)
        so_far = np.array([weight @ np.interp(np.minimum(ends, edge), grid, hazard) for edge in edges])
        excess = np.searchsorted(np.sort(claims.age), edges, side="right") - so_far
        statistic = (np.diff(excess, prepend=0) ** 2 / np.diff(so_far, prepend=0)).sum()
        p_value = chi_square_tail(float(statistic), edges.size - 2)
        return p_value if p_value < 0.01 and np.abs(excess).max() > 0.03 * claims.age.size else None

    def forecast(self, after: int, until: int, confidence: Confidence) -> Forecast:
        """The claims of the coming periods `after` + 1 to `until`. A unit counts as covered by its age alone."""
        age, count = self.claims.ages
        covered = age + after < self.claims.length
        age, count = age[covered], count[covered]

        def expected(point: Floats) -> float:
            now, first, last = (self.claims.unclaimed(point, age + periods) for periods in (0, after, until))
            return float(count @ np.nan_to_num(np.maximum(first - last, 0) / now))

        return count_forecast(float(count.sum()), *moments(expected, self.point, self.covariance), confidence)
