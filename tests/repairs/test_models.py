"""Parametric Poisson processes, their limits and their forecasts."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, optimize, special, stats
from tables import csv_of

from relia_cli.core.confidence import Confidence
from relia_cli.core.recurrent import fit_process, histories_of_events
from relia_cli.core.recurrent.prediction import CountLaw, count_limits


@given(
    st.lists(st.floats(1e-6, 0.9999), min_size=1, max_size=20),
    st.sampled_from([1e-9, 1.0, 1e12]),
)
def test_power_law_of_one_unit_has_its_closed_form(shares, end):
    histories = histories_of_events(np.array(shares) * end, np.ones(len(shares), bool), end=end)
    fit = fit_process(histories, "power-law")
    beta = -len(shares) / np.log(shares).sum()
    assert fit.curve.shape == approx(beta, rel=1e-7)
    assert fit.covariance[1, 1] == approx(beta**2 / len(shares), rel=1e-6)


def test_growth_test_matches_surpyval(relia):
    # surpyval 0.32, CrowAMSAA.
    summary = relia.json("nhpp-fit @growth_test --model power-law --end 700 --forecast 500").summary
    wanted = {"beta": 0.6010036, "lambda": 0.4290505, "loglik": -94.71679, "mtbf_lower": 29.31915, "forecast": 8.416381}
    assert {key: summary[key] for key in wanted} == approx(wanted, rel=2e-5)
    assert (summary["forecast_lower"], summary["forecast_upper"]) == (2, 17)


def test_grouped_data_match_reliasoft(relia):
    fit = relia.json("nhpp-fit @helicopter --time hours --events failures --model power-law")
    assert fit.summary["beta"] == approx(0.81361, abs=5e-6)


def test_robust_fit_and_ranking_match_surpyval(relia):
    # surpyval 0.32; the sandwich from numerical scores of its likelihood.
    fit = relia.json("nhpp-fit @valve_seats --model all --robust")
    assert fit.column("ranking", "model") == ["power-law", "log-linear", "homogeneous"]
    assert fit.row("parameters", name="beta")["se"] == approx(0.180362299, rel=2e-5)
    assert (fit.summary["gof_statistic"], fit.summary["lr_p_value"]) == approx((6.375, 0.026477), rel=2e-5)


def test_log_linear_on_overlapping_counts_maximises_the_poisson_likelihood(relia):
    start, end, events = np.array([[0, 4, 1, 6], [4, 9, 6, 7], [2, 9, 5, 3]], float)

    def minus_loglik(point):
        mean = (np.exp(point[0] + point[1] * end) - np.exp(point[0] + point[1] * start)) / point[1]
        return -stats.poisson.logpmf(events, mean).sum()

    best = optimize.minimize(minus_loglik, [0, 0.1], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-13})
    data = csv_of(unit=list("aabb"), entry=start, time=end, events=events)
    summary = relia.json("nhpp-fit --model log-linear", data).summary
    assert (summary["intercept"], summary["slope"], summary["loglik"]) == approx((*best.x, -best.fun), rel=1e-6)
    relia.refuses(3, "nhpp-fit", data, says=["partly overlap", "--model power-law"])


@pytest.mark.parametrize("model", ["log-linear", "power-law"])
def test_a_short_window_far_from_zero_keeps_its_trend(relia, model):
    # Over so short a stretch the two models agree, and the log-linear one does not depend on where 0 lies.
    def fitted(origin, name):
        data = csv_of(time=origin + np.array([30.0, 55, 70, 80, 90, 95]))
        return relia.json(f"nhpp-fit --model {name} --start {origin} --end {origin + 100}", data).summary

    near, far = fitted(0, "log-linear"), fitted(10**9, model)
    assert (far["mtbf"], far["mtbf_upper"]) == approx((near["mtbf"], near["mtbf_upper"]), rel=1e-5)


def test_crow_limits_of_a_test_that_ends_at_a_failure(relia):
    # surpyval 0.32; the limits of beta and the statistic by SciPy.
    fit = relia.json("nhpp-fit @growth_test --model power-law --bounds crow --confidence 0.9")
    assert (fit.summary["mtbf_lower"], fit.summary["mtbf_upper"]) == approx((29.12837, 80.33973), rel=2e-5)
    assert fit.row("parameters", name="beta")["lower"] == approx(0.4146697804)
    assert fit.summary["cvm"] == approx(0.07138248957)


def test_crow_limits_with_two_failures_leave_the_right_tails(relia):
    summary = relia.json("nhpp-fit --model power-law --bounds crow", "time\n1\n5\n").summary
    for side, wanted in (("lower", 0.025), ("upper", 0.975)):
        r = 4 * summary["mtbf"] / summary[f"mtbf_{side}"]
        assert integrate.quad(lambda x, r=r: x * np.exp(-x - r / x), 0, np.inf)[0] == approx(wanted, rel=1e-6)


def test_crow_limits_of_a_test_that_ends_at_a_time_leave_the_right_tails(relia):
    summary = relia.json("nhpp-fit @growth_test --model power-law --bounds crow --end 700").summary
    for side, terms, wanted in (("lower", 22, 0.025), ("upper", 21, 0.975)):
        r = 22**2 * summary["mtbf"] / summary[f"mtbf_{side}"]
        head = sum(r**j / math.factorial(j) / math.factorial(j - 1) for j in range(1, terms + 1))
        assert head / (math.sqrt(r) * special.iv(1, 2 * math.sqrt(r))) == approx(wanted, rel=1e-7)


def test_identical_units_give_the_same_growth_statistics_as_repeated_rows(relia):
    line, times = "nhpp-fit --model power-law --bounds crow --end 10 --forecast 3", [1, 2, 7]
    counted = relia.json(line, csv_of(time=times, count=[3] * 3)).summary
    assert counted == approx(relia.json(line, csv_of(time=times * 3, unit=list("aaabbbccc"))).summary)


def test_a_constant_rate_has_exact_limits(relia):
    stopped = relia.json("nhpp-fit --model homogeneous", "time\n3\n10\n").summary
    assert stopped["mtbf_lower"] == approx(20 / stats.chi2.ppf(0.975, 4))
    timed = relia.json("nhpp-fit --model homogeneous --end 20 --sided lower", "time\n3\n10\n").summary
    assert (timed["mtbf_lower"], timed["mtbf_upper"]) == (approx(40 / stats.chi2.ppf(0.95, 6)), None)


def test_no_events_bound_the_mtbf_but_pass_no_gate_on_the_forecast(relia):
    line, data = "nhpp-fit --model homogeneous --forecast 50", "time,event\n100,0\n"
    summary = relia.json(line, data).summary
    assert (summary["mtbf"], summary["mtbf_lower"]) == (None, approx(100 / -math.log(0.025)))
    relia.refuses(1, f"{line} --require 'forecast_upper < 5'", data)


@pytest.mark.parametrize("model", ["power-law", "log-linear"])
def test_the_mtbf_meets_its_target_at_the_time_given(relia, model):
    line = f"nhpp-fit @growth_test --model {model}"
    further = relia.json(f"{line} --target-mtbf 200").summary["time_to_target"]
    assert relia.json(f"{line} --at {620 + further}").column("curve", "mtbf") == approx([200])
    assert relia.json(f"nhpp-fit @valve_seats --model {model} --target-mtbf 900").summary["time_to_target"] is None


@pytest.mark.parametrize(("mean", "variance"), [(0.01, 0.5), (7.3, 0.1), (40, 1e-5), (3e9, 1e-3)])
def test_prediction_limits_are_negative_binomial_quantiles(mean, variance):
    wanted = stats.nbinom.ppf([0.025, 0.975], 1 / variance, 1 / (1 + mean * variance))
    assert count_limits([CountLaw(mean, variance)], Confidence()) == tuple(wanted)


@pytest.mark.parametrize("model", ["power-law", "log-linear"])
@pytest.mark.parametrize(
    "data", ["time\n5\n", "time,events\n5,7\n", "time,events\n5,7\n9,0\n", "time,events\n5,0\n9,7000000\n"]
)
def test_a_likelihood_without_a_peak_is_refused(relia, model, data):
    relia.refuses(3, f"nhpp-fit --model {model}", data, says="no maximum")


def test_ranking_goes_on_without_a_model_that_has_no_peak(relia):
    fit = relia.json("nhpp-fit --model all", "time\n5\n")
    assert fit.summary["model"] == "homogeneous"
    assert "power-law has no maximum" in fit.warnings
