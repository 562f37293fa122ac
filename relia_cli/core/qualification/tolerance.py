"""Tolerance limits: they hold a share of the population, with a stated confidence."""

import math
from dataclasses import field

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.numerics.bisection import bisect, first_whole
from relia_cli.core.parametric.fit import fit_life
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen, Value

MOST_FOR_SHAPIRO_WILK = 5000


class Claim(Value):
    """That `share` of the population lies within one limit or two, with this confidence."""

    share: float
    confidence: float
    sides: int


class Tolerance(Frozen):
    """With one side, each limit makes the claim alone. `scores` are the values as normal scores of the fitted law."""

    lower: float
    upper: float
    figures: dict[str, float] = field(default_factory=dict)
    scores: Floats | None = None


def normal_factor(n: int, claim: Claim) -> float:
    """The exact k of mean ± k·s."""
    from scipy.special import chdtrc, nctdtrit, ndtr, ndtri

    if claim.sides == 1:
        return float(nctdtrit(n - 1, ndtri(claim.share) * math.sqrt(n), claim.confidence)) / math.sqrt(n)
    nodes, weights = np.polynomial.legendre.leggauss(64)
    u = 4.5 * (nodes + 1)
    weights, off = weights * np.exp(-u * u / 2), u / math.sqrt(n)
    half_width = bisect(lambda r: ndtr(-off - r) + ndtr(off - r) <= 1 - claim.share, 0.0, off + 10)

    def is_enough(log_k: float) -> bool:
        return bool(
            weights @ chdtrc(n - 1, (n - 1) * (half_width / np.exp(log_k)) ** 2) >= claim.confidence * weights.sum()
        )

    return math.exp(bisect(is_enough, -40.0, 40.0))


def of_normal(values: Floats, claim: Claim) -> Tolerance:
    mean, sd, k = float(values.mean()), float(values.std(ddof=1)), normal_factor(values.size, claim)
    return Tolerance(mean - k * sd, mean + k * sd, {"mean": mean, "sd": sd, "k": k}, (values - mean) / sd)


def of_lognormal(values: Floats, claim: Claim) -> Tolerance:
    """Its mean and sd are those of the logarithms."""
    found = of_normal(np.log(values), claim)
    return Tolerance(np.exp(found.lower), np.exp(found.upper), found.figures, found.scores)


def of_weibull(values: Floats, claim: Claim) -> Tolerance:
    """Exact for each side, by conditioning on the sample's configuration (Lawless 1975)."""
    from scipy.special import gammainc, ndtri_exp

    fit, n = fit_life(Lifetimes.of(values)), values.size
    shape, scale = fit.parameters["shape"], fit.parameters["scale"]
    y = shape * np.log(values / scale)
    ratio = np.exp(np.linspace(-1, 1, 801 if n < 1000 else 81) * min(16 / math.sqrt(n - 1), 14))  # of shape to estimate
    log_sum = np.array([np.log(np.exp(one * (y - y.max())).sum()) + one * y.max() for one in ratio])
    log_weight = (n - 1) * np.log(ratio) + ratio * y.sum() - n * log_sum
    weight = np.exp(log_weight - log_weight.max())
    share, confidence = ((level + claim.sides - 1) / claim.sides for level in (claim.share, claim.confidence))

    def exceeded(hazard: float, chance: float) -> float:
        """The value that the quantile of this cumulative hazard exceeds with this chance."""

        def is_past(level: float) -> bool:
            return bool(
                weight @ gammainc(n, hazard * np.exp(log_sum - ratio * np.sinh(level))) <= chance * weight.sum()
            )

        return float(scale * np.exp(np.sinh(bisect(is_past, -30.0, 30.0)) / shape))

    lower, upper = exceeded(-math.log(share), confidence), exceeded(-math.log1p(-share), 1 - confidence)
    return Tolerance(lower, upper, {"shape": shape, "scale": scale}, -ndtri_exp(-np.exp(y)))


def of_ranks(values: Floats, claim: Claim) -> Tolerance:
    """The values as far from the ends as the claim allows, whatever the distribution."""
    from scipy.special import betainc

    def achieved(rank: int, n: int) -> float:
        outside = rank * claim.sides
        return float(betainc(outside, n - outside + 1, 1 - claim.share)) if outside <= n else 0.0

    n, wanted = values.size, claim.confidence - 1e-12
    if not (rank := first_whole(lambda rank: achieved(rank, n) < wanted, 0, n + 1) - 1):
        raise NoEstimate(
            "without a distribution these limits need at least {:,} values, and there are {:,}. Give `dist=normal` or "
            "another, or ask for a lower `reliability`.",
            first_whole(lambda size: achieved(1, size) >= wanted, n, 10**18),
            n,
        )
    ordered = np.sort(values)
    return Tolerance(ordered[rank - 1], ordered[-rank], {"achieved": achieved(rank, n)})


METHODS = {"normal": of_normal, "lognormal": of_lognormal, "weibull": of_weibull, "none": of_ranks}


def shapiro_wilk_p(scores: Floats) -> float:
    """By Royston's (1992) approximations; NaN outside their range. Importing scipy.stats would double a small run."""
    from scipy.special import ndtr, ndtri

    n = scores.size
    if not 3 <= n <= MOST_FOR_SHAPIRO_WILK:
        return math.nan
    expected = ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    weights = expected / math.sqrt(expected @ expected)
    if n > 3:
        series = [(-2.706056, 4.434685, -2.07119, -0.147981, 0.221157, 0)]
        series += [(-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0)] * (n > 5)
        ends = np.array([weights[-1 - at] + np.polyval(one, n**-0.5) for at, one in enumerate(series)])
        inner = expected[ends.size : -ends.size]
        weights = np.concatenate([-ends, inner * math.sqrt((1 - 2 * ends @ ends) / (inner @ inner)), ends[::-1]])
    w = min(float((weights @ np.sort(scores)) ** 2 / (n * scores.var())), 1 - 1e-16)
    if n == 3:
        return max(0.0, 6 / math.pi * (math.asin(math.sqrt(w)) - math.pi / 3))
    if n > 11:
        mean = np.polyval((0.0038915, -0.083751, -0.31082, -1.5861), math.log(n))
        log_sd, statistic = np.polyval((0.0030302, -0.082676, -0.4803), math.log(n)), math.log(1 - w)
    else:
        mean = np.polyval((-0.0006714, 0.025054, -0.39978, 0.544), n)
        log_sd = np.polyval((-0.0020322, 0.062767, -0.77857, 1.3822), n)
        statistic = -math.log(max(0.459 * n - 2.273 - math.log(1 - w), 1e-300))
    return float(ndtr((mean - statistic) / math.exp(log_sd)))
