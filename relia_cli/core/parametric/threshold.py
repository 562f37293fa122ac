"""Finds the peak of the three-parameter Weibull, along the profile likelihood of its threshold."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.samples import Samples
from relia_cli.core.numerics.bisection import bisect
from relia_cli.core.parametric.fit import LifeFit, fit_life, fit_or_refusal
from relia_cli.core.parametric.law_fit import LawFit
from relia_cli.core.parametric.laws import Law
from relia_cli.core.parametric.likelihood import LifeLikelihood
from relia_cli.core.parametric.stack import MOST_ROWS, fit_stack
from relia_cli.errors import NoEstimate, ReliaError

# −ln(1 − threshold/first failure): even steps of the threshold, then ever closer to the first failure.
_NEARNESS = np.concatenate([[0, 1e-3], -np.log1p(-np.arange(0.05, 0.8, 0.075)), np.arange(1.8, 6, 0.3), range(6, 15)])


def shifted(lives: Lifetimes, threshold: Any) -> Lifetimes:
    """The same units, with their ages counted from the threshold."""

    def since(age: Any) -> Any:
        return None if age is None else np.maximum(age - threshold, 0)

    return Lifetimes(since(lives.time), lives.failed, lives.count, *map(since, (lives.entry, lives.upper, lives.limit)))


def with_thresholds(law: Law, fitted: Sequence[tuple[Lifetimes, LifeFit]]) -> list[LawFit | ReliaError]:
    """From each sample and its plain fit."""
    samples = Samples.of([lives for lives, _ in fitted])
    heights = _profile(samples, np.tile(_NEARNESS, (len(samples), 1)))
    noise = 1e-12 * (1 + np.abs([[plain.loglik] for _, plain in fitted]))
    is_peak = heights[:, :-1] > heights[:, 1:] + noise
    is_peak[:, 1:] &= heights[:, 1:-1] >= heights[:, :-2] - noise
    best, nearness = np.where(is_peak, heights[:, :-1], -np.inf).argmax(axis=1), np.zeros(len(samples))
    if (inner := np.flatnonzero(best)).size:
        own = samples.take(inner)

        def falls(at: Floats) -> Any:
            return np.less(*_profile(own, np.column_stack([at + 1e-4, np.maximum(at - 1e-4, 0)])).T)

        nearness[inner] = bisect(falls, _NEARNESS[best[inner] - 1], _NEARNESS[best[inner] + 1], 18)

    def fit(at: int) -> LawFit:
        if not is_peak[at].any():
            raise NoEstimate(
                "the weibull3 likelihood rises all the way to the first failure, so the threshold has no estimate. "
                "Use `dist=weibull`."
            )
        if best[at] == 0:
            return LawFit.holding(law, *fitted[at], 0.0)
        return _at_threshold(law, *fitted[at], -math.expm1(-nearness[at]))

    return [fit_or_refusal(fit, at) for at in range(len(samples))]


def _profile(samples: Samples, nearness: Floats) -> Floats:
    """The greatest log likelihood at each sample's row of thresholds; NaN where there is none."""
    thresholds = -samples.least(samples.lives.failure_end)[:, None] * np.expm1(-nearness)
    heights, is_small = np.full(nearness.shape, np.nan), samples.sizes <= MOST_ROWS
    if is_small.any():
        copies = samples.take(np.flatnonzero(is_small).repeat(nearness.shape[1]))
        copies = replace(copies, lives=shifted(copies.lives, np.repeat(thresholds[is_small], copies.sizes)))
        members, stack = fit_stack(copies, "weibull")
        if stack is not None:
            heights.flat[np.flatnonzero(is_small.repeat(nearness.shape[1]))[members]] = stack.loglik
    for at, step in product(np.flatnonzero(~is_small).tolist(), range(nearness.shape[1])):
        with suppress(NoEstimate):
            heights[at, step] = fit_life(shifted(samples[at], thresholds[at, step])).loglik
    return heights


def _at_threshold(law: Law, lives: Lifetimes, plain: LifeFit, share: float) -> LawFit:
    """The plain likelihood gives the derivatives in μ and s; those in the threshold are its central differences."""
    first, axis = float(lives.failure_end.min()), plain.likelihood.axis
    best = fit_life(shifted(lives, share * first))
    point = axis.point(*best.location(best.point))
    step = min(1e-3 * (1 - share), share)
    below, at, above = (
        LifeLikelihood.of(law.family, shifted(lives, (share + move) * first), axis).total(*point)
        for move in (-step, 0, step)
    )
    mu_t, s_t = (above - below)[1:3] / (2 * step)
    hessian = [[at[3], at[4], mu_t], [at[4], at[5], s_t], [mu_t, s_t, (above - 2 * at + below)[0] / step**2]]
    return LawFit.at(law, lives, plain, np.append(point, share), -np.array(hessian), best.loglik)
