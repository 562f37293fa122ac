"""The likelihood-ratio region of a law with three parameters, as points on its surface.

That region often ends at a wall (threshold 0, fraction 1, shape 1), where Newton's method on a contour finds no
extreme. So it is cut into slices along the third parameter, and the outline of each is found along rays. The least
and the greatest value of any quantity over these points are its limits.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.numerics.bisection import bisect
from relia_cli.core.numerics.maximiser import Optimum, maximise
from relia_cli.core.parametric.law_fit import LawFit
from relia_cli.core.parametric.laws import Threshold, logit
from relia_cli.core.parametric.likelihood import LifeLikelihood
from relia_cli.core.parametric.threshold import shifted

_SLICES, _RAYS = 33, 48
Surface = Callable[[Floats], tuple[Floats, Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Slice:
    """The log likelihood in μ and s at one value of the third parameter. `wall` is its peak at the greatest s."""

    third: float
    surface: Surface
    peak: Optimum
    wall: Optimum | None
    greatest_s: float

    @property
    def height(self) -> float:
        return self.wall.value if self.wall is not None and self.peak.point[1] > self.greatest_s else self.peak.value

    def outline(self, level: float) -> Floats:
        if not self.height > level:
            return np.empty((0, 3))
        points = [self.peak.point[None]]
        if np.isfinite(self.peak.information).all() and np.linalg.eigvalsh(self.peak.information)[0] > 0:
            angle = np.linspace(0, 2 * np.pi, _RAYS, endpoint=False)
            rays = np.linalg.cholesky(self.peak.covariance) @ [np.cos(angle), np.sin(angle)]
            points.append(self._along(self.peak.point, self.peak.value, rays.T, level))
        if self.wall is not None and self.wall.converged and self.wall.value > level:
            rays = np.array([[-1.0, 0.0], [1.0, 0.0]]) / math.sqrt(self.wall.information[0, 0])
            points.append(self._along(np.append(self.wall.point, self.greatest_s), self.wall.value, rays, level))
        found = np.concatenate(points)
        found = found[found[:, 1] <= self.greatest_s]
        return np.column_stack([found, np.full(len(found), self.third)])

    def _along(self, centre: Floats, top: float, rays: Floats, level: float) -> Floats:
        """Where each ray meets the level. Rays are straight in μ/σ and 1/σ, in which the slice is about convex."""
        goal = math.sqrt(2 * (top - level))
        reach, low, high = np.full(len(rays), goal), np.zeros(len(rays)), np.full(len(rays), np.inf)
        for _ in range(40):
            widening = 1 / (1 - reach * rays[:, 1])
            points = centre + np.column_stack([reach * rays[:, 0] * widening, np.log(widening)])
            value, gradient, _ = self.surface(points)
            drop = np.sqrt(2 * np.maximum(top - value, 0))
            if (np.abs(drop - goal) < 1e-3).all():
                break
            low, high = np.where(drop < goal, reach, low), np.where(drop < goal, high, reach)
            slope = -(gradient[:, 0] * rays[:, 0] * widening + gradient[:, 1] * rays[:, 1]) * widening / drop
            newton = reach + (goal - drop) / slope
            fallback = np.where(np.isinf(high), 2 * reach, (low + high) / 2)
            reach = np.where((newton >= low) & (newton <= high), newton, fallback)
        return points[drop < goal + 1e-2]


def _slice(fit: LawFit, position: float, start: Floats) -> Slice:
    """`position` is the threshold as a share of the first failure, or the log of the fraction."""
    greatest_s, surface, third = math.inf, None, position
    if isinstance(fit.law, Threshold):
        lives = shifted(fit.lives, position * fit.first_failure)
        likelihood = LifeLikelihood.of(fit.family, lives, fit.likelihood.axis).coarse(float(start[1]))
        surface = likelihood.surface
        if fit.parameters["shape"] >= 1:  # below that shape the likelihood has no bound at the first failure
            greatest_s = -math.log(likelihood.axis.spread)
    else:
        third = logit(math.exp(position))

    def in_slice(points: Floats) -> tuple[Floats, Floats, Floats]:
        if surface is not None:
            return surface(points)
        value, gradient, information = fit.surface(np.column_stack([points, np.full(len(points), third)]))
        return value, gradient[:, :2], information[:, :2, :2]

    def objective(point: Floats) -> tuple[float, Floats, Floats]:
        value, gradient, information = in_slice(np.append(point, greatest_s)[None, :2])
        return float(value[0]), gradient[0, : point.size], information[0, : point.size, : point.size]

    peak = maximise(objective, start, tolerance=1e-5, longest_step=1.0, iterations=60)
    wall = maximise(objective, peak.point[:1], tolerance=1e-5) if greatest_s < math.inf else None
    return Slice(third, in_slice, peak, wall, greatest_s)


def likelihood_region(fit: LawFit, z: float) -> Floats:
    """Points, one a row, that outline where the log likelihood is within z²/2 of its peak."""
    if isinstance(fit.law, Threshold):
        here, walls = fit.parameters["threshold"] / fit.first_failure, (0.0, 1 - 1e-9)
    else:
        here = math.log(fit.parameters["fraction"])
        walls = (here - 30, 0.0)
    with np.errstate(all="ignore"):
        top = _slice(fit, here, fit.point[:2])
        level = top.height - z * z / 2
        start = top.peak.point

        def cut(position: float) -> Slice:
            nonlocal start
            found = _slice(fit, float(position), start)
            start = found.peak.point if found.peak.converged and found.height > level else start
            return found

        def end_towards(wall: float) -> float:
            """In growing strides, so that each slice starts from a peak near its own."""
            inside = here
            for share in 2.0 ** np.arange(-12, 1):
                position = wall if share == 1 else here + share * (wall - here)
                if not cut(position).height > level:
                    return float(bisect(lambda at: cut(at).height > level, position, inside, 14))
                inside = position
            return wall

        outlines = [top.outline(level)]
        for wall in walls:
            start = top.peak.point
            if wall != here:
                end, start = end_towards(wall), top.peak.point
                shares = np.sin(np.linspace(0, np.pi / 2, _SLICES // 2 + 1)[1:])
                outlines += [cut(end - (1 - share) * (end - here)).outline(level) for share in shares]
    return np.concatenate(outlines)
