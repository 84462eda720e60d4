"""Solve a small LP again for new row limits, in less time than it takes to call HiGHS.

New limits leave the last basis dual feasible. Mostly it is still optimal, and otherwise a few pivots of the dual
simplex method make it so. Each answer is checked against the LP's data, so an inverse spoilt by rounding is noticed.
"""

from typing import NamedTuple

import numpy as np

from booksim.jit import Reference, bind, inline, kernel, routine
from booksim.model.arrays import Flags, Floats, Ints
from booksim.optimize.solver.batches import Batch
from booksim.optimize.solver.highs import Basis

MOST_ROWS = 120
"""The basis's inverse is dense, so with more rows HiGHS's sparse factors do better."""
PIVOTS_A_ROW = 3
"""A solve that takes more may be going in a circle, and is given up."""
FEASIBLE = 1e-7
"""How far a value may be below 0, or a row from its limit for each unit of that. It is HiGHS's tolerance too."""
OPTIMAL = 1e-6
"""The most that a column may still gain, in HiGHS's unit. A basis from HiGHS comes with up to a tenth of this."""
SMALLEST_PIVOT = 1e-7
"""Dividing by less would spoil the inverse."""
TIE = 1e-9
"""Candidates for a pivot that are this close count as equal, so that rounding error does not choose among them."""
NONE = -1


class _Tableau(NamedTuple):
    """An LP with a slack column for each row after its own columns, and a basis. A place is one row of the inverse."""

    gains: Floats
    start: Ints
    """By column: its first entry. One more number at the end counts all entries."""
    row: Ints
    coefficient: Floats
    """Both by entry."""
    limits: Floats

    is_basic: Flags
    basic: Ints
    """By place: its column."""
    inverse: Floats
    """By place and row."""
    values: Floats
    """By place."""
    duals: Floats
    scratch: Floats
    """By place or by row."""


class DualSimplex:
    """An LP whose columns have no upper limits, from a basis that is optimal for some limits of its rows.

    Args:
        columns: With their entries in order of column.
        basis: Where to start.

    Attributes:
        limits: By row. Write into it before `solve`.
        duals: By row, at the last optimum. The next solve writes into it.
    """

    def __init__(self, columns: Batch, basis: Basis) -> None:
        column, row, coefficient = columns.entries
        rows = len(basis.rows)
        self._columns = len(columns.gains)
        slacks = self._columns + np.arange(rows)
        self.limits = np.zeros(rows)
        self.duals = np.zeros(rows)
        self._tableau = _Tableau(
            gains=np.concatenate([columns.gains, np.zeros(rows)]),
            start=np.concatenate([column, slacks]).searchsorted(np.arange(self._columns + rows + 1)),
            row=np.concatenate([row, np.arange(rows)]),
            coefficient=np.concatenate([coefficient, np.ones(rows)]),
            limits=self.limits,
            is_basic=basis.flags(),
            basic=slacks,
            inverse=np.eye(rows),
            values=np.zeros(rows),
            duals=self.duals,
            scratch=np.zeros(rows),
        )
        self._reference = Reference(self._tableau)
        self._solve = bind(_solve, self._reference, True)
        self._is_new = True

    def solve(self) -> bool:
        """Whether an optimum was reached and has passed its check. If not, only `basis` is of any more use."""
        is_optimal = self._solve(self._reference, self._is_new)
        self._is_new = False
        return is_optimal

    @property
    def value(self) -> float:
        """The objective."""
        tableau = self._tableau
        return float((tableau.gains[tableau.basic] * tableau.values).sum())

    @property
    def solution(self) -> Floats:
        """The columns' values."""
        tableau = self._tableau
        values = np.zeros(len(tableau.gains))
        values[tableau.basic] = np.maximum(tableau.values, 0.0)
        return values[: self._columns]

    @property
    def basis(self) -> Basis:
        """The one that the last solve ended on."""
        is_basic = self._tableau.is_basic
        return Basis.of_flags(is_basic[: self._columns], is_basic[self._columns :])


@kernel
def _solve(tableau: _Tableau, is_new: bool) -> bool:
    if is_new and not _invert(tableau):
        return False
    for _ in range(PIVOTS_A_ROW * len(tableau.limits)):
        _set_values_and_duals(tableau)
        place = _leaving_place(tableau)
        if place == NONE:
            return _is_optimal(tableau)
        column = _entering_column(tableau, place)
        if column == NONE:
            return False
        tableau.is_basic[tableau.basic[place]] = False
        tableau.is_basic[column] = True
        _express(tableau, column)
        _pivot(tableau, place, column)
    return False


