"""Cox's model with a baseline that depends on the date of installation."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, Progress, no_progress, sum_by
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.regression.breaks import fit_breaks
from relia_cli.core.regression.coefficients import ChiSquareTest, Coefficients
from relia_cli.core.regression.cox import CoxFit, fit_cox
from relia_cli.core.regression.cox_sums import maximise_sum, with_columns
from relia_cli.core.regression.kernels import Kernel
from relia_cli.core.regression.partial_likelihood import PartialLikelihood
from relia_cli.core.regression.risk_groups import form_test
from relia_cli.core.regression.timeline import BreslowSum, Timeline
from relia_cli.core.risk_sets import RiskSets
from relia_cli.core.terms import Terms
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen

_ROWS_IN_BLOCK = 30_000
_ROWS_KEPT = 2_000_000


class CalendarFit(Frozen):
    lives: Lifetimes
    plain: CoxFit
    date: Floats
    kernel: Kernel
    coefficients: Coefficients
    used: Bools  # the failures that are not trimmed

    def form_test(self, adjusted: bool = False) -> ChiSquareTest:
        plain, order = self.plain, self.plain.order
        fixed = plain, Timeline.of(self.lives.take(order)), self.date[order], self.used[order], self.kernel, no_progress
        test = form_test(plain, self.coefficients.estimate * plain.scale, lambda x: _Blocks(x, *fixed).parts)
        return test.for_few(self.lives.failures, len(plain.terms) + test.df) if adjusted else test

    def baseline(self, point: float) -> BreslowSum:
        """Breslow's sum for the units installed near `point`."""
        weight = self.kernel.weights(self.date, point)
        near, weight = weight > 0, (weight * self.lives.count)[weight > 0]
        lives = self.lives.take(near)
        timeline = Timeline.of(lives)
        failing = sum_by(timeline.exit, weight * lives.failed, timeline.time.size + 1)[1:]
        sums = timeline.log_at_risk(weight, self.coefficients.estimate @ self.plain.terms.x[:, near])
        return BreslowSum(timeline.time, np.log(failing) - sums, timeline.end)

    def homogeneity_test(self, adjusted: bool = False) -> ChiSquareTest:
        """Adds the date and its square to plain Cox, with other coefficients after the median failure."""
        terms, date = self.plain.terms, (self.date - self.date.mean()) / np.ptp(self.date)
        larger = with_columns(terms, {"date": date, "date squared": date**2})
        timeline = Timeline.of(self.lives)
        middle = timeline.time[timeline.rank_position(np.ceil([self.lives.failures / 2]))]
        added = np.arange(len(larger)) >= len(terms)
        try:
            loglik = fit_breaks(self.lives, larger, np.maximum(middle, 1e-300), added, "breslow").loglik
        except NoEstimate:
            loglik = np.nan
        test = ChiSquareTest.of_likelihoods(loglik, self.plain.loglik, 2 * int(added.sum()))
        return test.for_few(self.lives.failures, len(terms) + test.df) if adjusted else test


def fit_calendar(
    lives: Lifetimes,
    terms: Terms,
    date: Floats,
    bandwidth: float | None = None,
    points: Any = None,
    trim: bool = False,
    progress: Progress = no_progress,
) -> CalendarFit:
    """Each failure is compared with the units at risk that were installed near its own date.

    `trim` leaves out the failures within a bandwidth of either end, whose neighbours lie on one side.
    """
    plain = fit_cox(lives, terms, ties="breslow")
    kernel = Kernel.of(date, lives.count, "the column of `calendar`", bandwidth, points)
    kernel.failures_near(date, lives.failure_count)
    used = lives.failed
    if trim:
        used = used & (kernel.weights(date, date.min()) == 0) & (kernel.weights(date, date.max()) == 0)
        if not used.any():
            raise NoEstimate(f"`trim` leaves no failures at a bandwidth of {kernel.bandwidth:g}. Narrow `bandwidth`.")
    blocks = _Blocks(
        plain.state.model.x,
        plain,
        Timeline.of(lives.take(plain.order)),
        date[plain.order],
        used[plain.order],
        kernel,
        progress,
    )
    peak = maximise_sum(blocks.parts, plain.beta, terms.names, ", or widen `bandwidth`")
    covariance = peak.covariance / plain.scale / plain.scale[:, None]
    return CalendarFit(
        lives, plain, date, kernel, Coefficients(terms.names, peak.point / plain.scale, covariance), used
    )


class _Blocks:
    """A stratum for each date with failures, holding the units near it. Too many to keep are rebuilt at each step."""

    def __init__(
        self,
        x: Floats,
        plain: CoxFit,
        timeline: Timeline,
        date: Floats,
        used: Bools,
        kernel: Kernel,
        progress: Progress,
    ) -> None:
        self.plain, self.timeline, self.date, self.kernel, self.progress = plain, timeline, date, kernel, progress
        failed = np.flatnonzero(used)
        failed = failed[np.argsort(date[failed], kind="stable")]
        self.failures_by_date = np.split(failed, np.flatnonzero(np.diff(date[failed])) + 1)
        self.x, self.used, self.late = x, used, bool(timeline.entry.any())
        dates, ordered = np.unique(date[failed]), np.sort(date)
        rows = np.searchsorted(ordered, dates + kernel.bandwidth) - np.searchsorted(ordered, dates - kernel.bandwidth)
        self.kept = list(self._built()) if rows.sum() * (len(x) + 5) < 8 * _ROWS_KEPT else None

    def parts(self) -> Iterator[tuple[PartialLikelihood, Ints]]:
        return ((block, np.arange(len(self.x))) for block in self.kept or self._built())

    def _built(self) -> Iterator[PartialLikelihood]:
        strata, edges, size = [], [0], 0
        for done, failures in enumerate(self.failures_by_date, 1):
            times = np.unique(self.timeline.exit[failures])
            strata.append(self._stratum(self.date[failures[0]], times, edges[-1]))
            edges.append(edges[-1] + times.size)
            size += strata[-1][0].size
            if size > _ROWS_IN_BLOCK or done == len(self.failures_by_date):
                rows, first, last, own_date = (np.concatenate(column) for column in zip(*strata, strict=True))
                date, count = self.date[rows], self.plain.count[rows]
                # Only the order of the slots matters; and Breslow's ties need no mark on the failures.
                sets = RiskSets(np.zeros(edges[-1]), np.array(edges), last, first if self.late else None)
                failing = count * (self.used[rows] & (date == own_date))
                x, near = self.x.take(rows, axis=1), count * self.kernel.weights(date, own_date)
                yield PartialLikelihood(sets, x, np.zeros(rows.size, bool), failing, near)
                self.progress(done, len(self.failures_by_date))
                strata, edges, size = [], [0], 0

    def _stratum(self, date: float, times: Ints, offset: int) -> tuple[Ints, Ints, Ints, Floats]:
        """The rows at risk at some failure of this date, with their first and last slots."""
        start, reach = np.searchsorted(self.timeline.exit, times[0]), self.kernel.bandwidth
        later = self.date[start:]
        rows = start + np.flatnonzero((later >= date - reach) & (later <= date + reach))
        last = np.searchsorted(times, self.timeline.exit[rows], side="right") - 1
        first = last
        if self.late:
            first = np.searchsorted(times, self.timeline.entry[rows], side="right")
            rows, first, last = (column[first <= last] for column in (rows, first, last))
        return rows, first + offset, last + offset, np.full(rows.size, date)
