"""A plot in characters, by plotext. Series differ by their mark, so colour is never needed."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import plotext
from rich.text import Text

from relia_cli.output.geometry import drawable, legend_order
from relia_cli.report import Plot, Series
from relia_cli.wording import printable

MOST_POINTS = 400
_MARKS = "*o+x#@%&"
_COLOURS = ("cyan", "yellow", "magenta", "green", "red", "blue", "bright_cyan", "bright_yellow")
_BAND, _GUIDE, _FITTED, _RANGE = "·", ":", "•", "="
_ASCII = str.maketrans("┌┐└┘┤├┬┴┼─│·•", "+++++++++-|.-")
Stroke = tuple[np.ndarray, np.ndarray, str, bool]  # x, y, mark, joined


def text_plot(plot: Plot, width: int, lines: int, ascii_only: bool) -> Text:
    series = [one for one in plot.series if not one.saved_only and one.style not in ("marks", "rug")]
    order = legend_order(series)
    strokes, legend = _strokes(plot, [one for one in series if order.get(one.label, 0) < len(_MARKS)], order)
    text = Text(printable(plot.title) + "\n", style="bold")
    if not any(x.size for x, *_ in strokes):
        return text + Text("(nothing to draw)")
    body = Text(_draw(plot, strokes, max(width, 40), lines - 4))
    top = body.plain.find("\n")
    for mark, colour in zip(_MARKS, _COLOURS, strict=True):
        for start, end in _canvas_spans(body.plain, top, mark):
            body.stylize(colour, start, end)
    body.append(f"\n{printable(plot.x_label):^{width}}".rstrip() + "\n")
    if len(order) > len(_MARKS):
        legend[""] = f"({len(order) - len(_MARKS)} more in --plot-file)"
    used = 0
    for mark, label in legend.items():
        entry = f"  {mark} {printable(label)}"
        if used and used + len(entry) > width:
            body.append("\n")
            used = 0
        body.append(entry, style=_COLOURS[_MARKS.index(mark)] if mark and mark in _MARKS else "dim")
        used += len(entry)
    if ascii_only:
        body.plain = body.plain.translate(_ASCII)
    body.rstrip()
    return Text.assemble(text, (printable(plot.y_label) + ("\n" if plot.y_label else ""), "dim"), body)


def _canvas_spans(drawing: str, top: int, mark: str) -> list[tuple[int, int]]:
    """Where a mark stands inside the frame; the same character in a tick label is left alone."""
    left = drawing.find("┌")
    spans, offset = [], top + 1
    for line in drawing[offset:].split("\n")[:-2]:
        spans += [(offset + at, offset + at + 1) for at, char in enumerate(line) if char == mark and at > left]
        offset += len(line) + 1
    return spans


def _strokes(plot: Plot, series: list[Series], order: dict[str, int]) -> tuple[list[Stroke], dict[str, str]]:
    behind: list[Stroke] = []
    front: list[Stroke] = []
    legend: dict[str, str] = {}
    dotted = {one.label for one in series if one.style == "points" and len(one.x)}
    bands = sum(one.lower is not None and one.style != "intervals" for one in series)
    for one in series:
        x, y = drawable(plot, one, MOST_POINTS, one.y)
        if one.style == "guide":
            behind.append((x, y, _GUIDE, True))
            if one.label:
                legend[_GUIDE] = one.label
            continue
        mark = _MARKS[order[one.label]]
        if one.label:
            legend[mark] = one.label
        if one.style == "intervals":
            for low, middle, high, level in zip(one.lower, one.x, one.upper, one.y, strict=True):
                bar_x, bar_y = drawable(plot, replace(one, x=[low, middle, high]), 3, [level] * 3)
                behind.append((bar_x, bar_y, _RANGE, True))
        elif one.lower is not None and bands == 1:  # several bands in characters cannot be told apart
            for edge in (one.lower, one.upper):
                band_x, band_y = drawable(plot, one, MOST_POINTS, edge)
                if band_x.size:
                    behind.insert(0, (band_x, band_y, _BAND, True))
                    legend[_BAND] = "limits"
        joined = one.style in ("line", "steps")
        if joined and one.label in dotted:
            behind.append((x, y, _FITTED, True))
            legend[_FITTED] = "fitted"
        else:
            front.append((x, y, mark, joined))
    front.sort(key=lambda stroke: not stroke[3])
    return behind + front, dict(sorted(legend.items(), key=lambda item: item[0] not in _MARKS))


def _draw(plot: Plot, strokes: list[Stroke], width: int, height: int) -> str:
    xs = [np.log10(x) if plot.x_log else x for x, *_ in strokes]
    ys = [np.log10(y) if plot.y_log else y for _, y, *_ in strokes]
    x_low, x_high = _span(xs, plot.x_range, plot.x_log)
    y_low, y_high = _span(ys, plot.y_range, plot.y_log)
    rows = sum(len(one.y) for one in plot.series if one.style == "intervals")
    height = min(height, 2 * rows + 4) if rows else height
    plotext.terminal.limit(False, False)
    figure = plotext.figure
    figure.clear()
    figure.plot_size(width - 1, height)
    # plotext gets only points of the unit square: it aborts the process on a NaN, or on a line far out of frame.
    for x, y, (*_, mark, joined) in zip(xs, ys, strokes, strict=True):
        x, y = _inside((x - x_low) / (x_high - x_low), (y - y_low) / (y_high - y_low), joined)
        if x.size:
            figure.draw(figure.signal(x.tolist(), y.tolist(), marker=mark).lines(joined))
    for axis, low, high, ticks in (
        ("x", x_low, x_high, _ticks(x_low, x_high, plot.x_log, width // 12)),
        ("y", y_low, y_high, plot.y_ticks or _ticks(y_low, y_high, plot.y_log, 6)),
    ):
        shown = {(at - low) / (high - low): printable(label)[:30] for at, label in ticks.items()}
        shown = {min(max(at, 0.0), 1.0): label for at, label in shown.items() if -1e-9 <= at <= 1 + 1e-9}
        figure.ruler(axis).lim(0, 1)
        figure.ruler(axis).ticks(list(shown), list(shown.values()))
    return "\n".join(line.rstrip() for line in figure.build().string(colorless=True).rstrip().split("\n"))


def _inside(x: np.ndarray, y: np.ndarray, joined: bool) -> tuple[np.ndarray, np.ndarray]:
    def within(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.asarray(np.maximum(np.abs(x - 0.5), np.abs(y - 0.5)) <= 0.5 + 1e-9)

    if joined and x.size > 1 and not within(x, y).all():
        along = np.linspace(0, x.size - 1, max(2, MOST_POINTS // x.size) * (x.size - 1) + 1)
        x, y = np.interp(along, np.arange(x.size), x), np.interp(along, np.arange(y.size), y)
    keep = within(x, y)
    return x[keep].clip(0, 1), y[keep].clip(0, 1)


def _span(values: list[np.ndarray], fixed: tuple[float, float] | None, log: bool) -> tuple[float, float]:
    every = np.concatenate(values)
    if fixed is not None:
        ends = np.log10(fixed) if log else np.array(fixed, dtype=float)
        every = ends if np.isfinite(ends).all() else every
    low, high = float(every.min()), float(every.max())
    if high - low > 1e-9 * abs(high):
        return low, high
    margin = 0.5 if log else abs(high) / 10 or 1.0
    return low - margin, high + margin


def _ticks(low: float, high: float, log: bool, most: int) -> Mapping[float, str]:
    if log and high - low > 0.7:
        decades = range(math.floor(low), math.ceil(high) + 1)
        stride = math.ceil((high - low) / most)
        factors = (1, 2, 5) if (high - low) * 3 <= most + 2 else (1, 3) if (high - low) * 2 <= most + 1 else (1,)
        powers = [power for power in decades if power % stride == 0 and abs(power) < 308]
        return {power + math.log10(factor): f"{factor * 10.0**power:g}" for power in powers for factor in factors}
    if log:
        return {math.log10(at): label for at, label in _ticks(10**low, 10**high, False, most).items() if at > 0}
    unit = 10.0 ** math.floor(math.log10((high - low) / most))
    spacings = (1, 2, 5, 10, 20) if unit == 1 else (1, 2, 2.5, 5, 10, 20)  # years and counts have no halves
    step = next(unit * factor for factor in spacings if (high - low) / (unit * factor) <= most)
    positions = [step * count for count in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
    digits = max(6, math.ceil(math.log10(max(abs(low), abs(high)) / step)) + 2)
    return {at: f"{at:.{digits}g}" for at in positions}
