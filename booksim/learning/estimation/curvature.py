"""The information in a log-likelihood: minus its second derivatives, taken as differences of its gradient.

No market's own parameters touch another's. So one gradient serves a parameter of every market, and the work depends on
the largest market and not on how many there are.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from booksim.learning.estimation.parameters import SHARED
from booksim.model.arrays import Flags, Floats, Ints, grouped, owners

STEP = 1e-6
FLATTEST = 1e-10
"""Relative to the parameters' own information, a flatter direction cannot be told from rounding error."""
LEAST_INFORMATION = 1e-12


class Curvature:
    """The information at one point, in the free parameters.

    Attributes:
        diagonal: By parameter, its information if all others were known.
    """

    def __init__(self, gradient: Callable[[Floats], Floats], values: Floats, market: Ints, is_free: Flags) -> None:
        self._shared = np.flatnonzero(is_free & (market == SHARED))
        self._own, self._is_used = _by_market(np.flatnonzero(is_free & (market != SHARED)), market)
        here = gradient(values)

        def fall(positions: Ints) -> Floats:
            moved = values.copy()
            moved[positions] += STEP
            return (here - gradient(moved)) / STEP

        markets, slots = self._own.shape
        self._among_shared = np.zeros((len(self._shared), len(self._shared)))
        self._across = np.zeros((markets, slots, len(self._shared)))
        for column in range(len(self._shared)):
            change = fall(self._shared[column : column + 1])
            self._among_shared[:, column] = change[self._shared]
            self._across[:, :, column] = change[self._own] * self._is_used
        self._within = np.zeros((markets, slots, slots))
        for slot in range(slots):
            change = fall(self._own[self._is_used[:, slot], slot])
            self._within[:, :, slot] = change[self._own] * self._is_used * self._is_used[:, slot, None]

        self.diagonal = np.zeros(len(values))
        self.diagonal[self._shared] = self._among_shared.diagonal()
        self.diagonal[self._own[self._is_used]] = self._within.diagonal(axis1=1, axis2=2)[self._is_used]

    def root(self, deviation: Floats) -> sparse.csr_array:
        """A matrix R for which R @ R.T is the covariance of the estimates, given their priors' deviations.

        It has a row for each parameter, and a column for each free one.
        """
        precision = deviation**-2.0
        markets, slots = self._own.shape
        shared = len(self._shared)
        within = self._within + np.where(self._is_used, precision[self._own], 1.0)[:, :, None] * np.eye(slots)
        own_root = inverse_root(within)
        whitened = own_root.transpose(0, 2, 1) @ self._across
        stacked = whitened.reshape(markets * slots, shared)
        among_shared = self._among_shared + np.diag(precision[self._shared])
        shared_root = inverse_root(among_shared - stacked.T @ stacked, among_shared.diagonal())
        response = -own_root @ whitened @ shared_root  # how a market's own follow the shared ones

        market = np.nonzero(self._is_used)[0]
        own_columns = shared + market[:, None] * slots + np.arange(slots)
        own = self._own[self._is_used][:, None]
        shape = len(deviation), shared + markets * slots
        blocks = [
            (shared_root, self._shared[:, None], np.arange(shared)),
            (response[self._is_used], own, np.arange(shared)),
            (own_root[self._is_used], own, own_columns),
        ]
        return _assembled(blocks, shape)


def _by_market(positions: Ints, market: Ints) -> tuple[Ints, Flags]:
    """A table with a row of positions for each market that has any, and which of its slots are used."""
    markets, row = np.unique(market[positions], return_inverse=True)
    row_start, order = grouped(row, len(markets))
    is_used = np.arange(np.diff(row_start).max(initial=0)) < np.diff(row_start)[:, None]
    table = np.zeros(is_used.shape, np.int64)
    table[is_used] = positions[order]
    return table, is_used


def inverse_root(information: Floats, diagonal: Floats | None = None) -> Floats:
    """R for which R @ R.T is the inverse, of one matrix or of each in a stack.

    A direction that curves the wrong way counts by its size, so that steps go uphill. How flat one may be is measured
    against `diagonal`, or else the matrix's own.
    """
    if diagonal is None:
        diagonal = information.diagonal(axis1=-2, axis2=-1)
    scale = np.maximum(np.abs(diagonal), LEAST_INFORMATION) ** -0.5
    scaled = information * scale[..., :, None] * scale[..., None, :]
    sizes, directions = np.linalg.eigh((scaled + np.swapaxes(scaled, -1, -2)) / 2)
    root: Floats = scale[..., :, None] * directions / np.sqrt(np.maximum(np.abs(sizes), FLATTEST))[..., None, :]
    return root


def _assembled(blocks: list[tuple[Floats, Ints, Ints]], shape: tuple[int, int]) -> sparse.csr_array:
    """Each block has values, and their rows and columns, which are broadcast to them."""
    entries = [[part.ravel() for part in np.broadcast_arrays(*block)] for block in blocks]
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape)


def row_norms(matrix: sparse.csr_array) -> Floats:
    """With `jacobian @ root`, the standard errors of what the jacobian's rows are the gradients of."""
    squares = np.bincount(owners(matrix.indptr), matrix.data**2, matrix.shape[0])
    return np.sqrt(squares)
