from fractions import Fraction
from math import comb, factorial

import numpy as np
import pytest
from scipy import stats
from tables import csv_of

from relia_cli.core.numerics.tails import chi_square_tail, uniform_sum_cdf


def test_total_time_on_test_by_hand(relia):
    # Watched on (0, 2], (1, 4], (0, 5] and (3, 7]: by 2 that is 5, by 5 it is 12, by 7 it is 14.
    result = relia.json("ttt", csv_of(entry=[0, 1, 0, 3], time=[2, 4, 5, 7], event=[1, 0, 1, 1]))

    assert result.column("points", "ttt") == [5, 12, 14]
    assert result.summary["total_time"] == 14


def test_bearings_as_published(relia):
    # Lindqvist (2014), TMA4275 slides 7.
    summary = relia.json("bp-test @bearings").summary

    assert (summary["w"], summary["z"]) == pytest.approx((15.648, 3.4328), abs=5e-5)


@pytest.mark.parametrize(
    ("shape", "quantile"),
    [
        ("constant", lambda h: h),
        ("increasing", lambda h: h**0.4),
        ("decreasing", lambda h: h**2.5),
        ("bathtub", lambda h: np.interp(h, [0, 0.3, 0.9, 9], [0, 0.1, 5, 7])),
        ("unimodal", lambda h: np.interp(h, [0, 0.2, 1.2, 9], [0, 3, 4, 80])),
    ],
)
def test_shape_of_a_known_hazard(relia, shape, quantile):
    time = quantile(-np.log1p(-np.arange(1, 101) / 101))

    assert relia.json("ttt", csv_of(time=time)).summary["shape"] == shape


@pytest.mark.parametrize(
    ("total", "terms"), [(1, 3), (7, 30), (20, 120), (240, 501), (300, 620), (150, 620), (310, 620)]
)
def test_sum_of_uniforms_equals_the_exact_fraction(total, terms):
    exact = Fraction(sum((-1) ** k * comb(terms, k) * (total - k) ** terms for k in range(total + 1)), factorial(terms))

    assert uniform_sum_cdf(total, terms) == pytest.approx(float(exact), rel=1e-10, abs=0)


def test_sum_of_a_billion_uniforms_is_normal():
    assert uniform_sum_cdf(5e8 - 3 * (1e9 / 12) ** 0.5, 10**9) == pytest.approx(stats.norm.cdf(-3), rel=1e-6)


@pytest.mark.parametrize("df", [1, 2, 5, 40, 999])
def test_chi_square_tail_equals_scipy(df):
    for statistic in (1e-8, 0.7, 30, 1200):
        assert chi_square_tail(statistic, df) == pytest.approx(stats.chi2.sf(statistic, df), rel=1e-10, abs=0)


def test_logrank_of_leukemia_as_published(relia):
    # Kleinbaum and Klein (2012).
    result = relia.json("logrank @leukemia")

    assert result.summary["statistic"] == pytest.approx(16.79, abs=5e-3)
    assert result.column("groups", "expected") == pytest.approx([19.25, 10.75], abs=5e-3)


@pytest.mark.parametrize(
    ("test", "weights"), [("gehan", (4, 3)), ("tarone-ware", (2, 3**0.5)), ("peto", (0.8, 0.6)), ("fh:0,1", (0, 0.25))]
)
def test_weights_by_hand(relia, test, weights):
    # Group a fails at 1 and 2: O − E is 1/2 and 2/3, with variances 1/4 and 2/9.
    expected = (weights[0] / 2 + weights[1] * 2 / 3) ** 2 / (weights[0] ** 2 / 4 + weights[1] ** 2 * 2 / 9)

    result = relia.json(f"logrank --test {test}", csv_of(time=[1, 2, 3, 4], group="aabb"))

    assert result.summary["statistic"] == pytest.approx(expected)


def test_huge_counts_do_not_overflow(relia):
    # One 2 × 2 table: the statistic is (n − 1)(ad − bc)²/(the four margins).
    a, b, c, d = 3_000_000_000, 7_000_000_000, 3_000_100_000, 6_999_900_000
    data = csv_of(time=[1, 2, 1, 2], event=[1, 0, 1, 0], group="xxyy", count=[a, b, c, d])

    expected = (a + b + c + d - 1) * (a * d - b * c) ** 2 / ((a + b) * (c + d) * (a + c) * (b + d))
    assert relia.json("logrank", data).summary["statistic"] == pytest.approx(expected, rel=1e-8)


def test_a_group_never_at_risk_takes_no_degree_of_freedom(relia):
    two = relia.json("logrank", csv_of(time=[2, 3, 4, 5], group="abab"))
    three = relia.json("logrank", csv_of(time=[2, 3, 4, 5, 1], event=[1, 1, 1, 1, 0], group="ababc"))

    assert (three.summary["df"], three.summary["p_value"]) == (1, pytest.approx(two.summary["p_value"]))
    assert "'c'" in three.warnings


def test_pairs_are_tested_alone_and_corrected_by_holm(relia):
    pairs = relia.json("logrank @capacitors --group voltage --pairwise").json["tables"]["pairs"]
    alone = relia.json("logrank @capacitors --group voltage --where 'voltage<=250' --trend").summary

    assert pairs[0]["statistic"] == pytest.approx(alone["statistic"]) == pytest.approx(alone["trend_z"] ** 2)
    least = min(pairs, key=lambda pair: pair["p_value"])
    assert least["p_holm"] == pytest.approx(6 * least["p_value"])


def test_many_groups_in_blocks_equal_one_block(relia, monkeypatch):
    random = np.random.default_rng(0)
    data = csv_of(time=random.integers(1, 200, 600), group=random.integers(0, 30, 600), site=random.integers(0, 3, 600))
    whole = relia.json("logrank --strata site", data).summary

    monkeypatch.setattr("relia_cli.core.lifetimes.rank_tests._CELLS_AT_ONCE", 300)

    assert relia.json("logrank --strata site", data).summary == pytest.approx(whole)


def test_refusals(relia):
    relia.refuses(3, "ttt", "time\n1+\n2+\n", "no failures")
    relia.refuses(3, "bp-test", "time\n1\n2+\n", "at least 2")
    relia.refuses(2, "logrank @bearings", says="--group")
    relia.refuses(2, "logrank @leukemia --test fh:1", says="fh:RHO,GAMMA")
    relia.refuses(2, "ttt @cracks", says="km")
    relia.refuses(2, "logrank", csv_of(time=range(1, 1002), group=range(1001)), "limit of 1,000")
