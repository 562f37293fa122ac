"""Runs the `console` blocks of a page on a terminal, and puts in what they print."""

import os
import re
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

_BLOCK = re.compile(r"(?ms)^```console\n(.*?)^```")
_COMMAND = re.compile(r"(?m)^\$ ((?:.*\\\n)*.*)")


def on_a_terminal(command: str, folder: str) -> str:
    environment = os.environ | {"COLUMNS": "84", "NO_COLOR": "1", "TERM": "xterm", "PYTHONUTF8": "1"}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"
    reader, terminal = os.openpty()
    # A saved report shows the plot better than a page of text can.
    script = f"set -o pipefail; {command}" + ("" if command.startswith(("printf", "for ")) else " --no-plot")
    with subprocess.Popen(
        ["bash", "-c", script], cwd=folder, env=environment, stdin=terminal, stdout=terminal, stderr=terminal
    ) as process:
        os.close(terminal)
        printed = b""
        with suppress(OSError):  # how Linux says that the terminal has closed
            while piece := os.read(reader, 65536):
                printed += piece
        os.close(reader)
    if process.returncode:
        raise RuntimeError(f"{command}\n{printed.decode()}")
    lines = re.sub(r"\x1b\[[\d;?]*[a-zA-Z]", "", printed.decode()).split("\r\n")
    text = "\n".join(line.rpartition("\r")[2].rstrip() for line in lines if "━" not in line)  # no bars of progress
    return re.sub(r"(?ms)\s*^More: .*?\.$", "", text).strip("\n")


def with_output(page: str) -> str:
    with tempfile.TemporaryDirectory() as folder:

        def rerun(block: re.Match[str]) -> str:
            steps = (f"$ {command}\n{on_a_terminal(command, folder)}" for command in _COMMAND.findall(block[1]))
            return "\n".join(["```console", *(step.rstrip() for step in steps), "```"])

        return _BLOCK.sub(rerun, page)
