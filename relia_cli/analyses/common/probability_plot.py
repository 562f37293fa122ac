"""The probability plot: paper on which the fitted distribution is a straight line."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.estimates import Estimates
from relia_cli.core.parametric.families import Family, from_axis, to_axis
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.goodness import plotting_positions
from relia_cli.errors import NoEstimate
from relia_cli.report import Plot, Series

_PERCENTS = (10, 50, 90, 1, 0.1, 0.01, 0.001, 1e-4, 1e-5, 1e-6, 99.9, 99, 5, 20, 2, 30, 70, 0.5, 0.2)
Points = tuple[Floats, Floats]


def points_of(lives: Lifetimes, fit: LifeFit) -> Points:
    with suppress(NoEstimate):
        return plotting_positions(lives, fit)
    return np.empty(0), np.empty(0)


def probability_plot(fitted: Mapping[str, tuple[Points, Estimates]], time_label: str) -> Plot:
    """Each label's points and fitted line; a lone line also gets its limits."""
    first = next(iter(fitted.values()))[1].fit
    lines = {}
    times = np.concatenate(
        [points[0] for points, _ in fitted.values()] + [e.fit.quantile([0.1]) for _, e in fitted.values()]
    )
    time = spanning(first.family, times)
    for label, (_, estimates) in fitted.items():
        alone = len(fitted) == 1
        survival = (
            estimates.survival(time) if alone else [np.exp(estimates.fit.log_survival(estimates.fit.point, time))]
        )
        lines[label] = (time, *(1 - values for values in survival))
    s = float(first.location(first.point)[1])
    return on_paper(first.family, s, {label: points for label, (points, _) in fitted.items()}, lines, time_label)


def spanning(family: Family, times: Floats) -> Floats:
    """Even steps on the family's axis that reach a little beyond these times."""
    y = to_axis(family, times)
    y = y[np.isfinite(y)] if np.isfinite(y).any() else np.zeros(1)
    margin = 0.05 * np.ptp(y) or (0.5 if family.log_time else 0.1 * abs(y[0]))
    return from_axis(family, np.linspace(y.min() - margin, y.max() + margin, 25))


def on_paper(family: Family, s: float, points: Mapping[str, Points], lines: Mapping[str, Any], time_label: str) -> Plot:
    """`lines` hold times and fractions failed, and perhaps the fractions at the two limits."""

    def height(fraction: Any) -> Floats:
        return family.offset(np.log1p(-np.asarray(fraction, dtype=float)), 0.0 if family.scalable else s)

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
    return Plot(title, time_label, "fraction failed", series, family.log_time, y_range=(low, high), y_ticks=ticks)
