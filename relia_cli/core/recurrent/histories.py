"""What happened to each unit of a fleet, and when it was observed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, is_first, is_last, sum_by
from relia_cli.core.labels import Labels
from relia_cli.core.risk_sets import TIE_TOLERANCE, RiskSets
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen
from relia_cli.messages import Message


class Timeline(Frozen):
    """A slot for each distinct time of an event or of a window's edge. `at_risk` holds on (previous slot, slot]."""

    time: Floats
    at_risk: Floats
    start_slot: Ints
    end_slot: Ints
    event_slot: Ints

    def at_risk_at(self, times: Floats) -> Floats:
        return np.append(self.at_risk, 0.0)[np.searchsorted(self.time, times * (1 - TIE_TOLERANCE))]


class Cells(Frozen):
    """The distinct intervals of counts, sorted, each with its events and units over the whole fleet."""

    start: Floats
    end: Floats
    events: Floats
    units: Floats


class Histories(Frozen):
    """Units, their windows (start, end] and their records, each sorted by unit, then time. `windows.py` builds them.

    A record is one event at `time`, or, where `since` is given, `number` events on (since, time].
    """

    names: Sequence[str]
    count: Floats  # how many identical units each stands for
    group: Labels | None
    window_unit: Ints
    window_start: Floats
    window_end: Floats
    window: Ints  # of each record
    time: Floats
    number: Floats
    since: Floats | None = None
    cost: Floats | None = None
    mode: Labels | None = None  # of each record
    open_ended: float = 0.0  # units that are taken to end at their last event, for want of an end

    @property
    def is_counts(self) -> bool:
        return self.since is not None

    @property
    def units(self) -> float:
        return float(self.count.sum())

    @cached_property
    def window_count(self) -> Floats:
        return self.count[self.window_unit]

    @cached_property
    def weight(self) -> Floats:
        """The events that each record stands for in the whole fleet."""
        return self.number * self.window_count[self.window]

    @cached_property
    def events(self) -> float:
        return float(self.weight.sum())

    @cached_property
    def start(self) -> float:
        return float(self.window_start.min())

    @cached_property
    def end(self) -> float:
        return float(self.window_end.max())

    @property
    def exposure(self) -> float:
        return float(self.window_count @ (self.window_end - self.window_start))

    @cached_property
    def closes_window(self) -> Bools:
        """Marks the one event at which each failure-truncated window ends."""
        return is_last(self.window) & (self.time == self.window_end[self.window]) & (not self.is_counts)

    @property
    def failure_truncated(self) -> float:
        return float(self.weight[self.closes_window].sum())

    @property
    def unit_end(self) -> Floats:
        return self.window_end[is_last(self.window_unit)]

    def per_unit(self, per_record: Floats) -> Floats:
        return sum_by(self.window_unit[self.window], per_record, self.count.size).astype(float)

    @cached_property
    def timeline(self) -> Timeline:
        windows = self.window_end.size
        times = np.concatenate([self.window_end, self.window_start, self.time])
        others = np.zeros(times.size - windows)  # these rows only give their times a slot
        sets = RiskSets.of(times, np.concatenate([self.window_start, others]))
        at_risk = sets.at_risk(np.concatenate([self.window_count, others]))
        at_risk[0] = 0.0
        end_slot, start_slot, event_slot = np.split(sets.exit_slot, [windows, 2 * windows])
        return Timeline(sets.time, at_risk, start_slot, end_slot, event_slot)

    @cached_property
    def cells(self) -> Cells:
        assert self.since is not None
        pairs, cell = np.unique(self.since + 1j * self.time, return_inverse=True)
        units = sum_by(cell, self.window_count[self.window])
        return Cells(pairs.real, pairs.imag, sum_by(cell, self.weight), units)

    @property
    def overlapping_cell(self) -> int | None:
        """The first interval of counts that partly overlaps the next."""
        if not self.is_counts:
            return None
        overlaps = self.cells.start[1:] < self.cells.end[:-1]
        return int(overlaps.argmax()) if overlaps.any() else None

    def need_events(self) -> None:
        if not self.events:
            raise NoEstimate("there are no events. `model=homogeneous` gives an upper limit on their rate.")

    def need_unbroken_watch(self) -> None:
        """Without a model, nothing bridges a stretch that nobody observed or splits the count of an interval."""
        remedy = "Fit a model, such as `model=power-law`."
        line = self.timeline
        if (unobserved := np.flatnonzero(line.at_risk[1:] == 0)).size:
            first, last = line.time[unobserved[0] : unobserved[0] + 2]
            raise NoEstimate(
                "no unit was observed from {:.12g} to {:.12g}, so the curve is unknown. {}",
                first,
                last,
                Message(remedy),
            )
        if (at := self.overlapping_cell) is not None:
            one, other = (f"({self.cells.start[i]:.12g}, {self.cells.end[i]:.12g}]" for i in (at, at + 1))
            raise NoEstimate(
                "the intervals {} and {} partly overlap, so they cannot be added. {}", one, other, Message(remedy)
            )

    def keep(self, windows: Bools, records: Bools | bool = True) -> "Histories":
        """These windows, with those of their records that are marked. A unit left with no window goes."""
        kept = windows[self.window] & records
        if windows.all() and kept.all():
            return self
        units, window_unit = np.unique(self.window_unit[windows], return_inverse=True)
        return replace(
            self,
            names=[self.names[unit] for unit in units.tolist()],
            count=self.count[units],
            group=None if self.group is None else self.group.take(units),
            window_unit=window_unit,
            window_start=self.window_start[windows],
            window_end=self.window_end[windows],
            window=(np.cumsum(windows) - 1)[self.window[kept]],
            time=self.time[kept],
            number=self.number[kept],
            since=None if self.since is None else self.since[kept],
            cost=None if self.cost is None else self.cost[kept],
            mode=None if self.mode is None else self.mode.take(kept),
        )

    def groups(self) -> dict[str | None, "Histories"]:
        """Each group's histories, in sorted order; without groups, all of them under None."""
        if self.group is None:
            return {None: self}
        codes = self.group.codes[self.window_unit]
        return {name: self.keep(codes == code) for code, name in enumerate(self.group.names)}


def running_totals(values: Floats, runs: Ints) -> Floats:
    """Cumulative sums that start again with each run of equal codes."""
    edges = np.append(np.flatnonzero(is_first(runs)), runs.size)
    return RiskSets(values, edges, runs, None).running_sum(values)
