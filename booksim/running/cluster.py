"""Workers of an existing Dask scheduler."""

import threading
import time
import uuid
import warnings
from typing import Any

import cloudpickle

from booksim import __version__
from booksim.activity import doing
from booksim.errors import BooksimError, InputError
from booksim.optimize.side_by_side import threads_at_most
from booksim.running.job import Batch, Job

CONNECT_SECONDS = 10
IDLE_SECONDS = 60
"""How long to wait while the scheduler has no worker."""
POLL_SECONDS = 0.01
"""How often to look for a finished range."""
FETCH_SECONDS = 5
"""How long to wait for the result of a finished range."""
RECOUNT_SECONDS = 2
"""How often to ask the scheduler how many threads it has, while waiting."""
FEWEST_SLOTS = 2
"""Ranges are queued even while the cluster has no worker, for those that join."""

_loaded = threading.local()
"""On a worker, the job last played. Each thread has its own copy, since plans hold scratch arrays."""


def require_dask() -> Any:
    """Return the `distributed` module. Raises InputError, saying how to install it, if it is absent."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--cluster needs Dask, which comes with the extra booksim[cluster]. "
            "In booksim's folder, run: pip install '.[cluster]'"
        ) from None
    return distributed


def _play(packed: bytes, token: str, version: str, first: int, last: int) -> Batch:
    if version != __version__:
        raise BooksimError(f"A worker has booksim {__version__}, not {version}. Install the same version everywhere.")
    if getattr(_loaded, "token", None) != token:
        _loaded.job = cloudpickle.loads(packed)
        _loaded.token = token
    job: Job = _loaded.job
    with threads_at_most(1):
        return job.play(first, last)


class ClusterWorkers:
    """Plays ranges on a Dask cluster. The scheduler replays whatever a lost worker held."""

    def __init__(self, job: Job, address: str) -> None:
        dask = require_dask()
        self._address = address
        self._token = uuid.uuid4().hex
        try:
            packed = cloudpickle.dumps(job)
        except Exception as error:
            raise BooksimError(
                f"A controller cannot be sent to the cluster: {error}. Open such things in start()."
            ) from error
        try:
            with doing(f"connecting to {address}"):
                self._client = dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except ValueError as error:
            raise InputError(f"--cluster {address}: {error}. Give an address such as tcp://HOST:8786.") from None
        except OSError:
            raise BooksimError(
                f"No Dask scheduler answers at {address}. Check the address, and that it is running."
            ) from None
        with warnings.catch_warnings():
            # As a task, the job can be made again after a loss, which scattered data cannot.
            warnings.filterwarnings("ignore", "Sending large graph")
            self._packed = self._client.submit(bytes, packed, key=f"booksim-job-{self._token}")
        self._running: set[Any] = set()
        self.slots = max(self._threads(), FEWEST_SLOTS)

    def _threads(self) -> int:
        return sum(self._client.nthreads().values())

    def submit(self, first: int, last: int) -> None:
        """Queue a range."""
        key = f"booksim-{self._token}-{first}"
        future = self._client.submit(_play, self._packed, self._token, __version__, first, last, key=key)
        self._running.add(future)

    def collect(self) -> Batch:
        """Wait for a range to finish. Raises what the range raised, or BooksimError if the cluster fails."""
        try:
            return self._wait_for_batch()
        except BooksimError:
            raise
        except Exception as error:
            raise BooksimError(
                f"The cluster at {self._address} failed: {type(error).__name__}: {error}. "
                f"Check that it is running, with booksim {__version__} on every worker."
            ) from error

    def _wait_for_batch(self) -> Batch:
        last_counted = time.monotonic()
        last_had_workers = last_counted
        while (batch := self._finished_batch()) is None:
            time.sleep(POLL_SECONDS)
            if time.monotonic() - last_counted <= RECOUNT_SECONDS:
                continue
            last_counted = time.monotonic()
            threads = self._threads()
            self.slots = max(threads, FEWEST_SLOTS)
            if threads:
                last_had_workers = last_counted
            if last_counted - last_had_workers > IDLE_SECONDS:
                raise BooksimError(
                    f"The scheduler at {self._address} has had no worker for {IDLE_SECONDS} s. Start one."
                )
        return batch

    def _finished_batch(self) -> Batch | None:
        for future in self._running:
            if future.done():
                try:
                    batch: Batch = future.result(timeout=FETCH_SECONDS)
                except TimeoutError:  # its worker has died since, so it will be played again
                    return None
                self._running.remove(future)
                return batch
        return None

    def close(self) -> None:
        """Leave the cluster, which drops the queued ranges."""
        self._client.close()
