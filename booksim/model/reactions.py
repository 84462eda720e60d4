"""How a segment's choice model follows a change in what is sold, while its customers keep their tastes."""

import math
from collections.abc import Container, Mapping
from typing import TypeVar

from booksim.model.schema.choice import Budget, Choice, Logit, Nest, NestedLogit, PreferenceList
from booksim.model.schema.parts import Segment

LARGEST_SHIFT_OF_WEIGHTS = 30.0
"""If a utility moves by more, weights are rewritten as utilities, since they could leave the range of a float."""
LOG_OF_ZERO = -1e9
"""Stands for minus infinity, since a scenario's numbers are finite."""

Weighted = TypeVar("Weighted", Logit, Nest)


def without_products(segment: Segment, gone: Container[str]) -> Segment | None:
    """The segment as it chooses when these products are never open, or None if that leaves it nothing."""
    choice = segment.choice
    is_gone = [name in gone for _, name in choice.mentions()]
    if all(is_gone):
        return None
    if not any(is_gone):
        return segment
    return segment.model_copy(update={"choice": _choice_without(choice, gone)})


def _choice_without(choice: Choice, gone: Container[str]) -> Choice:
    if isinstance(choice, Logit):
        return _weights_without(choice, gone)
    if isinstance(choice, NestedLogit):
        return _nests_without(choice, gone)
    if isinstance(choice, PreferenceList):
        return _list_without(choice, gone)
    return _budget_without(choice, gone)


def _weights_without(weighted: Weighted, gone: Container[str]) -> Weighted:
    key = "utilities" if weighted.weights is None else "weights"
    kept = {name: value for name, value in getattr(weighted, key).items() if name not in gone}
    return weighted.model_copy(update={key: kept})


def _nests_without(choice: NestedLogit, gone: Container[str]) -> NestedLogit:
    nests = []
    for name, nest in zip(choice.nest_names(), choice.nests, strict=True):
        smaller = _weights_without(nest, gone).model_copy(update={"name": name})  # a default name would shift
        if choice.outside == "shared" or not smaller.is_empty():
            nests.append(smaller)
    return choice.model_copy(update={"nests": tuple(nests)})


def _list_without(choice: PreferenceList, gone: Container[str]) -> PreferenceList:
    """Customers still give up at the rate they did on passing a product that is gone."""
    chances_to_go_on = [choice.start, *(choice.stay or [1.0] * (len(choice.order) - 1))]
    order = []
    steps = []
    step = 1.0
    for name, chance in zip(choice.order, chances_to_go_on, strict=True):
        step *= chance
        if name not in gone:
            order.append(name)
            steps.append(step)
            step = 1.0
    stay = None if choice.stay is None else tuple(steps[1:])
    return choice.model_copy(update={"order": tuple(order), "start": steps[0], "stay": stay})


def _budget_without(choice: Budget, gone: Container[str]) -> Budget:
    products = tuple(name for name in choice.products if name not in gone)
    costs = {
        dislike: {name: cost for name, cost in by_product.items() if name not in gone}
        for dislike, by_product in choice.costs.items()
    }
    return choice.model_copy(update={"products": products, "costs": costs})


def at_other_fares(segment: Segment, rises: Mapping[str, float], sensitivity: float) -> Segment:
    """The segment when fares have risen by these amounts, and each unit of money costs it `sensitivity` in utility.

    A list knows no fares, and a budget is held against the fares as they are, so both stay as they were.
    """
    choice = segment.choice
    if not isinstance(choice, Logit | NestedLogit):
        return segment
    shifts = {name: -sensitivity * rises[name] for _, name in choice.mentions() if name in rises}
    if not any(shifts.values()):
        return segment
    if max(map(abs, shifts.values())) > LARGEST_SHIFT_OF_WEIGHTS:
        choice = as_utilities(choice)
    if isinstance(choice, Logit):
        return segment.model_copy(update={"choice": _shifted(choice, shifts)})
    nests = tuple(_shifted(nest, shifts) for nest in choice.nests)
    return segment.model_copy(update={"choice": choice.model_copy(update={"nests": nests})})


def _shifted(weighted: Weighted, shifts: Mapping[str, float]) -> Weighted:
    if weighted.weights is not None:
        weights = {name: weight * math.exp(shifts.get(name, 0.0)) for name, weight in weighted.weights.items()}
        return weighted.model_copy(update={"weights": weights})
    utilities = {name: utility + shifts.get(name, 0.0) for name, utility in weighted.product_utilities().items()}
    return weighted.model_copy(update={"utilities": utilities})


def as_utilities(choice: Logit | NestedLogit) -> Logit | NestedLogit:
    """The same model, with utilities in place of any weights."""
    outside = {"no_purchase": max(choice.outside_utility(), LOG_OF_ZERO)}
    if isinstance(choice, Logit):
        return _with_utilities(choice).model_copy(update=outside)
    return choice.model_copy(update={"nests": tuple(map(_with_utilities, choice.nests)), **outside})


def _with_utilities(weighted: Weighted) -> Weighted:
    never_chosen = dict.fromkeys(weighted.weights or (), 2 * LOG_OF_ZERO)
    return weighted.model_copy(update={"weights": None, "utilities": never_chosen | weighted.product_utilities()})
