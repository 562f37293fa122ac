import numpy as np
import pytest

PARAMETERS = {
    "weibull": {"shape": 2, "scale": 100},
    "exponential": {"scale": 100},
    "lognormal": {"mu": 4, "sigma": 0.5},
    "loglogistic": {"shape": 3, "scale": 100},
    "gamma": {"shape": 0.6, "scale": 150},
    "normal": {"mu": 100, "sigma": 15},
    "gumbel": {"mu": 100, "sigma": 8},
}


@pytest.mark.parametrize("dist", PARAMETERS)
def test_life_fit_recovers_what_went_in(relia, dist):
    values = ",".join(f"{name}={value}" for name, value in PARAMETERS[dist].items())
    lives = relia(f"life-sim --dist {dist} --param {values} -n 3000 --censor-at 110 --seed 1").out

    for row in relia.json(f"life-fit --dist {dist}", lives).json["tables"]["parameters"]:
        assert abs(row["estimate"] - PARAMETERS[dist][row["name"]]) < 4 * row["se"]


def test_censoring_by_count_stops_at_that_failure(relia):
    full, cut = (
        relia.json(f"life-sim --param shape=1,scale=1 -n 300 --seed 3 {flag}") for flag in ("", "--censor-after 40")
    )

    times = np.array(full.column("lives", "time"))
    assert cut.column("lives", "time") == np.minimum(times, np.sort(times)[39]).tolist()
    assert cut.summary["failures"] == sum(cut.column("lives", "event")) == 40


def test_a_saved_fit_is_the_same_source_as_its_parameters(relia):
    fit = relia.json("life-fit @bearings")
    values = f"shape={fit.summary['shape']},scale={fit.summary['scale']}"

    assert relia("life-sim --fit - --seed 5", fit.out).out == relia(f"life-sim --param {values} --seed 5").out


def test_units_that_outlast_a_cumulative_hazard_are_censored_at_its_end(relia):
    lives = relia("life-sim --cum-hazard - -n 20000 --seed 2", "time,cum_hazard\n10,0.5\n20,0.5\n30,1\n").out

    survival = relia.json("km --at 5,10,20,30", lives).column("curve", "survival")

    assert survival == pytest.approx(np.exp([-0.25, -0.5, -0.5, -1]), abs=0.012)
    assert survival[1] == survival[2]


def test_a_fresh_seed_is_reported_and_repeats_the_run(relia):
    first = relia.json("life-sim --param shape=1,scale=1 -n 3")

    assert relia.json(f"life-sim --param shape=1,scale=1 -n 3 --seed {first.summary['seed']}").out == first.out


def test_refusals(relia):
    relia.refuses(2, "life-sim", says="--param")
    relia.refuses(2, "life-sim --param shape=2", says="shape, scale")
    relia.refuses(2, "life-sim --param shape=-2,scale=1", says="above 0")
    relia.refuses(2, "life-sim --param shape=2,scale=1 -n 100000001", says="100 million")
    relia.refuses(2, "life-sim --fit -", relia.json("km @bearings").out, "result of km")
    relia.refuses(2, "life-sim --cum-hazard -", "time,cum_hazard\n1,2\n2,1\n", ["line 3", "falls"])
