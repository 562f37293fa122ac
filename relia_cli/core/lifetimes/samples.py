"""Several samples of lifetimes end to end, so that one pass of whole arrays serves them all."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, is_first, sum_by
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.rounding import FEWEST_INSPECTED, INSPECTED_SHARE
from relia_cli.frozen import Frozen


class FailureAges(NamedTuple):
    """The distinct ages by which units had failed, by sample and then by age."""

    sample: Ints
    age: Floats
    failures: Floats
    is_exact: Bools  # some failure came at this very age


class Samples(Frozen):
    """The first `sizes[0]` rows of `lives` are one sample, and so on. None is empty."""

    lives: Lifetimes
    sizes: Ints

    @classmethod
    def of(cls, each: Sequence[Lifetimes]) -> "Samples":
        sizes = np.array([lives.time.size for lives in each])
        if len(each) == 1:
            return cls(each[0], sizes)

        def column(name: str, otherwise: float) -> Floats | None:
            own = [getattr(lives, name) for lives in each]
            if all(values is None for values in own):
                return None
            return np.concatenate([np.full(n, otherwise) if x is None else x for n, x in zip(sizes, own, strict=True)])

        time, failed, count = (np.concatenate([getattr(x, name) for x in each]) for name in ("time", "failed", "count"))
        has_upper = any(lives.upper is not None for lives in each)
        upper = np.concatenate([lives.failure_end for lives in each]) if has_upper else None
        return cls(Lifetimes(time, failed, count, column("entry", 0.0), upper, column("limit", np.inf)), sizes)

    @classmethod
    def split(cls, lives: Lifetimes, sample: Ints) -> "Samples":
        """`sample` numbers each row's, from 0."""
        return cls(lives.take(_order_by(sample)), np.bincount(sample))

    def __len__(self) -> int:
        return self.sizes.size

    def __getitem__(self, at: int) -> Lifetimes:
        return self.lives.take(slice(self.starts[at], self.starts[at] + self.sizes[at]))

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def sample(self) -> Ints:
        """The number of each row's sample."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def take(self, chosen: Ints) -> "Samples":
        if np.array_equal(chosen, np.arange(len(self))):
            return self
        sizes = self.sizes[chosen]
        rows = np.arange(sizes.sum()) + np.repeat(self.starts[chosen] + sizes - np.cumsum(sizes), sizes)
        return Samples(self.lives.take(rows), sizes)

    def least(self, values: Floats) -> Floats:
        return np.minimum.reduceat(values, self.starts)

    def greatest(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values, self.starts)

    def any(self, marked: Any) -> Bools:
        return np.logical_or.reduceat(marked, self.starts)

    @cached_property
    def units(self) -> Floats:
        return np.add.reduceat(self.lives.count, self.starts)

    @cached_property
    def failures(self) -> Floats:
        return np.add.reduceat(self.lives.failure_count, self.starts)

    @cached_property
    def greatest_age(self) -> Floats:
        return self.greatest(self.lives.last_age)

    @property
    def has_limit(self) -> Bools:
        return np.zeros(len(self), bool) if self.lives.limit is None else self.any(np.isfinite(self.lives.limit))

    @cached_property
    def failure_ages(self) -> FailureAges:
        lives, rows = self.lives, np.flatnonzero(self.lives.failed)
        age = lives.last_age[rows]
        if len(self) == 1 and lives.upper is None and (age[1:] > age[:-1]).all():  # as when tallied
            return FailureAges(np.zeros(age.size, np.intp), age, lives.count[rows], np.ones(age.size, bool))
        rows = rows[np.argsort(age)]
        rows = rows[_order_by(self.sample[rows])]
        sample, age = self.sample[rows], lives.last_age[rows]
        firsts = np.flatnonzero(is_first(sample) | (np.diff(age, prepend=-1.0) != 0))
        is_exact = np.logical_or.reduceat(lives.time[rows] == age, firsts)
        return FailureAges(sample[firsts], age[firsts], np.add.reduceat(lives.count[rows], firsts), is_exact)

    def may_be_inspected(self) -> Bools:
        """A sieve for `looks_inspected`, on exact and right-censored ages: only later failures are taken as at risk."""
        sample, _, tied, _ = self.failure_ages
        from_then_on = self.failures.cumsum()[sample] - tied.cumsum() + tied
        shares = sum_by(sample, tied * (tied - 1) / from_then_on, len(self))
        return (shares >= INSPECTED_SHARE * self.failures) & (self.failures >= FEWEST_INSPECTED)


def _order_by(sample: Ints) -> Ints:
    """NumPy sorts short integers by radix."""
    return np.argsort(sample.astype(np.min_scalar_type(int(sample.max(initial=0)))), kind="stable")
