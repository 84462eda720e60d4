"""Fit the dislikes of a timetable's own customer types, pooled over its markets."""

from collections.abc import Iterator
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from booksim.errors import InputError, some_of
from booksim.learning.estimation.alternatives import Alternatives
from booksim.learning.estimation.demand import Guess
from booksim.learning.estimation.parameters import Parameters
from booksim.learning.fitting.design import FIRST_SCALE, Design, Role
from booksim.learning.fitting.evidence import Evidence
from booksim.learning.fitting.fitting import Fitting
from booksim.learning.fitting.verdicts import Coefficient
from booksim.model.arrays import Floats, floats
from booksim.readers.airline.parts import ANY_RESTRICTION, Airline, CustomerType
from booksim.readers.airline.products import BuiltProduct
from booksim.readers.airline.utilities import ONLY_NEST, utilities_by_nest, yardsticks_of
from booksim.studies.fit.models import NEST_SCALE, PRICE, Fitted, evidence_of, one_type
from booksim.studies.fit.setting import CLASS, FLIGHT, Setting
from booksim.studies.fit.share import USUAL_SHARE, settle_with_share

LEAST_MIX = 0.05
FIRST_SHARES = 0.3, 0.95
"""A search starts no nearer to 0 or 1."""
FIRST_PRICE_WITH_BUDGET = 2.0
APART = 2.25
"""The types' dislikes of price start at least this factor apart, or chance would decide which becomes which."""
BY_CHANCE = 0.001
"""How often customers who are all alike may pass for several types."""
NOT_APART = "the types can't be told apart, since a single one explains what was bought as well. Fit fewer types"


class _Dislike(NamedTuple):
    """One number of a customer type."""

    key: str
    name: str | None
    """Within `key`, if that holds several."""
    guess: float

    @property
    def path(self) -> str:
        return self.key if self.name in (None, ANY_RESTRICTION) else f"{self.key}.{self.name}"


class _Products:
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


