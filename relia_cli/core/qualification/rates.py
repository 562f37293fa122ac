"""A constant failure rate, or a proportion, from the counts of some lots."""

from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import Confidence
from relia_cli.frozen import Frozen

LOTS_LEVEL = 0.05


def _clopper_pearson(count: float, total: float, tail: float) -> tuple[float, float]:
    from scipy.special import betainccinv, betaincinv

    lower = betaincinv(count, total - count + 1, tail) if count else 0.0
    return lower, betainccinv(count + 1, total - count, tail) if count < total else 1.0


def _twice_the_smaller_tail(count: Floats, total: float, chance: Floats) -> Floats:
    """Of a binomial; the counts need not be whole."""
    from scipy.special import betainc

    at_least = np.where(count > 0, betainc(count, total - count + 1, chance), 1.0)
    at_most = np.where(count < total, betainc(total - count, count + 1, 1 - chance), 1.0)
    return np.minimum(2 * np.minimum(at_least, at_most), 1.0)


class Counted(Frozen):
    """The failures and exposure of each lot. For a proportion, the exposure is the units tested."""

    lot_failures: Floats
    lot_exposure: Floats
    is_proportion: bool
    confidence: Confidence
    asked_bounds: str = "auto"

    @property
    def failures(self) -> float:
        return float(self.lot_failures.sum())

    @property
    def exposure(self) -> float:
        return float(self.lot_exposure.sum())

    @property
    def expected(self) -> Floats:
        return self.failures * self.lot_exposure / self.exposure

    @cached_property
    def lot_p_values(self) -> Floats:
        """Given the total, a lot's count is binomial. That holds best for the rarer outcome of a proportion."""
        most_fail = self.is_proportion and 2 * self.failures > self.exposure
        counts = self.lot_exposure - self.lot_failures if most_fail else self.lot_failures
        if counts.size == 1 or not counts.any():
            return np.full(counts.size, np.nan)
        return _twice_the_smaller_tail(counts, counts.sum(), self.lot_exposure / self.exposure)

    @property
    def lots_p_value(self) -> float:
        return float(np.minimum(self.lot_p_values.size * self.lot_p_values.min(), 1.0))

    @property
    def lots_differ(self) -> bool:
        return self.lots_p_value < LOTS_LEVEL

    @property
    def bounds(self) -> str:
        wanted = self.asked_bounds == "adjusted" or (self.asked_bounds == "auto" and self.lots_differ)
        return "adjusted" if wanted and not np.isnan(self.lots_p_value) else "exact"

    @cached_property
    def dispersion(self) -> float:
        """How many failures count as one, given the scatter between the lots and how few of them show it."""
        if self.bounds == "exact":
            return 1.0
        lots = self.lot_failures.size
        variance = self.failures * (1 - self.is_proportion * self.failures / self.exposure)
        scatter = lots / (lots - 1) * ((self.lot_failures - self.expected) ** 2).sum() / variance
        return max(1.0, float(scatter) * self.confidence.widening(lots - 1) ** 2)

    @cached_property
    def rate(self) -> tuple[float, float, float]:
        """With both limits, each at the confidence's tail."""
        count, exposure = self.failures / self.dispersion, self.exposure / self.dispersion
        if self.is_proportion:
            return self.failures / self.exposure, *_clopper_pearson(count, exposure, self.confidence.tail)
        lower, upper = self.confidence.poisson(count)
        return self.failures / self.exposure, lower / exposure, upper / exposure

    def over(self, other: "Counted") -> tuple[float, float, float, float]:
        """The ratio of two rates, its limits and its p-value, given the failures of both together."""
        own, others = (one.failures / one.dispersion for one in (self, other))
        exposures = other.exposure / other.dispersion / (self.exposure / self.dispersion)
        shares = np.array(_clopper_pearson(own, own + others, self.confidence.tail))
        lower, upper = self.confidence.limits(*(shares / (1 - shares) * exposures))
        p_value = _twice_the_smaller_tail(np.array(own), own + others, np.array(1 / (1 + exposures)))
        return float(np.divide(self.rate[0], other.rate[0])), float(lower), float(upper), float(p_value)
