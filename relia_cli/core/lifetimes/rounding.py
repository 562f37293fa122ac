"""Failure times that were rounded up to inspections: how to tell, and the intervals that they stand for."""

from dataclasses import replace

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.risk_sets import TIE_TOLERANCE, RiskSets

INSPECTED_SHARE = 0.35
FEWEST_INSPECTED = 10


def tied_share(lives: Lifetimes) -> float:
    """The mean, over the failures, of the share of the units at risk that fail at the same time."""
    sets = RiskSets.of(lives.time, lives.entry)
    return mean_tied_share(sets.leaving(lives.failure_count), sets.at_risk(lives.count))


def mean_tied_share(failures: Floats, at_risk: Floats) -> float:
    return float(failures @ ((failures - 1) / np.maximum(at_risk, 1)) / failures.sum())


def looks_inspected(lives: Lifetimes) -> bool:
    """Whether failures that are given as exact are so heavily tied that they were probably found at inspections."""
    lives = lives.tallied
    exact = lives.failed if lives.upper is None else lives.failed & (lives.upper == lives.time)
    rows = np.flatnonzero(exact)  # a mask takes three times as long to pick by
    time, count = lives.time[rows], lives.count[rows]
    if count.sum() < FEWEST_INSPECTED:
        return False
    are_distinct = bool((time[1:] > time[:-1]).all())
    if lives.entry is None and (are_distinct or count.max() == 1):  # the later failures alone bound those at risk
        failures = count if are_distinct else np.unique(time, return_counts=True)[1].astype(float)
        if mean_tied_share(failures, np.cumsum(failures[::-1])[::-1]) < INSPECTED_SHARE:
            return False
    return tied_share(replace(lives, failed=exact)) >= INSPECTED_SHARE


def found_within(lives: Lifetimes, period: float) -> Lifetimes:
    """Each exact failure lies in the `period` before its time."""
    return _as_intervals(lives, lives.time - period)


def found_since_the_last(lives: Lifetimes) -> Lifetimes:
    """Each failure lies between its time and the failure time before it."""
    times = np.unique(lives.time[lives.failed])
    return _as_intervals(lives, np.append(0.0, times)[np.searchsorted(times, lives.time * (1 - TIE_TOLERANCE))])


def _as_intervals(lives: Lifetimes, opened: Floats) -> Lifetimes:
    exact, earliest = lives.failure_end == lives.time, 0.0 if lives.entry is None else lives.entry
    return replace(lives, time=np.where(exact, np.maximum(opened, earliest), lives.time), upper=lives.failure_end)
