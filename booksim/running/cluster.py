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
from booksim.running.job import Batch, Job

CONNECT_SECONDS = 10
IDLE_SECONDS = 60
"""How long to wait while the scheduler has no worker."""

_loaded = threading.local()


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
    if getattr(_loaded, "token", None) != token:  # a copy for each thread, since plans hold scratch arrays
        _loaded.job, _loaded.token = cloudpickle.loads(packed), token
    job: Job = _loaded.job
    return job.play(first, last)


class ClusterWorkers:
    """Plays ranges on a Dask cluster. The scheduler replays whatever a lost worker held."""

    def __init__(self, job: Job, address: str) -> None:
        self._dask, self._address, self._token = require_dask(), address, uuid.uuid4().hex
        try:
            packed = cloudpickle.dumps(job)
        except Exception as error:
            raise BooksimError(
                f"A controller cannot be sent to the cluster: {error}. Open such things in start()."
            ) from error
        try:
            with doing(f"connecting to {address}"):
                self._client = self._dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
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
        self.slots = max(self._threads(), 2)

    def _threads(self) -> int:
        return sum(self._client.nthreads().values())

    def submit(self, first: int, last: int) -> None:
        """Queue a range."""
        key = f"booksim-{self._token}-{first}"
        self._running.add(self._client.submit(_play, self._packed, self._token, __version__, first, last, key=key))

    def collect(self) -> Batch:
        """Wait for a range to finish. Raises what the range raised, or BooksimError if the cluster fails."""
        checked = alive = time.monotonic()
        try:
            while True:
                if (future := next((future for future in self._running if future.done()), None)) is not None:
                    try:
                        batch: Batch = future.result(timeout=5)
                    except TimeoutError:  # its worker has died since, so it will be played again
                        continue
                    self._running.remove(future)
                    return batch
                time.sleep(0.01)
                if time.monotonic() - checked > 2:
                    checked, threads = time.monotonic(), self._threads()
                    alive, self.slots = checked if threads else alive, max(threads, 2)
                    if checked - alive > IDLE_SECONDS:
                        raise BooksimError(
                            f"The scheduler at {self._address} has had no worker for {IDLE_SECONDS} s. Start one."
                        )
        except BooksimError:
            raise
        except Exception as error:
            raise BooksimError(
                f"The cluster at {self._address} failed: {type(error).__name__}: {error}. "
                f"Check that it is running, with booksim {__version__} on every worker."
            ) from error

    def close(self) -> None:
        """Leave the cluster, which drops the queued ranges."""
        self._client.close()
