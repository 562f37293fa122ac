"""How old a defect is, which no inspection sees: from its depth (population model) or from its rank (ranked model)."""

from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.numerics.normal import FARTHEST, log_density


def log_age_given_depth(
    u: Any, excess: Floats, c: Floats, sigma: Any, line_age: Any
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """ln age at the standard normal `u`, and its derivatives by u, excess, c and sigma.

    `excess` is ln depth less the log multiplier. ln age is normal, cut off above at the age of the line.
    """
    from scipy.special import log_ndtr, ndtri_exp

    u = np.clip(u, -FARTHEST, FARTHEST)
    sd = sigma / c
    cut = (np.log(line_age) - excess / c) / sd - sd
    log_below, log_kept = log_ndtr(u), log_ndtr(cut)
    score = ndtri_exp(log_below + log_kept)
    by_u = sd * np.exp(log_density(u) + log_kept - log_density(score))
    score_by_cut = np.exp(log_below + log_density(cut) - log_density(score))
    by_mean = 1 - score_by_cut
    by_sd = score - cut * score_by_cut + 2 * sd * by_mean
    by_c = -(by_mean * excess / c + by_sd * sd) / c
    return np.log(line_age) + sd * (score - cut), by_u, by_mean / c, by_c, by_sd / c


def ranks(size: Floats, run: Floats) -> Floats:
    """Each size's rank within its run, largest first. Ties share the smallest rank."""
    size = np.round(size, 9)  # equal sizes stay equal, whatever wall or unit they came by
    rank = np.empty(size.size)
    for year in np.unique(run):
        own = size[run == year]
        rank[run == year] = 1 + own.size - np.searchsorted(np.sort(own), own, side="right")
    return rank


def age_given_rank(rank: Floats, beta: Any, line_age: Any) -> tuple[Floats, Floats]:
    """t − t0, and its derivative by ln beta. t0 is the mean of a Gamma(rank, scale beta) cut off at t.

    Farahani and Huang's equation 2 leaves out the normalising constant, which would make the smallest defects oldest.
    """
    from scipy.special import gammainc, gammaln, hyp1f1

    rank, expected = np.broadcast_arrays(rank, line_age / beta)
    # 1F1(1; k + 1; x) − 1 by the incomplete gamma function, which is quick, and by its series where that underflows.
    share = gammainc(rank + 1, expected)
    log_rest = np.log(np.maximum(share, 1e-300)) + gammaln(rank + 1) + expected - rank * np.log(expected)
    tiny = share < 1e-280
    log_rest[tiny] = np.log(expected[tiny] / (rank[tiny] + 1) * hyp1f1(1, rank[tiny] + 2, expected[tiny]))
    log_series = np.logaddexp(0, log_rest)
    start = rank * beta * np.exp(log_rest - log_series)
    age = np.maximum(line_age - start, 1e-12)
    return age, rank * np.exp(-log_series) * age - start
