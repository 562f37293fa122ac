"""Counts of units that were found failed at a check: once each, or at the read-outs of a lot."""

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, is_first, is_last, sum_by
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.frozen import Frozen


class Tallies(Frozen):
    """In each row, `at_risk` units began (start, end], and `failed` fell in it. `leaving` were last seen at its end.

    `is_new` marks the rows whose units are in no earlier row.
    """

    start: Floats
    end: Floats
    at_risk: Floats
    failed: Floats
    leaving: Floats
    is_new: Bools

    @classmethod
    def once(cls, time: Floats, tested: Floats, failed: Floats) -> "Tallies":
        return cls(np.zeros(time.size), time, tested, failed, tested - failed, np.ones(time.size, bool))

    @classmethod
    def of_readouts(cls, lot: Ints, time: Floats, tested: Floats, failed: Floats) -> "Tallies":
        """Lots are numbered from 0. A `tested` that never changes is its lot's first size."""
        order = np.lexsort((time, lot))
        lot, time, tested, failed = lot[order], time[order], tested[order], failed[order]
        first, last = is_first(lot), is_last(lot)
        before = failed.cumsum() - failed
        is_constant = sum_by(lot, tested != tested[first][lot]) == 0
        at_risk = tested - np.where(is_constant[lot], before - before[first][lot], 0)
        leaving = at_risk - failed - np.where(last, 0, np.roll(at_risk, -1))
        columns = np.where(first, 0, np.roll(time, 1)), time, at_risk, failed, leaving
        back = np.argsort(order)
        return cls(*(column[back] for column in columns), first[back])  # type: ignore[call-arg, arg-type]

    @property
    def repeats_a_time(self) -> Bools:
        return ~self.is_new & (self.end <= self.start)

    @property
    def are_possible(self) -> bool:
        return not (self.repeats_a_time | (self.leaving < 0)).any()

    @property
    def exposure(self) -> Floats:
        return self.at_risk * (self.end - self.start)

    def lifetimes(self) -> tuple[Ints, Lifetimes]:
        """A row for each group of failures and of survivors, and the row of the tallies that it came from."""
        count = np.column_stack([self.failed, self.leaving])
        rows, kind = np.nonzero(count)
        failed, end = kind == 0, self.end[rows]
        lower, upper = np.where(failed, self.start[rows], end), np.where(failed, end, np.inf)
        return rows, Lifetimes(lower, failed, count[rows, kind], upper=upper)
