"""Wald, likelihood-ratio and adjusted limits for any smooth function of a fit's parameters, many at once."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple, Protocol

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
    return np.array([np.zeros(size), *axes, *-axes, *diagonals, *(-one for one in diagonals)])[:, None, :]


def derivatives(
    fit: Fitted, quantity: Quantity, theta: Floats, argument: Floats, curved: bool, step: float = _STEP
) -> tuple[Floats, Floats, Floats]:
    """By central differences: a quantity touches no data, so this is cheap, and it need not be in closed form."""
    size = theta.shape[1]
    values = quantity(fit, theta + step * _stencil(size, curved), argument)
    value, up, down = values[0], values[1 : size + 1], values[size + 1 : 2 * size + 1]
    hessian = np.zeros((len(theta), size, size))
    if curved:
        along = up - 2 * value + down
        hessian[:, range(size), range(size)] = along.T / step**2
        diagonals = np.add(*np.split(values[2 * size + 1 :], 2))
        for (one, other), both in zip(combinations(range(size), 2), diagonals, strict=True):
            hessian[:, one, other] = hessian[:, other, one] = (both - 2 * value - along[one] - along[other]) / (
                2 * step**2
            )
    return value, (up - down).T / (2 * step), hessian


def delta_method(fit: Fitted, quantity: Quantity, argument: Floats) -> tuple[Floats, Floats, Floats]:
    """Each quantity's estimate and standard error, and the covariance of the parameters with it."""
    with np.errstate(all="ignore"):
        value, gradient, _ = derivatives(fit, quantity, fit.point + np.zeros((argument.size, 1)), argument, False)
        together = (fit.covariance @ gradient[..., None])[..., 0]
        return value, np.sqrt((gradient * together).sum(axis=1)), together


def likelihood_limits(
    fit: Fitted,
    quantity: Quantity,
    argument: Floats,
    signed_z: Floats,
    restarts: Sequence[Quantity] = (),
    adjusted: bool = False,
) -> Floats:
    """For each quantity, its least (z < 0) or greatest value where the log likelihood is within z²/2 of its peak.

    That region need not be convex, and the extreme nearest the peak need not be the farthest. Each of `restarts` is
    another quantity, whose own extreme leads into a corner of the region from which the search starts again.
    `adjusted` limits go on outward until Barndorff-Nielsen's r* reaches z too.
    """
    sign = np.sign(signed_z)
    with np.errstate(all="ignore"):
        peak = fit.surface(np.atleast_2d(fit.point))[0] + np.zeros(sign.size)
        level = peak - signed_z**2 / 2
        best, theta = _followed_out(fit, quantity, argument, signed_z, level)
        for restart in restarts:
            reach, corner = _followed_out(fit, restart, argument, signed_z, level)
            there = sign * quantity(fit, corner, argument)
            corner, height, good = _on_contour(fit, quantity, argument, sign, corner, level)
            there = np.where(np.isinf(reach) & ~good & (there > best), np.inf, there)  # that way has no end
            theta = np.where((good & (height > best))[:, None], corner, theta)
            best = np.where(np.isnan(best), best, np.fmax(best, np.fmax(there, np.where(good, height, np.nan))))
        if adjusted:
            best = np.maximum(best, _moved_outward(fit, quantity, argument, signed_z, peak, theta, best))
    return sign * best


def _moved_outward(
    fit: Fitted, quantity: Quantity, argument: Floats, signed_z: Floats, peak: Floats, theta: Floats, limit: Floats
) -> Floats:
    """From the likelihood limits of sign·g at `theta`, by secant steps in r. It stops where r* is undefined."""
    sign, z, limit = np.sign(signed_z), np.abs(signed_z), limit.copy()
    r, slope, before = z.copy(), np.ones(z.size), np.full((2, z.size), np.nan)
    going = np.flatnonzero(np.isfinite(limit))
    for _ in range(40):
        if going.size == 0:
            break
        r_star = _r_star(fit.take(going), quantity, argument[going], sign[going], theta[going], r[going])
        secant = (r_star - before[1, going]) / (r[going] - before[0, going])
        slope[going], before[:, going] = np.where(secant > 0.1, secant, slope[going]), (r[going], r_star)
        wanted = np.maximum(r[going] + np.minimum((z[going] - r_star) / slope[going], 1.0), z[going])
        moves = np.abs(wanted - r[going]) > 2e-6
        going, wanted = going[moves], wanted[moves]
        if going.size == 0:
            break
        guess = _scaled_about(fit.take(going).point, theta[going], wanted / r[going])
        r[going], level = wanted, peak[going] - wanted**2 / 2
        found, height, good = _on_contour(fit.take(going), quantity, argument[going], sign[going], guess, level)
        if not good.all():
            lost = going[~good]
            height[~good], found[~good] = _followed_out(
                fit.take(lost), quantity, argument[lost], (sign * r)[lost], level[~good]
            )
        theta[going], limit[going] = found, np.where(np.isnan(height), limit[going], height)
        going = going[np.isfinite(height)]
    return limit


