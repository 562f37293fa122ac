"""Scrambled Sobol points: those of scipy.stats.qmc, whose import takes longer than most assessments."""

import numpy as np

from relia_cli.core.arrays import Floats

# The direction numbers of Joe and Kuo (2008), for as many dimensions and points as steady growth needs.
_DIRECTIONS = np.array(
    [
        (1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1),
        (1, 3, 5, 15, 17, 51, 85, 255, 257, 771, 1285),
        (1, 3, 3, 9, 29, 23, 71, 197, 209, 627, 1907),
        (1, 3, 1, 5, 31, 29, 81, 147, 433, 149, 719),
        (1, 1, 1, 11, 31, 55, 61, 157, 181, 191, 1291),
        (1, 1, 3, 3, 25, 9, 43, 251, 449, 449, 1347),
        (1, 3, 5, 13, 11, 37, 31, 227, 381, 143, 241),
        (1, 1, 5, 5, 17, 9, 9, 45, 237, 633, 65),
        (1, 1, 5, 5, 5, 53, 53, 113, 113, 353, 1873),
        (1, 1, 7, 11, 19, 37, 69, 91, 103, 871, 913),
    ]
)
_BITS = 30


def sobol_points(dimensions: int, count: int, seed: int) -> Floats:
    """As (dimension, point), each moved to the middle of its stratum. `count` is a power of 2."""
    digits = count.bit_length() - 1
    if dimensions > len(_DIRECTIONS) or digits > _DIRECTIONS.shape[1]:
        from scipy.stats.qmc import Sobol

        return (np.floor(Sobol(dimensions, seed=np.random.default_rng(seed)).random(count).T * count) + 0.5) / count
    # Binary digits, the most significant first. Matoušek's scramble multiplies them by a triangle, and adds a shift.
    random, place, order = np.random.default_rng(seed).spawn(1)[0], np.arange(digits), np.arange(count)
    shift = random.integers(2, size=(dimensions, _BITS), dtype=np.uint32)[:, ::-1][:, :digits, None]
    triangle = random.integers(2, size=(dimensions, _BITS, _BITS), dtype=np.uint32)[:, :digits, :digits]
    triangle = np.tril(triangle, -1) + np.eye(digits, dtype=int)
    directions = (_DIRECTIONS[:dimensions, None, :digits] << place[:, None] >> place) & 1
    gray_code = ((order ^ order >> 1) >> place[:, None]) & 1
    return 0.5 ** (place + 1) @ ((triangle @ directions @ gray_code + shift) % 2) + 0.5 / count
