"""The one likelihood of censored and truncated lifetimes, for life-fit and aft alike."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from relia_cli.core.arrays import Floats, Ints, sum_by
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.families import Family, Jet, to_axis
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen, Value

CELLS_IN_CACHE = 1 << 14
SECOND_DERIVATIVES = np.array([[3, 4], [4, 5]])  # their places in a jet
_FEW_ROWS = 2000


class Axis(Value):
    """y = (time or log time − centre)/spread, so that no result depends on the unit of time."""

    centre: Any
    spread: Any

    @classmethod
    def of(cls, family: Family, lives: Lifetimes) -> "Axis":
        ends = lives.last_age
        low, high = ends.min(), ends.max()
        if family.log_time and high == 0:
            raise NoEstimate("every time is 0, so there is nothing to fit. Check the time column.")
        axis = cls.between(family, ends[ends > 0].min() if family.log_time and not low else low, high)
        return cls(float(axis.centre), float(axis.spread))

    @classmethod
    def between(cls, family: Family, youngest: Any, oldest: Any) -> "Axis":
        """For one sample, or for an array of them."""
        low, high = (np.log(youngest), np.log(oldest)) if family.log_time else (youngest, oldest)
        centre, width = low / 2 + high / 2, high - low
        if not family.scalable or (family.log_time and family.fixed_s is not None):
            return cls(centre, np.ones_like(centre))
        if family.log_time:
            return cls(centre, np.where(width < 1e-12, 1.0, width / 4))
        return cls(centre, np.where(width / 4 > 0, width / 4, np.abs(centre) + (centre == 0)))

    def place(self, family: Family, time: Any) -> Floats:
        return (to_axis(family, time) - self.centre) / self.spread

    def point(self, mu: float, s: float) -> Floats:
        """μ and s of the time or log time, on this axis."""
        return np.array([(mu - self.centre) / self.spread, s - math.log(self.spread)])


class Block(Frozen):
    """Rows that enter the log likelihood alike. Truncation enters with negative weights."""

    kind: Literal["density", "survival", "cdf", "interval"]
    rows: Ints
    weight: Floats
    y: Floats
    upper: Floats | None = None

    @property
    def is_exact(self) -> bool:
        """Whether it holds exact failures or survivors."""
        return self.kind in ("density", "survival") and self.weight[0] > 0

    def summed(self, family: Family, mu: Any, s: Any) -> Floats:
        """The six parts of the jet, weighted and summed over the rows."""
        if self.kind == "interval":
            return np.vecdot(self.jet(family, mu, s), self.weight)
        return family.summed(self.kind, self.y, self.weight, mu, s)

    def jet(self, family: Family, mu: Any, s: Any) -> Jet:
        if self.kind != "interval":
            return getattr(family, self.kind)(self.y, mu, s)
        # S(lower) − S(upper) in the upper tail and F(upper) − F(lower) in the lower, so that neither cancels.
        alive = family.survival(self.y, mu, s)
        early = alive.value > -math.log(2)
        larger = Jet(*np.where(early, family.cdf(self.upper, mu, s), alive))
        gap = Jet(*(np.array(larger) - np.where(early, family.cdf(self.y, mu, s), family.survival(self.upper, mu, s))))
        gap = Jet(*np.where(gap.value > 700, 0.0, gap))._replace(value=gap.value)
        odds = 1 / np.expm1(gap.value)
        bend = odds * (1 + odds)
        return Jet(
            larger.value + np.log(-np.expm1(-gap.value)),
            larger.mu + odds * gap.mu,
            larger.s + odds * gap.s,
            larger.mu_mu + odds * gap.mu_mu - bend * gap.mu**2,
            larger.mu_s + odds * gap.mu_s - bend * gap.mu * gap.s,
            larger.s_s + odds * gap.s_s - bend * gap.s**2,
        )

    def take(self, index: Any) -> "Block":
        upper = None if self.upper is None else self.upper[index]
        return Block(self.kind, self.rows[index], self.weight[index], self.y[index], upper)

    def pieces(self, size: int) -> list["Block"]:
        if self.y.size <= size:
            return [self]
        return [self.take(slice(start, start + size)) for start in range(0, self.y.size, size)]

    def condensed(self, width: float, fewest: int = _FEW_ROWS) -> "Block":
        """Two rows for each bin of this width, with the bin's weight, mean and variance."""
        if self.upper is not None or self.y.size < fewest or np.ptp(self.y) > width * self.y.size / 4:
            return self
        position = (self.y - self.y.min()) / width
        bins = position.astype(np.intp)
        position -= bins
        weight = sum_by(bins, self.weight)
        used = np.flatnonzero(weight)
        mean, square = (sum_by(bins, self.weight * position**power)[used] / weight[used] for power in (1, 2))
        sd = np.sqrt(np.maximum(square - mean**2, 0))
        y = self.y.min() + width * np.concatenate([used + mean - sd, used + mean + sd])
        return Block(self.kind, np.zeros(y.size, int), np.tile(weight[used] / 2, 2), y)


