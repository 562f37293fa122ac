"""What is read off a fit, with limits: parameters, B-lives, reliability."""

from collections.abc import Sequence
from dataclasses import field, replace
from functools import cached_property, partial
from itertools import product
from typing import Any, TypeGuard

import numpy as np

from relia_cli.core.arrays import Floats, batches
from relia_cli.core.confidence import DEFAULT_CONFIDENCE, Confidence, Interval
from relia_cli.core.numerics.limits import Fitted, Quantity, delta_method, likelihood_limits
from relia_cli.core.parametric.families import FAMILIES, LocationScale, from_axis, to_axis
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.law_fit import LawFit
from relia_cli.core.parametric.quantities import axis_mean, log_hazard, natural, natural_slope
from relia_cli.core.parametric.stack import MOST_ROWS, stacked
from relia_cli.core.parametric.weibull_series import with_series
from relia_cli.errors import require_choice
from relia_cli.frozen import Frozen

MOST_FAILURES_FOR_LIKELIHOOD = 200
_QUANTITIES_AT_ONCE = 4000


def chosen_bounds(bounds: str, failures: float, dist: str = "weibull") -> str:
    """`auto` is adjusted for few failures, where Wald limits are too optimistic, and else wald.

    Only a location and a scale have an adjustment that was seen to hold, so the other laws keep likelihood limits.
    """
    if bounds == "auto":
        bounds = "adjusted" if failures <= MOST_FAILURES_FOR_LIKELIHOOD or dist == "weibull3" else "wald"
    return "likelihood" if bounds == "adjusted" and not isinstance(FAMILIES.get(dist), LocationScale) else bounds


def _on_own_scale(
    fit: Fitted,
    quantity: Quantity,
    argument: Floats,
    bounds: str | None,
    z: float,
    signs: Any,
    restarts: Sequence[Quantity] = (),
) -> Floats:
    """The rows: estimate, standard error, and the limit in the direction of each of `signs`."""
    value, se, _ = delta_method(fit, quantity, argument)
    signed_z = z * np.array(signs, dtype=float)[:, None]
    ends = value + signed_z * se
    if bounds in ("likelihood", "adjusted"):
        each, signed_z = np.tile(np.arange(argument.size), len(signs)), np.repeat(signed_z, argument.size)
        ends = likelihood_limits(fit.take(each), quantity, argument[each], signed_z, restarts, bounds == "adjusted")
    ends = ends.reshape(len(signs), -1)
    certain = np.isinf(value) & (bounds is not None)  # such as reliability at time 0
    return np.array([value, se, *np.where(certain, value, ends)])


def _signs(confidence: Confidence, falls: bool) -> tuple[int, ...]:
    return tuple(-sign if falls else sign for sign in {"two": (-1, 1), "lower": (-1,), "upper": (1,)}[confidence.sided])


def _taken_back(found: Floats, back: Any, confidence: Confidence) -> Interval:
    with np.errstate(all="ignore"):
        reported = back(found)
    return Interval(reported[0], *confidence.limits(reported[2], reported[-1]))


def limited(
    fit: Fitted,
    quantity: Quantity,
    argument: Any,
    bounds: str | None,
    confidence: Confidence,
    back: Any,
    falls: bool = False,
    restarts: Sequence[Quantity] = (),
) -> Interval:
    """Confidence limits on a transformed scale, back-transformed. `falls` says that `back` is decreasing."""
    found = _on_own_scale(
        fit, quantity, np.asarray(argument, float), bounds, confidence.z, _signs(confidence, falls), restarts
    )
    return _taken_back(found, back, confidence)


class FitBatch(Frozen):
    """Small fits of one law. The first to be asked for a quantity finds it for all."""

    fits: Sequence[LifeFit]
    _found: dict[Any, dict[LifeFit, Floats]] = field(default_factory=dict)

    def find(self, estimates: "Estimates", quantity: Quantity, argument: Floats, signs: tuple[int, ...]) -> Floats:
        key, count = (quantity, argument.tobytes(), signs), len(self.fits)
        if key not in self._found:
            stack = stacked(self.fits).take(np.repeat(np.arange(count), argument.size))
            every = StackEstimates(stack, estimates.bounds, estimates.confidence)
            together = every.rows(quantity, np.tile(argument, count), signs)
            self._found[key] = dict(zip(self.fits, np.split(together, count, axis=1), strict=True))
        return self._found[key][estimates.fit]


