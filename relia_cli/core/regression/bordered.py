"""The information of a few coefficients beside a long baseline, which a Schur complement eliminates."""

from collections.abc import Callable, Sequence

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.numerics.conjugate_gradients import conjugate_gradients
from relia_cli.core.numerics.maximiser import Optimum, newton_step
from relia_cli.errors import NoEstimate, listing
from relia_cli.frozen import Frozen
from relia_cli.messages import Message


class Bordered(Frozen):
    """`corner` is the coefficients' block and `edge` (coefficients × baseline) their coupling to the baseline.

    `solve` applies the inverse of the baseline's block to each row, and says whether that block is positive definite.
    """

    corner: Floats
    edge: Floats
    solve: Callable[[Floats], tuple[Floats, bool]]

    def _profiled(self, solved_edge: Floats) -> Floats:
        schur = self.corner - self.edge @ solved_edge.T
        return (schur + schur.T) / 2

    def profile_information(self) -> Floats:
        """The inverse of the coefficients' covariance, with the baseline estimated too."""
        return self._profiled(self.solve(self.edge)[0])

    def newton_step(self, gradient: Floats) -> tuple[Floats, bool]:
        size = len(self.corner)
        solved, definite = self.solve(np.vstack([self.edge, gradient[size:]]))
        step, concave = newton_step(self._profiled(solved[:size]), gradient[:size] - self.edge @ solved[size])
        return np.concatenate([step, solved[size] - step @ solved[:size]]), definite and concave


def damped_solver(times: Callable[[Floats], Floats], diagonal: Floats) -> Callable[[Floats], tuple[Floats, bool]]:
    """A `solve` for a block known by its products and a rough diagonal. If need be, it is made positive definite."""

    def solve(targets: Floats) -> tuple[Floats, bool]:
        for damping in (0.0, 0.1, 1.0, 10.0, 1e3):

            def damped(change: Floats, extra: Floats = damping * diagonal) -> Floats:
                return times(change) + extra * change

            solved, definite = conjugate_gradients(
                damped, lambda residual: residual / diagonal, targets, reduction=1e-10, iterations=200
            )
            if definite:
                break
        return solved, definite and not damping

    return solve


def covariance_of(information: Floats, names: Sequence[str], ends_in_root: bool = False) -> Floats:
    """The inverse, unless the likelihood is flat in some direction. A change of 1 must be a large one."""
    size = np.sqrt(np.abs(information.diagonal())) + 1e-300
    curvatures, axes = np.linalg.eigh(np.nan_to_num(information / size / size[:, None]))
    covariance = (axes / np.maximum(curvatures, 1e-11)) @ axes.T / size / size[:, None]
    most = np.full(len(names), 1e6)
    if ends_in_root:
        most[-1] = np.inf  # in √θ, a true peak near 0 is a flat one
    flat = (np.abs(axes[:, curvatures < 1e-11]) > 0.05).any(axis=1) | (covariance.diagonal() > most)
    if flat.any():
        undetermined = listing([name for name, lost in zip(names, flat, strict=True) if lost])
        raise NoEstimate("the data do not determine {}. Leave a term out, or choose a simpler model.", undetermined)
    return covariance


def refuse_unsettled(peak: Optimum, names: Sequence[str], remedy: str) -> None:
    """For a likelihood that is not concave, where an infinite estimate cannot be told from a failed search."""
    if not peak.converged:
        moving = listing([name for name, drifting in zip(names, peak.drifting, strict=False) if drifting])
        raise NoEstimate(
            "the fit did not converge: there seems to be no finite estimate of {}. {}",
            moving or "the baseline",
            Message(remedy),
        )
