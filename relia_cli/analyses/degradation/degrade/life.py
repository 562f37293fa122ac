"""What degrade says of a new unit's life, whether from paths or from specimens."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from relia_cli.analyses.common.b_lives import BLife, Curve
from relia_cli.analyses.common.life_tables import curve_table, curve_times, quantile_table
from relia_cli.analyses.degradation.degrade.fitting import CLEARLY_BETTER
from relia_cli.analyses.degradation.degrade.options import DegradeOptions
from relia_cli.core.arrays import Floats
from relia_cli.core.regression.coefficients import Coefficients
from relia_cli.frozen import Frozen
from relia_cli.messages import Message, caution
from relia_cli.report import Columns, Fact, Plot, Series, stacked, with_limits
from relia_cli.wording import duration, number

PARAMETERS = ("intercept", "slope", "sd_intercept", "sd_slope", "correlation", "sd_noise")
ABSENT = dict.fromkeys(("quantiles", "predictions"), "--predict")
_MOST_CURVES = 4


class Ranked(Protocol):
    @property
    def path(self) -> str: ...

    @property
    def aic(self) -> float: ...

    @property
    def b10(self) -> float: ...


class LifeAtSettings(Frozen):
    """`curves` has a life for each setting, or one if there is no stress. `last` is the time of the last reading."""

    curves: Sequence[Curve]
    coefficients: Coefficients
    options: DegradeOptions
    last: float
    unit: str

    @cached_property
    def first(self) -> BLife | None:
        return BLife(self.curves[0]) if self.curves else None

    def keys(self) -> dict[str, Any]:
        return self.first.keys() if self.first else with_limits("b10", None, None, None)

    def _times(self, curve: Curve) -> Floats:
        median = curve.quantiles([0.5]).estimate[0]
        return curve_times(None, 1.5 * median if 0 < median < np.inf else self.last)[1::2]

    def tables(self) -> dict[str, Any]:
        options, effects = self.options, self.coefficients

        def by_setting(table: Callable[[Curve], Columns]) -> Any:
            return lambda: stacked("setting", range(1, len(self.curves) + 1), map(table, self.curves))

        tables: dict[str, Any] = {}
        if self.curves:
            tables["quantiles"] = by_setting(lambda curve: quantile_table(curve, options.quantiles))
            tables["predictions"] = by_setting(
                lambda curve: curve_table(curve, np.unique(options.at) if options.at else self._times(curve))
            )
        lower, upper = options.level.plain(effects.estimate, effects.se)
        tables["coefficients"] = {
            "term": effects.names,
            "coef": effects.estimate,
            "se": effects.se,
            "lower": lower,
            "upper": upper,
        }
        return tables

    def facts(self) -> list[Fact]:
        effects, names = self.coefficients, self.options.setting_names
        rows = zip(
            effects.names, effects.estimate, *self.options.level.plain(effects.estimate, effects.se), strict=True
        )
        lead = [self.first.fact(self.unit, f" at {names[0]}" if names else "")] if self.first else []
        return lead + _effects(rows)

    def sentence(self, value: str, path: str, rises: bool) -> str:
        options, names = self.options, self.options.setting_names
        start = f"If the path of {value} to {number(options.failed_at)} is {path}"
        if options.is_relative:
            moves = f"{'rises' if rises else 'falls'} to {number(options.failed_at)}% of its start"
            start = f"If a unit fails when {value} {moves}, and the path is {path}"
        if options.path == "auto" and path != "linear":
            start += " (which fits far better than a line)"
        if self.first is None:
            return f"{start}, stress changes life as the table shows."
        return f"{start}, {f'at {names[0]} ' if names else ''}{self.first.phrase(options.level, self.unit)}."

    def plots(self, time_label: str) -> list[Plot]:
        series = []
        for curve, name in zip(self.curves[:_MOST_CURVES], self.options.setting_names or ["reliability"], strict=False):
            early, late = curve.quantiles([0.005, 0.98]).estimate
            late = late if 0 < late < np.inf else 2 * max(self.last, early if early < np.inf else 0.0)
            time = np.linspace(early / 2 if early < late else 0.0, late, 17)
            survival, lower, upper = curve.survival(time)
            series.append(Series(time, survival, name, "line", lower, upper))
        return [Plot("The life that follows", time_label, "reliability", series, y_range=(0, 1.02))] if series else []


def _effects(rows: Iterable[tuple[Any, ...]]) -> list[Fact]:
    return [
        Fact("Activation energy", value, lower, upper, "eV")
        if term.startswith("arrhenius")
        else Fact(f"Effect of {term} on ln life", value, lower, upper)
        for term, value, lower, upper in rows
    ]


def rival_warning(chosen: Ranked, fits: Sequence[Ranked], unit: str) -> list[Message]:
    """Of the best of `fits`, which come least AIC first, that fits about as well and halves or doubles the B10."""
    for rival in (fit for fit in fits if fit.path != chosen.path and fit.aic <= fits[0].aic + CLEARLY_BETTER):
        if not chosen.b10 / 2 <= rival.b10 <= 2 * chosen.b10 and np.isfinite(rival.b10 + chosen.b10):
            return [
                caution(
                    "rival-path",
                    "--path {} fits about as well (within {} of the best AIC), and gives a B10 of {}. Choose the "
                    "form on physical grounds.",
                    rival.path,
                    CLEARLY_BETTER,
                    duration(rival.b10, unit),
                )
            ]
    return []
