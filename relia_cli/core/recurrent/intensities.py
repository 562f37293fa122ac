"""Intensities that can be integrated and inverted: by formula, by table, or repeating."""

import math
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.risk_sets import TIE_TOLERANCE, steps_up_to
from relia_cli.errors import InputError
from relia_cli.frozen import Frozen, Value

PARAMETERS = {"power-law": ("beta", "lambda"), "log-linear": ("intercept", "slope"), "homogeneous": ("rate",)}


class Intensity(Protocol):
    def between(self, start: Any, end: Any) -> Any:
        """The events expected on (start, end]."""

    def reach(self, start: float, expected: Floats) -> Floats:
        """The first times by which so many events are expected since `start`."""


class Parametric(Value):
    """dΛ = exp(level + shape·x) dx, with x = ln(t / origin) for the power law, else (t − origin) / unit.

    On that clock the three models are one family, and no time unit can overflow it.
    """

    model: str
    shape: float = 0.0
    level: float = 0.0
    origin: float = 0.0
    unit: float = 1.0

    @classmethod
    def of(cls, model: str, values: Mapping[str, float]) -> "Parametric":
        names = PARAMETERS[model]
        if set(values) != set(names):
            raise InputError("{} has the parameters {}; give each, and no other.", model, ", ".join(names))
        if model == "log-linear":
            return cls(model, values["slope"], values["intercept"])
        if model == "homogeneous":
            if values["rate"] < 0:
                raise InputError("the rate is negative; it must be 0 or more.")
            return cls(model, 0.0, math.log(values["rate"]) if values["rate"] else -math.inf)
        if min(values.values()) <= 0:
            raise InputError("beta and lambda must be above 0: the rate cannot be negative.")
        return cls(model, values["beta"], math.log(values["lambda"]) + math.log(values["beta"]), 1.0)

    @property
    def is_power(self) -> bool:
        return self.model == "power-law"

    def clock(self, time: Any) -> Any:
        return np.log(np.divide(time, self.origin)) if self.is_power else np.subtract(time, self.origin) / self.unit

    def width(self, start: Any, end: Any) -> Any:
        """Of (start, end] on the clock, with the digits that a difference of two readings would lose."""
        length = np.subtract(end, start)
        return np.log1p(length / start) if self.is_power else length / self.unit

    def log_rate(self, time: Any) -> Any:
        if not self.is_power:
            return self.level + self.shape * self.clock(time) - math.log(self.unit)
        return self.level + (self.shape - 1) * self.clock(time) - math.log(self.origin)

    def log_mass(self, start: Any, end: Any) -> Any:
        width, steepness = self.width(start, end), abs(self.shape)
        if not steepness:
            return self.level + np.log(width)
        top = self.level + self.shape * self.clock(end if self.shape > 0 else start)
        return np.where(np.equal(start, end), -np.inf, top + np.log(-np.expm1(-steepness * width) / steepness))

    def moments(self, start: Any, end: Any) -> tuple[Any, Any]:
        """The mean and variance of the clock at an event in (start, end]: the derivatives of log_mass by shape."""
        width, steepness = self.width(start, end), np.abs(self.shape)
        fall = steepness * width
        flat, edge = fall < 0.02, np.minimum(fall, 700.0)
        depth = np.where(
            flat, width * (0.5 - fall / 12 + fall**3 / 720 - fall**5 / 30240), (1 - edge / np.expm1(edge)) / steepness
        )
        variance = np.where(
            flat,
            width**2 * (1 / 12 - fall**2 / 240 + fall**4 / 6048),
            (1 - (edge / 2 / np.sinh(edge / 2)) ** 2) / steepness**2,
        )
        return self.clock(end) - depth if self.shape >= 0 else self.clock(start) + depth, variance

    def between(self, start: Any, end: Any) -> Any:
        return np.exp(self.log_mass(start, end))

    def reach(self, start: float, expected: Floats) -> Floats:
        if not self.shape:
            return start + self.unit * expected * np.exp(-self.level)
        gain = np.log(expected) + math.log(abs(self.shape)) - self.level
        if self.is_power and not start:
            return self.origin * np.exp(gain / self.shape)
        gain -= self.shape * self.clock(start)
        width = (np.logaddexp(0, gain) if self.shape > 0 else np.log1p(-np.exp(np.minimum(gain, 0)))) / self.shape
        return start * np.exp(width) if self.is_power else start + self.unit * width


class Tabulated(Frozen):
    """Λ through points; two points at one time make a jump.

    Between points the rate is level, or with `tilt`, (r₁ − r₀) / (r₁ + r₀) of each piece, a straight line.
    """

    time: Floats
    cumulative: Floats
    tilt: Floats | None = None

    @classmethod
    def of_steps(cls, edges: Floats, rate: Floats) -> "Tabulated":
        return cls(edges, np.append(0.0, np.cumsum(rate * np.diff(edges))))

    @classmethod
    def of_lines(cls, time: Floats, rate: Floats) -> "Tabulated":
        both = rate[1:] + rate[:-1]
        tilt = np.diff(rate) / np.where(both > 0, both, 1.0)
        return cls(time, np.append(0.0, np.cumsum(both / 2 * np.diff(time))), tilt)

    def at(self, times: Any) -> Any:
        """Λ, at the top of any jump."""
        piece = np.clip(steps_up_to(self.time, times) - 1, 0, self.time.size - 2)
        length = self.time[piece + 1] - self.time[piece]
        along = np.where(length > 0, (times - self.time[piece]) / np.where(length > 0, length, 1.0), 1.0).clip(0, 1)
        share = along if self.tilt is None else along * (1 - self.tilt[piece] * (1 - along))
        return self.cumulative[piece] + share * (self.cumulative[piece + 1] - self.cumulative[piece])

    def between(self, start: Any, end: Any) -> Any:
        return self.at(end) - self.at(start)

    def reach(self, start: float, expected: Floats) -> Floats:
        height = np.minimum(self.at(start) + expected, self.cumulative[-1])
        piece = np.clip(np.searchsorted(self.cumulative, height) - 1, 0, self.time.size - 2)
        along = (height - self.cumulative[piece]) / (self.cumulative[piece + 1] - self.cumulative[piece])
        if self.tilt is not None:
            tilt = self.tilt[piece]
            along = 2 * along / (1 - tilt + np.sqrt(np.maximum((1 - tilt) ** 2 + 4 * tilt * along, 0)))
        return self.time[piece] + np.nan_to_num(along) * (self.time[piece + 1] - self.time[piece])


class Cyclic(Frozen):
    """`pattern` on (first, last], repeated for ever."""

    pattern: Intensity
    first: float
    last: float

    def _at(self, time: Any) -> Any:
        period = self.last - self.first
        cycles = np.floor((time * (1 + TIE_TOLERANCE) - self.first) / period)
        within = np.clip(time - cycles * period, self.first, self.last)
        return cycles * self.pattern.between(self.first, self.last) + self.pattern.between(self.first, within)

    def between(self, start: Any, end: Any) -> Any:
        return self._at(end) - self._at(start)

    def reach(self, start: float, expected: Floats) -> Floats:
        height, whole = self._at(start) + expected, self.pattern.between(self.first, self.last)
        cycles = np.ceil(height / whole) - 1
        within = self.pattern.reach(self.first, np.clip(height - cycles * whole, 0, whole))
        return cycles * (self.last - self.first) + np.minimum(within, self.last)
