"""Where a survival curve estimated from intervals and truncated data can drop (Turnbull 1976; Frydman 1994)."""

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.risk_sets import merge_ties
from relia_cli.frozen import Frozen


class Support(Frozen):
    """Cell j runs from `left[j]` to `right[j]`, and is a point if the two are equal.

    Row i failed in one of the cells `first[i]:last[i]`, and would have been seen in cells `entry[i]:limit[i]`.
    """

    left: Floats
    right: Floats
    first: Ints
    last: Ints
    entry: Ints
    limit: Ints

    @classmethod
    def of(cls, lives: Lifetimes) -> "Support":
        """A cell opens at 0, a lower end or a limit, and closes at the next upper end, entry or infinity."""
        rows = lives.time.size
        entry = np.zeros(rows) if lives.entry is None else lives.entry
        limit = np.full(rows, np.inf) if lives.limit is None else lives.limit
        ages, rank = merge_ties(np.concatenate([lives.time, lives.failure_end, entry, limit]))
        # Piece 2k is the age k itself and piece 2k + 1 the stretch after it; each span is pieces [from, to).
        lower, upper, entered, limited = 2 * rank.reshape(4, rows) + 1
        lower = np.where(lower == upper, lower - 1, lower)
        entered = np.where(entry == 0, 0, entered)
        opens, closes = np.zeros((2, 2 * ages.size + 1), bool)
        opens[lower] = opens[limited] = closes[upper] = closes[entered] = True
        marks = np.flatnonzero(opens | closes)
        is_cell = opens[marks[:-1]] & closes[marks[1:]]
        starts, ends = marks[:-1][is_cell], marks[1:][is_cell]
        # A cell in which no unit can have failed would get no mass, or an arbitrary one.
        covered = np.cumsum(np.bincount(lower, minlength=opens.size) - np.bincount(upper, minlength=opens.size)) > 0
        starts, ends = starts[covered[starts]], ends[covered[starts]]
        first, last, seen_from, seen_to = (np.searchsorted(starts, piece) for piece in (lower, upper, entered, limited))
        return cls(ages[starts // 2], ages[ends // 2], first, last, seen_from, seen_to)
