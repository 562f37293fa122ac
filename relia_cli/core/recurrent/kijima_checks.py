"""Whether the events came when a Kijima fit expects them, given each unit's own repairs."""

import math
from typing import NamedTuple

import numpy as np

from relia_cli.core.arrays import Floats, is_first, sum_by
from relia_cli.core.numerics.tails import chi_square_tail
from relia_cli.core.recurrent.kijima import KijimaFit, Repairs

_SOON = 0.02  # after a repair, until so many events are expected


class Repeats(NamedTuple):
    """Events very soon after a repair. The p-value is the Poisson chance of so many or more."""

    observed: float
    expected: float
    p_value: float


def _hazards(fit: KijimaFit, until: float = math.inf) -> Floats:
    """The fitted intensity summed over each gap, as far as it lies before the real age `until`."""
    gaps = fit.gaps
    return Repairs.of(fit).hazard(gaps.ages(np.array([fit.q]))[0], np.clip(until - gaps.start, 0, gaps.length))


def age_p_value(fit: KijimaFit) -> float:
    """By the deviance over stretches of real age that hold about equally many events; NaN under four stretches.

    No degrees of freedom are taken off for beta and q, which the gaps largely settle.
    """
    histories = fit.histories
    if (size := min(10, histories.time.size // 5)) < 4:
        return math.nan
    edges = np.unique(np.quantile(histories.time, np.arange(1, size) / size, method="lower"))
    edges = np.append(edges[edges < histories.time.max()], math.inf)
    if edges.size < 4:
        return math.nan
    observed = sum_by(np.searchsorted(edges, histories.time), histories.weight, edges.size)
    expected = np.diff([float(fit.gaps.count @ _hazards(fit, edge)) for edge in edges.tolist()], prepend=0.0)
    with np.errstate(divide="ignore"):
        return chi_square_tail(2 * float(observed @ np.log(observed / expected)), edges.size - 1)


def quick_repeats(fit: KijimaFit) -> Repeats:
    """A second record of one failure looks like a repair that did nothing, and so hides the restoration."""
    from scipy.special import gammainc

    gaps, hazard = fit.gaps, _hazards(fit)
    repaired = ~is_first(gaps.unit)
    observed = float(gaps.events[repaired & (hazard < _SOON)].sum())
    expected = float(gaps.count[repaired] @ np.minimum(hazard[repaired], _SOON))
    return Repeats(observed, expected, float(gammainc(observed, expected)) if observed else 1.0)
