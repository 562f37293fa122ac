import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal

import numpy as np

from relia_cli.analyses.common.curves import (
    RELIABILITY,
    about,
    by_group,
    collapse,
    count_fact,
    isolated_failures,
    sizes,
    survival_plot,
)
from relia_cli.analyses.lifetimes.many_parts import PlainParts, data_of_part
from relia_cli.analysis import Question, analysis
from relia_cli.core.arrays import Ints
from relia_cli.core.confidence import Confidence
from relia_cli.core.labels import Labels
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.interval_censored import turnbull
from relia_cli.core.lifetimes.many_curves import many_curves
from relia_cli.core.lifetimes.product_limit import SurvivalCurve, kaplan_meier
from relia_cli.errors import InputError, listing
from relia_cli.messages import Message, caution
from relia_cli.options.common import At, Common, Group, Quantiles
from relia_cli.options.declare import NOT_NEGATIVE, POSITIVE, flag
from relia_cli.options.lifetimes import group_role
from relia_cli.options.population import FleetLifetimes
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.report import Columns, Fact, PartsAtOnce, Report, from_rows
from relia_cli.wording import duration, limits_phrase, number, range_phrase

Band = Annotated[Literal["log-log", "log", "plain"], flag("--band", help="The scale on which limits are symmetric.")]
Rmst = Annotated[float | None, flag("--rmst", metavar="T", help="Give the mean life up to this age."), POSITIVE]
Given = Annotated[
    float | None, flag("--given", metavar="T", help="Describe the units that have reached this age."), NOT_NEGATIVE
]
_METHOD = (
    "The Kaplan-Meier (1958) estimate multiplies, at each failure, the share of the units at risk that survive it. "
    "Its confidence limits use Greenwood's variance, and hold for each age by itself."
)
_MOST_ROWS_AT_ONCE = 5000  # of a part: all curves take their steps together, so the longest sets the time
_NO_MEDIAN = caution(
    "no-median", "the median is not reached: reliability stays above 0.5. Ask for lower --quantiles, such as 0.1."
)
_TURNBULL = "Turnbull's (1976) estimate is the curve under which the observed intervals are most likely."


class KmOptions(FleetLifetimes, Common):
    group: Group = None
    at: At = None
    quantiles: Quantiles = (0.25, 0.5, 0.75)
    band: Band = "log-log"
    rmst: Rmst = None
    given: Given = None

    def reader(self) -> Reader[LifeData]:
        return self.lifetime_reader(group_role(self.group))


def _at_once(table: Table, parts: Labels, options: KmOptions) -> PartsAtOnce | None:
    if options.at or options.rmst or options.given is not None or np.bincount(parts.codes).max() > _MOST_ROWS_AT_ONCE:
        return None
    if (plain := PlainParts.of(table, parts, options.reader())) is None:
        return None
    curves, every = many_curves(plain.lives, parts.codes, options.level, options.band), np.arange(len(parts))
    nothing = np.full(len(parts), np.nan)
    summary = plain.sizes | {"median": curves.quantile(0.5)[0], "rmst": nothing, "rmst_se": nothing}

    def quantiles() -> tuple[Ints, Columns]:
        time, lower, upper = np.array([curves.quantile(p) for p in options.quantiles]).transpose(1, 2, 0).reshape(3, -1)
        table = {"p": np.tile(options.quantiles, every.size), "time": time, "lower": lower, "upper": upper}
        return every.repeat(len(options.quantiles)), table

    tables: dict[str, Callable[[], tuple[Ints, Columns]]] = {
        "curve": lambda: (curves.sample, _curve(curves.joined, plain.lives, None)),
        "quantiles": quantiles,
        "groups": lambda: (every, {"group": [None] * every.size} | summary),
    }
    return PartsAtOnce(
        summary,
        tables,
        plain.warnings | {_NO_MEDIAN: np.flatnonzero(np.isnan(summary["median"]) & (0.5 in options.quantiles))},
        km(data_of_part(table, parts, options.reader(), 0), options),
    )


@analysis("km", Question.AGEING, KmOptions, at_once=_at_once)
def km(data: LifeData, options: KmOptions) -> Report:
    """Estimate reliability with no assumed distribution (Kaplan-Meier, Turnbull).

    Interval-censored or right-truncated data get Turnbull's estimate, which has no limits.

    Example: relia sample leukemia | relia km --rmst 23
    """
    confidence = options.level
    exact = data.lives.is_right_censored
    if options.given is not None and data.lives.has_intervals:
        straddles = (data.lives.time < options.given) & data.lives.failed & (data.lives.failure_end > options.given)
        if straddles.any():
            raise InputError(
                "--given lies inside this interval; choose an inspection age.", row=int(straddles.argmax())
            )
    groups = {
        name: lives if options.given is None else lives.given(options.given) for name, lives in data.groups().items()
    }
    curves = {
        name: kaplan_meier(lives, confidence, options.band) if exact else turnbull(lives)
        for name, lives in groups.items()
    }
    facts = {name: sizes(groups[name]) | _facts(curve, options.rmst) for name, curve in curves.items()}
    summary = {key: sum(fact[key] for fact in facts.values()) for key in ("n", "failures")}
    summary |= {key: facts[None][key] if None in facts else None for key in ("median", "rmst", "rmst_se")}
    if not exact:
        summary["loglik"] = sum(curve.loglik for curve in curves.values())
    title = "Kaplan-Meier estimate" if exact else "Turnbull estimate"
    return Report(
        summary,
        tables={
            "curve": lambda: by_group(
                {name: _curve(curve, groups[name], options.at) for name, curve in curves.items()}
            ),
            "quantiles": lambda: by_group(
                {name: _quantiles(curve, options.quantiles) for name, curve in curves.items()}
            ),
            "groups": from_rows({"group": name} | fact for name, fact in facts.items()),
        },
        shown=["curve", "quantiles", *(["groups"] if None not in groups else [])],
        warnings=[
            about(name, text) for name, curve in curves.items() for text in _warnings(curve, groups[name], options)
        ],
        notes=_notes(data.lives, options.given),
        plots=lambda: [survival_plot(title, curves, data.time_label, options.given or 0.0)],
        conclusion=lambda: _conclusion(curves, confidence, data.time_unit),
        facts=lambda: _headline(curves.get(None), data, options),
        brief={"curve": ("group", "time", "at_risk", "survival", "lower", "upper")}
        if options.at
        else {}
        if None in groups
        else {"groups": ()},
        overview=("n", "failures", "+median", "rmst"),
        overview_unit=data.time_unit,
        asked=["rmst", "rmst_se"] if options.rmst and None in groups else [],
        title="Reliability with no assumed distribution",
        method=_METHOD if exact else _TURNBULL,
        headings=RELIABILITY | {"rmst": "restricted mean", "rmst_se": "its std. error", "p": "fraction failed"},
    )


