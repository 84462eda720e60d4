"""See that Ctrl-C ends the process soon, even where KeyboardInterrupt cannot reach or is swallowed, as in LLVM.

Python runs signal handlers only in the main thread and between bytecodes, but it writes the signal's number to a socket
at once. A watchdog thread reads that, gives the command a moment to end in good order, and otherwise ends the process.
All that booksim stores survives a kill, so this loses nothing.
"""

import contextlib
import os
import signal
import socket
import sys
import threading
import time
from typing import Any

from booksim.activity import interrupted
from booksim.cli import heartbeat

GRACE_SECONDS = 0.8
"""How long the command has to end in good order."""
LAST_WORDS_SECONDS = 0.3
"""How long the watchdog has to stop the workers and say so."""
_SIGNALS_AT_ONCE = 64
"""Each signal is one byte on the socket."""
MESSAGE = "Interrupted."

advice: list[str] = []
"""Lines for the watchdog to print after MESSAGE."""
reported = threading.Event()
"""Set once the user has been told how the command ended."""


def watch() -> None:
    """Guard the rest of this process's life, unless Ctrl-C is ignored, as in a shell's background job."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return
    if threading.current_thread() is not threading.main_thread():
        return
    listener, alarm = socket.socketpair()
    alarm.setblocking(False)
    signal.set_wakeup_fd(alarm.detach(), warn_on_full_buffer=False)
    signal.signal(signal.SIGINT, _interrupt_once)
    sys.unraisablehook = _unraisable
    threading.Thread(target=_watchdog, args=(listener,), name="watchdog", daemon=True).start()


def _interrupt_once(*_: Any) -> None:
    """A second Ctrl-C would only break into the tidying up after the first."""
    signal.signal(signal.SIGINT, lambda *_: None)
    interrupted.set()
    raise KeyboardInterrupt


def _unraisable(unraisable: Any) -> None:
    """Keep quiet about the finalizers and callbacks that Ctrl-C breaks into."""
    if not interrupted.is_set():
        sys.__unraisablehook__(unraisable)


def _watchdog(listener: socket.socket) -> None:
    while signal.SIGINT not in listener.recv(_SIGNALS_AT_ONCE):
        pass
    interrupted.set()
    time.sleep(GRACE_SECONDS)
    farewell = threading.Thread(target=_last_words, daemon=True)  # it may block, on a pipe that nobody reads
    with contextlib.suppress(RuntimeError):  # Python is shutting down
        farewell.start()
        farewell.join(LAST_WORDS_SECONDS)
    os._exit(1)


def _last_words() -> None:
    multiprocessing = sys.modules.get("multiprocessing")  # without it, there are no workers
    if multiprocessing:
        for worker in multiprocessing.active_children():
            worker.terminate()
    if not reported.is_set():
        reported.set()
        with contextlib.suppress(OSError, ValueError):
            heartbeat.make_way()
            print(MESSAGE, *advice, sep="\n", file=sys.stderr, flush=True)
