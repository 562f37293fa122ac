"""Dated wall readings to corrosion rates and remaining lives. Walls are in mm, and times in decimal years."""

from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, greatest_by, is_first
from relia_cli.core.pipeline.boxes import largest_of_each
from relia_cli.core.pipeline.days import day_after, day_of_year
from relia_cli.core.pipeline.response import LONGEST_LIFE
from relia_cli.frozen import Frozen

_GAIN_MM, _GAIN_SHARE = 0.5, 0.05  # more than a gauge's error explains
_SHORT_TERM = 0.5  # years
_SLACK = 1e-9


class Readings(Frozen):
    """One for each location and date, in that order. `replaced` marks the first reading of new pipe."""

    location: Ints
    year: Floats
    wall: Floats
    replaced: Bools

    @classmethod
    def least_of_each_date(cls, location: Ints, year: Floats, wall: Floats, replaced: Bools) -> "Readings":
        order = np.lexsort((year, location))
        location, year = location[order], year[order]
        starts = np.flatnonzero(is_first(location) | (np.diff(year, prepend=np.nan) != 0))
        least, marked = np.minimum.reduceat(wall[order], starts), np.logical_or.reduceat(replaced[order], starts)
        return cls(location[starts], year[starts], least, marked)

    def part_starts(self) -> Ints:
        """A part is one piece of pipe. A wall that grows was replaced or read elsewhere, so it starts another."""
        starts, thinnest = [], 0.0
        is_new = (is_first(self.location) | self.replaced).tolist()
        for row, wall in enumerate(self.wall.tolist()):
            if is_new[row] or wall - thinnest > max(_GAIN_MM, _GAIN_SHARE * thinnest) + _SLACK:
                starts.append(row)
                thinnest = wall
            elif wall < thinnest:
                thinnest = wall
        return np.array(starts)

    def loss_rate(self, earlier: Ints, later: Ints) -> Floats:
        """NaN from a reading to itself."""
        years = np.where(earlier < later, self.year[later] - self.year[earlier], np.nan)
        return (self.wall[earlier] - self.wall[later]) / years


class Locations(Frozen):
    """Each location, as its worst remaining part. `borrowed` marks a rate that is another part's."""

    year: Floats
    wall: Floats
    long_rate: Floats
    short_rate: Floats
    rate: Floats
    life: Floats
    borrowed: Bools
    grew: Bools
    interval: Floats

    @cached_property
    def day(self) -> Floats:
        return day_of_year(self.year)

    @property
    def below(self) -> Bools:
        return self.life == 0

    @property
    def retire(self) -> Floats:
        return day_after(self.day, np.where(self.life <= LONGEST_LIFE, self.life, np.nan))

    @cached_property
    def next_inspection(self) -> Floats:
        return day_after(self.day, np.minimum(self.life / 2, self.interval))

    def overdue(self, today: float) -> Bools:
        return (self.next_inspection < today) & ~self.below

    @cached_property
    def by_urgency(self) -> Ints:
        return np.lexsort((self.life, np.nan_to_num(self.next_inspection, nan=-np.inf), ~self.below))


def remaining_lives(readings: Readings, minimum: Floats, interval: Floats, least_rate: float) -> Locations:
    """`minimum` and `interval` have a value for each location."""
    first = readings.part_starts()
    last, location = np.append(first[1:], readings.wall.size) - 1, readings.location[first]
    long_rate, short_rate = readings.loss_rate(first, last), _short_rates(readings, first, last)
    own = np.maximum(np.maximum(long_rate, short_rate), least_rate)
    fastest = np.fmax.reduceat(own, np.flatnonzero(is_first(location)))
    lent = np.where(np.isnan(fastest), np.fmax.reduce(own), fastest)
    rate, wall = np.where(np.isnan(own), lent[location], own), np.minimum.reduceat(readings.wall, first)
    spare = wall - minimum[location]
    life = np.where(spare <= _SLACK, 0, spare / rate)

    renewal = greatest_by(readings.location[readings.replaced], np.flatnonzero(readings.replaced), minimum.size)
    remaining = np.flatnonzero(first >= renewal[location])
    # Of parts with no life, or with no rate, the thinnest.
    end = np.select([life == 0, np.isnan(life)], [-1 / wall, wall], readings.year[last] + life)
    worst = remaining[largest_of_each(location[remaining], -end[remaining])]
    columns = (readings.year[last], wall, long_rate, short_rate, rate, life)
    year, wall, long_rate, short_rate, rate, life = (column[worst] for column in columns)
    grew = np.bincount(location[remaining]) > 1
    return Locations(year, wall, long_rate, short_rate, rate, life, np.isnan(own[worst]), grew, interval)


def _short_rates(readings: Readings, first: Ints, last: Ints) -> Floats:
    """A reading taken again within days would hide the loss before it, so one from half a year before counts too."""
    is_old = readings.year <= np.repeat(readings.year[last], last - first + 1) - _SHORT_TERM + _SLACK
    old = np.add.reduceat(is_old.astype(np.int64), first)
    since_old = readings.loss_rate(np.where(old > 0, first + old - 1, last), last)
    return np.fmax(readings.loss_rate(np.maximum(last - 1, first), last), since_old)
