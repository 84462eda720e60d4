"""Fit the dislikes of a timetable's own customer types, pooled over its markets."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from booksim.errors import InputError, some_of
from booksim.learning.estimation.alternatives import Alternatives
from booksim.learning.estimation.demand import Guess
from booksim.learning.estimation.logit import LogitModel
from booksim.learning.estimation.parameters import Parameters
from booksim.learning.fitting.design import FIRST_SCALE, Design, Role, Term
from booksim.learning.fitting.fitting import Fitting
from booksim.model.arrays import Floats, floats
from booksim.readers.airline.parts import ANY_RESTRICTION, Airline, CustomerType
from booksim.readers.airline.products import BuiltProduct
from booksim.readers.airline.utilities import ONLY_NEST, utilities_by_nest, yardsticks_of
from booksim.studies.fit.models import NEST_SCALE, PRICE, USUAL_SHARE, Fitted, evidence_of, settle_with_share
from booksim.studies.fit.setting import CLASS, FLIGHT, Setting

LEAST_MIX = 0.05
FIRST_SHARES = 0.3, 0.95
"""A search starts no nearer to 0 or 1."""
FIRST_PRICE_WITH_BUDGET = 2.0
APART = 1.5
"""Types that the scenario gives one dislike of price start this factor apart, or nothing would ever part them."""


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
    models = []
    terms: dict[str, dict[_Dislike, Term]] = {}
    scales: list[Term] = []
    for name, price in zip(types, _first_prices(list(types.values())), strict=True):
        design = Design(evidence, parameters)
        dislikes = list(_dislikes(types[name], products, price))
        for dislike in dislikes:
            role = {PRICE: Role.PRICE, "cabins": Role.FREE}.get(dislike.key, Role.DISLIKE)
            column = _column(dislike, types[name], products, evidence.alternatives)
            design.add_dislike(f"{name}.{dislike.path}", column, role, dislike.guess)
        terms[name] = dict(zip(dislikes, design.terms, strict=True))
        if (nests := _nests(setting, types[name])) != "none":
            nest = setting.labels_by_product(nests).code[evidence.alternatives.product]
            design.add_nests(f"{name}.{NEST_SCALE}", nest, min(types[name].nest_scale, FIRST_SCALE))
            scales.append(design.terms[-1])
        models.append(design.model())

    fitting = Fitting(evidence, parameters, models, _guess(airline, types), setting.question.share, one_share=True)
    every_term = [*(term for own in terms.values() for term in own.values()), *scales]
    coefficients, assumed_share = settle_with_share(setting, fitting, every_term, keeps_signs=True)
    keys = {
        name: _keys(terms[name], model, _nests(setting, types[name]), fitting.values)
        for name, model in zip(types, models, strict=True)
    }
    lowest_fare = np.ones(len(evidence.history.market_ids))
    lowest_fare[evidence.history.product_market] = products.lowest_fare
    sensitivity = floats(own[PRICE] for own in keys.values())[:, None] / lowest_fare
    coefficients = dict(
        sorted(coefficients.items(), key=lambda item: [item[0].startswith(f"{name}.") for name in types], reverse=True)
    )
    model = "nested" if scales else "mnl"
    return Fitted(model, fitting, coefficients, list(types), sensitivity, assumed_share, _notes(fitting, types), keys)


def _first_prices(types: list[CustomerType]) -> list[float]:
    prices = [FIRST_PRICE_WITH_BUDGET / tastes.budget if tastes.budget else tastes.price for tastes in types]
    if len(set(prices)) == len(prices):
        return prices
    return [(price or 1.0) * APART ** (2 * at + 1 - len(prices)) for at, price in enumerate(prices)]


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


def _keys(terms: dict[_Dislike, Term], model: LogitModel, nests: str, values: Floats) -> dict[str, Any]:
    """A type's keys in a scenario. What the history can't tell is where the search left it, near the scenario's own."""
    keys: dict[str, Any] = {}
    for dislike, term in terms.items():
        value = float(values[term.added[0]] * term.unit) + 0.0
        if dislike.name in (None, ANY_RESTRICTION):
            keys[dislike.key] = value
        else:
            keys.setdefault(dislike.key, {})[dislike.name] = value
    return keys if nests == "none" else keys | {"nests": nests, NEST_SCALE: min(model.scale(values), 1.0)}


def _notes(fitting: Fitting, types: dict[str, CustomerType]) -> list[str]:
    evidence = fitting.evidence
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
