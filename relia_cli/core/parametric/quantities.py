"""Functions of a fit's parameters that get confidence limits, each on the scale on which its Wald limits are symmetric.

They serve one fit and a unit with several modes alike.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.parametric.families import from_axis, to_axis

# The double-exponential rule for an integral against exp(−u) from 0 to infinity (Takahasi and Mori 1974).
_STEPS = np.arange(-3.4, 6.5, 0.15)
_HAZARDS = np.exp(_STEPS - np.exp(-_STEPS))
_WEIGHTS = 0.15 * _HAZARDS * (1 + np.exp(-_STEPS)) * np.exp(-_HAZARDS)


def remaining_life(age_at: Callable[[Floats], Any], log_survival: Any, age: float) -> Any:
    """The mean life left at `age`, where the log of survival is as given. `age_at` inverts that log."""
    levels = log_survival - _HAZARDS.reshape(-1, *[1] * np.ndim(log_survival))
    return np.tensordot(_WEIGHTS, np.minimum(age_at(levels), 1e290) - age, axes=1)


def log_hazard(fit: Any, theta: Floats, y: Floats) -> Any:
    return fit.axis_log_hazard(theta, y) - (y if fit.family.log_time else 0.0)


def axis_mean(fit: Any, theta: Floats, _: Floats) -> Any:
    return fit.axis_mean(theta)


def log_hazard_since(age: float, fit: Any, theta: Floats, y: Floats) -> Any:
    """ln[H(t) − H(age)]."""
    gained = fit.axis_log_survival(theta, to_axis(fit.family, age)) - fit.axis_log_survival(theta, y)
    return np.log(np.maximum(gained, 0))


def log_quantile_since(age: float, fit: Any, theta: Floats, log_survival: Floats) -> Any:
    level = log_survival + fit.axis_log_survival(theta, to_axis(fit.family, age))
    return np.log(from_axis(fit.family, fit.axis_quantile(theta, level)) - age)


def log_remaining_life(age: float, fit: Any, theta: Floats, _: Floats) -> Any:
    return np.log(fit.remaining_life(theta, age))


def natural(name: str, value: Any) -> Any:
    """A parameter in its own units, from the scale of its Wald limits."""
    if name == "fraction":
        return np.exp(-np.logaddexp(0, -value))
    return value if name in ("mu", "threshold") else np.exp(value)


def natural_slope(name: str, estimate: Any) -> Any:
    """The derivative of `natural`, where the parameter has this value."""
    if name == "fraction":
        return estimate * (1 - estimate)
    return 1.0 if name in ("mu", "threshold") else estimate
