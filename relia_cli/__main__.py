"""The process around the app: what must happen before any heavy import, and after the last byte."""

import gc
import io
import os
import signal
import sys


def main() -> None:
    # BLAS threads cost 0.06 s to start, gain nothing on our narrow matrices, and make sums vary in the last digit.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and reading make many objects and no garbage; frequent collections would only walk them again.
    gc.set_threshold(200_000, 20, 20)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    code = 0
    try:
        from relia_cli.cli.app import app

        app(prog_name="relia")
    except KeyboardInterrupt:
        code = 130
    except SystemExit as stop:
        code = stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    except OSError:
        os._exit(code or 128 + getattr(signal, "SIGPIPE", 13))
    if "joblib" in sys.modules:
        sys.exit(code)  # its workers are stopped by exit handlers
    os._exit(code)  # freeing every module one by one takes a tenth of a short run


if __name__ == "__main__":
    main()
