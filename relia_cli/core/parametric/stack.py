"""Many small fits side by side, so that their limits are found in one pass of whole arrays.

Fit by fit, the limits of parts of 100 rows spend most of their time in NumPy's call overhead.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.likelihood import Axis, Block, LifeLikelihood

MOST_ROWS = 400


def likeness(fit: LifeFit) -> Any:
    """Fits can be stacked if this is equal and not None."""
    if type(fit) is not LifeFit or fit.likelihood.size > MOST_ROWS or not fit.failures or fit.likelihood.truncated:
        return None
    return fit.family.name, fit.point.size, tuple(block.kind for block in fit.likelihood.blocks)


@dataclass(frozen=True, eq=False)
class StackedFits(LifeFit):
    """Every field has a first axis, with one entry for each fit. Short blocks are padded with rows of weight 0."""

    @classmethod
    def of(cls, fits: Sequence[LifeFit]) -> "StackedFits":
        likelihoods = [fit.likelihood for fit in fits]
        axis = Axis(*np.array([(one.axis.centre, one.axis.spread) for one in likelihoods]).T)
        blocks = [_padded(alike) for alike in zip(*(one.blocks for one in likelihoods), strict=True)]
        likelihood = LifeLikelihood(fits[0].family, axis, blocks, np.zeros(len(fits)))
        point, information = np.array([fit.point for fit in fits]), np.array([fit.information for fit in fits])
        held_s = None if fits[0].held_s is None else np.array([fit.held_s for fit in fits])
        return cls(likelihood, point, information, held_s, np.nan, np.nan, np.nan)

    def take(self, quantities: Ints) -> "StackedFits":
        whole = self.likelihood
        axis = Axis(whole.axis.centre[quantities], whole.axis.spread[quantities])
        blocks = [block.take(quantities) for block in whole.blocks]
        likelihood = LifeLikelihood(whole.family, axis, blocks, whole.constant[quantities])
        held_s = None if self.held_s is None else self.held_s[quantities]
        return StackedFits(
            likelihood, self.point[quantities], self.information[quantities], held_s, np.nan, np.nan, np.nan
        )

    @property
    def _near_peak(self) -> LifeLikelihood:
        return self.likelihood


def _padded(blocks: Sequence[Block]) -> Block:
    sizes = np.array([block.y.size for block in blocks])[:, None]
    columns = np.arange(sizes.max())
    index = np.cumsum(sizes, axis=0) - sizes + np.minimum(columns, sizes - 1)

    def gathered(name: str) -> Floats:
        return np.concatenate([getattr(block, name) for block in blocks])[index]

    upper = None if blocks[0].upper is None else gathered("upper")
    return Block(blocks[0].kind, np.arange(len(blocks)), gathered("weight") * (columns < sizes), gathered("y"), upper)
