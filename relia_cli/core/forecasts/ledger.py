"""The failures of each period of the calendar, beside those that a fit expects."""

from collections.abc import Callable, Sequence

import numpy as np

from relia_cli.core.arrays import Floats, sum_by
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.forecast import Life
from relia_cli.core.parametric.warranty import Chart
from relia_cli.core.recurrent.parametric import ProcessFit
from relia_cli.core.risk_sets import TIE_TOLERANCE
from relia_cli.frozen import Frozen

PERIODS = 40
_COARSE = 200  # steps in a record; with more, one step more or less in a period hardly matters


class Ledger(Frozen):
    """Period j is (`edges[j]`, `edges[j + 1]`]. Time counts from the end of the records, so the last edge is 0."""

    edges: Floats
    observed: Floats
    expected: Floats
    exposure: Floats  # unit-time at risk

    @property
    def length(self) -> float:
        return float(-self.edges[0])


class Watches(Frozen):
    """Each row is `count` units, watched from the age `entry` to `exit`. `now` is their age as the records end."""

    entry: Floats
    exit: Floats
    now: Floats
    count: Floats
    hazards: Floats | None = None  # how many times the fitted hazard each row has; by default its count

    def ledger(self, cumulative: Callable[[Floats], Floats], when: Floats, failures: Floats) -> Ledger | None:
        """`cumulative` is the fitted hazard from age 0; `failures` came at the times `when`, counted from now."""
        length = float((self.now - self.entry).max())
        if not (length > 0 and failures.sum()):
            return None
        when, failures = when[failures > 0], failures[failures > 0]
        edges, when = _cut(length, when, float(failures.sum()))
        period = np.searchsorted(edges[1:-1], when - TIE_TOLERANCE * length)
        expected = self._rises(cumulative, self.count if self.hazards is None else self.hazards, edges)
        exposure = self._rises(np.asarray, self.count, edges)
        if not np.isfinite(expected).all():
            return None
        return Ledger(edges, sum_by(period, failures, edges.size - 1), expected, exposure)

    def _rises(self, total: Callable[[Floats], Floats], weight: Floats, edges: Floats) -> Floats:
        ages, which = np.unique(self.now, return_inverse=True)
        first, last = total(self.entry), total(self.exit)
        so_far = [weight @ (total(np.maximum(ages + edge, 0))[which].clip(first, last) - first) for edge in edges]
        so_far[-1] = weight @ (last - first)
        return np.diff(so_far)


def _cut(length: float, when: Floats, failures: float) -> tuple[Floats, Floats]:
    """The edges of the periods, and the times to sort into them.

    Times rounded to whole months, say, would look like bursts in periods that hold now one month and now none. Such
    periods are made of whole steps.
    """
    equal, distinct = np.linspace(-length, 0, PERIODS + 1), np.unique(np.round(when / length, 9)) * length
    if not 3 < distinct.size < failures:
        return equal, when
    gaps = np.diff(distinct) / np.quantile(np.diff(distinct), 0.25, method="lower")
    step = (distinct[-1] - distinct[0]) / np.maximum(gaps.round(), 1).sum()
    if length > _COARSE * step or (np.abs(gaps / np.maximum(gaps.round(), 1) - 1) > 0.12).any():
        return equal, when

    def rounded(time: Floats) -> Floats:
        return distinct[-1] + step * np.round((time - distinct[-1]) / step)

    inner = np.unique(rounded(equal[1:-1]))
    inner = inner[(inner > step / 2 - length) & (inner < -step / 2)]
    return np.concatenate([[-length], inner, [0.0]]), rounded(when)


def common_age(lives: Lifetimes) -> Floats | None:
    """Ages are a calendar too, if all survivors have the greatest one: then all units started together."""
    surviving = lives.time[~lives.failed]
    if surviving.size and surviving.min() >= lives.time.max() * (1 - TIE_TOLERANCE):
        return np.full(lives.time.size, lives.time.max())
    return None


@np.errstate(all="ignore")
def ledger_of_lives(lives: Lifetimes, now: Floats | None, fit: Life) -> Ledger | None:
    """`now` is the age that each row would have at the end of the records, where dates tell it."""
    now = common_age(lives) if now is None else now
    if now is None or not lives.is_right_censored:
        return None

    def cumulative(age: Floats) -> Floats:
        return np.where(age > 0, -fit.log_survival(fit.point, age), 0.0)

    entry = np.zeros(now.size) if lives.entry is None else lives.entry
    return Watches(entry, lives.time, now, lives.count).ledger(cumulative, lives.time - now, lives.failure_count)


@np.errstate(all="ignore")
def ledger_of_events(fit: ProcessFit, now: Floats | None) -> Ledger | None:
    """`now` is the age of each unit at the end of the records, where dates tell it."""
    histories = fit.histories
    if now is None and histories.unit_end.min() >= histories.end * (1 - TIE_TOLERANCE):
        now = histories.unit_end
    if now is None or histories.is_counts:
        return None

    def cumulative(age: Floats) -> Floats:
        """From the first age watched, since a steep curve may overflow before it."""
        return np.where(age > histories.start, fit.curve.between(histories.start, age), 0.0)

    now = now[histories.window_unit]
    watches = Watches(histories.window_start, histories.window_end, now, histories.window_count)
    return watches.ledger(cumulative, histories.time - now[histories.window], histories.weight)


@np.errstate(all="ignore")
def ledger_of_charts(charts: Sequence[Chart], log_survival: Sequence[Floats]) -> Ledger | None:
    """Each chart holds some of the lots, whose fit has its `log_survival` after 0, 1, 2… periods."""
    columns = charts[0].returns.shape[1]
    totals = np.zeros((3, columns))
    for chart, alive in zip(charts, log_survival, strict=True):
        at_risk, age = chart.at_risk()
        chance = np.nan_to_num(-np.expm1(np.diff(alive)), nan=1.0)
        totals += [chart.returns.sum(axis=0), (at_risk * chance[age]).sum(axis=0), at_risk.sum(axis=0)]
    if not totals[0].any():
        return None
    cuts = np.unique(np.arange(PERIODS + 1) * columns // PERIODS)
    return Ledger(cuts - float(columns), *np.add.reduceat(totals, cuts[:-1], axis=1))
