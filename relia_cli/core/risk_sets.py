"""Who is at risk when: the sorted, tie-merged structure under Kaplan-Meier, logrank, Cox and the mean function."""

from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Ints, sum_by
from relia_cli.errors import InputError
from relia_cli.frozen import Frozen

TIE_TOLERANCE = 1e-12
"""Times that differ by less than this share of their size are one time."""


def merge_ties(times: Floats) -> tuple[Floats, Ints]:
    """The distinct times, ascending, and each time's position among them. Near ties take their least value."""
    distinct, position = _distinct(times)
    with np.errstate(invalid="ignore"):
        opens = np.concatenate([[True], ~(np.diff(distinct) < TIE_TOLERANCE * np.abs(distinct[:-1]))])[: distinct.size]
    return (distinct, position) if opens.all() else (distinct[opens], (np.cumsum(opens) - 1)[position])


def _distinct(times: Floats) -> tuple[Floats, Ints]:
    """np.unique. Many rounded times are placed by a table, which takes a third as long as sorting their positions."""
    if times.size > 50_000 and times.dtype == float:
        in_order = np.sort(times)
        distinct = in_order[np.concatenate([[True], in_order[1:] != in_order[:-1]])]
        step = np.diff(distinct).min(initial=np.inf) / 2
        if 0 < step < np.inf and (distinct[-1] - distinct[0]) / step < times.size:
            position = np.zeros(int((distinct[-1] - distinct[0]) / step) + 1, np.intp)
            position[((distinct - distinct[0]) / step).astype(np.intp)] = np.arange(distinct.size)
            np.divide(np.subtract(times, distinct[0], out=in_order), step, out=in_order)
            return distinct, position[in_order.astype(np.intp)]
    return np.unique(times, return_inverse=True)


def steps_up_to(step_times: Floats, at: Floats) -> Ints:
    """How many of the ascending `step_times` lie at or before each of `at`, near ties included."""
    return np.searchsorted(step_times, at + TIE_TOLERANCE * np.abs(at), side="right")


