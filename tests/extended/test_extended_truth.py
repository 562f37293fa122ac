"""Each model finds the parameters that its data were simulated with, to within 3.5 standard errors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from tables import csv_of


def assert_recovers(result, truth, widest):
    for term, value in truth.items():
        row = result.row("coefficients", term=term)
        assert row["se"] < widest and abs(row["coef"] - value) < 3.5 * row["se"], row


CASES = {
    "cox-breaks -x coated,load --vary coated --breaks 500": (
        "coatings",
        {"coated@1": -1.2, "coated@2": 0.5, "load": 0.4},
    ),
    "cox-calendar -x coastal --calendar installed --at 10": ("water_mains", {"coastal": 0.6}),
    "frailty -x load --cluster batch": ("batches", {"load": 0.5}),
    "cox-interval -x peened,stress": ("weld_checks", {"peened": -0.8, "stress": 0.02}),
    "cross-effect -x redesigned": ("designs", {"redesigned": 1.5, "gamma.redesigned": 1.3}),
    "discrete-hazard -x sealed,load": ("relays", {"sealed": -0.7, "load": 0.3}),
    "cluster-hazard -x rebuilt --cluster station": ("pump_pairs", {"rebuilt": 0.5, "r2y1": -0.8, "r2y2": 1.5}),
}


@pytest.mark.parametrize("line", CASES)
def test_the_model_of_each_sample(relia, simulated, line):
    name, truth = CASES[line]

    assert_recovers(relia.json(line, simulated(name, 3000).to_csv(index=False)), truth, 0.15)


def test_the_search_finds_the_break(relia, simulated):
    result = relia.json(
        "cox-breaks -x coated,load --vary coated --draws 999", simulated("coatings", 3000).to_csv(index=False)
    )

    assert result.summary["breaks"] == 1 and result.summary["ph_p_value"] == 1 / 1000
    assert 450 < result.row("pieces", piece=1)["end"] < 550
    assert "treat the breaks as known" in result.warnings


def test_an_effect_that_drifts_with_temperature(relia, simulated):
    result = relia.json(
        "cox-varying -x coated --along temp --points 40,60,80", simulated("seals", 5000).to_csv(index=False)
    )

    for row in result.json["tables"]["effects"]:
        assert abs(row["coef"] - (row["point"] - 70) / 30) < 3.5 * row["se"] < 0.3


def frailty_lives(law, theta, size, rows=6000):
    random = np.random.default_rng(4)
    z = random.gamma(1 / theta, theta, rows // size) if law == "gamma" else random.wald(1, 1 / theta, rows // size)
    x = random.normal(size=rows)
    return random.exponential(size=rows) / np.repeat(z, size) / np.exp(x), x


@pytest.mark.parametrize(("law", "size"), [("gamma", 4), ("gamma", 1), ("invgauss", 4), ("invgauss", 60)])
def test_frailty(relia, law, size):
    life, x = frailty_lives(law, 0.8, size)
    data = csv_of(time=np.minimum(life, 5), event=life < 5, x=x, lot=np.arange(x.size) // size)

    result = relia.json(
        f"frailty -x x --dist {law} --confidence 0.999 --predict x=0 --at 1" + " --cluster lot" * (size > 1), data
    )

    assert_recovers(result, {"x": 1.0}, 0.05)
    assert 0.25 < result.summary["theta_lower"] < 0.8 < result.summary["theta_upper"] < 2.5
    survival = 1.8 ** (-1 / 0.8) if law == "gamma" else np.exp((1 - 2.6**0.5) / 0.8)
    assert_allclose(result.column("predictions", "survival"), survival, atol=0.06)


@pytest.mark.parametrize(("model", "theta"), [("po", 1.0), ("gamma", 2.0), ("invgauss --theta 1.5", 1.5)])
def test_intervals_with_frailty_and_late_entry(relia, model, theta):
    life, x = frailty_lives("invgauss" if "invgauss" in model else "gamma", theta, 1)
    entry = np.arange(x.size) % 3 / 4
    seen = life > entry
    lower, upper = np.minimum(np.floor(4 * life) / 4, 5), np.where(life < 5, np.ceil(4 * life) / 4, None)

    result = relia.json(
        f"cox-interval -x x --model {model}", csv_of(lower=lower[seen], upper=upper[seen], entry=entry[seen], x=x[seen])
    )

    assert_recovers(result, {"x": 1.0}, 0.1)
    assert abs(result.summary["theta"] - theta) < 0.6
    assert "conditional" in result.warnings


GRID = np.linspace(0, 12, 24001)
HAZARDS = {
    "hsieh": (lambda z: np.exp(0.3 * z) * GRID ** np.exp(-0.5 * z), {"z": 0.3, "gamma.z": -0.5}),
    "gph": (lambda z: (1 + 2 * np.exp(2 * z) * GRID) ** 0.5 - 1, {"z": 2.0, "gamma": 2.0}),
    "multiple": (
        lambda z: np.cumsum(np.exp(z * np.minimum(1 - 2 * GRID + 0.6 * GRID**2, 9))) * GRID[1],
        {"z": 1.0, "gamma.z": -2.0, "delta.z": 0.6},
    ),
}


@pytest.mark.parametrize("model", HAZARDS)
def test_the_other_cross_effect_models(relia, model):
    (hazard, truth), random = HAZARDS[model], np.random.default_rng(6)
    life = np.concatenate([np.interp(random.exponential(size=3000), hazard(z), GRID) for z in (0, 1)])

    result = relia.json(
        f"cross-effect -x z --model {model}",
        csv_of(time=np.minimum(life, 3), event=life < 3, z=np.repeat([0, 1], 3000)),
    )

    assert_recovers(result, truth, 0.3)
    if model == "hsieh":  # exp(0.3) t^exp(−0.5) = t
        assert_allclose(result.summary["crossing_time"], np.exp(0.3 / (1 - np.exp(-0.5))), rtol=0.2)
    if model == "gph":
        gamma = result.row("coefficients", term="gamma")
        assert result.summary["crossing_count"] == 0 and gamma["ratio"] is None
        assert_allclose(gamma["z"], (gamma["coef"] - 1) / gamma["se"])


def test_the_reverse_hazard_of_right_truncated_data(relia):
    random = np.random.default_rng(8)
    x, limit = random.integers(0, 2, 6000), random.integers(3, 11, 6000)
    stops = random.random((6000, 10)) < 1 / (1 + np.exp(1.5 - 0.8 * x))[:, None]
    stops[:, 0] = True
    life = 10 - stops[:, ::-1].argmax(axis=1)
    data = csv_of(time=life[life <= limit], limit=limit[life <= limit], x=x[life <= limit])

    result = relia.json("discrete-hazard -x x --truncate-right limit --baseline constant --predict x=0 --at 5,10", data)

    assert_recovers(result, {"x": 0.8}, 0.1)
    assert_allclose(result.column("predictions", "survival"), [1 - (1 + np.exp(-1.5)) ** -5, 0], atol=0.04)
    assert result.row("periods", time=1)["hazard"] == 1 and "later failure" in result.warnings
