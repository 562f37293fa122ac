"""The parts of life-fit --by share their work, and each gets what it would alone."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from tables import csv_of

import relia_cli
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.samples import Samples
from relia_cli.core.numerics.maximiser import at_each, maximise, maximise_each
from relia_cli.core.parametric.fit import fit_life
from relia_cli.core.parametric.law_surface import law_surface
from relia_cli.core.parametric.laws import LAWS
from relia_cli.core.parametric.likelihood import Axis, LifeLikelihood
from relia_cli.core.parametric.stack import StackedLikelihood, fit_stack
from relia_cli.core.parametric.weibull_series import with_series
from relia_cli.engine import parts

SIZES = [3, 5, 14, 30, 40, 60, 60, 290, 120, 120, 120, 120]
MIXED_FROM = 8  # these parts are no Weibulls


def fleet(layout):
    random = np.random.default_rng(1)
    part = np.repeat(np.arange(len(SIZES)), SIZES)
    life = 100 * random.weibull(2, part.size)
    life *= np.where((part >= MIXED_FROM) & (random.random(part.size) < 0.4), np.where(part == 11, 1e3, 0.05), 1)
    end = np.where(part == 1, 1, random.uniform(100, 300, part.size))
    time, failed = np.ceil(np.minimum(life, end) * 10) / 10, life <= end
    columns = {"time": time, "event": failed}
    if layout == "counts":
        columns["count"] = 1 + (random.random(part.size) < 0.1)
    if layout == "entry":
        columns["entry"] = time * random.choice([0, 0.2], part.size) * (part % 2)
    if layout == "intervals":
        lower = np.where(failed & (part != 4), np.floor(time / 4) * 4, time)
        columns = {"lower": lower, "upper": np.where(failed, lower + 4 * (part != 4), np.nan)}
    if layout == "truncated":
        columns["limit"] = np.where(failed & (part % 2 == 1), 2 * end, np.nan)
    if layout == "dates":
        start = np.datetime64("2020-01-01") + random.integers(0, 900, part.size)
        columns = {
            "start": start.astype(str),
            "end": (start + np.ceil(time * 5).astype(int)).astype(str),
            "event": failed,
        }
    return csv_of(**columns, part=part).replace("nan", "")


@pytest.mark.parametrize(
    ("layout", "flags", "most_odd"),
    [
        ("plain", "--time-label hours --confidence 0.9", 5),
        ("counts", "--dist gamma --quantiles 0.9,0.5 --sided lower", 1),
        ("entry", "--dist weibull --bounds likelihood", 1),
        ("intervals", "--dist loglogistic", 1),
        ("truncated", "--dist lognormal --truncate-right limit --bounds wald", 3),
        ("dates", "--start-date start --end-date end --shape 1.5", 4),
    ],
)
def test_the_arrays_give_every_key_table_and_warning_of_the_parts_alone(relia, layout, flags, most_odd):
    line = f"life-fit --by part --at 50 --format json {flags}"

    with patch.object(parts, "_in_batches", wraps=parts._in_batches) as slow_way:
        together = relia(line, fleet(layout))
    with patch.multiple(parts, AT_ONCE_FROM_PARTS=99, MOST_IN_A_BATCH=1):
        alone = relia(line, fleet(layout))

    assert len(slow_way.call_args.args[-1]) <= most_odd
    assert (together.code, together.warnings) == (alone.code, alone.warnings)
    assert "does not fit" in together.warnings or layout == "truncated"
    assert list(together.json["tables"]) == list(alone.json["tables"])
    for name, rows in alone.json["tables"].items():
        near = [{k: pytest.approx(v, rel=1e-6) if isinstance(v, float) else v for k, v in row.items()} for row in rows]
        assert together.json["tables"][name] == near


def test_a_part_found_at_inspections_stops_the_run_although_the_others_hide_its_ties(relia):
    time = np.append(np.arange(1, 141), np.repeat([10, 20], 10))

    relia.refuses(2, "life-fit --by part", csv_of(time=time, part=np.arange(160) // 20), "--period")


@pytest.mark.parametrize("command", ["km", "life-fit --period 0"])
def test_lots_given_as_pass_or_fail_are_told_part_by_part(relia, command):
    part, time, event = np.repeat(np.arange(8), 4), np.tile([1, 2, 3, 4], 8), np.tile([1, 1, 0, 0], 8)
    lots_beside_single_units = np.where(part < 7, 77, 1)
    equal_only_across_parts = np.where((part % 2 == 0) == event, 20, 30)
    line = f"{command} --by part --get n"

    relia.refuses(2, line, csv_of(time=time, event=event, count=lots_beside_single_units, part=part), "all the units")
    assert relia(line, csv_of(time=time, event=event, count=equal_only_across_parts, part=part)).out == "100\n" * 8


def test_large_parts_among_many_small_ones_do_not_share_a_batch(relia):
    part = np.repeat(np.arange(64), [*[30] * 4, *[1] * 60])

    with patch.object(parts, "_ROWS_IN_A_BATCH", 60), patch.object(parts, "map_tasks", wraps=parts.map_tasks) as spread:
        relia("ttt --by part", csv_of(time=np.arange(1, part.size + 1), part=part))

    assert [len(batch) for batch in spread.call_args.args[1]] == [2, 2, *[4] * 15]


@pytest.mark.filterwarnings("ignore::relia_cli.ReliaWarning")
@pytest.mark.parametrize("analysis", [relia_cli.km, relia_cli.life_fit])
def test_the_counts_of_the_parts_are_whole_numbers_in_a_frame(analysis):
    summary = analysis({"time": np.arange(1, 41), "part": np.arange(40) % 8}, by="part").tables["summary"]

    assert summary["n"].dtype == summary["failures"].dtype == np.int64


def censored_samples(count, seed=0):
    random = np.random.default_rng(seed)
    lives = [random.weibull(random.uniform(0.5, 5), random.integers(6, 200)) for _ in range(count)]
    return [Lifetimes.of(10 * np.minimum(life, 1.2), life < 1.2) for life in lives]


def test_a_stack_has_the_fits_of_scipy():
    each = censored_samples(4)

    members, stack = fit_stack(Samples.of(each), "weibull")

    assert members.tolist() == [0, 1, 2, 3]
    for lives, found in zip(each, np.exp(stack.named(stack.point)).T, strict=True):
        shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(lives.time, ~lives.failed), floc=0)
        assert found == pytest.approx([shape, scale], rel=1e-3)  # SciPy's simplex stops about there


@pytest.mark.parametrize("reach", [0.02, 0.2, 2])
@np.errstate(all="ignore")
def test_the_series_is_the_sum_over_the_rows_near_the_peak_and_far_from_it(reach):
    each = [
        *censored_samples(110),
        Lifetimes.of([3, 4, 9, 9], entry=[0, 1, 1, 0]),
        Lifetimes.of([0, 2, 5], upper=[1, 3, 9]),
    ]
    _, stack = fit_stack(Samples.of(each), "weibull")
    theta = stack.point + reach * np.random.default_rng(0).uniform(-1, 1, stack.point.shape)

    quick = with_series(stack)

    assert quick is not stack
    for found, summed in zip(quick.surface(theta), stack.surface(theta), strict=True):
        assert found == pytest.approx(summed, rel=1e-10, abs=1e-9)


@pytest.mark.parametrize("dist", ["weibull-ds", "lognormal-ds", "weibull-mix", "weibull-cr"])
def test_a_laws_derivatives_are_those_of_its_definition_for_every_kind_of_row(dist):
    law, theta = LAWS[dist], np.array([0.9, -0.3, 1.6, -0.8, 0.4])[: len(LAWS[dist].parameters)]
    lives = Lifetimes.of([1, 2, 0, 3, 4], count=[1, 2, 3, 1, 2], entry=[0, 1, 0, 0, 0], upper=[1, 2, 2, 5, np.inf])
    others = Lifetimes.of([7, 8, 9], [1, 1, 0])
    stack = StackedLikelihood.stacking([LifeLikelihood.of(law.family, one, Axis(0.0, 1.0)) for one in (others, lives)])

    def loglik(v):
        alive = np.exp(law.log_survival(v, np.log([1, 2, 3, 4, 5])))
        density = np.exp(law.log_density(v, np.log([1, 2]))) / [1, 2]
        return lives.count @ np.log([density[0], density[1] / alive[0], 1 - alive[1], alive[2] - alive[4], alive[3]])

    def slopes(function):
        return lambda v: np.array([function(v + h) - function(v - h) for h in 1e-4 * np.eye(v.size)]) / 2e-4

    value, gradient, information = law_surface(law, stack, np.array([theta, theta]))

    assert value[1] == pytest.approx(loglik(theta), rel=1e-12)
    assert gradient[1] == pytest.approx(slopes(loglik)(theta), abs=1e-6)
    assert information[1] == pytest.approx(-slopes(slopes(loglik))(theta), abs=1e-5)


@settings(max_examples=20)
@given(st.lists(st.tuples(st.floats(-9, 9), st.floats(-9, 9)), min_size=1, max_size=5))
def test_climbs_in_step_end_where_they_would_alone(starts):
    def objective(point):
        """With peaks at x = ±1 and y = 0, no value below y = −8, and a slope without end above y = 3."""
        x, y = point
        if y > 3:
            return (
                -((x * x - 1) ** 2) - np.exp(-y),
                np.array([4 * x * (1 - x * x), np.exp(-y)]),
                np.diag([12 * x * x - 4, np.exp(-y)]),
            )
        value = -((x * x - 1) ** 2) - y * y if y > -8 else np.nan
        return value, np.array([4 * x * (1 - x * x), -2 * y]), np.diag([12 * x * x - 4, 2.0])

    peaks = maximise_each(lambda _, points: at_each(objective, points), np.array(starts))

    for start, point, converged in zip(starts, peaks.point, peaks.converged, strict=True):
        alone = maximise(objective, start)
        assert (converged, point) == (alone.converged, pytest.approx(alone.point))
        assert not converged or (np.abs(point) == pytest.approx([1, 0], abs=1e-6) and -8 < start[1] <= 3)


def test_many_single_units_fit_as_their_tallies_do(relia):
    tallies = Lifetimes.of(np.arange(1, 61) // 2 + 1, np.arange(60) % 2, np.arange(400, 460))
    rows = np.random.default_rng(0).permutation(np.repeat(np.arange(60), tallies.count.astype(int)))
    time, failed = tallies.time[rows], tallies.failed[rows]

    summary = relia.json("life-fit --dist weibull --at 1", csv_of(time=time, event=failed)).summary

    assert (summary["n"], summary["failures"]) == (tallies.units, tallies.failures)
    assert summary["shape"] == pytest.approx(fit_life(tallies).parameters["shape"], rel=1e-10)
    relia.refuses(3, "life-fit", csv_of(time=np.append(time, 0), event=np.append(failed, 1)), f"line {rows.size + 2}")
