"""The process around the app: what must happen before any heavy import, and after the last byte."""

import errno
import gc
import io
import os
import signal
import sys
import threading
from contextlib import suppress
from typing import NoReturn

from relia_cli.cli.shortcuts import import_numpy_lightly, skip_unused_modules


def _stand_in_for_closed_streams() -> None:
    """Else the next file to be opened would become the stream. A closed stdout still refuses what is written to it."""
    for number, (name, mode) in enumerate((("stdin", "r"), ("stdout", "w"), ("stderr", "w"))):
        if getattr(sys, name) is None:
            access = os.O_WRONLY if name == "stderr" else os.O_RDONLY
            if (opened := os.open(os.devnull, access)) != number:
                os.dup2(opened, number)
            os.set_inheritable(number, True)
            setattr(sys, name, open(number, mode, closefd=False))  # noqa: SIM115


def _terminate(number: int, frame: object) -> NoReturn:
    threading.excepthook = lambda _: None  # joblib's manager may trip over tasks that are cancelled as it starts
    sys.unraisablehook = lambda _: None  # a finaliser that swallows the exit would print it

    def insist(*_: object) -> None:
        if sys.exc_info()[1] is None:  # else the clean-up may be under way
            raise SystemExit(128 + number)

    # A finaliser, or a bare `except` in a library that is being imported, can swallow the exit.
    if hasattr(signal, "setitimer"):
        signal.signal(signal.SIGALRM, insist)
        signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
    raise SystemExit(128 + number)  # so that a half-written file is removed, and workers are stopped


def _code_of_failed_write(error: OSError) -> int:
    if isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL:
        return 141
    with suppress(OSError):
        print(f"error: cannot write the output: {error.strerror}.", file=sys.stderr)
    return 2


def _run_app() -> int:
    try:
        import_numpy_lightly()
        from relia_cli.cli.app import app

        app(prog_name="relia")
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        return _code_of_failed_write(error)
    except SystemExit as stop:
        if isinstance(stop.__context__, BrokenPipeError):  # Typer and Rich exit 1, which is for a failed gate alone
            return 141
        return stop.code if isinstance(stop.code, int) else 0 if stop.code is None else 2
    return 0


def main() -> None:
    # BLAS threads cost 0.06 s to start, gain nothing on our narrow matrices, and make sums vary in the last digit.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.pop("MPLBACKEND", None)  # Jupyter exports one that only its own environment has
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # see reading/formats/arrow.py
    # Imports and reading make many objects and no garbage; frequent collections would only walk them again.
    gc.set_threshold(200_000, 20, 20)
    # Passed on to joblib's janitor, which cleans up after workers that we stop, and need not say so.
    sys.warnoptions.append("ignore:resource_tracker")
    _stand_in_for_closed_streams()
    skip_unused_modules()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), _terminate)
    code = _run_app()
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_REAL, 0)
    try:
        sys.stdout.flush()
    except OSError as error:
        code = code or _code_of_failed_write(error)
    with suppress(OSError):
        sys.stderr.flush()
    if "joblib" in sys.modules:
        _leave_with_workers(code)
    os._exit(code)  # freeing every module one by one takes a tenth of a short run


def _leave_with_workers(code: int) -> NoReturn:
    import multiprocessing

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for stream in (1, 2):  # all has been said, and a stream that failed must not change the exit code now
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    if code > 128:
        for worker in multiprocessing.active_children():
            worker.kill()
    sys.exit(code)  # joblib frees its semaphores in exit handlers


if __name__ == "__main__":
    main()
