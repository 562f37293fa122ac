"""A cumulative hazard that a unit carries from one stress to the next (Bagdonavičius and Nikulin's GPH models).

A unit is a chain of links, each taking its hazard from one node of the baseline to a later one. Derivatives pass
along the chains, so the work grows with the rows, however many steps a unit has.
"""

from collections.abc import Callable, Mapping
from itertools import pairwise

import numpy as np

from relia_cli.core.arrays import Floats, Ints, sum_by
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.numerics.jets import Jet
from relia_cli.core.numerics.maximiser import Optimum, maximise
from relia_cli.core.regression.bordered import Bordered, damped_solver
from relia_cli.core.regression.timeline import Timeline
from relia_cli.core.risk_sets import TIE_TOLERANCE
from relia_cli.errors import InputError
from relia_cli.frozen import Frozen

Advance = Callable[..., Jet]
"""The hazard at a link's end, from that at its start (None if new), its two nodes and, by name, the predictors."""


def ordered_steps(steps: Lifetimes, unit: Ints) -> tuple[Ints, Ints]:
    """The rows by unit and then time, and where each unit starts among them. Impossible steps are refused."""
    entry = np.zeros(steps.time.size) if steps.entry is None else steps.entry
    order = np.lexsort((steps.time, unit))
    follows, before = np.diff(unit[order], prepend=-1) == 0, np.roll(order, 1)
    for wrong, cause in (
        (
            entry[order] < steps.time[before] * (1 - TIE_TOLERANCE),
            "this step overlaps another of its unit. Check `entry`.",
        ),
        (steps.failed[before], "this step comes after its unit's failure. Correct the status or the unit."),
        (
            steps.count[order] != steps.count[before],
            "the count differs between the steps of one unit. Make them equal.",
        ),
    ):
        if (wrong & follows).any():
            raise InputError(cause, row=int(order[np.argmax(wrong & follows)]))
    return order, np.flatnonzero(~follows)


def last_steps(steps: Lifetimes, unit: Ints) -> Ints:
    """The row with which each unit ends."""
    order, firsts = ordered_steps(steps, unit)
    return order[np.append(firsts[1:], order.size) - 1]


class Chains(Frozen):
    """Links in order of depth, cut into `levels`. The link −1 is a last one, whose hazard is always 0.

    The log likelihood is Σ weight·Λ over the links, and Σ failures·ln(Λ[after] − Λ[before]).
    """

    row: Ints
    parent: Ints
    start: Ints
    end: Ints
    weight: Floats
    levels: list[slice]
    after: Ints
    before: Ints
    failures: Floats

    @classmethod
    def of(cls, steps: Lifetimes, unit: Ints, timeline: Timeline) -> "Chains":
        """A unit that enters late is taken to have had its first stress since it was new."""
        order, firsts = ordered_steps(steps, unit)
        start, late = timeline.entry[order], order[firsts][timeline.entry[order[firsts]] > 0]
        start[firsts] = 0
        kept = timeline.exit[order] > start  # a step with no jump of the baseline changes nothing
        row, start = order[kept], start[kept]
        end, position, is_first = timeline.exit[row], np.arange(row.size), np.diff(unit[row], prepend=-1) != 0
        depth = position - np.maximum.accumulate(position * is_first)
        parent, after = np.where(is_first, -1, position - 1), np.flatnonzero(steps.failed[row])
        own = end[after] - 1 > start[after]  # then the hazard just before the failure needs a link of its own
        twin, new = after[own], np.zeros(late.size, int)
        before = np.where(own, row.size + np.cumsum(own) - 1, parent[after])
        depth = np.concatenate([depth, depth[twin], new])
        by_depth = np.argsort(depth, kind="stable")
        place = np.append(np.argsort(by_depth, kind="stable"), -1)
        weight = -steps.count[row] * np.append(is_first[1:], True)
        return cls(
            row=np.concatenate([row, row[twin], late])[by_depth],
            parent=place[np.concatenate([parent, parent[twin], new - 1])[by_depth]],
            start=np.concatenate([start, start[twin], new])[by_depth],
            end=np.concatenate([end, end[twin] - 1, timeline.entry[late]])[by_depth],
            weight=np.concatenate([weight, np.zeros(twin.size), steps.count[late]])[by_depth],
            levels=[slice(*ends) for ends in pairwise([0, *np.cumsum(np.bincount(depth))])],
            after=place[after],
            before=place[before],
            failures=steps.count[row[after]],
        )

    def forward(self, own: Floats, carried: Floats) -> Floats:
        """Each link's own change, plus the share `carried` of its parent's."""
        total = np.append(own, 0.0)
        for level in self.levels[1:]:
            total[level] += carried[level] * total[self.parent[level]]
        return total

    def backward(self, own: Floats, carried: Floats) -> Floats:
        """Each link's own slope, plus what its hazard adds through the links that follow."""
        total = own.copy()
        for level in self.levels[:0:-1]:
            np.add.at(total, self.parent[level], carried[level] * total[level])
        return total

    def onto(self, links: Ints, values: Floats) -> Floats:
        return sum_by(links + 1, values, self.row.size + 1)[1:]


