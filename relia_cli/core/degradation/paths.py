"""Readings, the forms in which their paths are straight, and each unit's own line."""

from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, sum_by
from relia_cli.errors import InputError, NoEstimate
from relia_cli.frozen import Frozen, Value


class PathForm(Value):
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

    def value(self, y: Any, sign: Any = 1.0) -> Floats:
        return np.sign(sign) * np.exp(y) if self.log_value else y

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
        PathForm("exp-sqrt", 0.5, True),
    )
}


class Readings(Frozen):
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


def require_logarithms(value: Floats, threshold: float, form: PathForm, row: Ints) -> None:
    if threshold == 0:
        raise InputError("the {} path never reaches a `threshold` of 0. Choose another `path`.", form.name)
    if (wrong := ~(np.sign(value) * np.sign(threshold) > 0)).any():
        raise InputError(
            "the {} path takes logarithms, so a value cannot be 0, or of another sign than the threshold. "
            "Leave such rows out with `where`, or choose another `path`.",
            form.name,
            row=int(row[wrong].min()),
        )


class Lines(Frozen):
    """Each unit's least-squares line, by the sums that are all the mixed model needs.

    `direction` is 1 if a unit fails by rising to `limit`, the threshold on the scale of y, and −1 if by falling.
    """

    readings: Readings
    form: PathForm
    threshold: float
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
        if form.log_value:
            require_logarithms(readings.value, threshold, form, readings.row)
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
        return cls(
            readings,
            form,
            threshold,
            limit,
            direction,
            count,
            mean_tau,
            mean_y,
            spread,
            slope,
            squares,
            autocorrelation,
        )

    def y_at(self, tau: Floats, units: Any) -> Floats:
        return self.mean_y[units] + self.slope[units] * (tau - self.mean_tau[units])


class PseudoLives(Frozen):
    """When each unit was seen to reach the threshold, or else where its own line crosses it.

    A unit with one time only has no line, and is not `kept` unless it has `reached` the threshold. One that
    `came_back` was past it at a lone reading.
    """

    kept: Bools
    time: Floats
    failed: Bools
    failed_from_the_start: Bools
    reached: Bools
    came_back: Bools

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, lines: Lines) -> "PseudoLives":
        readings, form = lines.readings, lines.form
        last_time, last_y = readings.time[readings.last], form.y(readings.value[readings.last])
        time = form.time(lines.mean_tau + (lines.limit - lines.mean_y) / lines.slope)
        through_last = form.time(form.tau(last_time) + (lines.limit - last_y) / lines.slope)
        time = np.where(time <= last_time, through_last, time)
        heading = (lines.direction * lines.slope > 0) & np.isfinite(time)
        seen, came_back = _seen_crossings(lines)
        reached = ~np.isnan(seen)
        first_positive = np.minimum.reduceat(np.where(readings.time > 0, readings.time, np.inf), readings.first)
        time = np.where(seen == 0, first_positive, np.where(reached, seen, np.where(heading, time, last_time)))
        kept = ((lines.spread > 0) | reached) & np.isfinite(time)
        return cls(kept, time, heading | reached, seen == 0, reached, came_back)


def _seen_crossings(lines: Lines) -> tuple[Floats, Bools]:
    """The time of each unit's first reading past the threshold that the next confirms, interpolated from the one
    before; 0 with none before, and NaN for no such reading. And which units were past it without being confirmed."""
    readings, rows = lines.readings, lines.readings.time.size
    past = lines.direction * (lines.form.y(readings.value) - lines.limit) >= 0
    confirmed = np.append(past[1:], True)
    confirmed[readings.last] = True
    row = np.minimum.reduceat(np.where(past & confirmed, np.arange(rows), rows), readings.first)
    lone = np.minimum.reduceat(np.where(past & ~confirmed, np.arange(rows), rows), readings.first)
    at = np.minimum(row, rows - 1)
    share = (lines.threshold - readings.value[at - 1]) / (readings.value[at] - readings.value[at - 1])
    time = readings.time[at - 1] + share * (readings.time[at] - readings.time[at - 1])
    return np.where(row == rows, np.nan, np.where(row == readings.first, 0.0, time)), lone < row
