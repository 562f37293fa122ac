"""A fitted law of `laws`, which answers what a plain fit answers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.laws import Law, Threshold
from relia_cli.core.parametric.likelihood import LifeLikelihood

_CELLS_IN_CACHE = 1 << 14


def law_surface(law: Law, likelihood: LifeLikelihood, theta: Floats) -> tuple[Floats, Floats, Floats]:
    """The log likelihood, its gradient and the information at each row of `theta`."""
    count, size = theta.shape
    value, gradient = np.full(count, float(likelihood.constant)), np.zeros((count, size))
    information = np.zeros((count, size, size))
    v = list(theta.T[:, :, None])
    for whole in likelihood.blocks:
        for block in whole.pieces(max(256, _CELLS_IN_CACHE // count)):
            jet = law.jet(block, v)

            def summed(rows: Floats, weight: Floats = block.weight) -> Floats:
                return rows @ weight if rows.shape[1] == weight.size else rows[:, 0] * weight.sum()

            value += summed(jet.value)
            for name, rows in jet.first.items():
                gradient[:, int(name)] += summed(rows)
            for (one, other), rows in jet.second.items():
                information[:, int(one), int(other)] -= summed(rows)
    return value, gradient, information + np.triu(information, 1).transpose(0, 2, 1)


@dataclass(frozen=True, eq=False)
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

    @property
    def dist(self) -> str:
        return self.law.name

    @property
    def names(self) -> tuple[str, ...]:
        return self.law.parameters

    @property
    def free_names(self) -> tuple[str, ...]:
        return self.names[: self.point.size]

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
    def _near_peak(self) -> LifeLikelihood:
        return self.likelihood.coarse(float(self.point[1 : 2 * self.law.parts : 2].min()))

    def surface(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        return law_surface(self.law, self._near_peak, theta)