class RiskSets(Frozen):
    """A slot is one distinct exit time within one stratum; slots are sorted by stratum, then time.

    Row i is at risk in slots `first_slot[i]` to `exit_slot[i]`, that is on (entry, time]: a unit censored at a
    failure time is still at risk then. `first_slot` is None when every row is at risk from its stratum's start.
    """

    time: Floats
    stratum_edges: Ints
    exit_slot: Ints
    first_slot: Ints | None

    @classmethod
    def of(cls, time: Floats, entry: Floats | None = None, stratum: Ints | None = None) -> "RiskSets":
        late = entry is not None and bool(entry.any())
        distinct, rank = merge_ties(np.concatenate([time, entry]) if late and entry is not None else time)
        if not late and stratum is None:
            return cls(distinct, np.array([0, distinct.size]), rank, None)
        offset: Any = 0 if stratum is None else stratum.astype(np.int64) * distinct.size
        slots: Ints
        slots, exit_slot = np.unique(rank[: time.size] + offset, return_inverse=True)
        first_slot = None
        if late and entry is not None:
            # An entry of 0 means observed from new, which includes failures at 0.
            first_slot = np.searchsorted(slots, rank[time.size :] + offset + (entry != 0))
            if (first_slot > exit_slot).any():
                raise InputError("the entry is not before the time.", row=int(np.argmax(first_slot > exit_slot)))
        changes = np.flatnonzero(np.diff(slots // distinct.size)) + 1
        return cls(distinct[slots % distinct.size], np.array([0, *changes, slots.size]), exit_slot, first_slot)

    @cached_property
    def stratum_start(self) -> Ints:
        """For each slot, the first slot of its stratum."""
        return np.repeat(self.stratum_edges[:-1], np.diff(self.stratum_edges))

    def leaving(self, weight: Floats) -> Floats:
        """The total weight of the rows that end in each slot."""
        return sum_by(self.exit_slot, weight, self.time.size)

    def at_risk(self, weight: Floats) -> Floats:
        """The total weight of the rows at risk in each slot."""
        return self.running_sum(self.leaving(weight) - self.entering_next(weight), backward=True)

    def entering_next(self, weight: Floats) -> Floats | float:
        """The weight of the rows that enter late, counted in the last slot that they miss."""
        if self.first_slot is None:
            return 0.0
        entering = sum_by(self.first_slot, weight, self.time.size + 1)
        entering[self.stratum_edges] = 0.0
        return entering[1:]

    def while_at_risk(self, per_slot: Floats) -> Floats:
        """For each row, the sum of `per_slot` (slots on the last axis) over the slots in which it is at risk."""
        total = self.running_sum(per_slot)
        if self.first_slot is None:
            return total[..., self.exit_slot]
        return total[..., self.exit_slot] - self.previous(total, 0.0)[..., self.first_slot]

    def previous(self, per_slot: Floats, at_start: float) -> Floats:
        """Each slot's predecessor's value, or `at_start` in a stratum's first slot."""
        shifted = np.roll(per_slot, 1, axis=-1)
        shifted[..., self.stratum_edges[:-1]] = at_start
        return shifted

    def running_sum(self, per_slot: Floats, backward: bool = False) -> Floats:
        """Cumulative sums along the last axis that start again in each stratum, so no stratum's rounding leaks."""
        total = np.array(per_slot, dtype=float)
        edges = self.stratum_edges
        if edges.size <= 200:
            for start, end in pairwise(edges.tolist()):
                piece = total[..., start:end][..., :: -1 if backward else 1]
                np.cumsum(piece, axis=-1, out=piece)
            return total
        if total.ndim == 1 and (total == np.rint(total)).all() and np.abs(total).sum() < 2**53:  # counts add exactly
            running = np.cumsum(total)
            if backward:
                return np.repeat(running[edges[1:] - 1], np.diff(edges)) - running + total
            return running - (running - total)[self.stratum_start]
        reach, longest = 1, np.diff(edges).max()
        while reach < longest:  # by doubling, which needs no loop over the strata
            same = self.stratum_start[reach:] == self.stratum_start[:-reach]
            if backward:
                total[..., :-reach] += np.where(same, total[..., reach:], 0.0)
            else:
                total[..., reach:] += np.where(same, total[..., :-reach], 0.0)
            reach *= 2
        return total


_MOST_SINGLE_STEPS = 512
_NODES = 12


def tie_steps(failures: Floats) -> tuple[Ints, Floats, Floats]:
    """The steps that take d tied failures out one at a time: (which tie, failures left j = 1..d, weight).

    A sum over j of a smooth function with no pole above 0 is the weighted sum over these steps. Large ties use
    Gauss's rule for sums on panels that double in length away from 0, so a count of a billion takes 300 steps.
    """
    single = np.where(failures > _MOST_SINGLE_STEPS, 32, failures).astype(np.int64)
    tie = np.repeat(np.arange(failures.size), single)
    step = np.arange(tie.size) - np.repeat(np.cumsum(single) - single - 1.0, single)
    ties, steps = [tie], [step]
    weights: list[Floats] = [np.ones(tie.size)]
    for large in np.flatnonzero(failures > _MOST_SINGLE_STEPS):
        covered = 32.0
        while covered < failures[large]:
            length = min(covered, failures[large] - covered)
            nodes, node_weights = _gauss_rule_for_sums(length)
            ties.append(np.full(nodes.size, large))
            steps.append(covered + 1 + nodes)
            weights.append(node_weights)
            covered += length
    if len(ties) == 1:
        return tie, step, weights[0]
    order = np.argsort(np.concatenate(ties), kind="stable")
    return np.concatenate(ties)[order], np.concatenate(steps)[order], np.concatenate(weights)[order]


@cache
def _gauss_rule_for_sums(length: float) -> tuple[Floats, Floats]:
    """Nodes and weights for a sum over 0..length−1, from the recurrence of the Gram polynomials."""
    k = np.arange(1, min(_NODES, length))
    couplings = np.sqrt(k**2 * (length**2 - k**2) / (4 * (4 * k**2 - 1)))
    nodes, vectors = np.linalg.eigh(np.diag(couplings, 1) + np.diag(couplings, -1))
    return nodes + (length - 1) / 2, length * vectors[0] ** 2
