"""An accelerated life fit at one setting, as a curve."""

from typing import Any

from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import Confidence, Interval
from relia_cli.core.regression.aft import AftFit
from relia_cli.frozen import Frozen


class AtSetting(Frozen):
    """With Wald limits."""

    fit: AftFit
    x: Floats
    confidence: Confidence

    def quantiles(self, p: Any) -> Interval:
        return self.fit.quantiles(self.x, p, self.confidence)

    def survival(self, time: Any) -> Interval:
        return self.fit.survival(self.x, time, self.confidence)
