"""Finds the peak of a law with a defective fraction or two parts, whose likelihood may have several.

A search is a generator. It yields a likelihood with the starts of some climbs, and is sent their ends, so that the
searches of many samples can climb in step.
"""

import math
from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, batches, sum_by
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.numerics.maximiser import Optima, maximise_each
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.law_fit import LawFit
from relia_cli.core.parametric.law_surface import law_surface
from relia_cli.core.parametric.laws import ALL, Competing, Law, TwoWeibulls, logit
from relia_cli.core.parametric.likelihood import LifeLikelihood
from relia_cli.core.parametric.stack import StackedLikelihood
from relia_cli.core.parametric.start import Points, starting_points
from relia_cli.errors import NoEstimate

LEAST_GAIN = 0.001
FEWEST_OWNED = 3
GREATEST_SHAPE_RATIO = 20
_SPLITS = np.array([0.1, 0.3, 0.5, 0.7, 0.9, 0.03, 0.97])
_POINTS_AT_ONCE = 200_000

Climbs = tuple[LifeLikelihood, Floats]
Search = Generator[Climbs, Optima, LawFit | NoEstimate]


def searched(law: Law, fitted: Sequence[tuple[Lifetimes, LifeFit]]) -> list[LawFit | NoEstimate]:
    """From each sample and its plain fit."""
    searches = [_two_weibulls(law, *one) if isinstance(law, TwoWeibulls) else _defective(law, *one) for one in fitted]
    ends: dict[int, Any] = dict.fromkeys(range(len(searches)))
    found = {}
    while ends:
        wanted = {}
        for at, peaks in ends.items():
            try:
                wanted[at] = searches[at].send(peaks)
            except StopIteration as end:
                found[at] = end.value
        ends = dict(zip(wanted, _climbed(law, list(wanted.values())), strict=True)) if wanted else {}
    return [found[at] for at in range(len(searches))]


def _climbed(law: Law, wanted: Sequence[Climbs]) -> list[Optima]:
    likelihoods, starts = zip(*wanted, strict=True)
    sample = np.repeat(np.arange(len(starts)), [len(own) for own in starts])
    stack = likelihoods[0] if len(wanted) == 1 else StackedLikelihood.stacking(likelihoods).take(sample)
    greatest_log_odds = np.log([likelihood.size for likelihood in likelihoods])[sample] + 12

    def is_lost(climbs: Ints, points: Floats) -> Bools:
        """A part has become a spike, or has no share left."""
        lost = (points[:, -1] > greatest_log_odds[climbs]) & ("fraction" in law.parameters)
        return lost | (_log_shape_ratio(points) > 1.5 * math.log(GREATEST_SHAPE_RATIO)) if law.parts == 2 else lost

    peaks = maximise_each(
        lambda climbs, points: law_surface(law, stack.take(climbs), points),
        np.concatenate(starts),
        longest_step=1.0,
        iterations=80,
        is_lost=is_lost,
    )
    return [peaks.take(sample == at) for at in range(len(wanted))]


def _log_shape_ratio(points: Floats) -> Floats:
    return np.abs(points[:, 1] - points[:, 3])


def _sorted_points(likelihood: LifeLikelihood) -> tuple[Floats, Floats, Floats, Floats]:
    """The failures' places in order, and their weights; then the survivors'."""
    y, weight, failed, _ = Points.of(likelihood.blocks)
    order = np.flatnonzero(failed)[np.argsort(y[failed], kind="stable")]
    return y[order], weight[order], y[~failed], weight[~failed]


