"""The events to come under imperfect repair. No formula gives them, so they are simulated."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, sum_by
from relia_cli.core.confidence import Confidence
from relia_cli.core.recurrent.kijima import KijimaFit, Repairs
from relia_cli.frozen import Frozen

FUTURES = 10_000
MOST_EVENTS = 10_000  # of one simulated unit, unless the data have longer histories
_MOST_IN_A_FUTURE = 2_000  # units and events; a larger fleet is not simulated unit by unit
_PATHS_AT_ONCE = 200_000
_STEPS_OF_A_MEAN = 3_000_000


class _Events(NamedTuple):
    """The next event of each path that goes on, and the chance that it comes within the span."""

    path: Ints
    time: Floats
    chance: Floats


def _weighted_events(
    law: Repairs, age: Floats, span: float, random: np.random.Generator, streams: int
) -> Iterator[_Events]:
    """Each event is drawn given that it comes within the span, so a mean is precise even where events are rare.

    Paths that lie `streams` apart share their random numbers.
    """
    path, time, chance = np.arange(age.size), np.zeros(age.size), np.ones(age.size)
    while path.size:
        comes = -np.expm1(-law.hazard(age, span - time))
        gap = law.wait(age, -np.log1p(-comes * random.random(streams)[path % streams]))
        time, chance, age = np.fmin(time + gap, span), chance * comes, law.repaired(age, gap)
        yield _Events(path, time, chance)
        on = chance > 1e-5
        law, path, time, chance, age = law.take(on), path[on], time[on], chance[on], age[on]


def _spread_over(ages: Floats, count: Floats, size: int) -> Ints:
    """Units that stand for the fleet, at even steps through its ages."""
    order = np.argsort(ages, kind="stable")
    return order[np.searchsorted(np.cumsum(count[order]), (np.arange(size) + 0.5) / size * count.sum())]


def _most_events(fit: KijimaFit) -> int:
    return max(MOST_EVENTS, 3 * int(np.bincount(fit.histories.window).max()))


def _pilot(fit: KijimaFit, age: float, span: float, random: np.random.Generator) -> tuple[int, float]:
    """How many steps a path takes, and how far into the span it can be followed."""
    steps, reached, most = 0, span, _most_events(fit)
    for events in islice(_weighted_events(Repairs.of(fit), np.full(4, age), span, random, 4), most):
        steps, reached = steps + 1, float(events.time.min())
    return steps, reached if steps == most else span


@np.errstate(all="ignore")
def mean_from_new(fit: KijimaFit, times: Floats, seed: int) -> Floats:
    """The expected events of a new unit by each of the ascending `times`; NaN where there are too many to simulate."""
    random = np.random.default_rng([seed, 0])
    steps, reached = _pilot(fit, 0.0, times[-1], random)
    mean, within = np.full(times.size, np.nan), times[times <= reached]
    if within.size:
        paths, total = int(np.clip(_STEPS_OF_A_MEAN // steps, 20, 40_000)), np.zeros(within.size)
        law = Repairs.of(fit)
        # The chance of a first event has a formula, which keeps the start of the curve precise.
        for events in islice(_weighted_events(law, np.zeros(paths), within[-1], random, paths), 1, None):
            total += sum_by(np.searchsorted(within, events.time), events.chance, within.size)
        mean[: within.size] = np.cumsum(total) / paths - np.expm1(-law.hazard(np.zeros(within.size), within))
    return mean


class Forecast(Frozen):
    """The fleet's events in each of the ascending `spans` after the end of each unit's observation."""

    fit: KijimaFit
    spans: Floats
    seed: int
    events_simulated: int = _STEPS_OF_A_MEAN  # about so many, for the mean
    in_service: Bools | bool = True

    @property
    def count(self) -> Floats:
        return self.fit.histories.count * self.in_service

    @cached_property
    @np.errstate(all="ignore")
    def _steps(self) -> int | None:
        ages, span, random = self.fit.virtual_ages, self.spans[-1], np.random.default_rng([self.seed, 1])
        steps, reached = _pilot(self.fit, ages.max() if self.fit.beta > 1 else ages.min(), span, random)
        return steps if reached == span else None

    @property
    def is_within_reach(self) -> bool:
        return self._steps is not None

    @cached_property
    @np.errstate(all="ignore")
    def of_units(self) -> Floats:
        """The mean at the estimates: a row for each unit, and a column for each span."""
        assert self._steps is not None
        ages, size, random = self.fit.virtual_ages, self.spans.size, np.random.default_rng([self.seed, 2])
        each = int(np.clip(self.events_simulated // (self._steps * ages.size), 8, 40_000))
        pieces = []
        for some in np.array_split(ages, 1 + ages.size * each // _PATHS_AT_ONCE):
            age, total = np.repeat(some, each), np.zeros(some.size * size)
            for events in _weighted_events(Repairs.of(self.fit), age, self.spans[-1], random, age.size):
                total += sum_by(self._cell(events.path // each, events.time), events.chance, total.size)
            pieces.append(total.reshape(-1, size).cumsum(axis=1) / each)
        return np.vstack(pieces)

    @property
    def mean(self) -> Floats:
        return self.count @ self.of_units

    @np.errstate(all="ignore")
    def limits(self, confidence: Confidence, futures: int = FUTURES) -> tuple[Floats, Floats]:
        """Quantiles of futures that each draw their own parameters. A limit too high to simulate is infinite."""
        random = np.random.default_rng([self.seed, 3])
        is_small = self.fit.histories.units + self.mean[-1] <= _MOST_IN_A_FUTURE
        totals = (self._unit_by_unit if is_small else self._from_means)(futures, random)
        lower, upper = np.quantile(totals, [confidence.tail, 1 - confidence.tail], axis=0, method="inverted_cdf")
        return confidence.limits(lower, upper)

    def _cell(self, row: Ints, time: Floats) -> Ints:
        return row * self.spans.size + np.searchsorted(self.spans, time)

    def _drawn(self, size: int, random: np.random.Generator) -> Repairs:
        """(angle, ln beta) in proportion to the likelihood, on a grid; then lambda from its gamma law."""
        fit, cells = self.fit, []
        for batch in fit.gaps.batches(fit.angles_within(12, 25)):
            peak, se = batch.peaks(fit.log_beta)
            for away in np.arange(-7, 5, 0.5):
                loglik, log_lambda = batch.at(peak + away * se)
                cells.append([loglik + np.log(se), batch.angle, peak + away * se, log_lambda])
        log_mass, angle, log_beta, log_lambda = np.hstack(cells)
        mass, events = np.nan_to_num(np.exp(log_mass - np.nanmax(log_mass))), fit.histories.events
        cell = random.choice(mass.size, size, p=mass / mass.sum())
        log_lambda = log_lambda[cell] + np.log(random.gamma(events, 1 / events, size))
        return Repairs(fit.gaps.kind, np.sin(angle[cell]) ** 2, np.exp(log_beta[cell]), log_lambda)

    def _final_ages(self, q: Floats, units: Ints) -> Floats:
        distinct, which = np.unique(q, return_inverse=True)
        return np.array([self.fit.gaps.final_ages(one[None])[0, units] for one in distinct])[which]

    def _counted(self, law: Repairs, ages: Floats, most: float, random: np.random.Generator) -> Floats:
        """The events of each row of `ages` by each span. A row that passes `most` events is infinite from then on."""
        rows, units = ages.shape
        row, age, time = np.repeat(np.arange(rows), units), ages.ravel(), np.zeros(ages.size)
        law, total, so_far = law.take(row), np.zeros(rows * self.spans.size), np.zeros(rows)
        while row.size:
            gap = law.wait(age, random.standard_exponential(row.size))
            age, time = law.repaired(age, gap), time + gap
            on = np.flatnonzero(time <= self.spans[-1])
            so_far += sum_by(row[on], None, rows)
            goes_on = so_far[row[on]] <= most
            np.add.at(total, self._cell(row[on], time[on]), np.where(goes_on, 1.0, np.inf))
            on = on[goes_on]
            law, row, age, time = law.take(on), row[on], age[on], time[on]
        return total.reshape(rows, -1).cumsum(axis=1)

    def _unit_by_unit(self, futures: int, random: np.random.Generator) -> Floats:
        count, law = self.count, self._drawn(futures, random)
        units, most = np.repeat(np.arange(count.size), count.astype(int)), max(2_000, 20 * self.mean[-1])
        batches = np.array_split(np.argsort(law.q, kind="stable"), 1 + futures * units.size // _PATHS_AT_ONCE)
        return np.vstack(
            [self._counted(law.take(some), self._final_ages(law.q[some], units), most, random) for some in batches]
        )

    def _from_means(self, futures: int, random: np.random.Generator) -> Floats:
        """For a large total: each draw's mean, from the same units and random numbers, and the scatter about it."""
        assert self._steps is not None
        fit, draws, size = self.fit, futures // 10, self.spans.size
        drawn, best = self._drawn(draws, random), Repairs.of(fit)
        names = ("q", "beta", "log_lambda")
        law = Repairs(best.kind, *(np.append(getattr(drawn, name), getattr(best, name)) for name in names))
        paths = int(np.clip(5_000 // self._steps, 4, 500))
        ages = self._final_ages(law.q, _spread_over(fit.virtual_ages, self.count, paths))
        total, most = np.zeros((draws + 1) * size), min(20 * self._steps, 3 * _most_events(fit))
        law = law.take(np.repeat(np.arange(draws + 1), paths))
        for step, events in enumerate(_weighted_events(law, ages.ravel(), self.spans[-1], random, paths)):
            chance = events.chance if step < most else np.where(events.chance > 0.01, np.inf, 0.0)
            total += sum_by(self._cell(events.path // paths, events.time), chance, total.size)
            if step == most:
                break
        means = total.reshape(-1, size).cumsum(axis=1)
        means = np.repeat(self.mean * np.where(means[-1] > 0, means[:-1] / means[-1], 1.0), 10, axis=0)
        bounded = np.minimum(means, 1e18)
        return np.maximum(np.rint(means + np.sqrt(self._dispersion(random)) * (random.poisson(bounded) - bounded)), 0)

    def _dispersion(self, random: np.random.Generator) -> Floats:
        """The total's variance over its mean, at the estimates, from two futures of each of some units."""
        assert self._steps is not None
        fit, size = self.fit, int(np.clip(_STEPS_OF_A_MEAN // self._steps, 200, 20_000))
        ages = fit.virtual_ages[_spread_over(fit.virtual_ages, self.count, size)][:, None]
        one, other = (self._counted(Repairs.of(fit), ages, np.inf, random) for _ in range(2))
        return (1 + ((one - other) ** 2).sum(axis=0)) / (1 + (one + other).sum(axis=0))
