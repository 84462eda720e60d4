"""The scenario that one airline plans on: its own legs and products, and its rivals' as open under their fare rules.

A rival's product that is open is, to the airline, one more way for a customer to walk away. As the rivals' advance
purchases run out, that changes. So a segment is split into a part for each stretch of time between their deadlines.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from booksim.model.cabins import by_cabin
from booksim.model.reactions import LOG_OF_ZERO, as_utilities, without_products
from booksim.model.rivals.budget_lists import lists_before_rivals
from booksim.model.schema.choice import Budget, Choice, Logit, Nest, NestedLogit, PreferenceList
from booksim.model.schema.curves import cumulative
from booksim.model.schema.parts import Segment
from booksim.model.schema.scenario import Scenario
from booksim.model.schema.time_slices import closing_times, deadlines_of

Part = tuple[float, Choice]
"""A share of a segment's customers, and how they choose among the airline's own products."""


class OwnView(NamedTuple):
    """What an airline with rivals plans on."""

    scenario: Scenario
    whole: list[int]
    """By segment: the first that is a part of the same true segment, and so shares its luck with demand."""
    notes: list[str]


def own_view(scenario: Scenario, carrier: str | None, keeps_segments: bool) -> OwnView:
    """The view of one carrier.

    Args:
        keeps_segments: Whether each segment must stay one, with its id, for a controller that is told the shoppers'.
            The rivals' products are then taken as they are when sales open.
    """
    legs = tuple(leg for leg in scenario.legs if scenario.carrier_of(leg) == carrier)
    own_legs = {leg.id for leg in legs}
    products = tuple(product for product in scenario.products if product.legs[0] in own_legs)
    rival_closes = _rival_closes(scenario, own_legs)
    fares = {product.id: product.fare for product in scenario.products}

    segments: list[Segment] = []
    whole: list[int] = []
    became_lists: set[str] = set()
    for segment in scenario.segments:
        parts = list(_parts_of(scenario, segment, rival_closes, fares, keeps_segments))
        if isinstance(segment.choice, Budget):
            became_lists.update(
                name for part in parts if isinstance(part.choice, PreferenceList) for name in part.choice.order
            )
        whole += [len(segments)] * len(parts)
        segments += parts
    if not segments:
        nobody = PreferenceList(model="list", order=(products[0].id,))
        segments = [Segment.model_validate({"id": "nobody", "demand": 0, "choice": nobody})]
        whole = [0]

    notes = []
    if any(product.price_range and product.id in became_lists for product in products):
        notes.append("against rivals it keeps to the fares, since it sees customers with a budget as fixed lists.")
        products = tuple(
            product.model_copy(update={"price_range": None}) if product.id in became_lists else product
            for product in products
        )
    own = {"legs": legs, "products": products, "segments": tuple(segments), "base": None}
    return OwnView(scenario.model_copy(update=own | {"airline": None, "rivals": {}}), whole, notes)


def _rival_closes(scenario: Scenario, own_legs: set[str]) -> dict[str, float]:
    """By rival product, the time from which it is taken to be closed."""
    in_cabins = by_cabin(scenario)
    seatless = {leg.id for leg in in_cabins.legs if leg.capacity == 0}
    closes = closing_times(scenario, deadlines_of(scenario)).tolist()
    return {
        product.id: time if seatless.isdisjoint(seated.legs) else 0.0
        for product, seated, time in zip(scenario.products, in_cabins.products, closes, strict=True)
        if product.legs[0] not in own_legs
    }


def _parts_of(
    scenario: Scenario, segment: Segment, rival_closes: Mapping[str, float], fares: Mapping[str, float], keeps: bool
) -> Iterator[Segment]:
    considered = [name for _, name in segment.choice.mentions()]
    closes = {name: rival_closes[name] for name in considered if name in rival_closes}
    if len(closes) == len(considered):
        return
    cuts = sorted({0.0, scenario.horizon, *(() if keeps else closes.values())})
    for begins, ends in pairwise(cuts):
        in_stretch = segment if len(cuts) == 2 else _during(scenario, segment, begins, ends)
        remaining = without_products(segment, {name for name, time in closes.items() if time <= begins})
        if in_stretch is None or remaining is None:
            continue
        parts = _against(remaining, {name for name, time in closes.items() if time > begins}, fares, keeps)
        for number, (share, choice) in enumerate(parts):
            is_whole = len(cuts) == 2 and len(parts) == 1
            name = segment.id if is_whole else f"{segment.id}@{begins:g}" + (f"#{number + 1}" if len(parts) > 1 else "")
            yield in_stretch.with_demand_times(share, scenario.horizon).model_copy(
                update={"id": name, "choice": choice}
            )


def _during(scenario: Scenario, segment: Segment, begins: float, ends: float) -> Segment | None:
    """The customers of a segment who come between two times, or None if none do."""
    horizon = scenario.horizon
    times, shares = cumulative(scenario.curve_of(segment), horizon)
    own_times = [begins, *(time for time in times if begins < time < ends), ends]
    come = np.interp(own_times, times, shares)
    share = float(come[-1] - come[0])
    if share <= 0:
        return None
    curve = {horizon - time: float((so_far - come[0]) / share) for time, so_far in zip(own_times, come, strict=True)}
    return segment.with_demand_times(share, horizon).model_copy(update={"curve": curve})


def _against(segment: Segment, rivals: set[str], fares: Mapping[str, float], keeps: bool) -> list[Part]:
    """How a segment chooses among the airline's products while these of its rivals are open."""
    choice = segment.choice
    own = without_products(segment, rivals)
    assert own is not None
    if not rivals:
        return [(1.0, choice)]
    if isinstance(choice, PreferenceList):
        return [_list_against(choice, rivals, own.choice)]
    if isinstance(choice, Budget):
        lists = lists_before_rivals(choice, fares, rivals)
        if keeps:  # fewer of them come, and they then choose as if there were no rival
            return [(sum(share for share, _ in lists), own.choice)]
        return [(share, PreferenceList(model="list", order=order)) for share, order in lists]
    choice = as_utilities(choice)
    return [(1.0, _logit_against(choice, rivals) if isinstance(choice, Logit) else _nests_against(choice, rivals))]


