"""Failures that stay hidden until a proof test: the mean chance of being down on demand (PFD)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Bools, Floats, batches
from relia_cli.core.numerics.bisection import bisect
from relia_cli.core.systems.building import TooLarge
from relia_cli.core.systems.diagram import FAILED, Diagram
from relia_cli.core.systems.system import Importance, System, any_of
from relia_cli.errors import InputError, NoEstimate, listing
from relia_cli.frozen import Frozen

_MOST_CYCLES = 100  # of the longest interval, if the intervals have no common multiple before
_MOST_TESTS = 100_000
_MOST_WORK = 3e9  # nodes and components, times instants
_CELLS_AT_ONCE = 2_000_000
_NODES, _WEIGHTS = (values[:, None] for values in np.polynomial.legendre.leggauss(6))
_NEVER, _ALWAYS = 2.0**40, 2.0**-30  # factors on the intervals


class ProofTested(Frozen):
    """All are tested at time 0, and then at `factor` times their intervals. A test leaves a component as new."""

    system: System
    mission: float | None = None
    factor: float = 1.0

    @cached_property
    def intervals(self) -> Floats:
        """NaN for a component that is not tested."""
        return self.factor * np.array([one.proof_test for one in self.system.components])

    @cached_property
    def tested(self) -> Bools:
        return ~np.isnan(self.intervals)

    @cached_property
    def _only_ages(self) -> Bools:
        """Neither tested nor repaired."""
        return ~self.tested & np.isnan(self.system.outages[0])

    @cached_property
    def _period(self) -> float:
        """After which all tests fall together again; infinite if that takes too long."""
        if not self.tested.any():
            return math.inf
        distinct = np.unique(self.intervals[self.tested])
        times = distinct[-1] * np.arange(1, _MOST_CYCLES + 1)
        counts = times[:, None] / distinct
        return float(times[(np.abs(counts - np.rint(counts)) < 1e-12 * counts).all(axis=1)].min(initial=math.inf))

    @cached_property
    def span(self) -> float:
        if self.mission == 0:
            raise InputError("`mission` is the span that the pfd is averaged over, so it must be above 0.")
        if self.mission is not None:
            return self.mission
        if self._only_ages.any():
            names = [one.name for one, ages in zip(self.system.components, self._only_ages, strict=True) if ages]
            raise InputError(
                "nothing finds the failures of {}: there is no proof_test and no mttr. Give the life of the plant "
                "with `mission`.",
                listing(names),
            )
        return min(self._period, _MOST_CYCLES * float(np.nanmax(self.intervals))) if self.tested.any() else 1.0

    @cached_property
    def _under_repair(self) -> Floats:
        """The share of the time that each is down with a failure that is known."""
        mttr, copies = np.nan_to_num([(one.mttr, one.copies) for one in self.system.components]).T
        found_failed = any_of(self.system.chances(np.nan_to_num(self.intervals)[:, None])[1][:, 0], 1 / copies)
        after_tests = any_of(found_failed * mttr / (self.intervals + found_failed * mttr), copies)
        return np.where(self.tested, after_tests, np.nan_to_num(self.system.outages[0]))[:, None]

    def chances(self, time: Floats) -> tuple[Floats, Floats]:
        """Each component's, of being up and of being down."""
        distinct, own = np.unique(np.where(self.tested, self.intervals, np.inf), return_inverse=True)
        working, failed = self.system.chances((time % distinct[:, None])[own])  # a remainder is dear
        steady = ~(self.tested | self._only_ages)
        working[steady], failed[steady] = 1.0, 0.0
        failed += working * self._under_repair
        working *= 1 - self._under_repair
        return working, failed

    def _batches(self, count: int) -> list[slice]:
        return batches(count, _CELLS_AT_ONCE // self.intervals.size)

    def down(self, time: Floats) -> Floats:
        """The system's chance of being down at each time."""
        if time.size * (self.system.diagram.size + 10 * self.intervals.size) > _MOST_WORK:
            raise TooLarge("so large a structure has too many tests to follow exactly. Give a shorter `mission`.")
        chance = self.system.diagram.chance
        return np.concatenate([chance(*self.chances(time[some]), FAILED) for some in self._batches(time.size)])

    def test_times(self, end: float) -> Floats:
        distinct = np.unique(self.intervals[self.tested])
        if (end / distinct).sum() > _MOST_TESTS:
            raise TooLarge(
                f"the span holds over {_MOST_TESTS:,} tests. Check their units, or give a shorter `mission`."
            )
        times = np.unique(np.concatenate([[0.0], *(np.arange(0, end, one) for one in distinct)]))
        return times[np.diff(times, append=end) > 1e-12 * end]

    @cached_property
    def _instants(self) -> tuple[Floats, Floats, float]:
        """Times and weights that average over the span, by Gauss's rule from test to test; and the pfd."""
        repeats = not self._only_ages.any() and self._period < self.span
        whole, rest = divmod(self.span, self._period) if repeats else (0.0, self.span)
        end = self._period if repeats else self.span
        edges = np.union1d(self.test_times(end), [rest, end])
        left, width = edges[:-1], np.diff(edges)
        share = (whole + (left < rest)) / self.span
        times, weights, total = [], [], 0.0
        while left.size:
            time = left + width * np.vstack(
                [(_NODES + 1) / 2, (_NODES + 1) / 4, (_NODES + 3) / 4, [[1e-7], [1 - 1e-7]]]
            )
            weight, down = (
                share * width * np.vstack([_WEIGHTS / 2, _WEIGHTS / 4, _WEIGHTS / 4]),
                self.down(time.ravel()).reshape(time.shape),
            )
            coarse, fine = (weight * down[:18])[:6].sum(axis=0), (weight * down[:18])[6:].sum(axis=0)
            # Between tests the chance only rises, so a rise beyond the outermost nodes shows at the ends.
            unseen = np.maximum(down[6] - down[18], down[19] - down[17]) > np.maximum(down[17] - down[6], 0) / 2
            error = np.where(unseen, share * width * (down[19] - down[18]), np.abs(fine - coarse))
            allowed = 1e-8 * (total + fine.sum()) * np.maximum(share * width, 0.1 / edges.size)
            rough = (error > np.maximum(allowed, 1e-7 * fine)) & (width > 1e-12 * end)
            total += fine[~rough].sum()
            times.append(time[6:18, ~rough].ravel())
            weights.append(weight[6:, ~rough].ravel())
            left = np.append(left[rough], (left + width / 2)[rough])
            width, share = np.tile(width[rough] / 2, 2), np.tile(share[rough], 2)
        return np.concatenate(times), np.concatenate(weights), min(total, 1.0)

    @property
    def pfd(self) -> float:
        return self._instants[2]

    @property
    def sil(self) -> int:
        """The band of the pfd, at low demand."""
        return sum(self.pfd < 10.0**-level for level in range(1, 5))

    def _weighted(self) -> Iterator[tuple[Floats, Floats, Floats]]:
        time, weight, _ = self._instants
        return ((*self.chances(time[some]), weight[some]) for some in self._batches(time.size))

    @cached_property
    def importance(self) -> Importance:
        means = np.zeros((4, self.intervals.size))
        for working, failed, weight in self._weighted():
            birnbaum = self.system.diagram.birnbaum(working, failed)
            means += np.array([working, failed, birnbaum, birnbaum * failed]) @ weight
        return Importance(means[0], means[1], means[2], 1 - self.pfd, self.pfd, means[3])

    def of_roots(self, diagram: Diagram) -> Floats:
        means = [diagram.chances_of_roots(up, down, FAILED) @ weight for up, down, weight in self._weighted()]
        return np.sum(means, axis=0)

    def of_cuts(self, cuts: Sequence[list[int]]) -> Floats:
        means = [[failed[cut].prod(axis=0) @ weight for cut in cuts] for _, failed, weight in self._weighted()]
        return np.sum(means, axis=0)

    def _pfd_at(self, factor: float) -> float:
        return replace(self, factor=float(factor)).pfd

    def _pfd_of_constant_tests(self) -> float:
        """What is left when every failure that a test can find is found at once."""
        at_once = replace(self, factor=_ALWAYS)
        rows = [
            replace(one, law=None, probability=float(down), proof_test=math.nan, share=1.0, copies=1.0)
            if is_tested
            else one
            for one, is_tested, down in zip(
                self.system.components, self.tested, at_once._under_repair[:, 0], strict=True
            )
        ]
        return ProofTested(replace(self.system, components=rows), self.span).pfd

    def greatest_factor(self, target: float) -> float:
        """On all intervals, that keeps the pfd within `target`; infinite if any does."""
        factor = 1.0
        if (least := self.pfd) <= target:
            while self._pfd_at(2 * factor) <= target:
                if (factor := 2 * factor) >= _NEVER:
                    return math.inf
        floor = self._pfd_of_constant_tests()
        while least > target:
            factor /= 2
            if factor < (2**-5 if floor >= target else _ALWAYS):
                raise NoEstimate(
                    "no test interval reaches `target`: the least pfd is {:.4g}. Repairs and untested rows set that.",
                    min(least, floor),
                )
            least = min(least, self._pfd_at(factor))
        return float(-bisect(lambda minus: self._pfd_at(-minus) <= target, -2 * factor, -factor, 24))
