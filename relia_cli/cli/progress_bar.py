"""A progress bar on stderr, shown only on a terminal and only once the work has proved long."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

PATIENCE_SECONDS = 0.5
_open_bars: list[str] = []


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float, float], None]]:
    """Yield a callback that takes (done, total). Inside another bar it does nothing."""
    silent = bool(_open_bars) or not sys.stderr.isatty()
    began = perf_counter()
    bar: Any = None

    def advance(done: float, total: float) -> None:
        nonlocal bar
        if silent or (bar is None and perf_counter() - began < PATIENCE_SECONDS):
            return
        if bar is None:
            from rich.console import Console
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            bar.add_task(title)
            bar.start()
        bar.update(bar.task_ids[0], completed=done, total=total)

    _open_bars.append(title)
    try:
        yield advance
    finally:
        _open_bars.pop()
        if bar is not None:
            bar.stop()
