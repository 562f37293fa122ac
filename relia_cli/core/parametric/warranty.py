"""A Nevada chart of shipments and returns, as lifetimes and as a forecast."""

from dataclasses import replace

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.confidence import Confidence
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.forecast import Forecast, forecast_failures
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen


class Chart(Frozen):
    """`returns[i, j]` came back in period j from the shipment of period i, whose first period of service is j = i.

    Rows past the last column are planned shipments. Cover ends after `length` periods; later cells hold 0.
    """

    shipped: Floats
    returns: Floats
    length: float = np.inf

    @property
    def age(self) -> Floats:
        """Each shipment's periods of service so far; 0 or less if it is only planned."""
        return self.returns.shape[1] - np.arange(self.shipped.size, dtype=float)

    @property
    def remaining(self) -> Floats:
        return self.shipped - self.returns.sum(axis=1)

    def lifetimes(self, at_end: bool = False) -> Lifetimes:
        """A return in a shipment's k-th period failed in (k − 1, k], or with `at_end` at k exactly."""
        periods = np.arange(1.0, self.returns.shape[1] + 1)
        returned = np.array([self.returns.trace(offset) for offset in range(periods.size)])
        served = self.age > 0
        time = np.concatenate([periods - (not at_end), np.minimum(self.age, self.length)[served]])
        upper = np.concatenate([periods, np.full(served.sum(), np.inf)])
        count = np.concatenate([returned, self.remaining[served]])
        if not count.any():
            raise NoEstimate("no unit of the chart has been in service. Check its second column.")
        return Lifetimes(time, np.isfinite(upper), count, upper=upper).take(count > 0)

    def at_risk(self) -> tuple[Floats, Ints]:
        """For each cell of `returns`: the units under cover as its period starts, and their age in periods."""
        age = np.arange(self.returns.shape[1]) - np.arange(self.shipped.size)[:, None]
        left = self.shipped[:, None] - self.returns.cumsum(axis=1) + self.returns
        return left * ((age >= 0) & (age < self.length)), np.maximum(age, 0)

    def only(self, rows: Bools) -> "Chart":
        """With the other rows emptied."""
        return replace(self, shipped=self.shipped * rows, returns=self.returns * rows[:, None])

    def covered(self, after: int, until: int) -> tuple[Floats, Floats, Floats, Floats]:
        """The units covered in the coming periods `after` + 1 to `until`: count, age now, and first and last age."""
        covered = (self.age + after < self.length) & (self.age + until > 0)
        age = self.age[covered]
        start, end = (np.clip(age + periods, 0, self.length) for periods in (after, until))
        return self.remaining[covered], np.maximum(age, 0), start, end

    def forecast(self, fit: LifeFit, after: int, until: int, confidence: Confidence) -> Forecast:
        return forecast_failures(fit, *self.covered(after, until), confidence)
