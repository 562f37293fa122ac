"""Whether paths bend away from their fitted form, and the remaining life that allows for it."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.confidence import Confidence, Interval
from relia_cli.core.degradation.paths import Lines
from relia_cli.core.numerics.bisection import bisect
from relia_cli.core.numerics.tails import student_two_sided_p
from relia_cli.frozen import Frozen

_POWERS = 0.1, 4.0
_RARE_SCORE = 2.33  # 1% of straight paths pass it
_LEAST_DOUBT = 0.04  # the variance of ln(remaining life) that is left where all units bend alike


class Halves(Frozen):
    """The first, middle and last reading (the rows) of the `units` read at three times or more. `y` rises."""

    lines: Lines
    units: Ints
    time: Floats
    y: Floats

    @classmethod
    def of(cls, lines: Lines) -> "Halves":
        readings = lines.readings
        rows = np.array([readings.first, (readings.first + readings.last) // 2, readings.last])
        units = np.flatnonzero((np.diff(readings.time[rows], axis=0) > 0).all(axis=0))
        rows = rows[:, units]
        return cls(lines, units, readings.time[rows], lines.direction * lines.form.y(readings.value[rows]))

    def _slopes(self, clock: Floats) -> Floats:
        return np.diff(self.y, axis=0) / np.diff(clock, axis=0)

    @cached_property
    def bend(self) -> bool:
        """Residuals run together more than fitting a line explains, or the two halves' slopes differ."""
        lines, readings = self.lines, self.lines.count.sum()
        if not self.units.size or np.isnan(lines.autocorrelation):
            return False
        if (lines.autocorrelation + 2 * lines.count.size / readings) * math.sqrt(readings) > _RARE_SCORE:
            return True
        change = np.diff(self._slopes(lines.form.tau(self.time)), axis=0)[0]
        if change.size < 2:
            return False
        return bool(
            student_two_sided_p(change.mean() / change.std(ddof=1) * math.sqrt(change.size), change.size - 1) < 0.01
        )

    @cached_property
    def power(self) -> float:
        """That of time, on which the two halves are equally steep."""

        def is_past(power: float) -> Any:
            rise, run = (
                np.diff(values, axis=0).sum(axis=1) for values in (self.y, (self.time / self.time.max()) ** power)
            )
            return rise[1] / run[1] <= rise[0] / run[0]

        return float(bisect(is_past, *_POWERS))

    @np.errstate(all="ignore")
    def remaining(self, confidence: Confidence) -> Interval:
        """Each unit goes on along that power of time. The limits hold the units' own changes of pace, and the chance
        that the bend stops."""
        scale, power = self.time.max(), self.power
        clock, now = (self.time / scale) ** power, self.time[-1] / scale
        slopes = self._slopes(clock)
        wander = np.mean(np.diff(slopes, axis=0) ** 2) / slopes.mean() ** 2
        to_go = self.lines.direction * self.lines.limit - self.y[-1]
        pace = (self.y[-1] - self.y[0]) / (clock[-1] - clock[0])
        further = np.where((to_go > 0) & (pace > 0), to_go / pace, np.nan)
        bent, straight = (clock[-1] + further) ** (1 / power) - now, further / (power * now ** (power - 1))
        doubt = np.sqrt(_LEAST_DOUBT + wander + np.log(bent / straight) ** 2)
        return Interval(scale * bent, *confidence.log(scale * bent, doubt))

    def mended(self, by_model: Interval, reached: Bools, confidence: Confidence) -> Interval:
        """The model's remaining lives, with those of the units that this rule can follow replaced."""
        own, mended = np.array(self.remaining(confidence)), np.array(by_model)
        followed = np.isfinite(own[0]) & ~reached[self.units]
        mended[:, self.units[followed]] = own[:, followed]
        return Interval(*mended)
