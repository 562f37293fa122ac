"""Acceleration: the conditions of use, and coefficients of ln life that are given in place of estimated."""

from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.frozen import Frozen


class Use(Frozen):
    """The coded terms (rows) of each condition in use (columns), and the share of the time spent at each."""

    x: Floats
    share: Floats

    @classmethod
    def steady(cls, x: Floats) -> "Use":
        return cls(x[:, None], np.ones(1))

    def location(self, mu: Floats) -> Any:
        """ln life over the whole profile, from that at each condition along the last axis: damage adds (Miner)."""
        if self.share.size == 1:
            return mu[..., 0]
        return -np.logaddexp.reduce(np.log(self.share) - mu, axis=-1)


def given_factors(coefficients: Floats, use: Use, tested: Floats) -> Floats:
    """The time in use that a unit of time at each tested setting (a column) stands for."""
    return np.exp(use.location(coefficients @ use.x) - coefficients @ tested)
