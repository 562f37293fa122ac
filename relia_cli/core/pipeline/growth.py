"""A defect's depth and length some years after the run, as functions of standard normal variables."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.core.pipeline.ages import age_given_rank, log_age_given_depth, ranks
from relia_cli.core.pipeline.data import Defects, PerDefect
from relia_cli.core.pipeline.parameters import Block, GrowthModel, ranked_exponent, shifted_exponent
from relia_cli.core.pipeline.variables import Uncertainty
from relia_cli.errors import InputError
from relia_cli.frozen import Frozen

LEAST_EXPONENT = 0.01
DEPTH, LENGTH, PACE = range(3)  # the first variables: the two errors, and the rate or the age


class Rate(Frozen):
    """Steady growth, in mm a year: one value, or one for each defect.

    That of depth is random, by the law `rate`, whose standard deviation `sd` replaces.
    """

    depth: float | Floats = 0.0
    length: float = 0.0
    sd: float | Floats | None = None


class Size(NamedTuple):
    value: Floats
    gradient: Floats


class Growth(ABC):
    """`names` has one entry for each variable: empty if it has no effect, and repeated if several form one share."""

    names: list[str]
    restarts: list[tuple[int, float]]

    def __init__(self, defects: Defects, uncertainty: Uncertainty, with_length: bool) -> None:
        self.defects, self.uncertainty, self.with_length = defects, uncertainty, with_length
        uncertain_length = with_length and uncertainty.length_sd > 0
        self.names = ["depth" if uncertainty.depth_sd.any() else "", "length" if uncertain_length else ""]
        self.restarts = [(DEPTH, 6.0)]
        self._depth_sd = PerDefect(uncertainty.depth_sd)

    @abstractmethod
    def sizes(self, u: Floats, rows: Ints, elapsed: Floats) -> list[Size]:
        """The depth, and `with_length` the length, of defects `rows` at `elapsed` years after the run."""

    @property
    def traits(self) -> list[Floats]:
        """All that the growth knows of each defect."""
        return [self.defects.depth, self.uncertainty.depth_sd, *([self.defects.length] if self.with_length else [])]

    def _measured(self, which: int, u: Floats, rows: Ints) -> Size:
        """The size at the run: as reported, with the tool's error."""
        reported = (self.defects.depth if which == DEPTH else self.defects.length)[rows]
        sd = self._depth_sd[rows] if which == DEPTH else self.uncertainty.length_sd
        gradient = np.zeros(u.shape)
        gradient[which] = sd
        return Size(reported + sd * u[which], gradient)


class SteadyGrowth(Growth):
    def __init__(self, rate: Rate, defects: Defects, uncertainty: Uncertainty, with_length: bool) -> None:
        super().__init__(defects, uncertainty, with_length)
        self.rate, self.law = rate, uncertainty.laws["rate"]
        self.mean = self.law.mean * np.broadcast_to(rate.depth, len(defects))
        self.sd = self.mean * self.law.spread if rate.sd is None else np.broadcast_to(rate.sd, len(defects))
        self._mean, self._scatter = PerDefect(self.mean), PerDefect(self.law.scatter(self.mean, self.sd))
        self.names.append("rate" if self.sd.any() else "")
        self.restarts += [(PACE, 6.0)] if self.sd.any() else []

    @property
    def traits(self) -> list[Floats]:
        return [*super().traits, self.mean, self.sd]

    def sizes(self, u: Floats, rows: Ints, elapsed: Floats) -> list[Size]:
        rate, slope = self.law.scaled(u[PACE], self._mean[rows], self._scatter[rows])
        depth = self._measured(DEPTH, u, rows)
        np.multiply(elapsed, slope, out=depth.gradient[PACE])
        sizes = [Size(depth.value + elapsed * rate, depth.gradient)]
        if self.with_length:
            length = self._measured(LENGTH, u, rows)
            sizes.append(Size(length.value + self.rate.length * elapsed, length.gradient))
        return sizes


class FittedGrowth(Growth):
    """The fit's parameters, but for rho, are jointly normal: they are the variables after the first three."""

    def __init__(self, model: GrowthModel, defects: Defects, uncertainty: Uncertainty, with_length: bool) -> None:
        super().__init__(defects, uncertainty, with_length)
        self.model = model
        self.blocks = model.layout.blocks[: 1 + with_length]
        self.line_age = float(defects.run.max()) - model.installed
        self.x, self.y = defects.covariates(model.layout.x), defects.covariates(model.layout.y)
        used = self.blocks[-1].sigma + 1
        self.mean, self.factor = model.estimate[:used, None], _square_root(model.covariance[:used, :used])
        self.names += ["", *["parameters"] * self.factor.shape[1]]

    @property
    def traits(self) -> list[Floats]:
        return [*super().traits, *self.x, *self.y]

    def _parameters(self, u: Floats) -> Floats:
        return self.mean + self.factor @ u[PACE + 1 :]

    def _multiplier(self, values: Floats, block: Block, x: Floats) -> Floats:
        return values[block.intercept] + (values[block.slopes] * x).sum(axis=0)

    def _by_multiplier(self, block: Block, x: Floats) -> Floats:
        """The gradient of the multiplier over the parameters' variables."""
        return self.factor[block.intercept, :, None] + self.factor[block.slopes].T @ x


