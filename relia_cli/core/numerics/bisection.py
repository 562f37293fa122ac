"""The one root finder that needs no derivative and no import: halving a bracket."""

from collections.abc import Callable
from typing import Any

import numpy as np


def bisect(is_past: Callable[[Any], Any], low: Any, high: Any, halvings: int = 60) -> Any:
    """The least value at which a condition holds that goes on holding. The brackets may be arrays."""
    for _ in range(halvings):
        middle = (low + high) / 2
        past = is_past(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return high


def first_whole(is_past: Callable[[int], bool], low: int, high: int) -> int:
    """The same among the whole numbers in (low, high], as exactly as a float can hold it."""
    while high - low > max(1, high >> 53):
        middle = (low + high) // 2
        low, high = (low, middle) if is_past(middle) else (middle, high)
    return high
