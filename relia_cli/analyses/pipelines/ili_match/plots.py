"""The plots of ili-match."""

from collections.abc import Sequence
from typing import Any

from relia_cli.analyses.pipelines.ili_match.tables import Pair
from relia_cli.core.pipeline.boxes import Boxes
from relia_cli.report import Plot, Series

_HOURS = {0.0: "12:00", 3.0: "3:00", 6.0: "6:00", 9.0: "9:00", 12.0: "12:00"}


def plots(pairs: Sequence[Pair]) -> list[Plot]:
    return [_unity(pairs[-1]), _drift(pairs), _unrolled(pairs[-1])]


def _unity(pair: Pair) -> Plot:
    match, depth = pair.match, pair.later.run.defects.depth_percent
    groups = {"matched": match.matched & ~match.repaired, "repaired": match.matched & match.repaired}
    points = [
        Series(match.previous_depth[rows], depth[rows], name, "points") for name, rows in groups.items() if rows.any()
    ]
    ends = [0, max(depth[match.matched].max(), match.previous_depth[match.matched].max())]
    return Plot(
        "Unity plot: the reported depths of matched defects",
        f"depth in {match.earlier.year:.6g} (% of wall)",
        f"depth in {match.later.year:.6g} (% of wall)",
        [*points, Series(ends, ends, "no growth", "guide")],
    )


def _drift(pairs: Sequence[Pair]) -> Plot:
    lines = [
        Series(
            match.welds.later[match.welds.later_paired],
            match.welds.offsets,
            f"{match.later.year:.6g} less {match.earlier.year:.6g}",
        )
        for match in (pair.match for pair in pairs)
    ]
    return Plot(
        "Drift of the odometer, at the paired girth welds", "distance (m)", "difference of odometers (m)", lines
    )


def _unrolled(pair: Pair) -> Plot:
    match, later = pair.match, pair.later.run.boxes
    groups: dict[str, tuple[Boxes, Any]] = {
        "seen before": (later, ~match.new),
        "new": (later, match.new),
        "vanished": (match.carried, match.vanished),
    }
    points = [
        Series(boxes.start[rows] / 1000, boxes.clock[rows] % 360 / 30, name, "points")
        for name, (boxes, rows) in groups.items()
        if boxes.start[rows].size
    ]
    title = f"The pipe unrolled, in {match.later.year:.6g}"
    return Plot(title, "distance (m)", "clock position (h:mm)", points, y_range=(0, 12), y_ticks=_HOURS)
