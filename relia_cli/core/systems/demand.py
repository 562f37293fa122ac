"""The demand for spares: failures within a horizon, each unit being replaced at once by a new one that may fail too."""

from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Ints, sum_by
from relia_cli.core.forecasts.drift import CountMixture
from relia_cli.core.systems.plausible_lives import PlausibleLives
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen

FLEETS = 10_000
FEWEST_FLEETS = 500
_MOST_LIVES = 1.5e8  # to be simulated one by one, in all fleets together
_AT_ONCE = 150_000
_MANY_RENEWALS = 20
# The trapezoid rule in the log of the cumulative hazard, which is exponential, gives the moments of a life.
_HAZARDS = np.exp(np.arange(-16, 3.6, 0.5))
_HAZARD_WEIGHTS = 0.5 * _HAZARDS * np.exp(-_HAZARDS)
_MOST_AGES = 600
_FEW_ALIKE = 4  # up to this many units of one age are quicker to draw singly


class Demand(Frozen):
    """The demand of each simulated fleet, in rising order."""

    counts: Floats

    @property
    def mean(self) -> float:
        return float(self.counts.mean())

    def stock(self, level: float) -> int:
        """The least count whose cumulative probability reaches the level."""
        return int(self.counts[max(0, int(np.ceil(level * self.counts.size - 1e-9)) - 1)])

    def cumulative(self, count: Any) -> Floats:
        return np.searchsorted(self.counts, count, side="right") / self.counts.size


class DriftingDemand(Demand):
    """At every level, the greater of the simulated stock and that of a rate that drifts."""

    mixture: CountMixture

    @property
    def mean(self) -> float:
        return self.mixture.mean

    def stock(self, level: float) -> int:
        return max(super().stock(level), self.mixture.quantile(level))

    def cumulative(self, count: Any) -> Floats:
        return np.minimum(super().cumulative(count), self.mixture.cumulative(count))


@np.errstate(all="ignore")
def simulate_demand(
    lives: PlausibleLives, age: Floats, count: Floats, horizon: float, random: np.random.Generator
) -> Demand:
    """Of `count` units at each `age`. A very large demand gets fewer fleets, but never under FEWEST_FLEETS."""
    fleet = _Fleet(lives, *_pooled(age, count), horizon, random)
    fleet.refuse_the_hopeless()
    found: list[Floats] = []
    done, size = 0, 20 if count.sum() < _AT_ONCE else 1
    while done < lives.which.size and fleet.simulated < _MOST_LIVES:
        allowance = _MOST_LIVES * (1.5 if done >= FEWEST_FLEETS else max(done + size, 100) / FEWEST_FLEETS)
        found.append(fleet.demand(slice(done, done + size), allowance))
        done += found[-1].size
        size = max(1, min(20 * done, int(_AT_ONCE / max(fleet.age.size, fleet.simulated / done))))
    return Demand(np.sort(np.concatenate(found)))


