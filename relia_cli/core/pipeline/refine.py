"""FORM's probabilities corrected by line sampling (Koutsourelakis, Pradlwarter and Schuëller 2004).

Each sample is a line parallel to the design direction, along which the chance of failure is a normal tail. The lines
are drawn around every design point that was found, so that each route to failure counts.
"""

from functools import lru_cache

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.core.numerics.normal import FARTHEST, upper_tail
from relia_cli.core.pipeline.form import DesignPoints, design_points
from relia_cli.core.pipeline.growth import PACE
from relia_cli.core.pipeline.limit_states import LimitState

FEWEST_LINES, MOST_LINES = 32, 2048
PRECISION = 0.03  # the coefficient of variation at which sampling stops
_STRETCH = 2.0  # the failure surface bends most towards fast growth, so lines are spread more widely that way
_POINTS_AT_ONCE = 12_000
_REPLICATES = 4


def lines_to_start_with(problems: int, fewest: int) -> int:
    """A small job can afford many lines, and is then safe from stopping early by chance."""
    return next((lines for lines in (MOST_LINES, 512, 128) if lines > fewest and lines * problems <= 250_000), fewest)


def refined_pf(state: LimitState, problems: Ints, seed: int, fewest: int = FEWEST_LINES) -> Floats:
    """NaN where there is no design point to sample around."""
    total = np.zeros(problems.size)
    with np.errstate(all="ignore"):
        for branch, weight in state.branches(problems):
            if (rows := np.flatnonzero(weight > 1e-30)).size:
                total[rows] += weight[rows] * _sampled(branch, problems[rows], seed, fewest)
    return np.minimum(total, 1.0)


def _sampled(state: LimitState, problems: Ints, seed: int, fewest: int) -> Floats:
    points = design_points(state, problems, len(state.names), state.restarts)
    pf = np.where(np.isinf(points.beta) & points.converged, points.beta < 0, np.nan)
    going, lines = np.flatnonzero(np.isfinite(points.beta) & np.isfinite(points.alpha).all(axis=0)), fewest
    while going.size and lines <= MOST_LINES:
        pieces = np.array_split(going, min(going.size, -(-going.size * lines // _POINTS_AT_ONCE)))
        means = np.vstack([_replicates(state, problems, points, rows, lines, seed) for rows in pieces])
        pf[going] = means.mean(axis=1)
        going = going[means.std(axis=1, ddof=1) > PRECISION * np.sqrt(_REPLICATES) * pf[going]]
        lines *= 4
    return pf


@lru_cache(maxsize=32)
def _draws(variables: int, lines: int, seed: int) -> tuple[Floats, Floats]:
    """Normal points, and a uniform number for each. All problems share them, so that the difference between two years
    is smooth. Sobol's points halve the error of a Latin hypercube, which repays the slow import."""
    from scipy.special import ndtri
    from scipy.stats.qmc import Sobol

    points = Sobol(variables + 2, seed=np.random.default_rng(seed)).random(lines).T
    uniform = (points.argsort(axis=1).argsort(axis=1) + 0.5) / lines
    return ndtri(uniform[1:]), uniform[0]


def _replicates(state: LimitState, problems: Ints, points: DesignPoints, rows: Ints, lines: int, seed: int) -> Floats:
    """Several estimates for each problem, as (problem, replicate). Arrays here are (variable, problem, line)."""
    ends, beta = np.nan_to_num(points.ends[:, :, rows]).transpose(0, 2, 1), points.beta[rows, None]
    normal, uniform = _draws(len(ends), lines, seed)
    distance = np.sqrt((ends * ends).sum(axis=0))
    shares = np.sqrt(upper_tail(np.minimum(distance, FARTHEST))) * (distance > 0)
    shares[:, 0] += 1e-300
    shares /= shares.sum(axis=1, keepdims=True)
    # Between the design points, so that the lines cross each part of the failure surface.
    between = (shares * ends / np.maximum(distance, 1e-100)).sum(axis=2, keepdims=True)
    alpha = np.where(beta > 0.1, between, points.alpha[:, rows, None])
    alpha /= np.sqrt((alpha * alpha).sum(axis=0))

    def across(vectors: Floats) -> Floats:
        return vectors - alpha * (alpha * vectors).sum(axis=0)

    centres, wide = across(ends), across(np.eye(len(alpha))[:, PACE, None, None])
    wide /= np.maximum(np.sqrt((wide * wide).sum(axis=0)), 1e-100)
    wide *= np.abs(alpha[PACE]) < 1 - 1e-9
    stretch = 1 + (_STRETCH - 1) * (wide * wide).sum(axis=0)

    chosen = (uniform[:, None] > shares.cumsum(axis=1)[:, None, :-1]).sum(axis=2)
    scatter = across(normal[1:, None, :])
    scatter += wide * (_STRETCH * normal[0] - (wide * scatter).sum(axis=0))
    feet = np.take_along_axis(centres, chosen[None], axis=2) + scatter
    along_wide, density = (wide * feet).sum(axis=0), np.zeros(chosen.shape)
    for at in range(shares.shape[1]):  # the density of the lines, over that of the standard normal
        centre = centres[:, :, at : at + 1]
        off = along_wide - (wide * centre).sum(axis=0)
        exponent = np.einsum("vp,vpl->pl", centre[:, :, 0], feet) - (centre * centre).sum(axis=0) / 2
        density += shares[:, at : at + 1] * np.exp(exponent + off * off * (1 - _STRETCH**-2) / 2) / stretch

    def flat(values: Floats) -> Floats:
        return np.broadcast_to(values, feet.shape).reshape(len(feet), -1)

    start = np.take_along_axis((alpha * ends).sum(axis=0), chosen, axis=1).ravel()
    crossing = _crossings(state, problems[rows].repeat(lines), flat(feet), flat(alpha), start).reshape(chosen.shape)
    # The rarer side is the one to count.
    rare = (
        (upper_tail(np.where(beta < 0, -crossing, crossing)) / density).reshape(rows.size, _REPLICATES, -1).mean(axis=2)
    )
    return np.where(beta < 0, 1 - rare, rare)


def _crossings(state: LimitState, problems: Ints, feet: Floats, direction: Floats, start: Floats) -> Floats:
    """How far along each line failure begins, by Newton's method."""
    crossing, going = start.copy(), np.arange(start.size)
    for _ in range(20):
        margin, gradient = state(feet + direction * crossing[going], problems[going])
        slope = -np.einsum("ij,ij->j", gradient, direction)
        step = np.where(slope > 0, margin / slope, np.where(margin > 0, 2.0, -2.0)).clip(-2, 2)
        crossing[going] += np.nan_to_num(step, nan=-2.0)
        rest = np.flatnonzero(~(np.abs(step) < 0.15) & (np.abs(crossing[going]) < 12))
        if not rest.size:
            break
        going, feet, direction = going[rest], feet.take(rest, axis=1), direction.take(rest, axis=1)
    return crossing
