"""Cut replications into ranges of a handy length, and have them played here, by local workers or on a cluster."""

from collections.abc import Iterator

from booksim.running.cluster import ClusterWorkers
from booksim.running.job import Batch, Job
from booksim.running.workers import FORK, LocalWorkers, available_cores, may_have_workers

TASK_SECONDS = 0.4
POOL_SECONDS = 0.6 if FORK else 8.0
"""Unless workers are asked for, work that takes less than this stays in the present process."""


class Dispatcher:
    """Plays a job's replications. How they are cut and where they run changes no result."""

    def __init__(self, job: Job, workers: int | None, cluster: str | None) -> None:
        self._job, self._workers = job, workers
        self._pool: LocalWorkers | ClusterWorkers | None = ClusterWorkers(job, cluster) if cluster else None
        self._batches, self._longest, self._pace = 0, 0, 0.0

    def close(self) -> None:
        """Let the workers go."""
        if self._pool:
            self._pool.close()

    def play(self, ranges: list[tuple[int, int]]) -> Iterator[Batch]:
        """Yield batches that cover `ranges`, as they finish."""
        waiting, left, running = ranges[::-1], sum(last - first for first, last in ranges), 0
        while left or running:
            if self._pool is None and self._worth_a_pool(left):
                self._pool = LocalWorkers(self._job, min(self._workers or available_cores(), left))
            if left and (self._pool is None or running < 2 * self._pool.slots):
                first, last = waiting.pop()
                cut = min(first + self._length(left), last)
                waiting += [(cut, last)] if cut < last else []
                left -= cut - first
                if self._pool is None:
                    yield self._timed(self._job.play(first, cut))
                else:
                    self._pool.submit(first, cut)
                    running += 1
            elif self._pool is not None:
                running -= 1
                yield self._timed(self._pool.collect())

    def _worth_a_pool(self, left: int) -> bool:
        """The first batch is always played here: it compiles the kernels, so that the workers need not."""
        if self._batches == 0 or left < 2 or (self._workers or available_cores()) < 2 or not may_have_workers():
            return False
        timed = self._batches > 1 and self._longest * self._pace > 0.02
        return self._workers is not None or (timed and left * self._pace > POOL_SECONDS)

    def _length(self, left: int) -> int:
        length = min(8 * self._longest, TASK_SECONDS / max(self._pace, 1e-9))
        return max(1, int(min(length, max(left / (2 * self._pool.slots), length / 8)) if self._pool else length))

    def _timed(self, batch: Batch) -> Batch:
        self._batches += 1
        self._longest = max(self._longest, batch.last - batch.first)
        self._pace = sum(batch.seconds) / (batch.last - batch.first)
        return batch
