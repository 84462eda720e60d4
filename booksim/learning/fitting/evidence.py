"""A history, made ready for any model to be fitted to it."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from booksim.learning.estimation.alternatives import alternatives_of
from booksim.learning.estimation.observations import observe
from booksim.learning.estimation.periods import period_edges
from booksim.learning.history import History
from booksim.model.arrays import Floats, Ints, totals


class Evidence:
    """The history's alternatives and observations, with their sums.

    Args:
        fares, deadlines: By product, from the scenario if there is one.
        knows_products: Whether a product that was never open can be valued all the same, by its attributes.
        dispersion: How many passengers make one independent choice, as they do in parties.

    Attributes:
        bookings, is_open: By alternative.
        product_bookings, product_is_open: By product.
        markets: Those that were ever open.
        on_sale: The products that "everything open" means.
    """

    def __init__(
        self,
        history: History,
        fares: Floats | None = None,
        deadlines: Iterable[float] = (),
        knows_products: bool = False,
        dispersion: float = 1.0,
    ) -> None:
        self.history = history
        self.alternatives = alternatives = alternatives_of(history, fares)
        products = len(history.product_ids)
        self.bookings = totals(alternatives.of_row, history.bookings, len(alternatives.product))
        self.is_open = totals(alternatives.of_row, history.open, len(alternatives.product)) > 0
        self.product_bookings = totals(alternatives.product, self.bookings, products)
        self.product_is_open = totals(alternatives.product, self.is_open, products) > 0
        self.markets = np.unique(history.product_market[self.product_is_open])
        is_on_sale = np.isin(history.product_market, self.markets) if knows_products else self.product_is_open
        self.on_sale = np.flatnonzero(is_on_sale)
        self.dispersion = dispersion
        self.observations = observe(history, alternatives, period_edges(history, deadlines), self.on_sale)

    @cached_property
    def neighbours(self) -> tuple[Ints, Ints]:
        """Pairs of alternatives that were on offer together, enough to link all those of each offer."""
        offers = self.observations.offers
        was_seen = offers.whole != np.arange(len(offers.whole))
        entry = np.flatnonzero(was_seen[offers.offer[1:]] & (np.diff(offers.offer) == 0))
        return offers.alternative[entry], offers.alternative[entry + 1]

    def prices_vary(self) -> bool:
        """Whether some product was on sale at more than one price."""
        alternatives = self.alternatives
        if alternatives.price is None:
            return False
        product = alternatives.product[self.is_open]
        price = alternatives.price[self.is_open]
        some_price = np.zeros(len(self.product_bookings))
        some_price[product] = price
        return not np.allclose(price, some_price[product], rtol=1e-9, atol=0)
