"""The likelihood-ratio region of a law with three parameters, as points on its surface.

That region often ends at a wall (threshold 0, fraction 1, shape 1), where Newton's method on a contour finds no
extreme. So it is cut into slices along the third parameter, and the outline of each is found along rays. The least
and the greatest value of any quantity over these points are its limits.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, batches
from relia_cli.core.numerics.bisection import bisect
from relia_cli.core.numerics.maximiser import Optima, maximise_each
from relia_cli.core.parametric.law_fit import LawFit
from relia_cli.core.parametric.laws import Threshold, logit
from relia_cli.core.parametric.likelihood import LifeLikelihood
from relia_cli.core.parametric.stack import StackedLikelihood
from relia_cli.core.parametric.threshold import shifted
from relia_cli.frozen import Frozen

_SLICES, _RAYS = 33, 48
_ROWS_AT_ONCE = 200_000
_ANGLES = np.linspace(0, 2 * np.pi, _RAYS, endpoint=False)
Surface = Callable[[Ints, Floats], tuple[Floats, Floats, Floats]]
"""Takes the numbers of slices, and a point (μ, s) in each."""


class Slices(Frozen):
    """The log likelihood in μ and s at some values of the third parameter. `walls` are the peaks at the greatest s."""

    thirds: Floats
    surface: Surface
    peaks: Optima
    walls: Optima | None
    greatest_s: float

    @property
    def heights(self) -> Floats:
        if self.walls is None:
            return self.peaks.value
        return np.where(self.peaks.point[:, 1] > self.greatest_s, self.walls.value, self.peaks.value)

    def outlines(self, level: float) -> Floats:
        peaks, walls, reached = self.peaks, self.walls, np.flatnonzero(self.heights > level)
        found = [np.column_stack([peaks.point[reached], self.thirds[reached]])]
        known = reached[np.isfinite(peaks.information[reached]).all(axis=(1, 2))]
        if (rounded := known[np.linalg.eigvalsh(peaks.information[known])[:, 0] > 0]).size:
            rays = np.linalg.cholesky(np.linalg.inv(peaks.information[rounded])) @ [np.cos(_ANGLES), np.sin(_ANGLES)]
            found.append(self._along(rounded, peaks.point, peaks.value, rays.mT, level))
        if walls is not None and (walled := reached[(walls.converged & (walls.value > level))[reached]]).size:
            rays = np.array([[-1.0, 0.0], [1.0, 0.0]]) / np.sqrt(walls.information[walled])
            found.append(self._along(walled, _at_the_wall(walls.point, self.greatest_s), walls.value, rays, level))
        points = np.concatenate(found)
        return points[points[:, 1] <= self.greatest_s]

    def _along(self, slices: Ints, centres: Floats, tops: Floats, rays: Floats, level: float) -> Floats:
        """Where each slice's rays meet the level. They are straight in μ/σ and 1/σ, where it is about convex."""
        centre, top = centres[slices, None], tops[slices, None]
        goal, (in_mu, in_s) = np.sqrt(2 * (top - level)), rays.transpose(2, 0, 1)
        reach, low, high = goal + 0 * in_mu, np.zeros(in_mu.shape), np.full(in_mu.shape, np.inf)
        value, gradient, going = np.empty(in_mu.shape), np.empty(rays.shape), np.ones(slices.size, bool)
        for _ in range(40):
            widening = 1 / (1 - reach * in_s)
            points = centre + np.dstack([reach * in_mu * widening, np.log(widening)])
            heights, slopes, _ = self.surface(slices[going].repeat(rays.shape[1]), points[going].reshape(-1, 2))
            value[going], gradient[going] = heights.reshape(-1, rays.shape[1]), slopes.reshape(-1, *rays.shape[1:])
            drop = np.sqrt(2 * np.maximum(top - value, 0))
            if not (going := ~(np.abs(drop - goal) < 1e-3).all(axis=1)).any():
                break
            low, high = np.where(drop < goal, reach, low), np.where(drop < goal, high, reach)
            slope = -(gradient[..., 0] * in_mu * widening + gradient[..., 1] * in_s) * widening / drop
            newton = reach + (goal - drop) / slope
            fallback = np.where(np.isinf(high), 2 * reach, (low + high) / 2)
            reach[going] = np.where((newton >= low) & (newton <= high), newton, fallback)[going]
        return np.dstack([points, self.thirds[slices, None] + np.zeros(in_mu.shape)])[drop < goal + 1e-2]


