"""Cut replications into ranges of a handy length, and have them played here, by local workers or on a cluster."""

from collections import deque
from collections.abc import Iterator

from booksim.optimize.side_by_side import available_cores, threads_at_most
from booksim.running.cluster import ClusterWorkers
from booksim.running.job import Batch, Job, Range, replications_in
from booksim.running.workers import FORK, LocalWorkers, may_have_workers

RANGE_SECONDS = 0.4
"""How long a range should take. Longer ones cost less to send; shorter ones show and save progress sooner."""
POOL_SECONDS = 0.6 if FORK else 8.0
"""Unless workers are asked for, work that takes less than this stays in the present process."""
TRUSTED_SECONDS = 0.02
"""The pace is trusted once the longest range takes this long at it. Shorter ones are mostly overhead."""
RANGES_A_SLOT = 2
"""Each worker holds a range to play and the next, so that it never waits."""
GROWTH = 8
"""A range is at most this many times as long as the longest so far, since an early pace is a rough guess."""
SHRINKAGE = 8
"""Near the end, ranges get up to this many times shorter, so that the workers finish together."""
_FASTEST_PACE = 1e-9
"""Stands in for a pace of zero."""


class Dispatcher:
    """Plays a job's replications. How they are cut and where they run changes no result."""

    def __init__(self, job: Job, workers: int | None, cluster: str | None) -> None:
        self._job = job
        self._workers_asked = workers
        self._pool: LocalWorkers[Batch] | ClusterWorkers | None = ClusterWorkers(job, cluster) if cluster else None
        self._batches = 0
        self._longest = 0
        """The most replications in a batch so far."""
        self._pace = 0.0
        """Seconds a replication, in the last batch."""

    def close(self) -> None:
        """Let the workers go."""
        if self._pool:
            self._pool.close()

    def play(self, ranges: list[Range]) -> Iterator[Batch]:
        """Yield batches that cover `ranges`, as they finish."""
        waiting = deque(ranges)
        running = 0
        while waiting or running:
            left = replications_in(waiting)
            if self._pool is None and self._is_worth_a_pool(left):
                self._pool = LocalWorkers(self._job, min(self._most_workers(), self._job.layout.trials(left)))
            if self._pool is None:
                first, last = self._take_range(waiting)
                with threads_at_most(self._workers_asked):
                    batch = self._job.play(first, last)
                yield self._timed(batch)
            elif waiting and running < RANGES_A_SLOT * self._pool.slots:
                first, last = self._take_range(waiting)
                self._pool.submit(first, last)
                running += 1
            else:
                running -= 1
                yield self._timed(self._pool.collect())

    def _most_workers(self) -> int:
        return self._workers_asked or available_cores()

    def _is_worth_a_pool(self, left: int) -> bool:
        """The first batch is always played here: it compiles the kernels, so that the workers need not."""
        if left <= self._job.layout.length or self._most_workers() < 2 or not may_have_workers():
            return False
        if self._job.has_trials:  # which are long, and whose kernels are ready
            return True
        if self._batches == 0:
            return False
        if self._workers_asked is not None:
            return True
        pace_is_known = self._batches > 1 and self._longest * self._pace > TRUSTED_SECONDS
        return pace_is_known and left * self._pace > POOL_SECONDS

    def _take_range(self, waiting: deque[Range]) -> Range:
        """Cut the next range to play off the front of `waiting`, at the end of a trial."""
        length = self._handy_length(replications_in(waiting))
        first, last = waiting.popleft()
        a_trial = self._job.layout.length
        cut = min(a_trial * max((first + length) // a_trial, first // a_trial + 1), last)
        if cut < last:
            waiting.appendleft((cut, last))
        return first, cut

    def _handy_length(self, left: int) -> int:
        length = min(GROWTH * self._longest, RANGE_SECONDS / max(self._pace, _FASTEST_PACE))
        if self._pool:
            even_share = left / (RANGES_A_SLOT * self._pool.slots)
            shortest = length / SHRINKAGE
            length = min(length, max(even_share, shortest))
        return max(1, int(length))

    def _timed(self, batch: Batch) -> Batch:
        """Learn the pace from a batch, and pass it on."""
        self._batches += 1
        self._longest = max(self._longest, batch.replications)
        self._pace = sum(batch.seconds) / batch.replications
        return batch
