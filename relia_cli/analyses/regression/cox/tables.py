"""The tables of a Cox fit beyond its coefficients."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.core.confidence import Confidence
from relia_cli.core.labels import Labels
from relia_cli.core.lifetimes.product_limit import SurvivalCurve
from relia_cli.core.regression.cox import CoxFit
from relia_cli.core.regression.cox_curves import Baseline, with_errors_of
from relia_cli.errors import InputError, listing, quoted
from relia_cli.frozen import Frozen
from relia_cli.reading.domains.covariates import Setting, setting_number
from relia_cli.reading.formats.records import normalised
from relia_cli.report import Chunks, Columns, stacked

if TYPE_CHECKING:
    from relia_cli.core.regression.interval import IntervalFit


def baseline_table(
    fit: CoxFit, grouped: "IntervalFit | None", strata: Labels | None, at: Sequence[float] | None
) -> Columns:
    times = None if at is None else np.unique(at)
    if grouped is not None:
        times = Baseline.of(fit).time if times is None else times
        at_centre = -np.log(grouped.survival(grouped.centre).at(times)[0])
        return {"time": times, "cum_hazard": at_centre * np.exp(-grouped.coefficients.estimate @ grouped.centre)}
    tables = []
    for stratum in range(len(strata) if strata else 1):
        baseline = Baseline.of(fit, stratum)
        tables.append(
            {"time": baseline.time if times is None else times, "cum_hazard": baseline.cumulative_hazard(times)}
        )
    return tables[0] if strata is None else stacked("stratum", strata.names, tables)


class Predictions(Frozen):
    """A curve for each setting: in the stratum that it names, or else in every stratum."""

    fit: CoxFit
    x: Floats
    offsets: list[float]
    strata: Labels | None
    strata_of_settings: list[Sequence[int]]
    confidence: Confidence
    grouped: "IntervalFit | None" = None

    @classmethod
    def of(
        cls,
        fit: CoxFit,
        x: Floats,
        settings: list[Setting],
        strata: Labels | None,
        strata_columns: Sequence[str],
        offset: str | None,
        confidence: Confidence,
    ) -> "Predictions":
        def strata_of(setting: Setting) -> Sequence[int]:
            values = [setting.get(normalised(name)) for name in strata_columns]
            if strata is None or all(value is None for value in values):
                return range(len(strata) if strata else 1)
            name = ", ".join(f"{value:.15g}" if isinstance(value, float) else str(value) for value in values)
            if name not in strata.names:
                raise InputError(
                    "--predict: there is no stratum {}. There are: {}.", quoted(name), listing(list(strata.names))
                )
            return [strata.names.index(name)]

        if offset is not None and any(normalised(offset) not in setting for setting in settings):
            raise InputError("--predict needs a value for the offset {} too.", quoted(offset))
        offsets = [setting_number(one[normalised(offset)], "--predict") if offset else 0.0 for one in settings]
        return cls(fit, x, offsets, strata, [strata_of(setting) for setting in settings], confidence)

    def curves(self) -> Iterator[tuple[int, str | None, SurvivalCurve]]:
        baselines: dict[int, Baseline] = {}
        for position, strata in enumerate(self.strata_of_settings):
            for stratum in strata:
                baselines[stratum] = baselines.get(stratum) or Baseline.of(self.fit, stratum)
                curve = baselines[stratum].survival(self.x[:, position], self.confidence, self.offsets[position])
                if self.grouped is not None:
                    curve = with_errors_of(self.grouped.survival(self.x[:, position]), curve, self.confidence)
                yield position + 1, self.strata.names[stratum] if self.strata else None, curve

    def table(self, at: Sequence[float] | None) -> Chunks:
        def chunks() -> Iterator[Columns]:
            for setting, stratum, curve in self.curves():
                time = curve.time if at is None else np.unique(at)
                lead: Columns = {"setting": np.full(time.size, setting)}
                lead |= {} if stratum is None else {"stratum": [stratum] * time.size}
                yield (
                    lead | {"time": time} | dict(zip(("survival", "se", "lower", "upper"), curve.at(time), strict=True))
                )

        return Chunks(chunks)


def residual_table(fit: CoxFit, lines: Ints) -> Columns:
    martingale, deviance, score, dfbeta = fit.residuals()
    table: Columns = {"row": np.arange(1, lines.size + 1), "martingale": martingale, "deviance": deviance}
    for kind, values in (("score", score), ("dfbeta", dfbeta)):
        table |= {f"{kind}.{name}": row for name, row in zip(fit.terms.names, values, strict=True)}
    return table | {"line": lines}


def schoenfeld_table(fit: CoxFit) -> Columns:
    time, residuals = fit.schoenfeld()
    names = [f"term.{name}" if name == "time" else name for name in fit.terms.names]
    return {"time": time} | dict(zip(names, residuals, strict=True))
