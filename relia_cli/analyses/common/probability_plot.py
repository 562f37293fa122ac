"""The probability plot: paper on which the fitted distribution is a straight line, and a law of several parts bends."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from relia_cli.analyses.common.b_lives import b_name
from relia_cli.core.arrays import Floats
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.estimates import Estimates
from relia_cli.core.parametric.families import Family, from_axis, to_axis
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.goodness import plotting_positions
from relia_cli.errors import NoEstimate
from relia_cli.report import Plot, Series
from relia_cli.wording import number, plural

_PERCENTS = (10, 50, 90, 1, 0.1, 0.01, 0.001, 1e-4, 1e-5, 1e-6, 99.9, 99, 5, 20, 2, 30, 70, 0.5, 0.2)
_GRID = np.concatenate([np.outer(10.0 ** np.arange(-8, 0), np.arange(1, 10)).ravel(), [0.95, 0.99, 0.999]])
_SYMBOLS = {"mu": "μ", "sigma": "σ", "threshold": "γ"}
_WEIBULL_SYMBOLS = {"shape": "β", "scale": "η", "shape_1": "β1", "scale_1": "η1", "shape_2": "β2", "scale_2": "η2"}
MOST_IN_THE_BOX = 8
Points = tuple[Floats, Floats]


def points_of(lives: Lifetimes, fit: LifeFit) -> Points:
    with suppress(NoEstimate):
        return plotting_positions(lives, fit)
    return np.empty(0), np.empty(0)


def probability_plot(fitted: Mapping[str, tuple[Lifetimes, Estimates]], time_label: str, fraction: float = 0.1) -> Plot:
    """Each label's failures, suspensions and fitted line with its band, and a box of its figures."""
    first = next(iter(fitted.values()))[1].fit
    points = {label: points_of(lives, estimates.fit) for label, (lives, estimates) in fitted.items()}
    ends = [estimates.fit.quantile([fraction]) for _, estimates in fitted.values()]
    ends += [lives.time.max(keepdims=True) for lives, _ in fitted.values()]
    time = spanning(first.family, np.concatenate([*(times for times, _ in points.values()), *ends]))
    if first.dist != first.family.name:  # these laws bend
        time = np.geomspace(time[0], time[-1], 60)
        if threshold := first.parameters.get("threshold"):
            time = np.union1d(time, threshold + (time[-1] - threshold) * np.geomspace(1e-4, 0.1, 20))
    lines = {}
    for label, (_, estimates) in fitted.items():
        banded = estimates if len(fitted) <= MOST_IN_THE_BOX else replace(estimates, bounds=None, batch=None)
        lines[label] = (time, *(1 - values for values in banded.survival(time)))
    plot = on_paper(first.family, float(first.location(first.point)[1]), points, lines, time_label)
    ticks = [suspension_ticks(lives, label) for label, (lives, _) in fitted.items()]
    figures = {label: _figures(*pair, fraction) for label, pair in fitted.items() if len(fitted) <= MOST_IN_THE_BOX}
    inset = (
        [f"{label}: {', '.join(own)}" for label, own in figures.items()]
        if len(fitted) > 1
        else next(iter(figures.values()))
    )
    return replace(plot, series=[*plot.series, *ticks], inset=inset)


def suspension_ticks(lives: Lifetimes, label: str) -> Series:
    time, _ = np.unique(lives.time[~lives.failed], return_counts=True)  # without the counts it imports numpy.ma
    return Series(time, np.ones(time.size), label, "rug")


def _figures(lives: Lifetimes, estimates: Estimates, fraction: float) -> list[str]:
    fit = estimates.fit
    symbols = _SYMBOLS | (_WEIBULL_SYMBOLS if fit.family.name == "weibull" else {})
    values = {symbols.get(name, name): value for name, value in fit.parameters.items()}
    values[b_name(fraction)] = float(fit.quantile(fraction))
    return [
        *(
            f"{name} {'=' if fit.failures or name == 'β' else '≥'} {number(float(value))}"
            for name, value in values.items()
            if np.isfinite(value)
        ),
        plural(lives.failures, "failure"),
        plural(lives.units - lives.failures, "suspension"),
    ]


def spanning(family: Family, times: Floats) -> Floats:
    """Even steps on the family's axis that reach a little beyond these times."""
    y = to_axis(family, times)
    y = y[np.isfinite(y)] if np.isfinite(y).any() else np.zeros(1)
    margin = 0.05 * np.ptp(y) or (0.5 if family.log_time else 0.1 * abs(y[0]))
    return from_axis(family, np.linspace(y.min() - margin, y.max() + margin, 25))


def on_paper(family: Family, s: float, points: Mapping[str, Points], lines: Mapping[str, Any], time_label: str) -> Plot:
    """`lines` hold times and fractions failed, and perhaps the fractions at the two limits."""

    def height(fraction: Any) -> Floats:
        return np.asarray(family.offset(np.log1p(-np.asarray(fraction, dtype=float)), 0.0 if family.scalable else s))

    series = [Series(time, height(fraction), label, "points") for label, (time, fraction) in points.items()]
    for label, (time, fraction, *band) in lines.items():
        lower, upper = map(height, band) if band else (None, None)
        series.append(Series(time, height(fraction), label, "line", lower, upper))
    fractions = np.concatenate([fraction for _, fraction in points.values()] + [[0.1]])
    fractions = fractions[(fractions > 0) & (fractions < 1)]
    low, high = height(
        [min(fractions.min() / 2, 0.05), 1 - (1 - fractions.max()) * (0.5 if fractions.max() > 0.3 else 0.85)]
    )
    ticks: dict[float, str] = {}
    for percent, at in zip(_PERCENTS, height(np.array(_PERCENTS) / 100).tolist(), strict=True):
        if low <= at <= high and all(abs(at - other) > (high - low) / 11 for other in ticks):
            ticks[at] = f"{percent:g}%"
    title = f"{family.name.capitalize()} probability plot"
    grid = [at for at in height(_GRID).tolist() if low <= at <= high]
    return Plot(
        title, time_label, "fraction failed", series, family.log_time, y_range=(low, high), y_ticks=ticks, y_grid=grid
    )
