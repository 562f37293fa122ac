"""The Kaplan-Meier estimate, and what is read off a survival curve."""

import math

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import DEFAULT_CONFIDENCE, Confidence
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.life_table import LifeTable, beyond, step_values
from relia_cli.errors import require_choice
from relia_cli.frozen import Frozen


class SurvivalCurve(Frozen):
    """A step curve from 1, known up to `end`. `table` is None where risk sets cannot be counted (Turnbull)."""

    time: Floats
    survival: Floats
    se: Floats
    lower: Floats
    upper: Floats
    end: float
    table: LifeTable | None = None
    loglik: float = math.nan

    def at(self, times: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Survival, se and limits. Past the data they are NaN, unless survival is already 0."""
        unknown = beyond(self.end, times) & bool(self.survival.size == 0 or self.survival[-1] > 0)

        def read(values: Floats, at_start: float) -> Floats:
            at_start = at_start if values is self.survival or np.isfinite(values).any() else np.nan
            return np.where(unknown, np.nan, step_values(self.time, values, times, at_start))

        return read(self.survival, 1.0), read(self.se, 0.0), read(self.lower, 1.0), read(self.upper, 1.0)

    def quantile(self, p: float) -> tuple[float, float, float]:
        """The first time at which the curve, and each band, is at most 1 − p. No midpoint is taken on a flat step."""

        def first(values: Floats) -> float:
            reached = np.flatnonzero(values <= 1 - p + 1e-12)
            return float(self.time[reached[0]]) if reached.size else math.nan

        return first(self.survival), first(self.lower), first(self.upper)

    def restricted_mean(self, horizon: float) -> tuple[float, float]:
        """The area under the curve from 0 to `horizon`, and its standard error. NaN if the curve ends earlier."""
        if np.isnan(self.at(np.array([horizon]))[0][0]):
            return math.nan, math.nan
        within = self.time <= horizon
        areas = np.diff([0.0, *self.time[within], horizon]) * np.concatenate([[1.0], self.survival[within]])
        if self.table is None:
            return float(areas.sum()), math.nan
        area_after = np.cumsum(areas[::-1])[::-1][1:]
        return float(areas.sum()), math.hypot(*(area_after * np.sqrt(greenwood_terms(self.table)[within])))


def greenwood_terms(table: LifeTable) -> Floats:
    left = table.at_risk - table.failures
    return np.divide(table.failures / table.at_risk, left, out=np.zeros(left.size), where=left > 0)


def kaplan_meier(lives: Lifetimes, confidence: Confidence = DEFAULT_CONFIDENCE, band: str = "log-log") -> SurvivalCurve:
    """Kaplan and Meier (1958), with Greenwood's variance. `band` is log-log, log or plain.

    A unit censored at a failure time is still at risk then. Where survival is 0, se and limits are NaN. The result has
    `survival`, `se`, `lower` and `upper` at each `time`, and the methods `at(ages)` and `quantile(p)`.
    """
    require_choice("band", band, ("log-log", "log", "plain"))
    lives.require_right_censored("The Kaplan-Meier estimate")
    table = LifeTable.of(lives)
    survival = np.cumprod((table.at_risk - table.failures) / table.at_risk)
    relative_se = np.where(survival > 0, np.sqrt(np.cumsum(greenwood_terms(table))), np.nan)
    lower, upper = survival_limits(survival, relative_se, confidence, band)
    return SurvivalCurve(table.time, survival, survival * relative_se, lower, upper, float(table.time[-1]), table)


def survival_limits(
    survival: Floats, relative_se: Floats, confidence: Confidence, band: str = "log-log"
) -> tuple[Floats, Floats]:
    """Limits of a survival probability, from the standard error of its logarithm."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if band == "log-log":
            power = np.exp(confidence.z * relative_se / -np.log(survival))
            lower, upper = confidence.limits(survival**power, survival ** (1 / power))
        elif band == "log":
            lower, upper = confidence.log(survival, relative_se)
        else:
            lower, upper = confidence.plain(survival, survival * relative_se)
    return np.clip(lower, 0, 1), np.clip(upper, 0, 1)
