"""Warnings for a what-if: the changes that no customer reacts to, and those that do more than they seem to."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import pairwise

from booksim.errors import some_of
from booksim.model.schema.choice import Budget
from booksim.model.schema.parts import Product
from booksim.model.schema.scenario import Scenario
from booksim.readers.airline.precedent import Precedent
from booksim.readers.changes.listing import sensitivity_of

NOBODY_REACTS = "Nobody reacts"
"""How a warning starts if it holds for all the customers concerned. Otherwise it starts with "Nobody in"."""
_OF_FARES = "reacts to this change of fares"


def change_warnings(base: Scenario, changed: Scenario, precedent: Precedent, is_airline: bool) -> list[str]:
    """`is_airline` tells if the segments were built from an airline's tables, of which `precedent` has the tastes."""
    warnings = [
        _fares_unnoticed(base, changed, precedent.sensitivity),
        _refunds_unnoticed(base, changed),
        _routes_unnoticed(base, changed),
        _times_unminded(base, changed, precedent.minds_times) if is_airline else _times_unnoticed(base, changed),
        _new_without_demand(base, changed) if is_airline else _products_unnoticed(base, changed),
        _half_retimed(base, changed) if is_airline else None,
        _connections_broken(base, changed) if is_airline else None,
        _classes_crossed(base, changed),
        _stranded(base, changed),
    ]
    return [warning for warning in warnings if warning]


def unnoticed_between(base: Scenario, case: Scenario) -> list[str]:
    """Those of two scenarios' warnings which say that customers don't react to a difference between the two."""
    differences = {
        _OF_FARES: _products_with_other(lambda product: product.fare, base, case),
        "the changed refunds": _refunds_unnoticed(base, case),
        "the changed legs": _routes_unnoticed(base, case),
        "the changed times": _times_unnoticed(base, case),
        "the new products": _products_unnoticed(base, case),
    }
    subjects = [subject for subject, difference in differences.items() if difference]
    warnings = [warning for warning in dict.fromkeys([*case.warnings, *base.warnings]) if warning.startswith("Nobody ")]
    return [warning for warning in warnings if any(subject in warning for subject in subjects)]


def is_partly_felt(base: Scenario, case: Scenario) -> bool:
    """Whether some difference between two scenarios does reach the customers."""
    seats = [{leg.id: leg.capacity for leg in scenario.legs} for scenario in (base, case)]
    repriced = set(_products_with_other(lambda product: product.fare, base, case))
    budgets = [segment.choice for segment in case.segments if isinstance(segment.choice, Budget)]
    meets_a_budget = any(not repriced.isdisjoint(budget.products) for budget in budgets)
    return meets_a_budget or seats[0] != seats[1] or base.segments != case.segments


def _products_with_other(feature: Callable[[Product], object], base: Scenario, changed: Scenario) -> list[str]:
    before = {product.id: feature(product) for product in base.products}
    return [product.id for product in changed.products if before.get(product.id, feature(product)) != feature(product)]


def _fares_unnoticed(base: Scenario, changed: Scenario, sensitivity: Mapping[str, float]) -> str | None:
    repriced = set(_products_with_other(lambda product: product.fare, base, changed))
    concerned = [
        segment for segment in changed.segments if any(name in repriced for _, name in segment.choice.mentions())
    ]
    unmoved = [
        segment
        for segment in concerned
        if not (isinstance(segment.choice, Budget) or sensitivity_of(segment, sensitivity))
    ]
    if not unmoved:
        return None
    who = "Nobody" if len(unmoved) == len(concerned) else f"Nobody in {len(unmoved)} of {len(concerned)} segments"
    causes = []
    if lists := [segment.id for segment in unmoved if segment.choice.model == "list"]:
        causes.append(f"These segments follow lists, which know no fares: {some_of(lists)}. Give them a budget.")
    if weighted := [segment.id for segment in unmoved if segment.choice.model != "list"]:
        mend = "Give their customer type a 'price'" if sensitivity else "Give them one"
        causes.append(f"These segments have no price_sensitivity: {some_of(weighted)}. {mend}.")
    return f"{who} {_OF_FARES}, so any gain from it is not to be believed. {' '.join(causes)}"


def _refunds_unnoticed(base: Scenario, changed: Scenario) -> str | None:
    products = _products_with_other(lambda product: (product.refund, product.no_show_refund), base, changed)
    if not products:
        return None
    return (
        f"Nobody reacts to the changed refunds of {some_of(products)}; only the money paid back changes. "
        "If customers mind, give the fare a restriction that they dislike."
    )


