"""A smooth function as polynomials on panels, which are halved until they fit."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from relia_cli.core.arrays import Floats
from relia_cli.frozen import Frozen

_DEGREE = 8
_NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_NARROWEST = 1e-9


class Panels(Frozen):
    edges: Floats
    coefficients: Floats  # a column for each panel

    @classmethod
    def of(cls, function: Callable[[Floats], Floats], edges: Floats, tolerance: Callable[[Floats], Floats]) -> "Panels":
        """`tolerance` gives each panel's, from its row of values. A jump ends in a panel of no width to speak of."""
        left, right, lefts, kept = edges[:-1], edges[1:], [], []
        while left.size:
            x = left[:, None] + np.outer(right - left, _NODES + 1) / 2
            values = function(x.ravel()).reshape(x.shape)
            coefficients = _TO_COEFFICIENTS @ values.T
            rough = np.abs(coefficients[-2:]).sum(axis=0) > tolerance(values)
            narrow = rough & (right - left < _NARROWEST)
            coefficients[:, narrow] = np.outer(np.arange(_DEGREE + 1) == 0, values[narrow, 0])
            rough &= ~narrow
            lefts.append(left[~rough])
            kept.append(coefficients[:, ~rough])
            middle = (left + right)[rough] / 2
            left, right = np.append(left[rough], middle), np.append(middle, right[rough])
        order = np.argsort(starts := np.concatenate(lefts))
        return cls(np.append(starts[order], edges[-1]), np.hstack(kept)[:, order])

    def __call__(self, x: Floats) -> Floats:
        """Beyond its ends it is constant."""
        x = np.clip(x, self.edges[0], self.edges[-1])
        at = np.searchsorted(self.edges[1:-1], x, "right")
        within = 2 * (x - self.edges[at]) / (self.edges[at + 1] - self.edges[at]) - 1
        return chebyshev.chebval(within, self.coefficients[:, at], tensor=False)