def _facts(curve: SurvivalCurve, horizon: float | None) -> dict[str, Any]:
    mean, se = (None, None) if horizon is None else curve.restricted_mean(horizon)
    return {"median": curve.quantile(0.5)[0], "rmst": mean, "rmst_se": se}


def _curve(curve: SurvivalCurve, lives: Lifetimes, at: Sequence[float] | None) -> Columns:
    time = curve.time if at is None else np.unique(at)
    table = curve.table.at(time, lives) if curve.table and at else curve.table
    counts = {name: getattr(table, name, np.full(time.size, np.nan)) for name in ("at_risk", "failures", "censored")}
    estimates = (curve.survival, curve.se, curve.lower, curve.upper) if at is None else curve.at(time)
    return {"time": time} | counts | dict(zip(("survival", "se", "lower", "upper"), estimates, strict=True))


def _quantiles(curve: SurvivalCurve, fractions: Sequence[float]) -> Columns:
    time, lower, upper = np.array([curve.quantile(p) for p in fractions]).T
    return {"p": np.array(fractions), "time": time, "lower": lower, "upper": upper}


def _warnings(curve: SurvivalCurve, lives: Lifetimes, options: KmOptions) -> list[Message]:
    warnings, horizon = [], options.rmst
    if 0.5 in options.quantiles and math.isnan(curve.quantile(0.5)[0]):
        warnings.append(_NO_MEDIAN)
    warnings += isolated_failures(lives, curve)
    if lives.entry is not None and (age := curve.time[curve.survival <= 0].min(initial=np.inf)) <= lives.entry.max():
        warnings.append(collapse(age, f"Start later, with --given {age:g} or more."))
    if horizon is not None and math.isnan(curve.restricted_mean(horizon)[0]):
        warnings.append(
            caution(
                "past-the-data",
                "--rmst {:g} lies past the last time, {:g}, so the restricted mean is null.",
                horizon,
                curve.end,
            )
        )
    return warnings


def _notes(lives: Lifetimes, given: float | None) -> list[str]:
    notes = [] if given is None else [f"For units that survive to {given:g}."]
    if not lives.is_right_censored:
        notes.append("Turnbull's estimate: each drop is placed at the right end of the interval in which it lies.")
    if lives.limit is not None and np.isfinite(lives.limit).all():
        notes.append(f"Right truncation: reliability is among units that fail by {lives.limit.max():g}.")
    return notes


def _headline(curve: SurvivalCurve | None, data: LifeData, options: KmOptions) -> list[Fact]:
    if curve is None:
        return [count_fact(data.lives)]
    facts = [Fact(f"{100 * p:g}% have failed by", *curve.quantile(p), data.time_unit) for p in options.quantiles]
    facts = [fact for fact in facts if not math.isnan(fact.value)]
    if options.rmst is not None:
        mean, se = curve.restricted_mean(options.rmst)
        label = f"Mean life up to {duration(options.rmst, data.time_unit)}"
        facts.append(Fact(label, mean, *options.level.plain(mean, se), data.time_unit))
    return [*facts, count_fact(data.lives)]


def _conclusion(curves: dict[str | None, SurvivalCurve], confidence: Confidence, unit: str) -> str:
    if None in curves and math.isnan((curve := curves[None]).quantile(0.5)[0]):
        survival, _, lower, upper = (100 * values[0] for values in curve.at(np.array([curve.end])))
        return (
            f"At {duration(curve.end, unit)}, the greatest age observed, {number(survival, 3)}% of units still work"
            f"{limits_phrase(confidence.percent, round(lower, 1), round(upper, 1))}. The median life is not reached."
        )
    medians: list[str] = []
    for name, curve in curves.items():
        median, lower, upper = curve.quantile(0.5)
        found = f"over {duration(curve.end, unit)}" if math.isnan(median) else duration(median, unit)
        limits = range_phrase(lower, upper) if medians else limits_phrase(confidence.percent, lower, upper)
        medians.append(found + ("" if name is None else f" for {name}") + limits)
    return f"The median life is {listing(medians, 4)}."
