"""The summary, tables and plots of pipe-assess."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relia_cli.analyses.pipelines.defect_options import Assessed
from relia_cli.analyses.pipelines.listing_options import ReportUnits
from relia_cli.core.arrays import Floats
from relia_cli.core.pipeline.burst import DEEPEST_PERCENT
from relia_cli.core.pipeline.response import IMMEDIATE, REVIEW, SCHEDULED, SCHEDULES, Verdicts, acceptable_depth
from relia_cli.report import Columns, Plot, Series
from relia_cli.wording import number

_NO_STRENGTH = 999.0  # the ERF of a hole. Infinity would be written as null, which a filter or a sort passes over.


@dataclass(frozen=True, eq=False)
class Tables:
    verdicts: Verdicts
    found: Assessed
    reported_depth: Floats
    units: ReportUnits

    @property
    def dug(self) -> Any:
        return self.verdicts.dug_within(self.verdicts.criteria.interval)

    def summary(self) -> dict[str, Any]:
        verdicts = self.verdicts
        responses = {"immediate": IMMEDIATE, "scheduled": SCHEDULED, "review": REVIEW}
        counts = {name: (verdicts.response == code).sum() for name, code in responses.items()}
        return {
            "n": len(verdicts.defects),
            "run": verdicts.defects.run[0],
            "min_safe_pressure": self.units.stress(verdicts.safe_pressure.min()),
            "max_erf": min(verdicts.erf.max(), _NO_STRENGTH),
            "erf_over_1": (verdicts.erf > 1).sum(),
            **(counts if verdicts.criteria.rules else dict.fromkeys(counts)),
            "digs": verdicts.digs.size,
            "reinspect": verdicts.reinspect,
        }

    def defects(self) -> Columns:
        verdicts, defects, rules = self.verdicts, self.verdicts.defects, self.verdicts.criteria.rules
        responses = ["immediate", SCHEDULES[rules], "review", "monitor"] if rules else [None] * 4
        return {
            "id": self.found.ids,
            "distance": self.units.distance(defects.distance),
            "depth_pct": defects.depth_percent,
            "length": self.units.size(defects.length),
            "members": self.found.clusters.sizes,
            "burst_pressure": self.units.stress(verdicts.burst_pressure),
            "safe_pressure": self.units.stress(verdicts.safe_pressure),
            "erf": np.minimum(verdicts.erf, _NO_STRENGTH),
            "life": verdicts.life,
            "mode": verdicts.mode,
            "response": np.array(responses, object)[verdicts.response],
            "dig": self.dug.astype(int),
            "reported_depth_pct": self.reported_depth,
            "beyond_model": defects.depth_percent > DEEPEST_PERCENT,
        }

    def digs(self) -> Columns:
        return {name: values[self.verdicts.digs] for name, values in self.defects().items()}

    def plan(self) -> Columns:
        years = list(range(1, 11))
        return {"interval": years, "digs": [self.verdicts.dug_within(year).sum() for year in years]}

    def plots(self) -> list[Plot]:
        defects, units = self.verdicts.defects, self.units
        distance = units.distance(defects.distance)
        limit = Series([distance.min(), distance.max()], [1, 1], "ERF 1", "guide")
        erf = self._points(distance, np.where(np.isinf(self.verdicts.erf), np.nan, self.verdicts.erf))
        along = Plot(
            "ERF along the line", f"distance ({units.distance_unit})", "ERF (MOP / safe pressure)", [*erf, limit]
        )
        return [self._acceptance(), along]

    def _points(self, x: Floats, y: Floats) -> list[Series]:
        groups = {"can wait": ~self.dug, "dig": self.dug}
        return [Series(x[rows], y[rows], label, "points") for label, rows in groups.items() if rows.any()]

    def _acceptance(self) -> Plot:
        """One curve suits one kind of pipe, so it is drawn for the commonest."""
        defects, criteria, units = self.verdicts.defects, self.verdicts.criteria, self.units
        kinds = np.array([defects.wall, defects.diameter, defects.strength, defects.pressure])
        _, first, counts = np.unique(kinds, axis=1, return_index=True, return_counts=True)
        lengths = np.linspace(0, max(1.1 * defects.length.max(), 100), 200)
        pipe = replace(defects.take(np.full(lengths.size, first[counts.argmax()])), length=lengths)
        depth = acceptable_depth(pipe, criteria.burst_model, pipe.pressure[0] / criteria.design_factor)
        label = "ERF 1, or 80% deep"
        if counts.size > 1:
            label += f" (commonest pipe, wall {number(units.size(pipe.wall[0]))} {units.size_unit})"
        curve = Series(units.size(lengths), np.minimum(100 * depth / pipe.wall, DEEPEST_PERCENT), label)
        return Plot(
            "Depth against length: acceptable today under the curve",
            f"length ({units.size_unit})",
            "depth with tolerance (% of wall)",
            [*self._points(units.size(defects.length), defects.depth_percent), curve],
            y_range=(0, 100),
        )
