"""Each row's stay among the distinct failure times, and the step curves that stand on those times."""

from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Ints, sum_by
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.life_table import beyond, step_values
from relia_cli.core.lifetimes.product_limit import SurvivalCurve
from relia_cli.core.risk_sets import RiskSets
from relia_cli.frozen import Frozen


class Timeline(Frozen):
    """Row i is at risk at the failure times `time[entry[i]:exit[i]]`. Observation ends at `end`."""

    time: Floats
    failures: Floats
    entry: Ints
    exit: Ints
    end: float

    @classmethod
    def of(cls, lives: Lifetimes) -> "Timeline":
        sets = RiskSets.of(lives.time, lives.entry)
        failures = sets.leaving(lives.failure_count)
        before = np.concatenate([[0], np.cumsum(failures > 0)])
        entry = np.zeros(lives.time.size, int) if sets.first_slot is None else before[sets.first_slot]
        some = failures > 0
        return cls(sets.time[some], failures[some], entry, before[sets.exit_slot + 1], float(sets.time[-1]))

    def at_risk(self, weight: Floats) -> Floats:
        """The weight of the rows at risk at each failure time."""
        changes = sum_by(self.exit, weight, self.time.size + 1)
        if self.entry.any():
            changes -= sum_by(self.entry, weight, self.time.size + 1)
        return np.cumsum(changes[:0:-1])[::-1]

    def while_at_risk(self, per_time: Floats) -> Floats:
        total = np.concatenate([[0.0], np.cumsum(per_time)])
        return total[self.exit] - total[self.entry]

    def log_at_risk(self, weight: Floats, log_risk: Floats) -> Floats:
        """ln Σ weight·exp(log_risk) over each risk set, where the sum itself might overflow."""
        shift = log_risk.max()
        return np.log(self.at_risk(weight * np.exp(log_risk - shift))) + shift

    def rank_position(self, rank: Any) -> Ints:
        """Which failure time holds the failure of each rank, counted from 1."""
        return np.searchsorted(np.cumsum(self.failures), rank)

    @property
    def breslow_constant(self) -> float:
        """Added to a full log likelihood, it makes that of proportional hazards equal Breslow's partial one."""
        return float(self.failures @ (1 - np.log(self.failures)))


class BreslowSum(Frozen):
    """A cumulative hazard at covariates of 0, from the log of its jumps."""

    time: Floats
    log_jumps: Floats
    end: float

    @property
    def out_of_range(self) -> bool:
        """Whether 0 is so far from the data that the hazard there overflows or vanishes."""
        return bool((np.abs(self.log_jumps) > 690).any())

    def at(self, times: Floats) -> Floats:
        hazard = step_values(self.time, np.cumsum(np.exp(self.log_jumps)), times, 0.0)
        return np.where(beyond(self.end, times) | self.out_of_range, np.nan, hazard)


def step_curve(time: Floats, survival: Floats, end: float) -> SurvivalCurve:
    """A predicted curve, which has no limits."""
    unknown = np.full(time.size, np.nan)
    return SurvivalCurve(time, survival, unknown, unknown, unknown, end)
