"""Plots as pictures, by matplotlib."""

import io
import re
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch
from matplotlib.ticker import MaxNLocator

from relia_cli.errors import InputError
from relia_cli.messages import Message
from relia_cli.output.geometry import date_ticks, drawable, has_band, legend_order
from relia_cli.output.lettering import families_for, other_fonts, unreadable
from relia_cli.output.overview import plots_of
from relia_cli.output.view import View
from relia_cli.report import Outcome, Plot, Series
from relia_cli.wording import printable

MOST_POINTS = 3000
MOST_IN_LEGEND = 12
MOST_AT_RISK_ROWS = 6
INCHES = (7.6, 4.6)
# Okabe and Ito's colours, which colour-blind readers can tell apart. Lines and points also differ in form.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C6D31")
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^vDPX*"
_SETTINGS: Any = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "relia",
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9,
    "axes.edgecolor": "#555555",
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "legend.framealpha": 0.92,
    "legend.edgecolor": "#bbbbbb",
}


_ONE_AT_A_TIME = threading.RLock()  # matplotlib's settings are global


@contextmanager
def _style() -> Iterator[None]:
    """Free of the user's own settings."""
    with _ONE_AT_A_TIME, matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as a glyph missing from the font
        yield


def figure_of(plots: Sequence[Plot], limits: str, title: str | None = None) -> Figure:
    """The plots, one below another. `limits` describes the confidence level of their bands."""
    if not plots:
        raise InputError("this result has no plot. One that was opened from JSON must be computed again to have one.")
    with _style():
        matplotlib.rcParams["font.family"] = ["sans-serif", *families_for(repr((title, plots)))]
        figure = Figure(figsize=(INCHES[0], INCHES[1] * len(plots)), layout="constrained")
        if title:
            figure.suptitle(printable(title), fontsize=12, fontweight="bold")
        for plot, axes in zip(plots, figure.subplots(len(plots), squeeze=False)[:, 0], strict=True):
            _draw(plot, limits, axes)
    return figure


def save_figure(report: Outcome, view: View, format: str, file: BinaryIO) -> list[Message]:
    with _style():
        figure_of(plots := plots_of(report, view), report.limits, view.title).savefig(file, format=format, dpi=160)
    return [] if format == "svg" else unreadable(repr((view.title, plots)), other_fonts)


