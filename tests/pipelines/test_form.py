from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

from relia_cli.core.pipeline.assessment import Assumptions, assess
from relia_cli.core.pipeline.burst import BurstModel, burst_pressure
from relia_cli.core.pipeline.data import Defects
from relia_cli.core.pipeline.form import design_points, sample_failure
from relia_cli.core.pipeline.growth import Rate
from relia_cli.core.pipeline.parameters import GrowthModel, Layout
from relia_cli.core.pipeline.sections import Sections, dig_list
from relia_cli.core.pipeline.sobol import sobol_points
from relia_cli.core.pipeline.variables import Law

PIPE = {"wall": 8.0, "diameter": 508.0, "strength": 360.0, "pressure": 7.0, "distance": 0.0, "run": 2020.0}
FIXED = dict.fromkeys(("diameter", "wall", "strength", "pressure", "rate"), Law())


def defects(percent, length, **changes):
    return Defects.of(np.array(percent) * 0.08, length=length, **PIPE | changes)


def solved(found, mode, year=2030.0, **assumed):
    return assess(found, np.array([year]), Assumptions(targets={mode: 1e-4}, **assumed)).failures[mode]


def fitted(model):
    layout = Layout(model, ("wet",), ("salt",), with_length=True)
    population = [-2, 1, 0.6, 0.3, 0.3, 2, 0.5, 0.5, 0.1, 0.5, 0.3]
    estimate = np.array(population if model == "population" else [0.3, 0.2, 1, 0.1, 4, 0.3, 9, 2, 1.2, 0.1, 5, 9, 0.3])
    sd = 0.08 * np.abs(estimate)
    return GrowthModel(layout, 1980, estimate, np.outer(sd, sd) * (0.3 + 0.7 * np.eye(sd.size)), np.array([0.4]))


@pytest.mark.parametrize(
    ("model", "z", "expected"),
    [  # By hand, for half the wall of a pipe with 2 wall/diameter = 1/25.
        (BurstModel("b31g"), 10, 1.1 * 400 / 25 * (2 / 3) / (1 - 1 / 9)),
        (BurstModel("b31g"), 21, 1.1 * 400 / 25 * 0.5),
        (BurstModel("b31g", 1.2), 21, 1.2 * 400 / 25 * 0.5),
        (BurstModel(), 10, 468.95 / 25 * 0.575 / (1 - 0.425 / 6.9375**0.5)),
        (BurstModel(), 100, 468.95 / 25 * 0.575 / (1 - 0.425 / 6.5)),
        (BurstModel(flow_factor=1.1), 100, 440 / 25 * 0.575 / (1 - 0.425 / 6.5)),
        (BurstModel("dnv"), 10, 8000 / 490 * 0.5 / (1 - 0.5 / 4.1**0.5)),
    ],
)
def test_burst_pressure_by_hand(model, z, expected):
    pipe = Defects.of(5.0, wall=10, diameter=500, strength=400, length=(5000 * z) ** 0.5)

    assert_allclose(burst_pressure(pipe, model), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        (Law("normal", 2, 0.1), stats.norm(2, 0.2)),
        (Law("lognormal", 2, 0.5), stats.lognorm(np.log(1.25) ** 0.5, scale=2 / 1.25**0.5)),
        (Law("gumbel-max", 2, 0.1), stats.gumbel_r(2 - 0.2 * 0.45005320754569466, 0.2 * 6**0.5 / np.pi)),
    ],
)
def test_laws_match_scipy_far_into_the_tail(law, reference):
    u = np.array([-4.0, -1.234, 0.0, 0.004, 2.0, 3.1416, 9.0, 25.55])

    assert_allclose([reference.mean(), reference.std()], [law.mean, law.mean * law.spread])
    assert_allclose(law.at(u)[0], reference.isf(stats.norm.sf(u)), rtol=1e-9)


