"""Demonstration tests, which pass with at most so many failures. Confidence is one-sided."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from relia_cli.core.numerics.bisection import first_whole
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Value

_SLACK = 1e-12
_MOST = 10**15


class Plan(Value):
    """What is not part of the plan, or is still to be solved for, is NaN.

    `binomial`: n units show `reliability`. `weibull`: each runs for `duration`, and reliability is at `mission` for
    the given `shape`. `mtbf`: `duration` is summed over the units, and the hazard is constant.
    """

    kind: str
    confidence: float = 0.95
    failures: float = 0
    reliability: float = math.nan
    n: float = math.nan
    duration: float = math.nan
    mission: float = math.nan
    shape: float = math.nan
    mtbf: float = math.nan

    @property
    def _severity(self) -> Any:
        """The cumulative hazard of the test over that of the mission."""
        return (np.float64(self.duration) / self.mission) ** self.shape if self.kind == "weibull" else 1.0

    @property
    def achieved(self) -> Any:
        """The chance that a product which only just meets the target fails the test."""
        from scipy.special import betainc, gammainc

        if self.kind == "mtbf":
            return gammainc(self.failures + 1, self.duration / self.mtbf)
        if self.n <= self.failures:
            return 0.0
        return betainc(self.failures + 1, self.n - self.failures, -np.expm1(self._severity * np.log(self.reliability)))

    def solved_for(self, unknown: str) -> "Plan":
        if unknown == "confidence":
            return replace(self, confidence=float(self.achieved))
        value = self._whole(unknown) if unknown in ("n", "failures") else self._real(unknown)
        if not value < math.inf or (value <= 0 and unknown != "failures"):
            raise NoEstimate(
                "the {} of this plan is too large or too small to compute. Check the other flags.", unknown
            )
        changes: Any = {unknown: float(value)}
        return replace(self, **changes)

    def _whole(self, unknown: str) -> float:
        def enough(plan: Plan) -> bool:
            return plan.achieved >= self.confidence - _SLACK

        if unknown == "n":
            return _first(lambda n: enough(replace(self, n=n)))
        if not enough(best := replace(self, failures=0)):
            raise NoEstimate(
                f"even with no failures this plan reaches a confidence of only {best.achieved:.4g}, not "
                f"{self.confidence:g}. Test more units or for longer."
            )
        return _first(lambda failures: not enough(replace(self, failures=failures))) - 1

    def _real(self, unknown: str) -> float:
        from scipy.special import betaincinv, gammaincinv

        if self.kind == "mtbf":
            expected = gammaincinv(self.failures + 1, self.confidence)
            return self.mtbf * expected if unknown == "duration" else self.duration / expected
        log_survival = np.log1p(-betaincinv(self.failures + 1, self.n - self.failures, self.confidence))
        if unknown == "reliability":
            return np.exp(log_survival / self._severity)
        return self.mission * (log_survival / math.log(self.reliability)) ** (1 / self.shape)


def _first(holds: Callable[[int], bool]) -> float:
    """The least whole number from 1 on for which something holds that then goes on holding."""
    return first_whole(holds, 0, _MOST) if holds(_MOST) else math.inf
