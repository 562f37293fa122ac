"""The life of the units that have reached an age. Every time stays an age, counted from new."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from relia_cli.core.confidence import Interval
from relia_cli.core.parametric.competing import WholeUnit, WholeUnitEstimates
from relia_cli.core.parametric.estimates import Estimates
from relia_cli.core.parametric.families import from_axis, to_axis
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.quantities import log_hazard_since, log_quantile_since, log_remaining_life
from relia_cli.errors import InputError
from relia_cli.frozen import Frozen


class Survivors(Frozen):
    of: Estimates | WholeUnitEstimates
    age: float

    def __post_init__(self) -> None:
        fit = self.of.fit
        with np.errstate(all="ignore"):
            alive = np.exp(fit.axis_log_survival(fit.point, to_axis(fit.family, self.age)))
        if not alive > 0:
            raise InputError(f"under this fit no unit reaches the age {self.age:g}. Choose an earlier `given`.")

    def _as_age(self, log_remaining: Any) -> Any:
        return self.age + np.exp(log_remaining)

    def quantiles(self, p: Any) -> Interval:
        return self.of.limited(partial(log_quantile_since, self.age), np.log1p(-np.asarray(p)), self._as_age).finite()

    def mean(self) -> Interval:
        return self.of.limited(partial(log_remaining_life, self.age), [0.0], self._as_age).finite()

    def survival(self, time: Any) -> Interval:
        y = to_axis(self.of.fit.family, time)
        return self.of.limited(partial(log_hazard_since, self.age), y, lambda v: np.exp(-np.exp(v)), falls=True)

    def hazard(self, time: Any) -> Interval:
        return Interval(*(values * (np.asarray(time) >= self.age) for values in self.of.hazard(time)))


def quantile_since(fit: LifeFit | WholeUnit, age: float | None) -> Callable[[Any], Any]:
    """The B-lives, without limits, of the units that have reached `age`; of all units if that is None."""
    alive = 0.0 if age is None else fit.axis_log_survival(fit.point, to_axis(fit.family, age))
    return lambda p: from_axis(fit.family, fit.axis_quantile(fit.point, alive + np.log1p(-np.asarray(p))))
