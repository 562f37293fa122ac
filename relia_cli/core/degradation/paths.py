"""Readings, the forms in which their paths are straight, and each unit's own line."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, sum_by
from relia_cli.errors import InputError, NoEstimate


@dataclass(frozen=True)
class PathForm:
    """y = a + bτ, where τ is time to the `power` (0 stands for its logarithm), and y the value or its logarithm."""

    name: str
    power: float
    log_value: bool

    def tau(self, time: Any) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(time, float) ** self.power if self.power else np.log(time)

    def time(self, tau: Any) -> Floats:
        with np.errstate(over="ignore"):
            return np.maximum(tau, 0) ** (1 / self.power) if self.power else np.exp(tau)

    def y(self, value: Any) -> Floats:
        return np.log(np.abs(value)) if self.log_value else np.asarray(value, float)


PATHS = {
    form.name: form
    for form in (
        PathForm("linear", 1, False),
        PathForm("sqrt", 0.5, False),
        PathForm("log", 0, False),
        PathForm("exponential", 1, True),
        PathForm("power", 0, True),
    )
}


@dataclass(frozen=True, eq=False)
class Readings:
    """Sorted by unit, then time. `row` is each one's position in the caller's data."""

    unit: Ints
    time: Floats
    value: Floats
    row: Ints

    @classmethod
    def of(cls, unit: Ints, time: Floats, value: Floats) -> "Readings":
        step = np.diff(unit)
        in_order = bool(((step > 0) | ((step == 0) & (np.diff(time) >= 0))).all())
        order = np.arange(unit.size) if in_order else np.lexsort((time, unit))
        return cls(unit[order], time[order], value[order], order)

    @cached_property
    def first(self) -> Ints:
        return np.flatnonzero(np.diff(self.unit, prepend=-1))

    @cached_property
    def last(self) -> Ints:
        return np.append(self.first[1:], self.unit.size) - 1

    @cached_property
    def distinct_times(self) -> Floats:
        return sum_by(self.unit, (np.diff(self.time, prepend=-1) != 0) | (np.diff(self.unit, prepend=-1) != 0))

    def without_logarithm(self, threshold: float) -> Bools:
        return ~(np.sign(self.value) * np.sign(threshold) > 0)


@dataclass(frozen=True, eq=False)
class Lines:
    """Each unit's least-squares line, by the sums that are all the mixed model needs.

    `direction` is 1 if a unit fails by rising to `limit`, the threshold on the scale of y, and −1 if by falling.
    """

    readings: Readings
    form: PathForm
    limit: float
    direction: float
    count: Floats
    mean_tau: Floats
    mean_y: Floats
    spread: Floats  # Σ(τ − mean τ)²
    slope: Floats  # 0 where there is one time only
    residual_squares: float
    autocorrelation: float

    @classmethod
    def of(cls, readings: Readings, form: PathForm, threshold: float) -> "Lines":
        if form.log_value and threshold == 0:
            raise InputError(f"the {form.name} path never reaches a `threshold` of 0. Choose another `path`.")
        if form.log_value and (wrong := readings.without_logarithm(threshold)).any():
            raise InputError(
                f"the {form.name} path takes logarithms, so a value cannot be 0, or of another sign than the "
                "threshold. Leave such rows out with `where`, or choose another `path`.",
                int(readings.row[wrong].min()),
            )
        unit, tau, y = readings.unit, form.tau(readings.time), form.y(readings.value)
        limit, count = float(form.y(threshold)), np.bincount(unit).astype(float)
        if not (direction := float(np.sign(limit - np.median(y[readings.first])))):
            raise InputError("the `threshold` equals the typical first reading, so it is unclear which side is failed.")
        mean_tau, mean_y = sum_by(unit, tau) / count, sum_by(unit, y) / count
        tau, y = tau - mean_tau[unit], y - mean_y[unit]
        spread = np.where(readings.distinct_times > 1, sum_by(unit, tau * tau), 0.0)
        slope = np.divide(sum_by(unit, tau * y), spread, out=np.zeros(count.size), where=spread > 0)
        residual = y - slope[unit] * tau
        squares, together = float(residual @ residual), float((residual[1:] * residual[:-1]) @ (np.diff(unit) == 0))
        if not np.isfinite([squares, y @ y, spread.sum()]).all():
            raise NoEstimate("the times or the values are too large to square. Change their unit.")
        autocorrelation = together / squares if squares > 1e-20 * float(y @ y) else np.nan
        return cls(readings, form, limit, direction, count, mean_tau, mean_y, spread, slope, squares, autocorrelation)

    def y_at(self, tau: Floats, units: Any) -> Floats:
        return self.mean_y[units] + self.slope[units] * (tau - self.mean_tau[units])


@dataclass(frozen=True, eq=False)
class PseudoLives:
    """Where each unit's own line crosses the threshold. Units with one time only have no line, and are not `kept`."""

    kept: Bools
    time: Floats
    failed: Bools
    failed_from_the_start: Bools

    @classmethod
    def of(cls, lines: Lines) -> "PseudoLives":
        readings = lines.readings
        with np.errstate(all="ignore"):
            time = lines.form.time(lines.mean_tau + (lines.limit - lines.mean_y) / lines.slope)
        heading = (lines.direction * lines.slope > 0) & np.isfinite(time)
        first_positive = np.minimum.reduceat(np.where(readings.time > 0, readings.time, np.inf), readings.first)
        early = heading & (time <= 0)
        time = np.where(early, first_positive, np.where(heading, time, readings.time[readings.last]))
        return cls(lines.spread > 0, time, heading, early)
