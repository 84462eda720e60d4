"""What one type of customer's utilities are made of, and the coefficients to report for them."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy import sparse

from booksim.learning.estimation.alternatives import distinct
from booksim.learning.estimation.logit import LogitModel
from booksim.learning.estimation.parameters import VAGUE, Parameters
from booksim.learning.fitting.evidence import Evidence
from booksim.learning.history import Labels
from booksim.model.arrays import Floats, Ints, totals

NEVER_CHOSEN = -30.0
"""The utility of what was never bought. The likelihood would push it down for ever."""
GUESS_DEVIATION = 10.0
"""The prior around a scenario's own value. It keeps that where the data say nothing, and is too wide to count else."""
USUAL_PRODUCT_EFFECT = 0.5
"""How far a product's utility usually strays from that of its class."""
FEWEST_POOLED_MARKETS = 3
FIRST_SCALE = 0.8
SAME = 1e-12
"""A column that varies by less than this share of its size is constant."""
USUAL_DIFFERENCE = 0.75
"""This quantile of the differences within offers is a column's unit. A stray value such as 99999 does not move it."""
ENOUGH_PAIRS = 2000
NEVER_DIFFERS = "it never differs between the products on offer together"


class Role(Enum):
    """What a coefficient is, as far as that limits its value."""

    FREE = auto()
    PRICE = auto()
    DISLIKE = auto()
    SCALE = auto()
    PRODUCT = auto()


class Term(NamedTuple):
    """A coefficient: `unit` times a sum of parameters less another, or for a scale the exponential of one."""

    name: str
    added: tuple[int, ...]
    subtracted: tuple[int, ...] = ()
    unit: float = 1.0
    role: Role = Role.FREE
    untold: str | None = None
    """Why no data could tell it, if that is plain before any fit."""
    is_fixed_by_product: bool = False
    """Whether it is a price that is the same whenever the product is."""


