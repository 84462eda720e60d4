"""The unknowns of a fit as one vector, with what is assumed of each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from booksim.model.arrays import Floats, Ints

SHARED = -1
"""In place of a market, for a parameter that all markets share."""
VAGUE = 1e4
"""A prior deviation that moves no estimate's first seven digits, and only keeps the undetermined ones finite."""


class Family(NamedTuple):
    """Deviations from a common value. How large they tend to be is estimated, so small markets borrow strength."""

    members: Ints
    usual: float
    """Their standard deviation before any data, which counts as one observation."""


class Parameters:
    """Each is scaled so that 1 is a large effect, and has a normal prior centred on its start.

    Attributes:
        values: The present estimates.
        centre, deviation: The priors.
        market: By parameter, the only market whose sales depend on it, or SHARED.
        is_held: Whether it is kept at its value.
    """

    def __init__(self) -> None:
        self.values = np.zeros(0)
        self.centre = np.zeros(0)
        self.deviation = np.zeros(0)
        self.market = np.zeros(0, np.int64)
        self.is_held = np.zeros(0, np.bool_)
        self.families: list[Family] = []

    def __len__(self) -> int:
        return len(self.values)

    def add(self, start: ArrayLike, market: ArrayLike = SHARED, deviation: float = VAGUE) -> Ints:
        """Add parameters, and return their positions in the shape of `start`."""
        start = np.asarray(start, np.float64)
        positions = len(self) + np.arange(start.size).reshape(start.shape)
        self.values = np.append(self.values, start)
        self.centre = np.append(self.centre, start)
        self.deviation = np.append(self.deviation, np.full(start.size, deviation))
        self.market = np.append(self.market, np.broadcast_to(np.asarray(market, np.int64), start.shape))
        self.is_held = np.append(self.is_held, np.zeros(start.size, np.bool_))
        return positions

    def add_family(self, market: Ints, usual: float) -> Ints:
        """Add a deviation for each entry of `market`."""
        members = self.add(np.zeros(market.shape), market, usual)
        self.families.append(Family(members.ravel(), usual))
        return members

    def hold(self, positions: ArrayLike, value: ArrayLike) -> None:
        """Fix these from now on."""
        positions = np.asarray(positions)
        self.values[positions] = value
        self.is_held[positions] = True

    def log_prior(self, values: Floats) -> tuple[float, Floats]:
        """Up to a constant, and its gradient."""
        slope = (self.centre - values) / self.deviation**2
        return float(slope @ (values - self.centre)) / 2, slope

    def sums(self, *positions: Ints) -> sparse.csr_array:
        """A matrix with a row for each entry of the arrays, broadcast together, that adds up those parameters."""
        columns = np.stack([array.ravel() for array in np.broadcast_arrays(*positions)], axis=1)
        row_starts = np.arange(len(columns) + 1) * len(positions)
        return sparse.csr_array((np.ones(columns.size), columns.ravel(), row_starts), (len(columns), len(self)))
