"""Cox's model with coefficients that change at given ages."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, sum_by
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.product_limit import SurvivalCurve
from relia_cli.core.regression.coefficients import ChiSquareTest, Coefficients
from relia_cli.core.regression.cox import CoxFit, fit_cox
from relia_cli.core.regression.cox_sums import maximise_sum
from relia_cli.core.regression.partial_likelihood import CoxState
from relia_cli.core.regression.timeline import step_curve
from relia_cli.core.risk_sets import steps_up_to
from relia_cli.core.terms import MAX_TERMS, Terms
from relia_cli.errors import InputError, NoEstimate
from relia_cli.frozen import Frozen


class BreaksFit(Frozen):
    """`positions[k]` says which coefficients act in piece k; `beta` is on the scale of the `plain` fit."""

    plain: CoxFit
    breaks: Floats
    failures: Floats
    positions: Ints
    beta: Floats
    states: Sequence[CoxState]
    coefficients: Coefficients
    loglik: float

    @property
    def ph_test(self) -> ChiSquareTest:
        """Valid only if the breaks were chosen without a look at the data."""
        return ChiSquareTest.of_likelihoods(self.loglik, self.plain.loglik, self.beta.size - self.plain.beta.size)

    def survival(self, x: Floats) -> SurvivalCurve:
        scaled, plain = (x - self.plain.centre) / self.plain.scale, self.plain.state.model
        jumps = [
            state.hazard * np.exp(self.beta[own] @ scaled - state.shift)
            for state, own in zip(self.states, self.positions, strict=True)
        ]
        time = plain.sets.time
        return step_curve(time[plain.failure_slots], np.exp(-np.cumsum(np.concatenate(jumps))), float(time[-1]))


def fit_breaks(
    lives: Lifetimes, terms: Terms, breaks: Floats, vary: Bools | None = None, ties: str = "efron"
) -> BreaksFit:
    """Piece k is (breaks[k−1], breaks[k]]. Each term marked in `vary` (all) gets a coefficient for each piece."""
    breaks = np.asarray(breaks, float)
    if not (np.diff(breaks, prepend=0.0) > 0).all():
        raise InputError("`breaks` must be above 0 and rising, as in `breaks=500,2000`.")
    pieces = breaks.size + 1
    vary = np.ones(len(terms), bool) if vary is None else vary
    widths = np.where(vary, pieces, 1)
    if widths.sum() > MAX_TERMS:
        raise InputError(
            f"there would be {widths.sum():,} coefficients, over the limit of {MAX_TERMS:,}. "
            "Give fewer `breaks`, or fewer terms to `vary`."
        )
    plain = fit_cox(lives, terms, ties=ties)
    whole = plain.state.model
    piece = np.searchsorted(steps_up_to(whole.sets.time, breaks), whole.sets.exit_slot, side="right")
    failures = sum_by(piece, whole.failure_weight, pieces)
    if not failures.all():
        empty, edges = int(np.argmin(failures)), [0.0, *breaks, np.inf]
        span = f"after {edges[empty]:g}" + (f" and up to {edges[empty + 1]:g}" if empty < breaks.size else "")
        raise NoEstimate("piece {}, {}, has no failures. Move or drop one of the `breaks`.", empty + 1, span)
    positions = np.cumsum(widths) - widths + np.arange(pieces)[:, None] * vary
    names = [
        f"{name}@{k + 1}" if varies else name
        for name, varies, width in zip(terms.names, vary, widths, strict=True)
        for k in range(width)
    ]
    parts = [(replace(whole, failure_weight=whole.failure_weight * (piece == k)), positions[k]) for k in range(pieces)]
    peak = maximise_sum(lambda: parts, np.repeat(plain.beta, widths), names, ", or choose other `breaks`")
    scale = np.repeat(plain.scale, widths)
    coefficients = Coefficients(names, peak.point / scale, peak.covariance / scale / scale[:, None])
    states = [model.at(peak.point[own]) for model, own in parts]
    return BreaksFit(plain, breaks, failures, positions, peak.point, states, coefficients, peak.value)
