"""The minimal cut sets of a diagram, counted and ranked without listing them all (Rauzy 1993)."""

import heapq
import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from relia_cli.core.systems.building import TooLarge
from relia_cli.core.systems.diagram import Diagram
from relia_cli.core.systems.structure import MOST_COMPONENTS
from relia_cli.frozen import Frozen

_NO_SET, _EMPTY_SET = 0, 1
MOST_STEPS = 1_200_000
_LARGEST_DIAGRAM = 260_000


class _Nodes:
    """Each distinct (level, first branch, second branch) once. Nodes 0 and 1 are the two ends."""

    def __init__(self, levels: int) -> None:
        self.listed = [(levels, 0, 0), (levels, 1, 1)]
        self._numbers: dict[tuple[int, int, int], int] = {}

    def number(self, node: tuple[int, int, int]) -> int:
        found = self._numbers.setdefault(node, len(self.listed))
        if found == len(self.listed):
            self.listed.append(node)
        return found


@contextmanager
def _deep_recursion() -> Iterator[None]:
    """The algorithm recurses up to twice for each component."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(before + 2 * MOST_COMPONENTS)
    try:
        yield
    finally:
        sys.setrecursionlimit(before)


class CutSets(Frozen):
    """A zero-suppressed diagram: a node is a level, the sets that hold its component, and those that do not."""

    nodes: list[tuple[int, int, int]]
    root: int
    order: list[int]  # the component of each level

    @classmethod
    def of(cls, diagram: Diagram) -> "CutSets":
        too_many = TooLarge("the cut sets are too entangled to count.")
        if diagram.size > _LARGEST_DIAGRAM:
            raise too_many
        nodes = _Nodes(diagram.order.size)
        known: dict[tuple[int, int], int] = {}

        def node(component: int, holding: int, lacking: int) -> int:
            return lacking if holding == _NO_SET else nodes.number((component, holding, lacking))

        def less(sets: int, others: int) -> int:
            if sets in (_NO_SET, others):
                return _NO_SET
            if others == _NO_SET:
                return sets
            if (found := known.get((sets, others))) is None:
                top, holding, lacking = nodes.listed[sets]
                other_top, other_holding, other_lacking = nodes.listed[others]
                if top > other_top:
                    found = less(sets, other_lacking)
                elif top < other_top:
                    found = node(top, holding, less(lacking, others))
                else:
                    found = node(top, less(holding, other_holding), less(lacking, other_lacking))
                known[sets, others] = found
                if len(known) > MOST_STEPS:
                    raise too_many
            return found

        # A cut needs a component only if it is no cut while that component works.
        cuts = [_EMPTY_SET, _NO_SET]
        columns = (column[2:].tolist() for column in (diagram.level, diagram.up, diagram.down))
        with _deep_recursion():
            for component, up, down in zip(*columns, strict=True):
                cuts.append(node(component, less(cuts[down], cuts[up]), cuts[up]))
        return cls(nodes.listed, cuts[diagram.roots[0]], diagram.order.tolist())

    @property
    def count(self) -> float:
        counts = [0.0, 1.0]
        for _, holding, lacking in self.nodes[2:]:
            counts.append(counts[holding] + counts[lacking])
        return counts[self.root]

    def likeliest(self, failed: Sequence[float], most: int) -> list[list[int]]:
        """Each set is found by leaving the path of a likelier one at one node, and taking the best way from there."""
        cost = [-math.log(failed[row]) if failed[row] > 0 else 1e4 for row in self.order]
        least = [math.inf, 0.0]
        for component, holding, lacking in self.nodes[2:]:
            least.append(min(cost[component] + least[holding], least[lacking]))
        found: list[list[int]] = []
        waiting: list[tuple[float, int, int, Any]] = [(least[self.root], 0, self.root, None)]
        turns = 0
        while waiting and len(found) < most and self.root != _NO_SET:
            total, _, node, chain = heapq.heappop(waiting)  # a chain is (last member, the chain before it)
            while node != _EMPTY_SET:
                component, holding, lacking = self.nodes[node]
                extra, turns = cost[component] + least[holding] - least[lacking], turns + 1
                if extra > 0:
                    heapq.heappush(waiting, (total + extra, turns, holding, (component, chain)))
                    node = lacking
                    continue
                if lacking != _NO_SET:
                    heapq.heappush(waiting, (total - extra, turns, lacking, chain))
                node, chain = holding, (component, chain)
            found.append([])
            while chain is not None:
                found[-1].append(self.order[chain[0]])
                chain = chain[1]
            if len(waiting) > 20 * most:
                waiting = heapq.nsmallest(most, waiting)
        return found
