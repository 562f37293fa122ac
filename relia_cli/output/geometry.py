"""What both kinds of plot share: the points of a series that can be drawn."""

from typing import Any

import numpy as np

from relia_cli.report import Plot, Series


def drawable(plot: Plot, series: Series, most: int, *heights: Any) -> list[np.ndarray]:
    """x and each of `heights`: finite, positive on a log axis, thinned to about `most` points, and steps as corners."""
    x, *ys = (np.asarray(values, dtype=float) for values in (series.x, *heights))
    keep = np.isfinite(x) & ((x > 0) | (not plot.x_log))
    for y in ys:
        keep &= np.isfinite(y) & ((y > 0) | (not plot.y_log))
    rows = np.flatnonzero(keep)
    if rows.size > most:
        # One point for each small cell that the series enters keeps its tails and outliers.
        cells = np.zeros(rows.size)
        side = most // 2 if series.style != "points" else int(4 * most**0.5)
        for values, log in ((x[rows], plot.x_log), (ys[0][rows], plot.y_log)):
            values = np.log(values) if log else values
            cells = cells * (side + 1) + np.floor((values - values.min()) / (np.ptp(values) or 1.0) * side)
        kept = np.zeros(rows.size, bool)
        kept[np.unique(cells, return_index=True)[1]] = kept[-1] = True
        rows = rows[kept]
    if series.style == "steps":
        return [np.repeat(x[rows], 2)[1:], *(np.repeat(y[rows], 2)[:-1] for y in ys)]
    return [x[rows], *(y[rows] for y in ys)]


def legend_order(series: list[Series]) -> dict[str, int]:
    """The position of each label that gets a mark and a colour."""
    labels = dict.fromkeys(one.label for one in series if one.style != "guide")
    return {label: position for position, label in enumerate(labels)}


def date_ticks(first: float, last: float, most: int) -> dict[float, str]:
    """Round dates between two days since 1970: whole years if the span allows, else months, else days."""
    steps = [("D", 1), ("D", 2), ("D", 7), ("D", 14), ("M", 1), ("M", 2), ("M", 3), ("M", 6)]
    for unit, step in [*steps, *(("Y", years) for years in (1, 2, 5, 10, 20, 50, 100, 1000))]:
        ends = np.array([first, last]).astype("int64").astype("datetime64[D]").astype(f"datetime64[{unit}]").astype(int)
        offset = 1970 if unit == "Y" else 3 if unit == "D" and step > 2 else 0  # round years; Mondays
        if (ends[1] - ends[0]) / step <= most:
            break
    counts = np.arange(ends[0], ends[1] + 1)
    dates = counts[(counts + offset) % step == 0].astype(f"datetime64[{unit}]")
    days = dates.astype("datetime64[D]").astype(int).tolist()
    return {float(day): str(date) for day, date in zip(days, dates, strict=True) if first <= day <= last}


def has_band(plot: Plot) -> bool:
    return any(series.lower is not None and np.isfinite([series.lower, series.upper]).any() for series in plot.series)
