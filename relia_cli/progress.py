"""How long work tells of its progress. Nothing is shown unless the caller has set a display."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[float, float], None]
"""Takes (done, total)."""

Display = Callable[[str], AbstractContextManager[Advance]]
_display: ContextVar[Display | None] = ContextVar("display", default=None)


@contextmanager
def shown_by(display: Display | None) -> Iterator[None]:
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


@contextmanager
def progress(title: str) -> Iterator[Advance]:
    display = _display.get()
    if display is None:
        yield lambda done, total: None
        return
    with display(title) as advance:
        yield advance