@pytest.mark.parametrize(
    ("mode", "model", "strength", "expected"),
    [  # OpenTURNS 1.28, FORM by AbdoRackwitz, set up as in benchmarks/speed/peers/burst_openturns.py
        ("burst", "modified-b31g", 360, [3.48895, 1.65433, 1.75109, -1.70439]),
        ("burst", "dnv", 455, [3.3107, 1.41968, 1.3319, -2.24858]),
        ("leak", "dnv", 360, [3.01816, 2.17775, 2.77088, -0.25426]),
    ],
)
def test_indices_match_openturns(mode, model, strength, expected):
    found = defects([30, 45, 35, 72], [80, 200, 600, 400], strength=strength)

    assert_allclose(
        solved(found, mode, growth=Rate(0.1), burst_model=BurstModel(model), laws={"model": Law()}).beta[:, 0],
        expected,
        atol=1e-4,
    )


def test_a_linear_leak_has_its_exact_index_and_shares():
    # g = 0.8 wall − depth − 10 rate has mean 6.464 − 4 − 1, and sds 0.06464, 0.624 and 0.3.
    sd = np.array([0.624, 0.3, -0.06464])
    failures = solved(defects([50], 50), "leak", growth=Rate(0.1), laws={"rate": Law("normal", 1, 0.3)})

    assert failures.beta[0, 0] == pytest.approx(1.464 / np.linalg.norm(sd), rel=1e-9)
    assert {one.variable: one.alpha for one in failures.importance(0)} == pytest.approx(
        dict(zip(("depth", "rate", "wall"), sd / np.linalg.norm(sd), strict=True))
    )
    assert failures.check(0, 0, 100_000, 0)[0] == pytest.approx(failures.pf[0, 0], rel=0.02)


def test_with_nothing_random_failure_is_certain_or_impossible():
    failures = solved(defects([70, 90], 50), "leak", laws=FIXED, depth_sd=0.0)

    assert failures.pf[:, 0].tolist() == [0, 1]
    assert not failures.sampled.any()


@pytest.mark.parametrize("mode", ["leak", "burst"])
@pytest.mark.parametrize("model", ["modified-b31g", "b31g", "dnv"])
@pytest.mark.parametrize("growth", [Rate(0.1, 1.0), fitted("population"), fitted("ranked")])
def test_gradients_are_those_of_the_margins(mode, model, growth):
    found = defects([20, 45, 60], [40, 200, 900], soil={"wet": [0.1, 0.3, 0.2], "salt": [0.2, 0.9, 0.5]})
    assumed = Assumptions(growth, BurstModel(model), laws={"model": Law("lognormal", 1, 0.1)})
    state, problems = assumed.limit_state(mode, found, np.array([0.0, 15.0])), np.arange(6)
    u = np.random.default_rng(0).standard_normal((len(state.names), 6))
    steps = 1e-6 * np.eye(len(u))[:, :, None]

    differences = [(state(u + step, problems)[0] - state(u - step, problems)[0]) / 2e-6 for step in steps]

    assert_allclose(state(u, problems)[1], differences, atol=1e-7)


@pytest.mark.parametrize(
    ("percent", "length", "year", "laws"),
    [
        (10, 15, 2035, {}),  # the origin leads to strength; the nearer point is a fast rate
        (60, 25, 2020, {}),
        (45, 30, 2020, {"pressure": Law("gumbel-max", 1, 0.1)}),
        (62, 45, 2020, {"pressure": Law("gumbel-max", 1, 0.1)}),
    ],
)
def test_the_nearest_of_several_design_points_is_kept(percent, length, year, laws):
    failures = solved(defects([percent], length), "burst", year, growth=Rate(0.1), laws=laws)

    def margin(u):
        return failures.state(u[:, None], np.array([0]))

    surface = {"type": "eq", "fun": lambda u: margin(u)[0], "jac": lambda u: margin(u)[1].T}
    starts = [6 * sign * axis for axis in np.eye(len(failures.state.names)) for sign in (1, -1)]

    ends = [
        optimize.minimize(lambda u: u @ u, start, jac=lambda u: 2 * u, method="SLSQP", constraints=surface, tol=1e-10)
        for start in starts
    ]

    nearest = min(end.fun**0.5 for end in ends if end.success)
    assert min(failures.beta[0, 0], 8) == pytest.approx(min(nearest, 8), abs=1e-4)


