"""The summary, tables and plots of corrosion-fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.commands.shared.listing_flags import ReportUnits, next_years
from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import Confidence
from relia_cli.core.numerics.tails import two_sided_p
from relia_cli.core.pipeline.fitting import GrowthFit
from relia_cli.core.pipeline.screening import Screen
from relia_cli.errors import InputError
from relia_cli.output.progress import progress
from relia_cli.output.report import Columns, Plot, Series, from_rows

Settings = Mapping[str, Floats] | None
"""Each term's value in each setting. None is one setting: the mean soil."""

_DEFAULT_AGES = (5.0, 10.0, 20.0, 30.0, 40.0, 50.0)


@dataclass(frozen=True, eq=False)
class Tables:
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
        defects, (age, fitted) = self.fit.sample.defects, self.fit.fitted_depths()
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

    def plots(self, settings: Settings) -> list[Plot]:
        defects, unit = self.defects(None), self.units.size_unit
        ends = [defects["depth"].min(), defects["depth"].max()]
        points = [
            Series(defects["depth"][own], defects["fitted"][own], f"{run:.6g}", "points")
            for run in self.runs[::-1]
            for own in [defects["run"] == run]
        ]
        agreement = Plot(
            "Fitted against measured depth (the ages come from these depths, so agreement proves little)",
            f"measured depth ({unit})",
            f"fitted depth ({unit})",
            [*points, Series(ends, ends, "equal", "guide")],
        )
        growth = self.growth(settings, np.linspace(0.02, 1, 50) * (self.fit.sample.line_age.max() + 20))
        curves = [
            Series(
                growth["age"][own],
                growth["depth"][own],
                label,
                "line",
                growth["lower"][own],
                growth["upper"][own],
            )
            for setting in np.unique(growth["setting"])
            for own, label in [(growth["setting"] == setting, f"setting {setting}" if settings else "mean soil")]
        ]
        title = f"Median depth, with {self.confidence.percent} limits for one defect"
        return [agreement, Plot(title, "age of the defect (years)", f"depth ({unit})", curves)]
