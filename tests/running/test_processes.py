"""Ctrl-C, kills and errors in real processes, with workers that are forked and that start afresh."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time

import pytest

import booksim
from booksim.running import workers

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

PATIENCE = 120
"""Seconds after which a process counts as hung. How soon it really ends is no matter for a test."""

PLUGIN = """
import ctypes, multiprocessing, os, pathlib, time
import booksim

def stall():
    print("stalled", flush=True)
    time.sleep(1000)

class Stuck(booksim.Controller):
    '''Offers everything. While the file `armed` exists, it never gets past replication 3.'''

    def __init__(self, how: str):
        self.how = how

    def start(self, state):
        if state.replication < 3 or not pathlib.Path("armed").exists():
            return
        if self.how == "swallowing":  # as llvmlite's callbacks do
            ctypes.CFUNCTYPE(None)(stall)()
        if self.how == "translating":
            try:
                stall()
            except KeyboardInterrupt:
                raise RuntimeError("no compiled object yet") from None
        if self.how == "in-c":  # locking a mutex twice never returns, whatever signal comes
            mutex = ctypes.create_string_buffer(128)
            ctypes.CDLL(None).pthread_mutex_lock(mutex)
            print("stalled", flush=True)
            ctypes.CDLL(None).pthread_mutex_lock(mutex)
        stall()
"""

COMMAND = """
import signal, sys
from booksim.cli.main import main
from booksim.running import workers

signal.signal(signal.SIGINT, signal.default_int_handler)
workers.FORK &= sys.argv.pop(1) == "fork"
main()
"""

UNGUARDED_SCRIPT = """
import os
import booksim
from booksim.running import workers

workers.FORK = False
print("ran")

class Mine(booksim.Controller):
    def start(self, state):
        open(f"played-{os.getpid()}", "wb").close()

print(booksim.run("three-leg", Mine(), replications=12, workers=2).revenues("mine").sum())
"""


@pytest.fixture(scope="module")
def unbroken():
    return booksim.run("three-leg", "fcfs", replications=12).revenues("fcfs")  # also compiles for other processes


@pytest.mark.parametrize(
    ("how", "count", "start", "number"),
    [
        ("swallowing", 1, "fork", signal.SIGINT),
        ("translating", 1, "fork", signal.SIGINT),
        ("in-c", 1, "fork", signal.SIGINT),
        ("in-c", 2, "fork", signal.SIGINT),
        ("in-c", 2, "fresh", signal.SIGINT),
        ("in-c", 2, "fork", getattr(signal, "SIGKILL", 9)),
        ("in-c", 2, "fresh", getattr(signal, "SIGKILL", 9)),
    ],
)
def test_a_stuck_command_ends_with_its_workers_and_resumes(cli, tmp_path, unbroken, how, count, start, number):
    (tmp_path / "stuck.py").write_text(PLUGIN)
    (tmp_path / "armed").touch()
    flags = ["run", "three-leg", "-c", f"stuck:how={how}", "--plugin", "stuck.py", "-n", "12", "--out", "run"]
    command = [sys.executable, "-c", COMMAND, start, *flags, "--workers", str(count)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, **pipes, text=True, start_new_session=True) as process:
        try:
            assert process.stdout.readline().startswith("stalled")
            time.sleep(0.1)
            (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
            _, err = process.communicate(timeout=PATIENCE)  # the pipes stay open while any worker lives
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    assert "Traceback" not in err
    if number == signal.SIGINT:
        assert (process.returncode, err.count("Interrupted."), err.count("--resume")) == (1, 1, 1)
    assert (tmp_path / "run.partial" / "progress.npz").exists()
    (tmp_path / "armed").unlink()
    assert cli(*flags, "--resume").status == 0
    assert list(booksim.open_run("run").replications["revenue"]) == list(unbroken)


def test_fresh_workers_do_not_run_the_users_script_again(tmp_path, unbroken):
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["ran", str(unbroken.sum())]
    assert len(list(tmp_path.glob("played-*"))) == 3


@pytest.mark.parametrize("fork", [True, False])
def test_a_workers_error_reaches_the_caller(monkeypatch, fork):
    class Failing(booksim.Controller):
        def start(self, state):
            assert state.replication != 5, "not five"

    monkeypatch.setattr(workers, "FORK", fork and workers.FORK)
    with pytest.raises(booksim.ControllerError, match=r"replication 5.*not five"):
        booksim.run("three-leg", Failing(), replications=12, workers=2)
    assert multiprocessing.active_children() == []


@pytest.mark.skipif(not workers.FORK, reason="needs fork")
def test_a_worker_that_dies_halfway_through_its_result_is_replaced(tmp_path, monkeypatch, unbroken):
    work = workers._work

    def dying(job, orders, results, inherited):
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.write(results.fileno(), b"\0\0\1\0half")
            os._exit(1)
        work(job, orders, results, inherited)

    monkeypatch.setattr(workers, "_work", dying)
    assert list(booksim.run("three-leg", "fcfs", replications=12, workers=2).revenues("fcfs")) == list(unbroken)
    assert (tmp_path / "died").exists()


def test_a_daemon_plays_without_workers(monkeypatch, unbroken):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert list(booksim.run("three-leg", "fcfs", replications=12, workers=2).revenues("fcfs")) == list(unbroken)
