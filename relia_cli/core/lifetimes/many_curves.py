"""The Kaplan-Meier estimates of many small samples in one pass. Each has the very digits that it would have alone."""

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.core.confidence import Confidence
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.life_table import LifeTable
from relia_cli.core.lifetimes.product_limit import SurvivalCurve, greenwood_terms, survival_limits
from relia_cli.core.risk_sets import RiskSets
from relia_cli.frozen import Frozen


class ManyCurves(Frozen):
    """The curves end to end in `joined`; `sample` says which one each of its rows belongs to."""

    joined: SurvivalCurve
    sample: Ints

    def quantile(self, p: float) -> tuple[Floats, ...]:
        """For each sample, the first time at which the curve, and each band, is at most 1 − p."""

        def first(values: Floats) -> Floats:
            time, reached = np.full(self.sample[-1] + 1, np.nan), np.flatnonzero(values <= 1 - p + 1e-12)[::-1]
            time[self.sample[reached]] = self.joined.time[reached]  # the earliest is written last
            return time

        return first(self.joined.survival), first(self.joined.lower), first(self.joined.upper)


def many_curves(lives: Lifetimes, sample: Ints, confidence: Confidence, band: str) -> ManyCurves:
    sets = RiskSets.of(lives.time, lives.entry, sample)
    failures, sizes = sets.leaving(lives.failure_count), np.diff(sets.stratum_edges)
    table = LifeTable(sets.time, sets.at_risk(lives.count), failures, sets.leaving(lives.count) - failures)
    survival, variance = (table.at_risk - failures) / table.at_risk, greenwood_terms(table)
    longest_first = np.argsort(-sizes)
    starts, lengths = sets.stratum_edges[longest_first], -sizes[longest_first]
    for step in range(1, sizes.max()):  # the same step of every curve that has one
        rows = starts[: np.searchsorted(lengths, -step)] + step
        survival[rows] *= survival[rows - 1]
        variance[rows] += variance[rows - 1]
    relative_se = np.where(survival > 0, np.sqrt(variance), np.nan)
    limits = survival_limits(survival, relative_se, confidence, band)
    joined = SurvivalCurve(table.time, survival, survival * relative_se, *limits, np.inf, table)
    return ManyCurves(joined, np.repeat(np.arange(sizes.size), sizes))