def picture(plot: Plot, limits: str) -> io.BytesIO:
    """A bitmap fine enough to print. It is not packed, since the PDF packs it anew."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import TiffImagePlugin  # noqa: F401  # else Pillow loads all its fifty formats in search of this one

    with _style():
        figure = figure_of([plot], limits)
        figure.set_dpi(240)
        canvas: Any = FigureCanvasAgg(figure)
        canvas.print_tif(file := io.BytesIO())  # savefig would draw it twice
    file.seek(0)
    return file


def inline_svg(plot: Plot, limits: str) -> str:
    """An element for a web page, which scales with it and names no address."""
    with _style():
        nothing = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure_of([plot], limits).savefig(file := io.StringIO(), format="svg", metadata=nothing)
    opening, rest = file.getvalue()[file.getvalue().index("<svg") :].split(">", 1)
    return re.sub(r' (xmlns(:\w+)?|width|height)="[^"]*"', "", opening) + ">" + rest


def _draw(plot: Plot, limits: str, axes: Any) -> None:
    order = legend_order(list(plot.series))
    handles: dict[str, list[Any]] = {}
    for series in plot.series:
        handle = _draw_series(plot, series, order.get(series.label, 0), axes)
        if series.label and handle is not None:
            handles.setdefault(printable(series.label), []).append(handle)
    axes.set_title(textwrap.fill(printable(plot.title), 80), loc="left", fontsize=10.5, fontweight="bold", pad=15)
    if plot.boxes:
        _draw_diagram(plot, axes)
        return
    axes.set(xlabel=printable(plot.x_label), ylabel=printable(plot.y_label))
    _scale_axes(plot, axes)
    _caption(plot, limits, axes)
    if plot.inset:
        text = "\n".join(map(printable, plot.inset))
        frame = {"boxstyle": "round,pad=0.5", "facecolor": "white", "edgecolor": "#bbbbbb", "alpha": 0.92}
        axes.text(
            0.02, 0.97, text, transform=axes.transAxes, va="top", bbox=frame, linespacing=1.4, fontsize=8.5, zorder=9
        )
    if 1 < len(handles) <= MOST_IN_LEGEND:
        place = (
            {"loc": "lower right", "bbox_to_anchor": (1, 0.04 + 0.015 * len(order))} if plot.inset else {"loc": "best"}
        )
        axes.legend([tuple(each) for each in handles.values()], list(handles), **place)
    if 0 < len(plot.at_risk) <= MOST_AT_RISK_ROWS:
        _draw_at_risk(plot, order, axes)


def _caption(plot: Plot, limits: str, axes: Any) -> None:
    styles = {series.style for series in plot.series if len(series.x)}
    parts = []
    if limits and has_band(plot):
        level, _, sides = limits.partition(", ")
        parts.append(f"{'Bars' if 'intervals' in styles else 'Shaded'}: {level} limits, {sides}.")
    if styles & {"marks", "rug"}:
        parts.append("Ticks: units that had not failed.")
    axes.annotate(" ".join(parts), (0, 1), (0, 4), "axes fraction", "offset points", fontsize=8, color="#555555")


def _scale_axes(plot: Plot, axes: Any) -> None:
    for name, axis, log, span, ticks, label in (
        ("x", axes.xaxis, plot.x_log, plot.x_range, plot.x_ticks, plot.x_label),
        ("y", axes.yaxis, plot.y_log, plot.y_range, plot.y_ticks, plot.y_label),
    ):
        log = log and axis.get_data_interval()[1] > 0
        if log:
            axes.set(**{f"{name}scale": "log"})
        if span is not None and np.isfinite(span).all():
            axes.set(**{f"{name}lim": span})
        low, high = view = axis.get_view_interval().copy()
        if name == "x" and plot.x_dates:
            ticks = date_ticks(low, high, 7)
        if ticks:
            axis.set_ticks(list(ticks), [textwrap.shorten(printable(text), 40) or text[:40] for text in ticks.values()])
            axes.set(**{f"{name}lim": view})
        elif log:
            axis.set_major_formatter(lambda x, _: _tick(x))
            digits = "123456789" if high < 4 * low else "25" if high < 200 * low else ""
            axis.set_minor_formatter(lambda x, _, digits=digits: _tick(x) if f"{x:e}"[0] in digits else "")
        else:
            axis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=abs(high - low) > 2 or "year" in label))
            if max(abs(low), abs(high)) >= 10_000 and abs(high - low) > 10:
                axis.set_major_formatter(lambda x, _: _tick(x))
    axes.set_axisbelow(True)
    axes.grid(color="#d5d5d5", linewidth=0.6)
    if plot.y_grid:
        axes.set_yticks(list(plot.y_grid), minor=True)
    axes.grid(which="minor", color="#ebebeb", linewidth=0.5)


def _tick(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:g}"


def _draw_series(plot: Plot, series: Series, position: int, axes: Any) -> Any:
    x, y = drawable(plot, series, MOST_POINTS, np.ones(len(series.x)) if series.style == "rug" else series.y)
    colour = _COLOURS[position % len(_COLOURS)]
    if series.style == "guide":
        shade, form = ("#555555", "--") if series.label or plot.boxes else ("#b5b5b5", "-")
        return axes.plot(x, y, color=shade, linewidth=0.9, linestyle="-" if plot.boxes else form, zorder=1.8)[0]
    if series.style in ("marks", "rug"):
        on_floor = series.style == "rug"
        place = {"transform": axes.get_xaxis_transform()} if on_floor else {}
        y = np.full(x.size, 0.018 + 0.028 * (position % 8)) if on_floor else y
        axes.plot(x, y, "|", color=colour, markersize=6.5, markeredgewidth=0.9, **place)
        return None
    if series.style == "intervals":
        lower, upper = (np.where(np.isfinite(end), end, series.x) for end in (series.lower, series.upper))
        axes.hlines(series.y, lower, upper, color=colour, linewidth=1.6)
    elif series.lower is not None:
        lower, upper = (end if np.isfinite(end).any() else series.y for end in (series.lower, series.upper))
        band = drawable(plot, series, MOST_POINTS, lower, upper)
        axes.fill_between(*band, color=colour, alpha=0.14, linewidth=0)
        if x.size == 1:
            axes.vlines(*band, color=colour, alpha=0.14, linewidth=12)
    if series.style in ("points", "intervals") or x.size == 1:  # a line through one point would be invisible
        size = 4.5 if x.size < 300 else 2.2
        return axes.plot(x, y, _MARKERS[position % len(_MARKERS)], color=colour, markersize=size, markeredgewidth=0)[0]
    return axes.plot(x, y, color=colour, linewidth=1.6, linestyle=_DASHES[position % len(_DASHES)])[0]


def _draw_at_risk(plot: Plot, order: dict[str, int], axes: Any) -> None:
    low, high = axes.get_xlim()
    times = [time for time in axes.get_xticks() if low <= time <= high]

    def write(text: str, x: float, row: int, across: str, **style: Any) -> None:
        place = ((x, 0), (-12 if across == "axes fraction" else 0, -42 - 12 * row), (across, "axes fraction"))
        axes.annotate(text, *place, "offset points", fontsize=8, annotation_clip=False, **style)

    write("at risk", 0, 0, "axes fraction", ha="right", fontweight="bold")
    for row, curve in enumerate(plot.at_risk, 1 if len(plot.at_risk) > 1 else 0):
        colour = _COLOURS[order.get(curve.label, 0) % len(_COLOURS)]
        write(printable(curve.label)[:16], 0, row, "axes fraction", ha="right", color=colour)
        for time, units in zip(times, np.append(curve.y, 0)[np.searchsorted(curve.x, times)], strict=True):
            write(f"{units:,.0f}", time, row, "data", ha="center", color=colour)


def _draw_diagram(plot: Plot, axes: Any) -> None:
    for box in plot.boxes:
        corner = (box.x - box.width / 2, box.y - box.height / 2)
        shape = FancyBboxPatch(corner, box.width, box.height, "square,pad=0", fc="#E8F1F8", ec=_COLOURS[0], zorder=3)
        axes.add_patch(shape)
    axes.autoscale_view()
    axes.axis("off")
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    for box in plot.boxes:
        lines = [printable(line) for line in box.label.split("\n")]
        wide = 72 * INCHES[0] * box.width / abs(right - left) / (0.68 * max(map(len, lines)) + 1)
        high = 60 * INCHES[1] * box.height / abs(top - bottom) / (1.3 * len(lines))
        axes.text(box.x, box.y, "\n".join(lines), ha="center", va="center", fontsize=min(9, wide, high), zorder=4)
