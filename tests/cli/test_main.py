"""The command as a process."""

import subprocess
import sys

import booksim


def test_a_closed_pipe_ends_quietly(tmp_path):
    booksim.run("hub-and-spoke", "fcfs", replications=1, out=tmp_path / "run")
    with subprocess.Popen(
        [sys.executable, "-m", "booksim", "log", tmp_path / "run"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        process.stdout.close()
        complaints = [line for line in process.stderr if b" so far)" not in line]  # a slow machine shows progress
        assert (complaints, process.wait()) == ([], 0)


def test_a_comparison_imports_nothing_that_only_fits_timetables_or_pages_need():
    code = (
        "import sys, booksim.api; from booksim.cli.main import execute; "
        "execute(['compare', 'parallel-flights', '-c', 'fcfs', '-n', '2']); "
        "print('heavy', {'scipy.optimize', 'networkx', 'jinja2', 'booksim.readers.history'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "heavy set()" in done.stdout


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from booksim.cli.main import execute; execute(['--help']); print('heavy', {'numpy', "
        "'pydantic', 'rich'} & set(sys.modules))"
    )
    assert (
        "heavy set()" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    )
