"""A structure as a binary decision diagram (Bryant 1986), from which probabilities follow exactly."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Floats, Ints, batches
from relia_cli.core.systems.building import Built
from relia_cli.core.systems.structure import Block
from relia_cli.frozen import Frozen

FAILED, WORKING = 0, 1
_CELLS_AT_ONCE = 4_000_000


class Diagram(Frozen):
    """Node i asks whether the component `order[level[i]]` works, and leads to `up[i]` or `down[i]`.

    Chances come as arrays of components × cases, those of working and of failure apart, so that 1e-20 survives.
    """

    level: Ints
    up: Ints
    down: Ints
    roots: Ints
    order: Ints
    built: Built

    @classmethod
    def of(cls, structure: Block, names: Sequence[str]) -> "Diagram":
        built, rows = Built.of(structure), {name: row for row, name in enumerate(names)}
        return cls(*built.arrays([structure]), np.array([rows[name] for name in built.order], int), built)

    def of_gates(self, gates: Sequence[Block]) -> "Diagram":
        """With a root for each of some gates of the same structure."""
        return Diagram(*self.built.arrays(gates), self.order, self.built)

    @property
    def size(self) -> int:
        return self.level.size

    @cached_property
    def _levels(self) -> list[tuple[int, slice, Ints, Ints]]:
        """The nodes of each component, the deepest first."""
        edges = [*(np.flatnonzero(np.diff(self.level)) + 1).tolist(), self.size]
        spans = map(slice, edges[:-1], edges[1:])
        return [(int(self.order[self.level[span.start]]), span, self.up[span], self.down[span]) for span in spans]

    def _of_nodes(self, working: Floats, failed: Floats, end: int) -> Floats:
        value = np.zeros((self.size, working.shape[1]))
        value[end] = 1.0
        for component, nodes, up, down in self._levels:
            value[nodes] = working[component] * value[up] + failed[component] * value[down]
        return value

    def chance(self, working: Floats, failed: Floats, end: int) -> Floats:
        """That the system is WORKING, or that it has FAILED."""
        return self.chances_of_roots(working, failed, end)[0]

    def chances_of_roots(self, working: Floats, failed: Floats, end: int) -> Floats:
        found = np.empty((self.roots.size, working.shape[1]))
        for cases in batches(working.shape[1], _CELLS_AT_ONCE // self.size):
            found[:, cases] = self._of_nodes(working[:, cases], failed[:, cases], end)[self.roots]
        return np.minimum(found, 1.0)

    def birnbaum(self, working: Floats, failed: Floats) -> Floats:
        """The system's reliability if each component works, less that if it has failed."""
        found = np.zeros(working.shape)
        for cases in batches(working.shape[1], _CELLS_AT_ONCE // self.size):
            good, bad = (self._of_nodes(working[:, cases], failed[:, cases], end) for end in (WORKING, FAILED))
            reached = np.zeros(good.shape)
            reached[self.roots[0]] = 1.0
            for component, nodes, up, down in reversed(self._levels):
                # The difference of the smaller pair keeps its digits.
                gap = np.where(good[up] < bad[down], good[up] - good[down], bad[down] - bad[up])
                found[component, cases] = (reached[nodes] * np.maximum(gap, 0)).sum(axis=0)
                np.add.at(reached, up, reached[nodes] * working[component, cases])
                np.add.at(reached, down, reached[nodes] * failed[component, cases])
        return found

    def cheapest_path(self, cost: Floats) -> float:
        """The least total cost of components that keep the system working by themselves."""
        least = np.zeros(self.size)
        least[FAILED] = np.inf
        for component, nodes, up, down in self._levels:
            least[nodes] = np.minimum(cost[component] + least[up], least[down])
        return float(least[self.roots[0]])
