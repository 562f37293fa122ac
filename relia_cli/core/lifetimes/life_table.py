"""Units at risk, failing and censored at each distinct time."""

import numpy as np

from relia_cli.core.arrays import Bools, Floats
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.risk_sets import TIE_TOLERANCE, RiskSets, steps_up_to
from relia_cli.frozen import Frozen


class LifeTable(Frozen):
    time: Floats
    at_risk: Floats
    failures: Floats
    censored: Floats

    @classmethod
    def of(cls, lives: Lifetimes) -> "LifeTable":
        sets = RiskSets.of(lives.time, lives.entry)
        failures = sets.leaving(lives.failure_count)
        return cls(sets.time, sets.at_risk(lives.count), failures, sets.leaving(lives.count) - failures)

    def at(self, times: Floats, lives: Lifetimes) -> "LifeTable":
        """The table at other, ascending times. Failures and censorings are those since the row before."""
        early = times - TIE_TOLERANCE * times
        gone = np.concatenate([[0], np.cumsum(self.failures + self.censored)])[np.searchsorted(self.time, early)]
        waiting = 0.0
        if lives.entry is not None:
            order = np.argsort(lives.entry)
            entered = np.concatenate([[0], np.cumsum(lives.count[order])])
            waiting = lives.units - entered[np.searchsorted(lives.entry[order], np.maximum(early, 5e-324))]
        failures, censored = (np.diff(step_values(self.time, np.cumsum(counts), times, 0.0), prepend=0.0)
                              for counts in (self.failures, self.censored))  # fmt: skip
        return LifeTable(times, lives.units - gone - waiting, failures, censored)


def step_values(step_times: Floats, values: Floats, at: Floats, before: float) -> Floats:
    """A right-continuous step function at the times `at`."""
    return np.concatenate([[before], values])[steps_up_to(step_times, at)]


def beyond(last_time: float, at: Floats) -> Bools:
    """Which of `at` lie past the data."""
    return at > last_time * (1 + TIE_TOLERANCE)
