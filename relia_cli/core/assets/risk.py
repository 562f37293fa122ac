"""Each asset's rate of failure from its age, terms and size, times a gamma factor that its own record reveals."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, greatest_by, sum_by
from relia_cli.core.confidence import Confidence
from relia_cli.core.forecasts.ledger import Ledger, Watches
from relia_cli.core.numerics.bisection import bisect
from relia_cli.core.numerics.maximiser import Optimum, maximise
from relia_cli.core.parametric.forecast import moments
from relia_cli.core.regression.coefficients import Coefficients
from relia_cli.core.terms import Terms, refuse_collinear, refuse_infinite
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen

_LOG_THETAS = -12.0, 8.0


class AssetRecords(Frozen):
    """Assets, the windows (start, end] of age in which they were watched, and the ages at which they failed."""

    terms: Terms
    size: Floats
    window_asset: Ints
    window_start: Floats
    window_end: Floats
    failure_asset: Ints
    failure_age: Floats

    @cached_property
    def failures(self) -> Floats:
        return sum_by(self.failure_asset, None, self.size.size) + 0.0

    @cached_property
    def age(self) -> Floats:
        """At the end of each one's last window."""
        return greatest_by(self.window_asset, self.window_end, self.size.size)


def own_factor(theta: float, failures: Floats, expected: Floats) -> Floats:
    """The mean of an asset's factor, given its record."""
    return (1 + theta * failures) / (1 + theta * expected)


def likeliest_theta(failures: Floats, expected: Floats, count: Floats) -> float:
    """The variance of the factors, where the failures to expect of each asset are taken as known."""
    if count.sum() < 2 or not count @ ((failures - expected) ** 2 - failures) > 0:
        return 0.0
    from scipy.special import digamma

    def falls(log_theta: float) -> Any:
        shape = np.exp(-log_theta)
        slope = digamma(shape + failures) - digamma(shape) - np.log1p(expected / shape)
        return count @ (slope + (expected - failures) / (shape + expected)) >= 0

    return float(np.exp(bisect(falls, *_LOG_THETAS, 36)))