def test_b31g_at_its_jump_agrees_with_plain_monte_carlo():
    random, count = np.random.default_rng(0), 200_000
    r, z = random.normal(0.4, 0.078, count), random.normal(283, 7.8, count) ** 2 / (508 * 8)
    ratio = np.where(z > 20, 1 - r, (1 - 2 / 3 * r) / (1 - 2 / 3 * r / np.sqrt(1 + 0.8 * z)))

    failures = solved(defects([40], 283), "burst", burst_model=BurstModel("b31g"), laws=FIXED | {"model": Law()})

    assert failures.pf[0, 0] == pytest.approx(np.mean(2.2 * 360 * 8 / 508 * ratio <= 7), rel=0.02)


def test_growth_by_a_population_fit_agrees_with_simulated_defects():
    # Simulate defects from the model, keep those about 3 mm deep at age 40, and grow them for 40 more years.
    random, count = np.random.default_rng(0), 2_000_000
    age = random.uniform(0, 40, count)
    depth = np.exp(-1 + 0.3 * random.standard_normal(count)) * age**0.6
    later = (3 * (1 + 40 / age) ** 0.6)[np.abs(depth - 3) < 0.02]
    model = GrowthModel(Layout(), 1980, np.array([-1, 0.6, 0.3]), np.zeros((3, 3)), np.zeros(0))

    failures = solved(defects([37.5], 50), "leak", 2060.0, growth=model, laws=FIXED, depth_sd=0.0)

    assert failures.pf[0, 0] == pytest.approx(np.mean(later >= 6.4), rel=0.08)


def test_a_search_stuck_on_a_kink_is_not_called_converged_and_sampling_finds_the_answer():
    def both_over_two(u, problems):
        return 2 - u.min(axis=0), -(np.arange(2)[:, None] == u.argmin(axis=0)).astype(float)

    points = design_points(both_over_two, np.array([0]), 2, [(0, 6.0)])
    pf, _ = sample_failure(both_over_two, 0, points.ends[:, :, 0], 100_000, np.random.default_rng(0))

    assert not points.converged[0]
    assert pf == pytest.approx(stats.norm.sf(2) ** 2, rel=0.1)


def test_what_does_not_converge_is_sampled_with_a_warning(relia, monkeypatch):
    line = "pipe-pf --mode leak --wall 8mm --rate 0.1mm --years 10 --samples 0"
    monkeypatch.setattr("relia_cli.core.pipeline.form._MOST_EVALUATIONS", 1)

    result = relia.json(line, "distance_m,depth_pct\n5,30\n")

    assert "did not converge" in result.warnings
    # By quadrature over the lognormal rate; wall and depth together are normal.
    rate = stats.lognorm(np.log(1.25) ** 0.5, scale=0.1 / 1.25**0.5)
    exact = rate.expect(lambda v: stats.norm.sf((6.464 - 2.4 - 10 * v) / np.hypot(0.624, 0.06464)))
    assert result.summary["max_pf_leak"] == pytest.approx(exact, rel=0.15)


@given(st.floats(2, 78), st.floats(5, 1500), st.floats(0.01, 0.3), st.sampled_from(["modified-b31g", "dnv"]))
def test_deeper_and_later_is_never_safer(percent, length, rate, model):
    assumed = Assumptions(Rate(rate), BurstModel(model))
    result = assess(defects([percent, percent + 5], length), np.array([2020.0, 2025, 2040]), assumed)

    for failures in result.failures.values():
        beta = failures.beta.clip(-8, 8)
        assert (np.diff(beta, axis=0) < 1e-3).all() and (np.diff(beta, axis=1) < 1e-3).all()


def test_sections_keep_tiny_and_certain_probabilities():
    sections = Sections.of(np.array([4, 1, 4, 1, 2, 2]))
    pf = np.array([[1e-20], [0.1], [3e-20], [0.5], [1.0], [0.2]])

    assert_allclose(sections.any_fails(pf)[:, 0], [0.55, 1, 4e-20], rtol=1e-12)
    assert_allclose(sections.worst_fails(pf)[:, 0], [0.5, 1, 3e-20])


