"""MTBF, MTTR and availability from stops: for the whole fleet, and by asset, period and cause."""

import math
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, greatest_by, sum_by
from relia_cli.core.assets.stops import StopLog, Stops, fates_of, stops_of
from relia_cli.core.confidence import Confidence, Interval
from relia_cli.core.numerics.tails import holm
from relia_cli.frozen import Frozen


def total_limits(total: Floats, variance: Floats, largest: Floats, confidence: Confidence) -> tuple[Floats, Floats]:
    """For a sum of skewed lengths: gamma limits, the upper with room for one more of the largest."""
    from scipy.special import gammaincinv

    def point(mean: Floats, spread: Floats, p: float) -> Floats:
        return np.where(spread > 1e-14 * mean**2, gammaincinv(mean**2 / spread, p) * spread / mean, mean)

    return point(total, variance, confidence.tail), point(total + largest, variance + largest**2, 1 - confidence.tail)


class Lengths(Frozen):
    """Some lengths, summed up for each group."""

    count: Floats
    total: Floats
    squares: Floats
    largest: Floats

    @classmethod
    def of(cls, group: Ints, length: Floats, size: int) -> "Lengths":
        count, total, squares = (sum_by(group, values, size) + 0.0 for values in (None, length, length**2))
        return cls(count, total, squares, greatest_by(group, length, size))


class Account(Frozen):
    """For each group: its time, its failures, the lengths of all its unplanned `stops` and of its known `repairs`."""

    exposure: Floats
    stopped: Floats  # for any reason
    failures: Floats
    closed: Floats
    stops: Lengths
    repairs: Lengths

    @property
    def downtime(self) -> Floats:
        return self.stops.total

    @property
    def planned(self) -> Floats:
        return np.maximum(self.stopped - self.downtime, 0)

    @property
    def uptime(self) -> Floats:
        return np.maximum(self.exposure - self.stopped, 0)

    def mtbf(self, confidence: Confidence) -> Interval:
        fewest, most = confidence.poisson(self.failures)
        uptime = np.where(self.exposure > 0, self.uptime, np.nan)
        return Interval(uptime / self.failures, *confidence.limits(uptime / most, uptime / fewest))

    def mttr(self, confidence: Confidence) -> Interval:
        own = self.repairs
        variance = np.maximum(own.squares - own.total**2 / own.count, 0) * own.count / (own.count - 1)
        ends = np.array(total_limits(own.total, variance, own.largest, confidence)) / self.closed
        estimate = np.where(self.closed > 0, own.total / self.closed, np.nan)
        return Interval(estimate, *confidence.limits(*np.where(self.closed > 1, ends, np.nan)))

    def availability(self, confidence: Confidence) -> Interval:
        least, most = total_limits(self.downtime, self.stops.squares, self.stops.largest, confidence)
        ends = np.where(self.downtime > 0, self.uptime / (self.uptime + np.array([most, least])), np.nan)
        return Interval(self.uptime / (self.uptime + self.downtime), *confidence.limits(*ends))

    @property
    def ratio(self) -> Floats:
        """Each group's failures per uptime, over that of the others."""
        return self.failures / self.uptime * (self.uptime.sum() - self.uptime) / (self.failures.sum() - self.failures)

    @cached_property
    def p_holm(self) -> Floats:
        """The binomial chance of so many of the failures, given the group's share of the uptime."""
        from scipy.special import betainc

        seen, share = self.failures, self.uptime / self.uptime.sum()
        tail = np.where(seen > 0, betainc(np.maximum(seen, 1), seen.sum() - seen + 1, share), 1.0)
        return holm(np.where(self.exposure > 0, tail, np.nan))


def _in_periods(start: Floats, end: Floats, edges: Floats) -> tuple[Ints, Floats]:
    """The period and the length of each piece of some stretches that are split at the edges."""
    first = np.searchsorted(edges[1:-1], start, "right")
    pieces = np.maximum(np.searchsorted(edges[1:-1], end) - first, 0) + 1
    own = np.repeat(np.arange(start.size), pieces)
    period = first[own] + np.arange(own.size) - (np.cumsum(pieces) - pieces)[own]
    return period, np.minimum(end[own], edges[period + 1]) - np.maximum(start[own], edges[period])


def _time_in_periods(start: Floats, end: Floats, edges: Floats) -> Floats:
    """Their total alone, which needs no pieces: all that started before an edge, less all that ended."""

    def since(times: Floats) -> Floats:
        times = np.sort(times - edges[0])
        passed = np.searchsorted(times, edges - edges[0])
        return passed * (edges - edges[0]) - np.append(0.0, np.cumsum(times))[passed]

    return np.diff(since(start) - since(end)).round(3)


class Downtime(Frozen):
    """The log's times are in seconds, and the accounts in units of `seconds` each."""

    log: StopLog
    seconds: float

    @cached_property
    def unplanned(self) -> Stops:
        return stops_of(self.log, ~self.log.planned)

    @cached_property
    def every_stop(self) -> Stops:
        return stops_of(self.log, np.ones(self.log.start.size, bool)) if self.log.planned.any() else self.unplanned

    @cached_property
    def fates(self) -> Ints:
        return fates_of(self.log, self.unplanned)

    @property
    def closed(self) -> Bools:
        stops = self.unplanned
        return stops.began_inside & ~stops.open & ~stops.unknown

    @property
    def median_repair(self) -> float:
        return float(np.median(self.unplanned.length[self.closed])) / self.seconds if self.closed.any() else math.nan

    def _account(
        self, group: Ints, exposure: Floats, stopped: Floats, pieces: tuple[Ints, Floats] | None = None
    ) -> Account:
        """`group` is that of each unplanned stop; its time may be split into `pieces` among others."""
        stops, size = self.unplanned, exposure.size
        known, (owner, length) = stops.began_inside & ~stops.unknown, pieces or (group, stops.length)
        return Account(
            exposure / self.seconds,
            stopped / self.seconds,
            sum_by(group, stops.began_inside, size),
            sum_by(group, self.closed, size),
            Lengths.of(owner, length / self.seconds, size),
            Lengths.of(group[known], stops.length[known] / self.seconds, size),
        )

    def whole(self) -> Account:
        exposure, stopped = (
            (self.log.last - self.log.first).sum(keepdims=True),
            self.every_stop.length.sum(keepdims=True),
        )
        return self._account(np.zeros_like(self.unplanned.asset), exposure, stopped)

    def by_asset(self) -> Account:
        exposure, every = self.log.last - self.log.first, self.every_stop
        return self._account(self.unplanned.asset, exposure, sum_by(every.asset, every.length, exposure.size))

    def by_period(self, edges: Floats) -> Account:
        stops, every = self.unplanned, self.every_stop
        return self._account(
            np.searchsorted(edges[1:-1], self.log.start[stops.row], "right"),
            _time_in_periods(self.log.first, self.log.last, edges),
            _time_in_periods(every.start, every.end, edges),
            _in_periods(stops.start, stops.end, edges),
        )

    def by_cause(self, cause: Ints, causes: int) -> Account:
        """A cause has no time of its own."""
        return self._account(cause[self.unplanned.row], np.zeros(causes), np.zeros(causes))
