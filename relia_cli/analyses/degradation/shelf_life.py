"""shelf-life: how long batches stay within their specification."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Literal

import numpy as np

from relia_cli.analysis import Question, analysis
from relia_cli.core.arrays import Floats
from relia_cli.core.degradation.paths import PATHS, PathForm, require_logarithms
from relia_cli.core.degradation.stability import Stability
from relia_cli.errors import InputError, NoEstimate, quoted
from relia_cli.frozen import Frozen
from relia_cli.messages import LineNumbers, Message, caution
from relia_cli.options.common import PartOptions
from relia_cli.options.declare import LEVEL, OUTPUT, column, flag
from relia_cli.reading.columns.dates import SECONDS_IN
from relia_cli.reading.columns.measures import TIME_UNITS
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Role
from relia_cli.reading.domains.stability import StabilityData, StabilityReader
from relia_cli.reading.formats.numerals import typed_number
from relia_cli.report import Fact, Plot, Report, Series
from relia_cli.wording import duration, plural

_MOST_BATCHES_DRAWN = 8
_MODELS = {
    "separate": "The batches change at different rates, so each has its own line",
    "common-slope": "The batches share a slope but start apart",
    "pooled": "The batches do not differ, so they are pooled in one line",
}


class ShelfLifeOptions(PartOptions):
    threshold: Annotated[
        str | float | None,
        flag("--threshold", metavar="D", help="The specification: one limit, or LOW,HIGH; required."),
    ] = None
    path: Annotated[
        Literal["linear", "sqrt", "exponential"], flag("--path", help="How the value changes with time.")
    ] = "linear"
    time: Annotated[str | None, column("--time", "Time in storage; months, unless its header says otherwise.")] = None
    value: Annotated[str | None, column("--value", "The result, such as potency.")] = None
    group: Annotated[str | None, column("--group", "The batch; a column headed batch or lot needs no flag.")] = None
    confidence: Annotated[
        float,
        flag("--confidence", metavar="P", help="Of the limit on the mean; one-sided for one threshold.", panel=OUTPUT),
        LEVEL,
    ] = 0.95

    @cached_property
    def specification(self) -> list[float]:
        if self.threshold is None:
            raise InputError("give the specification with --threshold, as 95, or as 1.5,3.5 for two limits.")
        if "%" in (text := str(self.threshold)):
            bare = text.replace("%", "").strip()
            raise InputError(
                "--threshold {} may be a share of the label or of the start. Give it as the values are: --threshold "
                "{}.",
                text,
                bare,
                remedies=[{"threshold": bare}],
            )
        limits = [typed_number(one.strip(), "--threshold") for one in text.split(",")]
        if len(limits) > 2 or limits != sorted(set(limits)):
            raise InputError(
                "--threshold takes one limit, or a low and a higher one, as 1.5,3.5; not {}.", quoted(text)
            )
        if self.path == "exponential" and limits[0] <= 0:
            raise InputError("the exponential path needs a --threshold above 0. Change it, or --path.")
        if len(limits) == 1 and self.confidence <= 0.5:
            raise InputError("with one --threshold, --confidence must be above 0.5.")
        return limits

    def reader(self) -> Reader[StabilityData]:
        return StabilityReader(
            [
                Role("time", self.time, automatic="time|months?", needed_as="the times"),
                Role("value", self.value, automatic=True, needed_as="the results"),
                Role("group", self.group, "label", automatic="batch|lot|group"),
            ]
        )


class _Study(Frozen):
    data: StabilityData
    options: ShelfLifeOptions

    @property
    def form(self) -> PathForm:
        return PATHS[self.options.path]

    @cached_property
    def time(self) -> Floats:
        return self.data.table.numbers("time")

    @cached_property
    def value(self) -> Floats:
        return self.data.table.numbers("value")

    @cached_property
    def fit(self) -> Stability:
        if self.form.log_value:
            require_logarithms(self.value, 1.0, self.form, np.arange(self.value.size))
        if not np.isfinite(self.value @ self.value + self.time @ self.time) or not self.time @ self.time > 1e-200:
            raise NoEstimate("the times or the values are too large or too small to square. Change their unit.")
        return Stability(self.data.batch.codes, self.form.tau(self.time), self.form.y(self.value))

    @cached_property
    def bounds(self) -> dict[int, float]:
        """By their sides: −1 for a lower limit, and 1 for an upper. A lone one is met from the side of the start."""
        limits = self.options.specification
        if len(limits) == 2:
            return {-1: limits[0], 1: limits[1]}
        starts = [self.value[rows[self.time[rows] == self.time[rows].min()]].mean() for rows in self.data.batch.split()]
        if limits[0] == np.median(starts):
            raise InputError(
                "--threshold equals the typical first result, so it is unclear which side is out. Give LOW,HIGH."
            )
        return {1 if limits[0] > np.median(starts) else -1: limits[0]}

    @property
    def tail(self) -> float:
        return (1 - self.options.confidence) / len(self.bounds)

    def lives(self, alone: bool = False) -> Floats:
        lines = self.fit.lines(alone)
        each = [lines.meets(float(self.form.y(bound)), side, self.tail) for side, bound in self.bounds.items()]
        return self.form.time(np.min(each, axis=0))

    @cached_property
    def shelf_life(self) -> float:
        return float(self.lives().min())

    @cached_property
    def covered(self) -> float:
        """The time that every batch has been through."""
        return float(min(self.time[rows].max() for rows in self.data.batch.split()))

    @property
    def supported(self) -> float:
        year = SECONDS_IN["years"] / SECONDS_IN.get(TIME_UNITS.get(self.data.time_unit, ""), 1e-300)
        return min(self.shelf_life, 2 * self.covered, self.covered + year)

    @property
    def worst(self) -> str | None:
        is_known = self.fit.model != "pooled" and math.isfinite(self.shelf_life)
        return self.data.batch.names[int(self.lives().argmin())] if is_known else None


@analysis("shelf-life", Question.AGEING, ShelfLifeOptions)
def shelf_life(data: StabilityData, options: ShelfLifeOptions) -> Report:
    """Give the shelf life that a stability study supports (ICH Q1E).

    Each row is one result of one batch. Give one attribute and one storage condition a run, or use --by.

    Example: relia sample tablets | relia shelf-life --value assay --threshold 95
    """
    study, unit = _Study(data, options), data.time_unit
    fit, lines = study.fit, study.fit.lines()
    groups = {"group": list(data.batch.names), "n": np.bincount(fit.batch), "intercept": lines.mean(0.0)}
    return Report(
        summary={"shelf_life": study.shelf_life, "supported": study.supported, "model": fit.model}
        | dict(zip(("slope_p_value", "intercept_p_value"), fit.p_values, strict=True))
        | data.sizes
        | {"worst_batch": study.worst, "shelf_life_alone": study.lives(alone=True).min()},
        tables={"groups": groups | {"slope": np.array(lines.slope), "shelf_life": study.lives()}},
        main="summary",
        warnings=list(_warnings(study)),
        conclusion=lambda: _conclusion(study),
        facts=[
            Fact("Shelf life supported", study.supported, unit=unit),
            Fact("The limit meets the specification at", study.shelf_life, unit=unit),
            Fact("Results", f"{fit.y.size:,}" + f" from {fit.batches:,} batches" * (fit.batches > 1)),
        ],
        brief={} if fit.model == "pooled" else {"groups": ()},
        shown=["groups"],
        plots=lambda: [_plot(study)],
        overview=("batches", "model", "shelf_life", "+supported", "worst_batch"),
        overview_unit=unit,
        notes=["Shelf life bounds a batch's mean: single packs may fall outside the specification before it."],
        title="Shelf life",
        method="As in ICH Q1E, lines are fitted by least squares. Batches share a slope, and then an intercept, "
        "unless an "
        "F test tells them apart at the level 0.25. The shelf life is the first time at which the confidence limit "
        "of a "
        "batch's mean meets the specification. At most twice the time covered, and 12 months beyond it, is supported; "
        "cold storage, or change under accelerated conditions, allows less.",
        headings={"group": "batch", "groups.": "batches", "n": "results", "shelf_life": f"shelf life ({unit})"},
        limits=f"{100 * options.confidence:.10g}%, {'one' if len(study.bounds) == 1 else 'two'}-sided",
    )


def _conclusion(study: _Study) -> str:
    unit, fit = study.data.time_unit, study.fit
    model = _MODELS[fit.model] if fit.batches > 1 else "There is one batch"
    when = f"at {duration(study.shelf_life, unit)}" if math.isfinite(study.shelf_life) else "at no time"
    whose = "the mean" if study.worst is None else f"the worst batch, {study.worst},"
    limits = " and ".join(f"at {'most' if side > 0 else 'least'} {bound:.10g}" for side, bound in study.bounds.items())
    return (
        f"The study supports a shelf life of {duration(study.supported, unit)}. {model}. On a {study.form.name} path, "
        f"the {100 * study.options.confidence:.10g}% limit of {whose} meets the specification ({limits}) {when}."
    )


def _warnings(study: _Study) -> Iterator[Message]:
    unit = study.data.time_unit
    if study.supported < study.shelf_life:
        yield caution(
            "extrapolation",
            "all batches cover only {}, so the guideline allows no extrapolation past {}.",
            duration(study.covered, unit),
            duration(study.supported, unit),
        )
    if study.fit.batches < 3:
        yield caution(
            "few-batches", "the guideline asks for three batches or more; with fewer, their scatter is unknown."
        )
    if study.shelf_life == 0:
        yield caution("out-at-start", "the limit is already out of specification at time 0, so the shelf life is 0.")
    out = np.any([side * (study.value - bound) > 0 for side, bound in study.bounds.items()], axis=0)
    if (early := study.data.lines[out & (study.time < study.shelf_life)]).size:
        yield caution(
            "out-of-specification",
            "{} out of specification before the shelf life ({}).",
            plural(early.size, "result"),
            LineNumbers.of(*early),
        )


def _plot(study: _Study) -> Plot:
    fit, form, data = study.fit, study.form, study.data
    lines, lives, last = fit.lines(), study.lives(), study.time.max()
    time = np.linspace(0, 1.05 * max(last, min(study.shelf_life, 3 * last)), 60)
    tau, series = form.tau(time)[:, None], []
    mean = form.value(lines.mean(tau))
    lower, upper = (
        form.value(lines.limit(tau, side, study.tail)) if side in study.bounds else mean for side in (-1, 1)
    )
    drawn = np.sort(np.argsort(lives, kind="stable")[:_MOST_BATCHES_DRAWN])
    for at in drawn.tolist():
        own, label = fit.batch == at, f"batch {data.batch.names[at]}" if fit.batches > 1 else "results"
        series.append(Series(study.time[own], study.value[own], label, "points"))
        if fit.model != "pooled":
            series.append(Series(time, mean[:, at], label, "line", lower[:, at], upper[:, at]))
    if fit.model == "pooled":
        series.append(Series(time, mean[:, 0], "mean", "line", lower[:, 0], upper[:, 0]))
    for side, limit in ((-1, lower), (1, upper)):  # a terminal draws no band
        if side in study.bounds:
            series.append(Series(time, side * (side * limit).max(axis=1), "limit"))
    series += [Series(time[[0, -1]], [bound] * 2, "specification", "guide") for bound in study.bounds.values()]
    some = f" (the worst {drawn.size} batches)" if drawn.size < fit.batches else ""
    axis = data.table.time_axis() if data.table.time_unit() else f"{data.table.headers['time']} (months)"
    return Plot(f"Results, and the limit on the mean{some}", axis, data.table.headers["value"], series)
