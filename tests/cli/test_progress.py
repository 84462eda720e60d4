"""What a long command says meanwhile. The clock is simulated, or made to run fast."""

import io
import os
import pkgutil
import re
import sys
import threading

import pytest

from booksim.cli import heartbeat
from booksim.cli.heartbeat import Heartbeat


def plain_lines(steps_at, seconds):
    """The lines for a stream that is no terminal, with a beat each second."""
    stream = io.StringIO()
    beat = Heartbeat(stream, 0)
    for now in range(seconds + 1):
        beat.beat(steps_at(now), now)
    return stream.getvalue().splitlines()


def test_a_quick_command_is_silent():
    assert plain_lines(lambda now: [f"step {now}"], 2) == []


def test_a_long_step_is_named_and_then_repeated_now_and_then():
    assert plain_lines(lambda now: ["planning", "solving"], 25) == [
        f"Planning; solving (0:{now:02} so far)" for now in (3, 13, 23)
    ]


def test_a_new_step_gets_a_line_only_if_it_lasts():
    assert len(plain_lines(lambda now: ["simulating", f"review {now}"], 25)) == 3
    assert plain_lines(lambda now: ["reading" if now < 5 else "solving"], 12) == [
        "Reading (0:03 so far)",
        "Solving (0:08 so far)",
    ]


def test_a_step_without_a_name_still_shows_life():
    assert plain_lines(lambda now: [], 3) == ["Working (0:03 so far)"]


def test_the_count_and_the_steps_share_a_line():
    stream = io.StringIO()
    beat = Heartbeat(stream, 0)
    beat.count("Simulating", 100, 1000, 0)
    beat.count("Simulating", 400, 1000, 60)
    beat.beat(["solving"], 60)
    assert stream.getvalue() == "Simulating: 400 of 1,000; solving (1:00 so far, 2:00 left)\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_has_one_line_that_fits_and_is_erased(monkeypatch):
    import termios

    monkeypatch.setenv("TERM", "xterm")
    master, slave = os.openpty()
    termios.tcsetwinsize(slave, (24, 60))
    with open(master, "rb", buffering=0) as screen, open(slave, "w", encoding="utf-8") as stream:
        beat = Heartbeat(stream, 0)
        beat.count("Simulating", 5, 10, 0)
        beat.beat([], 1)
        beat.beat(["a long\x1b step " * 9], 2)
        beat.make_way(3)
        beat.beat([], 3.1)
        print("$", end="", file=stream, flush=True)
        shown = b""
        while not shown.endswith(b"$"):
            shown += screen.read(1000)
    _, bar, long, blank, after = shown.decode().split("\r")
    assert bar == "[######------] Simulating: 5 of 10 (0:01 so far)"
    assert (len(long), long.endswith("(0:02 so far)"), "\x1b" in long) == (59, True, False)
    assert (blank, after) == (" " * 59, "$")


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        ("booksim.readers.scenario.read_scenario_file", ["check", "three-leg"], "loading the scenario"),
        ("booksim.studies.plan.schedule", ["plan", "three-leg"], "Planning"),
        ("booksim.synthetic.airline.generate_airline", ["generate", "--legs", 8], "Generating"),
        ("booksim.storage.event_log.play_simpy", ["log", "run", "-r", 1], "replaying fcfs, replication 1"),
        ("booksim.report.page.writer.panels", ["report", "run"], "Writing the report"),
        (
            "booksim.studies.results.record.write_table",
            ["run", "three-leg", "-c", "fcfs", "-n", 1, "--out", "b"],
            "Storing",
        ),
        (
            "booksim.engine.replication.AirlineAtWork.call",
            ["run", "three-leg", "-c", "ropt:solves=2", "-n", 1],
            "review at",
        ),
    ],
)
def test_a_stalled_command_says_where_it_is(cli, monkeypatch, function, arguments, words):
    if "run" in arguments[1:]:
        cli("run", "three-leg", "-c", "fcfs", "-n", 2, "--out", "run")
    beaten = threading.Semaphore(0)
    beat = Heartbeat.beat
    original = pkgutil.resolve_name(function)

    def counted(*given):
        beat(*given)
        beaten.release()

    def stalled(*given):
        while beaten.acquire(blocking=False):
            pass
        assert all(beaten.acquire(timeout=30) for _ in range(2))
        return original(*given)

    for name in ("TICK_SECONDS", "QUIET_SECONDS", "PLAIN_SECONDS"):
        monkeypatch.setattr(heartbeat, name, 0.005)
    monkeypatch.setattr(Heartbeat, "beat", counted)
    monkeypatch.setattr(function, stalled)
    status, out, err = cli(*arguments)
    assert status == 0
    assert re.search(rf"{words}.* \(\d+:\d\d so far", err)
    assert "so far" not in out


def test_the_progress_line_names_a_step_once():
    stream = io.StringIO()
    Heartbeat(stream, now=0.0).beat(["fitting", "compiling", "compiling"], now=5.0)
    assert stream.getvalue() == "Fitting; compiling (0:05 so far)\n"
