"""What a controller can see and do during a replication."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.inventory import Inventory
from booksim.model.arrays import Ints
from booksim.model.problem import Problem
from booksim.model.schema.parts import Product


class _ById(Mapping[str, int]):
    """A live, read-only view of counts by id."""

    def __init__(self, numbers: Mapping[str, int], counts: Ints) -> None:
        self._numbers = numbers
        self._counts = counts.data  # which gives a Python number several times as fast as the array does

    def __reduce__(self) -> tuple[Any, ...]:
        return _ById, (self._numbers, np.array(self._counts))

    def __getitem__(self, key: str) -> int:
        return self._counts[self._numbers[key]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)

    def __repr__(self) -> str:
        return repr(dict(self))


class Shopper(NamedTuple):
    """What `State` tells of the customer in `offer`."""

    market: str | None
    available: list[Product]
    segment: str | None = None
    party: int = 1
    rival_prices: Callable[[], list[float]] | None = None


ShopperFields = tuple[str | None, list[Product], str | None, int, Callable[[], list[float]] | None]
"""A `Shopper`, or its fields in a plain tuple, which is ten times as quick to make."""


class State:
    """The present moment of a replication. It changes as time passes, so copy what you want to keep.

    Attributes:
        time: Time since sales opened.
        replication: The replication's number, from 0.
        seats_left: By leg id, the bookings that may still be taken, overbooking included.
        seats: The same, as a read-only array in the scenario's order of legs.
        sold: By product id, the bookings so far, less cancellations.
        held: The same, as a read-only array in the scenario's order of products.
        market: In `offer`, the name of the shopper's market.
        available: In `offer`, the products of that market that have a seat and are within their fare rules.
        segment: In `offer`, the shopper's segment id if the controller declares `sees_segments`, and otherwise None.
        party: In `offer`, how many seats the shopper needs. `available` has only products with so many.
    """

    def __init__(
        self,
        problem: Problem,
        inventory: Inventory,
        seed: int,
        replication: int,
        schedule: Callable[[float], None],
        carrier: int = 0,
    ) -> None:
        self.time = 0.0
        self.replication = replication
        self.seats = inventory.seats.view()
        self.seats.flags.writeable = False
        self.seats_left: Mapping[str, int] = _ById(problem.leg_number, self.seats)
        self.sold: Mapping[str, int] = _ById(problem.product_number, inventory.held)
        self.held = inventory.held.view()
        self.held.flags.writeable = False
        self.market: str | None = None
        self.available: list[Product] = []
        self.segment: str | None = None
        self.party = 1
        self._rival_prices: Callable[[], list[float]] | None = None
        self._carrier = carrier
        self._horizon = problem.horizon
        self._seed = seed
        self._schedule = schedule

    @property
    def time_left(self) -> float:
        """Time to departure."""
        return self._horizon - self.time

    @property
    def lowest_rival_fare(self) -> float | None:
        """In `offer`, the lowest price that any rival has open for this shopper, or None if they offer nothing.

        Of two controllers that each ask for the other's, the one that is asked in turn sees what the first's rule left.
        """
        return min(self._rival_prices(), default=None) if self._rival_prices else None

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers for the controller, fixed by the seed and the replication and apart from the customers'."""
        stream = (self.replication, self._carrier) if self._carrier else (self.replication,)
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=stream))

    def meet(self, shopper: ShopperFields | None) -> None:
        """For the engine: show the controller a shopper, or nobody."""
        self.market, self.available, self.segment, self.party, self._rival_prices = shopper or (None, [], None, 1, None)

    def request_review(self, time: float | None = None) -> None:
        """Have `review` called at `time`, or straight after the present event. Times from departure on are ignored.

        Raises ValueError for a time that has passed.
        """
        time = self.time if time is None else float(time)
        if math.isnan(time) or time < self.time:
            raise ValueError(f"a review cannot be at {time:g}, since it is already {self.time:g}")
        self._schedule(time)
