"""Where the search for a life distribution starts: the extreme-value fit, by Newton's method on its shape alone.

Intervals are taken as points, and truncation is ignored. For a Weibull with exact and right-censored times it is the
answer, which the maximiser then only confirms.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.parametric.families import Family
from relia_cli.core.parametric.likelihood import Block


class Points(NamedTuple):
    """Places on a family's axis, with their weights. The first `sizes[0]` are one sample, and so on."""

    y: Floats
    weight: Floats
    failed: Bools
    sizes: Ints

    @classmethod
    def of(cls, blocks: Sequence[Block]) -> "Points":
        """One sample, of the blocks that are not truncation."""
        blocks = [block for block in blocks if block.weight[0] > 0]
        y = np.concatenate([block.y if block.upper is None else (block.y + block.upper) / 2 for block in blocks])
        failed = np.repeat([block.kind != "survival" for block in blocks], [block.y.size for block in blocks])
        return cls(y, np.concatenate([block.weight for block in blocks]), failed, np.array([y.size]))


def starting_points(family: Family, points: Points, held_s: Any, are_exact: Any) -> Floats:
    """A row (μ, s) for each sample, or μ alone. `are_exact` marks the samples with no interval and no truncation."""
    weight, sizes = points.weight, points.sizes
    starts = np.cumsum(sizes) - sizes

    def summed(values: Floats) -> Floats:
        return np.add.reduceat(values, starts)

    top = np.maximum.reduceat(points.y, starts)
    y, of_failures = points.y - top.repeat(sizes), weight * points.failed
    failures = summed(of_failures)
    mean_failure = summed(of_failures * y) / failures

    def location(shape: Floats) -> Floats:
        return top + np.log(summed(weight * np.exp(shape.repeat(sizes) * y)) / failures) / shape

    if held_s is not None:
        return location(np.ones(sizes.size) * (np.exp(-held_s) if family.scalable else 1.0))[:, None]
    shape, is_moving = np.ones(sizes.size), mean_failure < 0
    for _ in range(50):
        power = weight * np.exp(shape.repeat(sizes) * y)
        total = summed(power)
        first = summed(np.multiply(power, y, out=power)) / total
        second = summed(np.multiply(power, y, out=power)) / total
        change = (1 / shape + mean_failure - first) / (1 / shape + shape * (second - first * first))
        shape *= np.exp(np.minimum(np.maximum(change, -1.0), 1.0) * is_moving)
        is_moving &= np.abs(change) >= 1e-5
        if not is_moving.any():
            break
    if not family.scalable:
        shape = np.minimum(shape, 1e6)
        return np.column_stack([location(np.maximum(shape, 1.0)), -np.log(shape) / np.where(shape > 1, 1, 2)])
    shape = np.where(are_exact & family.is_extreme_value, shape, np.minimum(shape, 30.0))
    return np.column_stack([location(shape), -np.log(shape)])
