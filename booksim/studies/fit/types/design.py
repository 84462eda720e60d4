"""What a customer type's utilities are made of."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from booksim.errors import InputError
from booksim.learning.estimation.alternatives import Alternatives
from booksim.learning.fitting.design import FIRST_SCALE, Design, Role
from booksim.model.arrays import Floats, floats
from booksim.readers.airline.parts import ANY_RESTRICTION, CustomerType
from booksim.readers.airline.products import BuiltProduct
from booksim.readers.airline.utilities import ONLY_NEST, utilities_by_nest, yardsticks_of
from booksim.studies.fit.models import NEST_SCALE, PRICE
from booksim.studies.fit.setting import CLASS, FLIGHT, Setting


class _Dislike(NamedTuple):
    """One number of a customer type."""

    key: str
    name: str | None
    """Within `key`, if that holds several."""
    guess: float

    @property
    def path(self) -> str:
        return self.key if self.name in (None, ANY_RESTRICTION) else f"{self.key}.{self.name}"


class Products:
    """The airline's products as its timetable built them."""

    def __init__(self, setting: Setting) -> None:
        self.ids = setting.history.product_ids
        self.by_trip = setting.timetable.products
        self.yardsticks = {trip: yardsticks_of(setting.timetable.first_offer[trip]) for trip in self.by_trip}
        built = {product.id: product for products in self.by_trip.values() for product in products}
        self.built: list[BuiltProduct] = [built[name] for name in self.ids]
        self.lowest_fare = floats(self.yardsticks[product.itinerary.trip].lowest_fare for product in self.built)

    def amounts(self, dislike: _Dislike, tastes: CustomerType) -> Floats:
        """By product, the utility that a dislike of 1 would cost."""
        value = 1.0 if dislike.name is None else {dislike.name: 1.0}
        keys: dict[str, Any] = {"preferred_times": tastes.preferred_times, dislike.key: value}
        only_this = CustomerType.model_construct(**keys)
        utilities: dict[str, float] = {}
        for trip, products in self.by_trip.items():
            utilities |= utilities_by_nest(only_this, products, self.yardsticks[trip])[ONLY_NEST]
        return -floats(utilities[name] for name in self.ids)


class TypeDesign:
    """One type's dislikes and nests, added to a design. Their search starts at `tastes`, but for the `price`."""

    def __init__(
        self, setting: Setting, products: Products, design: Design, name: str, tastes: CustomerType, price: float
    ) -> None:
        alternatives = design.evidence.alternatives
        self._dislikes = list(_dislikes(tastes, products, price))
        for dislike in self._dislikes:
            role = {PRICE: Role.PRICE, "cabins": Role.FREE}.get(dislike.key, Role.DISLIKE)
            column = _column(dislike, tastes, products, alternatives)
            design.add_dislike(f"{name}.{dislike.path}", column, role, dislike.guess)
        self._nests = _nests(setting, tastes)
        if self._nests != "none":
            nest = setting.labels_by_product(self._nests).code[alternatives.product]
            design.add_nests(f"{name}.{NEST_SCALE}", nest, min(tastes.nest_scale, FIRST_SCALE))
        self.parameters = design.parameters
        self.terms = design.terms
        self.model = design.model()

    def start_near(self, other: "TypeDesign", price: float, further: float) -> None:
        """Start at the estimates of a design with the same terms, but with this `price`.

        The other dislikes are multiplied by `further`. Nests start where they did.
        """
        for term, alike in zip(self.terms, other.terms, strict=True):
            value = float(other.parameters.values[alike.added[0]] * alike.unit)
            if term.role is Role.PRICE:
                value = price
            elif term.role is Role.DISLIKE:
                value = max(value, 0.0) * further
            if not (term.untold or term.role is Role.SCALE):
                self.parameters.values[term.added[0]] = value / term.unit

    def keys(self, values: Floats) -> dict[str, Any]:
        """As a scenario has them. What the history can't tell is where the search left it, near the scenario's own."""
        keys: dict[str, Any] = {}
        for dislike, term in zip(self._dislikes, self.terms, strict=False):  # the last term may be the scale
            value = float(values[term.added[0]] * term.unit) + 0.0  # which turns -0.0 into 0.0
            if dislike.name in (None, ANY_RESTRICTION):
                keys[dislike.key] = value
            else:
                keys.setdefault(dislike.key, {})[dislike.name] = value
        if self._nests != "none":
            keys |= {"nests": self._nests, NEST_SCALE: min(self.model.scale(values), 1.0)}
        return keys


def _dislikes(tastes: CustomerType, products: Products, price: float) -> Iterator[_Dislike]:
    """One number for all restrictions stays one. The commonest cabin is the one that others are measured from."""
    yield _Dislike(PRICE, None, price)
    yield _Dislike("stops", None, tastes.stops)
    yield _Dislike("duration", None, tastes.duration)
    if tastes.preferred_times:
        yield _Dislike("time_of_day", None, tastes.time_of_day)
    restrictions = sorted({name for product in products.built for name in product.fare.restrictions or ()})
    for name in [ANY_RESTRICTION] if restrictions and tastes.restrictions.keys() == {ANY_RESTRICTION} else restrictions:
        yield _Dislike("restrictions", name, tastes.dislike_of(name))
    cabins = [cabin for product in products.built for cabin in product.cabins if cabin]
    if cabins:
        commonest = max(sorted(set(cabins)), key=cabins.count)
        for cabin in sorted(set(cabins) - {commonest}):
            yield _Dislike("cabins", cabin, tastes.dislike_of_cabin(cabin) - tastes.dislike_of_cabin(commonest))


def _column(dislike: _Dislike, tastes: CustomerType, products: Products, alternatives: Alternatives) -> Floats:
    if dislike.key == PRICE and alternatives.price is not None:
        markup: Floats = alternatives.price / products.lowest_fare[alternatives.product] - 1
        return markup
    return products.amounts(dislike, tastes)[alternatives.product]


def _nests(setting: Setting, tastes: CustomerType) -> str:
    question = setting.question
    if question.nest_by not in (None, CLASS, FLIGHT):
        raise InputError(
            f"--nest-by {question.nest_by}: customer types nest by {FLIGHT} or by {CLASS}. Use one of those, or name "
            "columns with --attribute or --category."
        )
    if question.model == "nested" and not question.nest_by and tastes.nests == "none":
        return FLIGHT
    return "none" if question.model == "mnl" else question.nest_by or tastes.nests
