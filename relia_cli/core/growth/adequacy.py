"""Whether failures are slowing down at all, and how closely a fitted model follows them."""

import math

import numpy as np

from relia_cli.core.growth.fitting import GrowthFit
from relia_cli.core.growth.record import FailureRecord
from relia_cli.core.numerics.tails import chi_square_tail, normal_tail
from relia_cli.core.recurrent.likelihood import pearson
from relia_cli.core.recurrent.trend import laplace_z
from relia_cli.core.risk_sets import TIE_TOLERANCE
from relia_cli.frozen import Value

_CRITICAL_Z = 1.645
_PERIODS_OF_TIMES = 20
_LEAST_EXPECTED = 5 - 1e-9


class GrowthTrend(Value):
    laplace_z: float
    mean_time: float
    slowing: bool  # the mean failure time lies in the first half; no forecast is made without it

    @property
    def p_value(self) -> float:
        return normal_tail(-self.laplace_z)

    @property
    def verdict(self) -> str:
        return "growth" if self.laplace_z < -_CRITICAL_Z else "worsening" if self.laplace_z > _CRITICAL_Z else "none"


def growth_trend(record: FailureRecord) -> GrowthTrend:
    """Laplace's test. A period's failures sit at its middle; a failure that ends the record is left out."""
    position, weight, lost = record.time / record.end, record.count.copy(), 0.0
    if record.grouped:
        width = np.diff(position, prepend=0.0)
        position, lost = position - width / 2, float((width**3).sum())
    mean = float(weight @ position) / record.failures
    if not record.grouped and record.time[-1] == record.end:
        weight[-1] -= 1
    return GrowthTrend(laplace_z(position, 1.0, weight, lost), mean * record.end, mean < 0.5 - TIE_TOLERANCE)


class Adequacy(Value):
    ks: float = math.nan
    chi_square: float = math.nan
    df: float = math.nan

    @property
    def p_value(self) -> float:
        return math.nan if math.isnan(self.df) else chi_square_tail(self.chi_square, int(self.df))

    @property
    def burstiness(self) -> float:
        """How much more the counts scatter than a Poisson process would."""
        return 1.0 if math.isnan(self.df) else max(1.0, self.chi_square / self.df)


@np.errstate(all="ignore")
def adequacy(fit: GrowthFit) -> Adequacy:
    """The Kolmogorov-Smirnov distance, and Pearson's chi-square over cells that expect at least five failures."""
    if not fit.by_likelihood:
        return Adequacy()
    record = fit.record
    gap = (record.seen_by(record.time) - fit.between(0.0, record.time)) / record.failures
    ks = float(np.abs(gap if record.grouped else np.append(gap, gap - record.count / record.failures)).max())

    ends = record.time if record.grouped else record.end * np.arange(1, _PERIODS_OF_TIMES + 1) / _PERIODS_OF_TIMES
    expected = fit.between(np.append(0.0, ends[:-1]), ends)
    firsts, held = [0], 0.0
    for after, amount in enumerate(expected.tolist(), 1):
        held += amount
        if held >= _LEAST_EXPECTED:
            firsts.append(after)
            held = 0.0
    firsts.pop()  # what follows the last full cell joins it
    if len(firsts) < 3:
        return Adequacy(ks)
    observed = np.diff(record.seen_by(ends), prepend=0.0)
    return Adequacy(ks, pearson(np.add.reduceat(observed, firsts), np.add.reduceat(expected, firsts)), len(firsts) - 2)


def turning_period(record: FailureRecord) -> int:
    """The fullest period, if a record that shows no growth as a whole has clearly grown since; else 0.

    Any record falls from its greatest count, so the test takes only the periods after it.
    """
    if not record.grouped or growth_trend(record).slowing:
        return 0
    fullest = int((record.count / (record.time - record.since)).argmax())
    if record.count.size - fullest <= 3 or not record.count[fullest + 1 :].any():
        return 0
    since = growth_trend(record.from_period(fullest + 1))
    return fullest if since.slowing and since.p_value < 0.001 else 0
