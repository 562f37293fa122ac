"""Turnbull's estimate for interval-censored and truncated data.

EM creeps, so this takes projected Newton steps on the jumps of the cumulative hazard, until no jump can gain.
"""

from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, sum_by
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.product_limit import SurvivalCurve
from relia_cli.core.lifetimes.support import Support
from relia_cli.core.numerics.conjugate_gradients import conjugate_gradients
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen

_CERTAIN = 40.0  # a jump of the cumulative hazard that leaves nothing alive in double precision


class _Spans(Frozen):
    """Weighted runs `start:end` of the jumps, each listed once."""

    jumps: int
    start: Ints
    end: Ints
    weight: Floats

    @classmethod
    def merged(cls, jumps: int, start: Ints, end: Ints, weight: Floats) -> "_Spans":
        spans, position = np.unique(start * (jumps + 1) + end, return_inverse=True)
        weight, (start, end) = sum_by(position, weight, spans.size), np.divmod(spans, jumps + 1)
        used = (weight != 0) & (end > start)
        return cls(jumps, start[used], end[used], weight[used])

    def among(self, kept: Bools, weight: Floats) -> "_Spans":
        """The same spans over fewer jumps, with other weights."""
        position = np.concatenate([[0], np.cumsum(kept)])
        return _Spans.merged(int(position[-1]), position[self.start], position[self.end], weight)

    @cached_property
    def _single(self) -> Bools:
        return self.end - self.start == 1  # these skip the running sums, and so keep every digit

    def across_spans(self, jumps: Floats) -> Floats:
        total = np.concatenate([[0.0], np.cumsum(jumps)])
        return np.where(self._single, jumps[self.start], total[self.end] - total[self.start])

    def over_jumps(self, per_span: Floats) -> Floats:
        size, wide = self.jumps + 1, np.where(self._single, 0.0, per_span)
        covering = np.cumsum(sum_by(self.start, wide, size) - sum_by(self.end, wide, size))
        return (covering + sum_by(self.start, per_span - wide, size))[:-1]

    def times(self, jumps: Floats) -> Floats:
        """The product with the information matrix, if the weights are the spans' curvatures."""
        return self.over_jumps(self.weight * self.across_spans(jumps))


class _Likelihood(_Spans):
    """Σ weight·ln(1 − exp(−Σ jumps[start:end])) − survived·jumps. A limit is a span of negative weight.

    The last cell takes all the probability left, so it has no jump, and spans that reach it are certain.
    """

    survived: Floats

    @classmethod
    def of(cls, support: Support, count: Floats) -> "_Likelihood":
        jumps = support.right.size - 1
        passing = sum_by(support.entry, count, jumps + 1) - sum_by(support.first, count, jumps + 1)
        start, end = np.concatenate([support.first, support.entry]), np.concatenate([support.last, support.limit])
        ends = end <= jumps
        spans = _Spans.merged(jumps, start[ends], end[ends], np.append(count, -count)[ends])
        return cls(jumps, spans.start, spans.end, spans.weight, np.cumsum(passing)[:jumps])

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

    With truncation it is conditional on failing between the first entry and the last limit. It has no limits. The
    result has `survival` at each `time`, and `loglik`.
    """
    support = Support.of(lives)
    # Without right truncation the likelihood is concave. Read backwards, right truncation alone is late entry.
    backwards = lives.limit is not None and not support.entry.any()
    likelihood = _Likelihood.of(_mirrored(support) if backwards else support, lives.count)
    jumps = _maximise(likelihood, lives.units)
    hazard = np.cumsum(np.where(jumps > _CERTAIN / 2, np.inf, jumps))
    survival = np.append(-np.expm1(-hazard[::-1]) if backwards else np.exp(-hazard), 0.0)
    drops = np.isfinite(support.right) & (np.diff(survival, prepend=1.0) < 0)
    last = lives.last_age.max()
    unknown = np.full(drops.sum(), np.nan)
    loglik = likelihood.value(jumps)
    return SurvivalCurve(support.right[drops], survival[drops], unknown, unknown, unknown, float(last), None, loglik)


def _mirrored(support: Support) -> Support:
    cells = support.right.size
    spans = (cells - end for end in (support.last, support.first, support.limit, support.entry))
    return Support(-support.right[::-1], -support.left[::-1], *spans)


def _maximise(likelihood: _Likelihood, units: float) -> Floats:
    jumps = _start(likelihood)
    value = likelihood.value(jumps)
    for _ in range(400):
        gradient, curvature = likelihood.derivatives(jumps)
        slope = np.where(jumps >= _CERTAIN, np.minimum(gradient, 0), gradient)
        slope = np.where(jumps > 0, slope, np.maximum(slope, 0))
        if np.abs(slope).max(initial=0.0) < 1e-10 * units:
            return jumps
        # Of each run of empty cells that would gain, the best joins; the others would only make the step singular.
        padded = np.pad(np.where(jumps > 0, 0.0, slope), 1)
        free = (padded[1:-1] > padded[:-2]) & (padded[1:-1] >= padded[2:])
        free |= (jumps > 0) & ((jumps < _CERTAIN) | (slope < 0))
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
    raise NoEstimate("Turnbull's likelihood has no peak: the windows of truncation overlap too little. Try life-fit.")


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
    needed = np.zeros(jumps.size, bool)  # the only cell of some span can shrink, but never vanish
    needed[likelihood.start[likelihood.end - likelihood.start == 1]] = True
    system, size, needed = likelihood.among(free, curvature), jumps[free], needed[free]
    step, moving = np.zeros(size.size), np.ones(size.size, bool)
    for _ in range(12):
        step = np.where(moving, 0.0, step)
        pull = gradient[free] - system.times(step)
        step[moving] = _solved(system.among(moving, system.weight), pull[moving])
        vanishing = moving & ~needed & (size + step < 0)
        if not vanishing.any():
            break
        step[vanishing] = -size[vanishing]
        moving &= ~vanishing
    whole = np.zeros(jumps.size)
    whole[free] = np.where(needed, np.maximum(step, -0.9 * size), step)
    return whole


def _solved(system: _Spans, pull: Floats) -> Floats:
    """Solve without building the matrix, stopping where the likelihood is not concave."""
    # In terms of the cumulative hazard the matrix is a graph's Laplacian, which its diagonal conditions well when
    # spans are wide; in terms of the jumps it is diagonal when they are narrow. The preconditioner adds the two.
    stiffness, size = np.abs(system.weight), pull.size + 1
    on_jumps = system.over_jumps(stiffness) + 1e-300
    on_totals = (sum_by(system.start, stiffness, size) + sum_by(system.end, stiffness, size))[1:] + 1e-300

    def precondition(residual: Floats) -> Floats:
        return residual / on_jumps + np.diff(-np.diff(residual, append=0.0) / on_totals, prepend=0.0)

    def times(direction: Floats) -> Floats:
        return system.times(direction) + 1e-10 * on_jumps * direction

    (solution,), _ = conjugate_gradients(
        times, precondition, pull[None], reduction=1e-6, iterations=min(300, 3 * pull.size)
    )
    return solution if solution.any() else precondition(pull)
