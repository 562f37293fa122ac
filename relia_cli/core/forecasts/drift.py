"""How steady a ledger has been, and the forecast that follows from that.

There are 32 candidates: the fit or a constant rate, times a gamma multiplier that drifts and bursts by one of four
amounts each. Each is weighted by how well it foretold every period from those before it.
"""

import math
from itertools import product
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import Confidence
from relia_cli.core.forecasts.ledger import Ledger
from relia_cli.core.numerics.bisection import first_whole
from relia_cli.core.parametric.forecast import Forecast
from relia_cli.frozen import Frozen

_ON_FIT, _DRIFT, _BURST = np.array(list(product((1, 0), (0, 0.1, 1, 10), (0, 0.001, 0.01, 0.1)))).T
_IS_STEADY = (_DRIFT == 0) & (_BURST == 0)
# The fit pays for the shape that it took from these same periods. The steady two get half of the prior weight.
_START = -2 * _ON_FIT + math.log(15) * _IS_STEADY
ALARM_LEVEL = 0.99


class CountMixture(Frozen):
    """Negative binomials, with their weights."""

    weights: Floats
    means: Floats
    sizes: Floats

    @property
    def mean(self) -> float:
        return float(self.weights @ self.means)

    def cumulative(self, count: Any) -> Floats:
        from scipy.special import betainc

        count = np.asarray(count, float)[..., None]
        each = betainc(self.sizes, np.maximum(count, 0) + 1, self.sizes / (self.sizes + self.means))
        return (each * (count >= 0)) @ self.weights

    def quantile(self, p: float) -> int:
        """The least count whose cumulative probability reaches p."""
        beyond = int(min(self.mean / (1 - p), 1e300)) + 1  # by Markov's inequality
        return first_whole(lambda count: bool(self.cumulative(float(count)) >= p), -1, beyond)


def _weights(score: Floats) -> Floats:
    odds = np.exp(score - score.max())
    return odds / odds.sum()


class Drift(Frozen):
    """Each candidate's multiplier is gamma(`shape`, `rate`). `latest` foretold the last period from those before it."""

    ledger: Ledger
    weights: Floats
    shape: Floats
    rate: Floats
    latest: CountMixture

    @classmethod
    def of(cls, ledger: Ledger) -> "Drift":
        from scipy.special import gammaln

        constant = ledger.exposure * ledger.observed.sum() / ledger.exposure.sum()
        bases = np.maximum(np.where(_ON_FIT, ledger.expected[:, None], constant[:, None]), 1e-9)
        score, shape, rate = _START, np.ones(_START.size), np.ones(_START.size)
        for seen, base, share in zip(ledger.observed, bases, np.diff(ledger.edges) / ledger.length, strict=True):
            forgetting = 1 + shape * _DRIFT * share
            shape, rate = shape / forgetting, rate / forgetting
            mean, size = base * shape / rate, 1 / (1 / shape + _BURST / share)
            latest = CountMixture(_weights(score), mean, size)
            score = score + gammaln(seen + size) - gammaln(size)
            score += seen * np.log(mean / (mean + size)) - size * np.log1p(mean / size)
            trust = 1 / (1 + mean * _BURST / share)
            shape, rate = shape + trust * seen, rate + trust * base
        return cls(ledger, _weights(score), shape, rate, latest)

    @property
    def steady(self) -> float:
        """The weight of the candidates that neither drift nor burst."""
        return float(self.weights @ _IS_STEADY)

    @property
    def is_steady(self) -> bool:
        return not self.steady < 0.5

    @property
    def alarm(self) -> bool:
        """Whether the last period had more failures than those before it allow."""
        seen = self.ledger.observed
        return seen.size > 1 and bool(self.latest.cumulative(seen[-1] - 1) >= ALARM_LEVEL)

    def coming(
        self, expected: float, log_variance: float, exposure: float, span: float, after: float = 0
    ) -> CountMixture:
        """The count in a `span` that starts `after` now, where the fit expects so many in that `exposure`."""
        ledger = self.ledger
        failures, share, wait = ledger.observed.sum(), span / ledger.length, after / ledger.length
        base = np.where(_ON_FIT, expected, exposure * failures / ledger.exposure.sum())
        of_shape = _ON_FIT * min(max(0.0, log_variance - 1 / failures), 1e6)
        spread = 1 / self.shape + of_shape + _BURST / share + _DRIFT * (wait + share / 3)
        return CountMixture(self.weights, base * self.shape / self.rate, 1 / spread)


def widened(own: Forecast, mixture: CountMixture, confidence: Confidence, most: float = math.inf) -> Forecast:
    """The mixture's mean, with limits that also hold those of the fit's `own` forecast. No count exceeds `most`."""
    if not (own.units and math.isfinite(mixture.mean)):
        return own
    lower = np.minimum(own.lower, float(mixture.quantile(confidence.tail)))
    upper = np.maximum(own.upper, float(mixture.quantile(1 - confidence.tail)))
    return Forecast(own.units, *np.minimum([mixture.mean, lower, upper], most).tolist())
