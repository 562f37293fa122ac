"""What every answer about a system has: importance, cut sets, gates and the drawing of its structure."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.analyses.systems.system.block_diagram import block_diagram
from relia_cli.analyses.systems.system.options import SystemOptions
from relia_cli.analyses.systems.system.tree_diagram import tree_diagram
from relia_cli.core.arrays import Floats
from relia_cli.core.systems.cut_sets import CutSets
from relia_cli.core.systems.diagram import Diagram
from relia_cli.core.systems.structure import Block, Gate, gates_in, is_fault_tree
from relia_cli.core.systems.system import Importance, System
from relia_cli.errors import listing
from relia_cli.frozen import Frozen
from relia_cli.report import Columns, Fact, Plot, Series, from_rows
from relia_cli.wording import number

HOURS_A_YEAR = 8766
MOST_CUTS = 1000
_MOST_BARS = 15


class Answer(Frozen, ABC):
    model: System
    structure: Block
    cuts: CutSets | None
    options: SystemOptions
    unit: str

    @property
    @abstractmethod
    def now(self) -> Importance:
        """At the mission's end, or on average between proof tests."""

    @property
    @abstractmethod
    def long_run(self) -> Importance | None: ...

    @abstractmethod
    def of_roots(self, diagram: Diagram) -> Floats:
        """The chance of failure, as for `now`."""

    @abstractmethod
    def of_cuts(self, cuts: Sequence[list[int]]) -> Sequence[float]: ...

    @abstractmethod
    def summary(self) -> dict[str, Any]: ...

    @abstractmethod
    def tables(self) -> dict[str, Any]: ...

    @abstractmethod
    def conclusion(self) -> str: ...

    @abstractmethod
    def facts(self) -> list[Fact]: ...

    @abstractmethod
    def notes(self) -> list[str]: ...

    @abstractmethod
    def plots(self) -> list[Plot]: ...

    @cached_property
    def names(self) -> list[str]:
        return [component.name for component in self.model.components]

    @cached_property
    def named_gates(self) -> list[Gate]:
        """From the top down."""
        return [gate for gate in reversed(gates_in(self.structure)) if gate.name and gate.members]

    @property
    def time_axis(self) -> str:
        return f"time ({self.unit})" if self.unit else "time"

    @cached_property
    def ranking(self) -> list[int]:
        # Rounding keeps equal components in the order of the structure.
        rounded = [float(f"{share:.10g}") for share in np.nan_to_num(self.now.criticality)]
        return sorted(range(len(rounded)), key=lambda row: -rounded[row])

    def importance_table(self) -> Columns:
        now, long_run, rows = self.now, self.long_run, self.ranking
        return {
            "name": [self.names[row] for row in rows],
            "reliability": now.working[rows],
            "birnbaum": now.birnbaum[rows],
            "criticality": now.criticality[rows],
            "down_criticality": np.full(len(rows), np.nan) if long_run is None else long_run.criticality[rows],
        }

    @cached_property
    def listed_cuts(self) -> list[list[int]]:
        return self.cuts.likeliest(self.now.failed.tolist(), MOST_CUTS) if self.cuts else []

    def cut_table(self) -> Columns:
        found = [
            (chance, len(cut), " + ".join(sorted(self.names[row] for row in cut)))
            for cut, chance in zip(self.listed_cuts, self.of_cuts(self.listed_cuts), strict=True)
        ]
        found.sort(key=lambda cut: (-float(f"{cut[0]:.12g}"), *cut[1:]))
        rows = ({"members": members, "size": size, "probability": chance} for chance, size, members in found)
        return from_rows(rows, ("members", "size", "probability"))

    def _of_gates(self, gates: Sequence[Gate]) -> Floats:
        return self.of_roots(self.model.diagram.of_gates(gates))

    def gate_table(self) -> Columns:
        return {"name": [gate.name for gate in self.named_gates], "probability": self._of_gates(self.named_gates)}

    def first_to_fix(self, importance: Importance, loss: str) -> str:
        share = np.nan_to_num(importance.criticality)
        if len(share) == 1 or not share.max() > 0.005:
            return ""
        worst = [name for name, own in zip(self.names, share, strict=True) if own >= share.max() * (1 - 1e-9)]
        who = worst[0] if len(worst) == 1 else f"one of {listing(worst, 4)}"
        return f" To cut {loss}, improve {who} first: that can remove up to {share.max():.0%} of it."

    def drawing(self, when: str) -> list[Plot]:
        if is_fault_tree(self.structure):
            failed = dict(zip(self.names, self.now.failed, strict=True))
            return [tree_diagram(self.structure, failed, self._of_gates, f"Fault tree, with probabilities{when}")]
        labels = {name: f"{name}\n{number(own)}" for name, own in zip(self.names, self.now.working, strict=True)}
        return block_diagram(self.structure, labels, f"Block diagram, with each component's reliability{when}")

    def bars(self, when: str) -> Plot:
        rows = self.ranking[:_MOST_BARS]
        share, level = np.nan_to_num(self.now.criticality[rows]), -np.arange(len(rows), dtype=float)
        return Plot(
            f"What to improve first{when}",
            "share of the chance of failure (criticality)",
            "component",
            [
                *(Series([0, own], [at, at]) for own, at in zip(share, level, strict=True)),
                Series(share, level, "", "points"),
            ],
            y_range=(0.4 - len(rows), 0.6),
            y_ticks={float(at): self.names[row] for at, row in zip(level, rows, strict=True)},
        )
