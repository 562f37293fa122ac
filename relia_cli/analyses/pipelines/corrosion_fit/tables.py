"""The summary, tables and plots of corrosion-fit."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.analyses.pipelines.listing_options import ReportUnits, next_years
from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import Confidence
from relia_cli.core.numerics.tails import two_sided_p
from relia_cli.core.pipeline.fitting import GrowthFit
from relia_cli.core.pipeline.screening import Screen
from relia_cli.errors import InputError
from relia_cli.frozen import Frozen
from relia_cli.progress import progress
from relia_cli.report import Columns, Plot, Series, from_rows

Settings = Mapping[str, Floats] | None
"""Each term's value in each setting. None is one setting: the mean soil."""

_DEFAULT_AGES = (5.0, 10.0, 20.0, 30.0, 40.0, 50.0)


class Tables(Frozen):
    fit: GrowthFit
    confidence: Confidence
    units: ReportUnits
    years: Floats | None

    def __post_init__(self) -> None:
        if self.years is not None and self.years[0] < self.runs[-1] - 1e-6:
            raise InputError(f"--years {self.years[0]:g} is before the latest run, {self.runs[-1]:.7g}. Start later.")

    @cached_property
    def runs(self) -> Floats:
        return np.unique(self.fit.sample.defects.run)

    @cached_property
    def diagnostics(self) -> Columns:
        z, rhat, ess = self.fit.diagnostics()
        return {"geweke_z": z, "geweke_p": np.array([two_sided_p(one) for one in z]), "rhat": rhat, "ess": ess}

    @property
    def _soil(self) -> dict[str, Floats]:
        layout = self.fit.model.layout
        return {name: self.fit.sample.defects.soil[name] for name in (*layout.x, *layout.y)}

    def summary(self) -> dict[str, Any]:
        sampled = ~self.fit.held
        return {
            "runs": self.runs.size,
            "loglik": self.fit.loglik,
            "depth_exponent": self.fit.depth_exponent,
            "initiation_rate": self.fit.arrivals(np.zeros(0))[0],
            "max_rhat": self.diagnostics["rhat"][sampled].max(),
            "min_ess": self.diagnostics["ess"][sampled].min(),
        }

    def parameters(self) -> Columns:
        fit = self.fit
        lower, upper = fit.limits(self.confidence)
        estimates = {"name": fit.model.layout.names, "estimate": fit.model.estimate, "se": fit.se}
        return estimates | {"median": fit.quantile(0.5), "lower": lower, "upper": upper} | self.diagnostics

    def covariance(self) -> Columns:
        names = np.array(self.fit.model.layout.names, dtype=object)
        return {
            "name": names.repeat(names.size),
            "other": np.tile(names, names.size),
            "value": self.fit.model.covariance.ravel(),
        }

    def soil(self) -> Columns:
        rows = ({"name": name, "mean": x.mean(), "min": x.min(), "max": x.max()} for name, x in self._soil.items())
        return from_rows(rows, ["name", "mean", "min", "max"])

    def defects(self, ids: Any) -> Columns:
        defects, (age, fitted) = self.fit.sample.defects, self.fit.fitted()
        own = {
            "id": ids,
            "run": defects.run,
            "distance": self.units.distance(defects.distance),
            "depth": self.units.size(defects.depth),
            "age": age,
            "fitted": self.units.size(fitted),
        }
        return own | {f"x_{name}" if name in own else name: values for name, values in self._soil.items()}

    def forecast(self) -> Columns:
        years = next_years(self.runs[-1]) if self.years is None else self.years
        return {"year": years, "defects": self.fit.arrivals(years)[1]}

    def growth(self, settings: Settings, ages: Sequence[float] | Floats | None) -> Columns:
        soil = settings or {name: values.mean(keepdims=True) for name, values in self._soil.items()}
        distinct = np.unique(_DEFAULT_AGES if ages is None else ages)
        count = next((values.size for values in soil.values()), 1)
        age = np.tile(distinct, count)
        curve = self.fit.model.curve({name: x.repeat(distinct.size) for name, x in soil.items()}, age, self.confidence)
        depths = dict(zip(("depth", "lower", "upper"), map(self.units.size, curve), strict=True))
        return {"setting": np.arange(1, count + 1).repeat(distinct.size), "age": age} | depths

    def screening(self, screen: Screen, candidates: Mapping[str, Sequence[str]]) -> Columns:
        rows = []
        with progress("Screening") as advance:
            for name, terms in candidates.items():
                rows.append({"covariate": name} | vars(screen.test(terms)))
                advance(len(rows), len(candidates))
        return from_rows(rows)

    def plots(self, settings: Settings, names: Sequence[str]) -> list[Plot]:
        growth = self.growth(settings, np.linspace(0.02, 1, 50) * (self.fit.sample.line_age.max() + 20))
        curves = []
        for setting in np.unique(growth["setting"]):
            age, depth, *band = (
                growth[key][growth["setting"] == setting] for key in ("age", "depth", "lower", "upper")
            )
            curves.append(Series(age, depth, names[setting - 1] if settings else "mean soil", "line", *band))
        title = f"Median depth, with {self.confidence.percent} limits for one defect"
        by_age = Plot(title, "age of the defect (years)", f"depth ({self.units.size_unit})", curves)
        return [by_age, *map(self._agreement, self.fit.model.layout.sizes)]

    def _agreement(self, size: str) -> Plot:
        defects, unit = self.fit.sample.defects, self.units.size_unit
        measured, fitted = self.units.size(getattr(defects, size)), self.units.size(self.fit.fitted(size)[1])
        series = [
            Series(measured[defects.run == run], fitted[defects.run == run], f"{run:.6g}", "points")
            for run in self.runs[::-1]
        ]
        ends = [measured.min(), measured.max()]
        return Plot(
            f"Fitted against measured {size} (ages are inferred from sizes)",
            f"measured {size} ({unit})",
            f"fitted {size} ({unit})",
            [*series, Series(ends, ends, "equal", "guide")],
            saved_only=size == "length",
        )
