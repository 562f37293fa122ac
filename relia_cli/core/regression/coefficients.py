"""Estimated coefficients with their covariance, as every regression reports them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import Confidence
from relia_cli.core.numerics.tails import chi_square_tail, student_two_sided_p, two_sided_p
from relia_cli.frozen import Frozen, Value


class Coefficients(Frozen):
    names: Sequence[str]
    estimate: Floats
    covariance: Floats
    tested_against: Floats | float = 0.0
    jackknife: "Jackknife | None" = None  # for limits and p-values, in place of the covariance

    @property
    def se(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())

    @property
    def z(self) -> Floats:
        return (self.estimate - self.tested_against) / self.se

    @property
    def p_value(self) -> Floats:
        if self.jackknife is not None:
            return np.array([student_two_sided_p(t, self.jackknife.df) for t in self.estimate / self.jackknife.se])
        return np.array([two_sided_p(z) for z in self.z])

    def limits(self, confidence: Confidence) -> tuple[Floats, Floats]:
        if self.jackknife is None:
            return confidence.plain(self.estimate, self.se)
        return confidence.plain(self.estimate, self.jackknife.se * confidence.widening(self.jackknife.df))


class Jackknife(Frozen):
    """The covariance from leaving out each cluster in turn, for use with Student's t (Bell and McCaffrey 2002)."""

    covariance: Floats
    df: int

    @classmethod
    def of(cls, estimate: Floats, without_each: Floats) -> "Jackknife":
        moves, clusters = without_each - estimate, len(without_each)
        return cls(moves.T @ moves * (clusters - 1) / clusters, clusters - 1)

    @property
    def se(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())


class ChiSquareTest(Value):
    statistic: float
    df: int
    inflation: float = 1.0  # by which the statistic runs high under the null

    def for_few(self, failures: float, coefficients: int) -> "ChiSquareTest":
        """A Bartlett factor for a Cox likelihood ratio whose larger model has so many coefficients.

        It is not derived but measured, in the designs of benchmarks/validation/coverage_extended.py.
        """
        return replace(self, inflation=1 + coefficients / failures)

    @classmethod
    def of_likelihoods(cls, larger: float, smaller: float, df: int) -> "ChiSquareTest":
        return cls(float(np.maximum(2 * (larger - smaller), 0.0)), df)

    @classmethod
    def of_score(cls, score: Floats, information: Floats) -> "ChiSquareTest":
        """scoreᵀ information⁻¹ score; NaN where the information is singular."""
        with np.errstate(invalid="ignore", divide="ignore"):
            size = np.sqrt(information.diagonal())
            correlation = information / size / size[:, None]
        if not np.isfinite(correlation).all() or np.linalg.eigvalsh(correlation)[0] < 1e-12:
            return cls(np.nan, score.size)
        return cls(float((score / size) @ np.linalg.solve(correlation, score / size)), score.size)

    @property
    def p_value(self) -> float:
        return chi_square_tail(self.statistic / self.inflation, self.df)
