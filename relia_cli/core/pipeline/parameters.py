"""A growth model's parameters: their names, their places in one vector, and their fitted values."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import DEFAULT_CONFIDENCE, Confidence
from relia_cli.frozen import Frozen, Value


class Block(Value):
    """Where one size's parameters lie. `exponent` is the ranked model's w, and `beta` is that model's alone."""

    intercept: int
    slopes: slice
    exponent: int
    exponent_slopes: slice
    beta: int
    sigma: int


class Layout(Value):
    """`x` are the covariates of the multiplier and `y` those of the exponent. With lengths, rho comes last."""

    model: str = "population"
    x: tuple[str, ...] = ()
    y: tuple[str, ...] = ()
    with_length: bool = False

    @property
    def sizes(self) -> tuple[str, ...]:
        return ("depth", "length") if self.with_length else ("depth",)

    @cached_property
    def names(self) -> list[str]:
        exponent, last = ("w", ["beta", "sigma"]) if self.model == "ranked" else ("exponent", ["sigma"])
        each = ["intercept", *self.x, exponent, *(f"{exponent}.{name}" for name in self.y), *last]
        return [f"{size}.{name}" for size in self.sizes for name in each] + ["rho"] * self.with_length

    @cached_property
    def blocks(self) -> list[Block]:
        """Depth's, and then length's."""
        width = (len(self.names) - self.with_length) // len(self.sizes)
        blocks = []
        for start in range(0, width * len(self.sizes), width):
            exponent, sigma = start + 1 + len(self.x), start + width - 1
            exponent_slopes = slice(exponent + 1, exponent + 1 + len(self.y))
            blocks.append(Block(start, slice(start + 1, exponent), exponent, exponent_slopes, sigma - 1, sigma))
        return blocks


class GrowthModel(Frozen):
    """A fitted model. `mean_y` holds the means of the exponent's covariates over the defects that were fitted."""

    layout: Layout
    installed: float
    estimate: Floats
    covariance: Floats
    mean_y: Floats

    def curve(
        self, soil: Mapping[str, Floats], age: Floats, confidence: Confidence = DEFAULT_CONFIDENCE, size: str = "depth"
    ) -> tuple[Floats, Floats, Floats]:
        """The median size of defects of these ages and soils, and limits for a single one.

        The limits hold the scatter between defects and, by the delta method, the uncertainty of the parameters.
        """
        block, values = self.layout.blocks[self.layout.sizes.index(size)], self.estimate
        x, y = (np.array([soil[n] for n in names]).reshape(-1, age.size) for names in (self.layout.x, self.layout.y))
        multiplier = values[block.intercept] + values[block.slopes] @ x
        c, by_exponent, by_shift = self.exponent(block, y)
        if self.layout.model == "ranked":
            by_multiplier = age**c
            median = multiplier * by_multiplier
            by_c = median * np.log(age)
        else:
            by_multiplier, by_c, y = np.ones_like(age), np.log(age), y - self.mean_y[:, None]
            median = np.exp(multiplier + c * by_c)
        gradient = np.zeros((values.size, age.size))
        gradient[block.intercept], gradient[block.slopes] = by_multiplier, by_multiplier * x
        gradient[block.exponent], gradient[block.exponent_slopes] = by_c * by_exponent, by_c * by_shift * y
        variance = np.einsum("in,ij,jn->n", gradient, np.nan_to_num(self.covariance), gradient)
        sd = np.sqrt(np.maximum(variance, 0) + values[block.sigma] ** 2)
        lower, upper = (confidence.plain if self.layout.model == "ranked" else confidence.log)(median, sd)
        return median, np.maximum(lower, 0), upper

    def exponent(self, block: Block, y: Floats) -> tuple[Floats, Floats, Floats]:
        """c in each soil, and its derivatives by the exponent parameter and by the soil's shift."""
        own, slopes = self.estimate[block.exponent], self.estimate[block.exponent_slopes]
        if self.layout.model == "ranked":
            c, slope = ranked_exponent(own + slopes @ y)
            return c, slope, slope
        return shifted_exponent(own, slopes @ (y - self.mean_y[:, None]))


def shifted_exponent(exponent: Floats, shift: Floats) -> tuple[Floats, Floats, Floats]:
    """c with logit c = logit exponent + shift, and its derivatives by both. The exponent may be 1."""
    odds_ratio = np.exp(np.clip(shift, -30, 30))
    total = 1 - exponent + exponent * odds_ratio
    c = exponent * odds_ratio / total
    return c, odds_ratio / total**2, c * (1 - c)


def ranked_exponent(w: Floats) -> tuple[Floats, Floats]:
    """c = W²/(1 + W²), and its derivative."""
    total = 1 + w * w
    return w * w / total, 2 * w / total**2
