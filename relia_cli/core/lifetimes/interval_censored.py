"""Turnbull's estimate for interval-censored and truncated data.

EM creeps, so this takes projected Newton steps on the jumps of the cumulative hazard, until no jump can gain.
"""

from dataclasses import dataclass

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.product_limit import SurvivalCurve
from relia_cli.core.lifetimes.support import Support
from relia_cli.errors import NoEstimate

_CERTAIN = 40.0  # a jump of the cumulative hazard that leaves nothing alive in double precision


@dataclass(frozen=True, eq=False)
class _Likelihood:
    """Σ weight·ln(1 − exp(−Σ jumps[start:end])) − survived·jumps. A limit is a span of negative weight.

    The last cell takes all the probability left, so it has no jump, and spans that reach it are certain.
    """

    survived: Floats
    start: Ints
    end: Ints
    weight: Floats

    @classmethod
    def of(cls, support: Support, count: Floats) -> "_Likelihood":
        jumps = support.right.size - 1
        survived = np.cumsum(
            np.bincount(support.entry, count, jumps + 1) - np.bincount(support.first, count, jumps + 1)
        )
        start, end = np.concatenate([support.first, support.entry]), np.concatenate([support.last, support.limit])
        uncertain = end <= jumps
        spans, position = np.unique((start * (jumps + 1) + end)[uncertain], return_inverse=True)
        weight = np.bincount(position, np.concatenate([count, -count])[uncertain], spans.size)
        spans, weight = spans[weight != 0], weight[weight != 0]
        return cls(survived[:jumps], spans // (jumps + 1), spans % (jumps + 1), weight)

    def across_spans(self, jumps: Floats) -> Floats:
        total = np.concatenate([[0.0], np.cumsum(jumps)])
        return np.where(self.end - self.start == 1, jumps[self.start], total[self.end] - total[self.start])

    def over_jumps(self, per_span: Floats) -> Floats:
        size, single = self.survived.size + 1, self.end - self.start == 1
        wide = np.where(single, 0.0, per_span)
        covering = np.cumsum(np.bincount(self.start, wide, size) - np.bincount(self.end, wide, size))
        return (covering + np.bincount(self.start, per_span - wide, size))[:-1]

    def value(self, jumps: Floats) -> float:
        within = self.across_spans(jumps)
        if (within <= 0).any():
            return -np.inf
        return float(self.weight @ np.log(-np.expm1(-within)) - self.survived @ jumps)

    def derivatives(self, jumps: Floats) -> tuple[Floats, Floats]:
        """The gradient, and minus each span's second derivative."""
        odds = 1 / np.expm1(np.minimum(self.across_spans(jumps), 700))
        return self.over_jumps(self.weight * odds) - self.survived, self.weight * odds * (1 + odds)


def turnbull(lives: Lifetimes) -> SurvivalCurve:
    """The nonparametric maximum-likelihood curve. It drops at the right end of each cell that holds mass.

    With truncation it is conditional on failing between the first entry and the last limit. It has no limits.
    """
    support = Support.of(lives)
    likelihood = _Likelihood.of(support, lives.count)
    jumps = _maximise(likelihood, lives.units)
    survival = np.append(np.exp(-np.cumsum(np.where(jumps > _CERTAIN / 2, np.inf, jumps))), 0.0)
    drops = np.isfinite(support.right) & np.append(jumps > 0, True)
    last = np.where(lives.failed, lives.failure_end, lives.time).max()
    unknown = np.full(drops.sum(), np.nan)
    loglik = likelihood.value(jumps)
    return SurvivalCurve(support.right[drops], survival[drops], unknown, unknown, unknown, float(last), None, loglik)


def _maximise(likelihood: _Likelihood, units: float) -> Floats:
    jumps = _start(likelihood)
    value = likelihood.value(jumps)
    for _ in range(2000):
        gradient, curvature = likelihood.derivatives(jumps)
        slope = np.where(jumps >= _CERTAIN, np.minimum(gradient, 0), gradient)
        slope = np.where(jumps > 0, slope, np.maximum(slope, 0))
        if np.abs(slope).max(initial=0.0) < 1e-10 * units:
            return jumps
        # Of each run of empty cells that would gain, the best joins; the others would only make the step singular.
        padded = np.pad(np.where(jumps > 0, 0.0, slope), 1)
        free = ((jumps > 0) & (slope != 0)) | ((padded[1:-1] > padded[:-2]) & (padded[1:-1] >= padded[2:]))
        free |= (jumps > 0) & (jumps < _CERTAIN)
        step = _feasible_step(likelihood, jumps, gradient, curvature, free)
        if not gradient @ step > 0:
            step = slope / np.maximum(likelihood.over_jumps(np.abs(curvature)), 1e-10 * units)
        for fraction in 0.5 ** np.arange(60):
            trial = np.clip(jumps + fraction * step, 0.0, _CERTAIN)
            if (gained := likelihood.value(trial)) >= value - 1e-14 * abs(value):
                break
        else:
            break
        jumps, value = trial, gained
    if np.abs(slope).max() < 1e-7 * units:
        return jumps
    raise NoEstimate("Turnbull's estimate did not converge; the truncation may leave it undetermined. Try life-fit.")


def _start(likelihood: _Likelihood) -> Floats:
    """Equal masses on few cells, such that every span holds one."""
    order = np.argsort(likelihood.end, kind="stable")
    chosen = np.zeros(likelihood.survived.size, bool)
    latest = -1
    for start, end in zip(likelihood.start[order].tolist(), likelihood.end[order].tolist(), strict=True):
        if latest < start:
            latest = end - 1
            chosen[latest] = True
    jumps = np.zeros(chosen.size)
    jumps[chosen] = np.log1p(1 / np.arange(chosen.sum(), 0, -1))
    return jumps


def _feasible_step(likelihood: _Likelihood, jumps: Floats, gradient: Floats, curvature: Floats, free: Bools) -> Floats:
    """The Newton step, solved again with the jumps that it would make negative held at 0."""
    step = np.zeros(jumps.size)
    needed = np.zeros(jumps.size, bool)  # the only cell of some span can shrink, but never vanish
    needed[likelihood.start[likelihood.end - likelihood.start == 1]] = True
    for _ in range(12):
        step = np.where(free, 0.0, step)
        pull = gradient - likelihood.over_jumps(curvature * likelihood.across_spans(step))
        step[free] = _conjugate_gradients(likelihood, curvature, free, pull[free])
        vanishing = free & ~needed & (jumps + step < 0)
        if not vanishing.any():
            break
        step[vanishing] = -jumps[vanishing]
        free = free & ~vanishing
    return np.where(needed, np.maximum(step, -0.9 * jumps), step)


def _conjugate_gradients(likelihood: _Likelihood, curvature: Floats, free: Bools, pull: Floats) -> Floats:
    """Solve for the free jumps without building the matrix, stopping where the likelihood is not concave."""
    # In terms of the cumulative hazard the matrix is a graph's Laplacian, which its diagonal conditions well when
    # spans are wide; in terms of the jumps it is diagonal when they are narrow. The preconditioner adds the two.
    node = np.concatenate([[0], np.cumsum(free)])
    start, end, size = node[likelihood.start], node[likelihood.end], pull.size + 1
    stiffness = np.abs(curvature) * (end > start)
    on_jumps = likelihood.over_jumps(stiffness)[free] + 1e-300
    on_totals = (np.bincount(start, stiffness, size) + np.bincount(end, stiffness, size))[1:] + 1e-300

    def conditioned(residual: Floats) -> Floats:
        return residual / on_jumps + np.diff(-np.diff(residual, append=0.0) / on_totals, prepend=0.0)

    solution, residual, spread = np.zeros(pull.size), pull.copy(), np.zeros(free.size)
    direction = conditioned(residual)
    size_now = initial = residual @ direction
    for _ in range(300 if initial > 0 else 0):
        spread[free] = direction
        image = likelihood.over_jumps(curvature * likelihood.across_spans(spread))[free] + 1e-10 * on_jumps * direction
        if (bend := direction @ image) <= 0:
            return solution if solution.any() else direction
        solution += size_now / bend * direction
        residual -= size_now / bend * image
        size_before, size_now = size_now, residual @ (next_direction := conditioned(residual))
        if size_now < 1e-10 * initial:
            break
        direction = next_direction + size_now / size_before * direction
    return solution