@inline
def _times_column(tableau: _Tableau, by_row: Floats, column: int) -> float:
    total = 0.0
    for entry in range(tableau.start[column], tableau.start[column + 1]):
        total += by_row[tableau.row[entry]] * tableau.coefficient[entry]
    return total


@routine
def _express(tableau: _Tableau, column: int) -> None:
    """Write into `scratch` how much of each basic column makes up this one."""
    for place in range(len(tableau.basic)):
        tableau.scratch[place] = _times_column(tableau, tableau.inverse[place], column)


@routine
def _pivot(tableau: _Tableau, place: int, column: int) -> None:
    """Put the column that was last expressed into a place."""
    inverse = tableau.inverse
    amounts = tableau.scratch
    rows = len(amounts)
    for row in range(rows):
        inverse[place, row] /= amounts[place]
    for other in range(rows):
        if other != place and amounts[other] != 0:
            for row in range(rows):
                inverse[other, row] -= amounts[other] * inverse[place, row]
    tableau.basic[place] = column


@inline
def _invert(tableau: _Tableau) -> bool:
    """From the basis of all slacks, pivot to the one in `is_basic`. Return False if that is singular."""
    rows = len(tableau.basic)
    for column in range(len(tableau.gains) - rows):
        if tableau.is_basic[column]:
            _express(tableau, column)
            best_place = NONE
            largest = SMALLEST_PIVOT
            for place in range(rows):
                is_free = not tableau.is_basic[tableau.basic[place]]
                if is_free and abs(tableau.scratch[place]) > largest * (1 + TIE):
                    best_place = place
                    largest = abs(tableau.scratch[place])
            if best_place == NONE:
                return False
            _pivot(tableau, best_place, column)
    return True


@inline
def _set_values_and_duals(tableau: _Tableau) -> None:
    rows = len(tableau.basic)
    for row in range(rows):
        tableau.duals[row] = 0.0
    for place in range(rows):
        gain = tableau.gains[tableau.basic[place]]
        value = 0.0
        for row in range(rows):
            value += tableau.inverse[place, row] * tableau.limits[row]
            tableau.duals[row] += tableau.inverse[place, row] * gain
        tableau.values[place] = value
    first_slack = len(tableau.gains) - rows
    for row in range(rows):
        if tableau.is_basic[first_slack + row]:
            tableau.duals[row] = 0.0  # and not a rounding error


@inline
def _leaving_place(tableau: _Tableau) -> int:
    """Of the places with a negative value, that of the steepest edge."""
    best_place = NONE
    steepest = 0.0
    for place in range(len(tableau.basic)):
        value = tableau.values[place]
        if value < -FEASIBLE:
            squared_length = 0.0
            for row in range(len(tableau.basic)):
                squared_length += tableau.inverse[place, row] * tableau.inverse[place, row]
            steepness = value * value / squared_length
            if steepness > steepest * (1 + TIE):
                best_place = place
                steepest = steepness
    return best_place


@inline
def _entering_column(tableau: _Tableau, place: int) -> int:
    """The column that raises the place's value at the least loss, and among equals the one that raises it fastest."""
    best_column = NONE
    least_loss = np.inf
    fastest = 0.0
    for column in range(len(tableau.gains)):
        rate = -_times_column(tableau, tableau.inverse[place], column)
        if rate > SMALLEST_PIVOT and not tableau.is_basic[column]:
            cost = _times_column(tableau, tableau.duals, column)
            loss = max(cost - tableau.gains[column], 0.0) / rate
            noise = TIE * (1 + loss)
            if loss < least_loss - noise or (loss < least_loss + noise and rate > fastest * (1 + TIE)):
                best_column = column
                least_loss = loss
                fastest = rate
    return best_column


@inline
def _is_optimal(tableau: _Tableau) -> bool:
    """Whether the values meet the limits, no column gains at the duals, and the basic ones break even. NaN fails."""
    unused = tableau.scratch
    rows = len(unused)
    for row in range(rows):
        unused[row] = tableau.limits[row]
    is_optimal = True
    for place in range(rows):
        column = tableau.basic[place]
        is_optimal &= tableau.values[place] >= -FEASIBLE
        is_optimal &= _times_column(tableau, tableau.duals, column) - tableau.gains[column] <= OPTIMAL
        for entry in range(tableau.start[column], tableau.start[column + 1]):
            unused[tableau.row[entry]] -= tableau.coefficient[entry] * tableau.values[place]
    for row in range(rows):
        is_optimal &= abs(unused[row]) <= FEASIBLE * (1 + abs(tableau.limits[row]))
    for column in range(len(tableau.gains)):
        is_optimal &= tableau.gains[column] - _times_column(tableau, tableau.duals, column) <= OPTIMAL
    return is_optimal
