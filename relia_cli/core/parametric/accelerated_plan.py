"""The precision of an accelerated life test that stops at one time, and the best plan (Meeker and Escobar 1998).

A level of stress is ξ, the term rescaled from 0 in use to 1 at the highest stress.
"""

from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.parametric.families import Kernel
from relia_cli.frozen import Value

LEAST_SHARE, MIDDLE_SHARE = 0.05, 0.2
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(160)


class PlanningValues(Value):
    """`at_use` and `at_high` are the test's duration as standard quantiles, ζ; `aim` is that of the wanted B-life."""

    kernel: Kernel
    sigma: float
    at_use: float
    at_high: float
    aim: float

    def _reach(self, level: Any) -> Floats:
        return np.asarray(self.at_use + level * (self.at_high - self.at_use))

    def fraction_failing(self, level: Any) -> Floats:
        return -np.expm1(self.kernel.survival(self._reach(level))[0])

    def information(self, level: Floats) -> Floats:
        """Of one unit at each level, in (μ in use, slope, σ), times σ²."""
        top = np.minimum(self._reach(level), self.kernel.quantile(np.array(-40.0)))[..., None]
        failed = np.maximum(self.fraction_failing(level), 1e-280)[..., None]
        bottom = np.minimum(self.kernel.quantile(np.log1p(-1e-16 * failed)), top)
        z = bottom + (top - bottom) * (1 + _NODES) / 2
        log_density, slope, _ = self.kernel.density(z)
        k = slope - self.kernel.survival(z)[1]
        g = np.stack([k, k * level[..., None], 1 + k * z], axis=-2)
        return (g * (np.exp(log_density) * _WEIGHTS * (top - bottom) / 2)[..., None, :]) @ np.swapaxes(g, -1, -2)

    def se_log(self, levels: Floats, units: Floats) -> Floats:
        """Of the log of the B-life in use. The last axis runs over a plan's levels; the others broadcast."""
        total = (self.information(levels) * units[..., None, None]).sum(axis=-3)
        size = np.sqrt(np.maximum(np.diagonal(total, axis1=-2, axis2=-1), 1e-300))
        curvatures, axes = np.linalg.eigh(total / size[..., None] / size[..., None, :])
        along = ((np.array([1.0, 0.0, self.aim]) / size)[..., None, :] @ axes)[..., 0, :]
        return self.sigma * np.sqrt((along**2 / np.maximum(curvatures, 1e-15)).sum(axis=-1))


def layout(low: Any, share: Any, compromise: bool) -> tuple[Floats, Floats]:
    """The levels and the shares of a plan with this low level and its share."""
    low, share = np.asarray(low, float), np.asarray(share, float)
    if not compromise:
        return np.stack([low, np.ones_like(low)], -1), np.stack([share, 1 - share], -1)
    shares = [share, np.full_like(share, MIDDLE_SHARE), 1 - MIDDLE_SHARE - share]
    return np.stack([low, (1 + low) / 2, np.ones_like(low)], -1), np.stack(shares, -1)


def best_shares(values: PlanningValues, lows: Floats, compromise: bool) -> tuple[Floats, Floats]:
    """For each low level: its best share, and se_log for one unit in all."""
    most = 1 - LEAST_SHARE - (MIDDLE_SHARE if compromise else 0.0)
    best, reach = np.full(lows.size, (LEAST_SHARE + most) / 2), (most - LEAST_SHARE) / 2
    for _ in range(5):
        shares = np.clip(best[:, None] + reach * np.linspace(-1, 1, 21), LEAST_SHARE, most)
        errors = values.se_log(*layout(lows[:, None], shares, compromise))
        best, reach = shares[np.arange(lows.size), errors.argmin(axis=1)], reach / 10
    return best, errors.min(axis=1)


def best_plan(values: PlanningValues, compromise: bool) -> tuple[Floats, Floats]:
    """By ever finer grids: the best plan often lies on a bound, and there may be two valleys."""
    low, reach = 0.5, 0.5
    for _ in range(4):
        lows = np.clip(low + reach * np.linspace(-1, 1, 51), 0, 0.999)
        shares, errors = best_shares(values, lows, compromise)
        low, reach = lows[errors.argmin()], reach / 25
    return layout(low, shares[errors.argmin()], compromise)
