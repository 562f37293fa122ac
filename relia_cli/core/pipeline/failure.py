"""The probability that each defect has failed by each year, in one mode."""

from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.numerics.normal import FARTHEST, upper_tail
from relia_cli.core.pipeline.data import Mapper, one_by_one
from relia_cli.core.pipeline.form import DesignPoints, design_points, sample_failure
from relia_cli.core.pipeline.limit_states import LimitState
from relia_cli.core.pipeline.refine import line_sampled, lines_to_start_with
from relia_cli.frozen import Frozen, Value

BLOCK = 18_000  # problems solved together: the last few searches of a block cost the same whatever its size
RESCUE_SAMPLES = 4000


class Sampling(NamedTuple):
    """A probability over `sure` is certain to be refined, so that may be done while its design points are at hand."""

    seed: int
    fewest_lines: int
    sure: float


class _Branch(NamedTuple):
    """A smooth margin, its probability in each problem, and the design points of those `rows` where that counts."""

    state: LimitState
    weight: Floats
    rows: Ints
    points: DesignPoints


class Share(Value):
    """A variable's part in one failure. A share of several variables has no direction, so its alpha is NaN."""

    variable: str
    alpha: float
    share: float


class Failures(Frozen):
    """Arrays of (defect, year). `sampled` marks where FORM did not converge, `through_wall` a design point deeper
    than the wall. `early` holds what was refined along the way, and NaN elsewhere."""

    state: LimitState
    sampling: Sampling
    beta: Floats
    through_wall: Bools
    sampled: Bools
    early: Floats

    @cached_property
    def pf(self) -> Floats:
        return upper_tail(self.beta)

    def in_years(self, years: Ints) -> "Failures":
        state = replace(self.state, elapsed=self.state.elapsed[years])
        arrays: tuple[np.ndarray, ...] = self.beta, self.through_wall, self.sampled, self.early
        return Failures(state, self.sampling, *(values[:, years] for values in arrays))

    def refined(self, wanted: Bools, each: Mapper = one_by_one) -> Floats:
        """The corrected probabilities where they are `wanted`, and NaN elsewhere."""
        pf = np.where(wanted, self.early, np.nan)
        rows, years = np.nonzero(wanted & ~self.sampled & np.isnan(pf))
        problems, twin = np.unique(self.state.twins[rows] * pf.shape[1] + years, return_inverse=True)
        sampling = self.sampling
        if np.isnan(self.early).all():  # else the job is known to be large
            sampling = sampling._replace(fewest_lines=lines_to_start_with(problems.size, sampling.fewest_lines))
        found = each(partial(_refine_block, self.state, sampling), _blocks(problems))
        pf[rows, years] = np.concatenate([np.zeros(0), *found])[twin]
        return pf

    def worst(self, year: int) -> int:
        return int(self.beta[:, year].argmin())

    def importance(self, year: int) -> list[Share]:
        """For the worst defect of a year. Without a design point there are no shares to give."""
        row = self.worst(year)
        points = self._design_points(row, year)[0]
        has_point = points.converged[0] and np.isfinite(points.beta[0])
        alpha, names = points.alpha[:, 0] if has_point else np.full(len(points.alpha), np.nan), self.state.names
        shares = []
        for name in filter(None, dict.fromkeys(names)):
            own = alpha[np.array(names) == name]
            shares.append(Share(name, np.nan if name in ("parameters", "errors") else own[0] + 0.0, own @ own))
        return shares

    def check(self, row: int, year: int, samples: int, seed: int) -> tuple[float, float]:
        """One probability again, by importance sampling of the true margin, and its coefficient of variation."""
        if np.isinf(self.beta[row, year]):
            return float(self.pf[row, year]), 0.0
        found = self._design_points(row, year)
        centres = np.hstack([ends for points in found for ends in (points.point, points.ends[:, :, 0])])
        problem = row * self.beta.shape[1] + year
        with np.errstate(all="ignore"):
            pf, se = sample_failure(self.state, problem, centres, samples, np.random.default_rng(seed))
        return pf, se / pf if pf else np.nan

    def _design_points(self, row: int, year: int) -> list[DesignPoints]:
        """Those of each branch, the one that adds most to the probability first."""
        problem = np.array([row * self.beta.shape[1] + year])
        with np.errstate(all="ignore"):
            found = _solved_branches(self.state, problem, least_weight=0.0)
        found.sort(key=lambda branch: -(branch.weight * upper_tail(branch.points.beta))[0])
        return [branch.points for branch in found]


