"""Plots saved as PNG, SVG or PDF, by matplotlib."""

import warnings
from collections.abc import Sequence
from typing import Any, BinaryIO

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from relia_cli.errors import InputError
from relia_cli.output.geometry import drawable, legend_order
from relia_cli.output.view import View
from relia_cli.report import Plot, Report, Series
from relia_cli.wording import printable

MOST_POINTS = 4000
MOST_IN_LEGEND = 12
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^vDP"
_SETTINGS: Any = {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "relia"}


def figure_of(plots: Sequence[Plot]) -> Figure:
    if not plots:
        raise InputError("this result has no plot. With --by, pick a few parts by --where.")
    with matplotlib.rc_context(_SETTINGS):
        figure = Figure(figsize=(8, 4.8 * len(plots)), layout="constrained")
        for plot, axes in zip(plots, figure.subplots(len(plots), squeeze=False)[:, 0], strict=True):
            _draw(plot, axes)
    return figure


def save_figure(report: Report, view: View, format: str, file: BinaryIO) -> None:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as a glyph missing from the font
        figure_of(report.drawn_plots()).savefig(file, format=format, dpi=130)


def _draw(plot: Plot, axes: Any) -> None:
    order = legend_order(list(plot.series))
    handles: dict[str, list[Any]] = {}
    for series in plot.series:
        handle = _draw_series(plot, series, order.get(series.label, 0), axes)
        if series.label:
            handles.setdefault(printable(series.label), []).append(handle)
    axes.set(title=printable(plot.title), xlabel=printable(plot.x_label), ylabel=printable(plot.y_label))
    for name, axis, log in (("x", axes.xaxis, plot.x_log), ("y", axes.yaxis, plot.y_log)):
        if log and axis.get_data_interval()[1] > 0:
            axes.set(**{f"{name}scale": "log"})
            axis.set_major_formatter("{x:g}")
            low, high = axis.get_view_interval()
            narrow = high < 20 * low
            axis.set_minor_formatter(lambda x, _, narrow=narrow: f"{x:g}" if narrow and f"{x:e}"[0] in "235" else "")
    if plot.y_ticks:
        view = axes.get_ylim()
        axes.set_yticks(list(plot.y_ticks), [printable(label) for label in plot.y_ticks.values()])
        axes.set_ylim(view)
    for name, span in (("xlim", plot.x_range), ("ylim", plot.y_range)):
        if span is not None and np.isfinite(span).all():
            axes.set(**{name: span})
    axes.grid(alpha=0.3)
    if 0 < len(handles) <= MOST_IN_LEGEND:
        axes.legend([tuple(each) for each in handles.values()], list(handles))


def _draw_series(plot: Plot, series: Series, position: int, axes: Any) -> Any:
    x, y = drawable(plot, series, MOST_POINTS, series.y)
    colour = f"C{position % 10}"
    if series.style in ("marks", "rug"):
        return axes.plot(x, y if series.style == "marks" else 0 * y, "|", color=colour)[0]
    if series.style == "guide":
        return axes.plot(x, y, color="grey", linewidth=0.8, linestyle="--" if series.label else "-", zorder=1)[0]
    if series.style == "intervals":
        lower, upper = (np.where(np.isfinite(end), end, series.x) for end in (series.lower, series.upper))
        axes.hlines(series.y, lower, upper, color=colour)
    elif series.lower is not None:
        lower, upper = (end if np.isfinite(end).any() else series.y for end in (series.lower, series.upper))
        axes.fill_between(*drawable(plot, series, MOST_POINTS, lower, upper), color=colour, alpha=0.15, linewidth=0)
    if series.style in ("points", "intervals"):
        return axes.plot(x, y, _MARKERS[position % len(_MARKERS)], color=colour, markersize=4)[0]
    return axes.plot(x, y, color=colour, linestyle=_DASHES[position % len(_DASHES)])[0]
