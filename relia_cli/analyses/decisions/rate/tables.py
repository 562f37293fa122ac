"""The figures, tables and plot of rate."""

from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Ints, sum_by
from relia_cli.core.confidence import Confidence
from relia_cli.core.qualification.rates import Counted
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen
from relia_cli.reading.columns.dates import SECONDS_IN
from relia_cli.reading.columns.measures import TIME_UNITS
from relia_cli.reading.domains.counts import Counts
from relia_cli.report import Columns, Plot, Series, with_limits

MEASURES = ("rate", "fit", "afr", "mtbf", "fraction", "ppm")
_MOST_PLOTTED = 30


class Pooled(Frozen):
    """The lots of one group."""

    counted: Counted
    lot_names: Any
    units: float
    time_unit: str

    @classmethod
    def of(cls, data: Counts, rows: Ints, exposure: Floats, confidence: Confidence, bounds: str) -> "Pooled":
        rows = rows[exposure[rows] > 0]
        if not rows.size:
            raise NoEstimate("nothing was tested for any time, so there is no estimate. Check the columns.")
        lot = np.arange(rows.size) if data.lot is None else data.lot.take(rows).codes
        first = rows[np.unique(lot, return_index=True)[1]]
        names = data.table.labels("unit").texts()[first] if "unit" in data.table else data.table.lines[first]
        counted = Counted(
            sum_by(lot, data.failed[rows]), sum_by(lot, exposure[rows]), data.is_proportion, confidence, bounds
        )
        return cls(counted, names, float(data.units[rows].sum()), data.time_unit)

    @property
    def multiples(self) -> dict[str, float]:
        """What turns the rate into each measure; NaN for one that needs a unit of time that is not known."""
        if self.counted.is_proportion:
            return {"fraction": 1, "ppm": 1e6}
        unit = TIME_UNITS.get(self.time_unit.casefold(), "")
        seconds = ({"seconds": 1, "minutes": 60} | SECONDS_IN).get(unit, np.nan)
        return {"rate": 1, "fit": 1e9 * SECONDS_IN["hours"] / seconds, "afr": SECONDS_IN["years"] / seconds}

    def measure(self, name: str) -> Floats:
        """With both its limits."""
        rate: Floats = np.array(self.counted.rate)
        if name == "mtbf" and not self.counted.is_proportion:
            return 1 / rate[[0, 2, 1]]
        return rate * self.multiples.get(name, np.nan)

    def asked(self, name: str) -> tuple[float, float, float]:
        """With the limits that --sided asks for."""
        estimate, lower, upper = self.measure(name)
        lower, upper = self.counted.confidence.limits(lower, upper)
        return float(estimate), float(lower), float(upper)

    def summary(self) -> dict[str, Any]:
        counted = self.counted
        keys = {"kind": "proportion" if counted.is_proportion else "rate", "n": self.units}
        keys |= {name: getattr(counted, name) for name in ("failures", "exposure", "bounds", "lots_p_value")}
        for name in MEASURES:
            keys |= with_limits(name, *self.asked(name))
        return keys

    def lots(self) -> Columns:
        counted = self.counted
        return {
            "lot": self.lot_names,
            "failures": counted.lot_failures,
            "exposure": counted.lot_exposure,
            "expected": counted.expected,
            "p_value": counted.lot_p_values,
        }

    def apart(self, prefix: str) -> dict[str, Counted]:
        """Each lot alone; of many, those that stand out most."""
        counted = self.counted
        shown = np.sort(np.argsort(counted.lot_p_values, kind="stable")[: _MOST_PLOTTED * (len(self.lot_names) > 1)])
        return {
            f"{prefix}{self.lot_names[at]}": Counted(
                counted.lot_failures[[at]], counted.lot_exposure[[at]], counted.is_proportion, counted.confidence
            )
            for at in shown
        }


def rates_plot(rows: dict[str, Counted], multiple: float, label: str) -> Plot:
    shown = dict(list(rows.items())[: _MOST_PLOTTED + 1])
    estimate, lower, upper = multiple * np.array([counted.rate for counted in shown.values()]).T
    level = -np.arange(len(shown), dtype=float)
    series = [Series(estimate, level, "estimate", "intervals", lower, upper)]
    ticks = dict(zip(level.tolist(), shown, strict=True))
    return Plot("Estimates with their limits", label, "", series, y_range=(0.5 - len(shown), 0.5), y_ticks=ticks)
