"""A user's table of nested booking limits, and the order in which classes nest."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from booksim.model.network import class_names
from booksim.model.schema.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

LimitSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | Iterable[Mapping[str, Any] | Sequence[Any]]"
"""A file's path, a DataFrame, or rows: dicts by column, or tuples of leg, class, limit and perhaps from."""


class LimitRow(NamedTuple):
    """The most bookings that a leg may hold in one class and all below it."""

    leg: str
    fare_class: str
    limit: int
    holds_from: float | None = None
    """A time before departure. None is the opening of sales."""
    rank: float | None = None
    """The class's place in the leg's nest, the lowest on top. None leaves it to `nesting_order`."""


@dataclass(frozen=True, eq=False)
class LimitTable:
    """Booking limits as a controller's attribute.

    booksim reads the table and checks it against the scenario before `prepare`, and keeps its rows with the run.

    Attributes:
        source: A file's path, a DataFrame, or rows: dicts by column, or tuples of leg, class, limit and perhaps from.
        rows: In `prepare`, the rows that apply to the scenario, with its names for legs and classes.
        notes: In `prepare`, a sentence on each thing in the source that is ignored.
    """

    source: LimitSource
    rows: tuple[LimitRow, ...] | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if isinstance(self.source, Iterator):  # each case of a study reads the source
            object.__setattr__(self, "source", list(self.source))

    def __deepcopy__(self, memo: dict[int, Any]) -> "LimitTable":
        return self

    @property
    def is_file(self) -> bool:
        """Whether the source is a path."""
        return isinstance(self.source, str | os.PathLike)

    @property
    def name(self) -> str:
        """What messages call the source."""
        return str(self.source) if self.is_file else "table"


def nesting_order(scenario: Scenario) -> list[str]:
    """The classes from the top of the nest down.

    Of two classes, the higher is the one that costs more on most of the itineraries that sell both. Mean fares settle
    only what that leaves open, since a cheap class that is sold on long trips alone may have the highest mean.
    """
    beaten_by = _dearer_classes(scenario)
    left = class_names(scenario)
    order = []
    while left:
        unbeaten = (name for name in left if beaten_by[name].isdisjoint(left))
        highest = next(unbeaten, left[0])
        order.append(highest)
        left.remove(highest)
    return order


def _dearer_classes(scenario: Scenario) -> dict[str, set[str]]:
    """By class, those that cost more than it on more itineraries than they cost less."""
    itineraries = defaultdict[tuple[str, ...], dict[str, float]](dict)
    for product in scenario.products:
        fares = itineraries[product.legs]
        fares[product.fare_class] = max(product.fare, fares.get(product.fare_class, 0.0))
    wins = Counter[tuple[str, str]]()
    for fares in itineraries.values():
        wins.update((dear, cheap) for dear, cheap in permutations(fares, 2) if fares[dear] > fares[cheap])
    dearer = defaultdict[str, set[str]](set)
    for (dear, cheap), times in wins.items():
        if times > wins[cheap, dear]:
            dearer[cheap].add(dear)
    return dearer
