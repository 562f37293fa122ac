"""Event streams of a Poisson process, by inversion (Arkin and Leemis 2000), made a bounded piece at a time."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, Progress, no_progress
from relia_cli.core.recurrent.intensities import Intensity
from relia_cli.core.risk_sets import TIE_TOLERANCE
from relia_cli.errors import MAX_SIMULATED_ROWS, InputError
from relia_cli.frozen import Frozen, Value

DRAWS_AT_ONCE = 50_000  # a multiple of 4, since each value of Philox's counter gives four numbers


class Rows(Frozen):
    """Each realization's events in order, then its end row."""

    unit: Ints
    time: Floats
    is_event: Bools


class CountSummary(Value):
    events: int
    mean: float
    variance: float
    mean_se: float
    pair_correlation: float


class Simulation(Frozen):
    """A realization's random numbers depend on the seed and its number alone, so scenarios share them."""

    intensity: Intensity
    start: float
    end: float
    realizations: int = 1
    seed: int = 0
    scale: float = 1.0
    antithetic: bool = False
    uniforms: Floats | None = None

    def __post_init__(self) -> None:
        if self.antithetic and self.realizations % 2:
            raise InputError("`antithetic` makes pairs, so `n` must be even; {} is odd.", self.realizations)
        if not self.realizations * (self.expected + 1) <= MAX_SIMULATED_ROWS:
            raise InputError(
                f"about {self.realizations * (self.expected + 1):.3g} rows would be simulated, over the limit of "
                "100 million. Lower `n`, `window` or `scale`."
            )
        if self.uniforms is not None:
            reached = self._gaps(np.arange(1 + self.antithetic), 0, self.uniforms.size).cumsum(axis=1)[:, -1]
            if reached.min() <= self.expected:
                raise InputError(
                    f"too few uniforms: these {self.uniforms.size:,} do not reach the end of the window, in which "
                    f"{self.expected:.4g} events are expected. Add more to `uniforms`."
                )

    @cached_property
    def expected(self) -> float:
        with np.errstate(all="ignore"):
            return self.scale * float(self.intensity.between(self.start, self.end))

    def _gaps(self, numbers: Ints, first: int, draws: int) -> Floats:
        """Unit exponentials, a row for each realization, from draw `first` on."""
        mirrored = (numbers % 2 == 1) & self.antithetic
        uniforms = np.full((numbers.size, draws), 0.5)
        if self.uniforms is not None:
            given = self.uniforms[first : first + draws]
            uniforms[:, : given.size] = given
        else:
            # Setting a counter is several times as fast as spawning a generator for each realization.
            bits = np.random.Philox(self.seed)
            random, state = np.random.Generator(bits).random, bits.state
            counter = state["state"]["counter"]
            counter[0] = first // 4
            for row, stream in zip(uniforms, (numbers - mirrored).tolist(), strict=True):
                counter[1] = stream
                bits.state = state
                random(out=row)
        with np.errstate(divide="ignore"):
            return -np.log(np.where(mirrored[:, None], uniforms, 1 - uniforms))

    def _arrivals(self) -> Iterator[tuple[Ints, Floats]]:
        """Realizations and their next arrivals at rate 1. The last piece of each runs past `expected`."""
        usual = 4 * math.ceil((self.expected + 5 * math.sqrt(self.expected) + 8) / 4)
        together = max(1, DRAWS_AT_ONCE // usual)
        for first in range(0, self.realizations, together):
            numbers = np.arange(first, min(first + together, self.realizations))
            if numbers.size > 1:
                draws = usual
                while (arrivals := self._gaps(numbers, 0, draws).cumsum(axis=1))[:, -1].min() <= self.expected:
                    draws *= 2
                yield numbers, arrivals
                continue
            drawn, reached, draws = 0, 0.0, min(usual, DRAWS_AT_ONCE)
            while reached <= self.expected:
                gaps = self._gaps(numbers, drawn, draws)
                gaps[0, 0] += reached
                arrivals = gaps.cumsum(axis=1)
                drawn, reached = drawn + draws, arrivals[0, -1]
                yield numbers, arrivals

    def rows(self) -> Iterator[Rows]:
        earliest = min(max(self.start * (1 + 4 * TIE_TOLERANCE), 1e-300), self.end)  # reads back as inside the window
        for numbers, arrivals in self._arrivals():
            inside = arrivals <= self.expected
            kept = np.column_stack([np.ones(numbers.size, bool), inside[:, :-1]])  # the first beyond is the end row
            is_event = inside[kept]
            time = np.full(is_event.size, float(self.end))
            with np.errstate(all="ignore"):
                time[is_event] = self.intensity.reach(self.start, arrivals[inside] / self.scale).clip(
                    earliest, self.end
                )
            yield Rows(np.repeat(numbers + 1, kept.sum(axis=1)), time, is_event)

    def counts(self) -> Iterator[Ints]:
        """The events of each realization, in pieces."""
        so_far = 0
        for _, arrivals in self._arrivals():
            counts = so_far + (arrivals <= self.expected).sum(axis=1)
            so_far = int(counts[0]) if arrivals[0, -1] <= self.expected else 0
            if not so_far:
                yield counts

    def summary(self, progress: Progress = no_progress) -> CountSummary:
        # Whole numbers keep the sums of squares exact, and no count need be stored.
        sums, squares, products, done = [0, 0], [0, 0], 0, 0
        waiting = np.zeros(0, np.int64)
        for counts in self.counts():
            for half in (0, 1):
                part = counts[(half + done) % 2 :: 2]
                sums[half] += int(part.sum())
                squares[half] += int(part @ part)
            pairs, waiting = np.split(np.append(waiting, counts), [(waiting.size + counts.size) // 2 * 2])
            products += int(pairs[::2] @ pairs[1::2])
            done += counts.size
            progress(done, self.realizations)
        n, total = self.realizations, sum(sums)
        variance = _variance(n, total, sum(squares))
        if not self.antithetic:
            return CountSummary(total, total / n, variance, math.sqrt(variance / n), math.nan)
        pair_variance = _variance(n // 2, total, sum(squares) + 2 * products)
        spread = math.sqrt((n // 2 * squares[0] - sums[0] ** 2) * (n // 2 * squares[1] - sums[1] ** 2))
        correlation = (n // 2 * products - sums[0] * sums[1]) / spread if spread else math.nan
        return CountSummary(total, total / n, variance, math.sqrt(pair_variance / (2 * n)), correlation)


def _variance(n: int, total: int, squares: int) -> float:
    return (n * squares - total**2) / (n * (n - 1)) if n > 1 else math.nan