def _scaled_about(centre: Floats, theta: Floats, factor: Floats) -> Floats:
    return centre + (theta - centre) * factor[:, None]


def _r_star(fit: Fitted, quantity: Quantity, argument: Floats, sign: Floats, theta: Floats, r: Floats) -> Floats:
    """|r*| = r + ln(q/r)/r at constrained peaks, with the q of a flat prior (DiCiccio and Martin 1991)."""
    contour = _Contour.at(fit, quantity, argument, sign, theta, 20 * _STEP)  # q would show a shorter step's rounding
    q = contour.multiplier * np.sqrt(-np.linalg.det(contour.bordered(-contour.normal)) * np.linalg.det(fit.covariance))
    return np.where((q > 0) & np.isfinite(q), r + np.log(q / r) / r, np.nan)


class _Contour(NamedTuple):
    """The log likelihood and sign·g around some points. At a constrained peak, score = −multiplier·normal."""

    loglik: Floats
    score: Floats
    value: Floats
    length: Floats  # of the gradient of g
    normal: Floats
    multiplier: Floats
    curvature: Floats  # of the Lagrangian

    @classmethod
    def at(
        cls, fit: Fitted, quantity: Quantity, argument: Floats, sign: Floats, theta: Floats, step: float = _STEP
    ) -> "_Contour":
        loglik, score, information = fit.surface(theta)
        value, gradient, hessian = derivatives(fit, quantity, theta, argument, True, step)
        length = np.sqrt((gradient**2).sum(axis=1))
        normal = gradient * (sign / length)[:, None]
        multiplier = -(score * normal).sum(axis=1)
        curvature = information - hessian * (multiplier * sign / length)[:, None, None]
        return cls(loglik, score, sign * value, length, normal, multiplier, curvature)

    def bordered(self, last_row: Floats) -> Floats:
        count, size = self.score.shape
        system = np.zeros((count, size + 1, size + 1))
        system[:, :size, :size], system[:, :size, size], system[:, size, :size] = self.curvature, -self.normal, last_row
        return system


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
    direction = together * (sign / se)[:, None]
    reached, stride = np.zeros(value.size), goal.copy()
    active = np.flatnonzero(np.isfinite(se) & (se > 0))
    extreme = np.where(se == 0, best, np.nan)
    extreme[active] = np.inf
    for _ in range(150):
        if active.size == 0:
            break
        z = np.minimum(reached + stride, goal)[active]
        guess = theta[active] + direction[active] * (z - reached[active])[:, None]
        on_the_way = level[active] + (goal[active] ** 2 - z * z) / 2
        found, height, good = _on_contour(fit.take(active), quantity, argument[active], sign[active], guess, on_the_way)
        good &= height > best[active]
        moved = active[good]
        direction[moved] = (found[good] - theta[moved]) / (z[good] - reached[moved])[:, None]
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
        contour = _Contour.at(fit.take(todo), quantity, argument[todo], sign[todo], theta[todo])
        loglik, score, normal = contour.loglik, contour.score, contour.normal
        system = contour.bordered(score)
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
            good[todo[settled]] = _has_one_negative(system[settled]) & (contour.multiplier[settled] > 0)
            height[todo[settled]] = (contour.value + rise * contour.length)[settled]
        todo = todo[usable & ~settled]
        if todo.size == 0:
            break
    return theta, height, good


def _has_one_negative(bordered: Floats) -> Any:
    """Among its eigenvalues, which marks a greatest point. The border alone makes one negative and one positive."""
    if bordered.shape[1] <= 3:
        return np.linalg.det(bordered) < 0
    return (np.linalg.eigvalsh(bordered) < 0).sum(axis=1) == 1
