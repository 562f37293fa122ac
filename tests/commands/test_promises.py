"""What has been released keeps working: its names (released.json) and the fits that it saved (saved/)."""

import json
import math
from pathlib import Path

import pytest
from typer.main import get_command

from relia_cli.cli.app import app, command_names

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "released.json").read_text())


def saved(name):
    return (HERE / "saved" / f"{name}.json").read_text()


@pytest.mark.parametrize("name", RELEASED["flags"])
def test_released_flags_remain(name):
    assert name in command_names()
    offered = {spelling for flag in get_command(app).get_command(None, name).params for spelling in flag.opts}

    assert set(RELEASED["flags"][name].split()) <= offered


@pytest.mark.parametrize("line", RELEASED["results"])
def test_released_keys_and_columns_remain(relia, line):
    result = relia.json(line).json

    for table, names in RELEASED["results"][line].items():
        assert set(names.split()) <= set(result["summary"] if table == "summary" else result["tables"][table][0]), table


def test_a_saved_life_fit_opens(relia):
    by_hand = relia("life-sim --param shape=1.05844584992,scale=26296.8451756 -n 1 --seed 1 --get lives.time")

    assert float(relia("life-sim --fit - -n 1 --seed 1 --get lives.time", saved("life-fit")).out) == pytest.approx(
        float(by_hand.out)
    )


@pytest.mark.parametrize(("name", "events"), [("nhpp-fit-power-law", 22), ("nhpp-fit-nonparametric", 70)])
def test_a_saved_process_expects_the_events_that_it_was_fitted_to(relia, name, events):
    assert relia.json("nhpp-sim --fit - --seed 1", saved(name)).summary["expected"] == pytest.approx(events)


def test_a_saved_corrosion_fit_opens(relia):
    result = relia.json(
        "pipe-pf @pipeline --fit - --mode leak --where 'distance_m<100' --years 2024,2034", saved("corrosion-fit")
    )

    now, later = result.column("sections", "pf_leak")
    assert 0 < now < later < 1 and math.isfinite(result.summary["expected_leaks"])


def test_a_fit_from_a_later_release_is_refused(relia):
    relia.refuses(2, "life-sim --fit -", saved("life-fit").replace('"schema": 1', '"schema": 99'), "Upgrade")
