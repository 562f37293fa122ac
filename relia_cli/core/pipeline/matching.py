"""The defects of two inspection runs, matched one to one."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.pipeline.boxes import (
    SLACK,
    Boxes,
    axial_neighbours,
    connected,
    largest_of_each,
    turn,
    under_repairs,
)
from relia_cli.core.pipeline.data import Defects
from relia_cli.core.pipeline.welds import Alignment, align
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen, Value

NONE = -1
_CHANCE_SHIFT = 1500.0  # mm
_CLOCK_BLUR = 8.0  # degrees, about the error of a tool's clock
_PAIRS_AT_ONCE = 2000


class Run(Frozen):
    """One inspection. `welds` ascend, and `repairs` has a row of start and end for each; both are in m.

    `marked` says which defects the listing itself calls repaired.
    """

    defects: Defects
    clock: Floats
    width: Floats
    welds: Floats
    repairs: Floats
    marked: Bools | bool = False

    @property
    def year(self) -> float:
        return float(self.defects.run[0])

    @cached_property
    def boxes(self) -> Boxes:
        return Boxes.of(self.defects, self.clock, self.width)

    def covers(self, boxes: Boxes) -> Bools:
        """Which boxes lie wholly under one of this run's repairs."""
        return under_repairs(self.repairs, boxes.start, boxes.end)

    @property
    def extent(self) -> Floats:
        """The first and the last place that is listed, in m."""
        places = np.append(self.welds, self.defects.distance)
        return np.array([places.min(), places.max()])

    def turned(self, mirrored: bool) -> "Run":
        """As listed from the other end, with distances below 0. A tool that ran that way saw the clock mirrored."""
        defects = replace(self.defects, distance=-self.defects.distance - self.defects.length / 1000)
        clock = -self.clock % 360 if mirrored else self.clock
        return replace(self, defects=defects, clock=clock, welds=-self.welds[::-1], repairs=-self.repairs[:, ::-1])


class Windows(Value):
    """The largest gaps between two sightings of one defect, in mm and degrees."""

    axial: float = 150.0
    clock: float = 30.0


class Candidates(Frozen):
    """Pairs of boxes that may be one defect. `closeness` is 2 where their centres coincide, and 0 at the worst."""

    earlier: Ints
    later: Ints
    closeness: Floats

    @classmethod
    def of(cls, earlier: Boxes, later: Boxes, windows: Windows) -> "Candidates":
        one, other = axial_neighbours(earlier, later, windows.axial)
        apart = turn(later.clock[other] - earlier.clock[one])
        v = apart / ((earlier.arc[one] + later.arc[other]) / 2 + windows.clock)
        near = np.abs(v) <= 1 + SLACK
        one, other, v = one[near], other[near], v[near]
        u = (later.middle[other] - earlier.middle[one]) / (
            (earlier.length[one] + later.length[other]) / 2 + windows.axial
        )
        return cls(one, other, 2 - u * u - v * v)

    def assigned(self) -> Ints:
        """The pairs of the one-to-one assignment with the greatest closeness in all."""
        if not self.earlier.size:
            return self.earlier
        shift = self.earlier.max() + 1
        group = connected(shift + self.later.max() + 1, self.earlier, shift + self.later)[self.earlier]
        order = np.argsort(group, kind="stable")
        # The solver's time grows faster than its problem, so it gets a few separate groups at a time.
        cuts = np.unique(np.searchsorted(group[order], group[order][::_PAIRS_AT_ONCE]))[1:]
        return np.concatenate([self._assigned_among(pairs) for pairs in np.split(order, cuts)])

    def _assigned_among(self, pairs: Ints) -> Ints:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import min_weight_full_bipartite_matching

        rows, columns = (np.unique(side[pairs], return_inverse=True)[1] for side in (self.earlier, self.later))
        alone, width = np.arange(rows.max() + 1), columns.max() + 1  # a further column for each row: no partner
        costs = np.append(np.rint(1e8 * (3 - self.closeness[pairs])), np.full(alone.size, 3e8))
        places = np.append(rows, alone).astype(np.int32), np.append(columns, width + alone).astype(np.int32)
        chosen = min_weight_full_bipartite_matching(csr_matrix((costs, places)))[1]
        return pairs[chosen[rows] == columns]


def clock_offset(earlier: Boxes, later: Boxes, window: float) -> float:
    """The commonest turn between axial neighbours, each weighted down by its rivals."""
    one, other = axial_neighbours(earlier, later, window)
    if not one.size:
        return 0.0
    turns = turn(later.clock[other] - earlier.clock[one])
    weights = 1 / (np.bincount(one)[one] * np.bincount(other)[other])
    grid = np.arange(720) / 2
    counts = np.bincount(np.rint(2 * turns).astype(int) % 720, weights, 720)
    density = np.exp(-0.5 * (turn(grid[:, None] - grid) / _CLOCK_BLUR) ** 2) @ counts
    return float(turn(grid[density.argmax()]))


