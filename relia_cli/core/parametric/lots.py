"""The lots of a Nevada chart: which come back too often."""

from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, sum_by
from relia_cli.core.labels import Labels
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.rank_tests import RankTest, logrank
from relia_cli.core.parametric.warranty import Chart
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen

BAD = 0.05
_STANDS_OUT = 2.58  # the normal score of 0.5%


class Lots(Frozen):
    """Each row that has been in service, against all of them at the same ages. No distribution is assumed."""

    chart: Chart

    @cached_property
    def rows(self) -> Ints:
        return np.flatnonzero((self.chart.age > 0) & (self.chart.shipped > 0))

    @cached_property
    def _by_age(self) -> tuple[Floats, Floats]:
        """The returns, and the units at risk, as lots × periods of service."""
        chart, periods = self.chart, self.chart.returns.shape[1]
        age = np.arange(min(periods, chart.length), dtype=int)
        column = self.rows[:, None] + age
        returns = np.where(column < periods, chart.returns[self.rows[:, None], column.clip(max=periods - 1)], 0.0)
        return returns, (chart.shipped[self.rows, None] - returns.cumsum(axis=1) + returns) * (column < periods)

    @property
    def observed(self) -> Floats:
        return self._by_age[0].sum(axis=1)

    @cached_property
    def expected(self) -> Floats:
        returns, at_risk = self._by_age
        return at_risk @ (returns.sum(axis=0) / np.maximum(at_risk.sum(axis=0), 1))

    @cached_property
    def p_value(self) -> Floats:
        """The binomial tail of the lot's share of the returns at its ages, times the number of lots (Bonferroni)."""
        from scipy.special import betainc

        so_far = self._by_age[0].sum(axis=0).cumsum()
        total = so_far[np.minimum(self.chart.age[self.rows], so_far.size).astype(int) - 1]
        share = np.minimum(self.expected / np.maximum(total, 1), 1)
        tail = np.where(self.observed > 0, betainc(np.maximum(self.observed, 1), total - self.observed + 1, share), 1.0)
        return np.minimum(1.0, self.rows.size * tail)

    @cached_property
    def bad(self) -> Bools:
        """Too many returns for its age, and for its months as well: a surge in all lots accuses none."""
        bad = self.p_value < BAD
        if bad.any():
            bad[bad] = ~(_scores_within_months(self.chart, self.rows[bad]) < _STANDS_OUT)
        return bad

    @cached_property
    def test(self) -> RankTest | None:
        """The logrank test, with each return at the end of its period."""
        returns = self._by_age[0]
        if self.rows.size < 2 or not returns.any():
            return None
        lot, age = np.nonzero(returns)
        time = np.append(age + 1.0, np.minimum(self.chart.age, self.chart.length)[self.rows])
        count = np.append(returns[lot, age], self.chart.remaining[self.rows])
        lives = Lifetimes(time, np.arange(time.size) < lot.size, count).take(count > 0)
        try:
            return logrank(lives, Labels.of(np.append(lot, np.arange(self.rows.size))[count > 0]))
        except NoEstimate:
            return None


def _scores_within_months(chart: Chart, lots: Ints) -> Floats:
    """The score test of each lot in a Poisson model with a factor for every age and every month.

    It is NaN where those factors could explain any excess of the lot, as with two lots.
    """
    at_risk, age = chart.at_risk()
    row, month = np.nonzero(at_risk)
    seen, expected, age, size = chart.returns[row, month], at_risk[row, month], age[row, month], age.shape[1]
    for _ in range(200):
        for factor in (age, month):
            expected = expected * (sum_by(factor, seen) / np.maximum(sum_by(factor, expected), 1e-300))[factor]
    both = sum_by(age * size + month, expected, size * size).reshape(size, size)
    information = np.block([[np.diag(both.sum(axis=1)), both], [both.T, np.diag(both.sum(axis=0))]])
    own = [expected * (row == lot) for lot in lots]
    shared = np.array([np.append(sum_by(age, one, size), sum_by(month, one, size)) for one in own]).T
    due = np.sum(own, axis=1)
    variance = due - (shared * np.linalg.lstsq(information, shared, rcond=1e-10)[0]).sum(axis=0)
    return (chart.returns[lots].sum(axis=1) - due) / np.sqrt(np.where(variance > 1e-3 * due, variance, np.nan))
