"""Times whole processes side by side, one at a time and under a memory cap."""

import math
import os
import re
import resource
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
WORK = HERE.parent / ".work"
SAMPLES = ROOT / "sample_data"
RELIA = shlex.quote(str(Path(sys.executable).with_name("relia")))
PEER_PYTHON = shlex.quote(str(WORK / "peers" / "bin" / "python"))


@dataclass(frozen=True)
class Timing:
    seconds: float
    megabytes: float
    output: str

    @property
    def answer(self) -> float:
        """The last number printed."""
        return float(re.findall(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?", self.output)[-1])


@dataclass(frozen=True)
class Row:
    """What a benchmark found. A row with a `line`, as users type it, stands in docs/speed.md; the rest are guards."""

    job: str
    ours: str
    peer: str
    result: str
    goal: str
    met: bool
    line: str = ""


@dataclass(frozen=True)
class Typed:
    """A line with every default on, and how many times as fast as the peer it should be."""

    job: str
    line: str
    goal: float


Benchmark = Callable[[], list[Row]]


def peer(script: str, *arguments: object) -> str:
    """The command that runs a script of peers/."""
    interpreter = "Rscript" if script.endswith(".R") else PEER_PYTHON
    return " ".join([interpreter, shlex.quote(str(HERE / "peers" / script)), *map(str, arguments)])


def made(name: str, write: Callable[[Path], None]) -> str:
    """The quoted path of a simulated data file, which is written on first use."""
    path = WORK / name
    if not path.exists():
        WORK.mkdir(exist_ok=True)
        write(draft := path.with_suffix(".draft"))
        draft.rename(path)
    return shlex.quote(str(path))


def run_once(command: str, cap_kb: int = 12_000_000) -> Timing:
    """Run a command with its output piped, as under `ulimit -v cap_kb`."""
    outer = resource.getrlimit(resource.RLIMIT_AS)[1]
    limit = cap_kb * 1024 if outer == resource.RLIM_INFINITY else min(cap_kb * 1024, outer)
    # GNU time starts the child from a small process; a fork of this one would inherit its peak memory.
    with tempfile.NamedTemporaryFile("r") as peak:
        timed = ["prlimit", f"--as={limit}", "/usr/bin/time", "-f", "%M", "-o", peak.name, *shlex.split(command)]
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
        began = time.perf_counter()
        done = subprocess.run(timed, capture_output=True, text=True, env=environment)
        seconds = time.perf_counter() - began
        if done.returncode:
            raise RuntimeError(f"{command}\nexit {done.returncode}: {done.stderr[-500:]}")
        return Timing(seconds, int(peak.read().split()[-1]) / 1024, done.stdout)


def side_by_side(commands: dict[str, str], runs: int = 5, cap_kb: int = 12_000_000) -> dict[str, Timing]:
    """Median timings over interleaved runs, after one warm-up. A command that takes over 8 s is run just once."""
    first = {name: run_once(command, cap_kb) for name, command in commands.items()}
    timings = {name: [timing] if timing.seconds > 8 else [] for name, timing in first.items()}
    for _ in range(runs):
        for name, command in commands.items():
            if first[name].seconds <= 8:
                timings[name].append(run_once(command, cap_kb))
    return {
        name: Timing(statistics.median(t.seconds for t in each), max(t.megabytes for t in each), each[0].output)
        for name, each in timings.items()
    }


def cost(timing: Timing) -> str:
    return f"{timing.seconds:.2f} s, {timing.megabytes:.0f} MB"


def race(
    job: str,
    ours: str,
    peers: dict[str, str],
    goal: float,
    *typed: Typed,
    agree: float | None = 1e-6,
    most_megabytes: float = math.inf,
    runs: int = 5,
) -> list[Row]:
    """relia against the fastest of `peers`. They and `ours` must print the same last number, to the error `agree`."""
    lines = [Typed(job, ours, goal), *typed]
    timings = side_by_side({one.job: f"{RELIA} {one.line}" for one in lines} | peers, runs)
    for name in peers:
        if agree is not None and not math.isclose(timings[name].answer, timings[job].answer, rel_tol=agree):
            raise RuntimeError(f"{job}: relia says {timings[job].answer}, {name} says {timings[name].answer}")
    fastest, rows = min(peers, key=lambda name: timings[name].seconds), []
    for one in lines:
        mine, theirs = timings[one.job], timings[fastest]
        ratio = theirs.seconds / mine.seconds
        wanted = f"{one.goal:g}×" + (f", in {most_megabytes:g} MB" if most_megabytes < math.inf else "")
        met, shown = ratio >= one.goal and mine.megabytes <= most_megabytes, one.line if one in typed else ""
        rows.append(Row(one.job, cost(mine), f"{fastest} {cost(theirs)}", f"{ratio:.1f}× as fast", wanted, met, shown))
    return rows


def at_most(job: str, ours: str, name: str, other: str, most: float, *, typed: bool = False, runs: int = 3) -> Row:
    """The time of one line of relia as a multiple of another's."""
    mine, theirs = side_by_side({"ours": f"{RELIA} {ours}", "other": f"{RELIA} {other}"}, runs).values()
    ratio = mine.seconds / theirs.seconds
    compared, result = f"{name} {cost(theirs)}", f"{ratio:.1f}× as long"
    return Row(job, cost(mine), compared, result, f"at most {most:g}×", ratio <= most, ours if typed else "")


def within(job: str, ours: str, seconds: float, megabytes: float = 2048, *, typed: bool = False) -> Row:
    """A job that has no peer, against a budget."""
    took = run_once(f"{RELIA} {ours}")
    met = took.seconds < seconds and took.megabytes < megabytes
    return Row(job, cost(took), "", "", f"under {seconds:g} s and {megabytes:g} MB", met, ours if typed else "")


def rewrite(page: Path, marker: str, lines: list[str]) -> None:
    """Replace what stands in a page between <!-- marker --> and <!-- end -->."""
    before, after = re.split(rf"(?s)<!-- {marker} -->.*?<!-- end -->", page.read_text(encoding="utf-8"))
    page.write_text(before + "\n".join([f"<!-- {marker} -->", *lines, "<!-- end -->"]) + after, encoding="utf-8")