class LifeLikelihood(Frozen):
    """Σ ln[f(t) or S(lower) − S(upper)] − ln[S(entry) − S(limit)], in μ and s on the scale of `axis`.

    f is the density of time, not of log time. A lower end or entry of 0 means S = 1, for normal and gumbel too.
    """

    family: Family
    axis: Axis
    blocks: list[Block]
    constant: Any

    @classmethod
    def of(cls, family: Family, lives: Lifetimes, axis: Axis | None = None) -> "LifeLikelihood":
        exact = lives.failed if lives.upper is None else lives.failed & (lives.upper == lives.time)
        rows = np.flatnonzero(exact)
        time, weight = lives.time[rows], lives.count[rows]
        if family.log_time and not time.all():
            raise NoEstimate(
                "a failure at time 0 has no {} likelihood. Leave out units dead on arrival, give the failure as "
                "an interval (`lower`, `upper`), or use a distribution on plain time.",
                family.name,
                row=int(rows[np.argmin(time)]),
            )
        axis = axis or Axis.of(family, lives)
        y = to_axis(family, time)
        constant = -float(weight.sum()) * math.log(axis.spread) - (float(weight @ y) if family.log_time else 0.0)
        blocks = [Block("density", rows, weight, (y - axis.centre) / axis.spread)]

        def add(among: Any, lower: Floats, upper: Floats | None, sign: int) -> None:
            started = lower > 0
            kinds: list[tuple[Any, Any, Any]] = [("survival", started, lower)]
            if upper is not None:
                ends = np.isfinite(upper)
                kinds = [
                    ("survival", started & ~ends, lower),
                    ("cdf", ~started & ends, upper),
                    ("interval", started & ends, lower),
                ]
            for kind, chosen, time in kinds:
                rows = np.flatnonzero(chosen & among)
                if rows.size == 0:
                    continue
                end = axis.place(family, upper[rows]) if kind == "interval" and upper is not None else None
                blocks.append(Block(kind, rows, sign * lives.count[rows], axis.place(family, time[rows]), end))

        add(~exact, lives.time, lives.upper, 1)
        if lives.entry is not None or lives.limit is not None:
            add(True, np.zeros(exact.size) if lives.entry is None else lives.entry, lives.limit, -1)
        return cls(family, axis, [block for block in blocks if block.y.size], constant)

    @property
    def size(self) -> int:
        return sum(block.y.size for block in self.blocks)

    @property
    def truncated(self) -> Any:
        return bool(self.blocks) and self.blocks[-1].weight[0] < 0

    def take(self, points: Ints) -> "LifeLikelihood":
        """The likelihoods of some of the points at which it is wanted. One sample's serves them all."""
        return self

    def pieces(self, points: int) -> Iterator[tuple[Any, Block]]:
        """The rows in blocks that fit the cache, each after the index of those of so many points that it serves."""
        size = max(256, CELLS_IN_CACHE // points)
        return ((..., block) for whole in self.blocks for block in whole.pieces(size))

    def total(self, mu: Any, s: Any) -> Floats:
        """The six parts of the log likelihood's jet, for one (μ, s) or for columns (n × 1) of them."""
        total = np.zeros((6, *np.shape(mu)[:-1]))
        for at, block in self.pieces(np.size(mu)):
            total[:, at] += block.summed(self.family, *((mu, s) if at is ... else (mu[at], s[at])))
        total[0] += self.constant
        return total

    def surface(self, theta: Floats, held_s: Any = None) -> tuple[Floats, Floats, Floats]:
        """The log likelihood, its gradient and the information at each row of `theta`: μ and s, or μ alone."""
        total = self.total(theta[:, :1], theta[:, 1:] if held_s is None else np.reshape(held_s, (-1, 1)))
        free = theta.shape[1]
        return total[0], total[1 : 1 + free].T, -total[SECOND_DERIVATIVES[:free, :free]].T

    def by_row(self, mu: Floats, s: Any) -> Jet:
        """Each row's weighted jet at a location of its own, without the constant. Rows lie along the last axis."""
        total = np.zeros((6, *mu.shape))
        for whole in self.blocks:
            for block in whole.pieces(CELLS_IN_CACHE):
                total[..., block.rows] += np.array(block.jet(self.family, mu[..., block.rows], s)) * block.weight
        return Jet(*total)

    def condensed(self, s: Any) -> "LifeLikelihood":
        """Nearly the same function near this s, on few rows: its slopes agree to about eight digits."""
        return replace(self, blocks=[block.condensed(min(math.exp(s), 1.0) / 200) for block in self.blocks])

    def coarse(self, s: Any) -> "LifeLikelihood":
        """On fewer rows still, for a search with many steps."""
        return replace(self, blocks=[block.condensed(min(math.exp(s), 1.0) / 25, 300) for block in self.blocks])
