"""The dislikes of a timetable's own customer types, pooled over its markets, and what to beware of in them."""

from itertools import permutations

import numpy as np

from booksim.errors import some_of
from booksim.learning.fitting.evidence import Evidence
from booksim.learning.fitting.verdicts import Coefficient
from booksim.model.arrays import floats
from booksim.readers.airline.parts import CustomerType
from booksim.studies.fit.models import PRICE, Fitted
from booksim.studies.fit.setting import Setting
from booksim.studies.fit.types.search import TypeSearch

NOT_APART = (
    "the types can't be told apart, since a single one explains what was bought as well. The fitted scenario gives "
    "them all that one's tastes. Fit fewer types"
)


def has_customer_types(setting: Setting) -> bool:
    """Whether a fit is of the scenario's own types."""
    airline = setting.timetable.airline
    if airline is None or setting.question.has_columns or setting.question.model == "lists":
        return False
    return any(row.type for row in airline.demand)


def fit_customer_types(setting: Setting) -> Fitted:
    """Types that can't be told apart all get the tastes of a single one."""
    assert setting.timetable.airline is not None
    search = TypeSearch(setting, setting.timetable.airline)
    peak = search.best()
    are_apart = not (peak.fitting.has_types and peak.fitting.converged) or search.beats_one_type(peak.fitting)
    if are_apart:
        coefficients = peak.coefficients
        doubts = _about_swaps(search.types, coefficients)
    else:
        coefficients = {term.name: Coefficient(None, None, term.untold or NOT_APART) for term in peak.terms}
        peak = search.all_alike()
        doubts = []

    keys = {name: design.keys(peak.fitting.values) for name, design in peak.designs.items()}
    if not are_apart:
        times = search.types[search.fullest].model_dump(mode="json", exclude_unset=True, include={"preferred_times"})
        keys = {name: own | times for name, own in keys.items()}
    lowest_fare = np.ones(len(setting.history.market_ids))
    lowest_fare[setting.history.product_market] = search.products.lowest_fare
    return Fitted(
        model="mnl" if all(design.model.nest is None for design in peak.designs.values()) else "nested",
        fitting=peak.fitting,
        coefficients=coefficients,
        types=list(search.types),
        sensitivity=floats(own[PRICE] for own in keys.values())[:, None] / lowest_fare,
        stand_in=peak.stand_in,
        notes=_notes(search.evidence, search.types),
        customer_types=keys,
        are_types_apart=are_apart,
        doubts=doubts,
    )


def _about_swaps(types: dict[str, CustomerType], coefficients: dict[str, Coefficient]) -> list[str]:
    """Nothing in a history names a type. If their order by price has changed, so may have their meaning."""
    fitted = {name: coefficients[f"{name}.{PRICE}"].value for name, tastes in types.items() if not tastes.budget}
    told = {name: value for name, value in fitted.items() if value is not None}
    return [
        f"{keener} came out as disliking price more than {other}, against the scenario. Their names may be swapped."
        for keener, other in permutations(told, 2)
        if told[keener] > told[other] and types[keener].price < types[other].price
    ]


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
