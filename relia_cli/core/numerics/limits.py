"""Wald and likelihood-ratio limits for any smooth function of a fit's parameters, many at once."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from typing import Any, Protocol

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints

Quantity = Callable[[Any, Floats, Floats], Any]
"""g(fit, theta, argument): theta has the shape (..., quantities, parameters), and argument one entry a quantity."""

_STEP = 1e-4


class Fitted(Protocol):
    """One fit for all the quantities, or a stack of fits with one for each."""

    @property
    def point(self) -> Floats: ...

    @property
    def covariance(self) -> Floats: ...

    def take(self, quantities: Ints) -> "Fitted":
        """The fits of these quantities."""

    def surface(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """The log likelihood, its gradient and the information at each row of `theta`."""


@cache
def _stencil(size: int, curved: bool) -> Floats:
    axes = np.eye(size)
    diagonals = [axes[one] + axes[other] for one, other in combinations(range(size), 2)] if curved else []
    return _STEP * np.array([np.zeros(size), *axes, *-axes, *diagonals])[:, None, :]


def _derivatives(
    fit: Fitted, quantity: Quantity, theta: Floats, argument: Floats, curved: bool
) -> tuple[Floats, Floats, Floats]:
    """By central differences: a quantity touches no data, so this is cheap, and it need not be in closed form."""
    size = theta.shape[1]
    values = quantity(fit, theta + _stencil(size, curved), argument)
    value, up, down = values[0], values[1 : size + 1], values[size + 1 : 2 * size + 1]
    hessian = np.zeros((len(theta), size, size))
    if curved:
        hessian[:, range(size), range(size)] = (up - 2 * value + down).T / _STEP**2
        for (one, other), both in zip(combinations(range(size), 2), values[2 * size + 1 :], strict=True):
            hessian[:, one, other] = hessian[:, other, one] = (both - up[one] - up[other] + value) / _STEP**2
    return value, (up - down).T / (2 * _STEP), hessian


def delta_method(fit: Fitted, quantity: Quantity, argument: Floats) -> tuple[Floats, Floats, Floats]:
    """Each quantity's estimate and standard error, and the covariance of the parameters with it."""
    with np.errstate(all="ignore"):
        value, gradient, _ = _derivatives(fit, quantity, fit.point + np.zeros((argument.size, 1)), argument, False)
        together = (fit.covariance @ gradient[..., None])[..., 0]
        return value, np.sqrt((gradient * together).sum(axis=1)), together


def likelihood_limits(
    fit: Fitted, quantity: Quantity, argument: Floats, signed_z: Floats, scouts: Sequence[Quantity] = ()
) -> Floats:
    """For each quantity, its least (z < 0) or greatest value where the log likelihood is within z²/2 of its peak.

    That region need not be convex, and the extreme nearest the peak need not be the farthest. Each of `scouts` is
    another quantity, whose own extreme leads into a corner of the region from which the search starts again.
    """
    sign = np.sign(signed_z)
    with np.errstate(all="ignore"):
        level = fit.surface(np.atleast_2d(fit.point))[0] - signed_z**2 / 2
        best, _ = _followed_out(fit, quantity, argument, signed_z, level)
        for scout in scouts:
            reach, corner = _followed_out(fit, scout, argument, signed_z, level)
            there = sign * quantity(fit, corner, argument)
            _, height, good = _on_contour(fit, quantity, argument, sign, corner, level)
            there = np.where(np.isinf(reach) & ~good & (there > best), np.inf, there)  # that way has no end
            best = np.where(np.isnan(best), best, np.fmax(best, np.fmax(there, np.where(good, height, np.nan))))
    return sign * best


def _followed_out(
    fit: Fitted, quantity: Quantity, argument: Floats, signed_z: Floats, level: Floats
) -> tuple[Floats, Floats]:
    """The extreme of sign·g that is reached from the peak, and the last point on the way to it.

    Newton's method solves for it directly (Venzon and Moolgavkar 1988). Where that fails, the point is followed out
    in smaller strides. An extreme that no stride reaches is infinite.
    """
    value, se, together = delta_method(fit, quantity, argument)
    sign, goal = np.sign(signed_z), np.abs(signed_z)
    theta, best = fit.point + np.zeros((value.size, 1)), sign * value
    heading = together * (sign / se)[:, None]
    reached, stride = np.zeros(value.size), goal.copy()
    active = np.flatnonzero(np.isfinite(se) & (se > 0))
    extreme = np.where(se == 0, best, np.nan)
    extreme[active] = np.inf
    for _ in range(150):
        if active.size == 0:
            break
        z = np.minimum(reached + stride, goal)[active]
        guess = theta[active] + heading[active] * (z - reached[active])[:, None]
        on_the_way = level[active] + (goal[active] ** 2 - z * z) / 2
        found, height, good = _on_contour(fit.take(active), quantity, argument[active], sign[active], guess, on_the_way)
        good &= height > best[active]
        moved = active[good]
        heading[moved] = (found[good] - theta[moved]) / (z[good] - reached[moved])[:, None]
        theta[moved], best[moved], reached[moved] = found[good], height[good], z[good]
        stride[active] *= np.where(good, 1.5, 0.25)
        done = reached[active] >= goal[active]
        extreme[active[done]] = best[active[done]]
        active = active[~done & (stride[active] > 1e-6 * goal[active])]
    return extreme, theta


def _on_contour(
    fit: Fitted, quantity: Quantity, argument: Floats, sign: Floats, theta: Floats, level: Floats
) -> tuple[Floats, Floats, Bools]:
    """From `theta`, the points at which sign·g is greatest on the contours loglik = level."""
    count, size = theta.shape
    height, good = np.full(count, np.nan), np.zeros(count, bool)
    todo = np.arange(count)
    for _ in range(12):
        fits = fit.take(todo)
        loglik, score, information = fits.surface(theta[todo])
        value, gradient, hessian = _derivatives(fits, quantity, theta[todo], argument[todo], curved=True)
        length = np.sqrt((gradient**2).sum(axis=1))
        normal = gradient * (sign[todo] / length)[:, None]
        pull = -(score * normal).sum(axis=1)  # Lagrange's multiplier: at the solution, score = −pull·normal
        system = np.zeros((todo.size, size + 1, size + 1))
        system[:, :size, :size] = information - hessian * (pull * sign[todo] / length)[:, None, None]
        system[:, :size, size], system[:, size, :size] = -normal, score
        wanted = np.column_stack([score, level[todo] - loglik])
        determinant = np.linalg.det(system)
        usable = np.isfinite(system.sum(axis=(1, 2)) + loglik + determinant) & (determinant != 0)
        system[~usable] = np.eye(size + 1)
        step = np.linalg.solve(system, wanted[..., None])[:, :size, 0]
        rise = (step * normal).sum(axis=1)
        # In units of log likelihood: what is still missing from the level, and from the best place along the contour.
        residual = np.abs(wanted[:, size]) + np.abs(
            (step[:, None] @ system[:, :size, :size] @ step[..., None])[:, 0, 0]
        )
        settled = usable & (residual < 1e-5 + 1e-13 * np.abs(loglik)) & (np.abs(step).max(axis=1) < 1e-2)
        theta[todo] += step
        if settled.any():
            system[:, size, :size] = -normal
            is_greatest = (np.linalg.eigvalsh(system[settled]) < 0).sum(axis=1) == 1
            good[todo[settled]] = is_greatest & (pull[settled] > 0)
            height[todo[settled]] = (sign[todo] * value + rise * length)[settled]
        todo = todo[usable & ~settled]
        if todo.size == 0:
            break
    return theta, height, good
