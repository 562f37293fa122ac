"""Linear systems too large to build. SciPy's solver would not tell a matrix that is not positive definite."""

from collections.abc import Callable

import numpy as np

from relia_cli.core.arrays import Floats


def conjugate_gradients(
    times: Callable[[Floats], Floats],
    conditioned: Callable[[Floats], Floats],
    targets: Floats,
    *,
    reduction: float = 1e-16,
    iterations: int = 2000,
) -> tuple[Floats, bool]:
    """Solve for each row of `targets`, given only the matrix's products; and whether it proved positive definite."""
    solutions, definite = np.zeros(targets.shape), True
    for solution, target in zip(solutions, targets, strict=True):
        residual, direction = target, conditioned(target)
        left = initial = residual @ direction
        for _ in range(iterations):
            if not left > reduction * initial:
                break
            image = times(direction)
            if not (bend := direction @ image) > 0:
                definite = False
                break
            solution += left / bend * direction
            residual = residual - left / bend * image
            before, left = left, residual @ (fresh := conditioned(residual))
            direction = fresh + left / before * direction
    return solutions, definite
