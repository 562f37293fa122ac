"""The first-order reliability method, on many problems at once, and importance sampling around its answers.

Points in standard normal space are columns: an array of them has one row for each variable.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.numerics.normal import FARTHEST
from relia_cli.frozen import Frozen

Margin: TypeAlias = Callable[[Floats, Ints], tuple[Floats, Floats]]
"""Given points and the problem that each belongs to: the margin g, which fails at 0 or less, and its gradient."""

NEGLIGIBLE = 8.5  # an index beyond this need not be exact
_TOLERANCE = 1e-3  # on the step; the error of the index is of the order of its square
_LONGEST_STEP = 6.0
_MOST_EVALUATIONS = 400


class DesignPoints(Frozen):
    """For each problem the index, the nearest failure point, and the unit vector there that points into failure.

    `ends` holds where every search ended, as (variable, start, problem). Unless `converged`, sample around them.
    """

    beta: Floats
    point: Floats
    alpha: Floats
    converged: Bools
    ends: Floats

    def take(self, problems: Ints) -> "DesignPoints":
        return DesignPoints(*(values.take(problems, axis=-1) for values in vars(self).values()))


def design_points(
    margin: Margin, problems: Ints, variables: int, restarts: Sequence[tuple[int, float]]
) -> DesignPoints:
    """Search from the origin and, unless it fails, again with each restart's variable at its value."""
    count = problems.size
    ends = np.zeros((variables, 1 + len(restarts), count))
    at_origin, slope_at_origin = margin(ends[:, 0], problems)
    safe = at_origin > 0
    tried = np.tile(safe, (1 + len(restarts), 1))
    tried[0] = True
    for start, (variable, value) in enumerate(restarts, 1):
        ends[variable, start, safe] = value
    # Searching again from the origin, where no restart is wanted, costs less than leaving those out.
    found_ends, alpha, beta, settled = (
        values.reshape(*values.shape[:-1], *tried.shape)
        for values in _search(margin, ends.reshape(variables, -1), np.tile(problems, len(tried)))
    )
    ends = found_ends * tried

    side = np.where(safe, 1.0, -1.0)
    distance = np.sqrt(dot(ends, ends))
    settled &= side * beta > -_TOLERANCE  # else it is the far side of the failure region
    remote = ~settled & (distance > NEGLIGIBLE) & (side * beta > NEGLIGIBLE)
    found = np.where(tried & (settled | remote), np.abs(beta), np.inf)
    best, columns = found.argmin(axis=0), np.arange(count)
    nearest = found[best, columns]
    # A search that is still wandering matters only if it might end nearer than the best that came to rest.
    doubtful = (tried & ~settled & ~remote & ~(distance > np.minimum(nearest, NEGLIGIBLE))).any(axis=0)
    certain = np.isinf(nearest) & np.isfinite(at_origin) & ~slope_at_origin.any(axis=0)  # nothing random bears on it
    converged = certain | (np.isfinite(nearest) & ~doubtful)
    index = side * np.where(np.isinf(nearest), np.inf, np.minimum(nearest, FARTHEST))
    return DesignPoints(index, ends[:, best, columns], alpha[:, best, columns], converged, ends)