def _pooled(age: Floats, count: Floats) -> tuple[Floats, Ints]:
    """Each age once, small groups as single units first. Very many ages are pooled with their close neighbours."""
    distinct, group = np.unique(age, return_inverse=True)
    if distinct.size > _MOST_AGES:
        steps = np.linspace(0, 1, _MOST_AGES // 2)
        edges = np.union1d(np.quantile(distinct, steps), distinct[-1] * steps)
        group = np.unique(np.searchsorted(edges, age), return_inverse=True)[1]
        distinct = sum_by(group, count * age) / sum_by(group, count)
    total = sum_by(group, count).astype(np.int64)
    few = total <= _FEW_ALIKE
    singles = np.repeat(distinct[few], total[few])
    return np.append(singles, distinct[~few]), np.append(np.ones(singles.size, np.int64), total[~few])


class _Fleet:
    def __init__(
        self, lives: PlausibleLives, age: Floats, count: Ints, horizon: float, random: np.random.Generator
    ) -> None:
        self.lives, self.age, self.count, self.horizon, self.random = lives, age, count, horizon, random
        self.singles = int((count == 1).sum())
        self.simulated = 0.0
        # Laws × ages, with a new unit last: the cumulative hazard so far, and what the horizon adds to it.
        ages, laws = np.append(age, 0.0), lives.laws.in_rows()
        self.so_far = laws.cumulative_hazard(ages)
        self.added = np.nan_to_num(laws.cumulative_hazard(ages + horizon) - self.so_far, nan=1e30).clip(0, 1e30)
        self.added_to_singles = self.added[:, : self.singles].astype(np.float32)

    def refuse_the_hopeless(self) -> None:
        """Before any memory is taken: if even the first replacements of the fewest fleets are too many to follow."""
        some = slice(FEWEST_FLEETS)
        which, factor = self.lives.which[some], self.lives.factor[some]
        first = -np.expm1(-factor[:, None] * self.added[which, :-1]) @ self.count
        if (first * -np.expm1(-factor * self.added[which, -1])).sum() > _MOST_LIVES:
            self._allow(np.inf, _MOST_LIVES)

    def demand(self, fleets: slice, allowance: float) -> Floats:
        """A replacement can fail only if its life is under the horizon, so only those get a time of their own."""
        which, factor, random = self.lives.which[fleets], self.lives.factor[fleets], self.random
        short = -np.expm1(-factor * self.added[which, -1])
        hazard = self.added_to_singles[which] * factor[:, None].astype(np.float32)
        failed = np.flatnonzero(random.standard_exponential(hazard.shape, np.float32) < hazard)
        fleet: Ints = failed // max(self.singles, 1)
        demand = np.bincount(fleet, minlength=which.size).astype(float)
        again = np.flatnonzero(random.random(fleet.size) < short[fleet])
        fleet, row = fleet[again], failed[again] - fleet[again] * self.singles
        if self.singles < self.age.size:
            chance = -np.expm1(-factor[:, None] * self.added[which, self.singles : -1])
            failures = random.binomial(self.count[self.singles :], chance)
            demand += failures.sum(axis=1, dtype=float)
            repeats = random.binomial(failures, short[:, None]).ravel()
            self._allow(repeats.sum(dtype=float), allowance)
            more_fleets, more_rows = np.divmod(np.repeat(np.arange(repeats.size), repeats), chance.shape[1])
            fleet, row = np.append(fleet, more_fleets), np.append(row, more_rows + self.singles)
        left = self.horizon - (self._age_at_failure(which[fleet], factor[fleet], row) - self.age[row])
        fleet, left = self._skip_long_runs(demand, which, factor, fleet, left)
        while fleet.size:
            self._allow(max(fleet.size, 300), allowance)  # a round costs that much, however few are left
            left -= self._age_at_failure(which[fleet], factor[fleet], -1)
            inside = np.flatnonzero(left >= 0)
            demand += np.bincount(fleet[inside], minlength=which.size)
            again = inside[random.random(inside.size) < short[fleet[inside]]]
            fleet, left = fleet[again], left[again]
        return demand

    def _skip_long_runs(
        self, demand: Floats, which: Ints, factor: Floats, fleet: Ints, left: Floats
    ) -> tuple[Ints, Floats]:
        """Where a great many lives fit into the time left, their number is normal (Cox 1962), and is added to `demand`.

        Gives the positions that must still be followed life by life.
        """
        sure = np.flatnonzero(factor * self.added[which, -1] > _HAZARDS[-1])
        mean, spread = np.full((2, which.size), np.nan)
        lives = self.lives.laws.take(which[sure]).in_rows().age_at(_HAZARDS / factor[sure, None])
        mean[sure] = lives @ _HAZARD_WEIGHTS
        spread[sure] = (lives / mean[sure, None] - 1) ** 2 @ _HAZARD_WEIGHTS
        renewals, spread = left / mean[fleet], spread[fleet]
        long = (renewals > _MANY_RENEWALS * (1 + spread**2)) & (renewals * spread > 1)
        drawn = self.random.normal((renewals + (spread - 1) / 2)[long], np.sqrt(renewals * spread)[long])
        demand += sum_by(fleet[long], drawn.round(), which.size)
        self._allow(drawn.size, np.inf)
        return fleet[~long], left[~long]

    def _age_at_failure(self, which: Ints, factor: Floats, row: Any) -> Floats:
        """Given that the unit fails within the horizon."""
        further = -np.log1p(self.random.random(which.size) * np.expm1(-factor * self.added[which, row])) / factor
        return self.lives.laws.take(which).age_at(self.so_far[which, row] + further)

    def _allow(self, lives: float, allowance: float) -> None:
        self.simulated += lives
        if self.simulated > allowance:
            raise NoEstimate(
                "the demand is too large to simulate. Check that `horizon` is in the unit of the lives, or shorten it."
            )