class Match(Frozen):
    """`carried` are the earlier boxes on the later run's odometer and clock. Arrays of positions use NONE for none."""

    earlier: Run
    later: Run
    welds: Alignment
    clock_offset: float
    carried: Boxes
    windows: Windows
    is_turned: bool = False

    @cached_property
    def candidates(self) -> Candidates:
        return Candidates.of(self.carried, self.later.boxes, self.windows)

    @cached_property
    def partner(self) -> Ints:
        """For each later defect."""
        partner, pairs = np.full(len(self.later.boxes), NONE), self.candidates.assigned()
        partner[self.candidates.later[pairs]] = self.candidates.earlier[pairs]
        return partner

    @cached_property
    def previous(self) -> Ints:
        """For each later defect: its partner, or else its nearest candidate."""
        found, nearest = self.candidates, np.full(self.partner.size, NONE)
        pairs = largest_of_each(found.later, found.closeness)
        nearest[found.later[pairs]] = found.earlier[pairs]
        return np.where(self.matched, self.partner, nearest)

    @property
    def matched(self) -> Bools:
        return self.partner != NONE

    @property
    def new(self) -> Bools:
        return (self.previous == NONE) & ~self.uncovered

    @cached_property
    def uncovered(self) -> Bools:
        """The later defects that lie where the earlier run did not reach."""
        reach = self.welds.carried(self.earlier.extent)
        return (self.previous == NONE) & _beyond(self.later.defects.distance, self.later.welds, reach)

    @cached_property
    def not_revisited(self) -> Ints:
        """The earlier defects that lie where the later run did not reach."""
        beyond = _beyond(self.carried.start / 1000, self.welds.carried(self.earlier.welds), self.later.extent)
        return np.setdiff1d(np.flatnonzero(beyond), self.candidates.earlier)

    @cached_property
    def merged(self) -> Ints:
        """The candidate pairs that attach each earlier defect without a partner to its nearest later one."""
        pairs = largest_of_each(self.candidates.earlier, self.candidates.closeness)
        return pairs[~np.isin(self.candidates.earlier[pairs], self.partner)]

    @cached_property
    def vanished(self) -> Ints:
        return np.setdiff1d(np.arange(len(self.carried)), np.append(self.candidates.earlier, self.not_revisited))

    @cached_property
    def previous_depth(self) -> Floats:
        """In percent of the wall: the deepest of the partner and those attached. NaN for a new defect."""
        earlier, found = self.earlier.defects.depth_percent, self.candidates
        depth = np.where(self.previous == NONE, np.nan, earlier[self.previous])
        np.fmax.at(depth, found.later[self.merged], earlier[found.earlier[self.merged]])
        return depth

    @cached_property
    def repaired(self) -> Bools:
        return self.later.covers(self.later.boxes) | self.later.marked

    @cached_property
    def chance_share(self) -> float:
        """The pairs that are found with the earlier run in the wrong place, over those in the right one."""
        shifted = replace(self.carried, start=self.carried.start + _CHANCE_SHIFT)
        return Candidates.of(shifted, self.later.boxes, self.windows).assigned().size / int(self.matched.sum())


def _beyond(distance: Floats, welds: Floats, reach: Floats) -> Bools:
    """Which of a run's places are outside the other's `reach`, at an end where that one lacks a whole joint."""
    before, after = (welds < reach[0]).sum() > 1, (welds > reach[1]).sum() > 1
    return (before & (distance < reach[0])) | (after & (distance > reach[1]))


def _either_way(earlier: Run, later: Run, windows: Windows) -> Match:
    """Joints are so alike that many pair in the wrong direction too, so it is the defects that tell."""
    found = _aligned(earlier, later, windows)
    fewer_welds, fewer = min(earlier.welds.size, later.welds.size), min(len(earlier.defects), len(later.defects))
    if len(found.welds) >= 0.9 * fewer_welds and found.matched.sum() >= fewer / 4:
        return found
    welds = align(-earlier.welds[::-1], later.welds)
    if len(welds) < len(found.welds):
        return found
    tries = [_carried(earlier.turned(mirrored), later, welds, windows) for mirrored in (True, False)]
    best = max(tries, key=lambda one: int(one.matched.sum()))
    return replace(best, is_turned=True) if best.matched.sum() > 1.5 * found.matched.sum() + 2 else found


def _aligned(earlier: Run, later: Run, windows: Windows) -> Match:
    return _carried(earlier, later, align(earlier.welds, later.welds), windows)


def _carried(earlier: Run, later: Run, welds: Alignment, windows: Windows) -> Match:
    carried = replace(earlier.boxes, start=1000 * welds.carried(earlier.defects.distance))
    offset = clock_offset(carried, later.boxes, windows.axial)
    return Match(earlier, later, welds, offset, replace(carried, clock=carried.clock + offset), windows)


def match_runs(earlier: Run, later: Run, windows: Windows) -> Match:
    found, fewer = _either_way(earlier, later, windows), min(earlier.welds.size, later.welds.size)
    runs = f"the runs of {earlier.year:.6g} and {later.year:.6g}"
    if len(found.welds) < max(fewer / 2, 2):
        raise NoEstimate(
            "only {:,} of {:,} girth welds pair between {}. Check that both are of one line, "
            "and check the units of distance.",
            len(found.welds),
            fewer,
            runs,
        )
    if not found.matched.any():
        raise NoEstimate("no defects pair between {}. Check `where`, or widen `axial_window`.", runs)
    return found


def closure(first: Match, second: Match) -> float:
    """Of the chains through three runs, the share that matching the first run to the last confirms."""
    chain = np.where(second.matched, first.partner[second.partner], NONE)
    direct = _either_way(first.earlier, second.later, second.windows).previous
    return float((direct == chain)[chain != NONE].mean()) if (chain != NONE).any() else np.nan
