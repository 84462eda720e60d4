"""Say on standard error what a command is doing, once it has been silent for a while.

A thread asks `activity` for the steps under way, so a step needs no callback and may be deep in a library. The thread
imports nothing, and is kept still during a fork, so that no worker inherits a lock that it holds.
"""

import contextlib
import os
import sys
import threading
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TextIO

from booksim import activity
from booksim.report.text.encodings import printable

TICK_SECONDS = 0.1
QUIET_SECONDS = 3.0
"""How long a command may be silent, and how long a step lasts before it gets a plain line of its own."""
BAR_SECONDS = 0.5
"""On a terminal, work that can be counted shows this soon."""
PLAIN_SECONDS = 10.0
"""Without a terminal, the same step is repeated this often."""
BAR_CELLS = 12


class Count(NamedTuple):
    """How far a stage of a study has come, and when and from where it began."""

    stage: str
    done: int
    total: int
    began: float
    done_before: int


def duration(seconds: float) -> str:
    """As 0:07 or 1:02:03."""
    minutes, rest = divmod(int(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{rest:02}" if hours else f"{minutes}:{rest:02}"


class Heartbeat:
    """One command's progress: a line that is redrawn on a terminal, and a plain line now and then elsewhere."""

    def __init__(self, stream: TextIO, now: float) -> None:
        self._stream = stream
        self._redraws = stream.isatty() and os.environ.get("TERM") != "dumb"
        self._began = now
        self._last_output = now
        self._count: Count | None = None
        self._steps: dict[tuple[str, ...], float] = {}
        """Each step under way, named along with those around it, and when it was first seen."""
        self._told: set[tuple[str, ...]] = set()
        self._drawn = ""

    def count(self, stage: str, done: int, total: int, now: float) -> None:
        """Take a study's progress."""
        before = self._count
        if before and before.stage == stage:
            self._count = before._replace(done=done, total=total)
        else:
            self._count = Count(stage, done, total, now, done)

    def end_count(self) -> None:
        """Forget a study that has ended."""
        self._count = None

    def make_way(self, now: float) -> None:
        """Erase the line for other output, which is a sign of life too."""
        self._last_output = now
        if self._drawn:
            self._stream.write(f"\r{' ' * _cells(self._drawn)}\r")
            self._stream.flush()
            self._drawn = ""

    def beat(self, steps: list[str], now: float) -> None:
        """Show what is under way, if it is time to."""
        count = self._count
        names = [count.stage, *steps] if count else steps
        nested = [tuple(names[: depth + 1]) for depth in range(len(names))]
        self._steps = {step: self._steps.get(step, now) for step in nested}
        silence = now - self._last_output
        if self._redraws:
            if self._drawn or silence >= (BAR_SECONDS if count else QUIET_SECONDS):
                self._draw(count, steps, now)
            return
        lasting = {step for step, seen in self._steps.items() if now - seen >= QUIET_SECONDS}
        has_news = not self._told or not lasting <= self._told
        if silence >= (QUIET_SECONDS if has_news else PLAIN_SECONDS):
            self._stream.write(f"{self._words(count, steps)} ({self._times(count, now)})\n")
            self._stream.flush()
            self._told = {(), *nested}
            self._last_output = now

    def _words(self, count: Count | None, steps: list[str]) -> str:
        if count:
            stage = f"{count.stage}: {count.done:,} of {count.total:,}" if count.total > 1 else count.stage
            steps = [stage, *(step for step in steps if step != count.stage.lower())]
        words = "; ".join(steps).replace("\n", " ") or "working"
        return printable(words[0].upper() + words[1:], self._stream)

    def _times(self, count: Count | None, now: float) -> str:
        so_far = f"{duration(now - self._began)} so far"
        if not count or not count.done_before < count.done < count.total:
            return so_far
        pace = (now - count.began) / (count.done - count.done_before)
        return f"{so_far}, {duration(pace * (count.total - count.done))} left"

    def _draw(self, count: Count | None, steps: list[str], now: float) -> None:
        tail = f" ({self._times(count, now)})"
        bar = ""
        if count and count.total > 1:
            bar = f"[{'#' * (BAR_CELLS * count.done // count.total):-<{BAR_CELLS}}] "
        room = (os.get_terminal_size(self._stream.fileno()).columns or 80) - 1  # a line that wraps cannot be redrawn
        words = self._words(count, steps)
        if _cells(bar + words + tail) > room:
            bar = ""
        line = _cut(bar + _cut(words, room - len(tail)) + tail, room)
        if line != self._drawn:
            self._stream.write(f"\r{line}{' ' * (_cells(self._drawn) - _cells(line))}")
            self._stream.flush()
            self._drawn = line


def _cells(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def _cut(text: str, cells: int) -> str:
    while text and _cells(text) > cells:
        text = text[:-1]
    return text


_shown: list[Heartbeat] = []
_screen = threading.RLock()


def _forked() -> None:
    global _screen
    _screen = threading.RLock()


if sys.platform != "win32":
    os.register_at_fork(
        before=lambda: _screen.acquire(), after_in_parent=lambda: _screen.release(), after_in_child=_forked
    )


@contextlib.contextmanager
def beating() -> Iterator[None]:
    """Show progress while a command runs."""
    heartbeat = Heartbeat(sys.stderr, time.monotonic())
    over = threading.Event()

    def keep_beating() -> None:
        with contextlib.suppress(OSError, ValueError):  # standard error is closed, which is no reason to stop the work
            while not over.wait(TICK_SECONDS):
                with _screen:
                    if not over.is_set() and not activity.interrupted.is_set():
                        heartbeat.beat(activity.current(), time.monotonic())

    _shown.append(heartbeat)
    threading.Thread(target=keep_beating, name="heartbeat", daemon=True).start()
    try:
        yield
    finally:
        over.set()
        with _screen:
            _shown.remove(heartbeat)
            heartbeat.make_way(time.monotonic())


@contextlib.contextmanager
def counting() -> Iterator[Callable[[str, int, int], None]]:
    """Yield the callback for a study's progress."""

    def update(stage: str, done: int, total: int) -> None:
        for heartbeat in _shown:
            heartbeat.count(stage, done, total, time.monotonic())

    try:
        yield update
    finally:
        for heartbeat in _shown:
            heartbeat.end_count()


@contextlib.contextmanager
def screen() -> Iterator[None]:
    """Have the terminal for other output."""
    with _screen:
        make_way()
        yield


def write_lines(stream: TextIO, lines: Iterable[str]) -> None:
    """Write other output as it comes. While a pager has stopped reading it, nothing is drawn over the pager."""
    visible = stream is sys.stderr or stream.isatty()
    for line in lines:
        with _screen:
            if visible:
                make_way()
            started = time.monotonic()
            stream.write(f"{line}\n")
            if time.monotonic() - started > BAR_SECONDS:
                make_way()


def make_way() -> None:
    """Erase the line of progress."""
    for heartbeat in _shown:
        heartbeat.make_way(time.monotonic())
