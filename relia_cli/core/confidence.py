"""A confidence level and its sides."""

from typing import Any, NamedTuple

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.numerics.tails import normal_quantile, student_quantile
from relia_cli.errors import InputError, require_choice
from relia_cli.frozen import Value


class Confidence(Value):
    """`sided` is two, lower or upper. A one-sided limit is the two-sided limit at 2 × level − 1."""

    level: float = 0.95
    sided: str = "two"

    def __post_init__(self) -> None:
        require_choice("sided", self.sided, ("two", "lower", "upper"))
        if not 0 < self.level < 1:
            raise InputError("a confidence level lies between 0 and 1, such as 0.95; not {}.", repr(self.level))
        if self.sided != "two" and self.level <= 0.5:
            raise InputError("with `sided` {}, `confidence` must be above 0.5.", self.sided)

    @property
    def tail(self) -> float:
        """The probability left beyond each limit."""
        return (1 - self.level) / 2 if self.sided == "two" else 1 - self.level

    @property
    def z(self) -> float:
        return -normal_quantile(self.tail)

    def widening(self, df: float) -> float:
        """Student's t over z: how much wider limits are if their variance has only `df` degrees of freedom."""
        return -float(student_quantile(self.tail, df)) / self.z

    @property
    def alpha(self) -> float:
        """The level at which a conclusion calls a test significant."""
        return 1 - self.level

    def limits(self, lower: Any, upper: Any) -> tuple[Any, Any]:
        """Both limits, with NaN for the side that was not asked for."""
        return (
            np.asarray(lower) * np.nan if self.sided == "upper" else lower,
            np.asarray(upper) * np.nan if self.sided == "lower" else upper,
        )

    def plain(self, estimate: Any, se: Any) -> tuple[Any, Any]:
        """estimate ± z·se."""
        return self.limits(estimate - self.z * se, estimate + self.z * se)

    def log(self, estimate: Any, se_of_log: Any) -> tuple[Any, Any]:
        """estimate·exp(± z·se), for a positive quantity."""
        return self.limits(estimate * np.exp(-self.z * se_of_log), estimate * np.exp(self.z * se_of_log))

    def band(self, estimate: Any, se: Any, scale: str = "log") -> tuple[Any, Any]:
        """Limits of a running total that are symmetric on the `plain` or the `log` scale, and never below 0."""
        require_choice("scale", scale, ("plain", "log"))
        if scale == "log":
            return self.log(estimate, se / np.where(estimate == 0, 1.0, estimate))
        lower, upper = self.plain(estimate, se)
        return np.maximum(lower, 0), upper

    def poisson(self, events: Any, stopped_at_event: bool = False) -> tuple[Any, Any]:
        """Both exact limits of the mean of a count (Garwood 1936), whichever side was asked for."""
        from scipy.special import gammainccinv, gammaincinv

        lower = np.where(events > 0, gammaincinv(events, self.tail), 0.0)
        return lower, gammainccinv(events + (not stopped_at_event), self.tail)

    @property
    def percent(self) -> str:
        return f"{100 * self.level:.10g}%"

    def describe(self) -> str:
        return f"{self.percent}, " + ("two-sided" if self.sided == "two" else f"one-sided ({self.sided})")


DEFAULT_CONFIDENCE = Confidence()


class Interval(NamedTuple):
    """An estimate with its limits."""

    estimate: Floats
    lower: Floats
    upper: Floats

    def finite(self) -> "Interval":
        """Without limits where the estimate is infinite, as an age that is never reached."""
        return Interval(*(np.where(np.isinf(self.estimate), np.nan, values) for values in self))
