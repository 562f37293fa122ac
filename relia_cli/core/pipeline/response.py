"""The deterministic assessment: each defect's safe pressure, remaining life and response under a rule."""

from dataclasses import field, replace
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.numerics.bisection import bisect
from relia_cli.core.pipeline.burst import DEEPEST_PERCENT, BurstModel, burst_pressure
from relia_cli.core.pipeline.data import Defects
from relia_cli.core.pipeline.days import DAYS_A_YEAR
from relia_cli.core.pipeline.effective_area import EffectiveArea
from relia_cli.core.pipeline.growth import Rate
from relia_cli.frozen import Frozen, Value

LONGEST_LIFE = 100.0
IMMEDIATE, NO_LIFE, SCHEDULED, REVIEW, DIG, MONITOR = range(6)
CLASS_FACTORS = {1: 0.72, 2: 0.6, 3: 0.5, 4: 0.4}  # the design factors of 49 CFR 192.111
DNV_MODELLING_FACTOR = 0.9
RESTRICTED_SHARE = 0.8  # of the operating pressure, while a dig is due at once
_SCHEDULED_YEARS = {"us-liquid": 180 / DAYS_A_YEAR, "us-gas": 2.0}
_GAS_SEAM = 1.25
SCHEDULES = {"us-liquid": "180-day", "us-gas": "two-year"}
_GAS_SCHEDULED = {1: 0.0, 2: 1.39, 3: 1.5, 4: 1.5}  # burst pressure over MOP, by location class
_GAS_REVIEW = {1: 1.39, 2: 1.5, 3: 0.0, 4: 0.0}


class Criteria(Value):
    burst_model: BurstModel = field(default_factory=BurstModel)
    leak_depth: float = 0.8
    design_factor: float = 0.72
    min_ratio: float = 1.1
    rules: str | None = None
    location_class: int = 1
    interval: float = 5.0

    @property
    def safe_share(self) -> float:
        """Safe pressure over burst pressure."""
        return self.design_factor * (DNV_MODELLING_FACTOR if self.burst_model.name == "dnv" else 1)


