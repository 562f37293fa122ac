"""Ages turned into whole periods, counted from 1."""

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, sum_by
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.errors import InputError, NoEstimate
from relia_cli.frozen import Frozen

MOST_PERIODS = 1_000_000
_ROUNDING = 1e-9


def periods_begun(age: Floats, width: float) -> Floats:
    return np.ceil(age / width - _ROUNDING)


def periods_ended(age: Floats, width: float) -> Floats:
    return np.floor(age / width + _ROUNDING)


class Periods(Frozen):
    """Row i is at risk in periods `first[i]` to `last[i]`, and fails in `failure[i]`, which is 0 if in none.

    In `reverse` a unit is at risk from its limit back to its failure. The last three fields count units.
    """

    width: float
    reverse: bool
    first: Ints
    last: Ints
    failure: Ints
    count: Floats
    censored_inside: float
    failures_unseen: float
    failures_at_zero: float

    @classmethod
    def of(cls, lives: Lifetimes, width: float | None = None) -> "Periods":
        """Without a `width`, ages must be whole numbers."""
        lives.require_failures()
        if width is None:
            _require_whole(lives)
        width, reverse = width or 1.0, lives.limit is not None
        end = lives.last_age
        failure = np.maximum(periods_begun(end, width), 1) * lives.failed
        left_censored = reverse & lives.failed & (lives.time == 0) & (end > 0)
        _refuse(
            (end > lives.time) & ~left_censored & (periods_ended(lives.time, width) + 1 < failure),
            "the interval spans more than one period.",
        )
        entry = np.zeros(end.size) if lives.entry is None else lives.entry
        if lives.limit is not None:
            _refuse(
                ~lives.failed | (entry > 0), "with `truncate_right`, survivors and late entries have no place here."
            )
            first, last = failure + left_censored, periods_ended(lives.limit, width)
            last = np.minimum(last, max(last[np.isfinite(last)].max(), failure[np.isinf(last)].max(initial=0)))
        else:
            first, last = periods_begun(entry, width) + 1, np.where(lives.failed, failure, periods_ended(end, width))
        if (most := max(first.max() - 1, last.max())) > MOST_PERIODS:
            raise InputError(f"the ages span {most:,.0f} periods, over the limit of {MOST_PERIODS:,}. Widen `period`.")
        seen = lives.failed & ~left_censored & (first <= last)
        if not seen.any():
            raise NoEstimate("no failure falls in a period that its unit was observed throughout. Narrow `period`.")
        inside = ~lives.failed & (periods_begun(end, width) > last)
        tallies = (inside, lives.failed & ~left_censored & ~seen, lives.failed & (end == 0))
        opens, closes, failing = (column.astype(np.int64) for column in (first, last, failure * seen))
        return cls(
            width, reverse, opens, closes, failing, lives.count, *(float(lives.count @ rows) for rows in tallies)
        )

    def tally(self) -> tuple[Floats, Floats]:
        """The units at risk, and those that fail, in each period."""
        size, weight = int(max(self.first.max(), self.last.max())) + 2, self.count * (self.first <= self.last)
        at_risk = np.cumsum(sum_by(self.first, weight, size) - sum_by(self.last + 1, weight, size))
        kept = slice(1, np.flatnonzero(at_risk)[-1] + 1)
        return at_risk[kept], sum_by(self.failure, self.count, size)[kept]


def _refuse(wrong: Bools, cause: str) -> None:
    if wrong.any():
        raise InputError("{} Use 'relia cox-interval' for such data.", cause, row=int(np.argmax(wrong)))


def _require_whole(lives: Lifetimes) -> None:
    for ages in (lives.time, lives.entry, lives.upper, lives.limit):
        if ages is not None and (broken := np.abs(ages - np.rint(ages)) > _ROUNDING * np.minimum(ages, 1)).any():
            row = int(np.argmax(broken))
            raise InputError(
                f"{ages[row]:g} is not a whole number of periods. Give their width with `period`.", row=row
            )
