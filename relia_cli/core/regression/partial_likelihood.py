"""Cox's partial likelihood, with one weight on each failure and another inside its risk sets."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, sum_by
from relia_cli.core.risk_sets import RiskSets, tie_steps
from relia_cli.frozen import Frozen

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_CELLS_IN_CACHE = 1 << 16
_MANY_TERMS = 200  # with fewer, a sparse product saves less than importing SciPy costs
_SPARSE_SHARE = 0.02


def sorted_sets(sets: RiskSets, failed: Bools) -> tuple[RiskSets, Ints]:
    """The risk sets with their rows in the order that `PartialLikelihood` needs: by slot, failures first."""
    key = 2 * sets.exit_slot + ~failed
    order = np.argsort(key.astype(np.uint16), kind="stable") if sets.time.size < 1 << 15 else np.argsort(key)
    first_slot = None if sets.first_slot is None else sets.first_slot[order]
    return replace(sets, exit_slot=sets.exit_slot[order], first_slot=first_slot), order


def weighted_gram(x: Floats, weight: Floats, y: Floats | None = None) -> Floats:
    """x diag(weight) yᵀ, in blocks that fit the cache."""
    symmetric = y is None and len(x) > 32 and bool((weight >= 0).all())  # then BLAS does half the work
    y = x if y is None else y
    total = np.zeros((len(x), len(y)))
    width = max(2048, _CELLS_IN_CACHE // max(len(x), 1))
    for start in range(0, weight.size, width):
        block = slice(start, start + width)
        scaled = x[:, block] * (np.sqrt(weight[block]) if symmetric else weight[block])
        total += scaled @ (scaled if symmetric else y[:, block]).T
    return total


class PartialLikelihood(Frozen):
    """Rows are in the order of `sorted_sets`; `x` has a row for each term, and should be centred.

    `failure_weight` is 0 for survivors. For Efron's ties, `tied_units` is the number of failed units in each row;
    None means Breslow's.
    """

    sets: RiskSets
    x: Floats
    failed: Bools
    failure_weight: Floats
    risk_weight: Floats
    offset: Floats | float = 0.0
    tied_units: Floats | None = None

    @cached_property
    def failing(self) -> Floats:
        """The weight of the failures in each slot."""
        return self.sets.leaving(self.failure_weight)

    @cached_property
    def failure_slots(self) -> Ints:
        return np.flatnonzero(self.failing > 0)

    @cached_property
    def steps(self) -> tuple[Ints, Floats, Floats]:
        """Efron's steps: which failure slot, the share of its failures already gone, and the step's weight."""
        weight = self.failing[self.failure_slots]
        if self.tied_units is None:
            return np.arange(weight.size), np.zeros(weight.size), weight
        tied = self.sets.leaving(self.tied_units)[self.failure_slots]
        slot, step, step_weight = tie_steps(tied)
        return slot, 1 - step / tied[slot], step_weight * (weight / tied)[slot]

    @cached_property
    def _runs(self) -> tuple[Ints, Ints]:
        key = 2 * self.sets.exit_slot + ~self.failed
        starts = np.flatnonzero(np.diff(key, prepend=-1))
        return starts, key[starts]

    @cached_property
    def _above_lowest(self) -> "tuple[Floats, csr_array] | None":
        """Each term's lowest value and the few cells above it, if `x` is mostly the levels of a large factor."""
        if len(self.x) < _MANY_TERMS:
            return None
        lowest = self.x.min(axis=1)
        above = self.x != lowest[:, None]
        if np.count_nonzero(above) > _SPARSE_SHARE * above.size:
            return None
        from scipy.sparse import csr_array

        term, row = np.nonzero(above)
        return lowest, csr_array((self.x[term, row] - lowest[term], (term, row)), shape=self.x.shape)

    def gram(self, weight: Floats) -> Floats:
        """x diag(weight) xᵀ."""
        if self._above_lowest is None:
            return weighted_gram(self.x, weight)
        lowest, excess = self._above_lowest
        cross = np.outer(lowest, excess @ weight + lowest * weight.sum() / 2)
        return ((excess * weight) @ excess.T).toarray() + cross + cross.T

    def sums(self, values: Floats) -> tuple[Floats, Floats]:
        """For each failure slot, the sum of `values` over the rows at risk, and over those that fail in it."""
        starts, keys = self._runs
        by_key = np.zeros(2 * self.sets.time.size)
        by_key[keys] = np.add.reduceat(values, starts)
        changes = by_key[::2] + by_key[1::2] - self.sets.entering_next(values)
        return self.sets.running_sum(changes, backward=True)[self.failure_slots], by_key[2 * self.failure_slots]

    def at(self, beta: Floats) -> "CoxState":
        log_risk = beta @ self.x + self.offset
        shift = float(log_risk.max())
        log_risk -= shift
        risk = np.exp(log_risk)
        weighted = risk * self.risk_weight
        total, of_failing = self.sums(weighted)
        slot, gone, weight = self.steps
        mean, failing_part = np.empty((2, len(self.x), total.size))
        product = np.empty(risk.size)
        with np.errstate(divide="ignore", invalid="ignore"):
            for term, values in enumerate(self.x):
                mean[term], failing_part[term] = (
                    part / total for part in self.sums(np.multiply(values, weighted, out=product))
                )
            left = 1 - gone * (of_failing / total)[slot]  # each step's risk set, as a share of the whole
            loglik = (
                self.failure_weight @ log_risk
                - self.failing[self.failure_slots] @ np.log(total)
                - weight @ np.log(left)
            )
            first = weight / left
            second = first / left
        moments = [
            sum_by(slot, terms, total.size) for terms in (first, first * gone, second, second * gone, second * gone**2)
        ]
        return CoxState(self, float(loglik), shift, risk, total, mean, failing_part, *moments)

    def __call__(self, beta: Floats) -> tuple[float, Floats, Floats]:
        state = self.at(beta)
        return state.loglik, *state.derivatives()