class Design:
    """Gathers the parts of a logit model."""

    def __init__(self, evidence: Evidence, parameters: Parameters) -> None:
        self.evidence = evidence
        self.parameters = parameters
        self.terms: list[Term] = []
        self._values: list[Floats] = []
        self._positions: list[Ints] = []
        self._nest: Ints | None = None
        self._log_scale = 0

    def add_number(self, name: str, column: Floats, role: Role = Role.FREE) -> None:
        """The coefficient is the utility of one unit. `column` is by alternative."""
        self._add_column(name, column, role, 1.0, None)

    def add_dislike(self, name: str, column: Floats, role: Role, guess: float) -> None:
        """The coefficient is the utility lost to one unit."""
        self._add_column(name, column, role, -1.0, guess)

    def _add_column(self, name: str, column: Floats, role: Role, sign: float, guess: float | None) -> None:
        least = SAME * np.abs(column).max()
        spread = self._usual_difference(column, least)
        is_fixed_by_product = False
        if role is Role.PRICE:
            from_usual = column - column[self.evidence.alternatives.product]
            is_fixed_by_product = bool(np.abs(from_usual).max() <= least)
            if spread <= least and self.evidence.history.is_timed:
                spread = float(from_usual.std())  # how many buy at each price may still tell
        varies = spread > least
        unit = sign / spread if varies else sign
        position = int(self.parameters.add((guess or 0) / unit, deviation=VAGUE if guess is None else GUESS_DEVIATION))
        if not varies:
            self.parameters.hold(position, self.parameters.values[position])
        self._values.append((column - column[0]) * abs(unit))  # a large common part would only cost digits
        self._positions.append(np.full(len(column), position))
        untold = None if varies else NEVER_DIFFERS
        self.terms.append(Term(name, (position,), (), unit, role, untold, is_fixed_by_product))

    def _usual_difference(self, column: Floats, least: float) -> float:
        """Half of that between products on offer together, where it is above `least`. 0 if it never is."""
        one, other = self.evidence.neighbours
        for step in (len(one) // ENOUGH_PAIRS + 1, 1):  # a sample will do, unless the column seldom differs
            differences = np.abs(column[one[::step]] - column[other[::step]])
            differences = differences[differences > least]
            if len(differences):
                at = int(USUAL_DIFFERENCE * len(differences))
                return float(np.partition(differences, at)[at]) / 2
        return 0.0

    def add_category(self, name: str, labels: Labels) -> None:
        """A utility for each label, against the first that was bought. `labels` is by alternative."""
        bookings = totals(labels.code, self.evidence.bookings, len(labels.names))
        is_open = totals(labels.code, self.evidence.is_open, len(labels.names)) > 0
        positions = self.parameters.add(np.zeros(len(labels.names)))
        first_bought = int(np.argmax(bookings > 0))
        self.parameters.hold(positions[bookings == 0], NEVER_CHOSEN)
        self.parameters.hold(positions[first_bought], 0.0)
        never_differs = not self._usual_difference(labels.code.astype(np.float64), least=0.0)
        if never_differs:
            self.parameters.hold(positions, 0.0)
        self._add_effects(positions[labels.code])
        for level, label in enumerate(labels.names):
            if level != first_bought:
                untold = NEVER_DIFFERS if never_differs else _why_untold(bookings[level], is_open[level])
                self.terms.append(Term(f"{name}={label}", (int(positions[level]),), untold=untold))

    def add_products(self, fare_class: Ints | None, prefix: str = "", start: Floats | None = None) -> None:
        """A utility for each product, against its market's best seller.

        If several markets have the classes given by product, each utility is its class's and a deviation from that. A
        product with few bookings then stays near its class.
        """
        evidence = self.evidence
        market = evidence.history.product_market
        bookings = evidence.product_bookings
        by_sales = np.argsort(-bookings, kind="stable")
        number, first = distinct(market[by_sales])
        best_seller = by_sales[first][number][np.argsort(by_sales)]
        start = np.zeros(len(market)) if start is None else start
        if fare_class is not None and _is_shared(fare_class[bookings > 0], market[bookings > 0]):
            class_start = totals(fare_class, start, fare_class.max() + 1) / np.maximum(np.bincount(fare_class), 1)
            by_class = self.parameters.add(class_start, deviation=GUESS_DEVIATION)
            parts = [by_class[fare_class], self.parameters.add_family(market, USUAL_PRODUCT_EFFECT)]
        else:
            own = self.parameters.add(start - start[best_seller], market)
            self.parameters.hold(own[bookings == 0], NEVER_CHOSEN)
            self.parameters.hold(own[best_seller], 0.0)
            parts = [own]
        for part in parts:
            self._add_effects(part[evidence.alternatives.product])

        positions = np.column_stack(parts).tolist()
        for product, name in enumerate(evidence.history.product_ids):
            untold = _why_untold(bookings[product], evidence.product_is_open[product])
            own_parts = tuple(positions[product])
            reference = tuple(positions[best_seller[product]])
            self.terms.append(Term(prefix + name, own_parts, reference, role=Role.PRODUCT, untold=untold))

    def _add_effects(self, position: Ints) -> None:
        self._values.append(np.ones(len(position)))
        self._positions.append(position)

    def add_nests(self, name: str, nest: Ints, guess: float = FIRST_SCALE) -> None:
        """One scale for all nests. `nest` is by alternative."""
        self._nest = nest
        self._log_scale = int(self.parameters.add(np.log(guess), deviation=GUESS_DEVIATION))
        self.terms.append(Term(name, (self._log_scale,), role=Role.SCALE))

    def model(self) -> LogitModel:
        """With all that has been added."""
        positions = np.column_stack(self._positions)
        first = positions.min()
        row_starts = np.arange(len(positions) + 1) * positions.shape[1]
        matrix = sparse.csr_array((np.column_stack(self._values).ravel(), (positions - first).ravel(), row_starts))
        return LogitModel(matrix, np.arange(first, positions.max() + 1), self._nest, self._log_scale)


def _why_untold(bookings: float, is_open: bool) -> str | None:
    if not is_open:
        return "it was never open"
    return None if bookings > 0 else "it was never bought"


def _is_shared(fare_class: Ints, market: Ints) -> bool:
    """Whether the classes are each sold in enough markets, on average, to learn from."""
    pairs = len(np.unique(fare_class * (market.max() + 1) + market))
    return pairs >= FEWEST_POOLED_MARKETS * len(np.unique(fare_class))
