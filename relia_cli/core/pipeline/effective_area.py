"""Burst pressure by effective area: from a defect's measured profile, or carried on from the vendor's figure.

With the intact pressure P0 and bulging factor M of modified B31G, a stretch that has lost the share a of its wall
bursts at P0 (1 − a)/(1 − a/M).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, greatest_by
from relia_cli.core.pipeline.burst import BurstModel
from relia_cli.core.pipeline.data import Defects
from relia_cli.frozen import Frozen

MOST_POINTS = 2000


class Profile(Frozen):
    """A defect's river bottom in mm: the greatest depth at each of some ascending places."""

    along: Floats
    depth: Floats

    @classmethod
    def of(cls, along: Floats, depth: Floats) -> "Profile":
        places, at = np.unique(np.round(along, 6), return_inverse=True)
        return cls(places, greatest_by(at, depth, places.size))

    def stretches(self) -> tuple[Floats, Floats]:
        """The length and the mean depth between every two points."""
        area = np.append(0, np.cumsum(np.diff(self.along) * (self.depth[1:] + self.depth[:-1]) / 2))
        first, last = np.triu_indices(self.along.size, 1)
        length = self.along[last] - self.along[first]
        return length, (area[last] - area[first]) / length


class EffectiveArea(Frozen):
    """For each defect, or NaN where the plain formula is to be used.

    `margin` is the further depth in mm that brings `pressure` down to the least that is allowed.
    """

    pressure: Floats
    length: Floats
    margin: Floats


def _strength_left(lost: Any, inverse_bulge: Any) -> Floats:
    lost = np.minimum(lost, 1)
    return (1 - lost) / np.maximum(1 - lost * inverse_bulge, 1e-300)


_loss_that_leaves = _strength_left  # the formula is its own inverse


def intact_pressure(defects: Defects, model: BurstModel) -> Floats:
    return model.intact(defects.diameter, defects.wall, defects.strength)[0]


def of_profiles(
    profiles: Sequence[Profile], defects: Defects, added: Floats, model: BurstModel, min_ratio: float
) -> EffectiveArea:
    """The weakest stretch of each profile, when every point is deeper by `added`."""
    intact, found = intact_pressure(defects, model), np.empty((3, len(defects)))
    for at, profile in enumerate(profiles):
        wall, (length, depth) = defects.wall[at], profile.stretches()
        lost, inverse_bulge = (depth + added[at]) / wall, model.shape(length**2 / (defects.diameter[at] * wall))[1]
        left = _strength_left(lost, inverse_bulge)
        allowed = _loss_that_leaves(min_ratio * defects.pressure[at] / intact[at], inverse_bulge)
        found[:, at] = intact[at] * left.min(), length[left.argmin()], wall * max((allowed - lost).min(), 0)
    return EffectiveArea(*found)


def of_vendor(pressure: Floats, defects: Defects, added: Floats, model: BurstModel, min_ratio: float) -> EffectiveArea:
    """The vendor's pressure at the reported depth, lowered as that of a flat defect of the same strength would be."""
    inverse_bulge = model.shape(defects.length**2 / (defects.diameter * defects.wall))[1]
    as_flat = _loss_that_leaves(pressure / intact_pressure(defects, model), inverse_bulge)
    reported = np.minimum(as_flat, defects.depth / defects.wall)
    scale, lost = pressure / np.maximum(_strength_left(reported, inverse_bulge), 1e-12), reported + added / defects.wall
    allowed = _loss_that_leaves(min_ratio * defects.pressure / scale, inverse_bulge)
    margin = defects.wall * np.maximum(allowed - lost, 0)
    return EffectiveArea(scale * _strength_left(lost, inverse_bulge), np.full(len(defects), np.nan), margin)
