"""Spreads independent tasks over processes, when that is quicker than doing them here."""

import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from time import perf_counter, process_time
from typing import Any

import numpy as np

from relia_cli.progress import Advance
from relia_cli.tasks import SPREAD

# Workers repeat this process's start-up, so that tells how slow the machine is. A notebook has run for longer.
WORKER_START_SECONDS = 6 * min(process_time(), 0.3)
_SURE_GAIN = 0.8


@contextmanager
def spreading(jobs: int | None) -> Iterator[None]:
    token = SPREAD.set(partial(_spread, jobs))
    try:
        yield
    finally:
        SPREAD.reset(token)


def _chosen_back_end() -> bool:
    """Whether the caller has set one with joblib.parallel_config, such as a Dask cluster."""
    if "joblib" not in sys.modules:
        return False
    from joblib.parallel import get_active_backend

    back_end, jobs = get_active_backend()
    return jobs is not None or type(back_end).__name__ != "LokyBackend"


def _spread(jobs: int | None, work: Callable[[Any], Any], tasks: Sequence[Any], advance: Advance) -> list[Any]:
    if len(tasks) > 1 and _chosen_back_end():
        return _in_workers(jobs, work, tasks, advance, [])
    outcomes: list[Any] = []
    seconds: list[float] = []
    workers, shipping = min(jobs or _cores(), len(tasks)), None
    for task in tasks:
        began = perf_counter()
        outcomes.append(work(task))
        seconds.append(perf_counter() - began)
        advance(len(outcomes), len(tasks))
        left = len(tasks) - len(outcomes)
        if min(workers, left) > 1 and _worth_starting(seconds, shipping or 0.0, left, min(workers, left)):
            if shipping is None:
                from joblib import cpu_count  # unlike the system's count, it knows a container's quota

                workers, shipping = min(workers, jobs or cpu_count()), _shipping_seconds(task, outcomes[-1])
            if _worth_starting(seconds, shipping, left, min(workers, left, _cores())):
                return _in_workers(min(workers, left), work, tasks, advance, outcomes)
    return outcomes


def _shipping_seconds(task: Any, outcome: Any) -> float:
    """What it costs to send a task and get its outcome back. For small parts that is more than the work itself."""
    import pickle

    import cloudpickle

    began = perf_counter()
    pickle.loads(cloudpickle.dumps((task, outcome)))
    return perf_counter() - began


def _worth_starting(seconds: list[float], shipping: float, left: int, workers: int) -> bool:
    # The first task also pays for imports, so it speaks for the others only if it was long.
    recent = seconds[1:][-50:] or [seconds[0] - WORKER_START_SECONDS / 2]
    if sum(recent) < 0.05:
        return False
    each = sum(recent) / len(recent)
    spread = max((each + 2 * shipping) / workers, shipping)  # this process does half of all shipping alone
    return WORKER_START_SECONDS + left * spread < _SURE_GAIN * left * each


def _in_workers(
    jobs: int | None, work: Callable[[Any], Any], tasks: Sequence[Any], advance: Advance, outcomes: list[Any]
) -> list[Any]:
    """Add the outcomes of the tasks that have none yet."""
    from joblib import Parallel, delayed, effective_n_jobs
    from joblib.parallel import get_active_backend

    back_end, configured = get_active_backend()
    jobs, rest = jobs or configured or -1, tasks[len(outcomes) :]
    size = max(1, len(rest) // (16 * effective_n_jobs(jobs)))
    batches = [delayed(_batch)(work, rest[at : at + size]) for at in range(0, len(rest), size)]
    parallel = Parallel(n_jobs=jobs, return_as="generator" if back_end.supports_return_generator else "list")
    done: Any = []
    try:
        with _interrupts_held_back():
            done = parallel(batches)
        for batch in done:
            outcomes.extend(batch)
            advance(len(outcomes), len(tasks))
    except BaseException as stop:
        if not isinstance(done, list):
            done.throw(stop)  # joblib then stops its workers; merely dropped, it would also print a warning
        raise
    return outcomes


@contextmanager
def _interrupts_held_back() -> Iterator[None]:
    """A worker whose start is cut short prints a traceback. Workers inherit the mask, and are stopped by us."""
    if not hasattr(signal, "pthread_sigmask") or _chosen_back_end():
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    resource_tracker.ensure_running()  # starting either would lift the mask
    loky_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _batch(work: Callable[[Any], Any], tasks: Sequence[Any]) -> list[Any]:
    token = SPREAD.set(None)
    try:
        with np.errstate(all="ignore"):
            return [work(task) for task in tasks]
    finally:
        SPREAD.reset(token)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
