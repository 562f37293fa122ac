"""Coefficients that drift with age or with another column, by kernel-weighted partial likelihood."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Progress, no_progress
from relia_cli.core.confidence import Confidence
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.regression.coefficients import ChiSquareTest
from relia_cli.core.regression.cox import CoxFit, fit_cox
from relia_cli.core.regression.cox_checks import proportional_hazards_test
from relia_cli.core.regression.cox_sums import maximise_sum, with_columns
from relia_cli.core.regression.kernels import Kernel
from relia_cli.core.regression.partial_likelihood import PartialLikelihood, weighted_gram
from relia_cli.core.regression.timeline import BreslowSum, Timeline
from relia_cli.core.terms import Terms
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen

_NODES = 12


class VaryingFit(Frozen):
    """`coef` and `se` are points × terms. `along` is None along age.

    `model_se` is the error that the model expects.
    """

    lives: Lifetimes
    plain: CoxFit
    along: Floats | None
    kernel: Kernel
    failures_near: Floats
    coef: Floats
    se: Floats
    model_se: Floats

    def limits(self, confidence: Confidence, adjusted: bool = False) -> tuple[Floats, Floats]:
        """With few failures the sandwich is unsteady and runs small. `adjusted` takes the larger error."""
        return confidence.plain(self.coef, np.fmax(self.se, self.model_se) if adjusted else self.se)

    def trend_test(self, adjusted: bool = False) -> ChiSquareTest:
        """Whether the effects have a linear trend. It uses every row and no bandwidth."""
        if self.along is None:
            return proportional_hazards_test(self.plain, self.lives, "identity")["global"]
        terms, along = self.plain.terms, (self.along - self.along.mean()) / np.ptp(self.along)
        smaller = with_columns(terms, {"along": along})
        products = {f"{name}:along": x * along for name, x in zip(terms.names, terms.standardised()[0], strict=True)}
        larger = with_columns(smaller, products)
        try:
            logliks = [fit_cox(self.lives, model, ties="breslow").loglik for model in (larger, smaller)]
        except NoEstimate:
            return ChiSquareTest(np.nan, len(terms))
        test = ChiSquareTest.of_likelihoods(logliks[0], logliks[1], len(larger) - len(smaller))
        return test.for_few(self.lives.failures, len(larger)) if adjusted else test

    def _coef_at(self, values: Any) -> Floats:
        return np.array([np.interp(values, self.kernel.points, path) for path in self.coef.T])

    def baseline(self) -> BreslowSum:
        """Breslow's sum, with the coefficients joined by straight lines between the points."""
        lives, x, points = self.lives, self.plain.terms.x, self.kernel.points
        if self.along is None:
            timeline = Timeline.of(lives)
            return BreslowSum(timeline.time, np.log(timeline.failures) - self._log_risk_sums(timeline), timeline.end)
        slack = 1e-12 * np.abs(points).max()
        kept = (self.along >= points[0] - slack) & (self.along <= points[-1] + slack)
        if not lives.failed[kept].any():
            return BreslowSum(np.zeros(0), np.zeros(0), -1.0)
        timeline = Timeline.of(lives.take(kept))
        sums = timeline.log_at_risk(lives.count[kept], (self._coef_at(self.along[kept]) * x[:, kept]).sum(axis=0))
        return BreslowSum(timeline.time, np.log(timeline.failures) - sums, timeline.end)

    def _log_risk_sums(self, timeline: Timeline) -> Floats:
        """ln Σ exp(β(t)'z) over the risk set at each failure time t.

        A pass over the rows for each t would cost n². Each set's log sum is smooth in β, so on a stretch where
        the log risks move apart by at most 2, a dozen passes interpolate it to about 1e-10.
        """
        x, points, time = self.plain.terms.x, self.kernel.points, timeline.time
        held, sums = np.clip(time, points[0], points[-1]), np.empty(time.size)
        moves = [np.ptp((after - before) @ x) for before, after in pairwise(self.coef)]
        moved = np.floor(np.interp(held, points, np.cumsum([0.0, *moves])) / 2)
        opens = (np.diff(moved, prepend=-1) != 0) | (np.diff(np.searchsorted(points, held), prepend=-1) != 0)
        for start, end in pairwise([*np.flatnonzero(opens), time.size]):
            ages = held[start:end]
            nodes = np.unique(ages)
            if nodes.size > _NODES:
                nodes = ages[0] + (ages[-1] - ages[0]) * (1 - np.cos(np.linspace(0, np.pi, _NODES))) / 2
            sums[start:end] = 0.0
            for node in nodes:
                others = nodes[nodes != node]
                share = ((ages[:, None] - others) / (node - others)).prod(axis=1)
                sums[start:end] += share * timeline.log_at_risk(self.lives.count, self._coef_at(node) @ x)[start:end]
        return sums


def fit_varying(
    lives: Lifetimes,
    terms: Terms,
    along: Floats | None = None,
    bandwidth: float | None = None,
    points: Any = None,
    progress: Progress = no_progress,
) -> VaryingFit:
    """A Cox fit at each point, with sandwich errors. Along age only the failures are weighted, never the risk sets."""
    plain = fit_cox(lives, terms, ties="breslow")
    if along is None:
        kernel = Kernel.of(lives.time[lives.failed], lives.count[lives.failed], "the failure time", bandwidth, points)
    else:
        kernel = Kernel.of(along, lives.count, "the column of `along`", bandwidth, points)
    values, whole = (lives.time if along is None else along)[plain.order], plain.state.model
    near = kernel.failures_near(values, whole.failure_weight)
    found = np.empty((3, kernel.points.size, len(terms)))
    for done, point in enumerate(kernel.points):
        weight = kernel.weights(values, point)
        risk_weight = whole.risk_weight if along is None else whole.risk_weight * weight
        model = replace(whole, failure_weight=whole.failure_weight * weight, risk_weight=risk_weight)
        typical = model.failure_weight @ weight / model.failure_weight.sum()
        found[:, done] = _local_fit(model, plain, point, typical)
        progress(done + 1, kernel.points.size)
    coef, se, model_se = found / plain.scale
    return VaryingFit(lives, plain, along, kernel, near, coef, se, model_se)


def _local_fit(
    model: PartialLikelihood, plain: CoxFit, point: float, typical_weight: float
) -> tuple[Floats, Floats, Floats]:
    try:
        peak = maximise_sum(lambda: [(model, np.arange(plain.beta.size))], plain.beta, plain.terms.names)
    except NoEstimate as error:
        raise NoEstimate(
            "near the point {:g}, {} A wider `bandwidth` or other `points` may do.", point, error
        ) from None
    own, exposed = model.at(peak.point).score_parts()
    spread = weighted_gram(own * model.failure_weight - exposed * model.risk_weight, 1 / plain.count)
    sandwich = peak.covariance @ spread @ peak.covariance
    return peak.point, np.sqrt(sandwich.diagonal()), np.sqrt(typical_weight * peak.covariance.diagonal())