class ChainLikelihood:
    """A point is the coefficients of each of `designs` in turn, and then the log jumps."""

    def __init__(self, chains: Chains, advance: Advance, designs: Mapping[str, Floats], failures: Floats) -> None:
        self.chains, self.advance, self.failures = chains, advance, failures
        self.designs = {name: design.take(chains.row, axis=1) for name, design in designs.items()}
        self.edges = np.cumsum([len(design) for design in designs.values()])

    def _links(self, point: Floats, nodes: Floats) -> Jet:
        """Each link's hazard, with its derivatives in the parent's (L), its nodes (S, E) and its predictors."""
        chains, size = self.chains, self.chains.row.size
        own = zip(self.designs.items(), np.split(point, self.edges), strict=False)
        predictors = {name: coefficients @ x for (name, x), coefficients in own}
        links = Jet(np.zeros(size + 1), {name: np.zeros(size) for name in ("L", "S", "E", *predictors)}, {})
        for level in chains.levels:
            jet = self.advance(
                Jet.variable("L", links.value[chains.parent[level]]) if level.start else None,
                Jet.variable("S", nodes[chains.start[level]]),
                Jet.variable("E", nodes[chains.end[level]]),
                **{name: Jet.variable(name, values[level]) for name, values in predictors.items()},
            )
            links.value[level] = jet.value
            for name, part in jet.first.items():
                links.first[name][level] = part
            for pair, part in jet.second.items():
                if pair not in links.second:
                    links.second[pair] = np.zeros(size)
                links.second[pair][level] = part
        return links

    def __call__(self, point: Floats) -> tuple[float, Floats, Bordered]:
        chains, size = self.chains, self.edges[-1]
        jumps = np.exp(point[size:])
        links = self._links(point, np.append(0.0, np.cumsum(jumps)))
        first, rise = links.first, links.value[chains.after] - links.value[chains.before]

        def of_failures(values: Floats) -> Floats:
            return chains.onto(chains.after, values) - chains.onto(chains.before, values)

        def gathered(slopes: Mapping[str, Floats]) -> Floats:
            at_nodes = sum_by(chains.end, slopes["E"], jumps.size + 1) + sum_by(
                chains.start, slopes["S"], jumps.size + 1
            )
            of_terms = [x @ slopes[name] for name, x in self.designs.items() if name in slopes]
            return np.concatenate([*of_terms, jumps * np.cumsum(at_nodes[:0:-1])[::-1]])

        slope = chains.backward(chains.weight + of_failures(chains.failures / rise), first["L"])
        score = gathered({name: slope * part for name, part in first.items()})
        second = {pair: slope * part for pair, part in links.second.items()}

        def bent(changes: dict[str, Floats], wanted: list[str]) -> Floats:
            """The second derivatives times a change of some of the links' variables."""
            moved = chains.forward(sum((first[name] * part for name, part in changes.items()), 0 * slope), first["L"])
            changes = changes | {"L": moved[chains.parent]}
            local = {name: np.zeros(slope.size) for name in ("L", *wanted)}
            for name, total in local.items():
                for other, change in changes.items():
                    if (pair := (min(name, other), max(name, other))) in second:
                        total += second[pair] * change
            direct = of_failures(-chains.failures * (moved[chains.after] - moved[chains.before]) / rise**2)
            pulled = chains.backward(direct + chains.onto(chains.parent, local["L"]), first["L"])
            return gathered({name: local[name] + pulled * first[name] for name in wanted})

        def times(change: Floats) -> Floats:
            nodes = np.append(0.0, np.cumsum(jumps * change))
            return -bent({"S": nodes[chains.start], "E": nodes[chains.end]}, ["S", "E"]) - score[size:] * change

        rows = -np.array(
            [bent({name: term}, ["S", "E", *self.designs]) for name, x in self.designs.items() for term in x]
        )
        value = chains.weight @ links.value[:-1] + chains.failures @ np.log(rise)
        return float(value), score, Bordered(rows[:, :size], rows[:, size:], damped_solver(times, self.failures))

    @np.errstate(all="ignore")
    def peak(self, coefficients: Floats, jumps: Floats) -> Optimum:
        start = np.append(coefficients, np.log(jumps))
        return maximise(self, start, tolerance=1e-5, longest_step=1.0, iterations=100, observed=coefficients.size)
