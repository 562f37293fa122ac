import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from tables import csv_of

from relia_cli.core.lifetimes import Lifetimes, kaplan_meier, nelson_aalen, turnbull
from relia_cli.core.lifetimes.support import Support

rows = st.lists(
    st.tuples(st.integers(1, 8), st.booleans(), st.integers(1, 4), st.integers(0, 7)), min_size=1, max_size=20
)


def test_unit_censored_at_a_failure_time_is_still_at_risk():
    # By hand: at 3, 1 of 6 fails; at 5, 2 of 5, one of which is censored then; at 9, 1 of 1.
    lives = Lifetimes.of([5, 9, 3, 5, 7, 5], [1, 1, 1, 0, 0, 1])

    curve = kaplan_meier(lives)

    assert_allclose(curve.survival, [5 / 6, 1 / 2, 1 / 2, 0], atol=1e-15)
    assert_allclose(curve.se[1], np.sqrt(1 / 30 + 2 / 15) / 2)
    assert_allclose(nelson_aalen(lives).hazard[1], 1 / 6 + 2 / 5)
    assert_allclose(nelson_aalen(lives, "split").hazard[1], 1 / 6 + 1 / 5 + 1 / 4)


def test_leukemia_as_published(relia):
    # Klein and Moeschberger (2003).
    result = relia.json("km @leukemia")

    row = result.row("curve", group="6MP", time=13)
    assert (row["survival"], row["se"]) == pytest.approx((0.690, 0.107), abs=5e-4)
    assert result.column("groups", "median") == [23, 8]
    assert result.summary["median"] is None


def test_median_on_a_flat_step_is_its_start(relia):
    assert relia.json("km", csv_of(time=range(1, 11))).summary["median"] == 5


def test_beyond_the_data_is_null_unless_all_failed(relia):
    assert relia.json("km --at 0.5,9", "time\n1\n2+\n").column("curve", "survival") == [1, None]
    assert relia.json("km --at 9", "time\n1\n2\n").column("curve", "survival") == [0]
    assert "--rmst 9" in relia.json("km --rmst 9", "time\n1\n2+\n").warnings


def test_risk_set_that_empties_names_given(relia):
    data = csv_of(entry=[0, 4, 4], time=[2, 6, 8])

    assert "--given 2" in relia.json("km", data).warnings
    assert relia.json("km --given 4", data).column("curve", "survival") == [0.5, 0]


def test_near_ties_are_one_time(relia):
    assert relia.json("km", csv_of(time=[0.1 + 0.2, 0.3, 1], event=[1, 0, 1])).column("curve", "at_risk") == [3, 1]


def test_splitting_a_billion_ties_gives_the_harmonic_sum():
    fit = nelson_aalen(Lifetimes.of([1.0], count=[1e9]), "split")

    assert_allclose(fit.hazard, np.log(1e9) + np.euler_gamma + 0.5e-9, rtol=1e-13)


def test_smoothed_rate_of_a_constant_hazard_is_level():
    failing = -np.log1p(-np.arange(1, 5001) / 10_000) / 0.2
    lives = Lifetimes.of([*failing, 4.0], [1] * 5000 + [0], [1] * 5000 + [5000])

    assert_allclose(nelson_aalen(lives).smoothed_rate()[1], 0.2, rtol=3e-3)


@given(rows)
def test_counts_equal_repeated_rows_in_any_order_and_unit(table):
    time, failed, count, entry = map(np.array, zip(*table, strict=True))
    entry = np.minimum(entry, time - 1)
    each = np.repeat(np.arange(time.size), count)[::-1]

    counted = kaplan_meier(Lifetimes.of(time, failed, count, entry))
    repeated = kaplan_meier(Lifetimes.of(time[each] * 1e-9, failed[each], entry=entry[each] * 1e-9))

    assert_allclose(repeated.survival, counted.survival, rtol=1e-13)
    assert_allclose(repeated.lower, counted.lower, rtol=1e-12)


@given(rows)
def test_turnbull_is_kaplan_meier_on_exact_times(table):
    time, failed, count, entry = map(np.array, zip(*table, strict=True))
    lives = Lifetimes.of(time, failed, count, np.minimum(entry, time - 1))
    ages = np.unique(time).astype(float)

    assert_allclose(turnbull(lives).at(ages)[0], kaplan_meier(lives).at(ages)[0], atol=1e-7)


def test_turnbull_on_one_inspection_each_pools_adjacent_violators():
    # Failed fractions 1/4, 3/4, 1/4, 4/4: the middle two pool to 1/2.
    found, working = np.array([1, 3, 1, 4]), np.array([3, 1, 3])
    lives = Lifetimes.of([0, 0, 0, 0, 1, 2, 3], count=[*found, *working], upper=[1, 2, 3, 4, *[np.inf] * 3])

    assert_allclose(turnbull(lives).at(np.arange(1.0, 5))[0], [0.75, 0.5, 0.5, 0], atol=1e-9)


def test_turnbull_with_right_truncation_is_the_product_limit_in_reverse():
    # Lynden-Bell: F(t) = Π over later failure times of (1 − d/r), r counting time ≤ s ≤ limit.
    lives = Lifetimes.of([1, 1, 2, 2, 3, 3], limit=[1, 3, 2, 3, 3, 3])

    assert_allclose(1 - turnbull(lives).survival, [(1 - 2 / 4) * (1 - 2 / 3), 1 - 2 / 4, 1], rtol=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_turnbull_meets_the_optimality_condition(seed):
    random = np.random.default_rng(seed)
    life, entry = random.weibull(1.5, 400) * 5, random.uniform(0, 2, 400) * (seed % 2)
    life, entry = life[life > entry], entry[life > entry]
    exact = random.random(life.size) < 0.2 * (seed // 2)
    lower = np.where(exact, life, np.maximum(entry, life - random.uniform(0, 3, life.size)))
    lives = Lifetimes.of(lower, entry=entry, upper=np.where(exact, life, life + random.uniform(0, 3, life.size)))

    curve, cells = turnbull(lives), Support.of(lives)

    mass = -np.diff(curve.at(cells.right)[0], prepend=1.0)
    every = np.arange(mass.size)
    inside, seen = (every >= cells.first[:, None]) & (every < cells.last[:, None]), every >= cells.entry[:, None]
    slopes = inside.T @ (1 / (inside @ mass)) - seen.T @ (1 / (seen @ mass))
    assert slopes.max() < 1e-7 * life.size
    assert curve.loglik == pytest.approx(np.log(inside @ mass / (seen @ mass)).sum())


def test_right_truncation_that_isolates_an_early_failure_is_warned_of(relia):
    # Nobody who could have shown a failure at 2 failed earlier, so F(1) = F(2)·(1 − 1/1) = 0.
    result = relia.json("km --truncate-right limit --at 1,2,3", csv_of(time=[1, 2, 3], limit=[1.5, 3, 3]))

    assert result.column("curve", "survival") == pytest.approx([1, 0.5, 0])
    assert "before 2 get no probability" in result.warnings


def test_the_advice_about_a_missing_median_ends_the_warning(relia):
    assert "--quantiles" in relia.json("km @fans").warnings
    assert not relia.json("km @fans --quantiles 0.1").warnings