def _routes_unnoticed(base: Scenario, changed: Scenario) -> str | None:
    products = _products_with_other(lambda product: product.legs, base, changed)
    return f"Nobody reacts to the changed legs of {some_of(products)}: their appeal stays." if products else None


def _retimed(base: Scenario, changed: Scenario) -> list[str]:
    before = {leg.id: (leg.departs, leg.arrives) for leg in base.legs}
    return [leg.id for leg in changed.legs if leg.id in before and before[leg.id] != (leg.departs, leg.arrives)]


def _routes_over(legs: list[str], scenario: Scenario) -> set[tuple[str, ...]]:
    wanted = set(legs)
    return {product.legs for product in scenario.products if not wanted.isdisjoint(product.legs)}


def _times_unminded(base: Scenario, changed: Scenario, minds_times: bool) -> str | None:
    retimed = _retimed(base, changed)
    if not retimed or _routes_over(retimed, base) != _routes_over(retimed, changed):
        return None
    if minds_times and base.segments != changed.segments:
        return None
    return (
        f"Nobody reacts to the changed times of {some_of(retimed)}: no connection changes, and no product's appeal. "
        "If customers mind, give their type 'time_of_day' and 'preferred_times'."
    )


def _times_unnoticed(base: Scenario, changed: Scenario) -> str | None:
    retimed = _retimed(base, changed)
    if not retimed:
        return None
    return (
        f"Nobody reacts to the changed times of {some_of(retimed)}, and no connection changes, since products and "
        "segments are written out. Ask this of a scenario with fares, demand and customer_types."
    )


def _half_retimed(base: Scenario, changed: Scenario) -> str | None:
    before = {leg.id: leg for leg in base.legs}
    legs = [
        leg.id
        for leg in changed.legs
        if leg.id in before and leg.departs != before[leg.id].departs and leg.arrives == before[leg.id].arrives
    ]
    if not legs:
        return None
    return f"The departure of {some_of(legs)} moves but the arrival stays. To move a whole flight, set 'arrives' too."


def _connections_broken(base: Scenario, changed: Scenario) -> str | None:
    before = {leg.id: (leg.departs, leg.arrives) for leg in base.legs}
    after = {leg.id: (leg.departs, leg.arrives) for leg in changed.legs}
    connections = dict.fromkeys(product.legs for product in base.products if len(product.legs) > 1)
    still_sold = {product.legs for product in changed.products}
    broken = [
        "+".join(legs)
        for legs in connections
        if legs not in still_sold
        and all(leg in after for leg in legs)
        and any(before[leg] != after[leg] for leg in legs)
    ]
    return f"At the new times these itineraries no longer connect: {some_of(broken)}." if broken else None


def _classes_crossed(base: Scenario, changed: Scenario) -> str | None:
    """Most likely a slip, and booking limits that nest by class would then protect the cheaper one."""
    before = {product.id: product.fare for product in base.products}
    itineraries = defaultdict[tuple[str, ...], list[Product]](list)
    for product in changed.products:
        if product.id in before:
            itineraries[product.legs].append(product)
    crossed = [
        f"{low.id} at {low.fare:g} above {high.id} at {high.fare:g}"
        for products in itineraries.values()
        for low, high in pairwise(sorted(products, key=lambda product: (before[product.id], product.fare)))
        if low.fare > high.fare
    ]
    return f"The change makes a class dearer than one that was above it: {some_of(crossed)}." if crossed else None


def _new_and_unwanted(base: Scenario, changed: Scenario) -> list[str]:
    known = {product.id for product in base.products}
    known.update(name for segment in changed.segments for _, name in segment.choice.mentions())
    return [product.id for product in changed.products if product.id not in known]


def _new_without_demand(base: Scenario, changed: Scenario) -> str | None:
    ignored = _new_and_unwanted(base, changed)
    return f"The new products {some_of(ignored)} find no customers. Add rows of demand for them." if ignored else None


def _products_unnoticed(base: Scenario, changed: Scenario) -> str | None:
    ignored = _new_and_unwanted(base, changed)
    if not ignored:
        return None
    return f"Nobody reacts to the new products {some_of(ignored)}, since no segment names them. Add them to a segment."


def _stranded(base: Scenario, changed: Scenario) -> str | None:
    served = {segment.id for segment in changed.segments}
    stranded = [segment for segment in base.segments if segment.id not in served]
    customers = sum(segment.customers(base.horizon) for segment in stranded)
    if not customers:
        return None
    names = some_of([segment.id for segment in stranded])
    return f"The change leaves {customers:,.1f} customers a departure with nothing to buy: {names}."
