"""Builds the binary decision diagram of every gate, with OxiDD, and reads diagrams out as arrays."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from relia_cli.core.arrays import Ints
from relia_cli.core.systems.structure import Block, Gate, gates_in, names_in
from relia_cli.errors import InputError
from relia_cli.frozen import Frozen

MOST_NODES = 3_000_000
MOST_STEPS = 2_000_000  # a vote of k among n takes k(n − k + 1), which need not make nodes
_FIRST_TRIES = (20_000, 600_000)  # an order that suits the structure needs few nodes, so each gets a short try first


class TooLarge(InputError):
    """The work would pass the limits."""


class Built(Frozen):
    """`order` has the component that each level asks about, and `functions` says when each gate works, by its id."""

    order: list[str]
    manager: Any
    functions: dict[int, Any]

    @classmethod
    def of(cls, structure: Block) -> "Built":
        from oxidd.util import DDMemoryError

        gates = gates_in(structure)
        if sum(gate.needed * gate.failures for gate in gates) <= MOST_STEPS:
            orders = list(dict.fromkeys(map(tuple, _orders(structure, gates))))
            for nodes in [*(nodes for nodes in _FIRST_TRIES if nodes < MOST_NODES), MOST_NODES]:
                for order in orders:
                    with suppress(DDMemoryError):
                        return cls._in_order(list(order), gates, nodes)
        raise TooLarge(
            f"the structure is too entangled: its decision diagram passes the limit of {MOST_NODES:,} nodes or "
            f"{MOST_STEPS:,} steps. Split the system, or name one of its gates as the structure."
        )

    @classmethod
    def _in_order(cls, order: list[str], gates: Sequence[Gate], nodes: int) -> "Built":
        from oxidd.bdd import BDDManager

        os.environ.setdefault("OXIDD_STACK_SIZE", str(16 << 20))  # else it reserves 1 GB, which a cap would refuse
        manager = BDDManager(nodes, min(nodes, 1 << 20), 1)
        variables = {name: manager.var(level) for name, level in zip(order, manager.add_vars(len(order)), strict=True)}
        functions: dict[int, Any] = {}
        for gate in gates:
            members = [variables[one] if isinstance(one, str) else functions[id(one)] for one in gate.members]
            members.sort(key=lambda member: member.node_level() or 0)
            # at_least[k]: at least k of the members from this one on work. Only the k that can matter are kept up.
            at_least = [manager.true()] + [manager.false()] * gate.needed
            for before, member in reversed(list(enumerate(members))):
                for k in range(min(gate.needed, len(members) - before), max(0, gate.needed - before - 1), -1):
                    at_least[k] = (member & at_least[k - 1]) | at_least[k]
            functions[id(gate)] = at_least[gate.needed]
        return cls(order, manager, functions)

    def arrays(self, blocks: Sequence[Block]) -> tuple[Ints, Ints, Ints, Ints]:
        """Each node's level and its two branches, the deepest first after the ends 0 and 1; and each block's node."""
        roots = [
            self.manager.var(self.order.index(one)) if isinstance(one, str) else self.functions[id(one)]
            for one in blocks
        ]
        nodes = list(dict.fromkeys([self.manager.false(), self.manager.true(), *roots]))
        number = {node: at for at, node in enumerate(nodes)}
        levels, branches, at = [len(self.order)] * 2, [0, 0, 1, 1], 2
        while at < len(nodes):
            levels.append(nodes[at].node_level())
            for branch in nodes[at].cofactors():
                branches.append(found := number.setdefault(branch, len(nodes)))
                if found == len(nodes):
                    nodes.append(branch)
            at += 1
        level = np.array(levels)
        kept = np.argsort(-level, kind="stable")
        renumbered = np.argsort(kept)
        up, down = renumbered[np.array(branches).reshape(-1, 2)[kept]].T
        return level[kept], up, down, renumbered[[number[root] for root in roots]]


def _orders(structure: Block, gates: Sequence[Gate]) -> Iterator[list[str]]:
    """Depth first: taking first the member with the fewest components, then that with the most, then as written."""
    written = names_in(structure)
    held: dict[int | str, int] = {name: 1 << at for at, name in enumerate(written)}
    for gate in gates:
        held[id(gate)] = 0
        for member in gate.members:
            held[id(gate)] |= held[member if isinstance(member, str) else id(member)]

    def size(block: Block) -> int:
        return 1 if isinstance(block, str) else held[id(block)].bit_count()

    yield names_in(structure, size)
    yield names_in(structure, lambda block: -size(block))
    yield written
