"""Spreads independent tasks over processes, when that is quicker than doing them here."""

import os
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import TypeVar

from relia_cli.cli.progress_bar import progress
from relia_cli.engine.run import STARTUP_SECONDS

Task = TypeVar("Task")
Result = TypeVar("Result")

# Both measured on life-fit --by. Workers repeat this process's start-up, so it tells how slow the machine is.
WORKER_START_SECONDS = 5 * STARTUP_SECONDS
_SHIPPING = 0.4  # pickling tasks and results, as a share of the work itself
_IN_WORKER = "RELIA_WORKER"


def map_tasks(work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int | None, title: str) -> list[Result]:
    """Apply `work` to each task, in order, with a progress bar. The results do not depend on `jobs`."""
    workers = 1 if os.environ.get(_IN_WORKER) else min(jobs or _cores(), len(tasks))
    results: list[Result] = []
    with progress(title) as advance:
        seconds: list[float] = []
        for task in tasks:
            began = perf_counter()
            results.append(work(task))
            seconds.append(perf_counter() - began)
            advance(len(results), len(tasks))
            left = len(tasks) - len(results)
            if workers > 1 and left > 1 and _worth_starting(seconds, left, min(workers, left)):
                break
        rest = tasks[len(results) :]
        if rest:
            from joblib import Parallel, delayed

            size = max(1, len(rest) // (16 * workers))
            batches = (delayed(_batch)(work, rest[at : at + size], os.getpid()) for at in range(0, len(rest), size))
            for batch in Parallel(n_jobs=min(workers, len(rest)), return_as="generator")(batches):
                results.extend(batch)
                advance(len(results), len(tasks))
    return results


def _worth_starting(seconds: list[float], left: int, workers: int) -> bool:
    # The first task also pays for imports, so it speaks for the others only if it was long.
    recent = seconds[1:][-50:] or [seconds[0] - WORKER_START_SECONDS / 2]
    if sum(recent) < 0.05:
        return False
    return sum(recent) / len(recent) * left * (1 - (1 + _SHIPPING) / workers) > WORKER_START_SECONDS


def _batch(work: Callable[[Task], Result], tasks: Sequence[Task], parent: int) -> list[Result]:
    import signal

    import numpy as np

    if os.getpid() != parent:
        os.environ[_IN_WORKER] = "1"
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    with np.errstate(all="ignore"):
        return [work(task) for task in tasks]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
