"""A system of independent components: its reliability without repair, and its availability with it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import DEFAULT_CONFIDENCE, Confidence, Interval
from relia_cli.core.numerics.bisection import bisect
from relia_cli.core.parametric.known_law import KnownLaw
from relia_cli.core.systems.diagram import FAILED, WORKING, Diagram
from relia_cli.core.systems.many_laws import ManyLaws
from relia_cli.core.systems.structure import Block, names_in
from relia_cli.frozen import Frozen, Value

_LOG_FOREVER = 690.0


class Group(Protocol):
    """Rows that depend on each other, and so stand in the system as one component."""

    @property
    def with_repair(self) -> "System": ...

    @property
    def tail_power(self) -> float: ...

    def cumulative_hazard(self, time: Floats) -> Floats: ...


class Component(Value):
    """It has a `law` of life, is a `group`, or has a fixed `reliability` or `probability` of having failed.

    Those that hold the same law object share its error. It has the `share` of that law's hazard, and stands for
    `copies` in series.
    """

    name: str
    law: KnownLaw | None = None
    reliability: float = 1.0
    mttr: float = math.nan
    probability: float | None = None
    proof_test: float = math.nan
    standby_factor: float = 0.0
    common_cause: str = ""
    beta_factor: float = math.nan
    share: float = 1.0
    copies: float = 1.0
    group: Group | None = None

    @property
    def is_fixed(self) -> bool:
        return self.law is None and self.group is None

    @property
    def fixed_chances(self) -> tuple[float, float]:
        """Of working, and of having failed."""
        failed = self.share * (1 - self.reliability if self.probability is None else self.probability)
        working = self.reliability if self.probability is None and self.share == 1 else 1 - failed
        return working**self.copies, float(any_of(failed, self.copies))

    @property
    def mean_life(self) -> float:
        """Of one copy."""
        if self.law is None or not self.share:
            return math.inf
        if self.share == 1 or self.law.dist == "exponential":
            return self.law.mean / self.share
        return System.of(self.name, [replace(self, copies=1.0)]).mttf()

    @property
    def outages(self) -> tuple[float, float]:
        """In the long run with repair: its share of the time down, and how often it goes down."""
        if self.group is not None:
            repaired = self.group.with_repair
            return (
                (math.nan, math.nan)
                if repaired.long_run is None
                else (repaired.long_run.system_failed, 1 / repaired.mtbf)
            )
        if self.law is None:
            return self.fixed_chances[1], 0.0
        cycle = self.mean_life + self.mttr
        down = self.mttr / cycle
        return float(any_of(down, self.copies)), self.copies * (1 - down) ** (self.copies - 1) / cycle

    @property
    def tail_power(self) -> float:
        """In the end its reliability falls as time to minus this power."""
        if self.group is not None:
            return self.group.tail_power
        if self.law is None or not self.share:
            return 0.0 if self.fixed_chances[0] > 0 else math.inf
        if self.law.dist.endswith("-ds") and self.law.parameters["fraction"] < 1:
            return 0.0
        return self.share * self.copies * self.law.parameters["shape"] if self.law.dist == "loglogistic" else math.inf


@np.errstate(divide="ignore")
def any_of(failed: Any, copies: Any) -> Any:
    """The chance that at least one of some independent copies has failed."""
    return np.where(copies == 1, failed, -np.expm1(copies * np.log1p(-failed)))


def chances_of(hazard: Floats) -> tuple[Floats, Floats]:
    """Of working and of having failed, at a cumulative hazard."""
    return np.exp(-hazard), -np.expm1(-hazard)


def hazard_of(working: Floats, failed: Floats) -> Floats:
    """The cumulative hazard, from the chance that keeps its digits."""
    return np.where(failed < 0.5, -np.log1p(-failed), -np.log(working))


class Importance(Frozen):
    """The system and its components at one time, or in the long run."""

    working: Floats
    failed: Floats
    birnbaum: Floats
    system_works: float
    system_failed: float
    removable: Floats  # of the system's chance of failure, by making each component perfect

    @property
    def criticality(self) -> Floats:
        """The share of the system's chance of failure that would go if the component were perfect."""
        return self.removable / (self.system_failed or math.nan)


