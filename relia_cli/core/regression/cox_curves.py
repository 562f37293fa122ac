"""The baseline hazard of a Cox fit, and survival predicted from it."""

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import Confidence
from relia_cli.core.lifetimes.life_table import beyond, step_values
from relia_cli.core.lifetimes.product_limit import SurvivalCurve, survival_limits
from relia_cli.core.regression.cox import CoxFit
from relia_cli.frozen import Frozen


def with_errors_of(curve: SurvivalCurve, efron: SurvivalCurve, confidence: Confidence) -> SurvivalCurve:
    """A grouped fit's curve, with the error of the log of Efron's cumulative hazard, which allows for the ties."""
    survival = curve.at(efron.time)[0]
    with np.errstate(all="ignore"):
        relative_se = efron.se / efron.survival * np.log(survival) / np.log(efron.survival)
        limits = survival_limits(survival, relative_se, confidence)
        return SurvivalCurve(efron.time, survival, survival * relative_se, *limits, efron.end)


def baseline_out_of_range(fit: CoxFit) -> bool:
    """Whether covariates of 0 are so far from the data that the hazard there overflows or vanishes."""
    if abs(fit.beta @ (fit.centre / fit.scale) + fit.state.shift) < 500:
        return False
    strata = range(fit.state.model.sets.stratum_edges.size - 1)
    return any(np.isnan(Baseline.of(fit, stratum).cumulative_hazard()).any() for stratum in strata)


class Baseline(Frozen):
    """One stratum's sums over its failure times, for a unit whose `risk` in the fit's state is 1."""

    fit: CoxFit
    time: Floats
    end: float
    hazard: Floats
    hazard_variance: Floats
    hazard_times_mean: Floats

    @classmethod
    def of(cls, fit: CoxFit, stratum: int = 0) -> "Baseline":
        state, sets = fit.state, fit.state.model.sets
        first, last = sets.stratum_edges[stratum : stratum + 2]
        own = slice(*np.searchsorted(state.model.failure_slots, [first, last]))
        total = state.total[own]
        means = (state.mean[:, own] * state.b0[own] - state.failing_part[:, own] * state.b1[own]) / total
        sums = (np.cumsum(jumps, axis=-1) for jumps in (state.a0[own] / total, state.b0[own] / total / total, means))
        return cls(fit, sets.time[state.model.failure_slots[own]], float(sets.time[last - 1]), *sums)

    def _log_risk(self, x: Floats, offset: float) -> tuple[Floats, float]:
        scaled = (x - self.fit.centre) / self.fit.scale
        return scaled, float(self.fit.beta @ scaled + offset - self.fit.state.shift)

    def cumulative_hazard(self, at: Floats | None = None) -> Floats:
        """With every coded term at 0; NaN past the data, or where 0 is so far from the data that it overflows."""
        with np.errstate(over="ignore"):
            hazard = np.exp(np.log(self.hazard) + self._log_risk(np.zeros(self.fit.beta.size), 0.0)[1])
        hazard = np.where((hazard > 1e-300) & (hazard < np.inf), hazard, np.nan)
        return hazard if at is None else np.where(beyond(self.end, at), np.nan, step_values(self.time, hazard, at, 0.0))

    def survival(self, x: Floats, confidence: Confidence, offset: float = 0.0) -> SurvivalCurve:
        """For a unit with coded terms x, with Tsiatis's variance and log-log limits."""
        scaled, log_risk = self._log_risk(x, offset)
        gradient = scaled[:, None] * self.hazard - self.hazard_times_mean
        with np.errstate(over="ignore", invalid="ignore"):
            risk = np.exp(log_risk)
            survival = np.exp(-risk * self.hazard)
            relative_se, for_limits = (
                risk * np.sqrt(self.hazard_variance + (variance @ gradient * gradient).sum(axis=0))
                for variance in (self.fit.variance, self.fit.variance_for_limits(confidence))
            )
            lower, upper = survival_limits(survival, for_limits, confidence)
            return SurvivalCurve(self.time, survival, survival * relative_se, lower, upper, self.end)