class Verdicts(Frozen):
    """The depths of `defects` include the tool's tolerance. Without a `rate` only a life of 0 is known."""

    defects: Defects
    criteria: Criteria
    rate: Rate | None
    on_seam: Bools
    effective: EffectiveArea | None = None

    @cached_property
    def burst_pressure(self) -> Floats:
        plain = burst_pressure(self.defects, self.criteria.burst_model)
        if self.effective is None:
            return plain
        return np.where(np.isnan(self.effective.pressure), plain, self.effective.pressure)

    @property
    def safe_pressure(self) -> Floats:
        return self.criteria.safe_share * self.burst_pressure

    @cached_property
    def erf(self) -> Floats:
        """The estimated repair factor. It is infinite where no strength is left."""
        with np.errstate(divide="ignore"):
            return self.defects.pressure / self.safe_pressure

    @cached_property
    def _lives(self) -> Floats:
        """Years to a burst and to a leak, as two rows."""
        defects, rate, criteria, effective = self.defects, self.rate or Rate(0.0, 0.0), self.criteria, self.effective

        def has_failed(years: Floats) -> Bools:
            depth = defects.depth + rate.depth * years
            grown = replace(
                defects, depth=np.minimum(depth[0], defects.wall), length=defects.length + rate.length * years[0]
            )
            bursts = burst_pressure(grown, criteria.burst_model) <= criteria.min_ratio * defects.pressure
            if effective is not None:
                bursts = np.where(np.isnan(effective.margin), bursts, rate.depth * years[0] >= effective.margin)
            return np.array([bursts, depth[1] >= criteria.leak_depth * defects.wall * (1 - 1e-12)])

        now, last = np.zeros((2, len(defects))), np.full((2, len(defects)), LONGEST_LIFE)
        return np.where(has_failed(last), now if self.rate is None else bisect(has_failed, now, last, 36), np.inf)

    @cached_property
    def life(self) -> Floats:
        """Rounded down to 0.01 years; infinite if beyond LONGEST_LIFE, or unknown."""
        return np.floor(100 * self._lives.min(axis=0) + 1e-6) / 100

    @property
    def mode(self) -> np.ndarray:
        return np.array(["burst", "leak", None])[np.where(np.isfinite(self.life), self._lives.argmin(axis=0), 2)]

    @cached_property
    def by_rules(self) -> Ints:
        """What the rules alone ask: IMMEDIATE, SCHEDULED, REVIEW or MONITOR."""
        depth, ratio = self.defects.depth_percent, np.round(self.burst_pressure / self.defects.pressure, 10)
        location, too_deep = self.criteria.location_class, depth > DEEPEST_PERCENT
        if self.criteria.rules == "us-liquid":
            tests = [too_deep | (ratio < 1), (self.erf > 1) | self.on_seam, depth > 50]
        elif self.criteria.rules == "us-gas":
            review = self.on_seam | (ratio < _GAS_REVIEW[location])
            weak_seam = self.on_seam & (ratio < _GAS_SEAM)
            tests = [too_deep | (ratio <= 1.1) | weak_seam, ratio < _GAS_SCHEDULED[location], review]
        else:
            return np.full(depth.size, MONITOR)
        return np.select(tests, [IMMEDIATE, SCHEDULED, REVIEW], MONITOR)

    @cached_property
    def response(self) -> Ints:
        """IMMEDIATE to MONITOR. The rules' silence never leaves a dig, or a defect with no life, to be monitored."""
        rules = self.by_rules
        tests = [rules == IMMEDIATE, self.life == 0, rules != MONITOR, self.dug]
        return np.select(tests, [IMMEDIATE, NO_LIFE, rules, DIG], MONITOR)

    @cached_property
    def due(self) -> Bools:
        return (self.by_rules <= SCHEDULED) | (self.erf > 1) | (self.life == 0)

    def dug_within(self, years: float) -> Bools:
        return self.due | (self.life < years)

    @cached_property
    def dug(self) -> Bools:
        return self.dug_within(self.criteria.interval)

    @cached_property
    def due_years(self) -> Floats:
        """The time from the run by which to dig; NaN for a defect that can wait."""
        scheduled = _SCHEDULED_YEARS.get(self.criteria.rules or "", np.inf)
        allowed = np.select([self.by_rules == IMMEDIATE, self.by_rules == SCHEDULED], [0, scheduled], np.inf)
        return np.where(self.dug, np.minimum(np.minimum(self.life, allowed), self.criteria.interval), np.nan)

    @cached_property
    def restriction(self) -> Floats:
        """The pressure to keep under until the dig; NaN where the operating pressure may stay."""
        operating = self.defects.pressure
        limit = np.minimum(self.safe_pressure, np.where(self.due_years == 0, RESTRICTED_SHARE * operating, np.inf))
        return np.where(self.dug & (limit < operating), limit, np.nan)

    @cached_property
    def digs(self) -> Ints:
        """The defects to dig before the next inspection: by when they are due, then life, then falling ERF."""
        order = np.lexsort((-self.erf, self.life, self.due_years))
        return order[self.dug[order]]

    @property
    def reinspect(self) -> float:
        """The year of the next inspection, if only the defects that are due are repaired."""
        if self.rate is None:
            return np.nan
        return float(self.defects.run[0] + self.life[~self.due].min(initial=self.criteria.interval))


def acceptable_depth(pipe: Defects, model: BurstModel, least_pressure: float) -> Floats:
    """For each length in `pipe`, the depth in mm at which the burst pressure falls to `least_pressure`."""
    return bisect(lambda depth: burst_pressure(replace(pipe, depth=depth), model) <= least_pressure, 0.0, pipe.wall, 30)
