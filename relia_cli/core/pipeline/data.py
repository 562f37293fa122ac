"""What the pipeline methods work on. Sizes are in mm, distances in m, stresses in MPa and times in years."""

from collections.abc import Callable, Sequence
from dataclasses import field
from typing import Any, TypeAlias

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.frozen import Frozen

Mapper: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]
"""Applies a function to each of some independent tasks, in order. It may use several processes, or show progress."""


def one_by_one(work: Callable[[Any], Any], tasks: Sequence[Any]) -> list[Any]:
    return [work(task) for task in tasks]


class Defects(Frozen):
    """One entry per defect and run. What a method does not need may be NaN.

    `strength` is the specified yield strength, or the tensile strength for DNV's model. `soil` holds covariates.
    """

    run: Floats
    distance: Floats
    depth: Floats
    length: Floats
    wall: Floats
    diameter: Floats
    strength: Floats
    pressure: Floats
    soil: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, depth: Any, soil: dict[str, Any] | None = None, **others: Any) -> "Defects":
        """From arrays or constants. The run is 0 unless given, and the rest NaN."""
        depth = np.array(depth, dtype=float, ndmin=1)
        absent = dict.fromkeys(("distance", "length", "wall", "diameter", "strength", "pressure"), np.nan)
        columns = {name: np.full(depth.size, value, float) for name, value in (absent | {"run": 0} | others).items()}
        covariates = {name: np.full(depth.size, value, float) for name, value in (soil or {}).items()}
        return cls(depth=depth, soil=covariates, **columns)

    def __len__(self) -> int:
        return self.depth.size

    def take(self, rows: Any) -> "Defects":
        columns = {name: values[rows] for name, values in vars(self).items() if name != "soil"}
        return Defects(**columns, soil={name: values[rows] for name, values in self.soil.items()})

    def covariates(self, names: Sequence[str]) -> Floats:
        """One row for each name."""
        return np.array([self.soil[name] for name in names]).reshape(len(names), len(self))

    @property
    def depth_percent(self) -> Floats:
        return np.round(100 * self.depth / self.wall, 10)  # 24% of a wall, divided by that wall, is again 24


def stretch_numbers(distance: Floats, length: float) -> Ints:
    """Stretch 1 covers [0, length). A defect on a boundary stays on it, however its unit was converted."""
    return np.floor(distance / length + 1e-9).astype(np.int64) + 1


class PerDefect:
    """A value for each defect. Where they are all the same, any rows give that one number, which saves much work."""

    def __init__(self, values: Floats) -> None:
        self._values, self._is_constant = values, bool((values == values[0]).all())

    def __getitem__(self, rows: Ints) -> Any:
        return self._values[0] if self._is_constant else self._values.take(rows)
