"""Nothing is lost or left behind, whatever happens to the files, the streams or the process."""

import os
import signal
import subprocess
import sys
import time

import pytest
from tables import csv_of

pytestmark = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs the devices and signals of Linux")
RELIA = f"{sys.executable} -m relia_cli"
LIVES = "unit,time,x\nA,5,1\nB,7,2\nC,6,4\n"


@pytest.fixture
def shell(tmp_path):
    (tmp_path / "b.csv").write_text(LIVES)
    return lambda line: subprocess.run(
        ["bash", "-c", line.replace("relia", RELIA)], cwd=tmp_path, capture_output=True, text=True
    )


@pytest.mark.parametrize(
    "line",
    [
        "km --population b.csv -o b.csv",
        "km --population b.csv -o link.csv",
        "pipe-pf --soil b.csv -o b.csv",
        "aft -x x --predict-file b.csv -o b.csv",
        "life-sim --fit b.csv -o b.csv",
        "life-sim --cum-hazard b.csv -o b.csv",
        "nhpp-sim --rates b.csv -o b.csv",
    ],
)
def test_no_input_is_overwritten(relia, line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "b.csv").write_text(LIVES)
    (tmp_path / "link.csv").symlink_to("b.csv")

    relia.refuses(2, line, LIVES, "input file")

    assert (tmp_path / "b.csv").read_text() == LIVES


@pytest.mark.parametrize("line", ["relia km -o b.csv < b.csv", "relia km b.csv >> b.csv"])
def test_nor_is_one_behind_a_stream(shell, tmp_path, line):
    assert (shell(line).returncode, (tmp_path / "b.csv").read_text()) == (2, LIVES)


def test_two_outputs_need_two_files(relia, tmp_path):
    relia.refuses(2, f"km @fans -o {tmp_path}/a.pdf --plot-file {tmp_path}/a.pdf", says="two outputs")


def test_a_log_behind_stdout_is_kept(shell):
    assert shell("echo old > log; relia km b.csv --get n -o /dev/stdout >> log; cat log").stdout == "old\n3\n"


def test_a_read_only_file_is_kept(shell):
    done = shell("echo old > r.csv; chmod 444 r.csv; relia km b.csv -o r.csv; echo $?; cat r.csv")

    assert done.stdout == "2\nold\n" and "read-only" in done.stderr


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("relia km b.csv -o r.csv >&-", 0),
        ("relia km b.csv >&-", 2),
        ("relia life-fit b.csv 2>&-", 0),
        ("relia life-fit b.csv 2>/dev/full", 0),
        ("relia life-fit nowhere.csv 2>/dev/full", 2),
        ("relia --version >/dev/full", 2),
        ("relia km --help >/dev/full", 2),
        ("relia sample fans >/dev/full", 2),
    ],
)
def test_closed_and_full_streams(shell, line, code):
    done = shell(line)

    assert done.returncode == code and "Traceback" not in done.stderr and "warning" not in done.stdout


def started(line, folder):
    def default_interrupt():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(
        f"{RELIA} {line}".split(), cwd=folder, start_new_session=True, preexec_fn=default_interrupt, **pipes
    )


def wait_until(holds):
    deadline = time.monotonic() + 60
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_sigterm_leaves_no_half_written_file(tmp_path):
    with started("life-sim --param shape=1,scale=1 -n 100000000 --seed 1 -o r.csv", tmp_path) as process:
        wait_until(lambda: os.listdir(tmp_path))
        process.terminate()

        assert (process.wait(30), os.listdir(tmp_path)) == (143, [])


SWALLOWS_A_SIGNAL = """
import signal, time
import relia_cli.cli.app
from relia_cli.__main__ import main

def app(**_):
    try:
        signal.raise_signal(signal.SIGTERM)
    except BaseException:
        pass
    time.sleep(10)

relia_cli.cli.app.app = app
main()
"""


def test_a_signal_stops_the_run_though_a_library_swallows_it():
    assert subprocess.run([sys.executable, "-c", SWALLOWS_A_SIGNAL]).returncode == 143


@pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="one core starts no workers")
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_workers_stop_with_their_parent(tmp_path, stop):
    rows = range(60_000)
    lives = csv_of(
        time=[1 + row * 7919 % 997 for row in rows], x=[row % 7 for row in rows], p=[row // 300 for row in rows]
    )
    (tmp_path / "a.csv").write_text(lives)

    def has_workers():
        children = subprocess.run(["ps", "-o", "args=", "-s", str(process.pid)], capture_output=True, text=True)
        return "popen_loky" in children.stdout

    with started("cox-breaks a.csv -x x --by p --jobs 2 --draws 20000", tmp_path) as process:
        wait_until(has_workers)
        (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)

        # Both pipes close only when no worker holds them.
        assert (process.communicate(timeout=30), process.returncode) == ((b"", b""), 128 + stop)


def test_a_narrow_terminal_shows_whole_flags(shell):
    assert "--empty-is-survivor" in shell("COLUMNS=40 relia km --help").stdout


def test_a_label_cannot_break_an_svg(relia, tmp_path):
    from xml.etree import ElementTree

    assert relia(f"km --plot-file {tmp_path}/a.svg", "time,group\n1,a\uffff\n2,b\n").code == 0
    assert "a\\uffff" in "".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())


@pytest.mark.parametrize("level", ["90", "90%"])
def test_confidence_as_a_percentage(relia, level):
    assert relia(f"km @fans --confidence {level}").out == relia("km @fans --confidence 0.9").out
