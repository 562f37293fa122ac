"""The life distributions. Each is a location family in y, the time or its logarithm, with a second parameter s.

A function of y comes as a `Jet`: its value with its first and second derivatives in the location μ and in s.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.frozen import Value

Triple = tuple[Any, Any, Any]  # a function of z with its first two derivatives


class Jet(NamedTuple):
    value: Any
    mu: Any
    s: Any
    mu_mu: Any
    mu_s: Any
    s_s: Any


class Family(ABC):
    name: str
    parameters: tuple[str, ...]
    log_time: bool
    fixed_s: float | None = None
    scalable = True  # y may be divided by a constant, which s takes up

    @property
    def is_extreme_value(self) -> bool:
        """Whether y has the smallest-extreme-value law: Weibull, exponential and Gumbel."""
        return getattr(self, "kernel", None) is EXTREME

    @abstractmethod
    def density(self, y: Any, mu: Any, s: Any) -> Jet:
        """The log density of y."""

    @abstractmethod
    def survival(self, y: Any, mu: Any, s: Any) -> Jet:
        """ln P(Y > y)."""

    @abstractmethod
    def cdf(self, y: Any, mu: Any, s: Any) -> Jet:
        """ln P(Y ≤ y)."""

    @abstractmethod
    def offset(self, log_survival: Any, s: Any) -> Any:
        """y − μ at which the log of survival has this value."""

    @abstractmethod
    def mean(self, mu: float, s: float) -> float:
        """Of the time; infinite for a loglogistic of shape 1 or less."""

    @abstractmethod
    def axis_mean(self, mu: Any, s: Any) -> Any:
        """The mean time, as a y."""

    @abstractmethod
    def standard(self, y: Any, mu: Any, s: Any) -> Any:
        """Survival on the scale on which its Wald limits are symmetric. It rises with y."""

    @abstractmethod
    def survival_of_standard(self, standard: Any) -> Any: ...

    def summed(self, kind: str, y: Floats, weight: Floats, mu: Any, s: Any) -> Floats:
        """The weighted sums, along the last axis, of the jet of `kind`: density, survival or cdf."""
        return np.vecdot(getattr(self, kind)(y, mu, s), weight)

    def log_survival(self, y: Any, mu: Any, s: Any) -> Any:
        return self.survival(y, mu, s).value

    def named(self, mu: Any, s: Any) -> tuple[Any, ...]:
        """The `parameters`: mu as it is, and the logarithm of each other one."""
        return tuple({"mu": mu, "scale": mu, "sigma": s, "shape": -s}[name] for name in self.parameters)

    def s_of_shape(self, shape: float) -> float:
        return -math.log(shape)

    def held_s(self, shape: float | None) -> float | None:
        """The s that the family or a known shape fixes; None if it is to be estimated."""
        return self.fixed_s if shape is None else self.s_of_shape(shape)

    def unnamed(self, values: dict[str, float]) -> tuple[float, float]:
        """μ and s, from the parameters as they are reported."""
        if "mu" in values:
            return values["mu"], math.log(values["sigma"])
        return math.log(values["scale"]), self.s_of_shape(values.get("shape", 1.0))


class Kernel(Value):
    """A standard distribution of z = (y − μ)/σ, in logs."""

    density: Callable[[Any], Triple]
    survival: Callable[[Any], Triple]
    cdf: Callable[[Any], Triple]
    quantile: Callable[[Any], Any]  # of ln S
    mean: float
    log_mean_of_exp: Callable[[float], float]  # ln E exp(σZ)


class LocationScale(Value, Family):
    """s is ln σ."""

    name: str
    kernel: Kernel
    parameters: tuple[str, ...]
    log_time: bool
    fixed_s: float | None = None

    @staticmethod
    def _jet(function: Callable[[Any], Triple], y: Any, mu: Any, s: Any, is_density: bool = False) -> Jet:
        precision = np.exp(-s)
        z = (y - mu) * precision
        value, slope, bend = function(z)
        mixed, in_s = slope + z * bend, -z * slope
        if is_density:
            value, in_s = value - s, in_s - 1
        return Jet(value, -precision * slope, in_s, precision * precision * bend, precision * mixed, z * mixed)

    def density(self, y: Any, mu: Any, s: Any) -> Jet:
        return self._jet(self.kernel.density, y, mu, s, True)

    def survival(self, y: Any, mu: Any, s: Any) -> Jet:
        return self._jet(self.kernel.survival, y, mu, s)

    def cdf(self, y: Any, mu: Any, s: Any) -> Jet:
        return self._jet(self.kernel.cdf, y, mu, s)

    def summed(self, kind: str, y: Floats, weight: Floats, mu: Any, s: Any) -> Floats:
        # What does not vary with y is applied to the sums, which halves the passes over the rows.
        precision = np.exp(-s)
        z = y - mu
        z *= precision
        if np.ndim(s):
            precision, s = precision[..., 0], s[..., 0]
        value, slope, bend = getattr(self.kernel, kind)(z)
        moment = weight * z
        value, in_mu, in_s = np.vecdot(value, weight), np.vecdot(slope, weight), np.vecdot(slope, moment)
        mu_mu, mu_s = np.vecdot(bend, weight), np.vecdot(bend, moment) + in_mu
        s_s = np.vecdot(bend, np.multiply(moment, z, out=moment)) + in_s
        if kind == "density":
            count = np.add.reduce(weight, axis=-1)
            value, in_s = value - s * count, in_s + count
        return np.array([value, -precision * in_mu, -in_s, precision * precision * mu_mu, precision * mu_s, s_s])

    def log_survival(self, y: Any, mu: Any, s: Any) -> Any:
        return self.kernel.survival(self.standard(y, mu, s))[0]

    def offset(self, log_survival: Any, s: Any) -> Any:
        return np.exp(s) * self.kernel.quantile(log_survival)

    def mean(self, mu: float, s: float) -> float:
        if self.log_time:
            return float(np.exp(mu + self.kernel.log_mean_of_exp(math.exp(s))))
        return mu + math.exp(s) * self.kernel.mean

    def axis_mean(self, mu: Any, s: Any) -> Any:
        if self.log_time:
            return mu + np.vectorize(self.kernel.log_mean_of_exp, [float])(np.exp(np.clip(s, -300, 300)))
        return mu + np.exp(s) * self.kernel.mean

    def standard(self, y: Any, mu: Any, s: Any) -> Any:
        return (y - mu) * np.exp(-s)

    def survival_of_standard(self, standard: Any) -> Any:
        return np.exp(self.kernel.survival(standard)[0])


def _extreme_density(z: Any) -> Triple:
    minus = -np.exp(z)
    return z + minus, 1 + minus, minus


def _extreme_survival(z: Any) -> Triple:
    minus = -np.exp(z)
    return minus, minus, minus


def _extreme_cdf(z: Any) -> Triple:
    hazard = np.exp(np.clip(z, -700, 6.5))
    slope = hazard / np.expm1(hazard)
    return np.where(z < -700, z, np.log(-np.expm1(-hazard))), slope, slope * (1 - hazard - slope)


def _logistic_survival(z: Any) -> Triple:
    value = -np.logaddexp(0, z)
    failed = -np.expm1(value)
    return value, -failed, -failed * np.exp(value)


def _logistic_density(z: Any) -> Triple:
    value, slope, bend = _logistic_survival(z)
    return z + 2 * value, 1 + 2 * slope, 2 * bend


def _normal_density(z: Any) -> Triple:
    return -0.5 * (z * z + math.log(2 * math.pi)), -z, np.full_like(z, -1.0)


def _normal_survival(z: Any) -> Triple:
    from scipy.special import erfcx, log_ndtr

    hazard = math.sqrt(2 / math.pi) / erfcx(z / math.sqrt(2))
    return log_ndtr(-z), -hazard, hazard * (z - hazard)


def _normal_quantile(log_survival: Any) -> Any:
    from scipy.special import ndtri_exp

    return -ndtri_exp(log_survival)


def _mirrored(survival: Callable[[Any], Triple]) -> Callable[[Any], Triple]:
    def cdf(z: Any) -> Triple:
        value, slope, bend = survival(-z)
        return value, -slope, bend

    return cdf


EXTREME = Kernel(
    _extreme_density,
    _extreme_survival,
    _extreme_cdf,
    lambda log_survival: np.log(-log_survival),
    -np.euler_gamma,
    lambda sigma: math.lgamma(1 + sigma),
)
LOGISTIC = Kernel(
    _logistic_density,
    _logistic_survival,
    _mirrored(_logistic_survival),
    lambda log_survival: np.log(-np.expm1(log_survival)) - log_survival,
    0.0,
    lambda sigma: -math.log(np.sinc(sigma)) if sigma < 1 else math.inf,
)
NORMAL = Kernel(
    _normal_density, _normal_survival, _mirrored(_normal_survival), _normal_quantile, 0.0, lambda sigma: sigma**2 / 2
)


class Gamma(Family):
    """μ is the log of the mean, and the shape is k = exp(−2s), so that exp(s) is the coefficient of variation."""

    name, parameters, log_time, scalable = "gamma", ("shape", "scale"), True, False

    def density(self, y: Any, mu: Any, s: Any) -> Jet:
        from scipy.special import digamma, polygamma

        k, gap = np.exp(-2 * s), y - mu
        excess = np.expm1(gap)
        # ln k − ψ(k) and its derivative cancel for a large shape, where their series take over.
        first = np.where(k > 1e3, 1 / (2 * k) + 1 / (12 * k**2), np.log(k) - digamma(k))
        second = np.where(k > 1e3, -1 / (2 * k**2) - 1 / (6 * k**3), 1 / k - polygamma(1, k))
        in_k = gap - excess + first
        value = self._log_density(gap, k)
        return Jet(value, k * excess, -2 * k * in_k, -k * np.exp(gap), -2 * k * excess, 4 * k * (in_k + k * second))

    @staticmethod
    def _log_density(gap: Any, k: Any) -> Any:
        from scipy.special import gammaln

        constant = np.where(k > 1e3, np.log(k / (2 * math.pi)) / 2 - 1 / (12 * k), k * np.log(k) - k - gammaln(k))
        return k * (gap - np.expm1(gap)) + constant

    def _log_tail(self, gap: Any, k: Any, upper: bool) -> Any:
        from scipy.special import gammainc, gammaincc

        x = k * np.exp(gap)
        tail = np.asarray((gammaincc if upper else gammainc)(k, x))
        value = np.asarray(np.log(tail))
        if (near_one := tail > 0.999).any():
            shapes, points = (np.broadcast_to(array, tail.shape)[near_one] for array in (k, x))
            value[near_one] = np.log1p(-(gammainc if upper else gammaincc)(shapes, points))
        if (underflows := tail < 1e-290).any():  # there the first term of the continued fraction is all but exact
            far = self._log_density(gap, k) - np.log(x - k + 1 if upper else k * (1 - x / (k + 1)))
            return np.where(underflows, far, value)
        return value

    def _tail_jet(self, y: Any, mu: Any, s: Any, upper: bool) -> Jet:
        # The incomplete gamma function has no closed derivative in its shape, so s alone takes central differences.
        gap, step = y - mu, 1e-4
        shapes = [np.exp(-2 * (s + shift)) for shift in (-step, 0, step)]
        values = [self._log_tail(gap, k, upper) for k in shapes]
        slopes = [(2 * upper - 1) * np.exp(self._log_density(gap, k) - v) for k, v in zip(shapes, values, strict=True)]
        return Jet(
            values[1],
            slopes[1],
            (values[2] - values[0]) / (2 * step),
            slopes[1] * (shapes[1] * np.expm1(gap) - slopes[1]),
            (slopes[2] - slopes[0]) / (2 * step),
            (values[2] - 2 * values[1] + values[0]) / step**2,
        )

    def survival(self, y: Any, mu: Any, s: Any) -> Jet:
        return self._tail_jet(y, mu, s, upper=True)

    def cdf(self, y: Any, mu: Any, s: Any) -> Jet:
        return self._tail_jet(y, mu, s, upper=False)

    def log_survival(self, y: Any, mu: Any, s: Any) -> Any:
        return self._log_tail(y - mu, np.exp(-2 * s), upper=True)

    def offset(self, log_survival: Any, s: Any) -> Any:
        from scipy.special import gammainccinv, gammaincinv, gammaln

        k, failed = np.exp(-2 * s), -np.expm1(log_survival)
        x = np.where(failed < 0.5, gammaincinv(k, failed), gammainccinv(k, np.exp(log_survival)))
        return np.where(x > 1e-290, np.log(x), (np.log(failed) + gammaln(k + 1)) / k) - np.log(k)

    def mean(self, mu: float, s: float) -> float:
        return float(np.exp(mu))

    def axis_mean(self, mu: Any, s: Any) -> Any:
        return mu

    def standard(self, y: Any, mu: Any, s: Any) -> Any:
        return np.log(-self.log_survival(y, mu, s))

    def survival_of_standard(self, standard: Any) -> Any:
        return np.exp(-np.exp(standard))

    def named(self, mu: Any, s: Any) -> tuple[Any, ...]:
        return -2 * s, mu + 2 * s

    def s_of_shape(self, shape: float) -> float:
        return -math.log(shape) / 2

    def unnamed(self, values: dict[str, float]) -> tuple[float, float]:
        return math.log(values["scale"]) + math.log(values["shape"]), self.s_of_shape(values["shape"])


FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        LocationScale("weibull", EXTREME, ("shape", "scale"), True),
        LocationScale("exponential", EXTREME, ("scale",), True, fixed_s=0.0),
        LocationScale("lognormal", NORMAL, ("mu", "sigma"), True),
        LocationScale("loglogistic", LOGISTIC, ("shape", "scale"), True),
        Gamma(),
        LocationScale("normal", NORMAL, ("mu", "sigma"), False),
        LocationScale("gumbel", EXTREME, ("mu", "sigma"), False),
    )
}


def scaled_in_time() -> list[str]:
    """The families in which a stress multiplies every life by one factor."""
    return [name for name, family in FAMILIES.items() if family.log_time and family.scalable]


def to_axis(family: Family, time: Any) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(time) if family.log_time else np.asarray(time, dtype=float)


def from_axis(family: Family, y: Any) -> Floats:
    with np.errstate(over="ignore"):
        return np.exp(y) if family.log_time else y
