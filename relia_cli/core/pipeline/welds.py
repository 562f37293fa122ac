"""Two runs aligned by their girth welds. Joint lengths pair them, since weld numbers change and odometers drift."""

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.frozen import Frozen

_STEPS = 4  # a step passes over at most three welds of each run
_SKIP_COST, _JUMP_COST = 0.3, 8.0
_START, _JUMP = _STEPS**2, _STEPS**2 + 1
_LEFTOVER_METRES = 0.5
_FULL_SEARCH, _LARGEST_SEARCH = 2e7, 2e8  # pairs of welds


class Alignment(Frozen):
    """The welds of two runs in m, ascending, and the positions of those that are paired."""

    earlier: Floats
    later: Floats
    earlier_paired: Ints
    later_paired: Ints

    def __len__(self) -> int:
        return self.later_paired.size

    @property
    def offsets(self) -> Floats:
        return self.later[self.later_paired] - self.earlier[self.earlier_paired]

    def carried(self, distance: Floats) -> Floats:
        """Distances of the earlier run, on the odometer of the later."""
        return distance + np.interp(distance, self.earlier[self.earlier_paired], self.offsets)

    @property
    def is_ambiguous(self) -> bool:
        """Whether the joints are so alike that they agree about as well when moved by one."""
        one, other = np.diff(self.earlier[self.earlier_paired]), np.diff(self.later[self.later_paired])
        moved = max(_earned(one[1:], other[:-1]).sum(), _earned(other[1:], one[:-1]).sum())
        return bool(_earned(one, other).sum() - moved < 3)


def align(earlier: Floats, later: Floats) -> Alignment:
    found = Alignment(earlier, later, *_best_chain(earlier, later))
    lost = np.setdiff1d(np.arange(earlier.size), found.earlier_paired)
    added = np.setdiff1d(np.arange(later.size), found.later_paired)
    if not lost.size or not added.size:
        return found
    carried = found.carried(earlier[lost])
    nearest = _nearest(later[added], carried)
    close = np.abs(later[added[nearest]] - carried) <= _LEFTOVER_METRES
    close &= _nearest(carried, later[added])[nearest] == np.arange(lost.size)
    close &= np.searchsorted(found.earlier_paired, lost) == np.searchsorted(found.later_paired, added[nearest])
    paired = np.union1d(found.earlier_paired, lost[close]), np.union1d(found.later_paired, added[nearest[close]])
    return Alignment(earlier, later, *paired)


def _nearest(ascending: Floats, wanted: Floats) -> Ints:
    return np.searchsorted((ascending[1:] + ascending[:-1]) / 2, wanted)


def _earned(earlier_span: Floats, later_span: Floats) -> Floats:
    disagreement = (later_span - earlier_span) / (0.1 + 0.005 * earlier_span)
    return 1 - np.minimum(disagreement * disagreement / 4, 4)


def _spans(welds: Floats) -> Floats:
    """Row k is each weld's distance from the one k + 1 before it. Before the first weld no step is ever taken."""
    padded = np.append(np.full(_STEPS, welds[0]), welds)
    return np.array([welds - padded[_STEPS - back : -back] for back in range(1, _STEPS + 1)], dtype=np.float32)


def _best_chain(earlier: Floats, later: Floats) -> tuple[Ints, Ints]:
    """Dynamic programming over the earlier welds, with the candidates among the later ones as an array.

    On a long line, once a chain earns steadily, only the welds near it are tried.
    """
    count, earlier_spans, later_spans = later.size, _spans(earlier), _spans(later)
    skips = (_SKIP_COST * np.add.outer(np.arange(_STEPS), np.arange(_STEPS))[:, :, None]).astype(np.float32)
    recent = np.full((_STEPS, _STEPS + count), -np.inf, np.float32)  # the scores of the last rows, in a ring
    before = np.lib.stride_tricks.sliding_window_view(recent, count, axis=1)[:, _STEPS - 1 :: -1]
    best, best_row = np.full(count + 1, -np.inf, np.float32), np.zeros(count + 1, np.int64)  # by column, from 1
    moves: list[tuple[int, np.ndarray, dict[int, tuple[int, int]]]] = []
    tops: list[float] = []
    low, high, searched = 0, count, 0
    for row in range(earlier.size):
        steps = _earned(earlier_spans[:, row, None, None], later_spans[None, :, low:high]) - skips
        steps += before[(row - 1 - np.arange(_STEPS)) % _STEPS, :, low:high]
        options = steps.reshape(_START, -1)
        score, move = options.max(axis=0), options.argmax(axis=0).astype(np.int8)
        move[score < 0], score = _START, np.maximum(score, 0)
        leader = int(best[: low + 1].argmax())
        reach = np.maximum.accumulate(np.append(best[leader], best[low + 1 : high]))
        jumps = reach - _JUMP_COST > score
        move[jumps], score[jumps] = _JUMP, reach[jumps] - _JUMP_COST
        moves.append((low, move, _jump_sources(reach, jumps, low, leader, best_row)))
        recent[row % _STEPS] = -np.inf
        recent[row % _STEPS, _STEPS + low : _STEPS + high] = score
        better = low + 1 + np.flatnonzero(score > best[low + 1 : high + 1])
        best[better], best_row[better] = score[better - low - 1], row
        tops.append(float(score.max()))
        searched += high - low
        is_steady = row > 200 and tops[-1] - tops[-51] > 25
        if earlier.size * count > _FULL_SEARCH and (is_steady or searched > _LARGEST_SEARCH):
            leading = low + int(score.argmax())
            low, high = max(leading - 64, 0), min(leading + 128, count)
        else:
            low, high = 0, count
    return _traced(moves, int(best_row[best.argmax()]), int(best.argmax()) - 1)


def _jump_sources(reach: Floats, jumps: np.ndarray, low: int, leader: int, rows: Ints) -> dict[int, tuple[int, int]]:
    """For each column from which on jumps come from a new pair of welds: that pair."""
    rises = np.flatnonzero(np.append(True, reach[1:] > reach[:-1]))
    used = rises[np.logical_or.reduceat(jumps, rises)]
    columns = np.where(used == 0, leader, low + used)
    sources = zip(rows[columns].tolist(), (columns - 1).tolist(), strict=True)
    return dict(zip((low + used).tolist(), sources, strict=True))


def _traced(moves: list[tuple[int, np.ndarray, dict[int, tuple[int, int]]]], row: int, at: int) -> tuple[Ints, Ints]:
    chain = []
    while True:
        chain.append((row, at))
        low, moved, sources = moves[row]
        move = int(moved[at - low])
        if move == _START:
            pairs = np.array(chain[::-1])
            return pairs[:, 0], pairs[:, 1]
        if move == _JUMP:
            row, at = sources[max(first for first in sources if first <= at)]
        else:
            row, at = row - 1 - move // _STEPS, at - 1 - move % _STEPS
