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
"""How often the thread looks at what is under way."""
QUIET_SECONDS = 3.0
"""How long a command may be silent, and how long a step lasts before it gets a plain line of its own."""
BAR_SECONDS = 0.5
"""On a terminal, work that can be counted shows this soon."""
PLAIN_SECONDS = 10.0
"""Without a terminal, the same step is repeated this often."""
BAR_CELLS = 12
USUAL_COLUMNS = 80
"""Stands in for the width of a terminal that reports none."""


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
        self._told: set[tuple[str, ...]] | None = None
        """The steps that the last plain line named, or None before the first."""
        self._drawn = ""
        """The line that stands on the terminal."""

    def count(self, stage: str, done: int, total: int, now: float) -> None:
        """Take a study's progress."""
        before = self._count
        if before and before.stage == stage:
            self._count = before._replace(done=done, total=total)
        else:
            self._count = Count(stage, done, total, began=now, done_before=done)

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
            patience = BAR_SECONDS if count else QUIET_SECONDS
            if self._drawn or silence >= patience:
                self._draw(count, steps, now)
            return
        patience = QUIET_SECONDS if self._has_news(now) else PLAIN_SECONDS
        if silence >= patience:
            self._stream.write(f"{self._words(count, steps)} ({self._times(count, now)})\n")
            self._stream.flush()
            self._told = set(nested)
            self._last_output = now

    def _has_news(self, now: float) -> bool:
        """Whether a plain line would be the first, or would name a lasting step that the last one did not."""
        if self._told is None:
            return True
        lasting = {step for step, seen in self._steps.items() if now - seen >= QUIET_SECONDS}
        return not lasting <= self._told

    def _words(self, count: Count | None, steps: list[str]) -> str:
        if count:
            stage = f"{count.stage}: {count.done:,} of {count.total:,}" if count.total > 1 else count.stage
            other_steps = [step for step in steps if step != count.stage.lower()]
            steps = [stage, *other_steps]
        words = "; ".join(dict.fromkeys(steps)).replace("\n", " ") or "working"
        return printable(words[0].upper() + words[1:], self._stream)

    def _times(self, count: Count | None, now: float) -> str:
        so_far = f"{duration(now - self._began)} so far"
        if not count or not count.done_before < count.done < count.total:
            return so_far
        pace = (now - count.began) / (count.done - count.done_before)
        return f"{so_far}, {duration(pace * (count.total - count.done))} left"

    def _draw(self, count: Count | None, steps: list[str], now: float) -> None:
        tail = f" ({self._times(count, now)})"
        columns = os.get_terminal_size(self._stream.fileno()).columns or USUAL_COLUMNS
        room = columns - 1  # a line that wraps cannot be redrawn
        words = self._words(count, steps)
        bar = _bar(count)
        if _cells(bar + words + tail) > room:
            bar = ""
        words = _cut(words, room - len(tail))
        line = _cut(bar + words + tail, room)
        if line != self._drawn:
            eraser = " " * (_cells(self._drawn) - _cells(line))
            self._stream.write(f"\r{line}{eraser}")
            self._stream.flush()
            self._drawn = line


def _bar(count: Count | None) -> str:
    """As "[###---] ", or nothing for work that cannot be counted."""
    if not count or count.total <= 1:
        return ""
    filled = "#" * (BAR_CELLS * count.done // count.total)
    return f"[{filled.ljust(BAR_CELLS, '-')}] "


def _cells(text: str) -> int:
    """The columns that text takes on a terminal. East Asian wide and full-width letters take two."""
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def _cut(text: str, cells: int) -> str:
    while text and _cells(text) > cells:
        text = text[:-1]
    return text


_shown: list[Heartbeat] = []
"""The heartbeats of the commands under way."""
_screen = threading.RLock()
"""Held by whoever writes to the terminal."""


def _forked() -> None:
    global _screen
    _screen = threading.RLock()


if sys.platform != "win32":  # the lambdas look `_screen` up each time, since a child has a new one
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
            was_held_up = time.monotonic() - started > BAR_SECONDS
            if was_held_up:
                make_way()


def make_way() -> None:
    """Erase the line of progress."""
    for heartbeat in _shown:
        heartbeat.make_way(time.monotonic())
