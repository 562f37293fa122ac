"""A seeded sample of a large file's rows, on which a check of the model costs little."""

from dataclasses import replace

import numpy as np

from relia_cli.core.arrays import Ints
from relia_cli.core.lifetimes.data import Lifetimes

MOST_ROWS_CHECKED = 100_000
_ROWS, _FAILURES = 50_000, 3000


def sample_of(lives: Lifetimes) -> tuple[Ints, Lifetimes] | None:
    """The rows and their lives; None if all should be used.

    Rare failures are kept in greater share, and the survivors then count for more, so that the check keeps its power.
    """
    if lives.time.size <= MOST_ROWS_CHECKED or lives.count.max() > 1:
        return None
    share = _ROWS / lives.time.size
    of_failures = min(1.0, max(share, _FAILURES / lives.failures))
    draws = np.random.default_rng(0).random(lives.time.size, np.float32)
    rows = np.flatnonzero((draws < share) | (lives.failed & (draws < of_failures)))
    taken = lives.take(rows)
    return rows, replace(taken, count=np.where(taken.failed, 1.0, of_failures / share))