def batched(every: Sequence["Estimates"]) -> list["Estimates"]:
    """The same estimates, with those of small fits that are alike sharing the work of their limits."""
    alike: dict[Any, list[LifeFit]] = {}
    for one in every:
        if type(one) is Estimates and one.bounds and not _has_walls(one.fit) and one.fit.likelihood.size <= MOST_ROWS:
            alike.setdefault((one.fit.dist, one.bounds), []).append(one.fit)
    batch_of = {fit: batch for batch in map(FitBatch, alike.values()) if len(batch.fits) > 1 for fit in batch.fits}
    return [replace(one, batch=batch_of[one.fit]) if one.fit in batch_of else one for one in every]


def _has_walls(fit: LifeFit) -> TypeGuard[LawFit]:
    """Whether its law has a threshold or a defective fraction, whose estimate may lie at the end of its range."""
    return isinstance(fit, LawFit) and fit.law.parts == 1


def named_parameter(fit: LifeFit, theta: Floats, which: Floats) -> Any:
    return np.choose(which.astype(int), fit.named(theta))


def axis_quantile(fit: LifeFit, theta: Floats, log_survival: Floats) -> Any:
    return fit.axis_quantile(theta, log_survival)


def standard_survival(fit: LifeFit, theta: Floats, y: Floats) -> Any:
    return fit.standard(theta, y)


class Estimates(Frozen):
    """`bounds` is wald, likelihood, adjusted, auto (which becomes one of those), or None for no limits."""

    fit: LifeFit
    bounds: str | None = "likelihood"
    confidence: Confidence = DEFAULT_CONFIDENCE
    batch: FitBatch | None = None

    def __post_init__(self) -> None:
        require_choice("bounds", self.bounds, ("auto", "adjusted", "likelihood", "wald", None))
        if self.bounds is not None:
            object.__setattr__(self, "bounds", chosen_bounds(self.bounds, self.fit.failures, self.fit.dist))

    @property
    def _scouts(self) -> list[Quantity]:
        """Truncation can give the likelihood a ridge that runs far out along the location, either way."""
        if not np.any(self.fit.likelihood.truncated) or isinstance(self.fit, LawFit):
            return []
        return [lambda fit, theta, _: theta[..., 0], lambda fit, theta, _: -theta[..., 0]]

    @cached_property
    def region(self) -> Floats | None:
        """Points whose extremes are the limits of every quantity, where limits are found in that way."""
        if self.bounds == "likelihood" and _has_walls(self.fit):
            from relia_cli.core.parametric.region import likelihood_region

            return likelihood_region(self.fit, self.confidence.z)
        return None

    def rows(self, quantity: Quantity, argument: Floats, signs: tuple[int, ...]) -> Floats:
        """Estimate, standard error, and the limit in the direction of each of `signs`."""
        if self.region is None:
            return _on_own_scale(self.fit, quantity, argument, self.bounds, self.confidence.z, signs, self._scouts)
        value, se, _ = delta_method(self.fit, quantity, argument)
        with np.errstate(all="ignore"):
            around = quantity(self.fit, self.region[:, None], argument)
        return np.array([value, se, *(sign * np.fmax.reduce(sign * around) for sign in signs)])

    def _find(self, quantity: Quantity, argument: Floats) -> Floats:
        signs = _signs(self.confidence, False)
        if self.batch is None:
            return self.rows(quantity, argument, signs)
        return self.batch.find(self, quantity, argument, signs)

    def limited(self, quantity: Quantity, argument: Any, back: Any, falls: bool = False) -> Interval:
        found = self.rows(quantity, np.asarray(argument, float), _signs(self.confidence, falls))
        return _taken_back(found, back, self.confidence)

    @cached_property
    def _parameters(self) -> tuple[Interval, Floats]:
        names = self.fit.names
        found = self._find(named_parameter, np.arange(len(names), dtype=float)).copy()
        for at, name in enumerate(names):
            if name not in self.fit.free_names:
                # A threshold of 0 or a fraction of 1 is an estimate, and the profile likelihood moves it.
                found[1 : 2 if name != "shape" and self.region is not None else None, at] = np.nan

        def own_units(rows: Floats) -> Floats:
            return np.array([natural(name, values) for name, values in zip(names, rows.T, strict=True)]).T

        _, lower, upper = _taken_back(found, own_units, self.confidence)
        slopes = [natural_slope(*pair) for pair in self.fit.parameters.items()]
        return Interval(np.array(list(self.fit.parameters.values())), lower, upper), found[1] * slopes

    def parameters(self) -> tuple[Interval, Floats]:
        """The law's parameters with their limits, and their standard errors. A held shape has neither."""
        return self._parameters

    def parameter(self, name: str) -> Interval:
        """One parameter with its limits."""
        at = self.fit.names.index(name)
        return Interval(*(values[at] for values in self.parameters()[0]))

    def quantiles(self, p: Any) -> Interval:
        """The ages by which the fractions `p` have failed, with their limits."""
        found = self._find(axis_quantile, np.log1p(-np.asarray(p, dtype=float)))
        return _taken_back(found, partial(from_axis, self.fit.family), self.confidence).finite()

    def mean(self) -> Interval:
        found = self._find(axis_mean, np.zeros(np.size(self.fit.loglik)))
        return _taken_back(found, partial(from_axis, self.fit.family), self.confidence).finite()

    def survival(self, time: Any) -> Interval:
        return self.limited(
            standard_survival, to_axis(self.fit.family, time), self.fit.survival_of_standard, falls=True
        )

    def hazard(self, time: Any) -> Interval:
        return self.limited(log_hazard, to_axis(self.fit.family, time), np.exp)


