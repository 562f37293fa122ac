"""Epanechnikov's kernel, with its default bandwidth and points."""

from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.errors import InputError, NoEstimate
from relia_cli.frozen import Frozen


class Kernel(Frozen):
    bandwidth: float
    points: Floats

    @classmethod
    def of(cls, values: Floats, count: Floats, name: str, bandwidth: float | None, points: Any) -> "Kernel":
        """By default 2.34 sd N^(−1/5) and the nine deciles, of `values` each taken `count` times."""
        if not np.ptp(values) > 1e-12 * np.abs(values).max():
            raise NoEstimate("{} takes only one value, so nothing can change along it. Use 'relia cox'.", name)
        total = count.sum()
        if bandwidth is None:
            deviation = (values - count @ values / total) / np.ptp(values)
            bandwidth = float(2.34 * np.ptp(values) * np.sqrt(count @ deviation**2 / (total - 1)) * total**-0.2)
        if not bandwidth > 0:
            raise InputError("`bandwidth` must be above 0.")
        if points is None:
            order = np.argsort(values, kind="stable")
            ranks, passed = (total - 1) * np.arange(1, 10) / 10, np.cumsum(count[order])
            below, above = (values[order[np.searchsorted(passed, f(ranks), side="right")]] for f in (np.floor, np.ceil))
            points = below + ranks % 1 * (above - below)
        return cls(bandwidth, np.unique(np.asarray(points, float)))

    def weights(self, values: Floats, point: Any) -> Floats:
        inside = 1 - ((values - point) / self.bandwidth) ** 2
        return 0.75 * inside * (inside > 1e-10)  # rounding must not let in a value that lies on the edge

    def failures_near(self, values: Floats, failure_count: Floats) -> Floats:
        """The failures within the bandwidth of each point. There must be some."""
        near = np.array([failure_count @ (self.weights(values, point) > 0) for point in self.points])
        if not near.all():
            raise NoEstimate(
                f"no failure lies within {self.bandwidth:g} of the point {self.points[np.argmin(near)]:g}. "
                "Widen `bandwidth`, or choose other `points`."
            )
        return near
