"""What is known about each unit's life."""

from dataclasses import fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats
from relia_cli.errors import InputError, NoEstimate
from relia_cli.frozen import Frozen
from relia_cli.messages import Message

_MANY_UNITS = 20_000


class Lifetimes(Frozen):
    """Each row stands for `count` identical units, observed on (entry, time].

    With `upper`, a failure lies in (time, upper], or at `time` if the two are equal; survivors have infinity there.
    With `limit`, a unit is in the data only because it failed by that age.
    """

    time: Floats
    failed: Bools
    count: Floats
    entry: Floats | None = None
    upper: Floats | None = None
    limit: Floats | None = None

    @classmethod
    def of(
        cls, time: Any, failed: Any = None, count: Any = None, entry: Any = None, upper: Any = None, limit: Any = None
    ) -> "Lifetimes":
        """Build from lists or arrays. By default every row is one unit, and failed unless its `upper` is infinite.

        `failed` is true for a failure at `time`, and false for a survivor. The class describes the other columns. A bad
        value raises `InputError`, with its position as `row`.
        """
        time = np.asarray(time, dtype=float)
        count, entry, upper, limit = (None if x is None else np.asarray(x, float) for x in (count, entry, upper, limit))
        if failed is None:
            failed = np.ones(time.size) if upper is None else np.isfinite(upper)
        if any(np.shape(column) != time.shape for column in (failed, count, entry, upper, limit) if column is not None):
            raise InputError("the columns differ in length.")
        for wrong, cause in (
            (~(np.isfinite(time) & (time >= 0)), "a time is negative or not finite."),
            (~np.isin(failed, (0, 1)), "failed must be 0 or 1."),
            (count is not None and ~((count >= 1) & (count % 1 == 0)), "a count must be a whole number, 1 or more."),
            (entry is not None and ~((entry >= 0) & (entry <= time)), "an entry is negative or after its time."),
            (upper is not None and ~(upper >= time), "an interval ends before it starts."),
        ):
            if np.any(wrong):
                raise InputError(cause, row=int(np.argmax(wrong)))
        return cls(time, np.asarray(failed, bool), np.ones(time.size) if count is None else count, entry, upper, limit)

    @property
    def units(self) -> float:
        return float(self.count.sum())

    @property
    def failure_count(self) -> Floats:
        """The failed units of each row."""
        return self.count * self.failed

    @property
    def failures(self) -> float:
        return float(self.count @ self.failed)

    @property
    def least_entry(self) -> float:
        """The youngest age at which any unit was watched."""
        return 0.0 if self.entry is None else float(self.entry.min())

    @property
    def has_intervals(self) -> bool:
        """Whether some failure is known only to lie in an interval."""
        return self.upper is not None and bool((self.failed & (self.upper > self.time)).any())

    @property
    def may_be_in_stretches(self) -> bool:
        """Whether some row enters at the very age at which another leaves without failing."""
        return self.entry is not None and bool(np.isin(self.entry[self.entry > 0], self.time[~self.failed]).any())

    @property
    def is_right_censored(self) -> bool:
        """Whether risk sets can be counted: no intervals and no right truncation."""
        return self.limit is None and not self.has_intervals

    @property
    def failure_end(self) -> Floats:
        """The age by which each row had failed; infinity for survivors."""
        return np.where(self.failed, self.time, np.inf) if self.upper is None else self.upper

    @property
    def last_age(self) -> Floats:
        """The age by which each row had failed, or at which it was last seen working."""
        return self.time if self.upper is None else np.where(self.failed, self.upper, self.time)

    @cached_property
    def tallied(self) -> "Lifetimes":
        """Many single units as one row for each age and outcome, the failures in order. Rounded ages leave few rows.

        An age of 0 may be refused by its row, so such data stay as they are, as do all with further columns.
        """
        is_plain = self.entry is None and self.upper is None and self.limit is None
        if not (is_plain and self.time.size > _MANY_UNITS and (self.count == 1).all() and self.time.min() > 0):
            return self
        signed = np.copysign(self.time, self.failed.view(np.int8) - np.int8(1))
        signed.sort()
        is_last = np.append(signed[1:] != signed[:-1], True)
        signed, count = signed[is_last], np.diff(np.flatnonzero(is_last), prepend=-1.0)
        failed = signed > 0
        return Lifetimes(np.abs(signed, out=signed), failed, count)

    def take(self, rows: Any) -> "Lifetimes":
        columns: Any = (getattr(self, field.name) for field in fields(self))
        return Lifetimes(*(None if column is None else column[rows] for column in columns))  # type: ignore[arg-type]

    def scaled(self, rate: Floats) -> "Lifetimes":
        """With every age of each row multiplied by its rate."""
        rate = np.maximum(rate, 1e-200)  # no age becomes 0, and no open end undefined
        entry, upper, limit = (None if age is None else age * rate for age in (self.entry, self.upper, self.limit))
        return Lifetimes(self.time * rate, self.failed, self.count, entry, upper, limit)

    def given(self, age: float) -> "Lifetimes":
        """The units known to have outlived `age`, observed from then on."""
        kept = self.take((self.time > age) | ((self.time == age) & self.failed & (self.failure_end > age)))
        if kept.time.size == 0:
            raise NoEstimate(f"no unit was observed beyond {age:g}. Choose an earlier `given`.")
        return replace(kept, entry=np.maximum(age, np.zeros(kept.time.size) if kept.entry is None else kept.entry))

    def require_failures(self, remedy: str = "Check the status column.") -> None:
        if not self.failed.any():
            raise NoEstimate("there are no failures, so this estimate does not exist. {}", Message(remedy))

    def require_right_censored(self, method: str) -> None:
        if not self.is_right_censored:
            raise InputError("{} needs exact or right-censored times, not intervals or right truncation.", method)
