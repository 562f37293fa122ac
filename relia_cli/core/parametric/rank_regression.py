"""Rank regression: a straight line through the points of a probability plot."""

import math

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.life_table import LifeTable
from relia_cli.core.parametric.families import FAMILIES, to_axis
from relia_cli.core.parametric.fit import LifeFit, at_parameters, prepared
from relia_cli.errors import InputError, NoEstimate, require_choice
from relia_cli.frozen import Frozen

MOST_RANKS = 1_000_000


class Ranks(Frozen):
    """One entry for each failed unit."""

    time: Floats
    rank: Floats
    fraction: Floats


def median_ranks(lives: Lifetimes) -> Ranks:
    """Johnson's adjusted ranks, failures before survivors in a tie, and Bernard's fractions."""
    table, units = LifeTable.of(lives), lives.units
    tied = table.failures.astype(np.int64)
    place_in_tie = np.arange(tied.sum()) - np.repeat(np.cumsum(tied) - tied, tied)
    to_the_last = np.repeat(table.at_risk, tied) - place_in_tie
    # Each failure leaves the share r/(r + 1) of the distance from the previous rank to N + 1.
    rank = -(units + 1) * np.expm1(-np.cumsum(np.log1p(1 / to_the_last)))
    return Ranks(np.repeat(table.time, tied), rank, (rank - 0.3) / (units + 0.4))


class RankFit(Frozen):
    fit: LifeFit
    ranks: Ranks
    r_squared: float


def fit_by_ranks(lives: Lifetimes, dist: str = "weibull", method: str = "rrx") -> RankFit:
    """Least squares of time on the standard quantile (`rrx`), or of the quantile on time (`rry`)."""
    require_choice("dist", dist, FAMILIES)
    require_choice("method", method, ("rrx", "rry"))
    lives.require_right_censored("Rank regression")
    if dist in ("exponential", "gamma"):
        raise InputError("rank regression fits a line, which {} is not. Use `method=mle`.", dist)
    if lives.entry is not None:
        raise InputError("rank regression has no ranks for units that enter late (`entry`). Use `method=mle`.")
    if lives.failures > MOST_RANKS:
        raise InputError("rank regression is limited to a million failures. Use `method=mle`.")
    ranks, family = median_ranks(lives), FAMILIES[dist]
    if ranks.time.size == 0 or ranks.time[0] == ranks.time[-1]:
        raise NoEstimate("rank regression needs at least two distinct failure times. Try `method=mle`.")
    axis = prepared(lives, dist, None)[0].axis
    x = (to_axis(family, ranks.time) - axis.centre) / axis.spread
    y = family.offset(np.log1p(-ranks.fraction), 0.0)
    (xx, xy), (_, yy) = np.cov(x, y)
    sigma = xy / yy if method == "rrx" else xx / xy
    mu = axis.centre + axis.spread * (x.mean() - sigma * y.mean())
    return RankFit(at_parameters(lives, dist, mu, math.log(sigma * axis.spread)), ranks, float(xy**2 / (xx * yy)))