class StackEstimates(Estimates):
    """Of a stack with a fit for each quantity that is asked for. Each gets the limits that it would alone."""

    def __post_init__(self) -> None:
        """`auto` is settled fit by fit."""

    @cached_property
    def bounds_of_each(self) -> Any:
        counts, count_of_each = np.unique(self.fit.failures, return_inverse=True)
        return np.array([chosen_bounds(str(self.bounds), count, self.fit.dist) for count in counts])[count_of_each]

    @cached_property
    def _quick_fit(self) -> LifeFit:
        return self.fit if (self.bounds_of_each == "wald").all() else with_series(self.fit)

    def rows(self, quantity: Quantity, argument: Floats, signs: tuple[int, ...]) -> Floats:
        found = np.empty((2 + len(signs), argument.size))
        for bounds, truncated in product(("adjusted", "likelihood", "wald"), (False, True)):
            alike = np.flatnonzero((self.bounds_of_each == bounds) & (self.fit.likelihood.truncated == truncated))
            for some in batches(alike.size, _QUANTITIES_AT_ONCE):
                own = Estimates(self._quick_fit.take(alike[some]), bounds, self.confidence)
                found[:, alike[some]] = own.rows(quantity, argument[alike[some]], signs)
        return found

    def parameters_of_each(self) -> Floats:
        """Standard errors, lower and upper limits, by fit and by parameter. A held shape has none."""
        names, fits = self.fit.names, len(self.fit.point)
        free, result = [names.index(name) for name in self.fit.free_names], np.full((3, fits, len(names)), np.nan)
        each = replace(self, fit=self.fit.take(np.tile(np.arange(fits), len(free))))
        found = each.rows(named_parameter, np.repeat(free, fits).astype(float), _signs(self.confidence, False))
        for at, own in zip(free, np.split(found, len(free), axis=1), strict=True):
            estimate, lower, upper = _taken_back(own, partial(natural, names[at]), self.confidence)
            result[:, :, at] = own[1] * natural_slope(names[at], estimate), lower, upper
        return result


class LowerLimits(Estimates):
    """With no failures, `fit` is the worst distribution that the data allow: it gives lower limits and nothing else."""

    def __post_init__(self) -> None:
        require_choice("bounds", self.bounds, ("exact",))

    def _as_limit(self, estimate: Floats) -> Interval:
        return Interval(estimate * np.nan, *self.confidence.limits(estimate, estimate * np.nan))

    def parameters(self) -> tuple[Interval, Floats]:
        values = np.array(list(self.fit.parameters.values()))
        is_shape = np.array(self.fit.family.parameters) == "shape"
        limit = self._as_limit(np.where(is_shape, np.nan, values))
        return limit._replace(estimate=np.where(is_shape, values, np.nan)), values * np.nan

    def rows(self, quantity: Quantity, argument: Floats, signs: tuple[int, ...]) -> Floats:
        """The worst law gives a limit on the side away from longer lives, and none on the other."""
        with np.errstate(all="ignore"):
            worst, longer = quantity(self.fit, self.fit.point + np.array([0, 0.01])[:, None, None], argument)
        unknown = worst * np.nan
        at_worst = np.where(longer == worst, 1, np.sign(worst - longer))  # the side that `worst` bounds
        return np.array([unknown, unknown, *(np.where(at_worst == sign, worst, unknown) for sign in signs)])