class PopulationGrowth(FittedGrowth):
    """Each size is multiplied by (1 + elapsed/age)^c, where the age is random given the reported depth."""

    def __init__(self, model: GrowthModel, defects: Defects, uncertainty: Uncertainty, with_length: bool) -> None:
        super().__init__(model, defects, uncertainty, with_length)
        if not defects.depth.all():
            raise InputError(
                "a depth of 0 gives the fit no age to grow from. Leave such rows out with `where`, or use `rate`.",
                row=int(defects.depth.argmin()),
            )
        self.y = self.y - model.mean_y[:, None]
        self.names[PACE] = "age"
        self.restarts.append((PACE, -6.0))

    def sizes(self, u: Floats, rows: Ints, elapsed: Floats) -> list[Size]:
        values, x, y, block = self._parameters(u), self.x[:, rows], self.y[:, rows], self.blocks[0]
        exponents = [self._exponent(values, each, y) for each in self.blocks]
        sigma, sigma_free = _kept_within(values[block.sigma], 1e-4, np.inf)
        excess = np.log(self.defects.depth[rows]) - self._multiplier(values, block, x)
        log_age, by_u, by_excess, by_c, by_sigma = log_age_given_depth(
            u[PACE], excess, exponents[0].value, sigma, self.line_age
        )
        age_gradient = by_c * exponents[0].gradient - by_excess * self._by_multiplier(block, x)
        age_gradient += self.factor[block.sigma, :, None] * (by_sigma * sigma_free)
        log_ratio = np.logaddexp(0, np.log(elapsed, where=elapsed > 0, out=np.full(rows.size, -np.inf)) - log_age)
        ratio_by_age = np.expm1(-log_ratio)

        sizes = [self._measured(which, u, rows) for which in range(1 + self.with_length)]
        for which, c in enumerate(exponents):
            multiple = np.exp(c.value * log_ratio)
            value, gradient = sizes[which].value * multiple, sizes[which].gradient
            gradient[which] *= multiple
            by_age = value * c.value * ratio_by_age
            gradient[PACE] = by_age * by_u
            gradient[PACE + 1 :] = by_age * age_gradient + value * log_ratio * c.gradient
            sizes[which] = Size(value, gradient)
        return sizes

    def _exponent(self, values: Floats, block: Block, y: Floats) -> Size:
        own, own_free = _kept_within(values[block.exponent], 1e-6, 1.0)
        c, by_own, by_shift = shifted_exponent(own, (values[block.exponent_slopes] * y).sum(axis=0))
        c, free = _kept_within(c, LEAST_EXPONENT, 1.0)
        gradient = self.factor[block.exponent, :, None] * (by_own * own_free * free)
        return Size(c, gradient + self.factor[block.exponent_slopes].T @ y * (by_shift * free))


class RankedGrowth(FittedGrowth):
    """The model's own size at a later age, with its errors: the reported size counts only through its rank."""

    def __init__(self, model: GrowthModel, defects: Defects, uncertainty: Uncertainty, with_length: bool) -> None:
        super().__init__(model, defects, uncertainty, with_length)
        self.ranks = [ranks(size, defects.run) for size in (defects.depth, defects.length)[: len(self.blocks)]]
        self.names[: len(self.blocks)] = ["errors"] * len(self.blocks)
        rho = model.estimate[-1] if model.layout.with_length else 0.0
        self.mixing = np.array([[1.0, 0.0], [rho, np.sqrt(1 - rho**2)]])

    def sizes(self, u: Floats, rows: Ints, elapsed: Floats) -> list[Size]:
        values, x, y = self._parameters(u), self.x[:, rows], self.y[:, rows]
        sizes = []
        for block, rank, mixing in zip(self.blocks, self.ranks, self.mixing, strict=False):
            beta, beta_free = _kept_within(values[block.beta], 1e-3 * self.mean[block.beta], np.inf)
            age, by_log_beta = age_given_rank(rank[rows], beta, self.line_age)
            age = age + elapsed
            c, by_w = ranked_exponent(values[block.exponent] + (values[block.exponent_slopes] * y).sum(axis=0))
            c, free = _kept_within(c, LEAST_EXPONENT, 1.0)
            power, error = age**c, mixing @ u[:PACE]
            trend = self._multiplier(values, block, x) * power
            w_gradient = self.factor[block.exponent, :, None] + self.factor[block.exponent_slopes].T @ y
            gradient = np.zeros(u.shape)
            gradient[:PACE] = mixing[:, None] * values[block.sigma]
            gradient[PACE + 1 :] = (
                power * self._by_multiplier(block, x)
                + trend * np.log(age) * by_w * free * w_gradient
                + self.factor[block.beta, :, None] * (trend * c / age * by_log_beta / beta * beta_free)
                + self.factor[block.sigma, :, None] * error
            )
            sizes.append(Size(trend + values[block.sigma] * error, gradient))
        return sizes + [self._measured(LENGTH, u, rows) for _ in range(1 + self.with_length - len(sizes))]


def growth_of(law: Rate | GrowthModel, defects: Defects, uncertainty: Uncertainty, with_length: bool) -> Growth:
    if isinstance(law, Rate):
        return SteadyGrowth(law, defects, uncertainty, with_length)
    kind = RankedGrowth if law.layout.model == "ranked" else PopulationGrowth
    return kind(law, defects, uncertainty, with_length)


def _kept_within(values: Floats, low: Any, high: float) -> tuple[Floats, Any]:
    """The clipped values, and the derivative of the clipping."""
    return np.clip(values, low, high), (values >= low) & (values <= high)


def _square_root(covariance: Floats) -> Floats:
    """F with F F' = covariance, and a column only for each direction that varies. What is undefined is held."""
    covariance = np.nan_to_num(covariance)
    sd = np.sqrt(covariance.diagonal())
    scale = np.where(sd > 0, sd, 1.0)
    variances, axes = np.linalg.eigh(covariance / scale / scale[:, None])
    axes *= np.sign(np.log(np.arange(2, len(axes) + 2)) @ axes)  # processors differ in the signs, and draws must not
    kept = variances > 1e-10
    return sd[:, None] * axes[:, kept] * np.sqrt(variances[kept])
