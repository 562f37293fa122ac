"""pipe-pf against OpenTURNS and on a long line, and corrosion-fit against emcee."""

from functools import partial
from pathlib import Path

import numpy as np
from harness import RELIA, Row, cost, made, peer, race, run_once, side_by_side
from pipelines import INSTALLED, Line, without_soil, write_csv


def listing(defects: int) -> str:
    """The latest run of a 24-inch X65 line, in the units of a US vendor."""

    def write(path: Path) -> None:
        run, _ = Line(kilometres=max(17, defects // 150), starts_a_year=defects / 30, runs=(2022,)).simulate(seed=2)
        rows = np.sort(np.random.default_rng(2).choice(run["year"].size, defects, replace=False))
        columns = {name: run[name][rows] for name in ("year", "distance_m", "depth_pct")}
        constants = {"wall_in": 0.344, "diameter_in": 24, "smys_psi": 65_000}
        columns |= {name: np.full(defects, value) for name, value in constants.items()}
        write_csv(columns | {"length_in": (run["length_mm"][rows] / 25.4).round(2)}, path)

    return made(f"listing-{defects}.csv", write)


def burst_probabilities() -> list[Row]:
    file = listing(2600)
    ours = f"pipe-pf {file} --mop 1025psi --rate 0.15mm --mode burst --years 2037 --samples 0 --get expected_bursts"
    peers = {"OpenTURNS": peer("burst_openturns.py", file, 1025, 0.15, 2037)}
    return [race("`pipe-pf`, 2,600 defects", ours, peers, 25, agree=1e-3)]


def long_line() -> list[Row]:
    # One process, so that its peak is the memory of the whole job.
    command = f"{RELIA} pipe-pf {listing(100_000)} --mop 1025psi --rate 0.15mm --jobs 1 --table digs"
    timing = run_once(command, cap_kb=2 * 1024**2)
    job = "`pipe-pf`, 100,000 defects, 21 years, both modes, one process"
    return [Row(job, cost(timing), "", f"{timing.megabytes:.0f} MB", "under 2 GB", timing.megabytes < 2048)]


def posterior() -> list[Row]:
    defects, survey = Line(starts_a_year=20).simulate(seed=3)
    file = made("line.csv", partial(write_csv, without_soil(defects)))
    soil = made("line-soil.csv", partial(write_csv, survey))
    job = f"`corrosion-fit`, {defects['year'].size:,} defects, 11 parameters"
    return [sampler_race(job, file, soil, INSTALLED, "moisture,chloride")]


def sampler_race(job: str, file: str, soil: str, installed: int, covariates: str) -> Row:
    """Effective samples of the worst parameter for each second of the whole process, on one core each."""
    ours = f"{RELIA} corrosion-fit {file} --installed {installed} --soil {soil} -x {covariates} --jobs 1"
    ours += " --get parameters[depth.exponent].estimate --get min_ess"
    timings = side_by_side({"relia": ours, "emcee": peer("growth_emcee.py", file, soil, installed, covariates)}, runs=3)
    exponents = [float(timing.output.split()[0]) for timing in timings.values()]
    if np.ptp(exponents) > 0.015:
        raise RuntimeError(f"{job}: the posterior means of the exponent differ: {exponents}")
    mine, theirs = (timing.answer / timing.seconds for timing in timings.values())
    return Row(
        job,
        f"{mine:.0f} effective samples a second ({cost(timings['relia'])})",
        f"emcee {theirs:.0f} ({cost(timings['emcee'])})",
        f"{mine / theirs:.1f}× as fast",
        "3×",
        mine >= 3 * theirs,
    )


BENCHMARKS = [burst_probabilities, long_line, posterior]