def _at_the_wall(mu: Floats, greatest_s: float) -> Floats:
    return np.column_stack([mu, np.full(len(mu), greatest_s)])


def _slices(fit: LawFit, positions: Floats, starts: Floats) -> Slices:
    """A position is the threshold as a share of the first failure, or the log of the fraction."""
    greatest_s, thirds, stack, walls = math.inf, positions, None, None
    if isinstance(fit.law, Threshold):
        each = [
            LifeLikelihood.of(fit.family, shifted(fit.lives, position * fit.first_failure), fit.likelihood.axis).coarse(
                s
            )
            for position, s in zip(positions, starts[:, 1], strict=True)
        ]
        stack = each[0] if len(each) == 1 else StackedLikelihood.stacking(each)
        if fit.parameters["shape"] >= 1:  # below that shape the likelihood has no bound at the first failure
            greatest_s = -math.log(fit.likelihood.axis.spread)
    else:
        thirds = np.array([logit(math.exp(position)) for position in positions])

    def surface(slices: Ints, points: Floats) -> tuple[Floats, Floats, Floats]:
        if stack is not None:
            return stack.take(slices).surface(points)
        value, gradient, information = fit.surface(np.column_stack([points, thirds[slices]]))
        return value, gradient[:, :2], information[:, :2, :2]

    def along_the_wall(slices: Ints, mu: Floats) -> tuple[Floats, Floats, Floats]:
        value, gradient, information = surface(slices, _at_the_wall(mu, greatest_s))
        return value, gradient[:, :1], information[:, :1, :1]

    peaks = maximise_each(surface, starts, tolerance=1e-5, longest_step=1.0, iterations=60)
    if greatest_s < math.inf:
        walls = maximise_each(along_the_wall, peaks.point[:, :1], tolerance=1e-5)
    return Slices(thirds, surface, peaks, walls, greatest_s)


def likelihood_region(fit: LawFit, z: float) -> Floats:
    """Points, one a row, that outline where the log likelihood is within z²/2 of its peak."""
    if isinstance(fit.law, Threshold):
        here, walls = fit.parameters["threshold"] / fit.first_failure, (0.0, 1 - 1e-9)
    else:
        here = math.log(fit.parameters["fraction"])
        walls = (here - 30, 0.0)
    with np.errstate(all="ignore"):
        top = _slices(fit, np.array([here]), fit.point[None, :2])
        level = top.heights[0] - z * z / 2
        path = {here: top.peaks.point[0]}  # the peaks inside the region, by position
        sides = np.array([wall for wall in walls if wall != here])
        ends = _ends_towards(fit, sides, level, path)
        shares = np.sin(np.linspace(0, np.pi / 2, _SLICES // 2 + 1)[1:])
        positions = (ends[:, None] - (1 - shares) * (ends[:, None] - here)).ravel()
        known = sorted(path)
        starts = np.column_stack([np.interp(positions, known, [path[at][axis] for at in known]) for axis in (0, 1)])
        groups = batches(positions.size, _ROWS_AT_ONCE // fit.likelihood.size)
        cuts = (_slices(fit, positions[some], starts[some]) for some in groups)
        return np.concatenate([top.outlines(level), *(cut.outlines(level) for cut in cuts)])


def _ends_towards(fit: LawFit, walls: Floats, level: float, path: dict[float, Floats]) -> Floats:
    """Where the region ends on the way to each wall. The one point of `path` is its top, and more are added.

    It goes in growing strides, so that each slice starts from a peak near its own.
    """
    [(here, peak)] = path.items()
    starts, inside, outside = np.tile(peak, (walls.size, 1)), np.full(walls.size, here), np.full(walls.size, np.nan)

    def are_inside(sides: Ints, positions: Floats) -> Bools:
        cut = _slices(fit, positions, starts[sides])
        is_known = (cut.heights > level) & cut.peaks.converged
        starts[sides[is_known]] = cut.peaks.point[is_known]
        path.update(zip(positions[is_known].tolist(), cut.peaks.point[is_known], strict=True))
        return cut.heights > level

    going = np.arange(walls.size)
    for share in 2.0 ** np.arange(-12, 1):
        positions = walls[going] if share == 1 else here + share * (walls[going] - here)
        stays = are_inside(going, positions)
        inside[going[stays]], outside[going[~stays]] = positions[stays], positions[~stays]
        if not (going := going[stays]).size:
            break
    if (left := np.flatnonzero(~np.isnan(outside))).size:
        inside[left] = bisect(partial(are_inside, left), outside[left], inside[left], 14)
    return inside
