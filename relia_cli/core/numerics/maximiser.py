"""The one maximiser: Newton's method with step halving, which tells a true peak from a likelihood that keeps rising."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.frozen import Frozen


class Curvature(Protocol):
    """Stands in for an information matrix that is too large to build."""

    def newton_step(self, gradient: Floats) -> tuple[Floats, bool]:
        """An uphill step, and whether it is the plain Newton step of a concave function."""


Objective = Callable[[Floats], tuple[float, Floats, Any]]
"""Gives the value, its gradient, and the information (minus the Hessian) as a matrix or a `Curvature`."""


class Optimum(Frozen):
    """Where the search ended. Unless `converged`, `drifting` marks the parameters that were still moving."""

    point: Floats
    value: float
    information: Any
    converged: bool
    drifting: Bools

    @property
    def covariance(self) -> Floats:
        return np.linalg.inv(self.information)


def maximise(
    objective: Objective,
    start: Any,
    *,
    tolerance: float = 1e-7,
    longest_step: float = 5.0,
    iterations: int = 200,
    observed: int | None = None,
) -> Optimum:
    """Climb from `start`. Scale the parameters so that a change of 1 is a large one.

    A peak needs a Newton step under `tolerance` where the function is concave. Small gains alone prove nothing:
    on the way to an infinite estimate the gains vanish while the step never shrinks. With `observed`, only so many
    leading parameters must settle; the rest, such as the jumps of a baseline, need only have nothing left to gain.
    """
    point = np.array(start, dtype=float, ndmin=1)
    value, gradient, information = objective(point)
    climb, step = _Climb(float(value), tolerance, longest_step, iterations, observed is not None), np.ones_like(point)
    while not climb.is_over:
        step, concave = newton_step(information, gradient)
        length = float(np.abs(step[:observed]).max(initial=0.0)) if np.isfinite(step).all() else math.nan
        climb.set_out(length, float(gradient @ step), concave)
        while not climb.is_over:
            trial = point + climb.fraction * step
            there = objective(trial)
            if climb.accepts(float(there[0]), bool(np.isfinite(there[0] + there[1].sum()))):
                point, (value, gradient, information) = trial, there
                break
    size = np.abs(np.nan_to_num(step, nan=1.0))
    size[point.size if observed is None else observed :] = 0.0
    drifting = np.zeros(point.size, bool) if climb.converged else size >= 0.01 * size.max(initial=0.0)
    return Optimum(point + step if climb.arrived else point, float(value), information, climb.converged, drifting)


class Optima(NamedTuple):
    """Where several climbs ended, one to a row."""

    point: Floats
    value: Floats
    information: Floats
    converged: Bools

    def take(self, rows: Any) -> "Optima":
        return Optima(*(values[rows] for values in self))


def maximise_each(
    surface: Callable[[Ints, Floats], tuple[Floats, Floats, Floats]],
    starts: Floats,
    *,
    tolerance: float = 1e-7,
    longest_step: float = 5.0,
    iterations: int = 200,
    is_lost: Callable[[Ints, Floats], Bools] | None = None,
) -> Optima:
    """The climbs of `maximise` from each row of `starts`, in step, since many rows cost little more than one.

    `surface` and `is_lost` take the numbers of some climbs and their points. A climb ends where it `is_lost`.
    """
    point, step = np.array(starts, dtype=float), np.zeros(starts.shape)
    value, gradient, information = map(np.array, surface(np.arange(len(point)), point))
    climbs = [_Climb(height, tolerance, longest_step, iterations) for height in value.tolist()]
    going = moved = np.flatnonzero([not climb.is_over for climb in climbs])
    while True:
        step[moved], concave = _newton_steps(information[moved], gradient[moved])
        length, gain = np.abs(step[moved]).max(axis=1), np.vecdot(gradient[moved], step[moved])
        lost = is_lost(moved, point[moved]) if is_lost else np.zeros(moved.size, bool)
        for at, *there in zip(*(values.tolist() for values in (moved, length, gain, concave, lost)), strict=True):
            climbs[at].set_out(*there)
        if not (numbers := [at for at in going.tolist() if not climbs[at].is_over]):
            break
        going, own = np.array(numbers), [climbs[at] for at in numbers]
        trial = point[going] + np.array([climb.fraction for climb in own])[:, None] * step[going]
        heights, slopes, bends = surface(going, trial)
        is_finite = np.isfinite(heights + slopes.sum(axis=1))
        accepted = np.flatnonzero(list(map(_Climb.accepts, own, heights.tolist(), is_finite.tolist())))
        moved = going[accepted]
        point[moved], value[moved] = trial[accepted], heights[accepted]
        gradient[moved], information[moved] = slopes[accepted], bends[accepted]
    arrived = np.array([climb.arrived for climb in climbs], bool)
    point[arrived] += step[arrived]
    return Optima(point, value, information, np.array([climb.converged for climb in climbs], bool))


class _Climb:
    """The rules of one climb: what `fraction` of each Newton step to try, and when to stop.

    They need only plain numbers, so that many climbs can share their work on arrays.
    """

    is_over = converged = arrived = False  # on arriving, the last step is still to be taken
    stalls = fruitless = capped = halvings = 0
    last_length = math.inf
    fraction = allowed = 1.0
    concave = is_near = False

    def __init__(
        self, value: float, tolerance: float, longest_step: float, iterations: int, has_unobserved: bool = False
    ) -> None:
        self.value, self.tolerance, self.has_unobserved = value, tolerance, has_unobserved
        self.longest_step = self.reach = longest_step
        self.iterations_left = iterations
        self.is_over = not (iterations and math.isfinite(value))

    def set_out(self, length: float, gain: float, concave: bool, is_lost: bool = False) -> None:
        """With a Newton step of this length, along which the slope is `gain`."""
        if self.is_over or not math.isfinite(length):
            self.is_over = True
            return
        size = 1 + abs(self.value)
        spent = gain < 1e-11 * size
        if concave and length < self.tolerance and (spent or not self.has_unobserved):
            self.is_over = self.converged = self.arrived = True
            return
        # Rounding in the gradient can keep a step from getting under the tolerance; it is still far from drifting.
        self.is_near = concave and length < 1e3 * self.tolerance and (gain < 1e-8 * size or not self.has_unobserved)
        self.stalls = self.stalls + 1 if spent and length > 0.5 * self.last_length else 0
        self.last_length, self.concave, self.halvings = length, concave, 0
        self.fraction = self.allowed = self.reach / length if length > self.reach else 1.0
        if self.stalls > 4 or self.fruitless > 4 or is_lost:
            self.is_over, self.converged = True, self.is_near

    def accepts(self, value: float, is_finite: bool) -> bool:
        """Whether to move to the point that was tried. If not, the step is halved."""
        noise = 1e-13 * (1 + abs(self.value))
        if not (is_finite and value >= self.value - noise):
            self.fraction, self.halvings = self.fraction / 2, self.halvings + 1
            if self.halvings == 40:
                self.is_over, self.converged = True, self.is_near
            return False
        # A step cut this short that gains nothing is lost in the rounding of the value.
        self.fruitless = self.fruitless + 1 if self.fraction < 1e-2 and value <= self.value + noise else 0
        # A finite peak may lie far off, as beside one outlying value: while capped steps succeed, lengthen them.
        # Where the function is not concave, that waits until short steps have long been going the same way.
        self.capped = self.capped + 1 if self.fraction == self.allowed < 1 else 0
        self.reach = 2 * self.reach if self.capped > (0 if self.concave else 30) else self.longest_step
        self.value, self.iterations_left = value, self.iterations_left - 1
        self.is_over = not self.iterations_left
        return True


def newton_step(information: Any, gradient: Floats) -> tuple[Floats, bool]:
    """An uphill step, and whether it is the plain Newton step of a concave function."""
    if not isinstance(information, np.ndarray):
        return information.newton_step(gradient)
    step, concave = _newton_steps(information, gradient)
    return step, bool(concave)


def _newton_steps(information: Floats, gradient: Floats) -> tuple[Floats, Any]:
    """For one point, or for one to a row."""
    if not np.isfinite(information).all():
        is_known = np.expand_dims(np.isfinite(information).all(axis=(-2, -1)), -1)
        information, gradient = np.where(is_known[..., None], information, 0.0), np.where(is_known, gradient, np.nan)
    scale = np.sqrt(np.abs(information.diagonal(0, -2, -1)))
    scale[scale == 0] = 1.0
    curvatures, axes = np.linalg.eigh(information / scale[..., None, :] / scale[..., None])
    # Where the function is not concave, turning the curvature over still gives a step uphill.
    along = (gradient / scale)[..., None, :] @ axes / np.maximum(np.abs(curvatures), 1e-13)[..., None, :]
    return (axes @ along.mT)[..., 0] / scale, (curvatures[..., :1] > 1e-13).all(axis=-1)


def at_each(objective: Objective, points: Floats) -> tuple[Floats, Floats, Floats]:
    """The values, gradients and informations at the rows of `points`, stacked."""
    values, gradients, informations = map(np.array, zip(*map(objective, points), strict=True))
    return values, gradients, informations


def differenced(value_and_gradient: Callable[[Floats], tuple[float, Floats]], step: float = 1e-5) -> Objective:
    """An objective whose information comes from central differences of an analytic gradient."""

    def objective(point: Floats) -> tuple[float, Floats, Floats]:
        value, gradient = value_and_gradient(point)
        rows = [value_and_gradient(point - h)[1] - value_and_gradient(point + h)[1] for h in step * np.eye(point.size)]
        information = np.array(rows) / (2 * step)
        return value, gradient, (information + information.T) / 2

    return objective
