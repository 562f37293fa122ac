"""Limits for a few units, against the textbook t interval and a jackknife done by leaving units out."""

import numpy as np
import pytest

from relia_cli.core.confidence import DEFAULT_CONFIDENCE as CONFIDENCE
from relia_cli.core.labels import Labels
from relia_cli.core.recurrent.mean_function import adjusted_mean_function, mean_cumulative_function
from relia_cli.core.recurrent.parametric import fit_process
from relia_cli.core.recurrent.windows import histories_of_events

T_4 = 2.776445  # from a table of Student's t
UNIT = np.repeat(np.arange(5), [2, 5, 1, 4, 7])
TIME = np.random.default_rng(1).uniform(0, 10, UNIT.size).round(1) + 0.1


def fleet(ends, without=None):
    unit, time = np.append(UNIT, range(5)), np.append(TIME, ends)
    kept = (unit != without) & (time <= np.array(ends)[unit])
    return histories_of_events(time[kept], (np.arange(time.size) < UNIT.size)[kept], Labels.of(unit[kept]))


def test_the_variance_is_that_of_leaving_each_unit_out():
    ends, at = [6, 11, 8, 11, 11], np.array([5.0, 10.5])
    left = np.array([mean_cumulative_function(fleet(ends, unit)).at(at)[0] for unit in range(5)])

    variance = adjusted_mean_function(fleet(ends), CONFIDENCE).at(at)[1]

    assert CONFIDENCE.z * np.sqrt(variance) == pytest.approx(T_4 * np.sqrt(4 * left.var(axis=0)))


@np.errstate(all="ignore")
def test_a_constant_rate_gets_the_t_interval_of_the_counts_and_keeps_its_se():
    counts, fit = np.bincount(UNIT), fit_process(fleet([11] * 5), "homogeneous", robust=True)

    found = fit.adjusted(CONFIDENCE).cumulative(11.0, CONFIDENCE)

    assert found.se == pytest.approx(counts.std() / 5**0.5)
    assert np.log(found.upper / found.estimate) == pytest.approx(T_4 * counts.std(ddof=1) / 5**0.5 / counts.mean())