class System(Frozen):
    components: Sequence[Component]
    diagram: Diagram
    confidence: Confidence

    @classmethod
    def of(
        cls, structure: Block, components: Sequence[Component], confidence: Confidence = DEFAULT_CONFIDENCE
    ) -> "System":
        names, by_name = names_in(structure), {component.name: component for component in components}
        return cls([by_name[name] for name in names], Diagram.of(structure, names), confidence)

    @cached_property
    def _rows_of_laws(self) -> dict[KnownLaw, list[int]]:
        rows = defaultdict(list)
        for row, component in enumerate(self.components):
            if component.law is not None and component.share:
                rows[component.law].append(row)
        return rows

    @cached_property
    def _kinds(self) -> list[tuple[list[int], ManyLaws]]:
        kinds: dict[str, dict[int, dict[str, float]]] = defaultdict(dict)
        for law, rows in self._rows_of_laws.items():
            kinds[law.dist] |= dict.fromkeys(rows, law.parameters)
        return [(list(own), ManyLaws.of(dist, list(own.values())).in_rows()) for dist, own in kinds.items()]

    @cached_property
    def groups(self) -> dict[int, Group]:
        return {row: one.group for row, one in enumerate(self.components) if one.group is not None}

    @cached_property
    def _fixed_chances(self) -> Floats:
        return np.array([component.fixed_chances for component in self.components]).T[..., None]

    @cached_property
    def _multiples(self) -> Floats:
        """Of each component's law's hazard."""
        return np.array([[component.share * component.copies] for component in self.components])

    @property
    def ages(self) -> bool:
        """Whether any component has a law of life."""
        return bool(self._rows_of_laws) or any(group.with_repair.ages for group in self.groups.values())

    def chances(self, time: Any) -> tuple[Floats, Floats]:
        """Each component's, of working and of having failed. `time` may have a row of ages for each."""
        time = np.asarray(time, float)
        working, failed = self._fixed_chances * np.ones(time.shape[-1])
        for rows, laws in self._kinds:
            hazard: Floats = self._multiples[rows] * laws.cumulative_hazard(time[rows] if time.ndim > 1 else time)
            working[rows], failed[rows] = chances_of(hazard)
        for row, group in self.groups.items():
            working[row], failed[row] = chances_of(group.cumulative_hazard(time))
        return working, failed

    def typical_ages(self) -> Floats:
        """At which each law has begun to fail, and has all but ended."""
        own = [laws.age_at(np.array([0.1, 300.0]) / self._multiples[rows]).ravel() for rows, laws in self._kinds]
        ages = np.concatenate([[], *own, *(group.with_repair.typical_ages() for group in self.groups.values())])
        return ages[(ages > 0) & np.isfinite(ages)]

    @property
    def tail_power(self) -> float:
        return self.diagram.cheapest_path(np.array([component.tail_power for component in self.components]))

    @property
    def hides_errors(self) -> bool:
        """Whether a saved fit stands in a group, through which its error is not carried."""
        return any(
            one.law and one.law.uncertain for group in self.groups.values() for one in group.with_repair.components
        )

    def reliability(self, time: Any) -> Floats:
        return self.diagram.chance(*self.chances(time), WORKING)

    def unreliability(self, time: Any) -> Floats:
        return self.diagram.chance(*self.chances(time), FAILED)

    def _importance(self, working: Floats, failed: Floats) -> Importance:
        works, fails = (float(self.diagram.chance(working, failed, end)[0]) for end in (WORKING, FAILED))
        birnbaum = self.diagram.birnbaum(working, failed)[:, 0]
        return Importance(working[:, 0], failed[:, 0], birnbaum, works, fails, birnbaum * failed[:, 0])

    def importance(self, time: float) -> Importance:
        return self._importance(*self.chances([time]))

    def time_to(self, fraction_failed: Any) -> Floats:
        """When the chance of failure reaches each fraction: 0 if it starts there, and infinity if it never does."""
        fraction = np.asarray(fraction_failed, float)
        if not self.ages:
            return np.full(fraction.size, np.inf)
        first, last = self.unreliability([0.0, math.exp(_LOG_FOREVER)])
        ends = np.full(fraction.size, _LOG_FOREVER)
        log_time = bisect(lambda y: self.unreliability(np.exp(y)) >= fraction, -ends, ends, 52)
        return np.where(first >= fraction, 0.0, np.where(last < fraction, np.inf, np.exp(log_time)))

    def _sd(self, time: Floats) -> Floats:
        """The standard error of reliability, by the delta method; NaN if no law is uncertain."""
        uncertain = {law: rows for law, rows in self._rows_of_laws.items() if law.uncertain}
        if not uncertain or self.hides_errors:
            return np.full(time.size, np.nan)
        birnbaum = self.diagram.birnbaum(*self.chances(time))
        variance = np.zeros(time.size)
        for law, rows in uncertain.items():
            multiples = self._multiples[rows]
            slopes = multiples * np.maximum(np.exp(law.log_survival(time)), 1e-100) ** (multiples - 1)
            variance += (birnbaum[rows] * slopes).sum(axis=0) ** 2 * law.variance_of(lambda one: one.cdf(time))
        return np.sqrt(variance)

    def _fall_in_log_time(self, time: Floats) -> Floats:
        working, failed = self.chances(time)
        (was_working, had_failed), (will_work, will_fail) = (self.chances(time * step) for step in (1 - 1e-5, 1 + 1e-5))
        change = np.where(failed < 0.5, will_fail - had_failed, was_working - will_work) / 2e-5
        return (self.diagram.birnbaum(working, failed) * change).sum(axis=0)

    @np.errstate(all="ignore")
    def survival(self, time: Any) -> Interval:
        time = np.asarray(time, float)
        working, failed, sd = self.reliability(time), self.unreliability(time), self._sd(time)
        hazard = hazard_of(working, failed)
        stretch = np.exp(self.confidence.z * np.where(sd == 0, 0.0, sd / (working * hazard)))
        return Interval(working, *self.confidence.limits(np.exp(-hazard * stretch), np.exp(-hazard / stretch)))

    @np.errstate(all="ignore")
    def hazard(self, time: Floats) -> Floats:
        return self._fall_in_log_time(time) / (time * self.reliability(time))

    @np.errstate(all="ignore")
    def with_limits(self, quantile: Floats) -> Interval:
        """For times that `time_to` gave."""
        time = np.where(np.isfinite(quantile), quantile, 0.0)
        return Interval(
            quantile, *self.confidence.log(quantile, self._sd(time) / self._fall_in_log_time(time))
        ).finite()

    @np.errstate(all="ignore")
    def mttf(self) -> float:
        """The integral of reliability, by Simpson's rule in log time on panels that are halved until they agree."""
        power = self.tail_power
        if power <= 1:
            return math.inf
        if not self.reliability([0.0])[0] > 0:
            return 0.0
        ends, spares = np.log(self.typical_ages()), 4 * bool(self.groups)  # a standby outlives each of its members
        edges = np.arange(ends.min(initial=0.0) - 60, min(ends.max(initial=0.0) + 2 + spares, _LOG_FOREVER))

        def height(y: Floats) -> Floats:
            return self.reliability(np.exp(y.ravel())).reshape(y.shape) * np.exp(y)

        heights = height(edges)
        total, tolerance = heights[-1] / (power - 1), 1e-10 * heights.max()
        matters = heights[:-1] > 1e-4 * tolerance
        left, width = edges[:-1][matters], 1.0
        panels = np.array([heights[:-1][matters], height(left + 0.5), heights[1:][matters]])
        while left.size:
            first, middle, last = panels
            early, late = height(left + width * np.array([[0.25], [0.75]]))
            fine = width / 12 * (first + 4 * early + 2 * middle + 4 * late + last)
            error = (fine - width / 6 * (first + 4 * middle + last)) / 15
            rough = np.abs(error) > tolerance
            total += (fine + error)[~rough].sum()
            panels = np.hstack([np.array([first, early, middle])[:, rough], np.array([middle, late, last])[:, rough]])
            width /= 2
            left = np.append(left[rough], left[rough] + width)
        return float(total)

    @cached_property
    def outages(self) -> Floats:
        """Two rows: each component's share of the time down, and how often it goes down."""
        return np.array([component.outages for component in self.components]).T

    @cached_property
    def long_run(self) -> Importance | None:
        """With every component under repair for its share of the time; None unless every law has a repair time."""
        down = self.outages[0][:, None]
        return None if np.isnan(down).any() else self._importance(1 - down, down)

    @property
    def mtbf(self) -> float:
        """The mean time from one outage to the next."""
        if self.long_run is None:
            return math.nan
        frequency = float(self.long_run.birnbaum @ self.outages[1])
        return 1 / frequency if frequency > 0 else math.inf
