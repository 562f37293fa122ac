"""Each defect's growth rate from two readings, allowing for the error of both."""

import numpy as np

from relia_cli.core.arrays import Bools, Floats
from relia_cli.core.numerics.bisection import bisect
from relia_cli.core.numerics.normal import log_mills_ratio
from relia_cli.core.pipeline.matching import Match
from relia_cli.frozen import Frozen, Value

UPPER = 0.9
HOT_SHARE = 0.05
_LEAST_HOT_RATE, _HOT_MULTIPLE = 0.5, 3  # mm a year, and times the line's mean
_NO_READING = 1e3  # a sizing error so large, beside a hot spot's rate, that a rate is left to its prior


class Tool(Value):
    """The sd of a tool's depths, and how much too deep it reads, in percent of the wall."""

    sd: float = 7.8
    bias: float = 0.0


class Rates(Frozen):
    """In mm a year. `differences` are those of the matched, unrepaired defects, in percent of the wall."""

    raw: Floats
    mean: Floats
    sd: Floats
    upper: Floats
    p_hot: Floats
    line_mean: float
    at_floor: bool
    differences: Floats


def growth_rates(match: Match, earlier: Tool, later: Tool, threshold: float, least_rate: float) -> Rates:
    """A new defect is taken to have read `threshold` percent before. One that only one run reached has no reading."""
    defects = match.later.defects
    difference = (
        defects.depth_percent - later.bias - (np.nan_to_num(match.previous_depth, nan=threshold) - earlier.bias)
    )
    to_rate = defects.wall / 100 / (match.later.year - match.earlier.year)
    raw, used = difference * to_rate, match.matched & ~match.repaired
    observed = float(raw[used].mean()) if used.any() else 0.0
    line_mean = max(observed, least_rate)
    error = np.where(match.uncovered, _NO_READING * _hot_mean(line_mean), np.hypot(earlier.sd, later.sd) * to_rate)
    shrunk = true_rate(raw, error, line_mean)
    return Rates(np.where(match.uncovered, np.nan, raw), *shrunk, line_mean, observed <= least_rate, difference[used])


def _hot_mean(line_mean: float) -> float:
    return max(_LEAST_HOT_RATE, _HOT_MULTIPLE * line_mean)


def true_rate(raw: Floats, error: Floats, line_mean: float) -> tuple[Floats, Floats, Floats, Floats]:
    """The mean, sd and 90% point of a rate, and the chance that it is a hot spot's.

    Its prior mixes two exponentials, the line's and the hot spots', so it is a mixture of two normals cut off below 0.
    """
    from scipy.special import log_ndtr, softmax

    error = np.maximum(error, 1e-9)
    shares, means = np.array([[1 - HOT_SHARE], [HOT_SHARE]]), np.array([[line_mean], [_hot_mean(line_mean)]])
    cut = error / means - raw / error
    # Two forms of one weight, which differ by a factor that both parts share. Each is exact where the other cancels.
    above = log_ndtr(-cut) + (error / means) ** 2 / 2 - raw / means
    evidence = np.where(cut.min(axis=0) > 0, log_mills_ratio(np.maximum(cut, 0)), above)
    weight = softmax(np.log(shares / means) + evidence, axis=0)
    # Far out in the tail the differences below cancel, and what is left of the normal is exponential.
    near, scale = np.minimum(cut, 100.0), error * 100 / np.maximum(cut, 100.0)
    hazard = np.exp(-log_mills_ratio(near))
    centres, variances = scale * (hazard - near), scale**2 * (1 + hazard * (near - hazard))
    mean = (weight * centres).sum(axis=0)
    sd = np.sqrt((weight * (variances + (centres - mean) ** 2)).sum(axis=0))
    kept = log_ndtr(-near)

    def is_past(rate: Floats) -> Bools:
        return (weight * np.exp(log_ndtr(-near - rate / scale) - kept)).sum(axis=0) <= 1 - UPPER

    return mean, sd, bisect(is_past, 0.0, mean + 3 * sd, 36), weight[1]  # Cantelli's inequality gives the bracket
