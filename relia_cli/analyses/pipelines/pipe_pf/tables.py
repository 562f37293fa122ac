"""The summary, tables and plots of pipe-pf."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.analyses.pipelines.defect_options import Assessed
from relia_cli.analyses.pipelines.listing_options import ReportUnits
from relia_cli.core.arrays import Floats, Ints
from relia_cli.core.pipeline.assessment import Assessment
from relia_cli.core.pipeline.burst import DEEPEST_PERCENT, burst_pressure
from relia_cli.frozen import Frozen
from relia_cli.report import MOST_ROWS_AT_ONCE, Chunks, Columns, Plot, Series, fields_of, from_rows

MODES = ("leak", "burst")
LEADING_YEARS = 5


class Tables(Frozen):
    """What belongs to a mode that was not assessed is null."""

    result: Assessment
    found: Assessed
    units: ReportUnits

    @property
    def ids(self) -> Any:
        return self.found.ids

    @property
    def soon(self) -> int:
        """The position of the last year assessed within the next five; if none is, the first."""
        last = np.floor(self.result.defects.run[0]) + LEADING_YEARS
        return max(int(np.searchsorted(self.result.years, last, "right")) - 1, 0)

    @property
    def refined(self) -> int:
        return sum(int(np.isfinite(pf).sum()) for pf in self.result.corrected.values())

    @cached_property
    def burst_pressure(self) -> Floats:
        return burst_pressure(self.result.defects, self.result.assumptions.burst_model)

    @property
    def _section_of_defect(self) -> Ints:
        return self.result.sections.number[self.result.sections.member]

    def summary(self) -> dict[str, Any]:
        result, breach = self.result, self.result.first_breach
        largest = {mode: pf.max() for mode, pf in result.section_pf.items()}
        expected = {mode: pf[:, -1].sum() for mode, pf in result.pf.items()}
        return (
            {"min_burst_pressure": self.units.stress(self.burst_pressure.min())}
            | {f"max_pf_{mode}": largest.get(mode) for mode in MODES}
            | {f"expected_{mode}s": expected.get(mode) for mode in MODES}
            | {"first_year": breach and result.years[breach.year], "digs": lambda: result.digs.defect.size}
        )

    def sections(self) -> Columns:
        result, sections, years = self.result, self.result.sections, self.result.years
        pf = {f"pf_{mode}": values for mode, values in result.section_pf.items()}
        if "burst" in result.failures:
            pf["pf_burst_lower"] = sections.worst_fails(result.pf["burst"])
        return {
            "section": sections.number.repeat(years.size),
            "year": np.tile(years, sections.number.size),
            "defects": sections.defects.repeat(years.size),
        } | _flattened(pf, "pf_leak", "pf_burst", "pf_burst_lower")

    def outlook(self) -> Columns:
        """One row for each section, the most urgent first. The probabilities are those of the last year."""
        result, sections, over = self.result, self.result.sections, self.result.over_target
        first, rows = over.argmax(axis=1), np.arange(len(over))
        first_year = np.where(over.any(axis=1), result.years[first], np.inf)
        at = np.where(over.any(axis=1), first, -1)
        excess = np.max(
            [pf[rows, at] / result.assumptions.targets[mode] for mode, pf in result.section_pf.items()], axis=0
        )
        table = {
            "section": sections.number,
            "start": self.units.distance((sections.number - 1) * result.assumptions.section),
            "defects": sections.defects,
            "first_year": first_year,
            "digs": np.bincount(sections.member[result.digs.defect], minlength=rows.size),
            "year": np.full(rows.size, result.years[-1]),
        } | _flattened({f"pf_{mode}": pf[:, -1] for mode, pf in result.section_pf.items()}, "pf_leak", "pf_burst")
        order = np.lexsort((-excess, first_year))
        return {name: values[order] for name, values in table.items()}

    def defects(self) -> Columns:
        defects = self.result.defects
        return {
            "id": self.ids,
            "section": self._section_of_defect,
            "distance": self.units.distance(defects.distance),
            "depth_pct": defects.depth_percent,
            "length": self.units.size(defects.length),
            "burst_pressure": self.units.stress(self.burst_pressure),
            "safety_factor": self.burst_pressure / defects.pressure,
            "members": self.found.clusters.sizes,
            "beyond_model": defects.depth_percent > DEEPEST_PERCENT,
        }

    def probabilities(self) -> Chunks:
        years, failures = self.result.years, self.result.failures
        arrays: dict[str, np.ndarray] = {f"beta_{mode}": one.beta for mode, one in failures.items()}
        arrays |= {f"pf_{mode}": pf for mode, pf in self.result.pf.items()}
        arrays |= {"through_wall": failures["burst"].through_wall} if "burst" in failures else {}
        step = max(1, MOST_ROWS_AT_ONCE // years.size)

        def chunks() -> Iterator[Columns]:
            for start in range(0, len(self.ids), step):
                ids, some = self.ids[start : start + step], {k: v[start : start + step] for k, v in arrays.items()}
                values = _flattened(some, "beta_leak", "pf_leak", "beta_burst", "pf_burst", "through_wall")
                yield {"id": ids.repeat(years.size), "year": np.tile(years, ids.size)} | values

        return Chunks(chunks)

    def digs(self) -> Columns:
        digs = self.result.digs
        by_mode = np.array([pf[digs.defect, digs.year] for pf in self.result.pf.values()])
        return {
            "rank": np.arange(1, digs.defect.size + 1),
            "id": self.ids[digs.defect],
            "section": self._section_of_defect[digs.defect],
            "distance": self.units.distance(self.result.defects.distance[digs.defect]),
            "year": self.result.years[digs.year],
            **fields_of(digs, "mode", "pf"),
            "pf_worst": by_mode.max(axis=0),
            "worst_mode": np.array(list(self.result.pf), object)[by_mode.argmax(axis=0)],
        }

    def next_digs(self) -> Columns:
        """Those of the next five years, by year and then by the worse of the two modes."""
        digs, table = self.result.digs, self.digs()
        order = np.lexsort((-table["pf_worst"], digs.year))[: (digs.year <= self.soon).sum()]
        table["depth_pct"] = self.result.defects.depth_percent[digs.defect]
        names = "id", "section", "distance", "depth_pct", "year", "worst_mode", "pf_worst"
        return {name: table[name][order] for name in names}

    def plan(self) -> Columns:
        years = self.result.years
        return {"year": years, "digs": np.bincount(self.result.digs.year, minlength=years.size).cumsum()}

    def importance(self) -> Columns:
        rows = (
            {"mode": mode, "year": year, "id": self.ids[found.worst(at)]} | vars(share)
            for mode in MODES
            if (found := self.result.failures.get(mode))
            for at, year in enumerate(self.result.years)
            for share in found.importance(at)
        )
        return from_rows(rows, ["mode", "year", "variable", "id", "alpha", "share"])

    def checks(self, samples: int, seed: int) -> Columns:
        names, rows, last = ["mode", "id", "year", "pf_form", "pf_sampled", "cov"], [], self.result.years.size - 1
        for mode in MODES:
            if samples and (found := self.result.failures.get(mode)):
                row = found.worst(last)
                facts = mode, self.ids[row], self.result.years[last], found.pf[row, last]
                rows.append(dict(zip(names, (*facts, *found.check(row, last, samples, seed)), strict=True)))
                if mode in self.result.corrected:
                    rows[-1]["pf_refined"] = self.result.corrected[mode][row, last]
        return from_rows(rows, [*names, *(["pf_refined"] if self.result.corrected else [])])

    def plots(self) -> list[Plot]:
        result, years, at = self.result, self.result.years, self.soon
        middles = self.units.distance((result.sections.number - 0.5) * result.assumptions.section)
        half = self.units.distance(np.array([-0.5, 0.5]) * result.assumptions.section)
        along = self._plot(
            f"Each section in {years[at]:.6g}, with no repairs",
            f"distance ({self.units.distance_unit})",
            middles[[0, -1]] + half,
            [Series(middles, pf[:, at], mode, "points") for mode, pf in result.section_pf.items()],
        )
        if years.size == 1:
            return [along]
        worst = [Series(years, pf.max(axis=0), mode) for mode, pf in result.section_pf.items()]
        return [along, self._plot("The worst section in each year, with no repairs", "year", years[[0, -1]], worst)]

    def _plot(self, title: str, x_label: str, span: Floats, series: list[Series]) -> Plot:
        targets = self.result.assumptions.targets
        floor, y_label = min(targets.values()) * 1e-6, "probability of failure"
        y_label += " in the year" if self.result.assumptions.annual else ""
        if any((one.y < floor).any() for one in series):
            y_label += f" (under {floor:.0e} is drawn there)"
        lifted = [Series(one.x, np.maximum(one.y, floor), one.label, one.style) for one in series]
        shared = len(set(targets.values())) == 1
        label = (
            f"target {min(targets.values()):g}"
            if shared
            else ", ".join(f"{m} target {t:g}" for m, t in targets.items())
        )
        guides = [Series(span, [target, target], label, "guide") for target in sorted(set(targets.values()))]
        return Plot(title, x_label, y_label, [*lifted, *guides], y_log=True)


def _flattened(arrays: Mapping[str, np.ndarray], *names: str) -> Columns:
    size = next(iter(arrays.values())).size
    return {name: arrays[name].ravel() if name in arrays else np.full(size, np.nan) for name in names}
