"""Many small samples side by side, so that they are fitted and bounded in one pass of whole arrays.

Sample by sample, parts of 100 rows spend most of their time in NumPy's call overhead.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, batches, sum_by
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.samples import Samples
from relia_cli.core.numerics.maximiser import maximise_each
from relia_cli.core.parametric.families import FAMILIES, Family
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.likelihood import CELLS_IN_CACHE, Axis, Block, LifeLikelihood
from relia_cli.core.parametric.start import Points, starting_points
from relia_cli.core.risk_sets import TIE_TOLERANCE

MOST_ROWS = 5000  # a larger sample gains nothing from company, and is condensed when alone
_PADDING_OF_A_CALL = 4000  # so many cells cost what one more shelf does


class _Shelf(NamedTuple):
    """Blocks of one kind and like size, one to a row, padded with weights of 0."""

    block: Block
    row_of_sample: Ints  # −1 for a sample that is not here


def _shelves(block: Block, sizes: Ints) -> Iterator[_Shelf]:
    """Of a block that holds so many rows of each sample, end to end."""
    starts, waiting = np.cumsum(sizes) - sizes, np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    while waiting.size:
        saved = (sizes[waiting[0]] - sizes[waiting]) * np.arange(waiting.size, 0, -1)
        cut = int(saved.argmax()) if saved.max() > _PADDING_OF_A_CALL else waiting.size
        samples, waiting = waiting[:cut], waiting[cut:]
        columns, own = np.arange(sizes[samples[0]]), sizes[samples, None]
        padded = block.take(starts[samples, None] + np.minimum(columns, own - 1))
        row_of_sample = np.full(sizes.size, -1)
        row_of_sample[samples] = np.arange(samples.size)
        yield _Shelf(replace(padded, rows=samples, weight=padded.weight * (columns < own)), row_of_sample)


class StackedLikelihood(LifeLikelihood):
    """A likelihood for each of the points at which it is wanted: that of the sample which `chosen` names."""

    shelves: Sequence[_Shelf]
    chosen: Ints
    is_truncated: Bools

    @classmethod
    def stacking(cls, likelihoods: Sequence[LifeLikelihood]) -> "StackedLikelihood":
        alike: dict[Any, list[tuple[int, Block]]] = {}
        for sample, likelihood in enumerate(likelihoods):
            for block in likelihood.blocks:
                alike.setdefault((block.kind, block.weight[0] > 0), []).append((sample, block))
        blocks = []
        for (kind, _), own in alike.items():
            rows = np.repeat([sample for sample, _ in own], [block.y.size for _, block in own])
            names = ("weight", "y", "upper") if kind == "interval" else ("weight", "y")
            blocks.append(Block(kind, rows, *(np.concatenate([getattr(x, name) for _, x in own]) for name in names)))
        axis = Axis(*np.array([(one.axis.centre, one.axis.spread) for one in likelihoods]).T)
        return cls.shelving(likelihoods[0].family, axis, blocks, np.array([one.constant for one in likelihoods]))

    @classmethod
    def shelving(cls, family: Family, axis: Axis, blocks: Sequence[Block], constant: Floats) -> "StackedLikelihood":
        """The `rows` of each block are the numbers of their samples, in order."""
        count, is_truncated = constant.size, np.zeros(constant.size, bool)
        for block in blocks:
            if block.weight[0] < 0:
                is_truncated[block.rows] = True
        shelves = [shelf for block in blocks for shelf in _shelves(block, np.bincount(block.rows, minlength=count))]
        return cls(family, axis, [], constant, shelves, np.arange(count), is_truncated)

    @property
    def truncated(self) -> Bools:
        return self.is_truncated[self.chosen]

    def take(self, points: Ints) -> "StackedLikelihood":
        axis, chosen = Axis(self.axis.centre[points], self.axis.spread[points]), self.chosen[points]
        return StackedLikelihood(self.family, axis, [], self.constant[points], self.shelves, chosen, self.is_truncated)

    def pieces(self, points: int) -> Iterator[tuple[Any, Block]]:
        for block, row_of_sample in self.shelves:
            rows = row_of_sample[self.chosen]
            served = np.flatnonzero(rows >= 0)
            for some in batches(served.size, CELLS_IN_CACHE // block.y.shape[1]):
                yield served[some], block.take(rows[served[some]])


def stacked(fits: Sequence[LifeFit]) -> LifeFit:
    """Fits of one law as a stack, from which their limits can be found."""
    columns: Any = {name: np.array([getattr(fit, name) for fit in fits]) for name in fits[0].stacked_fields}
    return replace(fits[0], likelihood=StackedLikelihood.stacking([fit.near_peak for fit in fits]), **columns)


def alone(stack: LifeFit, at: int, lives: Lifetimes) -> LifeFit:
    """One fit of a stack, whose sample is `lives`."""
    axis = Axis(float(stack.likelihood.axis.centre[at]), float(stack.likelihood.axis.spread[at]))
    held_s = None if stack.held_s is None else float(stack.held_s[at])
    figures = (float(values[at]) for values in (stack.loglik, stack.units, stack.failures))
    likelihood = LifeLikelihood.of(stack.family, lives, axis)
    return LifeFit(likelihood, stack.point[at], stack.information[at], held_s, *figures)


@np.errstate(all="ignore")
def fit_stack(samples: Samples, dist: str, shape: float | None = None) -> tuple[Ints, LifeFit | None]:
    """The numbers of the small samples that have a plain peak, and the stack of their fits.

    The others are for `fit_life`, which fits them or says why it cannot.
    """
    family, lives = FAMILIES[dist], samples.lives
    held_s = family.held_s(shape)
    first = samples.least(lives.failure_end)
    is_plain = (samples.sizes <= MOST_ROWS) & np.isfinite(first) & ((first > 0) | (not family.log_time))
    if held_s is None:
        is_plain &= first * (1 + TIE_TOLERANCE) < samples.greatest(lives.time)
    if not (members := np.flatnonzero(is_plain)).size:
        return members, None
    samples = samples.take(members)
    likelihood, points, are_exact = _prepared(family, samples)
    held = None if held_s is None else held_s - np.log(likelihood.axis.spread)
    peaks = maximise_each(
        lambda climbs, theta: likelihood.take(climbs).surface(theta, None if held is None else held[climbs]),
        starting_points(family, points, held, are_exact),
        iterations=400,
    )
    stack = LifeFit(likelihood, peaks.point, peaks.information, held, peaks.value, samples.units, samples.failures)
    converged = np.flatnonzero(peaks.converged)
    return members[converged], stack.take(converged) if converged.size else None


def _prepared(family: Family, samples: Samples) -> tuple[StackedLikelihood, Points, Bools]:
    """The likelihoods, each on its own axis, and what `starting_points` takes."""
    ages = samples.lives.last_age
    youngest = samples.least(np.where(ages > 0, ages, np.inf) if family.log_time else ages)
    axis, constant = Axis.between(family, youngest, samples.greatest_age), np.zeros(len(samples))
    blocks, are_exact = [], np.ones(len(samples), bool)
    place = np.full(ages.size, np.nan)
    for block in LifeLikelihood.of(family, samples.lives, Axis(0.0, 1.0)).blocks:
        sample = samples.sample[block.rows]
        centre, spread = axis.centre[sample], axis.spread[sample]
        y, upper = (block.y - centre) / spread, None if block.upper is None else (block.upper - centre) / spread
        blocks.append(Block(block.kind, sample, block.weight, y, upper))
        if block.kind == "density":
            constant -= sum_by(sample, block.weight, len(samples)) * np.log(axis.spread)
            constant -= sum_by(sample, block.weight * block.y, len(samples)) if family.log_time else 0.0
        if block.weight[0] > 0:
            place[block.rows] = y if upper is None else (y + upper) / 2
        if not block.is_exact:
            are_exact[sample] = False
    points = Points(place, samples.lives.count, samples.lives.failed, samples.sizes)
    if not (used := ~np.isnan(place)).all():  # survivors of age 0 are in no block
        points = Points(place[used], points.weight[used], points.failed[used], np.bincount(samples.sample[used]))
    return StackedLikelihood.shelving(family, axis, blocks, constant), points, are_exact
