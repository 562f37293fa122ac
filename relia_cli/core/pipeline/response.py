"""The deterministic assessment: each defect's safe pressure, remaining life and response under a rule."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.numerics.bisection import bisect
from relia_cli.core.pipeline.burst import DEEPEST_PERCENT, BurstModel, burst_pressure
from relia_cli.core.pipeline.data import Defects
from relia_cli.core.pipeline.growth import Rate

LONGEST_LIFE = 100.0
IMMEDIATE, SCHEDULED, REVIEW, MONITOR = range(4)
SCHEDULES = {"us-liquid": "180-day", "us-gas": "two-year"}
_GAS_SCHEDULED = {1: 0.0, 2: 1.39, 3: 1.5, 4: 1.5}  # burst pressure over MOP, by location class
_GAS_REVIEW = {1: 1.39, 2: 1.5, 3: 0.0, 4: 0.0}


@dataclass(frozen=True)
class Criteria:
    burst_model: BurstModel = field(default_factory=BurstModel)
    leak_depth: float = 0.8
    design_factor: float = 0.72
    min_ratio: float = 1.1
    rules: str | None = None
    location_class: int = 1
    interval: float = 5.0


@dataclass(frozen=True, eq=False)
class Verdicts:
    """The depths of `defects` include the tool's tolerance. Without a `rate` no life is known."""

    defects: Defects
    criteria: Criteria
    rate: Rate | None
    on_seam: Bools

    @cached_property
    def burst_pressure(self) -> Floats:
        return burst_pressure(self.defects, self.criteria.burst_model)

    @property
    def safe_pressure(self) -> Floats:
        return self.criteria.design_factor * self.burst_pressure

    @cached_property
    def erf(self) -> Floats:
        """The estimated repair factor. It is infinite where no strength is left."""
        with np.errstate(divide="ignore"):
            return self.defects.pressure / self.safe_pressure

    @cached_property
    def _lives(self) -> Floats:
        """Years to a burst and to a leak, as two rows."""
        defects, rate, criteria = self.defects, self.rate, self.criteria
        if rate is None:
            return np.full((2, len(defects)), np.inf)

        def has_failed(years: Floats) -> Bools:
            depth = defects.depth + rate.depth * years
            grown = replace(
                defects, depth=np.minimum(depth[0], defects.wall), length=defects.length + rate.length * years[0]
            )
            bursts = burst_pressure(grown, criteria.burst_model) <= criteria.min_ratio * defects.pressure
            return np.array([bursts, depth[1] >= criteria.leak_depth * defects.wall * (1 - 1e-12)])

        now, last = np.zeros((2, len(defects))), np.full((2, len(defects)), LONGEST_LIFE)
        return np.where(has_failed(last), bisect(has_failed, now, last, 36), np.inf)

    @cached_property
    def life(self) -> Floats:
        """Rounded down to 0.01 years; infinite if beyond LONGEST_LIFE, or unknown."""
        return np.floor(100 * self._lives.min(axis=0) + 1e-6) / 100

    @property
    def mode(self) -> np.ndarray:
        return np.array(["burst", "leak", None])[np.where(np.isfinite(self.life), self._lives.argmin(axis=0), 2)]

    @cached_property
    def response(self) -> Ints:
        """IMMEDIATE to MONITOR; without rules, MONITOR for all."""
        depth, ratio = self.defects.depth_percent, np.round(self.burst_pressure / self.defects.pressure, 10)
        location, too_deep = self.criteria.location_class, depth > DEEPEST_PERCENT
        if self.criteria.rules == "us-liquid":
            tests = [too_deep | (ratio < 1), (self.erf > 1) | self.on_seam, depth > 50]
        elif self.criteria.rules == "us-gas":
            review = self.on_seam | (ratio < _GAS_REVIEW[location])
            tests = [too_deep | (ratio <= 1.1), ratio < _GAS_SCHEDULED[location], review]
        else:
            return np.full(depth.size, MONITOR)
        return np.select(tests, [IMMEDIATE, SCHEDULED, REVIEW], MONITOR)

    @cached_property
    def due(self) -> Bools:
        return (self.response <= SCHEDULED) | (self.erf > 1)

    def dug_within(self, years: float) -> Bools:
        return self.due | (self.life < years)

    @cached_property
    def digs(self) -> Ints:
        """The defects to dig before the next inspection: by response, then life, then falling ERF."""
        order = np.lexsort((-self.erf, self.life, self.response))
        return order[self.dug_within(self.criteria.interval)[order]]

    @property
    def reinspect(self) -> float:
        """The year of the next inspection, if only the defects that are due are repaired."""
        if self.rate is None:
            return np.nan
        return float(self.defects.run[0] + self.life[~self.due].min(initial=self.criteria.interval))


def acceptable_depth(pipe: Defects, model: BurstModel, least_pressure: float) -> Floats:
    """For each length in `pipe`, the depth in mm at which the burst pressure falls to `least_pressure`."""
    return bisect(lambda depth: burst_pressure(replace(pipe, depth=depth), model) <= least_pressure, 0.0, pipe.wall, 30)