class _Likelihood:
    """Over the intercept and the standardised terms; then ln(shape) unless it is held; then ln(theta), if it is there.

    Ages are shares of the `oldest`.
    """

    def __init__(self, records: AssetRecords, held_shape: float | None) -> None:
        self.records, self.held_shape, self.oldest = records, held_shape, float(records.window_end.max())
        scaled, _, self.scale = records.terms.standardised()
        refuse_collinear(scaled @ scaled.T, records.terms.names)
        self.x = np.vstack([np.ones(records.size.size), scaled])
        self.fixed = len(self.x) + (held_shape is None)
        self.ends = np.array([records.window_start, records.window_end]) / self.oldest
        self.log_ends = np.log(np.where(self.ends > 0, self.ends, 1.0))
        self.log_ages = float(np.log(records.failure_age / self.oldest).sum())
        self.failed_more_than = np.bincount(records.failures.astype(int))[:0:-1].cumsum()[::-1]
        self.penalty = np.zeros((len(self.x),) * 2)
        for source, block in records.terms.blocks.items():
            if records.terms.names[block[0]] != source:  # the levels of a factor are drawn to their mean
                at, scale = np.array(block) + 1, self.scale[block]
                self.penalty[np.ix_(at, at)] = (np.eye(at.size) - 1 / (at.size + 1)) / scale / scale[:, None]

    def parameters(self, point: Floats) -> tuple[Floats, float, float]:
        """Each asset's failures by the oldest age, the shape, and theta."""
        shape = self.held_shape or np.exp(point[len(self.x)])
        theta = np.exp(point[-1]) if point.size > self.fixed else 0.0
        return self.records.size * np.exp(point[: len(self.x)] @ self.x), shape, theta

    def watched(self, shape: float, derivative: int = 0) -> Floats:
        """Each asset's rise of age^shape, or a derivative of it by the shape."""
        first, last = self.ends**shape * self.log_ends**derivative
        return sum_by(self.records.window_asset, last - first, self.records.size.size)

    def penalised(self, point: Floats) -> float:
        return float(point[: len(self.x)] @ self.penalty @ point[: len(self.x)]) / 2

    def __call__(self, point: Floats) -> tuple[float, Floats, Floats]:
        (level, shape, theta), seen, terms = self.parameters(point), self.records.failures, len(self.x)
        expected, total = level * self.watched(shape), seen.sum()
        factor, steps = own_factor(theta, seen, expected), theta * np.arange(self.failed_more_than.size)
        value = seen @ np.log(level) + total * np.log(shape / self.oldest) + (shape - 1) * self.log_ages
        value += self.failed_more_than @ np.log1p(steps) - self.penalised(point)
        value -= (seen + 1 / theta) @ np.log1p(theta * expected) if theta else expected.sum()

        slopes = expected * self.x  # of `expected`
        gradient, information = np.zeros(point.size), np.zeros((point.size, point.size))
        gradient[:terms] = self.x @ seen - self.penalty @ point[:terms]
        information[:terms, :terms] = self.penalty
        if self.held_shape is None:
            by_shape = level * shape * self.watched(shape, 1)
            slopes = np.vstack([slopes, by_shape])
            gradient[terms] = total + shape * self.log_ages
            information[terms, :terms] = self.x @ (factor * by_shape)
            information[terms, terms] = (
                factor @ (by_shape + level * shape**2 * self.watched(shape, 2)) - shape * self.log_ages
            )
        fixed, shrunk = slice(self.fixed), 1 / (1 + theta * expected)
        gradient[fixed] -= slopes @ factor
        information[:terms, fixed] += (self.x * factor) @ slopes.T
        information[fixed, fixed] -= (slopes * (theta * factor * shrunk)) @ slopes.T
        if theta:
            spent = np.log1p(theta * expected).sum() / theta
            gradient[-1] = self.failed_more_than @ (steps / (1 + steps)) + spent - factor @ expected
            information[-1, fixed] = information[fixed, -1] = slopes @ (shrunk * (factor - 1))
            information[-1, -1] = (
                spent + (shrunk * expected) @ (factor - 2) - self.failed_more_than @ (steps / (1 + steps) ** 2)
            )
        return float(value), gradient, information


class Prospects(Frozen):
    """By the age t an asset has had `level`·(t/`unit_age`)^`shape` failures, times its `factor`."""

    level: Floats
    shape: float
    unit_age: float
    age: Floats
    factor: Floats
    factor_variance: Floats

    def take(self, rows: Any) -> "Prospects":
        own = ("level", "age", "factor", "factor_variance")
        return replace(self, **{name: getattr(self, name)[rows] for name in own})

    def typical(self, span: Any) -> Floats:
        """The failures in a further time, at a factor of 1 and with minimal repair."""
        return self.level * (
            ((self.age + span) / self.unit_age) ** self.shape - (self.age / self.unit_age) ** self.shape
        )

    def probability(self, span: float) -> Floats:
        """Of at least one failure."""
        mean, size = self.factor * self.typical(span), self.factor**2 / self.factor_variance
        return -np.expm1(-np.where(self.factor_variance > 0, size * np.log1p(mean / size), mean))


