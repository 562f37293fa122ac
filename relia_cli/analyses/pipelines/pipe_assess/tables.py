"""The summary, tables and plots of pipe-assess."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.analyses.pipelines.defect_options import Assessed
from relia_cli.analyses.pipelines.listing_options import ReportUnits
from relia_cli.core.arrays import Floats
from relia_cli.core.pipeline.boxes import largest_of_each
from relia_cli.core.pipeline.burst import DEEPEST_PERCENT
from relia_cli.core.pipeline.days import day_after, day_of_year, iso_date, iso_dates
from relia_cli.core.pipeline.excavations import Excavations
from relia_cli.core.pipeline.response import IMMEDIATE, REVIEW, SCHEDULED, SCHEDULES, Verdicts, acceptable_depth
from relia_cli.frozen import Frozen
from relia_cli.reading.domains.inspections import Listing
from relia_cli.reading.domains.landmarks import Sites
from relia_cli.report import Columns, Plot, Series
from relia_cli.wording import number

_NO_STRENGTH = 999.0  # the ERF of a hole. Infinity would be written as null, which a filter or a sort passes over.


class Tables(Frozen):
    verdicts: Verdicts
    found: Assessed
    listing: Listing
    units: ReportUnits

    @cached_property
    def sites(self) -> Sites:
        """A cluster is found from the weld before its start."""
        assert self.listing.sites is not None
        return self.listing.sites.take(largest_of_each(self.found.clusters.member, -self.listing.defects.distance))

    @cached_property
    def ditches(self) -> Excavations:
        sites = self.sites.take(self.verdicts.digs)
        return Excavations.of(sites.upstream_weld, sites.joint)

    @cached_property
    def kept(self) -> Columns:
        return {
            f"kept_{name}" if name.casefold() in self._own_columns else name: cells[self.found.clusters.deepest]
            for name, cells in self.listing.kept().items()
        }

    def day(self, years: Any) -> Floats:
        """The day that lies some years after the run."""
        return day_after(day_of_year(self.verdicts.defects.run[0]) if self.listing.has_run else np.nan, years)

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
            "no_life": (verdicts.life == 0).sum(),
            "repaired": self.listing.repaired,
            "skipped": self.listing.skipped,
            "excavations": len(self.ditches),
            "restriction": self.units.stress(np.fmin.reduce(verdicts.restriction)),
            "next_inspection": None if verdicts.rate is None else iso_date(self.day(verdicts.criteria.interval)),
        }

    def defects(self) -> Columns:
        return self._own_columns | self.kept

    @cached_property
    def _own_columns(self) -> Columns:
        verdicts, defects, rules = self.verdicts, self.verdicts.defects, self.verdicts.criteria.rules
        responses = ["immediate", "no-life", SCHEDULES[rules], "review", "dig", "monitor"] if rules else [None] * 6
        deepest, nothing = self.found.clusters.deepest, np.full(len(defects), np.nan)
        reported = replace(defects, depth=np.minimum(self.listing.defects.depth[deepest], defects.wall))
        effective, source = verdicts.effective, "profile" if self.listing.profiles else "vendor"
        by_model = np.isnan(effective.pressure if effective else nothing)
        excavation = nothing.copy()
        excavation[verdicts.digs] = self.ditches.number + 1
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
            "dig": verdicts.dug.astype(int),
            "reported_depth_pct": reported.depth_percent,
            "beyond_model": defects.depth_percent > DEEPEST_PERCENT,
            "joint": self.sites.joint,
            "upstream_weld": self.units.distance(self.sites.upstream_weld),
            "offset": self.units.distance(defects.distance - self.sites.upstream_weld),
            "clock": _on_the_dial(
                self.listing.further["clock"][deepest] if "clock" in self.listing.further else nothing
            ),
            "effective_length": self.units.size(effective.length if effective else nothing),
            "pressure_from": np.where(by_model, "model", source).astype(object),
            "excavation": excavation,
            "due_years": verdicts.due_years,
            "due": iso_dates(self.day(verdicts.due_years)),
            "restriction": self.units.stress(verdicts.restriction),
        }

    def digs(self) -> Columns:
        return {name: values[self.verdicts.digs] for name, values in self.defects().items()}

    def excavations(self) -> Columns:
        digs, ditches, dug = self.digs(), self.ditches, self.verdicts.defects.take(self.verdicts.digs)
        start, end = ditches.least(dug.distance), -ditches.least(-dug.distance - dug.length / 1000)
        return {
            **{name: digs[name][ditches.first] for name in ("excavation", "joint", "upstream_weld")},
            "distance": self.units.distance(start),
            "offset": ditches.least(digs["offset"]),
            "span": self.units.distance(end - start),
            "digs": np.bincount(ditches.number),
            **{name: digs[name][ditches.first] for name in ("id", "clock", "response", "due")},
            "restriction": ditches.least(digs["restriction"]),
        }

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
        groups = {"can wait": ~self.verdicts.dug, "dig": self.verdicts.dug}
        return [Series(x[rows], y[rows], label, "points") for label, rows in groups.items() if rows.any()]

    def _acceptance(self) -> Plot:
        """One curve suits one kind of pipe, so it is drawn for the commonest."""
        defects, criteria, units = self.verdicts.defects, self.verdicts.criteria, self.units
        kinds = np.array([defects.wall, defects.diameter, defects.strength, defects.pressure])
        _, first, counts = np.unique(kinds, axis=1, return_index=True, return_counts=True)
        lengths = np.linspace(0, max(1.1 * defects.length.max(), 100), 200)
        pipe = replace(defects.take(np.full(lengths.size, first[counts.argmax()])), length=lengths)
        depth = acceptable_depth(pipe, criteria.burst_model, pipe.pressure[0] / criteria.safe_share)
        label = "ERF 1, or 80% deep" if self.verdicts.effective is None else "ERF 1 by modified B31G, or 80% deep"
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


def _on_the_dial(degrees: Floats) -> Any:
    """As h:mm, with 12 for the top of the pipe."""
    dial = np.array([*(f"{minute // 60 or 12}:{minute % 60:02d}" for minute in range(720)), None], object)
    return dial[np.nan_to_num(np.rint(2 * degrees) % 720, nan=720).astype(int)]
