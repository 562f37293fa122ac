"""A fitted law of `laws`, which answers what a plain fit answers."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.law_surface import law_surface
from relia_cli.core.parametric.laws import Law, Threshold
from relia_cli.core.parametric.likelihood import LifeLikelihood


class LawFit(LifeFit):
    """`point` holds the law's values on the likelihood's axis, and a threshold as a share of the first failure time.

    A threshold at 0 or a fraction at 1 is left out of it, and `held` there. `owned` counts each part's
    failures, and `gain` is the log likelihood of two parts over that of one.
    """

    law: Law
    lives: Lifetimes
    held: float | None = None
    owned: tuple[float, ...] = ()
    gain: float = 0.0

    @classmethod
    def at(
        cls, law: Law, lives: Lifetimes, plain: LifeFit, point: Floats, information: Floats, loglik: float
    ) -> "LawFit":
        """At a point on the axis of the `plain` fit of its family."""
        return cls(plain.likelihood, point, information, None, float(loglik), plain.units, plain.failures, law, lives)

    @classmethod
    def holding(cls, law: Law, lives: Lifetimes, plain: LifeFit, held: float) -> "LawFit":
        return replace(cls.at(law, lives, plain, plain.point, plain.information, plain.loglik), held=held)

    @property
    def dist(self) -> str:
        return self.law.name

    @property
    def names(self) -> tuple[str, ...]:
        return self.law.parameters

    @property
    def free_names(self) -> tuple[str, ...]:
        return self.names[: self.point.shape[-1]]

    @property
    def estimated(self) -> int:
        return len(self.names)

    @cached_property
    def first_failure(self) -> float:
        return float(self.lives.failure_end.min())

    def values(self, theta: Floats) -> list[Any]:
        v = [value for at in range(self.law.parts) for value in self.location(theta[..., 2 * at :])]
        if len(v) == len(self.names):
            return v
        last = theta[..., -1] if theta.shape[-1] > len(v) else np.full(theta.shape[:-1], self.held)
        return [*v, last * self.first_failure if isinstance(self.law, Threshold) else last]

    def named(self, theta: Floats) -> tuple[Any, ...]:
        return self.law.named(self.values(theta))

    @property
    def mean(self) -> float:
        with np.errstate(all="ignore"):
            return float(self.remaining_life(self.point, 0.0))

    def axis_mean(self, theta: Floats) -> Any:
        return np.log(self.remaining_life(theta, 0.0))

    def remaining_life(self, theta: Floats, age: float) -> Any:
        return self.law.remaining_life(self.values(theta), age)

    def axis_quantile(self, theta: Floats, log_survival: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.law.quantile(self.values(theta), log_survival)

    def axis_log_survival(self, theta: Floats, y: Any) -> Any:
        return self.law.log_survival(self.values(theta), y)

    def axis_log_hazard(self, theta: Floats, y: Any) -> Any:
        v = self.values(theta)
        return self.law.log_density(v, y) - self.law.log_survival(v, y)

    def standard(self, theta: Floats, y: Any) -> Any:
        return np.log(-self.axis_log_survival(theta, y))

    def survival_of_standard(self, standard: Any) -> Any:
        return np.exp(-np.exp(standard))

    @cached_property
    def near_peak(self) -> LifeLikelihood:
        return self.likelihood.coarse(self.point[..., 1 : 2 * self.law.parts : 2].min())

    def surface(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        return law_surface(self.law, self.near_peak, theta)
