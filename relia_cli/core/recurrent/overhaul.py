"""When to overhaul a unit whose repairs leave it as it was (Barlow and Hunter 1960)."""

from typing import Any

import numpy as np

from relia_cli.core.recurrent.intensities import Parametric
from relia_cli.frozen import Value


class Overhauls(Value):
    """An overhaul costs `planned` and makes a unit new; between overhauls, events follow the power law `curve`."""

    curve: Parametric
    planned: float
    failure: float

    def cost_rate(self, interval: Any) -> Any:
        return (self.planned + self.failure * self.curve.between(0.0, interval)) / interval

    @property
    def best_interval(self) -> float | None:
        """None unless events speed up."""
        if self.curve.shape <= 1:
            return None
        return float(self.curve.reach(0.0, np.array(self.planned / self.failure / (self.curve.shape - 1))))
