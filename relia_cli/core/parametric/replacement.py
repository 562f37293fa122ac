"""The cheapest age at which to replace a unit (Barlow and Hunter 1960)."""

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.parametric.competing import WholeUnit
from relia_cli.core.parametric.families import from_axis
from relia_cli.frozen import Value

LEAST_SAVING = 0.001


class Replacement(Value):
    """Rates are long-run costs a unit of time. `replace_at` is None when running to failure is as good."""

    replace_at: float | None
    cost_rate: float
    run_to_failure_rate: float

    @property
    def policy(self) -> str:
        return "run to failure" if self.replace_at is None else "replace"

    @property
    def saving(self) -> float:
        return 0.0 if self.replace_at is None else 1 - self.cost_rate / self.run_to_failure_rate


def cost_rate(unit: WholeUnit, planned: float, failure: float, age: Floats) -> Floats:
    """Of renewing a unit at `age` for the cost `planned`, or at its failure for the cost `failure`."""
    with np.errstate(divide="ignore"):
        return (failure - (failure - planned) * unit.survival(age)) / unit.area(age)


def best_replacement(unit: WholeUnit, planned: float, failure: float) -> Replacement:
    """The global minimum: a scan of all ages, since modes can give several dips, then ever finer scans of the best."""
    never = failure / float(unit.area(np.array([np.inf]))[0])
    ages = from_axis(unit.family, unit.knots)
    ages = ages[ages > 0]
    for _ in range(6):
        costs = cost_rate(unit, planned, failure, ages)
        best = int(np.argmin(costs))
        age, cost = float(ages[best]), float(costs[best])
        ages = np.linspace(ages[best - 1] if best else age / 100, ages[min(best + 1, ages.size - 1)], 41)
    return Replacement(age, cost, never) if cost <= never * (1 - LEAST_SAVING) else Replacement(None, never, never)
