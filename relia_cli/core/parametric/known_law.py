"""A distribution given by its name and parameters, as typed or as a saved fit holds it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.parametric.families import Family, from_axis, to_axis
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.laws import LAWS
from relia_cli.errors import InputError, listing
from relia_cli.frozen import Frozen

_LARGEST_TYPED_MU = 35  # e to this is 1.6e15, beyond any life or load


def parameter_names(dist: str) -> tuple[str, ...]:
    """Empty for a name that is no distribution."""
    return LAWS[dist].parameters if dist in LAWS else ()


def check_parameters(dist: str, parameters: Mapping[str, float]) -> None:
    names = parameter_names(dist)
    if set(parameters) != set(names):
        raise InputError("{} takes the parameters {}, and no others.", dist, listing(list(names)))
    if wrong := [name for name, value in parameters.items() if name not in ("mu", "threshold") and not value > 0]:
        raise InputError("the parameter {} must be above 0.", wrong[0])
    if parameters.get("threshold", 0) < 0:
        raise InputError("the parameter threshold must be 0 or more.")
    if parameters.get("fraction", 1) > 1:
        raise InputError("the parameter fraction must be at most 1: write 30% as 0.3.")


class KnownLaw(Frozen):
    """`covariance` is that of the `uncertain` parameters, in their own units. Normal and gumbel are not cut at 0."""

    dist: str
    parameters: dict[str, float]
    uncertain: Sequence[str] = ()
    covariance: Floats = field(default_factory=lambda: np.zeros((0, 0)))

    @classmethod
    def typed(cls, dist: str, parameters: dict[str, float]) -> "KnownLaw":
        """From parameters that a person wrote."""
        check_parameters(dist, parameters)
        if dist.startswith("lognormal") and parameters["mu"] > _LARGEST_TYPED_MU:
            raise InputError(
                f"the mu of a lognormal is the logarithm of its median, and {parameters['mu']:g} is too large for "
                f"that. For a median of {parameters['mu']:g}, give mu as {np.log(parameters['mu']):.5g}; sigma is "
                "the standard deviation of the logarithm."
            )
        return cls(dist, parameters)

    @classmethod
    def of_fit(cls, fit: LifeFit) -> "KnownLaw":
        return cls(fit.dist, fit.parameters, fit.free_names, fit.parameter_covariance())

    @property
    def family(self) -> Family:
        return LAWS[self.dist].family

    @cached_property
    def _values(self) -> list[float]:
        return LAWS[self.dist].unnamed(self.parameters)

    @cached_property
    def mean(self) -> float:
        """Infinite if some units never fail, or if the tail is too heavy."""
        with np.errstate(all="ignore"):
            return LAWS[self.dist].mean(self._values)

    def _axis(self, x: Any) -> Floats:
        with np.errstate(divide="ignore"):
            return to_axis(self.family, np.maximum(x, 0) if self.family.log_time else x)

    def log_survival(self, x: Any) -> Floats:
        with np.errstate(all="ignore"):
            found = LAWS[self.dist].log_survival(self._values, self._axis(x))
        return np.where(self._axis(x) > -np.inf, found, 0.0)

    def cdf(self, x: Any) -> Floats:
        """Exact far into the lower tail."""
        with np.errstate(all="ignore"):
            return np.where(self._axis(x) > -np.inf, LAWS[self.dist].cdf(self._values, self._axis(x)), 0.0)

    def quantile(self, log_survival: Any) -> Floats:
        """The value at which the log of survival is this, which keeps both tails exact."""
        with np.errstate(all="ignore"):
            return from_axis(self.family, LAWS[self.dist].quantile(self._values, log_survival))

    def variance_of(self, quantity: Callable[["KnownLaw"], Any]) -> Any:
        """By the delta method; 0 if no parameter is uncertain."""
        slopes = np.array([(quantity(up) - quantity(down)) / width for up, down, width in self._nudged()])
        return np.einsum("i...,ij,j...->...", slopes, self.covariance, slopes) if self.uncertain else 0.0

    def _nudged(self) -> Iterator[tuple["KnownLaw", "KnownLaw", float]]:
        for name, se in zip(self.uncertain, np.sqrt(self.covariance.diagonal()).tolist(), strict=True):
            value = self.parameters[name]
            room = se if name == "mu" else min(value, 1 - value) if name == "fraction" else value
            step = 1e-3 * min(se, room) or 1e-12
            up, down = (replace(self, parameters=self.parameters | {name: value + way}) for way in (step, -step))
            yield up, down, 2 * step
