"""The summary and tables of ili-match."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relia_cli.core.arrays import Ints
from relia_cli.core.pipeline.matching import Match
from relia_cli.core.pipeline.rates import Rates
from relia_cli.errors import InputError, quoted
from relia_cli.frozen import Frozen
from relia_cli.messages import Message
from relia_cli.reading.domains.inspection_runs import Inspection
from relia_cli.reading.domains.inspections import BETWEEN_WARNINGS, MATCH_WARNINGS
from relia_cli.report import Columns

_FASTEST = 5
_STATUSES = ["matched", "new", "uncovered"]


class Pair(Frozen):
    """Two successive runs. `closure` also looks at the run before them."""

    earlier: Inspection
    later: Inspection
    match: Match
    rates: Rates
    closure: float | None

    def dates(self) -> dict[str, Any]:
        return {"run": self.later.run.year, "previous": self.earlier.run.year}

    @property
    def hot_spots(self) -> Ints:
        """The unrepaired defects that more likely than not grow at a hot spot's rate, the fastest first."""
        rows = np.flatnonzero((self.rates.p_hot > 0.5) & ~self.match.repaired)
        return rows[np.argsort(-self.rates.mean[rows], kind="stable")]

    def summary(self) -> dict[str, Any]:
        match, welds, differences = self.match, self.match.welds, self.rates.differences
        return {
            "welds_matched": len(welds),
            "welds_lost": welds.earlier.size - len(welds),
            "welds_added": welds.later.size - len(welds),
            "clock_offset": match.clock_offset,
            "matched": match.matched.sum(),
            "merged": match.merged.size,
            "split": (~match.matched & ~match.new & ~match.uncovered).sum(),
            "new": match.new.sum(),
            "vanished": match.vanished.size,
            "repaired": match.repaired.sum(),
            "chance_share": match.chance_share,
            "difference_mean": differences.mean() if differences.size else None,
            "difference_sd": differences.std(ddof=1) if differences.size > 1 else None,
            "mean_rate": self.rates.line_mean,
            "closure": self.closure,
            "hot_spots": self.hot_spots.size,
            "uncovered": match.uncovered.sum(),
        }


def defects_table(pair: Pair, keep: Sequence[str] = (), warnings: Sequence[Message] = ()) -> Columns:
    """Its first row carries the warnings, so that they reach whatever reads it."""
    carried = np.full(pair.later.ids.size, None, object)
    carried[0] = BETWEEN_WARNINGS.join(warning.text(with_advice=False) for warning in warnings) or None
    match, run, rates = pair.match, pair.later.run, pair.rates
    table = {
        "id": pair.later.ids,
        "run": run.defects.run,
        "distance_m": run.defects.distance,
        "clock_deg": run.clock,
        "depth_pct": run.defects.depth_percent,
        "length_mm": run.defects.length,
        "width_mm": run.width,
        "wall_mm": run.defects.wall,
        "status": np.select([match.matched, match.new, match.uncovered], _STATUSES, "split").astype(object),
        "previous_id": np.where(
            match.new | match.uncovered, np.array(None), pair.earlier.ids[match.previous].astype(object)
        ),
        "previous_depth_pct": match.previous_depth,
        "raw_rate_mm": rates.raw,
        "rate_mm": rates.mean,
        "rate_sd_mm": rates.sd,
        "rate_upper_mm": rates.upper,
        "repaired": match.repaired.astype(int),
        "p_hot": rates.p_hot,
        "joint": pair.later.sites.joint,
        "upstream_weld_m": pair.later.sites.upstream_weld,
        MATCH_WARNINGS: carried,
    }
    for name in keep:
        if name not in pair.later.kept:
            raise InputError("--keep: the latest run has no column {}. Check its spelling.", quoted(name))
        if name.casefold() in table and name.casefold() != "joint":
            raise InputError("--keep: the result has its own column {}. Rename that of the file.", quoted(name))
    return table | {name: cells for name, cells in pair.later.kept.items() if name.casefold() != "joint"}


def fastest_table(pair: Pair) -> Columns:
    table, rows = defects_table(pair), np.flatnonzero(~pair.match.repaired)
    rows = rows[np.argsort(-pair.rates.mean[rows], kind="stable")[:_FASTEST]]
    names = "id", "distance_m", "previous_depth_pct", "depth_pct", "rate_mm", "rate_upper_mm", "p_hot"
    return {name: table[name][rows] for name in names}


def welds_table(pair: Pair) -> Columns:
    """In order along the line. A weld that only one run lists has no distance in the other."""
    welds = pair.match.welds
    previous = np.full(welds.later.size, np.nan)
    previous[welds.later_paired] = welds.earlier[welds.earlier_paired]
    lost = np.delete(welds.earlier, welds.earlier_paired)
    order = np.argsort(np.append(welds.later, welds.carried(lost)), kind="stable")
    return {
        "distance_m": np.append(welds.later, np.full(lost.size, np.nan))[order],
        "previous_distance_m": np.append(previous, lost)[order] * (-1 if pair.match.is_turned else 1),
    }


def vanished_table(pair: Pair) -> Columns:
    match, rows = pair.match, pair.match.vanished
    return {
        "id": pair.earlier.ids[rows],
        "distance_m": match.carried.start[rows] / 1000,
        "depth_pct": match.earlier.defects.depth_percent[rows],
        "repaired": (match.later.covers(match.carried) | match.earlier.marked)[rows].astype(int),
    }
