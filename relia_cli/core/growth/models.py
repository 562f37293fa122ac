"""The five mean functions and the curves that they tend to, on a time scale on which observation ends at 1.

Each has one parameter `bend`: at −∞ it is the first of its `limits`, at +∞ the second, if there is one. Everything
is in logarithms and in forms that do not cancel, because the best `bend` often lies far out.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from relia_cli.frozen import Frozen


class PowerOfTime(Frozen):
    """λ = t^(power − 1)."""

    power: Any

    def log_rate(self, time: Any) -> Any:
        return (self.power - 1) * np.log(time)

    def log_mass(self, start: Any, end: Any) -> Any:
        width = np.log1p(np.subtract(end, start) / start)
        if not np.any(self.power):
            return np.log(width)
        return self.power * np.log(end) + np.log(-np.expm1(-self.power * width) / self.power)


class Model(Frozen, ABC):
    bend: Any
    limits: ClassVar[tuple[float, ...]]  # as powers of time
    finite: ClassVar[bool] = False  # whether the failures come to an end

    @abstractmethod
    def log_rate(self, time: Any) -> Any: ...

    @abstractmethod
    def log_mass(self, start: Any, end: Any) -> Any: ...

    def parameters(self, scale: float, end: float) -> tuple[float, float]:
        """b0 and b1 of `scale` times this curve, in the user's unit of time."""
        return scale, float(np.exp(self.bend) / end)


class Logarithmic(Model):
    """μ = ln(1 + kt), with k = exp(bend)."""

    limits = (1.0, 0.0)

    def log_rate(self, time: Any) -> Any:
        return -np.log(np.exp(-self.bend) + time)

    def log_mass(self, start: Any, end: Any) -> Any:
        return np.log(np.logaddexp(0, np.log(end - start) - np.logaddexp(-self.bend, np.log(start))))


class InversePolynomial(Model):
    """μ = sinh(asinh(kt) / 3)."""

    limits = (1.0, 1 / 3)

    def log_rate(self, time: Any) -> Any:
        inverse = np.exp(-self.bend)
        return np.log(np.cosh(np.arcsinh(time / inverse) / 3) / (3 * np.hypot(inverse, time)))

    def log_mass(self, start: Any, end: Any) -> Any:
        inverse = np.exp(-self.bend)
        low, high = np.hypot(inverse, start), np.hypot(inverse, end)
        rise = np.log1p((end - start) * (1 + (start + end) / (low + high)) / (start + low))  # of asinh(kt)
        return np.log(2 * np.cosh(np.arcsinh(start / inverse) / 3 + rise / 6) * np.sinh(rise / 6))

    def parameters(self, scale: float, end: float) -> tuple[float, float]:
        root = end * np.exp(-self.bend)
        return float(scale / (6 * np.cbrt(root))), float(root**2)


class Exponential(Model):
    """μ = 1 − exp(−kt)."""

    limits = (1.0,)
    finite = True

    def log_rate(self, time: Any) -> Any:
        return self.bend - np.exp(self.bend) * time

    def log_mass(self, start: Any, end: Any) -> Any:
        k = np.exp(self.bend)
        return np.log(-np.expm1(-k * (end - start))) - k * start


class PowerLaw(Model):
    """μ = t^p / p, with p = 1 / (1 + k) below 1."""

    limits = (1.0, 0.0)

    @property
    def _curve(self) -> PowerOfTime:
        return PowerOfTime(1 / (1 + np.exp(self.bend)))

    def log_rate(self, time: Any) -> Any:
        return self._curve.log_rate(time)

    def log_mass(self, start: Any, end: Any) -> Any:
        return self._curve.log_mass(start, end)

    def parameters(self, scale: float, end: float) -> tuple[float, float]:
        power = float(self._curve.power)
        return scale / power / math.pow(end, power), power


class DelayedS(Model):
    """μ = 1 − (1 + kt) exp(−kt)."""

    limits = (2.0,)
    finite = True

    def log_rate(self, time: Any) -> Any:
        return 2 * self.bend + np.log(time) - np.exp(self.bend) * time

    def log_mass(self, start: Any, end: Any) -> Any:
        k = np.exp(self.bend)
        x = np.minimum(k * (end - start), 800.0)
        rise = -np.expm1(-x)
        series = x * x * (1 / 2 - x * (1 / 3 - x * (1 / 8 - x * (1 / 30 - x * (1 / 144 - x / 840)))))
        return np.log(k * start * rise + np.where(x < 0.01, series, rise - x * np.exp(-x))) - k * start


MODELS: dict[str, type[Model]] = {
    "logarithmic": Logarithmic,
    "inverse-polynomial": InversePolynomial,
    "exponential": Exponential,
    "power-law": PowerLaw,
    "delayed-s": DelayedS,
}
