"""The chance that a stress exceeds a strength, the two being independent."""

import numpy as np

from relia_cli.core.confidence import Confidence
from relia_cli.core.parametric.known_law import KnownLaw

_SCORES = np.arange(-37, 37.1, 0.25)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def failure_probability(stress: KnownLaw, strength: KnownLaw) -> float:
    """∫ φ(z)·F_strength(Q_stress(Φ(z))) dz.

    Panels end at even steps of both laws' normal scores, so a narrow strength is followed as closely as a wide one.
    """
    from scipy.special import log_ndtr, ndtri_exp

    with np.errstate(all="ignore"):
        crossings = -ndtri_exp(stress.log_survival(strength.quantile(log_ndtr(-_SCORES))))
        edges = np.unique(np.concatenate([_SCORES, crossings[np.abs(crossings) < 37]]))
        half = np.diff(edges)[:, None] / 2
        z = edges[:-1, None] + half * (1 + _NODES)
        heights = np.exp(-(z**2) / 2) * strength.cdf(stress.quantile(log_ndtr(-z.ravel()))).reshape(z.shape)
    return min(1.0, float((np.nan_to_num(heights) * half * _WEIGHTS).sum() / np.sqrt(2 * np.pi)))


def failure_probability_limits(stress: KnownLaw, strength: KnownLaw, confidence: Confidence) -> tuple[float, float]:
    """Wald limits on the logit scale; plain ones cover as little as 57%. NaN if no parameter is uncertain."""
    from scipy.special import expit, logit

    if not (stress.uncertain or strength.uncertain):
        return np.nan, np.nan
    variance = stress.variance_of(lambda other: logit(failure_probability(other, strength)))
    variance += strength.variance_of(lambda other: logit(failure_probability(stress, other)))
    lower, upper = expit(confidence.plain(logit(failure_probability(stress, strength)), np.sqrt(variance)))
    return float(lower), float(upper)