class CoxState(Frozen):
    """The risk sets at one β. `risk` is exp(xβ + offset − shift), and hazards are on that scale.

    Arrays other than `risk` have an entry for each failure slot. With s the share of the risk set left at a step and f
    the share of the tie gone, a0, a1 sum weight·f^k/s over the slot's steps, and b0, b1, b2 sum weight·f^k/s².
    """

    model: PartialLikelihood
    loglik: float
    shift: float
    risk: Floats
    total: Floats
    mean: Floats
    failing_part: Floats
    a0: Floats
    a1: Floats
    b0: Floats
    b1: Floats
    b2: Floats

    @property
    def hazard(self) -> Floats:
        """The jumps of the baseline."""
        return self.a0 / self.total

    @property
    def hazard_times_mean(self) -> Floats:
        """Σ over a slot's steps of the hazard times the risk set's mean of each term."""
        return (self.mean * self.b0 - self.failing_part * self.b1) / self.total

    def in_slots(self, per_failure_slot: Floats) -> Floats:
        """Values for the failure slots, spread over all slots with 0 elsewhere."""
        spread = np.zeros(self.model.sets.time.size)
        spread[self.model.failure_slots] = per_failure_slot
        return spread

    def _seen(self, whole: Floats, spared: Floats) -> Floats:
        """What each row meets while at risk; a row that fails in a tie is `spared` part of that slot."""
        sets = self.model.sets
        seen = sets.while_at_risk(self.in_slots(whole))
        return (
            seen if self.model.tied_units is None else seen - self.in_slots(spared)[sets.exit_slot] * self.model.failed
        )

    def expected(self, by_time: Floats | float = 1.0) -> Floats:
        """Each row's cumulative hazard over its time at risk."""
        return self.risk * self._seen(by_time * self.hazard, by_time * self.a1 / self.total)

    def derivatives(self, by_time: Floats | None = None) -> tuple[Floats, Floats]:
        """The score and the information, with each failure slot's share multiplied by `by_time`."""
        model = self.model
        factor = 1.0 if by_time is None else by_time
        failures = (
            model.failure_weight
            if by_time is None
            else model.failure_weight * self.in_slots(by_time)[model.sets.exit_slot]
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            expected = self.expected(factor) * model.risk_weight
            information = model.gram(expected) - weighted_gram(self.mean, factor * self.b0)
            if model.tied_units is not None:
                tied = np.flatnonzero(self.b1)
                mean, failing_part = self.mean[:, tied], self.failing_part[:, tied]
                cross = weighted_gram(mean, (factor * self.b1)[tied], failing_part)
                information += cross + cross.T - weighted_gram(failing_part, (factor * self.b2)[tied])
            return model.x @ (failures - expected), information

    def schoenfeld(self, term: int) -> Floats:
        """Each failed row's term less the mean of its risk set; 0 for survivors."""
        model = self.model
        mean = (self.mean[term] * self.a0 - self.failing_part[term] * self.a1) / model.failing[model.failure_slots]
        return (model.x[term] - self.in_slots(mean)[model.sets.exit_slot]) * model.failed

    def score_parts(self) -> tuple[Floats, Floats]:
        """Terms × rows: a row's score residual is the first (its own failure) less the second (its time at risk)."""
        x, expected = self.model.x, self.expected()
        own, exposed = np.empty((2, *x.shape))
        for term, whole in enumerate(self.hazard_times_mean):
            spared = (self.mean[term] * self.b1 - self.failing_part[term] * self.b2) / self.total
            own[term], exposed[term] = self.schoenfeld(term), x[term] * expected - self.risk * self._seen(whole, spared)
        return own, exposed
