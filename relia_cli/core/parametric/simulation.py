"""Simulated lifetimes, by inverting the cumulative hazard: T = H⁻¹(V), V standard exponential."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from relia_cli.core.arrays import Bools, Floats
from relia_cli.core.parametric.known_law import KnownLaw, check_parameters
from relia_cli.errors import InputError
from relia_cli.frozen import Value

_DRAWS_AT_ONCE = 50_000


class LifeLaw(Value):
    """`age_at` inverts the cumulative hazard. The law is known up to the age `end`, and is infinite beyond."""

    age_at: Callable[[Floats], Floats]
    end: float = math.inf

    @classmethod
    def of_distribution(cls, dist: str, parameters: dict[str, float]) -> "LifeLaw":
        """A normal or gumbel life is taken given that it is positive."""
        check_parameters(dist, parameters)
        known = KnownLaw(dist, parameters)
        at_zero = float(known.log_survival(np.float64(0)))
        law = cls(lambda hazard: np.maximum(known.quantile(at_zero - hazard), 0))
        if not dist.endswith("-ds") and not np.isfinite(law.age_at(np.array([1e-12, 40.0]))).all():
            raise InputError("these parameters give lives too long to write down. Check them.")
        return law

    @classmethod
    def of_cumulative_hazard(cls, time: Floats, hazard: Floats) -> "LifeLaw":
        """Straight lines through (0, 0) and these points."""
        time, hazard = np.append(0.0, time), np.append(0.0, hazard)

        def age_at(level: Floats) -> Floats:
            right = np.clip(np.searchsorted(hazard, level), 1, time.size - 1)
            share = (level - hazard[right - 1]) / (hazard[right] - hazard[right - 1])
            return np.where(level > hazard[-1], np.inf, time[right - 1] + share * (time[right] - time[right - 1]))

        return cls(age_at, float(time[-1]))


def simulate_lives(
    law: LifeLaw, units: int, seed: int, censor_at: float | None = None, censor_after: int | None = None
) -> Iterator[tuple[Floats, Bools]]:
    """Times and failure marks, a piece at a time. The test stops at `censor_at` or at failure number `censor_after`."""

    def draws() -> Iterator[Floats]:
        random = np.random.default_rng(seed)
        for done in range(0, units, _DRAWS_AT_ONCE):
            yield random.standard_exponential(min(_DRAWS_AT_ONCE, units - done))

    stop, last_level = min(law.end, math.inf if censor_at is None else censor_at), math.inf
    if censor_after is not None and censor_after < units:
        last_level = _smallest(draws, censor_after)
        stop = min(stop, float(law.age_at(np.array([last_level]))[0]))
    for level in draws():
        with np.errstate(all="ignore"):
            life = law.age_at(level)
        yield np.minimum(life, stop), (life <= stop) & (level <= last_level)


def _smallest(draws: Callable[[], Iterator[Floats]], rank: int) -> float:
    """The draw of this rank, in two passes and without holding them all."""
    bins = 1 << 16

    def bin_of(level: Floats) -> Floats:
        return (-np.expm1(-level) * (bins - 1)).astype(int)

    below = np.cumsum(sum(np.bincount(bin_of(level), minlength=bins) for level in draws()))
    chosen = int(np.searchsorted(below, rank))
    inside = np.sort(np.concatenate([level[bin_of(level) == chosen] for level in draws()]))
    return float(inside[rank - 1 - (below[chosen] - inside.size)])
