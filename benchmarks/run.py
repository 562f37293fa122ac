"""Runs every BENCHMARKS list of benchmarks/races_*.py, and rewrites the table in docs/speed.md.

With arguments, runs only the benchmarks whose names contain one of them, and writes nothing.
"""

import os
import platform
import re
import sys
from importlib import import_module
from pathlib import Path

from harness import HERE, Row, rewrite

PAGE = HERE.parent / "docs" / "speed.md"


def line(row: Row) -> str:
    return f"| {row.job} | {row.ours} | {row.peer} | {row.result} | {row.goal}{'' if row.met else ' (**missed**)'} |"


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{os.cpu_count()} cores of {model[1] if model else platform.machine()}, Python {platform.python_version()}"


def main() -> int:
    chosen = sys.argv[1:]
    rows: list[Row] = []
    for file in sorted(HERE.glob("races_*.py")):
        for benchmark in import_module(file.stem).BENCHMARKS:
            if not chosen or any(word in f"{file.stem}.{benchmark.__name__}" for word in chosen):
                rows += (new := benchmark())
                print("\n".join(map(line, new)), flush=True)
    if not chosen:
        table = ["| job | relia | compared with | result | goal |", "|---|---|---|---|---|", *map(line, rows)]
        rewrite(PAGE, "figures", [f"Measured on {machine()}.", "", *table])
    return 0 if all(row.met for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