def failure_probabilities(state: LimitState, sampling: Sampling, each: Mapper = one_by_one) -> Failures:
    """Solve every defect and year by FORM. What does not converge is sampled."""
    years = state.elapsed.size
    distinct, twin = np.unique(state.twins, return_inverse=True)
    problems = (years * distinct[:, None] + np.arange(years)).ravel()
    solved = each(partial(_solve_block, state, sampling), _blocks(problems))
    arrays = (np.concatenate(pieces).reshape(-1, years)[twin] for pieces in zip(*solved, strict=True))
    return Failures(state, sampling, *arrays)


def _blocks(problems: Ints) -> list[Ints]:
    return np.array_split(problems, -(-problems.size // BLOCK)) if problems.size else []


def _solved_branches(state: LimitState, problems: Ints, least_weight: float = 1e-30) -> list[_Branch]:
    np.empty(30 << 20, np.uint8)  # once it has freed so much, glibc keeps its pages from one array to the next
    return [
        _Branch(branch, weight, rows, design_points(branch, problems[rows], len(state.names), state.restarts))
        for branch, weight in state.branches(problems)
        if (rows := np.flatnonzero(~(weight <= least_weight))).size
    ]


@np.errstate(all="ignore")
def _solve_block(state: LimitState, sampling: Sampling, problems: Ints) -> tuple[Floats, Bools, Bools, Floats]:
    branches = _solved_branches(state, problems)
    weights = np.array([branch.weight for branch in branches])
    beta, through_wall, sampled = np.full(weights.shape, np.inf), weights < 0, np.zeros(problems.size, bool)
    for at, (branch, _, rows, points) in enumerate(branches):
        for column in np.flatnonzero(~points.converged).tolist():
            points.beta[column] = _sampled_index(branch, int(problems[rows[column]]), points, column, sampling.seed)
        beta[at, rows] = points.beta
        sampled[rows] |= ~points.converged
        through_wall[at, rows] = branch.relative_depth(points.point, problems[rows]) > 1
    index, likeliest = (beta[0], 0) if len(branches) == 1 else _mixed(beta, weights)
    sure = (upper_tail(index) > sampling.sure) & ~sampled
    # The number of lines depends on the size of the whole job, which only a block with enough of them can tell.
    sure &= lines_to_start_with(int(sure.sum()), sampling.fewest_lines) == sampling.fewest_lines
    early = _refined(branches, problems, sure, sampling)
    return index, through_wall[likeliest, np.arange(problems.size)], sampled, early


def _mixed(beta: Floats, weights: Floats) -> tuple[Floats, Ints]:
    """The index of several branches together, and the branch that adds most."""
    from scipy.special import ndtri

    failing, surviving = weights * upper_tail(beta), (weights * upper_tail(-beta)).sum(axis=0)
    index = np.where(surviving < 0.5, ndtri(surviving), -ndtri(failing.sum(axis=0)))
    return np.where(np.isinf(beta).all(axis=0), index, index.clip(-FARTHEST, FARTHEST)), failing.argmax(axis=0)


@np.errstate(all="ignore")
def _refine_block(state: LimitState, sampling: Sampling, problems: Ints) -> Floats:
    return _refined(_solved_branches(state, problems), problems, np.ones(problems.size, bool), sampling)


def _refined(branches: list[_Branch], problems: Ints, wanted: Bools, sampling: Sampling) -> Floats:
    total = np.where(wanted, 0.0, np.nan)
    for state, weight, rows, points in branches:
        columns = np.flatnonzero(wanted[rows])
        pf = line_sampled(state, problems[rows[columns]], points.take(columns), sampling.seed, sampling.fewest_lines)
        total[rows[columns]] += weight[rows[columns]] * pf
    return np.minimum(total, 1.0)


def _sampled_index(state: LimitState, problem: int, points: DesignPoints, column: int, seed: int) -> float:
    from scipy.special import ndtri

    random = np.random.default_rng([seed, problem])
    pf, _ = sample_failure(state, problem, points.ends[:, :, column], RESCUE_SAMPLES, random)
    beta = points.beta[column]
    if np.isnan(pf):
        if np.isfinite(beta) or beta < 0:
            return max(beta, -FARTHEST)
        pf = 3 / (0.1 * RESCUE_SAMPLES)  # no failure seen: the 95% upper limit from the samples around the origin
    index = float(np.clip(-ndtri(pf), -FARTHEST, FARTHEST))
    return min(index, beta) if beta > 0 else index
