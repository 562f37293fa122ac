"""A structure as a binary decision diagram (Bryant 1986), from which probabilities follow exactly.

The package dd would build it too, but version 0.6.0 took 0.7 s to import, more than a whole small run, and installs
31 MB. The probabilities and their derivatives would still have to be written here.
"""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.core.systems.structure import MOST_COMPONENTS, Block
from relia_cli.errors import InputError

MOST_NODES = 500_000
MOST_STEPS = 1_200_000  # steps need not make nodes, so they have a limit of their own
FAILED, WORKING = 0, 1
_CELLS_AT_ONCE = 4_000_000


class TooLarge(InputError):
    """The work would pass the limits."""


class Nodes:
    """Each distinct (component, first branch, second branch) once. Nodes 0 and 1 are the two ends."""

    def __init__(self, components: int) -> None:
        self.listed = [(components, 0, 0), (components, 1, 1)]
        self._numbers: dict[tuple[int, int, int], int] = {}

    def number(self, node: tuple[int, int, int], steps: int) -> int:
        found = self._numbers.setdefault(node, len(self.listed))
        if found == len(self.listed):
            self.listed.append(node)
        if found > MOST_NODES or steps > MOST_STEPS:
            raise TooLarge(
                f"the structure is too entangled: its decision diagram passes the limit of {MOST_NODES:,} nodes or "
                f"{MOST_STEPS:,} steps. Write components that act together next to each other, or split the system."
            )
        return found


@contextmanager
def deep_recursion() -> Iterator[None]:
    """The algorithms recurse once for each component."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(before + 2 * MOST_COMPONENTS)
    try:
        yield
    finally:
        sys.setrecursionlimit(before)


class _Builder:
    def __init__(self, names: Sequence[str]) -> None:
        self.order = {name: at for at, name in enumerate(names)}
        self.nodes = Nodes(len(names))
        self.known: dict[tuple[int, int, int], int] = {}
        self.steps = 0

    def block(self, block: Block) -> int:
        if isinstance(block, str):
            return self.nodes.number((self.order[block], WORKING, FAILED), self.steps)
        # at_least[k]: at least k of the members from this one on work. Only the k that can matter are kept up.
        at_least = [WORKING] + [FAILED] * block.needed
        for before in reversed(range(len(block.members))):
            member = self.block(block.members[before])
            for k in range(min(block.needed, len(block.members) - before), max(0, block.needed - before - 1), -1):
                self.steps += 1
                at_least[k] = self.choice(member, at_least[k - 1], at_least[k])
        return at_least[block.needed]

    def choice(self, test: int, then: int, otherwise: int) -> int:
        if test == WORKING or then == otherwise:
            return then
        if test == FAILED:
            return otherwise
        if then == WORKING and otherwise == FAILED:
            return test
        if (found := self.known.get(key := (test, then, otherwise))) is not None:
            return found
        listed = self.nodes.listed
        first, second, third = listed[test], listed[then], listed[otherwise]
        top = min(first[0], second[0], third[0])
        _, test_up, test_down = first if first[0] == top else (top, test, test)
        _, then_up, then_down = second if second[0] == top else (top, then, then)
        _, other_up, other_down = third if third[0] == top else (top, otherwise, otherwise)
        up, down = self.choice(test_up, then_up, other_up), self.choice(test_down, then_down, other_down)
        steps = max(self.steps, len(self.known))
        found = up if up == down and steps <= MOST_STEPS else self.nodes.number((top, up, down), steps)
        self.known[key] = found
        return found


@dataclass(frozen=True, eq=False)
class Diagram:
    """Node i asks whether `component[i]` works, and leads to `up[i]` or `down[i]`. The last node is the root.

    Chances come as arrays of components × cases, those of working and of failure apart, so that 1e-20 survives.
    """

    component: Ints
    up: Ints
    down: Ints

    @classmethod
    def of(cls, structure: Block, names: Sequence[str]) -> "Diagram":
        builder = _Builder(names)
        with deep_recursion():
            root = builder.block(structure)
        listed = builder.nodes.listed
        used = [True, True] + [False] * (len(listed) - 2)
        used[root] = True
        for node in range(root, 1, -1):
            if used[node]:
                used[listed[node][1]] = used[listed[node][2]] = True
        component, up, down = np.array(listed).T
        kept = np.flatnonzero(used)
        kept = kept[np.argsort(-component[kept], kind="stable")]
        renumbered = np.zeros(len(listed), np.intp)
        renumbered[kept] = np.arange(kept.size)
        return cls(component[kept], renumbered[up[kept]], renumbered[down[kept]])

    @cached_property
    def _levels(self) -> list[tuple[int, slice, Ints, Ints]]:
        """The nodes of each component, the deepest first."""
        edges = [*(np.flatnonzero(np.diff(self.component)) + 1).tolist(), self.component.size]
        spans = map(slice, edges[:-1], edges[1:])
        return [(int(self.component[span.start]), span, self.up[span], self.down[span]) for span in spans]

    def _batches(self, cases: int) -> list[slice]:
        size = max(1, _CELLS_AT_ONCE // self.component.size)
        return [slice(start, start + size) for start in range(0, cases, size)]

    def _of_nodes(self, working: Floats, failed: Floats, end: int) -> Floats:
        value = np.zeros((self.component.size, working.shape[1]))
        value[end] = 1.0
        for component, nodes, up, down in self._levels:
            value[nodes] = working[component] * value[up] + failed[component] * value[down]
        return value

    def chance(self, working: Floats, failed: Floats, end: int) -> Floats:
        """That the system is WORKING, or that it has FAILED."""
        found = np.empty(working.shape[1])
        for cases in self._batches(found.size):
            found[cases] = self._of_nodes(working[:, cases], failed[:, cases], end)[-1]
        return np.minimum(found, 1.0)

    def birnbaum(self, working: Floats, failed: Floats) -> Floats:
        """The system's reliability if each component works, less that if it has failed."""
        found = np.zeros(working.shape)
        for cases in self._batches(working.shape[1]):
            good, bad = (self._of_nodes(working[:, cases], failed[:, cases], end) for end in (WORKING, FAILED))
            reached = np.zeros(good.shape)
            reached[-1] = 1.0
            for component, nodes, up, down in reversed(self._levels):
                # The difference of the smaller pair keeps its digits.
                gap = np.where(good[up] < bad[down], good[up] - good[down], bad[down] - bad[up])
                found[component, cases] = (reached[nodes] * np.maximum(gap, 0)).sum(axis=0)
                np.add.at(reached, up, reached[nodes] * working[component, cases])
                np.add.at(reached, down, reached[nodes] * failed[component, cases])
        return found

    def cheapest_path(self, cost: Floats) -> float:
        """The least total cost of components that keep the system working by themselves."""
        least = np.zeros(self.component.size)
        least[FAILED] = np.inf
        for component, nodes, up, down in self._levels:
            least[nodes] = np.minimum(cost[component] + least[up], least[down])
        return float(least[-1])
