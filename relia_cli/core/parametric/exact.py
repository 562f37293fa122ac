"""Exact limits: of a Weibull of known shape (Epstein and Sobel 1953), and of a complete normal sample."""

import math
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Bools, Floats
from relia_cli.core.confidence import Confidence
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.numerics.bisection import bisect
from relia_cli.core.numerics.limits import Quantity, delta_method, likelihood_limits
from relia_cli.core.parametric.estimates import Estimates, axis_quantile, named_parameter, standard_survival
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.quantities import axis_mean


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
        return _chi_square_ends(self.fit, self.df, self.confidence)


def _chi_square_ends(fit: LifeFit, df: float, confidence: Confidence) -> Floats:
    from scipy.special import gammainccinv, gammaincinv

    expected = np.array([gammainccinv(df / 2, confidence.tail), gammaincinv(fit.failures, confidence.tail)])
    return fit.point + np.exp(fit.held_s) * np.log(fit.failures / expected)[:, None]


class KnownShapeEstimates(Estimates):
    """With intervals no limit is exact, so each is the farther of the likelihood's and the chi-square formula's."""

    @cached_property
    def region(self) -> Floats:
        fit, z = self.fit, self.confidence.z
        profiled = likelihood_limits(fit, lambda _, theta, __: theta[..., 0], np.zeros(2), np.array([-z, z]))
        return np.vstack([profiled[:, None], _chi_square_ends(fit, 2 * fit.failures + 2, self.confidence)])


class NormalSampleEstimates(Estimates):
    """Of a normal or lognormal life where all units failed: by Student's t, its noncentral form, and chi-square.

    What has no exact limits, as the mean of a lognormal or the hazard, gets adjusted ones.
    """

    def __post_init__(self) -> None:
        """Its bounds are no choice."""

    def rows(self, quantity: Quantity, argument: Floats, signs: tuple[int, ...]) -> Floats:
        from scipy.special import chdtri, nctdtr, nctdtrit

        fit, tail = self.fit, self.confidence.tail
        is_mu = quantity is axis_mean and not fit.family.log_time
        if quantity not in (named_parameter, axis_quantile, standard_survival) and not is_mu:
            return Estimates(fit, "adjusted", self.confidence).rows(quantity, argument, signs)
        value, se, _ = delta_method(fit, quantity, argument)
        mean, log_sigma = fit.location(fit.point)
        df, root = fit.units - 1, math.sqrt(fit.units)
        error = np.exp(log_sigma) / math.sqrt(df)  # of the mean
        below = np.where(np.array(signs) < 0, tail, 1 - tail)[:, None]
        if quantity is axis_quantile:
            ends = mean + error * nctdtrit(df, root * fit.family.offset(argument, 0.0), below)
        elif quantity is standard_survival:
            t = np.clip((argument - mean) / error, -1e3 * root, 1e3 * root) + 0 * below
            reach = 10 + 10 * np.abs(t)
            ends = bisect(lambda shift: _is_under(nctdtr(df, shift, t), 1 - below, shift > t), t - reach, t + reach)
            ends = np.where(np.isinf(value), value, ends / root)
        else:
            of_sigma = log_sigma + np.log(fit.units / chdtri(df, below)) / 2
            ends = np.where(argument == 0, mean + error * nctdtrit(df, 0.0, below), of_sigma)
        return np.array([value, se, *ends])


def _is_under(probability: Floats, level: Floats, otherwise: Bools) -> Bools:
    """SciPy's noncentral t is undefined far out in its tails."""
    return np.where(np.isnan(probability), otherwise, probability < level)
