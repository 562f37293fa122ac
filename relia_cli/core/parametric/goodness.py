"""How close a fitted distribution lies to the data."""

from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.interval_censored import turnbull
from relia_cli.core.lifetimes.product_limit import SurvivalCurve, kaplan_meier
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.rank_regression import median_ranks
from relia_cli.frozen import Value

_MOST_RANKED_POINTS = 5000


class Criteria(Value):
    """Of one fit, or with arrays, of each in a stack."""

    loglik: Any
    parameters: int
    units: Any

    @classmethod
    def of(cls, *fits: LifeFit, units: float) -> "Criteria":
        return cls(sum(fit.loglik for fit in fits), sum(fit.estimated for fit in fits), units)

    @property
    def aic(self) -> Any:
        return 2 * self.parameters - 2 * self.loglik

    @property
    def bic(self) -> Any:
        return self.parameters * np.log(self.units) - 2 * self.loglik


def anderson_darling(fit: LifeFit, curve: SurvivalCurve) -> float:
    """units·∫ (K − u)²/(u(1 − u)) du between the fitted F and Kaplan-Meier's K; without censoring, the usual A²."""
    assert curve.table is not None
    steps = (curve.table.failures > 0) | (curve.time == curve.end)
    log_alive = np.append(0.0, fit.log_survival(fit.point, curve.time[steps]))
    height = np.append(0.0, 1 - curve.survival[steps])
    if height[-1] == 1:
        log_alive = np.append(log_alive, -np.inf)
    height = height[: log_alive.size - 1]
    with np.errstate(all="ignore"):
        failed = -np.expm1(log_alive)
        below = np.where(height > 0, height**2 * np.diff(np.log(failed)), 0.0)
        above = np.where(height < 1, (1 - height) ** 2 * np.diff(log_alive), 0.0)
    return float(fit.units * ((below - above).sum() - failed[-1]))


def plotting_positions(lives: Lifetimes, fit: LifeFit) -> tuple[Floats, Floats]:
    """Times and fractions failed for a probability plot: median ranks, or else the nonparametric curve.

    Truncated data show only the span in which units can be seen, so the fit supplies the probability outside it.
    """
    if lives.is_right_censored and lives.entry is None and lives.failures <= _MOST_RANKED_POINTS:
        ranks = median_ranks(lives)
        return ranks.time, ranks.fraction
    curve = kaplan_meier(lives) if lives.is_right_censored else turnbull(lives)
    before = np.append(1.0, curve.survival[:-1])
    survival = curve.survival if lives.has_intervals else (before + curve.survival) / 2
    first = 0.0 if lives.entry is None else lives.entry.min()
    last = np.inf if lives.limit is None else lives.limit.max()
    at_first, at_last = np.exp(fit.log_survival(fit.point, np.array([first, last])))
    drops = before > curve.survival
    return curve.time[drops], 1 - (at_last + ((at_first if first else 1.0) - at_last) * survival[drops])
