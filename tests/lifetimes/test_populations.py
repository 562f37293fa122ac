"""Laws with more parameters, the check of fit, and the everyday numbers, against SciPy and hand calculations."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric import Estimates, fit_life
from relia_cli.core.parametric.lack_of_fit import lack_of_fit
from relia_cli.core.parametric.shared_fits import SharedFits
from relia_cli.core.parametric.simulation import LifeLaw

CONTROLLERS = "life-fit @controllers --time hours"
TRUE = {
    "weibull3": {"shape": 2, "scale": 100, "threshold": 50},
    "weibull-ds": {"shape": 2, "scale": 100, "fraction": 0.4},
    "lognormal-ds": {"mu": 4, "sigma": 0.6, "fraction": 0.4},
    "weibull-mix": {"shape_1": 2, "scale_1": 40, "shape_2": 5, "scale_2": 220, "fraction": 0.4},
    "weibull-cr": {"shape_1": 0.8, "scale_1": 400, "shape_2": 6, "scale_2": 220},
}


def survival(dist, values, time):
    """Each law from its definition, with SciPy's distributions."""

    def weibull(part=""):
        return stats.weibull_min.sf(time, values[f"shape{part}"], values.get("threshold", 0), values[f"scale{part}"])

    share = values.get("fraction", 1)
    if dist == "weibull-mix":
        return share * weibull("_1") + (1 - share) * weibull("_2")
    if dist == "weibull-cr":
        return weibull("_1") * weibull("_2")
    plain = stats.lognorm.sf(time, values["sigma"], 0, math.exp(values["mu"])) if "mu" in values else weibull()
    return 1 - share * (1 - plain)


def fit_law(lives, dist):
    return SharedFits([lives]).fit(lives, dist)


def drawn(dist, units, seed=1):
    with np.errstate(all="ignore"):
        return LifeLaw.of_distribution(dist, TRUE[dist]).age_at(np.random.default_rng(seed).exponential(size=units))


@pytest.mark.parametrize("dist", TRUE)
def test_a_law_has_the_peak_of_its_definition_with_intervals_and_late_entry(dist):
    life = drawn(dist, 900)
    entry = np.where(np.arange(900) % 3, 0, 10.0)
    life, entry = life[life > entry], entry[life > entry]
    lower = np.minimum(np.floor(life / 10) * 10, 250)
    upper = np.where(life < 250, lower + 10, np.inf)
    fit = fit_law(Lifetimes.of(lower, entry=entry, upper=upper), dist)

    def loglik(values):
        chance = survival(dist, values, lower) - np.where(life < 250, survival(dist, values, upper), 0)
        return np.log(chance / survival(dist, values, entry)).sum()

    assert fit.loglik == pytest.approx(loglik(fit.parameters), abs=1e-6)
    for name, value in fit.parameters.items():
        assert max(loglik(fit.parameters | {name: value * step}) for step in (0.999, 1.001)) < fit.loglik


@pytest.mark.parametrize("dist", TRUE)
def test_a_large_sample_gives_its_parameters_back(dist):
    life = drawn(dist, 6000)
    fit = fit_law(Lifetimes.of(np.minimum(life, 300), life <= 300), dist)
    (estimate, _, _), se = Estimates(fit, "wald").parameters()
    assert (np.abs(estimate - list(TRUE[dist].values())) < 4 * se).all()
    assert (se < 0.12 * estimate).all()
    assert np.sqrt(fit.parameter_covariance().diagonal()) == pytest.approx(se, rel=1e-5)
    if not dist.endswith("-ds"):
        area = integrate.quad(lambda time: survival(dist, fit.parameters, time), 0, 900, points=[50, 200])[0]
        assert fit.mean == pytest.approx(area, rel=1e-6)


@settings(max_examples=25)
@given(st.sampled_from(list(TRUE)), st.floats(1e-4, 0.39))
def test_a_simulated_life_inverts_the_definition(dist, failed):
    age = LifeLaw.of_distribution(dist, TRUE[dist]).age_at(np.array([-math.log1p(-failed)]))
    assert 1 - survival(dist, TRUE[dist], age) == pytest.approx(failed, rel=1e-7)


def test_the_limits_of_a_threshold_law_are_those_of_a_constrained_search():
    life = drawn("weibull3", 30, seed=3)
    fit = fit_law(Lifetimes.of(life), "weibull3")
    level = fit.loglik - stats.chi2.ppf(0.95, 1) / 2
    within = {"type": "ineq", "fun": lambda v: stats.weibull_min.logpdf(life, v[0], 50 * v[2], 50 * v[1]).sum() - level}
    start = np.array(list(fit.parameters.values())) / [1, 50, 50]
    walls = [(1, 20), (0.1, 20), (0, life.min() / 50 - 1e-6)]

    def extreme(sign):
        def b1(v):
            return sign * (v[2] + v[1] * (-math.log(0.99)) ** (1 / v[0]))

        return 50 * sign * optimize.minimize(b1, start, method="SLSQP", bounds=walls, constraints=within).fun

    _, lower, upper = Estimates(fit, "auto").quantiles([0.01])
    assert [lower[0], upper[0]] == pytest.approx([extreme(1), extreme(-1)], rel=3e-3)


def test_the_warning_names_a_remedy_that_works(relia):
    assert "--dist any" in relia.json(f"{CONTROLLERS} --dist weibull").warnings
    assert not relia.json(f"{CONTROLLERS} --no-checks").warnings
    better = relia.json(f"{CONTROLLERS} --dist any")
    assert better.summary["dist"].endswith("-ds")
    assert "does not fit" not in better.warnings
    assert better.summary["mean"] is None
    fraction = better.row("parameters", name="fraction")
    assert fraction["lower"] < 0.12 < fraction["upper"]


