"""Cox's proportional-hazards model (1972): the fit, its errors and its residuals."""

from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Floats, Ints, sum_by
from relia_cli.core.confidence import Confidence
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.numerics.maximiser import maximise
from relia_cli.core.regression.coefficients import ChiSquareTest, Coefficients, Jackknife
from relia_cli.core.regression.partial_likelihood import CoxState, PartialLikelihood, sorted_sets, weighted_gram
from relia_cli.core.risk_sets import RiskSets
from relia_cli.core.terms import Terms, refuse_collinear, refuse_infinite
from relia_cli.errors import NoEstimate, require_choice
from relia_cli.frozen import Frozen


class CoxFit(Frozen):
    """`state` holds the rows in the order `order`, and the terms less `centre` over `scale`.

    `beta`, `inverse_information` and `variance` are on that scale; `coefficients` are in the terms' own units.
    """

    terms: Terms
    state: CoxState
    order: Ints
    centre: Floats
    scale: Floats
    beta: Floats
    inverse_information: Floats
    loglik_null: float
    score_test: ChiSquareTest
    count: Floats
    ridge: float
    robust: bool
    cluster: Ints | None
    jackknife: Jackknife | None = None  # in the terms' own units

    @property
    def loglik(self) -> float:
        return self.state.loglik

    @cached_property
    def _score_residuals(self) -> Floats:
        own, exposed = self.state.score_parts()
        own -= exposed
        return own

    @cached_property
    def variance(self) -> Floats:
        """Lin and Wei's sandwich if `robust`, with no small-sample factor."""
        if not self.robust:
            return self.inverse_information
        weight = self.state.model.risk_weight
        if self.cluster is None:
            spread = weighted_gram(self._score_residuals, weight**2 / self.count)
        else:
            sums = np.array([sum_by(self.cluster, weight * residual) for residual in self._score_residuals])
            spread = sums @ sums.T
        return self.inverse_information @ spread @ self.inverse_information

    @cached_property
    def coefficients(self) -> Coefficients:
        covariance = self.variance / self.scale / self.scale[:, None]
        return Coefficients(self.terms.names, self.beta / self.scale, covariance, jackknife=self.jackknife)

    def variance_for_limits(self, confidence: Confidence) -> Floats:
        if self.jackknife is None:
            return self.variance
        return (
            self.jackknife.covariance * self.scale * self.scale[:, None] * confidence.widening(self.jackknife.df) ** 2
        )

    @property
    def model_se(self) -> Floats:
        return np.sqrt(self.inverse_information.diagonal()) / self.scale

    @property
    def wald_test(self) -> ChiSquareTest:
        return ChiSquareTest.of_score(self.beta, self.variance)

    def _in_file_order(self, values: Floats) -> Floats:
        restored = np.empty(values.shape)
        restored[..., self.order] = values
        return restored

    def residuals(self) -> tuple[Floats, Floats, Floats, Floats]:
        """For one unit of each row: martingale and deviance residuals, and (terms × rows) score and dfbeta."""
        model, expected = self.state.model, self.state.expected()
        martingale = model.failed - expected
        squared = -2 * (martingale + np.log(np.where(model.failed, expected, 1.0)))
        deviance = np.sign(martingale) * np.sqrt(np.maximum(squared, 0))
        score, scale = self._score_residuals, self.scale[:, None]
        dfbeta = self.inverse_information @ score * (model.risk_weight / self.count) / scale
        restore = self._in_file_order
        return restore(martingale), restore(deviance), restore(score * scale), restore(dfbeta)

    def schoenfeld(self) -> tuple[Floats, Floats]:
        """The time of each failed row, by stratum and time, and terms × those rows of residuals."""
        model = self.state.model
        rows = np.flatnonzero(model.failed)
        rows = rows[np.lexsort((self.order[rows], model.sets.exit_slot[rows]))]
        residuals = np.array([self.state.schoenfeld(term)[rows] for term in range(len(self.terms))])
        return model.sets.time[model.sets.exit_slot[rows]], residuals * self.scale[:, None]


def fit_cox(
    lives: Lifetimes,
    terms: Terms,
    *,
    ties: str = "efron",
    strata: Ints | None = None,
    weight: Floats | None = None,
    offset: Floats | None = None,
    ridge: float = 0.0,
    robust: bool = False,
    cluster: Ints | None = None,
) -> CoxFit:
    """Maximise the partial likelihood, less ridge/2·Σβ². Sampling weights and clusters imply robust errors.

    `strata` and `cluster` are codes from 0. Rows with entries may be pieces of one life, each with its own terms.
    `ties` is efron or breslow; `offset` is added to each row's log hazard. The result has `coefficients` (names,
    estimate, se) as log hazard ratios, and `loglik`.
    """
    require_choice("ties", ties, ("efron", "breslow"))
    lives.require_right_censored("Cox regression")
    lives.require_failures()
    if cluster is not None and cluster.min() == cluster.max():
        raise NoEstimate("there is only one cluster, so robust errors do not exist. Check its column.")
    sets, order = sorted_sets(RiskSets.of(lives.time, lives.entry, strata), lives.failed)
    x, centre, scale = terms.standardised(order)
    failed, count = lives.failed[order], lives.count[order]
    risk_weight = count if weight is None else count * weight[order]
    failure_weight = risk_weight * failed
    tied_units = None if ties == "breslow" else failure_weight if weight is None else count * failed
    shifts = 0.0 if offset is None else offset[order]
    model = PartialLikelihood(sets, x, failed, failure_weight, risk_weight, shifts, tied_units)
    penalty = ridge / scale**2

    latest: dict[bytes, tuple[CoxState, Floats, Floats]] = {}

    def evaluated(beta: Floats) -> tuple[CoxState, Floats, Floats]:
        if beta.tobytes() not in latest:
            latest.clear()
            state = model.at(beta)
            latest[beta.tobytes()] = state, *state.derivatives()
        return latest[beta.tobytes()]

    def objective(beta: Floats) -> tuple[float, Floats, Floats]:
        state, score, information = evaluated(beta)
        return state.loglik - float(penalty @ beta**2) / 2, score - penalty * beta, information + np.diag(penalty)

    loglik_null, score, information = objective(np.zeros(len(terms)))
    if not np.isfinite(loglik_null + information.sum()):
        raise NoEstimate("the offset or the weights span too wide a range to compute with. Check their columns.")
    refuse_collinear(information, terms.names, 0.0 if ridge else 1e-13 * model.failure_weight.sum())
    score_test = ChiSquareTest.of_score(score, information - np.diag(penalty))
    # The last step is still taken, which squares the error, and the fit is evaluated there.
    peak = maximise(objective, np.zeros(len(terms)), tolerance=2e-6)
    refuse_infinite(peak, terms.names, ", or shrink it with `ridge` in cox")
    state, _, information = evaluated(peak.point)
    return CoxFit(
        terms=terms,
        state=state,
        order=order,
        centre=centre,
        scale=scale,
        beta=peak.point,
        inverse_information=np.linalg.inv(information + np.diag(penalty)),
        loglik_null=float(loglik_null),
        score_test=score_test,
        count=count,
        ridge=ridge,
        robust=robust or weight is not None or cluster is not None,
        cluster=None if cluster is None else cluster[order],
    )
