"""Lifetimes and regression against R's survival, lifelines and the Rust-backed survival package."""

import shlex

from benchmarks.simulators.fleets import COVARIATES, fleet, fleet_with_claims
from benchmarks.speed.harness import RELIA, SAMPLES, Row, Typed, cost, peer, race, side_by_side, within

SCREEN = "--format table"


def peers(job: str, file: str, lifelines: bool = True) -> dict[str, str]:
    commands = {"survival (Rust)": peer("lifetimes.py", "survival", job, file), "R": peer("lifetimes.R", job, file)}
    return commands | ({"lifelines": peer("lifetimes.py", "lifelines", job, file)} if lifelines else {})


def small_logrank() -> list[Row]:
    file = shlex.quote(str(SAMPLES / "leukemia.csv"))
    piped = Typed("Log-rank test, 42 rows", f"logrank {file}", 3.5)
    screen = Typed("Log-rank test, 42 rows, the screen", f"logrank {file} {SCREEN}", 2.5)
    bare = f"logrank {file} --get statistic --no-checks"
    return race("`logrank`, 42 rows, bare", bare, peers("logrank", file), 3.5, piped, screen, runs=15)


def large_logrank() -> list[Row]:
    file = fleet("groups", 1_000_000)
    bare, piped = f"logrank {file} --get statistic --no-checks", Typed("Log-rank test, 1M rows", f"logrank {file}", 5)
    return race("`logrank`, 1M rows, bare", bare, peers("logrank", file), 3.5, piped, runs=11)


def weibull() -> list[Row]:
    line = f"life-fit {(file := fleet('groups', 1_000_000))}"
    typed = Typed("Weibull fit, 1M rows", line, 5), Typed("Weibull fit, 1M rows, the screen", f"{line} {SCREEN}", 4)
    bare = f"{line} --get shape --no-checks"
    return race("`life-fit`, 1M rows, bare", bare, peers("weibull", file), 4.5, *typed, agree=1e-4, runs=3)


def parts() -> list[Row]:
    line = f"life-fit {(file := fleet('parts', 200_000))} --by part"
    typed = Typed("2,000 parts of 100 rows", line, 3), Typed("2,000 parts, law given", f"{line} --dist weibull", 3)
    bare = f"{line} --get shape --no-checks"
    return race("`life-fit --by`, bare", bare, peers("parts", file, lifelines=False), 4, *typed, runs=3)


def cox() -> list[Row]:
    line = f"cox {(file := fleet('covariates', 1_000_000))} -x {','.join(COVARIATES)}"
    bare = f"{line} --get coefficients.coef --get concordance --no-checks"
    screen = Typed("Cox, 1M rows × 10, the screen", f"{line} {SCREEN}", 3)
    concordance = Typed("Cox with concordance", f"{line} --get concordance", 3)  # which the screen does not show
    return race("`cox`, bare", bare, peers("cox", file, lifelines=False), 3, screen, concordance, most_megabytes=400)


def population() -> list[Row]:
    units, claims = fleet_with_claims(1_000_000)
    return [within("`life-fit --population`, 1M units", f"life-fit {claims} --population {units} --unit serial", 5)]


def growth_with_rows() -> list[Row]:
    rows = []
    for job, kind, flags in (
        ("km", "groups", ""),
        ("life-fit --dist all", "groups", ""),
        ("cox", "covariates", f"-x {','.join(COVARIATES)}"),
    ):
        commands = {str(size): f"{RELIA} {job} {fleet(kind, size)} {flags}" for size in (1_000_000, 10_000_000)}
        small, large = side_by_side(commands, runs=3).values()
        time, memory = large.seconds / small.seconds, large.megabytes / small.megabytes
        result = f"{time:.1f}× the time, {memory:.1f}× the memory"
        compared = f"1,000,000 rows {cost(small)}"
        rows.append(
            Row(
                f"`{job}`, 10,000,000 rows",
                cost(large),
                compared,
                result,
                "at most 13×, 11×",
                time <= 13 and memory <= 11,
            )
        )
    return rows


BENCHMARKS = [small_logrank, large_logrank, weibull, parts, cox, population, growth_with_rows]