class RiskFit(Frozen):
    likelihood: _Likelihood
    peak: Optimum

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, records: AssetRecords, assets_differ: bool, shape: float | None = None) -> "RiskFit":
        """Unless `assets_differ`, every factor is 1."""
        if not records.failure_age.size:
            raise NoEstimate("there are no failures in the time observed, so there is nothing to rank the assets by.")
        likelihood, seen = _Likelihood(records, shape), records.failures
        start = np.zeros(likelihood.fixed)
        start[0] = np.log(seen.sum() / (records.size @ likelihood.watched(shape or 1.0)))
        fit = cls(likelihood, maximise(likelihood, start, longest_step=2.0))
        excess = ((seen - fit.expected) ** 2 - seen).sum() / (fit.expected**2).sum()
        if assets_differ and fit.peak.converged and excess > 1e-6:
            wider = maximise(likelihood, np.append(fit.peak.point, np.log(min(excess, 2))), longest_step=2.0)
            fit = cls(likelihood, wider) if wider.value > fit.peak.value + 1e-9 else fit
        if not fit.peak.converged and shape is None and fit.peak.drifting[len(likelihood.x)]:
            raise NoEstimate(
                "the shape has no maximum: these data do not show how the rate changes with age. Give it with `shape`; "
                "1 is a constant rate.",
                remedies=[{"shape": "1"}],
            )
        refuse_infinite(fit.peak, ["intercept", *records.terms.names])
        return fit

    @property
    def shape(self) -> float:
        return float(self.likelihood.parameters(self.peak.point)[1])

    @property
    def theta(self) -> float:
        return float(self.likelihood.parameters(self.peak.point)[2])

    @property
    def loglik(self) -> float:
        return self.peak.value + self.likelihood.penalised(self.peak.point)

    @cached_property
    def expected(self) -> Floats:
        """In each asset's windows, at a factor of 1."""
        return self.likelihood.parameters(self.peak.point)[0] * self.likelihood.watched(self.shape)

    @property
    def coefficients(self) -> Coefficients:
        own, scale = slice(1, len(self.likelihood.x)), self.likelihood.scale
        covariance = self.peak.covariance[own, own] / scale / scale[:, None]
        return Coefficients(self.likelihood.records.terms.names, self.peak.point[own] / scale, covariance)

    def shape_limits(self, confidence: Confidence) -> tuple[float, float]:
        at = len(self.likelihood.x)
        return confidence.log(
            self.shape, np.nan if self.likelihood.held_shape else np.sqrt(self.peak.covariance[at, at])
        )

    def outlook(self, point: Floats | None = None) -> Prospects:
        records = self.likelihood.records
        level, shape, theta = self.likelihood.parameters(self.peak.point if point is None else point)
        expected = level * self.likelihood.watched(shape)
        factor = own_factor(theta, records.failures, expected)
        return Prospects(
            level, shape, self.likelihood.oldest, records.age, factor, factor * theta / (1 + theta * expected)
        )

    def log_variance(self, span: float, in_service: Bools, replaced: bool) -> float:
        """Of the mean of the fleet's count: from the error of the fit, and from what is not known of each factor."""

        def total(point: Floats) -> float:
            own = self.outlook(point).take(in_service)
            return float(own.probability(span).sum() if replaced else own.factor @ own.typical(span))

        own, (mean, variance) = self.outlook().take(in_service), moments(total, self.peak.point, self.peak.covariance)
        if replaced:  # the first failures level off at one each, but those of successors do not
            variance = max(variance, mean**2 / self.likelihood.records.failures.sum())
        return float((variance + own.factor_variance @ own.typical(span) ** 2) / mean**2) if mean else 0.0

    def ledger(self, now: Floats) -> Ledger | None:
        """`now` is each asset's age at the end of the records."""
        records, outlook = self.likelihood.records, self.outlook()
        own = records.window_asset
        ends = records.window_start, records.window_end
        watches = Watches(*ends, now[own], records.size[own], (outlook.level * outlook.factor)[own])
        when = records.failure_age - now[records.failure_asset]
        return watches.ledger(lambda age: (age / outlook.unit_age) ** outlook.shape, when, np.ones(when.size))


def caught_by_record(failures: Floats, later: Floats, tops: Ints) -> Floats:
    """The `later` failures of the assets with the most past `failures`. Ties share theirs out."""
    group = np.unique(-failures, return_inverse=True)[1]
    assets, caught = (np.append(0.0, sum_by(group, values).cumsum()) for values in (None, later))
    return np.interp(tops, assets, caught)
