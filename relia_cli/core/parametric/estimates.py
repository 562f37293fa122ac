"""What is read off a fit, with limits: parameters, B-lives, reliability."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import DEFAULT_CONFIDENCE, Confidence
from relia_cli.core.numerics.limits import Fitted, Quantity, delta_method, likelihood_limits
from relia_cli.core.parametric.families import from_axis, to_axis
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.stack import StackedFits, likeness
from relia_cli.errors import require_choice

MOST_FAILURES_FOR_LIKELIHOOD = 200
_MOST_IN_A_BATCH = 64  # more would no longer fit the cache


def chosen_bounds(bounds: str, failures: float) -> str:
    """`auto` is likelihood for few failures, where Wald limits are too optimistic, and wald for many."""
    if bounds != "auto":
        return bounds
    return "likelihood" if failures <= MOST_FAILURES_FOR_LIKELIHOOD else "wald"


class Limited(NamedTuple):
    estimate: Floats
    lower: Floats
    upper: Floats


def _on_own_scale(
    fit: Fitted,
    quantity: Quantity,
    argument: Floats,
    bounds: str | None,
    z: float,
    signs: Any,
    scouts: Sequence[Quantity] = (),
) -> Floats:
    """The rows: estimate, standard error, and the limit in the direction of each of `signs`."""
    value, se, _ = delta_method(fit, quantity, argument)
    signed_z = z * np.array(signs, dtype=float)[:, None]
    ends = value + signed_z * se
    if bounds == "likelihood":
        each = np.tile(np.arange(argument.size), len(signs))
        ends = likelihood_limits(fit.take(each), quantity, argument[each], np.repeat(signed_z, argument.size), scouts)
    ends = ends.reshape(len(signs), -1)
    certain = np.isinf(value) & (bounds is not None)  # such as reliability at time 0
    return np.array([value, se, *np.where(certain, value, ends)])


def _signs(confidence: Confidence, falls: bool) -> tuple[int, ...]:
    return tuple(-sign if falls else sign for sign in {"two": (-1, 1), "lower": (-1,), "upper": (1,)}[confidence.sided])


def _taken_back(found: Floats, back: Any, confidence: Confidence) -> Limited:
    with np.errstate(all="ignore"):
        reported = back(found)
    return Limited(reported[0], *confidence.limits(reported[2], reported[-1]))


def limited(
    fit: Fitted,
    quantity: Quantity,
    argument: Any,
    bounds: str | None,
    confidence: Confidence,
    back: Any,
    falls: bool = False,
    scouts: Sequence[Quantity] = (),
) -> Limited:
    """Confidence limits on a transformed scale, back-transformed. `falls` says that `back` is decreasing."""
    found = _on_own_scale(
        fit, quantity, np.asarray(argument, float), bounds, confidence.z, _signs(confidence, falls), scouts
    )
    return _taken_back(found, back, confidence)


@dataclass(frozen=True, eq=False)
class FitBatch:
    """Small fits that are alike. The first to be asked for a quantity finds it for all."""

    fits: Sequence[LifeFit]
    _found: dict[Any, dict[LifeFit, Floats]] = field(default_factory=dict)

    def find(self, fit: LifeFit, quantity: Quantity, argument: Floats, *how: Any) -> Floats:
        key = (quantity, argument.tobytes(), how)
        if key not in self._found:
            stack = StackedFits.of(self.fits).take(np.repeat(np.arange(len(self.fits)), argument.size))
            together = _on_own_scale(stack, quantity, np.tile(argument, len(self.fits)), *how)
            self._found[key] = dict(zip(self.fits, np.split(together, len(self.fits), axis=1), strict=True))
        return self._found[key][fit]


def batched(every: Sequence["Estimates"]) -> list["Estimates"]:
    """The same estimates, with those of small fits that are alike sharing the work of their limits."""
    alike: dict[Any, list[LifeFit]] = {}
    for estimates in every:
        if (kind := likeness(estimates.fit)) is not None:
            alike.setdefault(kind, []).append(estimates.fit)
    batches = [
        FitBatch(fits[at : at + _MOST_IN_A_BATCH])
        for fits in alike.values()
        for at in range(0, len(fits), _MOST_IN_A_BATCH)
    ]
    batch_of = {fit: batch for batch in batches for fit in batch.fits}
    return [replace(one, batch=batch_of[one.fit]) if one.fit in batch_of else one for one in every]


def _named(fit: LifeFit, theta: Floats, which: Floats) -> Any:
    return np.choose(which.astype(int), fit.family.named(*fit.location(theta)))


def _standard(fit: LifeFit, theta: Floats, y: Floats) -> Any:
    return fit.family.standard(y, *fit.location(theta))


@dataclass(frozen=True, eq=False)
class Estimates:
    """`bounds` is wald, likelihood, auto (which becomes one of those), or None for no limits."""

    fit: LifeFit
    bounds: str | None = "likelihood"
    confidence: Confidence = DEFAULT_CONFIDENCE
    batch: FitBatch | None = None

    def __post_init__(self) -> None:
        require_choice("bounds", self.bounds, ("auto", "likelihood", "wald", None))
        if self.bounds == "auto":
            object.__setattr__(self, "bounds", chosen_bounds("auto", self.fit.failures))

    @property
    def _scouts(self) -> list[Quantity]:
        """Truncation can give the likelihood a ridge that runs far out along the location, either way."""
        if not self.fit.likelihood.truncated:
            return []
        return [lambda fit, theta, _: theta[..., 0], lambda fit, theta, _: -theta[..., 0]]

    def _find(self, quantity: Quantity, argument: Floats) -> Floats:
        how = (self.bounds, self.confidence.z, _signs(self.confidence, False))
        if self.batch is None:
            return _on_own_scale(self.fit, quantity, argument, *how, self._scouts)
        return self.batch.find(self.fit, quantity, argument, *how)

    def parameters(self) -> tuple[Limited, Floats]:
        """The family's parameters with their limits, and their standard errors. A held shape has neither."""
        names = self.fit.family.parameters
        found = self._find(_named, np.arange(len(names), dtype=float)).copy()
        if self.fit.held_s is not None and "shape" in names:
            found[1:, names.index("shape")] = np.nan
        logged = [name != "mu" for name in names]
        _, lower, upper = _taken_back(found, lambda values: np.where(logged, np.exp(values), values), self.confidence)
        estimate = np.array(list(self.fit.parameters.values()))
        return Limited(estimate, lower, upper), found[1] * np.where(logged, estimate, 1.0)

    def parameter(self, name: str) -> Limited:
        """One parameter with its limits."""
        at = self.fit.family.parameters.index(name)
        return Limited(*(values[at] for values in self.parameters()[0]))

    def quantiles(self, p: Any) -> Limited:
        found = self._find(LifeFit.axis_quantile, np.log1p(-np.asarray(p, dtype=float)))
        return _taken_back(found, partial(from_axis, self.fit.family), self.confidence)

    def survival(self, time: Any) -> Limited:
        family, y = self.fit.family, to_axis(self.fit.family, time)
        return limited(
            self.fit, _standard, y, self.bounds, self.confidence, family.survival_of_standard, True, self._scouts
        )


@dataclass(frozen=True, eq=False)
class LowerLimits(Estimates):
    """With no failures, `fit` is the worst distribution that the data allow: it gives lower limits and nothing else."""

    def __post_init__(self) -> None:
        require_choice("bounds", self.bounds, ("exact",))

    def _as_limit(self, estimate: Floats) -> Limited:
        return Limited(estimate * np.nan, *self.confidence.limits(estimate, estimate * np.nan))

    def parameters(self) -> tuple[Limited, Floats]:
        values = np.array(list(self.fit.parameters.values()))
        is_shape = np.array(self.fit.family.parameters) == "shape"
        limit = self._as_limit(np.where(is_shape, np.nan, values))
        return limit._replace(estimate=np.where(is_shape, values, np.nan)), values * np.nan

    def quantiles(self, p: Any) -> Limited:
        return self._as_limit(self.fit.quantile(p))

    def survival(self, time: Any) -> Limited:
        return self._as_limit(np.exp(self.fit.log_survival(self.fit.point, time)))
