"""Chi-square limits for an exponential life, or a Weibull of known shape (Epstein and Sobel 1953)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import Confidence
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.estimates import Estimates
from relia_cli.core.parametric.fit import LifeFit


@dataclass(frozen=True, eq=False)
class ExactEstimates(Estimates):
    """`df` is that of the lower limit: 2r + 2 if the clock stopped the test, and 2r if a failure did."""

    df: float = 0

    @classmethod
    def of(cls, lives: Lifetimes, fit: LifeFit, confidence: Confidence) -> "ExactEstimates":
        at_a_failure = (lives.time[~lives.failed] == lives.time[lives.failed].max()).all()
        return cls(fit, "exact", confidence, df=2 * fit.failures + (0 if at_a_failure else 2))

    def __post_init__(self) -> None:
        """Its bounds are no choice."""

    @cached_property
    def region(self) -> Floats:
        """The two ends of the scale. Its estimate to the power β is A/r, and 2A over that power is chi-square."""
        from scipy.special import gammainccinv, gammaincinv

        fit, tail = self.fit, self.confidence.tail
        expected = np.array([gammainccinv(self.df / 2, tail), gammaincinv(fit.failures, tail)])
        return fit.point + np.exp(fit.held_s) * np.log(fit.failures / expected)[:, None]
