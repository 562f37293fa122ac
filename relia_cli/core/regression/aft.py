"""Accelerated failure time: ln T = xβ + σε, at constant stress or under steps of stress (Nelson 1980)."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from relia_cli.core.acceleration import Use, given_factors
from relia_cli.core.arrays import Bools, Floats, Ints, batches
from relia_cli.core.confidence import Confidence, Interval
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.numerics.maximiser import at_each, maximise
from relia_cli.core.parametric.choice import estimated
from relia_cli.core.parametric.estimates import Estimates, limited
from relia_cli.core.parametric.families import Family, Jet, scaled_in_time
from relia_cli.core.parametric.fit import LifeFit, fit_life
from relia_cli.core.parametric.likelihood import Block, LifeLikelihood
from relia_cli.core.parametric.several import common_shape_loglik
from relia_cli.core.regression.coefficients import ChiSquareTest, Coefficients
from relia_cli.core.regression.partial_likelihood import weighted_gram
from relia_cli.core.regression.stress_steps import ordered_steps
from relia_cli.core.terms import Terms, refuse_collinear, refuse_infinite
from relia_cli.errors import InputError, NoEstimate, require_choice
from relia_cli.frozen import Frozen

MOST_SETTINGS = 20
_CELLS_AT_ONCE = 1 << 16
Derivatives = tuple[Any, Floats, Floats]
Given = Mapping[str, float]
"""Coefficients that are not to be estimated, by the name of their term."""


class Model(NamedTuple):
    """What is assumed and not estimated."""

    dist: str
    shape: float | None
    given: Given


class Offset(Frozen):
    """What the given terms add to ln life, less a `reference` that keeps the converted times near the file's.

    `log_jacobian` turns the log likelihood of the converted times into that of the file's.
    """

    coefficients: Floats
    estimated: Bools
    reference: float = 0.0
    log_jacobian: float = 0.0

    @classmethod
    def of(cls, given: Given, terms: Terms, lives: Lifetimes) -> "Offset":
        estimated = np.array([name not in given for name in terms.names], bool)
        coefficients = np.array([given.get(name, 0.0) for name in terms.names])
        if not given:
            return cls(coefficients, estimated)
        added = coefficients @ terms.x
        if not np.ptp(added) < 200:
            raise InputError("the given coefficients make lives differ beyond all reason. Check their units.")
        exact = lives.count * (lives.failure_end == lives.time)
        return cls(coefficients, estimated, float(added.mean()), -float(exact @ (added - added.mean())))

    def __call__(self, x: Floats) -> Floats:
        return self.coefficients @ x - self.reference


@dataclass(frozen=True, eq=False)
class AftFit:
    """`point` holds the coefficients of (1, standardised terms) on the null fit's axis, then s unless it is held.

    `names` are those of the estimated terms. Methods take all terms, the given ones too.
    """

    null: LifeFit
    names: list[str]
    centre: Floats
    scale: Floats
    point: Floats
    covariance: Floats
    loglik: float
    residuals: Callable[["AftFit"], Lifetimes]
    surface: Callable[[Floats], tuple[Floats, Floats, Floats]]
    offset: Offset
    bounds: str = "wald"
    fatigue_limit: Callable[[Confidence], Interval] | None = None

    def take(self, quantities: Ints) -> "AftFit":
        return self

    def _linear(self, gradient: Floats, confidence: Confidence) -> Interval:
        """Each row of `gradient` times the point."""
        if self.bounds == "wald":  # in closed form, since there may be a thousand terms
            value = gradient @ self.point
            return Interval(
                value, *confidence.plain(value, np.sqrt((gradient @ self.covariance * gradient).sum(axis=1)))
            )

        def combination(_: AftFit, theta: Floats, row: Floats) -> Floats:
            return (theta * gradient[row.astype(int)]).sum(axis=-1)

        return limited(self, combination, np.arange(len(gradient)), self.bounds, confidence, np.asarray)

    def mu(self, theta: Floats, x: Floats) -> Floats:
        """At each setting (a column of x), along the last axis; `theta` may be any array of points."""
        return self.null.likelihood.axis.centre + theta @ self._gradient(x[self.offset.estimated]).T + self.offset(x)

    def log_sigma(self, theta: Floats) -> Floats:
        s = theta[..., -1] if self.null.held_s is None else np.full(theta.shape[:-1], self.null.held_s)
        return s + math.log(self.null.likelihood.axis.spread)

    def law_at(self, use: Use) -> LifeFit:
        null, unused = self.null, np.empty(0)
        return LawInUse(
            null.likelihood, self.point, unused, null.held_s, self.loglik, null.units, null.failures, self, use
        )

    def curve(self, use: Use, confidence: Confidence) -> Estimates:
        """Where life is endless, the limits would claim that to be certain, so there are none."""
        is_endless = np.isinf(use.location(self.location(use.x)))
        return Estimates(self.law_at(use), None if is_endless else self.bounds, confidence)

    @property
    def loglik_null(self) -> float:
        return self.null.loglik + self.offset.log_jacobian

    @property
    def aic(self) -> float:
        return 2 * self.point.size - 2 * self.loglik

    @property
    def bic(self) -> float:
        return self.point.size * math.log(self.null.units) - 2 * self.loglik

    @property
    def family(self) -> Family:
        return self.null.family

    @property
    def sigma(self) -> float:
        return math.exp(self.log_sigma(self.point))

    def _gradient(self, x: Floats) -> Floats:
        """Of μ at each setting (a column of x), in the parameters."""
        rows = [np.ones(x.shape[1]), *(x - self.centre[:, None]) / self.scale[:, None], *np.zeros((2, x.shape[1]))]
        return self.null.likelihood.axis.spread * np.array(rows[: self.point.size]).T

    def location(self, x: Floats) -> Floats:
        axis, slopes = self.null.likelihood.axis, self.point[1 : len(self.names) + 1] / self.scale
        own = x if self.offset.estimated.all() else x[self.offset.estimated]
        return axis.centre + axis.spread * (self.point[0] - slopes @ self.centre + slopes @ own) + self.offset(x)

    @property
    def _to_coefficients(self) -> Floats:
        slopes = (
            np.eye(self.point.size)[1 : len(self.names) + 1] * self.null.likelihood.axis.spread / self.scale[:, None]
        )
        return np.vstack([self._gradient(np.zeros((len(self.names), 1))), slopes])

    def coefficient_limits(self, confidence: Confidence) -> tuple[Floats, Floats]:
        _, lower, upper = self._linear(self._to_coefficients, confidence)
        centre = (self.null.likelihood.axis.centre - self.offset.reference) * (np.arange(lower.size) == 0)
        return lower + centre, upper + centre

    @property
    def coefficients(self) -> Coefficients:
        linear = self._to_coefficients
        estimate = linear @ self.point
        estimate[0] += self.null.likelihood.axis.centre - self.offset.reference
        return Coefficients(["intercept", *self.names], estimate, linear @ self.covariance @ linear.T)

    def at_unit_scale(self) -> tuple[Lifetimes, LifeFit]:
        """The lives, each divided by the exp(xβ) of its own stresses, and the one law that they then share."""
        null, axis = self.null, self.null.likelihood.axis
        point = axis.point(0.0, math.log(self.sigma))[: null.point.size]
        return self.residuals(self), replace(null, point=point)

    def quantiles(self, x: Floats, p: Any, confidence: Confidence) -> Interval:
        return self.curve(Use.steady(x), confidence).quantiles(p)

    def survival(self, x: Floats, time: Floats, confidence: Confidence) -> Interval:
        return self.curve(Use.steady(x), confidence).survival(time)

    def acceleration(self, use: Use, tested: Floats, confidence: Confidence) -> Interval:
        """How many times faster each tested setting (a column) ages a unit than use does."""

        def log_factor(_: AftFit, theta: Floats, which: Floats) -> Any:
            on_test = self.mu(theta, tested)[..., np.arange(which.size), which.astype(int)]
            return use.location(self.mu(theta, use.x)) - on_test

        return limited(self, log_factor, np.arange(tested.shape[1]), self.bounds, confidence, np.exp).finite()


class LawInUse(LifeFit):
    """The life at one setting or over one profile, as a function of all the model's parameters."""

    model: AftFit
    use: Use

    @cached_property
    def covariance(self) -> Floats:
        return self.model.covariance

    def location(self, theta: Floats) -> tuple[Any, Any]:
        return self.use.location(self.model.mu(theta, self.use.x)), self.model.log_sigma(theta)

    def surface(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        return self.model.surface(theta)


@dataclass(frozen=True, eq=False, kw_only=True)
class GivenFit(AftFit):
    """With every coefficient given, it is one plain fit of the converted times, and has that fit's limits."""

    estimates: Estimates

    def curve(self, use: Use, confidence: Confidence) -> Estimates:
        likelihood = self.null.likelihood
        axis = replace(likelihood.axis, centre=likelihood.axis.centre + float(use.location(self.offset(use.x))))
        return replace(self.estimates, fit=replace(self.null, likelihood=replace(likelihood, axis=axis)))

    def coefficient_limits(self, confidence: Confidence) -> tuple[Floats, Floats]:
        is_mu = "mu" in self.null.names
        ends = np.array(self.estimates.parameter("mu" if is_mu else "scale")[1:])[:, None]
        lower, upper = (ends if is_mu else np.log(ends)) - self.offset.reference
        return lower, upper

    def acceleration(self, use: Use, tested: Floats, confidence: Confidence) -> Interval:
        factor = given_factors(self.offset.coefficients, use, tested)
        return Interval(factor, factor * np.nan, factor * np.nan)


def fit_given(
    lives: Lifetimes, unit: Ints | None, terms: Terms, model: Model, bounds: str, confidence: Confidence
) -> GivenFit:
    """With a `unit`, rows are the steps of a step-stress test."""
    steps = None if unit is None else _Steps.of(lives, unit)

    def aged(by: Floats) -> Lifetimes:
        return lives.scaled(np.exp(-by)) if steps is None else steps.units(np.exp(-by))

    offset = Offset.of(model.given, terms, lives)
    estimates = estimated(aged(offset(terms.x)), model.dist, model.shape, bounds, confidence)
    null, none = estimates.fit, np.empty(0)
    fitted = null.point, null.covariance, null.loglik + offset.log_jacobian
    return GivenFit(
        null,
        [],
        none,
        none,
        *fitted,
        lambda fit: aged(fit.location(terms.x)),
        null.surface,
        offset,
        str(estimates.bounds),
        estimates=estimates,
    )


def fit_aft(
    lives: Lifetimes, terms: Terms, dist: str = "weibull", shape: float | None = None, given: Given | None = None
) -> AftFit:
    """Each row's terms hold for its whole life; an entry is truncation.

    `dist` is the law of life, and `shape` holds its shape. `given` fixes the coefficients of the terms that it names.
    The result has `coefficients` (names, estimate, se) on ln life, `sigma` and `loglik`.
    """
    offset = Offset.of(given or {}, terms, lives)
    null = _null_fit(lives.scaled(np.exp(-offset(terms.x))) if given else lives, dist, shape)

    def derivatives(design: Floats, beta: Floats, s: Any) -> Derivatives:
        jet = null.likelihood.by_row(beta @ design, s)
        return assembled(jet, design, jet.value.sum(axis=-1) + null.likelihood.constant)

    def residuals(fit: AftFit) -> Lifetimes:
        return lives.scaled(np.exp(-fit.location(terms.x)))

    at_once = max(1, _CELLS_AT_ONCE // terms.x.size) if len(terms) else 1
    return _fitted(null, terms, offset, derivatives, residuals, at_once)


class _Steps(Frozen):
    """The rows of a step-stress test: their `order` by unit and time, and where in it each unit `starts`."""

    rows: Lifetimes
    order: Ints
    starts: Ints

    @classmethod
    def of(cls, rows: Lifetimes, unit: Ints) -> "_Steps":
        rows.require_right_censored("A step-stress test")
        return cls(rows, *ordered_steps(rows, unit))

    @property
    def last(self) -> Ints:
        return np.append(self.starts[1:], self.order.size) - 1

    def durations(self, rate: Floats) -> Floats:
        return ((self.rows.time - (0 if self.rows.entry is None else self.rows.entry)) * rate)[self.order]

    def units(self, rate: Floats) -> Lifetimes:
        """Each unit's life, with each row's time counted `rate` times."""
        last = self.order[self.last]
        return Lifetimes(
            np.add.reduceat(self.durations(rate), self.starts), self.rows.failed[last], self.rows.count[last]
        )


def fit_step_stress(
    rows: Lifetimes,
    unit: Ints,
    terms: Terms,
    dist: str = "weibull",
    shape: float | None = None,
    given: Given | None = None,
) -> AftFit:
    """Cumulative exposure: a unit's rows are its steps, and each uses up (time − entry)·exp(−xβ) of its life."""
    steps, offset = _Steps.of(rows, unit), Offset.of(given or {}, terms, rows)
    order, starts, last, rate = steps.order, steps.starts, steps.last, np.exp(-offset(terms.x))
    duration, units, owner = (
        steps.durations(rate),
        steps.units(rate),
        np.repeat(np.arange(starts.size), last - starts + 1),
    )
    try:
        null = _null_fit(units, dist, shape)
    except NoEstimate as error:
        raise NoEstimate(error.message, row=None if error.row is None else int(order[last[error.row]])) from None
    axis, failures = null.likelihood.axis, units.failure_count
    # Each unit is observed at y = 0, and has the location that its exposure implies.
    at_zero: list[Block] = [replace(block, y=np.zeros(block.y.size)) for block in null.likelihood.blocks]
    likelihood = LifeLikelihood(null.family, axis, at_zero, -units.failures * (math.log(axis.spread) + axis.centre))

    def derivatives(design: Floats, beta: Floats, s: float) -> Derivatives:
        design = design[:, order]
        own = beta @ design
        used = np.exp(np.log(duration) - axis.centre - axis.spread * own)
        exposure = np.maximum(np.add.reduceat(used, starts), 1e-300)
        share = used / exposure[owner]
        mu, mean = -np.log(exposure) / axis.spread, np.add.reduceat(design * share, starts, axis=1)
        jet = likelihood.by_row(mu, s)
        value = jet.value.sum() + likelihood.constant + axis.spread * failures @ (mu - own[last])
        pull = jet.mu + axis.spread * failures
        value, gradient, information = assembled(jet._replace(mu=pull), mean, value)
        gradient[:-1] -= axis.spread * design[:, last] @ failures
        information[:-1, :-1] += axis.spread * (weighted_gram(design, share * pull[owner]) - weighted_gram(mean, pull))
        return value, gradient, information

    return _fitted(null, terms, offset, derivatives, lambda fit: steps.units(np.exp(-fit.location(terms.x))))


def _null_fit(lives: Lifetimes, dist: str, shape: float | None) -> LifeFit:
    require_choice("dist", dist, scaled_in_time())
    lives.require_failures()
    return fit_life(lives, dist, shape)


def assembled(jet: Jet, design: Floats, value: Any) -> Derivatives:
    """For one point, or for several along a first axis."""
    information = np.empty((*np.shape(value), len(design) + 1, len(design) + 1))
    gram = design * jet.mu_mu[:, None] @ design.T if np.ndim(value) else weighted_gram(design, jet.mu_mu)
    information[..., :-1, :-1] = -gram
    information[..., -1, :-1] = information[..., :-1, -1] = -jet.mu_s @ design.T
    information[..., -1, -1] = -jet.s_s.sum(axis=-1)
    return value, np.concatenate([jet.mu @ design.T, jet.s.sum(axis=-1)[..., None]], axis=-1), information


def _fitted(
    null: LifeFit,
    terms: Terms,
    offset: Offset,
    derivatives: Callable[[Floats, Floats, Any], Derivatives],
    residuals: Callable[[AftFit], Lifetimes],
    points_at_once: int = 1,
) -> AftFit:
    terms = terms.only(offset.estimated)
    x, centre, scale = terms.standardised()
    refuse_collinear(x @ x.T, terms.names)
    design = np.vstack([np.ones(x.shape[1]), x])
    size = len(design) + (null.held_s is None)

    def objective(point: Floats) -> Derivatives:
        s = null.held_s if null.held_s is not None else point[-1] if point.ndim == 1 else point[:, -1:]
        value, gradient, information = derivatives(design, point[..., : len(design)], s)
        return value, gradient[..., :size], information[..., :size, :size]

    def surface(theta: Floats) -> tuple[Floats, Floats, Floats]:
        if points_at_once == 1:
            return at_each(objective, theta)
        found = (objective(theta[some]) for some in batches(len(theta), points_at_once))
        value, gradient, information = map(np.concatenate, zip(*found, strict=True))
        return value, gradient, information

    with np.errstate(all="ignore"):
        peak = maximise(
            objective, [null.point[0], *np.zeros(len(terms)), *null.point[1:]], longest_step=2, iterations=300
        )
    if not peak.converged and null.held_s is None and peak.point[-1] < null.point[1] - 10:
        raise NoEstimate("the terms fit the failures exactly, so the spread of life has no estimate. Use fewer terms.")
    refuse_infinite(peak, ["intercept", *terms.names])
    loglik = peak.value + offset.log_jacobian
    return AftFit(
        null, list(terms.names), centre, scale, peak.point, peak.covariance, loglik, residuals, surface, offset
    )


def distinct_settings(columns: list[Any]) -> tuple[Ints, Ints] | None:
    """The first row of each distinct setting, sorted, and each row's setting; None if there are too many."""
    setting = np.zeros(len(columns[0]), np.int64)
    for values in columns:
        if np.unique(values[:1000]).size > MOST_SETTINGS:
            return None
        distinct, position = np.unique(values, return_inverse=True)
        _, first, setting = np.unique(setting * distinct.size + position, return_index=True, return_inverse=True)
        if first.size > MOST_SETTINGS:
            return None
    return first, setting


def model_checks(fit: AftFit, lives: Lifetimes, setting: Ints, shape: float | None = None) -> dict[str, ChiSquareTest]:
    """Likelihood ratios for the life-stress relation and the common shape; none if a setting's failures have no fit.

    A setting with no failures is fitted best by an endless life: it adds 0 to the log likelihood, and has no shape.
    """
    settings = int(setting.max()) + 1
    try:
        own = [fit_life(lives.take(setting == one), fit.family.name, shape) for one in np.unique(setting[lives.failed])]
    except NoEstimate:
        return {}
    separate = sum(one.loglik for one in own)
    common = common_shape_loglik(own) if fit.null.held_s is None else separate
    checks = {
        "relation": ChiSquareTest.of_likelihoods(
            common, fit.loglik, settings - fit.point.size + (fit.null.held_s is None)
        )
    }
    if fit.null.held_s is None:
        checks["common_shape"] = ChiSquareTest.of_likelihoods(separate, common, len(own) - 1)
    return checks
