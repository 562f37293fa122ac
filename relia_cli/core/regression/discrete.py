"""The logistic hazard in each period: forward, or in reverse time for right-truncated data (Lagakos et al. 1988)."""

import numpy as np

from relia_cli.core.arrays import Floats, Progress, no_progress
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.product_limit import SurvivalCurve
from relia_cli.core.regression.coefficients import Coefficients
from relia_cli.core.regression.logit import LogitFit, Spells, fit_logit
from relia_cli.core.regression.periods import Periods
from relia_cli.core.regression.timeline import step_curve
from relia_cli.core.terms import Terms
from relia_cli.frozen import Frozen


class DiscreteFit(Frozen):
    periods: Periods
    logit: LogitFit
    centre: Floats
    coefficients: Coefficients

    @property
    def time(self) -> Floats:
        """The end of each period, without the noise of 3 × 0.1."""
        ends = np.arange(1, self.logit.log_odds.size + 1) * self.periods.width
        return np.array([float(f"{end:.15g}") for end in ends.tolist()]) if self.periods.width % 1 else ends

    def _log_odds(self, x: Floats) -> Floats:
        return self.logit.log_odds + self.coefficients.estimate @ (x - self.centre)

    def hazard(self, x: Floats) -> Floats:
        return 1 / (1 + np.exp(-self._log_odds(x)))

    def survival(self, x: Floats) -> SurvivalCurve:
        """A period with no unit at risk has no hazard. In reverse, given failure by the largest limit."""
        spared = np.where(np.isnan(self.logit.log_odds), 0.0, -np.logaddexp(0, self._log_odds(x)))
        if self.periods.reverse:
            survival = -np.expm1(np.append(np.cumsum(spared[:0:-1])[::-1], 0.0)) + 0.0
        else:
            survival = np.exp(np.cumsum(spared))
        return step_curve(self.time, survival, float(self.time[-1]))


def fit_discrete(
    lives: Lifetimes, terms: Terms, width: float | None = None, constant: bool = False, progress: Progress = no_progress
) -> DiscreteFit:
    """logit h = α_period + β'z. Time runs in reverse if the lives are right-truncated."""
    periods = Periods.of(lives, width)
    x, centre, scale = terms.standardised()
    units, outcome = np.arange(lives.time.size)[:, None], np.sign(periods.failure)
    spells = Spells(units, periods.first, periods.last, outcome, periods.failure, lives.count, np.zeros((1, 0)))
    observed = spells.take(np.flatnonzero(periods.first <= periods.last))
    logit = fit_logit([observed], x, terms.names, periods, constant, progress=progress)
    coefficients = Coefficients(terms.names, logit.estimate / scale, logit.covariance / scale / scale[:, None])
    return DiscreteFit(periods, logit, centre, coefficients)
