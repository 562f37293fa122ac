"""The likelihood of a Poisson process whose intensity is a scale times a shape."""

import math
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from relia_cli.core.arrays import Floats, sum_by
from relia_cli.frozen import Frozen


class Shape(Protocol):
    """An intensity, in logarithms. Times lie on the last axis; leading axes may hold several curves at once."""

    def log_rate(self, time: Any) -> Any: ...

    def log_mass(self, start: Any, end: Any) -> Any:
        """The logarithm of the integral over (start, end]."""


class Evidence(Frozen):
    """`events` at each `time`, or on each (since, time], and the windows in which `units` were observed."""

    time: Floats
    events: Floats
    since: Floats | None
    start: Floats
    end: Floats
    units: Floats

    @cached_property
    def total(self) -> float:
        return float(self.events.sum())

    def log_exposure(self, shape: Shape) -> Any:
        """The logarithm of the events that `shape` expects in all windows."""
        terms = shape.log_mass(self.start, self.end) + np.log(self.units)
        if self.units.size == 1:
            return terms[..., 0]
        top = terms.max(axis=-1)
        return top + np.log(np.exp(terms - top[..., None]).sum(axis=-1))

    def profile(self, shape: Shape) -> Any:
        """The part of the log-likelihood that depends on the shape, once the scale is at its best."""
        terms = shape.log_rate(self.time) if self.since is None else shape.log_mass(self.since, self.time)
        return (terms - self.log_exposure(shape)[..., None]) @ self.events

    def log_scale(self, shape: Shape) -> float:
        """The best scale, with which as many events are expected as were seen."""
        return float(np.log(self.total) - self.log_exposure(shape))

    def loglik(self, shape: Shape) -> float:
        """At the best scale. For counts, the caller takes off `log_factorials`."""
        return float(self.profile(shape)) + self.total * (math.log(self.total) - 1) if self.total else 0.0


def log_factorials(numbers: Floats, repeats: Floats | None = None) -> float:
    distinct, which = np.unique(numbers, return_inverse=True)
    return float(sum_by(which, repeats) @ np.array([math.lgamma(number + 1) for number in distinct.tolist()]))


def pearson(observed: Floats, expected: Floats) -> float:
    return float(np.where(observed == expected, 0.0, (observed - expected) ** 2 / expected).sum())
