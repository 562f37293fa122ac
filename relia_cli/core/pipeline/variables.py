"""The uncertain quantities of an assessment, each a function of one standard normal variable."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.numerics.normal import FARTHEST, log_density, upper_tail
from relia_cli.frozen import Frozen, Value

LAWS = ("normal", "lognormal", "gumbel-max")
_KNOTS_PER_UNIT = 128


class Law(Value):
    """A quantity over its nominal value: the law, the mean, and the standard deviation over the mean."""

    kind: str = "normal"
    mean: float = 1.0
    spread: float = 0.0

    def at(self, u: Floats, nominal: Any = 1.0) -> tuple[Floats, Any]:
        """The value with the same probability below it as the standard normal `u`, and its derivative by u."""
        mean = self.mean * nominal
        sd = mean * self.spread
        if self.kind == "normal" or not self.spread:
            return mean + sd * u, sd
        if self.kind == "lognormal":
            return self.scaled(u, mean, math.sqrt(math.log1p(self.spread**2)))
        scale = sd * (math.sqrt(6) / math.pi)
        value, slope = _standard_gumbel(u)
        return mean + scale * value, scale * slope

    def scatter(self, mean: Floats, sd: Floats) -> Floats:
        """What `scaled` needs to give this kind of law these moments: the standard deviation, or that of the log."""
        return np.sqrt(np.log1p((sd / np.where(mean > 0, mean, np.inf)) ** 2)) if self.kind == "lognormal" else sd

    def scaled(self, u: Floats, mean: Any, scatter: Any) -> tuple[Floats, Floats]:
        """As `at`, but with a mean and a scatter for each value."""
        if self.kind != "lognormal":
            value, slope = Law(self.kind, 1.0, 1.0).at(u)
            return mean + scatter * (value - 1), scatter * slope
        value = mean * np.exp(scatter * (u - scatter / 2))
        return value, scatter * value

    def __str__(self) -> str:
        return "fixed" if (self.mean, self.spread) == (1, 0) else f"{self.kind}:{self.mean:g}:{self.spread:g}"


FIXED = Law()


def _standard_gumbel(u: Floats) -> tuple[Floats, Floats]:
    """−ln(−ln Φ(u)) less its mean, and the derivative. The table is good to 1e-11, and far quicker than the formula."""
    place = (u.clip(-FARTHEST, FARTHEST) + FARTHEST) * _KNOTS_PER_UNIT
    knot = np.floor(place)
    (constant, linear, square, cube), x = _gumbel_cubics().take(knot.astype(int), axis=1, mode="clip"), place - knot
    cube *= x
    square += cube
    square *= x
    linear += square
    return constant + linear * x, (linear + square + cube * x) * _KNOTS_PER_UNIT


@cache
def _gumbel_cubics() -> Floats:
    """The coefficients of Hermite's cubic from each knot to the next."""
    u = np.arange(2 * FARTHEST * _KNOTS_PER_UNIT + 2) / _KNOTS_PER_UNIT - FARTHEST
    tail = upper_tail(np.abs(u))
    below, minus_log = np.where(u > 0, 1 - tail, tail), -np.where(u > 0, np.log1p(-tail), np.log(tail))
    value, slope = -np.log(minus_log) - np.euler_gamma, np.exp(log_density(u)) / (below * minus_log * _KNOTS_PER_UNIT)
    rise, first, last = np.diff(value), slope[:-1], slope[1:]
    return np.array([value[:-1], first, 3 * rise - 2 * first - last, first + last - 2 * rise])


def conventional_laws(burst_model: str) -> dict[str, Law]:
    return {
        "diameter": Law("normal", 1, 0.0006),
        "wall": Law("normal", 1.01, 0.01),
        "strength": Law("normal", 1.09, 0.03) if burst_model == "dnv" else Law("normal", 1.1, 0.035),
        "pressure": Law("gumbel-max", 1.05, 0.02),
        "rate": Law("lognormal", 1, 0.5),
        "model": Law("normal", 1, 1),  # only its variable is used, unless the user gives a law: see GrowingError
    }


class Uncertainty(Frozen):
    """The laws by name, and the tool's normal sizing errors in mm: for depth, one for each defect."""

    laws: Mapping[str, Law]
    depth_sd: Floats
    length_sd: float