def test_true_weibulls_give_uniform_p_values():
    random, p_values = np.random.default_rng(5), []
    for _ in range(300):
        life, end = random.weibull(1.5, 200), random.uniform(0.2, 2, 200)
        lives = Lifetimes.of(np.minimum(life, end), life <= end)
        p_values.append(lack_of_fit(lives, fit_life(lives)).p_value)
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


@settings(max_examples=15)
@given(st.integers(0, 1000), st.floats(1e-3, 1e6))
def test_the_check_depends_neither_on_the_unit_nor_on_counting_rows(seed, unit):
    time = np.ceil(30 * np.random.default_rng(seed).lognormal(size=60))
    distinct, count = np.unique(time, return_counts=True)
    one, other = (lack_of_fit(x, fit_life(x)) for x in (Lifetimes.of(time), Lifetimes.of(distinct * unit, count=count)))
    assert (one.statistic, one.gap) == pytest.approx((other.statistic, other.gap), rel=1e-4, abs=1e-6)


def test_parts_get_the_check_that_each_gets_alone(relia):
    random = np.random.default_rng(2)
    rows = [f"{life:.3f},{part}" for part in range(48) for life in random.lognormal(3, 1, 5 + 3 * part)]
    data = "\n".join(["time,lot", *rows])
    together = relia("life-fit --by lot --table summary", data).out.splitlines()
    for lot in (0, 7, 47):
        (row,) = [line.split(",") for line in together if line.startswith(f"{lot},")]
        found = row[together[0].split(",").index("fit_p_value")]
        alone = relia.json(f"life-fit --where lot={lot}", data).summary["fit_p_value"]
        assert (float(found) if found else None) == (None if lot == 0 else pytest.approx(alone))


def test_a_b_life_far_beyond_the_data_is_warned_of_only_if_it_is_b10_or_named(relia):
    assert "beyond" not in relia.json("life-fit @fans").warnings
    assert "B99" in relia.json("life-fit @fans --quantiles 0.99").warnings


def test_a_complete_sample_has_no_sound_units(relia):
    result = relia.json("life-fit @bearings --dist weibull-ds --bounds wald")
    assert result.summary["fraction"] == 1
    assert result.summary["b10_lower"] == pytest.approx(
        relia.json("life-fit @bearings --bounds wald").summary["b10_lower"]
    )
    assert "suffices" in result.warnings


@pytest.mark.parametrize(("data", "df", "total"), [("100\n200\n700+\n", 6, 1000), ("100\n200\n200+\n", 4, 500)])
def test_exact_limits_are_chi_square(relia, data, df, total):
    summary = relia.json("life-fit --dist exponential --bounds exact", data).summary
    assert summary["mean_lower"] == pytest.approx(2 * total / stats.chi2.ppf(0.975, df))
    assert summary["mean_upper"] == pytest.approx(2 * total / stats.chi2.ppf(0.025, 4))


def test_no_failures_bound_the_mean_from_below_and_the_hazard_from_above(relia):
    result = relia.json("life-fit --dist exponential --bounds exact --at 10", "400+\n600+\n")
    assert result.summary["mean_lower"] == pytest.approx(1000 / -math.log(0.025))
    row = result.row("curve", time=10)
    assert (row["hazard_lower"], row["hazard_upper"]) == (None, pytest.approx(-math.log(0.025) / 1000))


def test_an_exponential_life_forgets_its_age(relia):
    new, used = (relia.json(f"life-fit @fans --dist exponential {flags}").summary for flags in ("", "--given 900"))
    for key in ("b10", "b10_lower", "mean", "mean_lower", "mean_upper"):
        assert used[key] == pytest.approx(new[key] + 900, rel=1e-5)


def test_a_narrow_prior_gives_the_gamma_posterior_of_a_known_shape(relia):
    result = relia.json("life-fit --shape-prior 1.999,2.001", "100\n200\n300\n400+\n")
    scale = result.row("parameters", name="scale")
    expected = np.sqrt(300_000 / stats.gamma.ppf([0.5, 0.975, 0.025], 3))
    assert [scale["estimate"], scale["lower"], scale["upper"]] == pytest.approx(expected, rel=1e-3)


def test_aft_speaks_in_the_users_terms(relia):
    screen = " ".join(
        relia("aft @motors -x arrhenius(temp) --predict temp=130 --bounds wald --format table").out.split()
    )
    assert "at temp = 130" in screen
    assert "0.84 eV (0.72 to 0.96)" in screen  # R survival 3.5-3 survreg: 0.838, with se 0.060


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("life-fit @fans --dist weibull3 --shape 2", ["--dist weibull3", "--shape"]),
        ("life-fit @suppliers --dist any --group supplier", ["--dist any", "--group"]),
        ("life-fit @fans --dist weibull-ds --cost-planned 1 --cost-failure 5", ["--cost-planned"]),
        ("life-fit @fans --bounds exact", ["--shape"]),
        ("life-fit @cracks --bounds exact --shape 2", ["intervals"]),
        ("life-fit @cracks --shape-prior 1,2", ["intervals"]),
        ("life-fit @fans --shape-prior 3,2", ["--shape-prior"]),
        ("life-fit @fans --given 1e12", ["--given"]),
        ("life-sim --dist weibull-ds --param shape=2,scale=9,fraction=0.5", ["--censor-at"]),
    ],
)
def test_what_cannot_be_answered_is_refused(relia, line, says):
    relia.refuses(2, line, says=says)
