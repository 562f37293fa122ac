"""What only a whole process shows."""

import os
import signal
import subprocess
import sys

import pytest

from relia_cli import __version__
from relia_cli.reading.samples import FOLDER

RELIA = [sys.executable, "-m", "relia_cli"]
LEUKEMIA = str(FOLDER / "leukemia.csv")
ENDLESS = [*RELIA, "life-sim", "--param", "shape=1,scale=1", "-n", "100000000", "--seed", "1"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and a pseudo-terminal")


def run(*arguments, **environment):
    return subprocess.run([*RELIA, *arguments], capture_output=True, env=os.environ | environment)


def test_version():
    assert run("--version").stdout.decode().split() == ["relia", __version__]


def test_a_typo_gets_a_suggestion():
    done = run("logrnak")

    assert done.returncode == 2 and b"logrank" in done.stderr


@pytest.mark.parametrize("command", ["logrank", "life-fit"])
def test_a_small_piped_run_imports_nothing_heavy(command):
    imported = {
        line.split("|")[-1].strip()
        for line in run(command, LEUKEMIA, PYTHONPROFILEIMPORTTIME="1").stderr.decode().splitlines()
    }

    assert "numpy" in imported
    assert not imported & {"pandas", "scipy", "rich", "plotext", "pydantic", "joblib", "matplotlib", "pyarrow", "json"}


def test_what_numpy_is_spared_at_the_start_still_loads_on_demand():
    script = """
import sys
from relia_cli.cli import shortcuts
shortcuts.skip_unused_modules()
shortcuts.import_numpy_lightly()
import numpy, scipy.special
assert not {"numpy.f2py", "numpy.testing"} & set(sys.modules)
stand_in = sys.modules["numpy._typing"] = shortcuts._TypingOnDemand("numpy._typing")
from numpy._typing import ArrayLike  # as another NumPy might, while it is being imported
import numpy.typing
assert numpy.typing.ArrayLike is ArrayLike and numpy.typing.NDArray is not stand_in.NDArray
numpy.testing.assert_equal(numpy.ma.masked_equal([1, 2], 2).sum(), 1)
"""

    assert subprocess.run([sys.executable, "-c", script], capture_output=True).stderr == b""


def test_a_screen_imports_only_what_draws_it():
    done = run("logrank", LEUKEMIA, "--format", "table", PYTHONPROFILEIMPORTTIME="1", PYTHONIOENCODING="utf-8")
    imported = {line.split("|")[-1].strip() for line in done.stderr.decode().splitlines()}

    assert "┤" in done.stdout.decode() and "plotext._kernel" in imported
    assert not imported & {"pandas", "scipy", "matplotlib", "PIL.Image", "unittest"}


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_output_survives_a_terminal_that_is_not_utf8(encoding):
    done = run("life-fit", LEUKEMIA, "--format", "table", PYTHONIOENCODING=encoding)

    assert done.returncode == 0
    assert done.stdout.isascii() and b"Shape (beta)" in done.stdout and b"\\u" not in done.stdout
    assert run("--help", PYTHONIOENCODING=encoding).returncode == 0


def test_shell_completion_offers_commands_and_flags():
    def offered(line):
        words = {"_RELIA_COMPLETE": "complete_bash", "COMP_WORDS": line, "COMP_CWORD": str(line.count(" "))}
        return run(**words).stdout.decode().split()

    assert offered("relia logr") == ["logrank"]
    assert offered("relia km --rm") == ["--rmst"]


@posix
@pytest.mark.parametrize(("stop", "code"), [("close", 141), ("interrupt", 130)])
def test_a_closed_pipe_or_ctrl_c_ends_quietly(stop, code):
    def default_interrupt():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with subprocess.Popen(
        ENDLESS, stdout=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=default_interrupt
    ) as process:
        process.stdout.readline()
        if stop == "close":
            process.stdout.close()
        else:
            process.send_signal(signal.SIGINT)
            process.stdout.read()

        assert (process.wait(30), process.stderr.read()) == (code, b"")


@posix
@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_tables_a_plot_and_a_conclusion(no_color):
    import pty

    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "NO_COLOR": no_color, "COLUMNS": "100", "PYTHONIOENCODING": "utf-8"}
    with subprocess.Popen([*RELIA, "logrank", LEUKEMIA], stdout=theirs, env=environment), open(ours, "rb", 0) as screen:
        os.close(theirs)
        shown = b""
        while b"More:" not in shown:
            shown += screen.read(4096)

    assert all(part in shown.decode() for part in ("expected", "┤", "placebo"))
    assert (b"\x1b[36m" in shown) == (not no_color)