class _TypeDesign:
    """One type's dislikes and nests, added to a design. Their search starts at `tastes`, but for the `price`."""

    def __init__(
        self, setting: Setting, products: _Products, design: Design, name: str, tastes: CustomerType, price: float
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


def has_customer_types(setting: Setting) -> bool:
    """Whether a fit is of the scenario's own types."""
    airline = setting.timetable.airline
    if airline is None or setting.question.has_columns or setting.question.model == "lists":
        return False
    return any(row.type for row in airline.demand)


def fit_customer_types(setting: Setting) -> Fitted:
    """The scenario's own values are where the search starts, which keeps each type's name with its kind of customer."""
    airline = setting.timetable.airline
    assert airline is not None
    types = {
        name: tastes
        for name, tastes in airline.customer_types.items()
        if any(row.type == name for row in airline.demand)
    }
    products = _Products(setting)
    evidence = evidence_of(setting, knows_products=True)
    parameters = Parameters()
    designs = {
        name: _TypeDesign(setting, products, Design(evidence, parameters), name, types[name], price)
        for name, price in zip(types, _first_prices(list(types.values())), strict=True)
    }
    models = [design.model for design in designs.values()]
    terms = [term for design in designs.values() for term in design.terms]
    fitting = Fitting(evidence, parameters, models, _guess(airline, types), setting.question.share, one_share=True)
    coefficients, stand_in = settle_with_share(setting, fitting, terms, keeps_signs=True)

    keys = {name: design.keys(fitting.values) for name, design in designs.items()}
    prices = floats(own[PRICE] for own in keys.values())
    lowest_fare = np.ones(len(evidence.history.market_ids))
    lowest_fare[evidence.history.product_market] = products.lowest_fare
    notes = _notes(evidence, types)

    fullest = max(types, key=lambda name: len(designs[name].terms))
    alone = _TypeDesign(setting, products, Design(evidence, Parameters()), fullest, types[fullest], prices.mean())
    are_apart = not fitting.has_types or _beats_one_type(fitting, alone)
    if not are_apart:
        coefficients = {term.name: Coefficient(None, None, term.untold or NOT_APART) for term in terms}
    else:
        notes += _about_swaps(types, coefficients)
    return Fitted(
        model="mnl" if all(model.nest is None for model in models) else "nested",
        fitting=fitting,
        coefficients=coefficients,
        types=list(types),
        sensitivity=prices[:, None] / lowest_fare,
        stand_in=stand_in,
        notes=notes,
        customer_types=keys,
        are_types_apart=are_apart,
    )


def _beats_one_type(fitting: Fitting, alone: _TypeDesign) -> bool:
    """A test of the likelihood ratio, on what was bought given a purchase."""
    single = Fitting(fitting.evidence, alone.parameters, [alone.model], one_type(), USUAL_SHARE)
    single.run_choices()
    gain = fitting.likelihood.of_choices(fitting.values)[0] - single.likelihood.of_choices(single.values)[0]
    types, _, periods = fitting.demand.shape
    further_parameters = (types - 1) * (len(alone.terms) + periods)
    return bool(2 * gain / fitting.evidence.dispersion > special.chdtri(further_parameters, BY_CHANCE))


def _about_swaps(types: dict[str, CustomerType], coefficients: dict[str, Coefficient]) -> list[str]:
    """Nothing in a history names a type. If their order by price has changed, so may have their meaning."""
    fitted = {name: coefficients[f"{name}.{PRICE}"].value for name, tastes in types.items() if not tastes.budget}
    told = {name: value for name, value in fitted.items() if value is not None}
    return [
        f"{keener} came out as disliking price more than {other}, against the scenario. Their names may be swapped."
        for keener, other in permutations(told, 2)
        if told[keener] > told[other] and types[keener].price < types[other].price
    ]


def _first_prices(types: list[CustomerType]) -> list[float]:
    """The scenario's own if those are far enough apart, or else in the same order around their mean."""
    prices = floats(FIRST_PRICE_WITH_BUDGET / tastes.budget if tastes.budget else tastes.price for tastes in types)
    rising = np.sort(prices)
    if not (rising[1:] > APART * rising[:-1]).all():
        rank = np.argsort(np.argsort(prices, kind="stable"))
        prices = (prices.mean() or 1.0) * APART ** (rank - rank.mean())
    return [float(price) for price in prices]


def _dislikes(tastes: CustomerType, products: _Products, price: float) -> Iterator[_Dislike]:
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


def _column(dislike: _Dislike, tastes: CustomerType, products: _Products, alternatives: Alternatives) -> Floats:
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


def _guess(airline: Airline, types: dict[str, CustomerType]) -> Guess:
    share = floats(USUAL_SHARE if tastes.budget else 1 - tastes.elsewhere for tastes in types.values())
    share = np.clip(share, *FIRST_SHARES)
    buyers = share * floats(sum(row.demand for row in airline.demand if row.type == name) for name in types)
    mix = np.maximum(buyers / (buyers.sum() or 1.0), LEAST_MIX)
    return Guess(mix / mix.sum(), share)


def _notes(evidence: Evidence, types: dict[str, CustomerType]) -> list[str]:
    names = np.array(evidence.history.product_ids)
    is_listed = np.isin(np.arange(len(names)), evidence.on_sale)
    never = {
        "open": names[is_listed & ~evidence.product_is_open],
        "bought": names[evidence.product_is_open & (evidence.product_bookings == 0)],
    }
    notes = [
        f"These products were never {what}, so their appeal rests on their attributes alone: {some_of(own.tolist())}."
        for what, own in never.items()
        if len(own)
    ]
    if not evidence.prices_vary():
        notes.append(
            "Prices never varied, so the dislike of price comes from comparing classes and markets. It holds for a "
            "changed fare only if the types' other dislikes cover all else that sets the classes apart."
        )
    if with_budget := [name for name, tastes in types.items() if tastes.budget]:
        notes.append(f"Budgets cannot be fitted, so these types follow logit instead: {some_of(with_budget)}.")
    return notes