@given(st.integers(0, 10_000))
def test_digs_follow_the_rule_taken_one_dig_at_a_time(seed):
    random = np.random.default_rng(seed)
    section, targets = random.integers(1, 4, 15), {"burst": 1e-4, "leak": 1e-3}
    pf = {mode: np.sort(10 ** random.uniform(-7, 0.2, (15, 6)), axis=1)[:, :4].clip(0, 1) for mode in targets}
    left, expected = set(range(15)), []
    for year in range(4):
        for mode, target in targets.items():
            for number in (1, 2, 3):
                own = sorted((row for row in left if section[row] == number), key=lambda row: pf[mode][row, year])
                while 1 - np.prod(1 - pf[mode][own, year]) > target:
                    left.remove(row := own.pop())
                    expected.append((year, -pf[mode][row, year], row, mode))

    digs = dig_list(Sections.of(section), pf, targets)

    assert list(zip(digs.year, -digs.pf, digs.defect, digs.mode, strict=True)) == sorted(expected)


@pytest.mark.parametrize(
    ("model", "b0", "b1", "s0", "s1"), [("modified-b31g", 0.107, 0, 0.053, 0.474), ("dnv", -0.042, 0.538, 0.057, 0.353)]
)
def test_the_formula_has_an_error_that_grows_with_the_defect(model, b0, b1, s0, s1):
    """Against plain Monte Carlo, with the pipe itself fixed."""
    random, count = np.random.default_rng(0), 400_000
    r, z = random.normal(0.4, 0.078, count), random.normal(200, 7.8, count) ** 2 / (508 * 8)
    if model == "dnv":
        area, bulge, intact = 1, np.sqrt(1 + 0.31 * z), 2 * 360 * 8 / 500
    else:
        area, bulge, intact = 0.85, np.sqrt(1 + 0.6275 * z - 0.003375 * z * z), 2 * 428.95 * 8 / 508
    w = area * r * (1 - 1 / bulge)
    burst = (
        intact
        * (1 - area * r)
        / (1 - area * r / bulge)
        * np.exp(b0 + b1 * w + (s0 + s1 * w) * random.normal(size=count))
    )

    failures = solved(defects([40], 200), "burst", burst_model=BurstModel(model), laws=FIXED)

    assert failures.refined(np.ones((1, 1), bool))[0, 0] == pytest.approx(np.mean(burst <= 7), rel=0.06)


def test_a_defect_has_the_same_probabilities_however_many_are_much_like_it():
    random = np.random.default_rng(3)
    found = defects(random.uniform(35, 55, 6000), random.uniform(90, 130, 6000), distance=1000 * np.arange(6000.0))
    assumed, years, part = Assumptions(Rate(0.2)), np.array([2028.0]), np.arange(6000) % 3 == 0

    whole, few = (assess(listing, years, assumed) for listing in (found, found.take(part)))

    for mode in ("burst", "leak"):
        assert np.isfinite(whole.corrected[mode]).all()
        assert_allclose(whole.failures[mode].beta[part], few.failures[mode].beta, atol=1e-9)
        assert_allclose(whole.pf[mode][part], few.pf[mode], rtol=1e-9)


@pytest.mark.parametrize("model", ["modified-b31g", "b31g"])
def test_refining_along_the_way_gives_what_refining_afterwards_does(model):
    found = defects(np.linspace(5, 60, 1500), np.linspace(30, 330, 1500), distance=10 * np.arange(1500.0))
    result = assess(
        found, np.array([2020.0, 2030, 2035]), Assumptions(Rate(0.1), BurstModel(model), targets={"burst": 1e-4})
    )
    failures, refined = result.failures["burst"], result.corrected["burst"]

    afterwards = replace(failures, early=np.full(refined.shape, np.nan)).refined(np.isfinite(refined))

    assert 0 < np.isfinite(failures.early).sum() < np.isfinite(refined).sum()
    assert_allclose(refined, afterwards, rtol=1e-9)


@pytest.mark.parametrize(("dimensions", "count", "seed"), [(6, 32, 0), (10, 2048, 7), (11, 128, 1)])
def test_sobol_points_are_those_of_scipy(dimensions, count, seed):
    theirs = stats.qmc.Sobol(dimensions, seed=np.random.default_rng(seed)).random(count).T

    assert (sobol_points(dimensions, count, seed) == (stats.rankdata(theirs, axis=1) - 0.5) / count).all()
