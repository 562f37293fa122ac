"""The information of a step baseline's values: a diagonal, and one entry for each pair that some row joins."""

import numpy as np

from relia_cli.core.arrays import Floats, Ints, sum_by
from relia_cli.core.numerics.conjugate_gradients import conjugate_gradients
from relia_cli.frozen import Frozen

_MOST_DENSE = 120  # up to so many nodes, a dense solution is quicker than importing SciPy
_DAMPINGS = (0.0, *10.0 ** np.arange(-14, 5))
_ROUNDING = 1e-12  # a curvature this small is that of a direction in which the likelihood is flat


class NodeMatrix(Frozen):
    """Node 0 is the value before any jump, which is fixed. `size` sums the diagonal's terms without their signs."""

    diagonal: Floats
    size: Floats
    start: Ints
    end: Ints
    coupling: Floats

    def times(self, values: Floats) -> Floats:
        """The product with a change at nodes 1 and up."""
        values, nodes = np.append(0.0, values), self.diagonal.size
        down = sum_by(self.start, self.coupling * values[self.end], nodes)
        return (self.diagonal * values + down + sum_by(self.end, self.coupling * values[self.start], nodes))[1:]

    def merged(self, node: Ints) -> "NodeMatrix":
        """For nodes that move together; `node` gives each its new number."""
        start, end = node[self.start], node[self.end]
        apart = start != end
        diagonal = sum_by(node, self.diagonal) + sum_by(start, 2 * self.coupling * ~apart, node[-1] + 1)
        return NodeMatrix(diagonal, sum_by(node, self.size), start[apart], end[apart], self.coupling[apart])

    def stiffened(self, on_jumps: Floats) -> "NodeMatrix":
        """With more information on each difference between neighbours."""
        added, node = np.append(on_jumps, 0.0) + np.append(0.0, on_jumps), np.arange(on_jumps.size)
        start, end = np.append(self.start, node), np.append(self.end, node + 1)
        return NodeMatrix(
            self.diagonal + added, self.size + abs(added), start, end, np.append(self.coupling, -on_jumps)
        )

    def solve(self, targets: Floats) -> tuple[Floats, bool]:
        """Where the matrix is not positive definite, one that is stands in for it; the flag is then False."""
        if not np.isfinite(self.size.sum() + self.coupling.sum() + targets.sum()):
            return np.full(targets.shape, np.nan), False
        size = self.size[1:] + 1e-290
        if size.size <= _MOST_DENSE:
            return self._dense(np.sqrt(size), targets)
        # A node that is convex on its own is turned over, so that it does not call for damping on all the others.
        turned = 2 * np.maximum(-self.diagonal[1:], 0)
        for damping in _DAMPINGS:
            solved = self._sparse(turned + damping * size, targets)
            if solved is not None and damping > _ROUNDING:  # barely definite would give a wild step
                solved = self._sparse(turned + 3 * damping * size, targets)
            if solved is not None:
                return solved, bool(damping <= _ROUNDING and not turned.any())
        return np.full(targets.shape, np.nan), False

    def _dense(self, scale: Floats, targets: Floats) -> tuple[Floats, bool]:
        nodes = self.diagonal.size
        upper = sum_by(self.start * nodes + self.end, self.coupling, nodes**2).reshape(nodes, nodes)[1:, 1:]
        curvatures, axes = np.linalg.eigh((upper + upper.T + np.diag(self.diagonal[1:])) / scale / scale[:, None])
        solved = (targets / scale) @ axes / np.maximum(np.abs(curvatures), 1e-15) @ axes.T / scale
        return solved, bool((curvatures > -_ROUNDING).all())

    def _sparse(self, damping: Floats, targets: Floats) -> Floats | None:
        """Exact for a tridiagonal matrix. Wide intervals would fill a factor, so they go to conjugate gradients."""
        from scipy.linalg.lapack import dpttrf, dpttrs

        near = self.end - self.start == 1
        band = sum_by(self.start, self.coupling * near, self.diagonal.size)[1:-1]
        tridiagonal = bool((near | (self.start == 0)).all())
        for extra in _DAMPINGS[: 1 if tridiagonal else None]:
            pivots, factor, failed = dpttrf(self.diagonal[1:] + damping + extra * self.size[1:], band)
            if not failed:
                break
        else:
            return None
        if tridiagonal:
            return dpttrs(pivots, factor, targets.T)[0].T
        from scipy.sparse import csr_array

        # Equal pairs are summed here, so that a product costs the pairs and not the rows.
        upper = csr_array((self.coupling, (self.start, self.end)), shape=(self.size.size, self.size.size))[1:, 1:]
        pairs, diagonal = upper + upper.T, self.diagonal[1:] + damping
        solved, definite = conjugate_gradients(
            lambda values: pairs @ values + diagonal * values,
            lambda residual: dpttrs(pivots, factor, residual)[0],
            targets,
        )
        return solved if definite else None
