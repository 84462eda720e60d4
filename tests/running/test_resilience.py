"""Interrupted runs, dead workers and a cluster on loopback. Results must equal those of an unbroken local run."""

import errno
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import booksim
from booksim.running import checkpoint, dispatch, workers
from booksim.storage.tables import TABLES

PLUGIN = """
import os, pathlib, signal, time
import booksim

class Fragile(booksim.Controller):
    '''Offers everything, slowly. At replication 25 it spends the file `fuse`, if there is one, to send a signal.'''

    def __init__(self, fuse: str):
        self.fuse = pathlib.Path(fuse)

    def start(self, state):
        time.sleep(0.025)
        with self.fuse.with_name("played").open("a") as played:
            played.write(".")
        if state.replication == 25 and self.fuse.exists():
            number, lasting = self.fuse.read_text().split()
            if lasting == "once":
                self.fuse.unlink()
            os.kill(os.getpid(), int(number))
"""

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


class Study:
    def __init__(self, folder):
        self.folder, self.plugin, self.lineup = (
            folder,
            folder / "fragile.py",
            ["ropt:solves=3", f"fragile:fuse={folder / 'fuse'}"],
        )
        self.plugin.write_text(PLUGIN)
        self.flags = [
            "compare",
            "three-leg",
            "-c",
            self.lineup[0],
            "-c",
            self.lineup[1],
            "--plugin",
            str(self.plugin),
            "-n",
            "40",
        ]

    def arm(self, number, lasting="once"):
        (self.folder / "fuse").write_text(f"{int(number)} {lasting}")

    def run(self, **options):
        return booksim.compare("three-leg", self.lineup, replications=40, plugins=[self.plugin], **options)

    def assert_unbroken(self, result):
        assert not (self.folder / "fuse").exists()
        expected = booksim.compare(
            "three-leg", dict(zip(self.lineup, ["ropt:solves=3", "fcfs"], strict=True)), replications=40, workers=1
        )
        for name in TABLES:
            pd.testing.assert_frame_equal(result.table(name), expected.table(name), check_exact=True)


@pytest.fixture
def study(tmp_path):
    booksim.compare("three-leg", ["ropt:solves=3", "fcfs"], replications=1)  # compiles the kernels for other processes
    return Study(tmp_path)


@pytest.mark.parametrize("number", [signal.SIGINT, getattr(signal, "SIGKILL", 9)])
def test_resume_after_a_signal(cli, study, number):
    study.arm(number)
    command = [*study.flags, "--workers", "1", "--out", "run"]
    restore = "import signal; signal.signal(2, signal.default_int_handler); from booksim.cli.main import main; main()"
    broken = subprocess.run([sys.executable, "-c", restore, *command], capture_output=True, text=True, check=False)
    assert broken.returncode == (1 if number == signal.SIGINT else -9)
    assert "Traceback" not in broken.stderr
    assert not (study.folder / "run").exists()
    assert "--resume" in cli(*command).err
    assert "the scenario changed" in cli(*command, "--resume", "--demand", 2).err
    (study.folder / "played").unlink()
    assert cli(*command, "--resume").status == 0
    assert len((study.folder / "played").read_text()) < 41
    study.assert_unbroken(booksim.open_run("run"))
    assert not (study.folder / "run.partial").exists()
    assert cli(*command, "--resume").status == 0


@pytest.mark.parametrize("failing", ["numpy.savez", "pyarrow.parquet.write_table"])
def test_resume_after_a_full_disk(cli, study, monkeypatch, failing):
    calls, save = [], np.savez

    def full(*arguments, **arrays):
        calls.append(None)
        if len(calls) == 1 and arrays:
            return save(*arguments, **arrays)
        raise OSError(errno.ENOSPC, "full")

    with monkeypatch.context() as patch:
        patch.setattr(failing, full)
        patch.setattr(checkpoint, "SAVE_SECONDS", 0)
        status, _, err = cli(*study.flags, "--out", "run")
    assert (status, "No space left" in err, "--resume" in err) == (1, True, True)
    assert sorted(path.name for path in study.folder.glob("*run*")) == ["run.partial"]
    assert cli(*study.flags, "--out", "run", "--resume").status == 0
    study.assert_unbroken(booksim.open_run("run"))


@pytest.mark.parametrize("fork", [True, False])
def test_a_dead_worker_is_replaced(study, monkeypatch, fork):
    monkeypatch.setattr(workers, "FORK", fork and workers.FORK)
    study.arm(signal.SIGKILL)
    study.assert_unbroken(study.run(workers=2))


def test_workers_that_keep_dying_end_the_run(study):
    study.arm(signal.SIGKILL, "always")
    with pytest.raises(booksim.BooksimError, match="died 3 times"):
        study.run(workers=2)


def test_a_small_job_starts_no_pool(monkeypatch):
    monkeypatch.setattr(dispatch, "LocalWorkers", None)
    monkeypatch.setattr(dispatch, "POOL_SECONDS", 60)
    assert len(booksim.run("three-leg", "fcfs", replications=100).replications) == 100


def test_a_cluster_that_loses_a_worker_gives_the_local_results(study):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50
    ) as cluster:
        flags = [
            "--no-nanny",
            "--no-dashboard",
            "--nthreads",
            "2",
            "--host",
            "127.0.0.1",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, *flags]
        processes = [subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=os.sep) for _ in range(2)]
        try:
            deadline = time.monotonic() + 60
            while len(cluster.scheduler.workers) < 2 and time.monotonic() < deadline:
                time.sleep(0.1)
            study.arm(signal.SIGKILL)
            result = study.run(cluster=cluster.scheduler_address)
            assert [process.poll() for process in processes].count(-9) == 1
        finally:
            for process in processes:
                process.kill()
                process.wait()
    study.assert_unbroken(result)


def test_without_dask_the_message_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install '.[cluster]'" in cli("run", "three-leg", "--cluster", "tcp://127.0.0.1:1").err
