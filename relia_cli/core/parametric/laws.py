"""The laws of life: a plain family, or one with a threshold, with a defective fraction, or from two Weibulls.

`v` lists a law's values: μ and s of each part, then the threshold or the logit of the fraction. y is the family's axis.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.numerics.bisection import bisect
from relia_cli.core.parametric.families import FAMILIES, Family
from relia_cli.core.parametric.quantities import remaining_life
from relia_cli.frozen import Value

Values = Sequence[Any]
ALL = 40.0  # the logit of a fraction that is 1 to the last digit
_WEIBULL = FAMILIES["weibull"]


class Law(Value, ABC):
    name: str
    family: Family  # of the parts, and of the probability paper
    parameters: tuple[str, ...]
    is_plain: ClassVar[bool] = False

    @property
    def parts(self) -> int:
        return max(1, len(self.parameters) // 2)

    @abstractmethod
    def log_survival(self, v: Values, y: Any) -> Any: ...

    @abstractmethod
    def log_density(self, v: Values, y: Any) -> Any: ...

    @abstractmethod
    def quantile(self, v: Values, log_survival: Any) -> Any:
        """The y at which the log of survival has this value."""

    def cdf(self, v: Values, y: Any) -> Any:
        return -np.expm1(self.log_survival(v, y))

    def mean(self, v: Values) -> float:
        return float(self.remaining_life(v, 0.0))

    def remaining_life(self, v: Values, age: float) -> Any:
        return remaining_life(
            lambda level: np.exp(self.quantile(v, level)), self.log_survival(v, _log(age) + 0 * v[0]), age
        )

    def named(self, v: Values) -> tuple[Any, ...]:
        """The `parameters`, on the scales of their Wald limits."""
        own = [value for at in range(self.parts) for value in self.family.named(v[2 * at], v[2 * at + 1])]
        return (*own, *v[2 * self.parts :])

    def unnamed(self, values: dict[str, float]) -> list[float]:
        suffixes = ["_1", "_2"] if self.parts == 2 else [""]
        parts = [{name: values[name + suffix] for name in self.family.parameters} for suffix in suffixes]
        v = [value for part in parts for value in self.family.unnamed(part)]
        if "fraction" in values:
            v.append(logit(values["fraction"]))
        return [*v, values["threshold"]] if "threshold" in values else v


class Plain(Law):
    is_plain = True

    def log_survival(self, v: Values, y: Any) -> Any:
        return self.family.log_survival(y, *v)

    def log_density(self, v: Values, y: Any) -> Any:
        return self.family.density(y, *v).value

    def quantile(self, v: Values, log_survival: Any) -> Any:
        return v[0] + self.family.offset(log_survival, v[1])

    def cdf(self, v: Values, y: Any) -> Any:
        return np.where(np.isfinite(y), np.exp(self.family.cdf(y, *v).value), y > 0)

    def mean(self, v: Values) -> float:
        return self.family.mean(*v)


class Threshold(Law):
    def _shifted(self, v: Values, y: Any) -> Any:
        return np.log(np.maximum(np.exp(y) - v[2], 0))

    def log_survival(self, v: Values, y: Any) -> Any:
        return self.family.log_survival(self._shifted(v, y), v[0], v[1])

    def log_density(self, v: Values, y: Any) -> Any:
        shifted = self._shifted(v, y)
        return np.where(shifted > -np.inf, self.family.density(shifted, v[0], v[1]).value + y - shifted, -np.inf)

    def quantile(self, v: Values, log_survival: Any) -> Any:
        return np.log(v[2] + np.exp(v[0] + self.family.offset(log_survival, v[1])))


class Defective(Law):
    def log_survival(self, v: Values, y: Any) -> Any:
        return _mixed_survival(v[2], self.family.log_survival(y, v[0], v[1]), 0.0)

    def log_density(self, v: Values, y: Any) -> Any:
        return log_share(v[2]) + self.family.density(y, v[0], v[1]).value

    def quantile(self, v: Values, log_survival: Any) -> Any:
        failed = -np.expm1(log_survival) / np.exp(log_share(v[2]))
        return np.where(failed < 1, v[0] + self.family.offset(np.log1p(-np.minimum(failed, 1)), v[1]), np.inf)

    def mean(self, v: Values) -> float:
        return self.family.mean(v[0], v[1]) if v[2] == ALL else math.inf

    def remaining_life(self, v: Values, age: float) -> Any:
        return np.full(np.shape(v[0]), np.inf)


class TwoWeibulls(Law):
    def each_survival(self, v: Values, y: Any) -> tuple[Any, Any]:
        return -np.exp((y - v[0]) * np.exp(-v[1])), -np.exp((y - v[2]) * np.exp(-v[3]))

    def each_density(self, v: Values, y: Any) -> tuple[Any, Any]:
        return self.family.density(y, v[0], v[1]).value, self.family.density(y, v[2], v[3]).value

    def quantile(self, v: Values, log_survival: Any) -> Any:
        low = np.minimum(*(v[at] + self.family.offset(log_survival / 2, v[at + 1]) for at in (0, 2)))
        high = np.maximum(*(v[at] + self.family.offset(log_survival, v[at + 1]) for at in (0, 2)))
        return bisect(lambda y: ~(self.log_survival(v, y) > log_survival), low, high, 56)

    @abstractmethod
    def first_share(self, v: Values, lower: Floats, upper: Floats) -> Floats:
        """How much of each failure, at y = lower = upper or between them, belongs to the first part."""

    @abstractmethod
    def ordered(self, v: Floats) -> Floats:
        """The same law with its parts in the order in which they are reported."""


class Mixture(TwoWeibulls):
    def log_survival(self, v: Values, y: Any) -> Any:
        return _mixed_survival(v[4], *self.each_survival(v, y))

    def log_density(self, v: Values, y: Any) -> Any:
        one, two = self.each_density(v, y)
        return np.logaddexp(log_share(v[4]) + one, log_share(-v[4]) + two)

    def remaining_life(self, v: Values, age: float) -> Any:
        # Part by part: between two distant parts the quantile all but jumps, which would spoil the quadrature.
        one, two = self.each_survival(v, _log(age))
        share = np.exp(log_share(v[4] + one - two))
        lives = [LAWS["weibull3"].remaining_life([v[at], v[at + 1], 0.0], age) for at in (0, 2)]
        return np.where(share > 0, share * lives[0], 0.0) + np.where(share < 1, (1 - share) * lives[1], 0.0)

    def first_share(self, v: Values, lower: Floats, upper: Floats) -> Floats:
        each = self.each_density(v, upper)
        if (lower < upper).any():
            ends = zip(each, self.each_survival(v, lower), self.each_survival(v, upper), strict=True)
            each = tuple(
                np.where(lower == upper, at, start + np.log(-np.expm1(end - start))) for at, start, end in ends
            )
        one, two = (np.fmax(chance, -1e300) for chance in each)
        return np.exp(log_share(v[4] + (one - two)))

    def ordered(self, v: Floats) -> Floats:
        return v if v[0] <= v[2] else np.array([v[2], v[3], v[0], v[1], -v[4]])


class Competing(TwoWeibulls):
    def log_survival(self, v: Values, y: Any) -> Any:
        one, two = self.each_survival(v, y)
        return one + two

    def log_density(self, v: Values, y: Any) -> Any:
        one, two = self.each_survival(v, y)
        return one + two + np.log(-one * np.exp(-v[1]) - two * np.exp(-v[3]))

    def first_share(self, v: Values, lower: Floats, upper: Floats) -> Floats:
        ends = zip((v[1], v[3]), self.each_survival(v, lower), self.each_survival(v, upper), strict=True)
        one, two = (np.where(lower == upper, -end * np.exp(-s), start - end) for s, start, end in ends)
        return one / (one + two)

    def ordered(self, v: Floats) -> Floats:
        return v if v[1] >= v[3] else v[[2, 3, 0, 1]]


def logit(fraction: float) -> float:
    return math.log(fraction / (1 - fraction)) if fraction < 1 else ALL


def _log(age: float) -> float:
    return math.log(age) if age > 0 else -math.inf


def log_share(log_odds: Any) -> Any:
    return -np.logaddexp(0, -log_odds)


def _mixed_survival(log_odds: Any, one: Any, two: Any) -> Any:
    """From the fraction failed while that is small, so that early ages keep their digits."""
    first, second = log_share(log_odds), log_share(-log_odds)
    change = np.exp(first) * np.expm1(one) + np.exp(second) * np.expm1(two)
    return np.where(change > -0.5, np.log1p(np.maximum(change, -0.5)), np.logaddexp(first + one, second + two))


_TWO = ("shape_1", "scale_1", "shape_2", "scale_2")
LAWS: dict[str, Law] = {
    law.name: law
    for law in (
        *(Plain(name, family, family.parameters) for name, family in FAMILIES.items()),
        Threshold("weibull3", _WEIBULL, ("shape", "scale", "threshold")),
        Defective("weibull-ds", _WEIBULL, ("shape", "scale", "fraction")),
        Defective("lognormal-ds", FAMILIES["lognormal"], ("mu", "sigma", "fraction")),
        Mixture("weibull-mix", _WEIBULL, (*_TWO, "fraction")),
        Competing("weibull-cr", _WEIBULL, _TWO),
    )
}
