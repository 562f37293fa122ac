"""The laws of a frailty Z with mean 1 and variance θ. G(x) = −ln E exp(−Zx)."""

from collections.abc import Callable
from functools import cache
from math import factorial

import numpy as np

from relia_cli.core.arrays import Floats, sum_by
from relia_cli.core.numerics.jets import Jet, expm1_over, log, log1p, log1p_over
from relia_cli.core.risk_sets import tie_steps
from relia_cli.frozen import Value

_MOST_EXACT_FAILURES = 40


class FrailtyLaw(Value):
    """`tilt(H, θ, d)` is ln E[Z^d exp(−ZH)] + G(H). Every formula holds at θ = 0 too."""

    transform: Callable[[Jet, Jet], Jet]
    inverse: Callable[[Jet, Jet], Jet]
    tilt: Callable[[Jet, Jet, Floats], Jet]

    def log_moment(self, hazard: Jet, theta: Jet, failures: Floats) -> Jet:
        """ln E[Z^failures exp(−Z hazard)]."""
        return self.tilt(hazard, theta, failures) - self.transform(hazard, theta)


def _gamma_tilt(hazard: Jet, theta: Jet, failures: Floats) -> Jet:
    distinct, position = np.unique(failures, return_inverse=True)
    tie, step, weight = tie_steps(distinct)
    slope = (step - 1) / (1 + (step - 1) * theta.value)
    terms = np.log1p((step - 1) * theta.value), slope, -slope * slope
    rising = theta.through(*(sum_by(tie, weight * term, distinct.size)[position] for term in terms))
    return rising - log1p(theta * hazard) * failures


def _inverse_gaussian_tilt(hazard: Jet, theta: Jet, failures: Floats) -> Jet:
    spread = 2 * theta * hazard
    argument = theta * (1 + spread) ** -0.5
    parts, many = np.empty((3, failures.size)), failures > _MOST_EXACT_FAILURES
    for rows, bessel in ((~many, _bessel_polynomial), (many, _debye)):
        if rows.any():
            ratio = bessel(failures[rows], Jet.variable("x", argument.value[rows]))
            parts[:, rows] = ratio.value, ratio.first["x"], ratio.second["x", "x"]
    return argument.through(*parts) - log1p(spread) * (failures / 2)


@cache
def _bessel_coefficients() -> Floats:
    table = np.zeros((_MOST_EXACT_FAILURES, _MOST_EXACT_FAILURES))
    for n in range(_MOST_EXACT_FAILURES):
        table[: n + 1, n] = [factorial(n + k) / (factorial(k) * factorial(n - k) * 2**k) for k in range(n + 1)]
    return table


def _bessel_polynomial(failures: Floats, x: Jet) -> Jet:
    """ln K(failures − ½, 1/x)/K(½, 1/x), where the ratio is a polynomial in x."""
    degree = np.maximum(failures - 1, 0).astype(int)
    value, slope, bend = np.zeros((3, degree.size))
    for coefficients in _bessel_coefficients()[degree.max() :: -1]:
        value, slope, bend = value * x.value + coefficients[degree], slope * x.value + value, bend * x.value + 2 * slope
    return log(x.through(value, slope, bend))


def _debye(failures: Floats, x: Jet) -> Jet:
    """The same by the uniform expansion for large orders (Abramowitz and Stegun 9.7.8)."""
    order = failures - 0.5
    t = x * order
    root = (1 + t * t) ** 0.5
    p = t * root**-1
    q = p * p
    series = (
        p * (q * 5 - 3) * (1 / 24 / order)
        + q * (81 + q * (q * 385 - 462)) * (1 / 1152 / order**2)
        - p * q * (30375 + q * (q * (q * -425425 + 765765) - 369603)) * (1 / 414720 / order**3)
    )
    arcsinh = t.through(np.arcsinh(t.value), 1 / root.value, -t.value / root.value**3)
    return (arcsinh - t * (1 + root) ** -1) * order - log(root) * 0.5 + log1p(series)


LAWS = {
    "gamma": FrailtyLaw(
        lambda x, theta: x * log1p_over(theta * x), lambda x, theta: x * expm1_over(theta * x), _gamma_tilt
    ),
    "invgauss": FrailtyLaw(
        lambda x, theta: 2 * x * (1 + (1 + 2 * theta * x) ** 0.5) ** -1,
        lambda x, theta: x * (1 + 0.5 * theta * x),
        _inverse_gaussian_tilt,
    ),
}
