"""What is read off a fit, with limits: parameters, B-lives, reliability."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import DEFAULT_CONFIDENCE, Confidence
from relia_cli.core.numerics.limits import Fitted, Quantity, delta_method, likelihood_limits
from relia_cli.core.parametric.families import from_axis, to_axis
from relia_cli.core.parametric.fit import LifeFit

MOST_FAILURES_FOR_LIKELIHOOD = 200


def chosen_bounds(bounds: str, failures: float) -> str:
    """`auto` is likelihood for few failures, where Wald limits are too optimistic, and wald for many."""
    if bounds != "auto":
        return bounds
    return "likelihood" if failures <= MOST_FAILURES_FOR_LIKELIHOOD else "wald"


class Limited(NamedTuple):
    estimate: Floats
    lower: Floats
    upper: Floats


def limited(
    fit: Fitted,
    quantity: Quantity,
    argument: Any,
    bounds: str | None,
    confidence: Confidence,
    back: Any,
    falls: bool = False,
) -> Limited:
    """Limits on the scale of `quantity`, taken `back` to the reported one, which rises with it unless it `falls`."""
    argument = np.asarray(argument, dtype=float)
    value, se, _ = delta_method(fit.point, fit.covariance, quantity, argument)
    signs = np.array([1.0, -1.0] if falls else [-1.0, 1.0])
    ends = value + confidence.z * signs[:, None] * se
    if bounds == "likelihood":
        sides = {"two": [0, 1], "lower": [0], "upper": [1]}[confidence.sided]
        signed_z = np.repeat(confidence.z * signs[sides], argument.size)
        ends[sides] = likelihood_limits(fit, quantity, np.tile(argument, len(sides)), signed_z).reshape(len(sides), -1)
    if bounds is not None:
        ends = np.where(np.isinf(value), value, ends)  # such as reliability at time 0, which is certain
    with np.errstate(all="ignore"):
        return Limited(back(value), *confidence.limits(back(ends[0]), back(ends[1])))


@dataclass(frozen=True, eq=False)
class Estimates:
    """`bounds` is wald, likelihood, or None for no limits."""

    fit: LifeFit
    bounds: str | None = "likelihood"
    confidence: Confidence = DEFAULT_CONFIDENCE

    def parameters(self) -> tuple[Limited, Floats]:
        """The family's parameters with their limits, and their standard errors. A held shape has neither."""
        fit, names = self.fit, np.array(self.fit.family.parameters)

        def named(theta: Floats, which: Floats) -> Any:
            return np.choose(which.astype(int), fit.family.named(*fit.location(theta)))

        def back(values: Floats) -> Floats:
            return np.where(names == "mu", values, np.exp(values))

        which = np.arange(names.size)
        _, lower, upper = limited(fit, named, which, self.bounds, self.confidence, back)
        estimate = np.array(list(fit.parameters.values()))
        se = delta_method(fit.point, fit.covariance, named, which)[1] * np.where(names == "mu", 1.0, estimate)
        held = np.where((names == "shape") & (fit.held_s is not None), np.nan, 1.0)
        return Limited(estimate, lower * held, upper * held), se * held

    def quantiles(self, p: Any) -> Limited:
        def back(y: Floats) -> Floats:
            return from_axis(self.fit.family, y)

        return limited(self.fit, self.fit.axis_quantile, np.log1p(-np.asarray(p)), self.bounds, self.confidence, back)

    def survival(self, time: Any) -> Limited:
        family = self.fit.family

        def standard(theta: Floats, y: Floats) -> Any:
            return family.standard(y, *self.fit.location(theta))

        y = to_axis(family, time)
        return limited(self.fit, standard, y, self.bounds, self.confidence, family.survival_of_standard, falls=True)


@dataclass(frozen=True, eq=False)
class LowerLimits(Estimates):
    """With no failures, `fit` is the worst distribution that the data allow: it gives lower limits and nothing else."""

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
