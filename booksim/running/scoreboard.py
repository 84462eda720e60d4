"""The results so far, gathered from batches that arrive in any order."""

from typing import Any

import numpy as np

from booksim.engine.tally import TOTALS, Tally, combine
from booksim.running.job import Batch


class Scoreboard:
    """Totals by controller and replication, and each controller's sums over replications."""

    def __init__(self, controllers: int) -> None:
        self.done = np.zeros(0, np.bool_)
        self.totals = np.zeros((controllers, 0, len(TOTALS)))
        self.seconds = np.zeros(controllers)
        self.sums: list[Tally] = []

    def missing(self, replications: int) -> list[tuple[int, int]]:
        """Make room for this many replications, and return the ranges among them that are still to play."""
        extra = max(replications - len(self.done), 0)
        if extra:
            self.done, self.totals = np.pad(self.done, (0, extra)), np.pad(self.totals, ((0, 0), (0, extra), (0, 0)))
        edges = np.flatnonzero(np.diff(self.done[:replications], prepend=True, append=True)).tolist()
        return list(zip(edges[::2], edges[1::2], strict=True))

    def add(self, batch: Batch) -> None:
        """Take in a batch."""
        self.totals[:, batch.first : batch.last] = [tally.totals for tally in batch.tallies]
        sums = [tally._replace(totals=np.zeros((0, len(TOTALS)))) for tally in batch.tallies]
        self.sums = [combine(list(pair)) for pair in zip(self.sums, sums, strict=True)] if self.sums else sums
        self.seconds += batch.seconds
        self.done[batch.first : batch.last] = True

    def to_arrays(self) -> dict[str, Any]:
        """Everything as named arrays."""
        sums = {f"{at}.{name}": array for at, tally in enumerate(self.sums) for name, array in tally._asdict().items()}
        return {"done": self.done, "totals": self.totals[:, self.done], "seconds": self.seconds, **sums}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> "Scoreboard":
        """The inverse of `to_arrays`."""
        board = cls(len(arrays["seconds"]))
        board.missing(len(arrays["done"]))
        board.done, board.seconds = arrays["done"], arrays["seconds"]
        board.totals[:, board.done] = arrays["totals"]
        board.sums = [Tally._make(arrays[f"{at}.{name}"] for name in Tally._fields) for at in range(len(board.seconds))]
        return board
