"""Pieces of report that the commands on lifetimes share."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.messages import Message, caution
from relia_cli.report import Columns, Fact, Plot, Series, stacked
from relia_cli.wording import plural

if TYPE_CHECKING:
    from relia_cli.core.lifetimes.product_limit import SurvivalCurve
    from relia_cli.core.lifetimes.time_on_test import TimeOnTest

RELIABILITY = {"survival": "reliability"}


def sizes(lives: Lifetimes) -> dict[str, Any]:
    return {"n": lives.units, "failures": lives.failures}


def count_fact(lives: Lifetimes) -> Fact:
    return Fact("Failures", f"{lives.failures:,.0f} of {plural(lives.units, 'unit')}")


def by_group(tables: Mapping[str | None, Columns]) -> Columns:
    """The groups' tables, led by `group`; without groups, the only table."""
    return tables[None] if None in tables else stacked("group", tables, tables.values())


def about(group: str | None, warning: Message) -> Message:
    return warning if group is None else warning.about("group {}", group)


def steps_from(start: float, time: Any, end: float, label: str | None, *heights: Any, origin: float = 0.0) -> Series:
    """A step curve, and its band if two more heights follow, that begins at height `start` and runs on to `end`."""

    def extended(values: Any) -> Any:
        first = start if np.isfinite(values).any() or values is heights[0] else np.nan
        return np.concatenate([[first], values, values[-1:] if len(values) else [first]])

    y, *band = map(extended, heights)
    return Series(np.concatenate([[origin], time, [end]]), y, label or "", "steps", *band)


def survival_plot(title: str, curves: Mapping[Any, "SurvivalCurve"], time_label: str, origin: float = 0.0) -> Plot:
    series = [
        steps_from(1.0, curve.time, curve.end, label, curve.survival, curve.lower, curve.upper, origin=origin)
        for label, curve in curves.items()
    ]
    at_risk = []
    for label, curve in curves.items():
        if (table := curve.table) is not None:
            censored = table.censored > 0
            series.append(Series(table.time[censored], curve.survival[censored], label or "", "marks"))
            if not (table.at_risk[1:] > table.at_risk[:-1]).any():  # with late entry the table lacks the times between
                at_risk.append(Series(table.time, table.at_risk, label or ""))
    at_risk = at_risk if len(at_risk) == len(curves) else []
    return Plot(title, time_label, "reliability", series, y_range=(0, 1.02), at_risk=at_risk)


def ttt_plot(curve: "TimeOnTest") -> Plot:
    numbers = curve.ends_of_ties
    series = [
        Series([0, 1], [0, 1], "constant hazard (above: wear-out; below: early failures)", "guide"),
        Series(np.append(0, numbers / curve.failures), np.append(0, curve.points(numbers)[1] / curve.ttt[-1]), "data"),
    ]
    return Plot(
        "Total time on test", "fraction of failures", "scaled time on test", series, x_range=(0, 1), y_range=(0, 1)
    )


def isolated_failures(lives: Lifetimes, curve: "SurvivalCurve", period: float = 0.0) -> list[Message]:
    """Right truncation can cut the earliest failures off from the rest; the curve then stays at 1 past them."""
    if lives.limit is None or not lives.failed.any():
        return []
    first = lives.failure_end.min()
    first = np.ceil(first / period - 1e-9) * period if period else first
    dropped = curve.survival < 1 - 1e-6 / lives.units
    if not dropped.any() or curve.time[dropped][0] <= first * (1 + 1e-9):
        return []
    return [
        caution(
            "isolated-failures",
            "the failures before {:g} get no probability, because their truncation ages come before any later "
            "failure. Trust the curve only from there on.",
            curve.time[dropped][0],
        )
    ]


def collapse(age: float, remedy: str = "Do not rely on it from there on.") -> Message:
    return caution(
        "curve-collapses",
        "every unit at risk failed at {:g}, before later units entered, so reliability falls to 0. {}",
        age,
        Message(remedy),
    )
