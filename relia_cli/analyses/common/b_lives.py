"""A B-life of a curve, as keys, as a figure and in words."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, Protocol

import numpy as np

from relia_cli.analyses.common.life_checks import USUAL_QUANTILES
from relia_cli.core.confidence import Confidence, Interval
from relia_cli.frozen import Frozen
from relia_cli.options.common import Options
from relia_cli.options.declare import PROBABILITY, flag
from relia_cli.report import Fact, with_limits
from relia_cli.wording import duration, limits_phrase


class Curve(Protocol):
    def quantiles(self, p: Any) -> Interval: ...

    def survival(self, time: Any) -> Interval: ...


class WholeCurve(Curve, Protocol):
    def hazard(self, time: Any) -> Interval: ...

    def mean(self) -> Interval: ...


class QuantileOptions(Options):
    quantiles: Annotated[
        Sequence[float] | None,
        flag("--quantiles", metavar="PS", help="Fractions failed; the first leads. By default B10, B1 and the median."),
        PROBABILITY,
    ] = None

    @property
    def fractions(self) -> Sequence[float]:
        return self.quantiles or USUAL_QUANTILES

    @property
    def leading_fraction(self) -> float:
        return self.quantiles[0] if self.quantiles else 0.1


def b_name(fraction: float) -> str:
    return f"B{100 * fraction:.6g}"


class BLife(Frozen):
    """The age by which a `fraction` of the units fail. It is worked out when first wanted."""

    curve: Curve
    fraction: float = 0.1

    @cached_property
    def found(self) -> Interval:
        return Interval(*(values[0] for values in self.curve.quantiles([self.fraction])))

    def keys(self, name: str = "b10") -> dict[str, Any]:
        return with_limits(name, lambda: self.found.estimate, lambda: self.found.lower, lambda: self.found.upper)

    def values(self) -> dict[str, Any]:
        return with_limits("b10", *self.found)

    def summary(self) -> dict[str, Any]:
        """B10, and this life as the one that leads."""
        b10 = self if self.fraction == 0.1 else BLife(self.curve)
        return b10.keys() | {"quantile": self.fraction} | self.keys("life")

    def fact(self, unit: str, where: str = "") -> Fact:
        return Fact(f"{b_name(self.fraction)} life{where}", *self.found, unit)

    def phrase(self, confidence: Confidence, unit: str, never: str = "ever fail") -> str:
        (time, lower, upper), percent = self.found, f"{100 * self.fraction:.6g}%"
        if not np.isfinite(time):
            return f"fewer than {percent} {never}"
        return f"{percent} fail by {duration(time, unit)}{limits_phrase(confidence.percent, lower, upper)}"
