"""Shelf life from a stability study, as in ICH Q1E: when the limit on a batch's mean meets the specification."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Ints, sum_by
from relia_cli.core.numerics.bisection import bisect
from relia_cli.core.numerics.tails import student_quantile
from relia_cli.frozen import Frozen

POOLING_LEVEL = 0.25


class BatchLines(Frozen):
    """For each batch: a line through (`centre`, `level`), and the variances of that level and of its slope."""

    centre: Floats
    level: Floats
    slope: Floats
    level_variance: Floats
    slope_variance: Floats
    df: Floats

    def mean(self, tau: Any) -> Floats:
        return self.level + self.slope * (tau - self.centre)

    def limit(self, tau: Any, side: float, tail: float) -> Floats:
        """Of the mean; the upper one if `side` is 1, and the lower if it is −1."""
        error = np.sqrt(self.level_variance + self.slope_variance * (tau - self.centre) ** 2)
        return self.mean(tau) - side * student_quantile(tail, self.df) * error

    def meets(self, bound: float, side: float, tail: float) -> Floats:
        """The first τ at which that limit reaches the bound; infinity if it never does.

        The limit bends outward, and lies beyond its asymptote, so it crosses once and no later than that does.
        """
        steepness = side * self.slope - student_quantile(tail, self.df) * np.sqrt(self.slope_variance)
        latest = np.maximum(self.centre + side * (bound - self.level) / np.where(steepness > 0, steepness, np.nan), 0)

        def is_out(tau: Any) -> Any:
            return side * (self.limit(tau, side, tail) - bound) >= 0

        return np.where(is_out(0.0), 0.0, np.where(steepness > 0, bisect(is_out, 0 * latest, latest, 100), np.inf))


class Stability(Frozen):
    """The results' `batch` codes, and their τ and y, on which a batch's mean is straight."""

    batch: Ints
    tau: Floats
    y: Floats

    def _lines(self, lines: Ints, shares_slope: bool) -> tuple[tuple[Floats, ...], Floats]:
        """By least squares: each line's count, centre, level, slope and spread of τ; and its residual squares."""
        count = sum_by(lines, None) + 0.0
        centre, level = sum_by(lines, self.tau) / count, sum_by(lines, self.y) / count
        tau, y = self.tau - centre[lines], self.y - level[lines]
        spread, together = sum_by(lines, tau * tau), sum_by(lines, tau * y)
        if shares_slope:
            spread, together = np.full(count.size, spread.sum()), np.full(count.size, together.sum())
        slope = together / spread
        return (count, centre, level, slope, spread), sum_by(lines, (y - slope[lines] * tau) ** 2)

    @cached_property
    def _fits(self) -> dict[str, tuple[tuple[Floats, ...], Floats]]:
        return {
            "separate": self._lines(self.batch, False),
            "common-slope": self._lines(self.batch, True),
            "pooled": self._lines(0 * self.batch, False),
        }

    @property
    def batches(self) -> int:
        return int(self.batch.max()) + 1

    @cached_property
    def p_values(self) -> tuple[float, float]:
        """That the slopes are equal, and then the intercepts. Both F tests divide by the separate lines' scatter."""
        from scipy.special import fdtrc

        if self.batches == 1:
            return math.nan, math.nan
        squares, df = np.array([own.sum() for _, own in self._fits.values()]), self.y.size - 2 * self.batches
        rounding = 1e-24 * float(self.y @ self.y)
        gains = np.where(np.diff(squares) > rounding, np.diff(squares), 0.0) / (self.batches - 1)
        slopes, intercepts = fdtrc(self.batches - 1, df, gains / max(squares[0] / df, rounding, 1e-300))
        return float(slopes), float(intercepts)

    @property
    def model(self) -> str:
        slopes, intercepts = self.p_values
        return "separate" if slopes < POOLING_LEVEL else "common-slope" if intercepts < POOLING_LEVEL else "pooled"

    def lines(self, alone: bool = False) -> BatchLines:
        """By the model that the tests leave, with its mean square; or each batch fitted `alone`."""
        (count, centre, level, slope, spread), squares = self._fits["separate" if alone else self.model]
        estimated = {"separate": 2 * self.batches, "common-slope": self.batches + 1, "pooled": 2}[self.model]
        df = count - 2 if alone else np.full(count.size, float(self.y.size - estimated))
        noise = (squares if alone else squares.sum()) / df
        columns = centre, level, slope, noise / count, noise / spread, df
        return BatchLines(*(np.broadcast_to(column, self.batches) for column in columns))
