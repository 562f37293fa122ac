"""A running total of events up to now, and its forecast after that."""

from collections.abc import Callable, Sequence

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.frozen import Value
from relia_cli.reading.columns.dates import DAY, SECONDS_IN
from relia_cli.report import Series


class TimeAxis(Value):
    """Times as they are; or as dates, if `origin` gives the moment of time 0 in seconds since 1970."""

    origin: float | None
    unit: str

    def __call__(self, time: Floats | Sequence[float]) -> Floats:
        time = np.asarray(time, float)
        return time if self.origin is None else (self.origin + time * SECONDS_IN[self.unit]) / DAY


def forecast_series(
    now: float, seen: float, span: float, coming: Callable[[float], tuple[float, float, float]], axis: TimeAxis
) -> Series:
    """`coming` gives the expected events in a further time, with the limits of their number."""
    further = span * np.linspace(0, 1, 7)
    expected, lower, upper = seen + np.array([(0.0, 0.0, 0.0), *map(coming, further[1:].tolist())], float).T
    return Series(axis(now + further), expected, "forecast", "line", lower, upper)
