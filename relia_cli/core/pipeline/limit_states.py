"""The margins against leak and burst, in standard normal space. Problem p is defect p // years in year p % years."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.core.numerics.normal import upper_tail
from relia_cli.core.pipeline.burst import B31G_JUMP, BurstModel, GrowingError
from relia_cli.core.pipeline.data import PerDefect
from relia_cli.core.pipeline.growth import PACE, Growth, Size
from relia_cli.frozen import Frozen


class LimitState(Frozen, ABC):
    """The variables are those of the growth, and then the pipe's `own`."""

    growth: Growth
    elapsed: Floats

    @property
    @abstractmethod
    def own(self) -> tuple[str, ...]:
        """The names of the pipe's quantities that the margin depends on."""

    @abstractmethod
    def __call__(self, u: Floats, problems: Ints) -> tuple[Floats, Floats]:
        """The margin and its gradient."""

    @property
    def names(self) -> list[str]:
        return self.growth.names + [name if self.growth.uncertainty.laws[name].spread else "" for name in self.own]

    @property
    def restarts(self) -> list[tuple[int, float]]:
        """A variable and its value, for each further start of the search.

        Gumbel's long tail gives an intact pipe a design point of its own, which a start among the sizes can miss.
        """
        return self.growth.restarts + [(at, 6.0) for at, name in enumerate(self.names) if name == "pressure"]

    @cached_property
    def twins(self) -> Ints:
        """For each defect, the first that has the same margin. Tools round their sizes, so most have a twin."""
        own = [getattr(self.growth.defects, name) for name in self.own if name != "model"]
        traits = np.array([*self.growth.traits, *own])
        order = np.lexsort(traits)
        is_first = np.append(True, np.diff(traits[:, order]).any(axis=0))
        return order[is_first][is_first.cumsum() - 1][np.argsort(order)]

    def branches(self, problems: Ints) -> list[tuple["LimitState", Floats]]:
        """The smooth margins that stand in for this one, each with its probability in every problem."""
        return [(self, np.ones(problems.size))]

    def relative_depth(self, u: Floats, problems: Ints) -> Floats:
        sizes, pipe, _ = self._quantities(u, problems)
        return sizes[0].value / pipe[0]

    def _quantities(self, u: Floats, problems: Ints) -> tuple[list[Size], list[Floats], list[Floats]]:
        """The sizes, the pipe's own quantities, and the derivative of each of those by its variable."""
        rows, first = problems // self.elapsed.size, len(self.growth.names)
        elapsed, laws = self.elapsed.take(problems - rows * self.elapsed.size), self.growth.uncertainty.laws
        own = [laws[name].at(u[at], self._nominal[name][rows]) for at, name in enumerate(self.own, first)]
        return self.growth.sizes(u[:first], rows, elapsed), [value for value, _ in own], [slope for _, slope in own]

    @cached_property
    def _nominal(self) -> dict[str, PerDefect]:
        defects = self.growth.defects
        return {name: PerDefect(np.ones(1) if name == "model" else getattr(defects, name)) for name in self.own}


class Leak(LimitState):
    """g = fraction × wall − depth."""

    fraction: float
    own = ("wall",)

    def __call__(self, u: Floats, problems: Ints) -> tuple[Floats, Floats]:
        (depth,), (wall,), (wall_slope,) = self._quantities(u, problems)
        gradient = np.empty(u.shape)
        np.negative(depth.gradient, out=gradient[:-1])
        gradient[-1] = self.fraction * wall_slope
        return self.fraction * wall - depth.value, gradient


class Burst(LimitState):
    """g = model × P0 (1 − a r) − pressure (1 − a r/M), which has no pole. r is not clipped: the kink stalls FORM."""

    model: BurstModel
    error: GrowingError | None = None  # in place of the law of `model`
    own = ("wall", "diameter", "strength", "pressure", "model")

    def __call__(self, u: Floats, problems: Ints) -> tuple[Floats, Floats]:
        (depth, length), (wall, diameter, strength, pressure, bias), slopes = self._quantities(u, problems)
        intact, intact_by_diameter, intact_by_wall, intact_by_strength = self.model.intact(diameter, wall, strength)
        half_z_by_length, area_per_depth = length.value / (diameter * wall), 1 / wall
        z = half_z_by_length * length.value
        area, inverse_bulge, inverse_by_z = self.model.shape(z)
        area_per_depth *= area
        lost, bulging = area_per_depth * depth.value, 1 - inverse_bulge
        kept, severity = 1 - lost, lost * bulging
        unbiased, load = intact * kept, kept + severity
        net = pressure  # the margin falls by this for each unit of severity
        if self.error is not None:
            bias, slopes[-1], by_severity = self.error.at(u[-1], severity)
            net = pressure - by_severity * unbiased
        left, by_lost = bias * kept, pressure - bias * intact - net * bulging
        by_z = net * lost * inverse_by_z
        by_log_z = by_z * z
        by_own = (
            intact_by_wall * left - (by_lost * lost + by_log_z) / wall,
            intact_by_diameter * left - by_log_z / diameter,
            intact_by_strength * left,
            -load,
            unbiased,
        )
        gradient, first = np.empty(u.shape), len(depth.gradient)
        np.multiply(by_lost * area_per_depth, depth.gradient, out=gradient[:first])
        gradient[:first] += 2 * by_z * half_z_by_length * length.gradient
        for row, derivative, slope in zip(gradient[first:], by_own, slopes, strict=True):
            np.multiply(derivative, slope, out=row)
        return bias * unbiased - pressure * load, gradient

    def branches(self, problems: Ints) -> list[tuple[LimitState, Floats]]:
        if self.model.name != "b31g":
            return super().branches(problems)
        (_, length), _, _ = self._quantities(np.zeros((len(self.names), problems.size)), problems)
        rows, laws, pipe = problems // self.elapsed.size, self.growth.uncertainty.laws, self.growth.defects
        jump = np.sqrt(B31G_JUMP * laws["diameter"].mean * pipe.diameter[rows] * laws["wall"].mean * pipe.wall[rows])
        sd = np.maximum(np.hypot(*length.gradient[:PACE]), 1e-12)
        short, long = upper_tail((length.value - jump) / sd), upper_tail((jump - length.value) / sd)
        return [
            (replace(self, model=replace(self.model, long=False)), short),
            (replace(self, model=replace(self.model, long=True)), long),
        ]