def _search(margin: Margin, u: Floats, problems: Ints) -> list[np.ndarray]:
    """Hasofer-Lind-Rackwitz-Fiessler steps, halved until a merit function falls (Zhang and Der Kiureghian 1995).

    Each pass evaluates the margin once for every search still going, whether on a new step or on a halved one.
    Gives where each search ended, the direction into failure there, the index, and whether it had come to rest.
    """
    going, fraction, ended = np.arange(problems.size), np.ones(problems.size), []
    (g, gradient), squared = margin(u, problems), dot(u, u)
    for left in range(_MOST_EVALUATIONS, -1, -1):
        # The full step leads to beta alpha, where alpha = gradient × scale. Its measures need no array of steps.
        scale = -1 / np.sqrt(dot(gradient, gradient))
        along, gap = dot(gradient, u) * scale, -g * scale
        beta, length = along + gap, np.sqrt(np.abs(squared - along * along + gap * gap))
        arrived = (length < _TOLERANCE) | ((length < 100 * _TOLERANCE) & (np.abs(beta) > NEGLIGIBLE + 1))
        done = arrived | ~np.isfinite(length) | (fraction < 1e-6) | (squared > 30**2) | (left == 0)
        if (rows := done.nonzero()[0]).size:
            alpha = gradient.take(rows, axis=1) * scale[rows]
            ended.append((going[rows], u.take(rows, axis=1), alpha, beta[rows], arrived[rows]))
            if not (rest := (~done).nonzero()[0]).size:
                break
            kept: list[Any] = [u, gradient, going, g, squared, scale, along, beta, length, fraction]
            u, gradient, going, g, squared, scale, along, beta, length, fraction = (one.take(rest, -1) for one in kept)
        taken = fraction * np.minimum(1.0, _LONGEST_STEP / length)
        trial = gradient * (taken * beta * scale)
        trial += u * (1 - taken)
        (trial_g, trial_gradient), trial_squared = margin(trial, problems[going]), dot(trial, trial)
        penalty, size = (-1.1 * np.maximum(np.sqrt(squared), np.abs(beta)) - 0.1) * scale, np.abs(g)
        gain = (squared - trial_squared) / 2 + penalty * (size - np.abs(trial_g))
        worse = (~(gain > 0.1 * taken * (penalty * size - beta * along + squared))).nonzero()[0]
        halved, fraction = fraction[worse] / 2, np.minimum(1.0, 2 * fraction)
        if worse.size:
            trial[:, worse], trial_gradient[:, worse] = u.take(worse, axis=1), gradient.take(worse, axis=1)
            trial_g[worse], trial_squared[worse], fraction[worse] = g[worse], squared[worse], halved
        u, g, gradient, squared = trial, trial_g, trial_gradient, trial_squared
    searches, *results = (np.concatenate(pieces, axis=-1) for pieces in zip(*ended, strict=True))
    order = np.argsort(searches, kind="stable")
    return [values.take(order, axis=-1) for values in results]


def dot(one: Floats, other: Floats) -> Floats:
    """Over the variables."""
    return np.einsum("v...,v...->...", one, other)


def sample_failure(
    margin: Margin, problem: int, centres: Floats, samples: int, random: np.random.Generator
) -> tuple[float, float]:
    """The probability of failure and its standard error, from unit normals around `centres` and the origin.

    Whichever side the origin is not on is the one counted, as it is the rarer. With no sample there the result is NaN.
    """
    centres = np.column_stack([np.nan_to_num(centres), np.zeros(len(centres))])
    shares = np.append(np.full(centres.shape[1] - 1, 0.9 / (centres.shape[1] - 1)), 0.1)
    offsets = (np.log(shares) - dot(centres, centres) / 2)[:, None]
    origin_safe = margin(centres[:, -1:], np.array([problem]))[0][0] > 0
    total = squares = 0.0
    for done in range(0, samples, 20_000):
        size = min(20_000, samples - done)
        u = centres[:, random.choice(shares.size, size, p=shares)] + random.standard_normal((len(centres), size))
        safe = margin(u, np.full(size, problem))[0] > 0  # an undefined margin, as of a wall under 0, is a failure
        weights = np.exp(-np.logaddexp.reduce(centres.T @ u[:, safe != origin_safe] + offsets, axis=0))
        total, squares = total + weights.sum(), squares + weights @ weights
    if not total:
        return np.nan, np.nan
    rare = min(total / samples, 1 - 1 / (2 * samples))
    return rare if origin_safe else 1 - rare, np.sqrt(max(squares / samples - rare**2, 0.0) / samples)
