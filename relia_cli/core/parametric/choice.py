"""Fits a law with the limits that suit the data, and chooses the law where the Weibull does not fit."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Generic, TypeVar

from relia_cli.core.arrays import Bools
from relia_cli.core.confidence import Confidence
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.samples import Samples
from relia_cli.core.parametric.estimates import MOST_FAILURES_FOR_LIKELIHOOD, Estimates, LowerLimits
from relia_cli.core.parametric.exact import ExactEstimates, KnownShapeEstimates, NormalSampleEstimates
from relia_cli.core.parametric.fit import no_failure_bound
from relia_cli.core.parametric.lack_of_fit import LackOfFit
from relia_cli.core.parametric.shared_fits import SharedFits
from relia_cli.errors import InputError, NoEstimate
from relia_cli.frozen import Frozen

MOST_FAILURES_FOR_EXACT = 30
CLOSE = 2  # in AIC or BIC
Fit = TypeVar("Fit")


def _is_weibull_of_known_shape(dist: str, shape: float | None) -> bool:
    return dist == "exponential" or (dist == "weibull" and shape is not None)


def estimated(
    lives: Lifetimes,
    dist: str,
    shape: float | None,
    bounds: str,
    confidence: Confidence,
    fits: SharedFits | None = None,
) -> Estimates:
    """The maximum-likelihood fit; or, with a known shape and no failures, its lower limits."""
    known_shape = _is_weibull_of_known_shape(dist, shape)
    if (shape is not None or known_shape) and not lives.failed.any():
        return LowerLimits(no_failure_bound(lives, dist, shape, confidence.tail), "exact", confidence)
    fit = (fits or SharedFits([lives], shape)).fit(lives, dist)
    few = fit.failures <= MOST_FAILURES_FOR_EXACT
    if known_shape and (bounds == "exact" or (bounds == "auto" and few and lives.is_right_censored)):
        lives.require_right_censored("`bounds=exact`")
        return ExactEstimates.of(lives, fit, confidence)
    if known_shape and few and lives.has_intervals and bounds in ("auto", "adjusted"):
        return KnownShapeEstimates(fit, "adjusted", confidence)
    complete = lives.failed.all() and lives.is_right_censored and lives.entry is None
    if dist in ("normal", "lognormal") and complete:
        if bounds == "exact" or (bounds == "auto" and fit.failures <= MOST_FAILURES_FOR_LIKELIHOOD):
            return NormalSampleEstimates(fit, "exact", confidence)
    elif bounds == "exact":
        raise InputError("{} has exact limits only if every unit was seen to fail. Leave out `bounds=exact`.", dist)
    return Estimates(fit, bounds, confidence)


def may_be_exact(samples: Samples, dist: str, shape: float | None, bounds: str) -> Bools:
    """Marks every sample to which `estimated` may give limits of a kind that has no form for a stack."""
    known_shape = _is_weibull_of_known_shape(dist, shape)
    is_complete = (samples.failures == samples.units) & (dist in ("normal", "lognormal"))
    return is_complete | ((samples.failures <= MOST_FAILURES_FOR_EXACT) & known_shape) | (bounds == "exact")


class Ranking(Frozen, Generic[Fit]):
    """The laws that have an estimate, by name, with the least score first."""

    fits: dict[str, Fit]
    scores: dict[str, float]
    refusals: dict[str, NoEstimate]

    @classmethod
    def of(cls, laws: Iterable[str], fit: Callable[[str], Fit], score: Callable[[Fit], float]) -> "Ranking[Fit]":
        fits, refusals = {}, {}
        for dist in laws:
            try:
                fits[dist] = fit(dist)
            except NoEstimate as error:
                if error.row is not None:  # a row that one family cannot take must not tip the ranking to another
                    raise
                refusals[dist] = error
        if not fits:
            raise next(iter(refusals.values()))
        scores = dict(sorted(((dist, score(one)) for dist, one in fits.items()), key=lambda pair: pair[1]))
        return cls({dist: fits[dist] for dist in scores}, scores, refusals)

    @property
    def best(self) -> Fit:
        return next(iter(self.fits.values()))

    @property
    def contenders(self) -> list[str]:
        """The best, and those that the data cannot tell from it."""
        return [dist for dist, score in self.scores.items() if not score > min(self.scores.values()) + CLOSE]


class Choice(Frozen, Generic[Fit]):
    """`dist` is "none" if no law passes, and `fit` is then the rejected Weibull. `test` is the check of `fit`."""

    dist: str
    fit: Fit
    test: Callable[[], LackOfFit]
    rejected: LackOfFit | None = None  # the Weibull's check, if it failed
    ranking: Ranking[Fit] | None = None

    @classmethod
    def named(cls, dist: str, fit: Fit, check: Callable[[Fit], LackOfFit]) -> "Choice[Fit]":
        """A law that the user chose, which stays whatever its check says."""
        return cls(dist, fit, cache(lambda: check(fit)))

    @classmethod
    def by_rule(
        cls,
        laws: Sequence[str],
        fit: Callable[[str], Fit],
        bic: Callable[[Fit], float],
        check: Callable[[Fit], LackOfFit],
    ) -> "Choice[Fit]":
        """The Weibull unless its check rejects it; else the first that passes, of those close to the least BIC."""
        fit = cache(fit)
        weibull = cls.named("weibull", fit("weibull"), check)
        if not weibull.test().matters:
            return weibull
        ranking = Ranking.of(laws, fit, bic)
        others = (cls.named(dist, ranking.fits[dist], check) for dist in ranking.contenders if dist != "weibull")
        chosen = next((other for other in others if not other.test().matters), replace(weibull, dist="none"))
        return replace(chosen, rejected=weibull.test(), ranking=ranking)
