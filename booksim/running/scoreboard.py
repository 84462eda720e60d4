"""The results so far, gathered from batches that arrive in any order."""

from typing import Any

import numpy as np

from booksim.engine.tally import Tally, combine
from booksim.engine.totals import TOTALS
from booksim.running.job import Batch, Range


class Scoreboard:
    """What the controllers have sold in the replications played so far.

    Attributes:
        done: By replication, whether it has been played.
        totals: By controller, replication and column of TOTALS, once for each carrier.
        seconds: By controller, the time spent playing.
        sums: By controller, its tally summed over the replications, without the totals.
    """

    def __init__(self, controllers: int, carriers: int = 1) -> None:
        self.done = np.zeros(0, np.bool_)
        self.totals = np.zeros((controllers, 0, carriers * len(TOTALS)))
        self.seconds = np.zeros(controllers)
        self.sums: list[Tally] = []

    def missing(self, replications: int) -> list[Range]:
        """Make room for this many replications, and return the ranges among them that are still to play."""
        self._make_room(replications)
        # With a played replication imagined at either end, each gap begins and ends at a change.
        changes = np.diff(self.done[:replications], prepend=True, append=True)
        edges = np.flatnonzero(changes).tolist()
        firsts, lasts = edges[::2], edges[1::2]
        return list(zip(firsts, lasts, strict=True))

    def _make_room(self, replications: int) -> None:
        extra = replications - len(self.done)
        if extra > 0:
            self.done = np.pad(self.done, (0, extra))
            self.totals = np.pad(self.totals, ((0, 0), (0, extra), (0, 0)))

    def add(self, batch: Batch) -> None:
        """Take in a batch."""
        self.totals[:, batch.first : batch.last] = [tally.totals for tally in batch.tallies]
        no_totals = np.zeros((0, self.totals.shape[2]))
        sums = [tally._replace(totals=no_totals) for tally in batch.tallies]
        if self.sums:
            sums = [combine([before, added]) for before, added in zip(self.sums, sums, strict=True)]
        self.sums = sums
        self.seconds += batch.seconds
        self.done[batch.first : batch.last] = True

    def to_arrays(self) -> dict[str, Any]:
        """Everything as named arrays."""
        arrays = {"done": self.done, "totals": self.totals[:, self.done], "seconds": self.seconds}
        for controller, tally in enumerate(self.sums):
            for name, array in tally._asdict().items():
                arrays[f"{controller}.{name}"] = array
        return arrays

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> "Scoreboard":
        """The inverse of `to_arrays`."""
        controllers = len(arrays["seconds"])
        board = cls(controllers, arrays["totals"].shape[2] // len(TOTALS))
        board._make_room(len(arrays["done"]))
        board.done = arrays["done"]
        board.seconds = arrays["seconds"]
        board.totals[:, board.done] = arrays["totals"]
        for controller in range(controllers):
            arrays.setdefault(f"{controller}.course", np.zeros((0, 0), np.int64))  # an older checkpoint has none
            board.sums.append(Tally._make(arrays[f"{controller}.{name}"] for name in Tally._fields))
        return board
