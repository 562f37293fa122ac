"""Each defect's growth rate from two readings, allowing for the error of both."""

from dataclasses import dataclass

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.numerics.normal import log_mills_ratio
from relia_cli.core.pipeline.matching import Match

UPPER = 0.9


@dataclass(frozen=True)
class Tool:
    """The sd of a tool's depths, and how much too deep it reads, in percent of the wall."""

    sd: float = 7.8
    bias: float = 0.0


@dataclass(frozen=True, eq=False)
class Rates:
    """In mm a year. `differences` are those of the matched, unrepaired defects, in percent of the wall."""

    raw: Floats
    mean: Floats
    sd: Floats
    upper: Floats
    line_mean: float
    at_floor: bool
    differences: Floats


def growth_rates(match: Match, earlier: Tool, later: Tool, threshold: float, least_rate: float) -> Rates:
    """A new defect is taken to have read `threshold` percent before."""
    defects = match.later.defects
    difference = (
        defects.depth_percent - later.bias - (np.nan_to_num(match.previous_depth, nan=threshold) - earlier.bias)
    )
    to_rate = defects.wall / 100 / (match.later.year - match.earlier.year)
    raw, used = difference * to_rate, match.matched & ~match.repaired
    observed = float(raw[used].mean()) if used.any() else 0.0
    line_mean = max(observed, least_rate)
    shrunk = true_rate(raw, np.hypot(earlier.sd, later.sd) * to_rate, line_mean)
    return Rates(raw, *shrunk, line_mean, observed <= least_rate, difference[used])


def true_rate(raw: Floats, error: Floats, line_mean: float) -> tuple[Floats, Floats, Floats]:
    """The mean, sd and 90% point of a rate with an exponential prior: a normal cut off below 0."""
    from scipy.special import log_ndtr, ndtri_exp

    error = np.maximum(error, 1e-12)
    cut = error / line_mean - raw / error
    near = np.minimum(cut, 100.0)
    hazard = np.exp(-log_mills_ratio(near))
    scores = hazard - near, np.sqrt(1 + hazard * (near - hazard)), -ndtri_exp(np.log1p(-UPPER) + log_ndtr(-near)) - near
    # Far out in the tail these differences cancel, and what is left of the normal is exponential.
    mean, sd, upper = (error * score * 100 / np.maximum(cut, 100.0) for score in scores)
    return mean, sd, upper
