"""Arrays that carry their first and second derivatives, so that a model is written as its formula alone.

JAX or autograd would do the same, but their import alone takes longer than most fits.
"""

from dataclasses import dataclass, field
from math import factorial
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Jet:
    """Derivatives are kept by the variable's name, second ones by the sorted pair; those left out are 0."""

    value: Any
    first: dict[str, Any] = field(default_factory=dict)
    second: dict[tuple[str, str], Any] = field(default_factory=dict)
    __array_ufunc__ = None  # so that array * jet comes here

    @classmethod
    def variable(cls, name: str, value: Any) -> "Jet":
        return cls(value, {name: 1.0})

    def through(self, value: Any, slope: Any, bend: Any) -> "Jet":
        """The chain rule, given a function's value and two derivatives here."""
        second = _scaled(self.second, slope)
        for one, along_one in self.first.items():
            bent = bend * along_one
            second = _added(second, {(one, two): bent * along for two, along in self.first.items() if one <= two})
        return Jet(value, _scaled(self.first, slope), second)

    def __add__(self, other: Any) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.first, self.second)
        return Jet(self.value + other.value, _added(self.first, other.first), _added(self.second, other.second))

    def __mul__(self, other: Any) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value * other, _scaled(self.first, other), _scaled(self.second, other))
        second = _added(_scaled(self.second, other.value), _scaled(other.second, self.value))
        for one, mine in self.first.items():
            for two, theirs in other.first.items():
                product = 2 * mine * theirs if one == two else mine * theirs
                second = _added(second, {(min(one, two), max(one, two)): product})
        first = _added(_scaled(self.first, other.value), _scaled(other.first, self.value))
        return Jet(self.value * other.value, first, second)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Jet":
        return self * -1.0

    def __sub__(self, other: Any) -> "Jet":
        return self + -other

    def __pow__(self, power: float) -> "Jet":
        value = self.value**power
        slope = power * value / self.value
        return self.through(value, slope, (power - 1) * slope / self.value)


def _scaled(parts: dict[Any, Any], factor: Any) -> dict[Any, Any]:
    return {key: part * factor for key, part in parts.items()}


def _added(one: dict[Any, Any], other: dict[Any, Any]) -> dict[Any, Any]:
    return one | {key: one[key] + part if key in one else part for key, part in other.items()}


def exp(x: Jet) -> Jet:
    value = np.exp(x.value)
    return x.through(value, value, value)


def expm1(x: Jet) -> Jet:
    slope = np.exp(x.value)
    return x.through(np.expm1(x.value), slope, slope)


def log(x: Jet) -> Jet:
    slope = 1 / x.value
    return x.through(np.log(x.value), slope, -slope * slope)


def log1p(x: Jet) -> Jet:
    slope = 1 / (1 + x.value)
    return x.through(np.log1p(x.value), slope, -slope * slope)


def log_one_less_exp(x: Jet) -> Jet:
    """ln(1 − exp(−x))."""
    odds = 1 / np.expm1(x.value)
    return x.through(np.log(-np.expm1(-x.value)), odds, -odds * (1 + odds))


def log1p_over(x: Jet) -> Jet:
    """ln(1 + x)/x, which is 1 at 0."""
    slope = 1 / (1 + x.value)
    return _over(x, np.log1p(x.value), slope, -slope * slope, [(-1) ** k / (k + 1) for k in range(9)])


def expm1_over(x: Jet) -> Jet:
    """(exp(x) − 1)/x, which is 1 at 0."""
    slope = np.exp(x.value)
    return _over(x, np.expm1(x.value), slope, slope, [1 / factorial(k + 1) for k in range(9)])


def _over(x: Jet, value: Any, slope: Any, bend: Any, series: list[float]) -> Jet:
    """f(x)/x, by its series near 0, where the quotient's derivatives cancel to nothing."""
    at = np.atleast_1d(x.value)
    parts = [value / at]
    parts.append((slope - parts[0]) / at)
    parts.append((bend - 2 * parts[1]) / at)
    near, polynomial = np.abs(at) < 0.01, np.array(series[::-1])
    for part in parts:
        part[near] = np.polyval(polynomial, at[near])
        polynomial = np.polyder(polynomial)
    return x.through(*parts)