def _rough_parts(plain: LifeFit, y: Floats, failed: Bools, weights: Floats) -> Floats:
    """A start (μ, s) for each row of weights on the places `y`."""
    found = []
    for some in batches(len(weights), _POINTS_AT_ONCE // y.size):
        part, at = np.nonzero(weights[some] > 0)
        points = Points(y[at], weights[some][part, at], failed[at], np.bincount(part))
        found.append(starting_points(plain.family, points, None, True))
    return np.maximum(np.concatenate(found), [-np.inf, plain.point[1] - 3])


def _defective(law: Law, lives: Lifetimes, plain: LifeFit) -> Search:
    coarse = plain.likelihood.coarse(plain.point[1] - 1)
    y, weight, survivors, _ = _sorted_points(coarse)
    if survivors.size:
        [alone], failed = _rough_parts(plain, y, np.ones(y.size, bool), weight[None]), plain.failures / plain.units
        starts = [
            [*(alone + way * (plain.point - alone)), logit(min(failed ** (1 - way), 0.98))] for way in (0, 0.2, 0.6)
        ]
        rough = yield coarse, np.array(starts)
        best = np.where(np.isnan(rough.value), -np.inf, rough.value).argmax()
        peak = (yield plain.likelihood, rough.point[[best]]).take(0)
        if peak.converged and peak.value > plain.loglik + 1e-7:
            return LawFit.at(law, lives, plain, peak.point, peak.information, float(peak.value))
        if peak.value > plain.loglik + LEAST_GAIN:
            return NoEstimate("the {} likelihood keeps rising and has no peak. Use `dist=weibull`.", law.name)
    return LawFit.holding(law, lives, plain, ALL)


def _starts(law: TwoWeibulls, plain: LifeFit, coarse: LifeLikelihood) -> Floats:
    """Parts that take the early and the late failures, for each split."""
    y, weight, survivor_y, survivors = _sorted_points(coarse)
    before = np.cumsum(weight) - weight
    early = np.clip(_SPLITS[:, None] * plain.failures - before, 0, weight)
    late, none = weight - early, np.zeros(early.shape)
    places = np.concatenate([y, y, survivor_y])

    def pairs(*failing_and_outliving: tuple[Floats, Floats, bool]) -> Floats:
        """Of each part: the weights that fail in it, those that outlive it, and whether the survivors do."""
        weights = [
            np.hstack([failing, outliving, np.tile(survivors * has_survivors, (len(failing), 1))])
            for failing, outliving, has_survivors in failing_and_outliving
        ]
        return np.hstack(np.split(_rough_parts(plain, places, np.arange(places.size) < y.size, np.vstack(weights)), 2))

    (mu, s), failed = plain.point, plain.failures / plain.units
    # No split finds a narrow part that lies inside a wide one, so the last starts look for that.
    if isinstance(law, Competing):
        return np.vstack([pairs((early, late, True), (late, early, True)), [mu + math.exp(s), s + 0.4, y[-1], s - 1]])
    starts = [np.column_stack([pairs((early, none, False), (late, none, True)), list(map(logit, _SPLITS * failed))])]
    if failed < 0.5:  # the survivors may belong to the early part
        swapped = pairs((late[:3], none[:3], False), (early[:3], none[:3], True))
        starts.append(np.column_stack([swapped, list(map(logit, (1 - _SPLITS[:3]) * failed))]))
    middles = np.interp(np.array([0.25, 0.5, 0.8]) * plain.failures, before, y)
    return np.vstack([*starts, *([middle, s - 1.2, mu, s + 0.1, logit(0.3 * failed)] for middle in middles)])


def _two_weibulls(law: TwoWeibulls, lives: Lifetimes, plain: LifeFit) -> Search:
    coarse = plain.likelihood.coarse(plain.point[1])
    ends, row = np.unique(lives.time[lives.failed] + 1j * lives.failure_end[lives.failed], return_inverse=True)
    failures, lower, upper = sum_by(row, lives.count[lives.failed]), np.log(ends.real), np.log(ends.imag)
    as_fitted = LawFit.holding(law, lives, plain, math.nan)  # for its axis

    def guarded(peaks: Optima) -> tuple[Optima, Floats]:
        """With each part's failures; but not a spike on a few of them, which can be as high as one likes."""
        peaks = peaks.take(peaks.converged & (_log_shape_ratio(peaks.point) <= math.log(GREATEST_SHAPE_RATIO)))
        owned, most = np.empty((2, peaks.value.size, 2))
        for some in batches(peaks.value.size, _POINTS_AT_ONCE // failures.size):
            share = law.first_share(as_fitted.values(peaks.point[some, None]), lower, upper)
            parts = failures * np.array([share, 1 - share])
            owned[some], most[some] = parts.sum(axis=2).T, parts.max(axis=2).T
        is_sound = ((owned >= FEWEST_OWNED) & (most < owned / 2)).all(axis=1)
        return peaks.take(is_sound), owned[is_sound]

    rough, _ = guarded((yield coarse, _starts(law, plain, coarse)))
    highest_first = [law.ordered(point) for point in rough.point[np.argsort(-rough.value, kind="stable")]]
    for starts in filter(len, (highest_first[:1], highest_first[1:])):  # the first nearly always holds, if any does
        peaks = yield plain.likelihood, np.array(starts)
        peaks, owned = guarded(peaks.take(peaks.value > plain.loglik + LEAST_GAIN))
        if owned.size:
            fit = LawFit.at(law, lives, plain, peaks.point[0], peaks.information[0], peaks.value[0])
            return replace(fit, owned=tuple(owned[0].tolist()), gain=fit.loglik - plain.loglik)
    return NoEstimate(
        "the data do not show two parts: no {} fit beats one Weibull with parts that each have {} or more "
        "failures at several times. Use `dist=weibull`.",
        law.name,
        FEWEST_OWNED,
    )
