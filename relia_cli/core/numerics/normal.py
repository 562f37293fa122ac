"""The standard normal distribution, on arrays."""

import math

import numpy as np

from relia_cli.core.arrays import Floats

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
FARTHEST = 37.0  # a tail beyond this underflows


def upper_tail(z: Floats) -> Floats:
    """P(Z > z)."""
    scaled = np.asarray(z, dtype=float) / math.sqrt(2)
    if scaled.size > 10_000:
        from scipy.special import erfc

        return 0.5 * erfc(scaled)
    # Importing SciPy takes 0.3 s, which is longer than all the sums on a listing of a few thousand defects.
    return 0.5 * np.fromiter(map(math.erfc, scaled.ravel().tolist()), float, scaled.size).reshape(scaled.shape)


def log_density(z: Floats) -> Floats:
    return -0.5 * z * z - LOG_ROOT_TWO_PI


def log_mills_ratio(z: Floats) -> Floats:
    """ln(P(Z > z) / density(z)), which neither overflows nor cancels in either tail."""
    from scipy.special import erfcx

    beyond = np.minimum(z, -30.0)
    return np.log(math.sqrt(math.pi / 2) * erfcx(np.maximum(z, -30.0) / math.sqrt(2))) + (beyond * beyond - 900) / 2
