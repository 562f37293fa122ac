"""Names for the kinds of array and callback that the core passes around."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

Floats: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Ints: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Bools: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Progress: TypeAlias = Callable[[float, float], None]
"""Called with (done, total) as long work goes on."""


def no_progress(done: float, total: float) -> None:
    """The progress callback of those who want none."""
