"""Members that run in turn. A spare ages at its own pace while it waits, and each step needs the switch."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from relia_cli.core.arrays import Floats, sum_by
from relia_cli.core.numerics.panels import Panels
from relia_cli.core.systems.building import TooLarge
from relia_cli.core.systems.diagram import FAILED, WORKING
from relia_cli.core.systems.system import System, chances_of, hazard_of
from relia_cli.frozen import Frozen

Chances = Callable[[Floats], Floats]
"""Two rows for some times: the chance of working, and that of having failed."""

_LEAST_HAZARD, _GREATEST_HAZARD = 1e-300, 700.0
_FIRST_EDGES = np.array([-700, -200, -70, -36, -20, -12, -7, -4, -2, 0, 2, 4, 7, 12, 20, 36.0])
_MOST_PANELS = 300_000
_TIMES_AT_ONCE = 200


class Standby(Frozen):
    """`with_repair` is the same rows, all running, which overstates the downtime."""

    members: Sequence[System]
    switch: System | None
    with_repair: System

    @property
    def tail_power(self) -> float:
        """The heaviest tail among the members that can be reached."""
        is_cut_off = self.switch is not None and not self.switch.reliability([0.0])[0]
        return min(member.tail_power for member in self.members[: 1 if is_cut_off else None])

    def cumulative_hazard(self, time: Floats) -> Floats:
        return self._hazard(time)

    @cached_property
    def _hazard(self) -> Callable[[Floats], Floats]:
        # Each stage is when the members up to one have all failed, if the switch never does.
        stages: list[Chances] = [partial(_after, self.members[0], 0.0)]
        for member in self.members[1 : None if self.switch else -1]:
            stages.append(partial(_chances_of, self._tabulated(partial(_next_stage, stages[-1], member))))
        if self.switch is None:
            return self._tabulated(partial(_next_stage, stages[-1], self.members[-1]))
        return self._tabulated(partial(self._with_switch, stages))

    def _with_switch(self, stages: list[Chances], time: Floats) -> Floats:
        """It has failed if all have, or if the member that would be running was not reached."""
        found = np.array([stages[0](time)[0], stages[-1](time)[1]])
        for step, (before, member) in enumerate(zip(stages, self.members[1:], strict=False), 1):
            found += _over_handovers(before, partial(self._reached_or_not, step, member), time)
        return found

    def _reached_or_not(self, step: int, member: System, waited: Floats, ran: Floats) -> Floats:
        assert self.switch is not None
        switch = _after(self.switch, 0.0, waited)
        if not self.switch.ages:  # it may fail at each demand
            switch = np.array([switch[0] ** step, -np.expm1(step * np.log1p(-switch[1]))])
        return switch * _after(member, waited, ran)[0]

    @np.errstate(all="ignore")
    def _tabulated(self, chances: Chances) -> Callable[[Floats], Floats]:
        """The cumulative hazard, whose logarithm is nearly straight in that of time, and keeps both tails exact."""

        def hazard(time: Floats) -> Floats:
            found = np.hstack([chances(some) for some in np.array_split(time, 1 + time.size // _TIMES_AT_ONCE)])
            return np.clip(hazard_of(*found), _LEAST_HAZARD, _GREATEST_HAZARD)

        def tolerance(values: Floats) -> Floats:
            is_beyond = (values.min(axis=1) > math.log(300)) | (values.max(axis=1) < math.log(1e-200))
            return np.where(is_beyond, np.inf, np.where(values.min(axis=1) > math.log(40), 1e-4, 3e-6))

        ages = self.with_repair.typical_ages()
        middle, reach = np.log(np.median(ages)) if ages.size else 0.0, 2.0 ** np.arange(12)
        edges = np.unique(np.clip(middle + np.concatenate([-reach, [0], reach]), -690, 690))
        table, at_first = Panels.of(lambda y: np.log(hazard(np.exp(y))), edges, tolerance), hazard(np.zeros(1))[0]

        @np.errstate(all="ignore")
        def looked_up(time: Floats) -> Floats:
            found = np.where(time > 0, np.exp(table(np.log(time))), at_first)
            return np.where(found < 1e-250, 0.0, np.where(found > 500, np.inf, found))

        return looked_up


def _chances_of(hazard: Callable[[Floats], Floats], time: Floats) -> Floats:
    return np.array(chances_of(hazard(time)))


def _after(member: System, waited: Floats | float, ran: Floats) -> Floats:
    pace = np.array([[row.standby_factor] for row in member.components])
    rows = member.chances(pace * waited + ran)
    return np.array([member.diagram.chance(*rows, end) for end in (WORKING, FAILED)])


def _next_stage(before: Chances, member: System, time: Floats) -> Floats:
    working, failed = _over_handovers(before, partial(_after, member), time)
    return np.array([before(time)[0] + working, failed])


def _over_handovers(before: Chances, outcomes: Callable[[Floats, Floats], Floats], time: Floats) -> Floats:
    """∫ outcomes(w, t − w) dF(w) from 0 to each time t, where F is the chance that those `before` have failed.

    With w = t/(1 + exp(−s)) both ends are resolved. The trapezoid rule in F needs no density and misses no mass; it is
    extrapolated on panels of s, which are halved until each is exact beside its whole integral.
    """
    count = time.size
    total = before(np.zeros(1))[1] * outcomes(np.zeros(count), time)
    owner = np.repeat(np.arange(count), _FIRST_EDGES.size - 1)
    left, width = np.tile(_FIRST_EDGES[:-1], count), np.tile(np.diff(_FIRST_EDGES), count)
    while owner.size:
        if owner.size > _MOST_PANELS:
            raise TooLarge("the lives in a standby are too extreme to combine exactly. Check their parameters.")
        s = left + width * np.linspace(0, 1, 9)[:, None]
        waited, ran = (time[owner] / (1 + np.exp(way * s)) for way in (-1, 1))
        waited[s == _FIRST_EDGES[0]] = 0
        working, failed = before(waited.ravel()).reshape(2, *s.shape)
        values = outcomes(waited.ravel(), ran.ravel()).reshape(2, *s.shape)
        lost = np.where(failed[-1] < 0.5, failed, -working)
        coarse, middling, fine = (
            ((values[:, step::step] + values[:, :-step:step]) * np.diff(lost[::step], axis=0)).sum(axis=1) / 2
            for step in (4, 2, 1)
        )
        good, fair = (4 * fine - middling) / 3, (4 * middling - coarse) / 3
        whole = total + np.array([sum_by(owner, np.abs(one), count) for one in fine])
        # Where the ends of a panel differ vastly, the rules can agree and all be wrong.
        is_steep = (np.ptp(values, axis=1) > values.max(axis=1) / 2) & (np.abs(fine) > 1e-3 * whole[:, owner])
        allowed = np.maximum(5e-7 * whole, 1e-280)
        rough = ((np.abs(good - fair) > allowed[:, owner]) | (is_steep & (fine > 1e-280))).any(axis=0) & (width > 1e-9)
        best = good + (good - fair) / 15
        total += np.array([sum_by(owner[~rough], one[~rough], count) for one in best])
        owner, width = np.tile(owner[rough], 2), np.tile(width[rough] / 2, 2)
        left = np.append(left[rough], left[rough] + width[: rough.sum()])
    return np.maximum(total, 0)
