"""Lifetimes and regression against R's survival, lifelines and the Rust-backed survival package."""

import shlex

from fleets import fleet
from harness import SAMPLES, Row, peer, race


def peers(job: str, file: str, lifelines: bool = True) -> dict[str, str]:
    commands = {"survival (Rust)": peer("lifetimes.py", "survival", job, file), "R": peer("lifetimes.R", job, file)}
    return commands | ({"lifelines": peer("lifetimes.py", "lifelines", job, file)} if lifelines else {})


def small_logrank() -> list[Row]:
    file = shlex.quote(str(SAMPLES / "leukemia.csv"))
    return [race("`logrank`, 42 rows", f"logrank {file} --get statistic", peers("logrank", file), 1.5, runs=11)]


def large_logrank() -> list[Row]:
    file = fleet("groups", 1_000_000)
    return [race("`logrank`, 1,000,000 rows", f"logrank {file} --get statistic", peers("logrank", file), 1.5)]


BENCHMARKS = [small_logrank, large_logrank]
