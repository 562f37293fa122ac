"""Prediction limits for a future count, which hold both chance and the error of the estimate."""

import math
from collections.abc import Sequence

from relia_cli.core.confidence import Confidence
from relia_cli.core.numerics.bisection import first_whole
from relia_cli.frozen import Value


class CountLaw(Value):
    """A negative binomial with variance burstiness × (mean + mean² × log_variance)."""

    mean: float
    log_variance: float
    burstiness: float = 1.0

    @property
    def excess(self) -> float:
        """variance / mean − 1."""
        return self.burstiness - 1 + self.burstiness * self.mean * self.log_variance

    def cdf(self, count: float) -> float:
        from scipy.special import betainc, betaincc, gammaincc

        excess = self.excess
        if self.mean < 1e-200:
            return 1.0
        if excess < 1e-12:
            return float(gammaincc(count + 1, self.mean))
        if excess < 1:  # of the two forms, the one whose argument is not close to 1
            return float(betaincc(count + 1, self.mean / excess, excess / (1 + excess)))
        return float(betainc(self.mean / excess, count + 1, 1 / (1 + excess)))


def count_limits(laws: Sequence[CountLaw], confidence: Confidence) -> tuple[float, float]:
    """The quantiles of the mean of the laws' distribution functions."""
    if not all(math.isfinite(law.mean + law.excess) for law in laws):
        return math.nan, math.nan
    lower, upper = confidence.limits(_quantile(laws, confidence.tail), _quantile(laws, 1 - confidence.tail))
    return float(lower), float(upper)


def _quantile(laws: Sequence[CountLaw], p: float) -> float:
    def reached(count: int) -> float:
        return sum(law.cdf(float(count)) for law in laws) / len(laws)

    below, above = -1, 1
    while (share := reached(above)) < p and above < 1e300:
        below, above = above, 2 * above
    if not share >= p:
        return math.nan
    return float(first_whole(lambda count: reached(count) >= p, below, above))
