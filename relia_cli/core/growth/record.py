"""The failures of one program under test."""

from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.risk_sets import TIE_TOLERANCE, merge_ties, steps_up_to
from relia_cli.frozen import Frozen

FEWEST_FAILURES, FEWEST_POINTS = 5, 3


class FailureRecord(Frozen):
    """`count` failures at each rising `time`, or, if `grouped`, in the period that ends there. Watched on (0, end]."""

    time: Floats
    count: Floats
    end: float
    grouped: bool

    @classmethod
    def of_times(cls, times: Floats, end: float = 0.0) -> "FailureRecord":
        """From the running times of failures. The record ends at the last of them, unless `end` is later."""
        distinct, which = merge_ties(times)
        last = float(distinct.max(initial=0.0))
        return cls(distinct, np.bincount(which).astype(float), end if _later(end, last) else last, False)

    @classmethod
    def of_counts(cls, ends: Floats, counts: Floats, end: float = 0.0) -> "FailureRecord":
        if _later(end, ends[-1]):
            ends, counts = np.append(ends, end), np.append(counts, 0.0)
        return cls(ends, counts, float(ends[-1]), True)

    def from_period(self, first: int) -> "FailureRecord":
        """Counts from one period on, with time counted from its start."""
        return FailureRecord.of_counts(self.time[first:] - self.since[first], self.count[first:])

    @property
    def failures(self) -> float:
        return float(self.count.sum())

    @property
    def since(self) -> Floats:
        """Where each period begins."""
        return np.append(0.0, self.time[:-1])

    @cached_property
    def _totals(self) -> Floats:
        return np.append(0.0, np.cumsum(self.count))

    def seen_by(self, times: Any) -> Any:
        return self._totals[steps_up_to(self.time, times)]

    def up_to(self, origin: float) -> "FailureRecord":
        kept = steps_up_to(self.time, np.asarray(origin))
        return FailureRecord(self.time[:kept], self.count[:kept], origin, self.grouped)

    def periods(self, failures_each: int) -> "FailureRecord":
        """The periods of the least-squares method: none is empty, and the last ends with the last failure.

        Failure times are cut at every `failures_each`-th; a failure tied with a cut lies before it.
        """
        closes = self.count > 0 if self.grouped else np.diff(self._totals // failures_each) > 0
        if not self.grouped:
            closes[-1:] = True
        counts = np.diff(self._totals[1:][closes], prepend=0.0)
        return FailureRecord(self.time[closes], counts, float(self.time[closes].max(initial=0.0)), True)

    @property
    def is_enough(self) -> bool:
        return bool(self.failures >= FEWEST_FAILURES and np.count_nonzero(self.count) >= FEWEST_POINTS)


def _later(time: float, other: float) -> bool:
    return time > other * (1 + TIE_TOLERANCE)