def _list_against(choice: PreferenceList, rivals: set[str], own_products: Choice) -> Part:
    """Nobody gets past a rival's product."""
    length = next(position for position, name in enumerate(choice.order) if name in rivals)
    if length == 0:
        return 0.0, own_products
    stay = choice.stay and choice.stay[: length - 1]
    return 1.0, choice.model_copy(update={"order": choice.order[:length], "stay": stay})


def _logit_against(choice: Logit, rivals: set[str]) -> Logit:
    utilities = choice.product_utilities()
    elsewhere = _inclusive_value([choice.outside_utility(), *(utilities[name] for name in sorted(rivals))], 1.0)
    own = {name: utility for name, utility in utilities.items() if name not in rivals}
    return choice.model_copy(update={"utilities": own, "no_purchase": elsewhere})


def _nests_against(choice: NestedLogit, rivals: set[str]) -> NestedLogit:
    nests: list[Nest] = []
    elsewhere = [choice.outside_utility()]
    for nest in choice.nests:
        utilities = nest.product_utilities()
        own = {name: utility for name, utility in utilities.items() if name not in rivals}
        others = [utility for name, utility in utilities.items() if name in rivals]
        others += [] if nest.elsewhere is None else [nest.elsewhere]
        if own or choice.outside == "shared":
            inside = _inclusive_value(others, nest.scale) if others else None
            nests.append(nest.model_copy(update={"utilities": own, "elsewhere": inside}))
        else:
            elsewhere.append(_inclusive_value(others, nest.scale))
    return choice.model_copy(update={"nests": tuple(nests), "no_purchase": _inclusive_value(elsewhere, 1.0)})


def _inclusive_value(utilities: list[float], scale: float) -> float:
    """The utility of one option that stands for all of these in a nest."""
    best = max(*utilities, LOG_OF_ZERO)
    return best + scale * math.log(sum(math.exp((utility - best) / scale) for utility in utilities) or 1.0)
