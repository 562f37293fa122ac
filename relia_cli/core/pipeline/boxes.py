"""Defects as boxes on the pipe's surface: which lie near each other, and the clusters that they form."""

from dataclasses import replace

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.pipeline.data import Defects
from relia_cli.errors import InputError
from relia_cli.frozen import Frozen, Value

MOST_NEIGHBOURS = 20_000_000
SLACK = 1e-6  # in mm or degrees: a gap that equals its limit is within it, however its unit was converted


class Boxes(Frozen):
    """A box starts at its distance and is centred on its clock. `start` and `length` are in mm, the rest in degrees."""

    start: Floats
    length: Floats
    clock: Floats
    arc: Floats

    @classmethod
    def of(cls, defects: Defects, clock: Floats, width: Floats) -> "Boxes":
        return cls(1000 * defects.distance, defects.length, clock, 360 * width / (np.pi * defects.diameter))

    def __len__(self) -> int:
        return self.start.size

    @property
    def end(self) -> Floats:
        return self.start + self.length

    @property
    def middle(self) -> Floats:
        return self.start + self.length / 2


def under_repairs(repairs: Floats, start: Floats, end: Floats) -> Bools:
    """Which stretches, in mm, lie wholly under a repair. `repairs` has a row of start and end for each, in m."""
    starts, ends = 1000 * repairs[np.argsort(repairs[:, 0], kind="stable")].T
    reach = np.append(-np.inf, np.maximum.accumulate(ends))
    return end <= reach[np.searchsorted(starts, start + SLACK, "right")] + SLACK


def turn(degrees: Floats) -> Floats:
    """The same angle, within ±180."""
    return (degrees + 180) % 360 - 180


def axial_neighbours(one: Boxes, other: Boxes, window: float) -> tuple[Ints, Ints]:
    """Every pair, one box of each, whose gap along the pipe is within the window."""
    first, second = _starting_within(one, other, window, ties=True)
    fourth, third = _starting_within(other, one, window, ties=False)
    return np.append(first, third), np.append(second, fourth)


def _starting_within(one: Boxes, other: Boxes, window: float, ties: bool) -> tuple[Ints, Ints]:
    order = np.argsort(other.start, kind="stable")
    low = np.searchsorted(other.start[order], one.start, "left" if ties else "right")
    counts = np.searchsorted(other.start[order], one.end + window + SLACK, "right") - low
    if counts.sum() > MOST_NEIGHBOURS:
        raise InputError(
            f"over {MOST_NEIGHBOURS:,} pairs of defects lie within {window:g} mm of each other along the pipe. "
            "Check the units of distance and length, or give a smaller gap."
        )
    positions = np.arange(counts.sum()) + np.repeat(low - (counts.cumsum() - counts), counts)
    return np.repeat(np.arange(len(one)), counts), order[positions]


def connected(count: int, one: Ints, other: Ints) -> Ints:
    """For each of `count` nodes the number of its group, given the links between them."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    links = coo_matrix((np.ones(one.size, bool), (one, other)), shape=(count, count))
    return connected_components(links, directed=False)[1]


class Gap(Value):
    """A length in mm, or a multiple of the thinner wall."""

    size: float
    in_walls: bool = False

    def at(self, wall: Floats) -> Floats:
        return self.size * (wall if self.in_walls else np.ones_like(wall))


class Clusters(Frozen):
    """`member` is each defect's cluster. Clusters are in the order of their `deepest` defects."""

    member: Ints
    deepest: Ints

    @classmethod
    def apart(cls, count: int) -> "Clusters":
        return cls(np.arange(count), np.arange(count))

    @classmethod
    def joined(cls, defects: Defects, boxes: Boxes, axial: Gap, around: Gap) -> "Clusters":
        """Boxes join if both gaps are within their limits, and so do chains of them."""
        one, other = axial_neighbours(boxes, boxes, axial.at(defects.wall).max())
        one, other = one[one < other], other[one < other]
        wall = np.minimum(defects.wall[one], defects.wall[other])
        along = np.maximum(boxes.start[one] - boxes.end[other], boxes.start[other] - boxes.end[one])
        degrees = np.abs(turn(boxes.clock[one] - boxes.clock[other])) - (boxes.arc[one] + boxes.arc[other]) / 2
        across = degrees / 360 * np.pi * defects.diameter[one]
        near = (along <= axial.at(wall) + SLACK) & (across <= around.at(wall) + SLACK)
        group = connected(len(boxes), one[near], other[near])
        deepest = largest_of_each(group, defects.depth)
        return cls(np.argsort(np.argsort(deepest))[group], np.sort(deepest))

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.member)

    def largest(self, values: Floats) -> Floats:
        return values[largest_of_each(self.member, values)]

    def merged(self, defects: Defects) -> Defects:
        """Each cluster as one defect: it spans its members, and takes the worst of their values."""
        if self.deepest.size == len(defects):
            return defects
        own, start, wall = defects.take(self.deepest), -self.largest(-defects.distance), -self.largest(-defects.wall)
        return replace(
            own,
            distance=start,
            length=self.largest(1000 * (defects.distance - start[self.member]) + defects.length),
            depth=np.minimum(own.depth, wall),
            wall=wall,
            strength=-self.largest(-defects.strength),
            pressure=self.largest(defects.pressure),
        )


def largest_of_each(group: Ints, values: Floats) -> Ints:
    """For each group that occurs, in ascending order, the position of its largest value; of equal ones the first."""
    order = np.lexsort((-values, group))
    return order[np.diff(group[order], prepend=-1) > 0]
