"""FORM's probabilities corrected by line sampling (Koutsourelakis, Pradlwarter and Schuëller 2004).

Each sample is a line parallel to the design direction, along which the chance of failure is a normal tail. The lines
are drawn around every design point that was found, so that each route to failure counts.
"""

from functools import lru_cache

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.core.numerics.normal import FARTHEST
from relia_cli.core.pipeline.form import DesignPoints, dot
from relia_cli.core.pipeline.growth import PACE
from relia_cli.core.pipeline.limit_states import LimitState
from relia_cli.core.pipeline.sobol import sobol_points

FEWEST_LINES, MOST_LINES = 32, 2048
PRECISION = 0.03  # the coefficient of variation at which sampling stops
_STRETCH = 2.0  # the failure surface bends most towards fast growth, so lines are spread more widely that way
_THINNING = 1 - _STRETCH**-2
_POINTS_AT_ONCE = 24_000
_REPLICATES = 4


def lines_to_start_with(problems: int, fewest: int) -> int:
    """A small job can afford many lines, and is then safe from stopping early by chance."""
    return next((lines for lines in (MOST_LINES, 512, 128) if lines > fewest and lines * problems <= 250_000), fewest)


def line_sampled(state: LimitState, problems: Ints, points: DesignPoints, seed: int, fewest: int) -> Floats:
    """NaN where there is no design point to sample around."""
    pf = np.where(np.isinf(points.beta) & points.converged, points.beta < 0, np.nan)
    going, lines = np.flatnonzero(np.isfinite(points.beta) & np.isfinite(points.alpha).all(axis=0)), fewest
    while going.size and lines <= MOST_LINES:
        pieces = np.array_split(going, -(-going.size * lines // _POINTS_AT_ONCE))
        means = np.vstack([_replicates(state, problems[rows], points.take(rows), lines, seed) for rows in pieces])
        pf[going] = means.mean(axis=1)
        going = going[means.std(axis=1, ddof=1) > PRECISION * np.sqrt(_REPLICATES) * pf[going]]
        lines *= 4
    return pf


@lru_cache(maxsize=32)
def _draws(variables: int, lines: int, seed: int) -> tuple[Floats, Floats]:
    """Normal points, and a uniform number for each. All problems share them, so that the difference between two years
    is smooth. Sobol's points halve the error of a Latin hypercube."""
    from scipy.special import ndtri

    uniform = sobol_points(variables + 2, lines, seed)
    return ndtri(uniform[1:]), uniform[0]


def _replicates(state: LimitState, problems: Ints, points: DesignPoints, lines: int, seed: int) -> Floats:
    """Several estimates for each problem, as (problem, replicate). The ends are (variable, search, problem)."""
    ends, (normal, uniform) = np.nan_to_num(points.ends), _draws(len(points.ends), lines, seed)
    distance = np.sqrt(dot(ends, ends))
    shares = np.sqrt(_tail(np.minimum(distance, FARTHEST))) * (distance > 0)
    shares[0] += 1e-300
    shares /= shares.sum(axis=0)
    # Between the design points, so that the lines cross each part of the failure surface.
    between = np.einsum("vsp,sp->vp", ends, shares / np.maximum(distance, 1e-100))
    alpha = np.where(points.beta > 0.1, between, points.alpha)
    alpha /= np.sqrt(dot(alpha, alpha))
    wide = (np.eye(len(alpha))[:, PACE, None] - alpha * alpha[PACE]) * (np.abs(alpha[PACE]) < 1 - 1e-9)
    wide /= np.maximum(np.sqrt(dot(wide, wide)), 1e-100)

    through = _points_on_lines(ends, shares, alpha, wide, normal, uniform)
    start, density = _place_and_density(through, ends, shares, alpha[:, None], wide[:, None])
    side = np.where(points.beta < 0, -1.0, 1.0)[:, None]  # the rarer side is the one to count
    chance = _tail(side * _crossings(state, problems, through, alpha, start)) / density
    rare = np.einsum("prl->pr", chance.reshape(problems.size, _REPLICATES, -1)) * (_REPLICATES / lines)
    return np.where(side < 0, 1 - rare, rare)


def _points_on_lines(
    ends: Floats, shares: Floats, alpha: Floats, wide: Floats, normal: Floats, uniform: Floats
) -> Floats:
    """As (variable, problem, line): an end, chosen by its share, and scattered across `alpha`, most along `wide`.

    Both steps are products of matrices, which are far quicker than sums of arrays.
    """
    axes = np.array([alpha, wide])
    across = np.eye(len(alpha))[:, None] - (axes.T @ axes.transpose(2, 0, 1)).swapaxes(0, 1)
    scatter = np.concatenate([_STRETCH * wide[:, :, None], across], axis=2)
    through = (scatter.reshape(-1, len(normal)) @ normal).reshape(*alpha.shape, -1)
    is_reached = uniform > (shares.cumsum(axis=0) - shares).T[:, :, None]
    return through + _for_each_problem(np.diff(ends, axis=1, prepend=0), is_reached.astype(float))


def _place_and_density(
    through: Floats, ends: Floats, shares: Floats, alpha: Floats, wide: Floats
) -> tuple[Floats, Floats]:
    """How far along its line each point is, and the density of the lines there over that of the standard normal."""
    centres = ends - alpha * dot(alpha, ends)
    centres_along, stretch = dot(wide, centres), 1 + (_STRETCH - 1) * dot(wide, wide)
    gauges = np.hstack([alpha, wide, centres - _THINNING * centres_along * wide])
    measures = _for_each_problem(gauges.swapaxes(0, 1), through.swapaxes(0, 1))
    place, along, exponents = measures[0], measures[1], measures[2:]
    exponents += (np.log(shares / stretch) + (_THINNING * centres_along**2 - dot(centres, centres)) / 2)[:, :, None]
    exponents += _THINNING / 2 * along * along
    return place, np.exp(exponents, out=exponents).sum(axis=0)


def _for_each_problem(left: Floats, right: Floats) -> Floats:
    """(row, inner, problem) times (problem, inner, line), as (row, problem, line)."""
    product = np.empty((len(left), len(right), right.shape[2]))
    np.matmul(np.ascontiguousarray(left.transpose(2, 0, 1)), right, out=product.swapaxes(0, 1))
    return product


def _crossings(state: LimitState, problems: Ints, through: Floats, alpha: Floats, start: Floats) -> Floats:
    """How far along each line failure begins, by Newton's method. Most lines need only the first step."""
    through = through.reshape(len(through), -1)
    margin, gradient = state(through, problems.repeat(start.shape[1]))
    step = _newton_step(margin, np.einsum("vpl,vp->pl", gradient.reshape(-1, *start.shape), alpha).ravel())
    crossing, going = start.ravel() + step, np.arange(start.size)
    for _ in range(19):
        going = going[(np.abs(step) >= 0.15) & (np.abs(crossing[going]) < 12)]
        if not going.size:
            break
        owner = going // start.shape[1]
        direction = alpha[:, owner]
        margin, gradient = state(through[:, going] + direction * (crossing[going] - start.flat[going]), problems[owner])
        step = _newton_step(margin, dot(gradient, direction))
        crossing[going] += step
    return crossing.reshape(start.shape)


def _newton_step(margin: Floats, slope: Floats) -> Floats:
    step = -margin / slope
    odd = ~(slope < 0) | np.isnan(step)
    step[odd] = np.where(margin[odd] > 0, 2.0, -2.0)
    return step.clip(-2, 2)


def _tail(z: Floats) -> Floats:
    """Not `upper_tail`, which spares small arrays the import of SciPy at eight times the cost of a call."""
    from scipy.special import ndtr

    return ndtr(-z)
