"""Every segment's choice model as arrays, and the closed-form choice shares.

An option is one product as one segment sees it. Plain logit is kept as a single nest of scale 1.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate
from operator import mul
from typing import NamedTuple

import numpy as np

from booksim.jit import inline, kernel, shared
from booksim.model.arrays import Flags, Floats, Ints, floats, grouped, ints, owners, starts
from booksim.model.budgets import (
    NO_RANKINGS,
    Rankings,
    SegmentRankings,
    budget_shares,
    join_rankings,
    segment_rankings,
    would_pay,
)
from booksim.model.schema.choice import Budget, Choice, Logit, Nest, NestedLogit, PreferenceList

KINDS = LOGIT, NESTED, STEEP, LIST, BUDGET = range(5)
"""Kinds of segment. STEEP is a logit or nested logit whose weights would underflow outside logarithms."""
STEEP_UTILITY = 200
"""A segment is STEEP if two utilities lie further apart. A product of three weights then still fits a float."""


class Tastes(NamedTuple):
    """Choice models by segment, nest and option. Utilities are less their segment's best, so no weight exceeds 1."""

    kind: Ints
    """By segment: LOGIT, NESTED, STEEP, LIST or BUDGET."""
    outside: Floats
    """By segment: the utility of not buying; -inf if it lies inside the nests."""
    outside_weight: Floats
    """By segment: exp(outside)."""
    sensitivity: Floats
    """By segment: the utility lost for each unit of money above the fare."""
    option_start: Ints
    """By segment, and one more: where its options begin."""
    nest_start: Ints
    """By segment, and one more: where its nests begin."""
    nest_option_start: Ints
    """By nest, and one more: where its options begin."""
    scale: Floats
    """By nest: from just above 0 to 1."""
    nest_weight: Floats
    """By nest: its largest weight."""
    inner_outside: Floats
    """By nest: the utility of its own no-purchase option, or -inf."""
    inner_weight: Floats
    """By nest: that option's weight, scaled like `weight`."""
    product: Ints
    """By option."""
    utility: Floats
    """By option. It is 0 in a list, and with a budget."""
    weight: Floats
    """By option: (weight / the nest's largest) ** (1 / scale).

    In a list it is the chance of getting this far, and with a budget the chance of being willing to pay the fare.
    """
    segment: Ints
    """By option."""
    nest: Ints
    """By option."""
    use_start: Ints
    """By product, and one more: where its entries of `uses` begin."""
    uses: Ints
    """Each product's options."""
    rankings: Rankings
    """Of the segments with a budget."""


class _Nest(NamedTuple):
    """One nest's entries of `Tastes`, with lists by option."""

    products: list[int]
    utilities: list[float]
    weights: list[float]
    scale: float = 1.0
    nest_weight: float = 1.0
    inner_outside: float = -math.inf
    inner_weight: float = 0.0


class _Segment(NamedTuple):
    """One segment's entries of `Tastes`."""

    kind: int
    nests: list[_Nest]
    outside: float = 0.0
    sensitivity: float = 0.0
    rankings: SegmentRankings = NO_RANKINGS


def build_tastes(choices: Sequence[Choice | None], product_number: Mapping[str, int], fares: Floats) -> Tastes:
    """Turn choice models into arrays. None stands for a segment with nothing to choose from."""
    segments = [_segment(choice, product_number, fares) for choice in choices]
    nests = [nest for segment in segments for nest in segment.nests]
    nest_start = starts([len(segment.nests) for segment in segments])
    nest_option_start = starts([len(nest.products) for nest in nests])
    option_start = nest_option_start[nest_start]
    outside = floats(segment.outside for segment in segments)
    product = ints(product for nest in nests for product in nest.products)
    use_start, uses = grouped(product, len(product_number))
    return Tastes(
        kind=ints(segment.kind for segment in segments),
        outside=outside,
        outside_weight=np.exp(outside),
        sensitivity=floats(segment.sensitivity for segment in segments),
        option_start=option_start,
        nest_start=nest_start,
        nest_option_start=nest_option_start,
        scale=floats(nest.scale for nest in nests),
        nest_weight=floats(nest.nest_weight for nest in nests),
        inner_outside=floats(nest.inner_outside for nest in nests),
        inner_weight=floats(nest.inner_weight for nest in nests),
        product=product,
        utility=floats(utility for nest in nests for utility in nest.utilities),
        weight=floats(weight for nest in nests for weight in nest.weights),
        segment=owners(option_start),
        nest=owners(nest_option_start),
        use_start=use_start,
        uses=uses,
        rankings=join_rankings([segment.rankings for segment in segments]),
    )


def _segment(choice: Choice | None, product_number: Mapping[str, int], fares: Floats) -> _Segment:
    if choice is None:
        return _Segment(LOGIT, [_Nest([], [], [])])
    if isinstance(choice, Budget):
        return _budget_segment(choice, product_number, fares)
    if isinstance(choice, PreferenceList):
        return _list_segment(choice, product_number)
    return _logit_segment(choice, product_number)


def _budget_segment(choice: Budget, product_number: Mapping[str, int], fares: Floats) -> _Segment:
    names = sorted(choice.products, key=product_number.__getitem__)
    products = [product_number[name] for name in names]
    nest = _Nest(products, [0.0] * len(products), would_pay(choice, fares[products]).tolist())
    return _Segment(BUDGET, [nest], rankings=segment_rankings(choice, names, fares[products]))


def _list_segment(choice: PreferenceList, product_number: Mapping[str, int]) -> _Segment:
    products = [product_number[name] for name in choice.order]
    stay = choice.stay or [1.0] * (len(products) - 1)
    reach = list(accumulate(stay, mul, initial=float(choice.start)))
    return _Segment(LIST, [_Nest(products, [0.0] * len(products), reach)])


def _logit_segment(choice: Logit | NestedLogit, product_number: Mapping[str, int]) -> _Segment:
    outside = choice.outside_utility()
    if isinstance(choice, Logit):
        kind = LOGIT
        groups = [(1.0, -math.inf, choice.product_utilities())]
    else:
        kind = NESTED
        shared_outside = -math.inf
        if choice.outside == "shared":
            shared_outside = outside - math.log(len(choice.nests))
            outside = -math.inf
        groups = [(nest.scale, _inner_outside(nest, shared_outside), nest.product_utilities()) for nest in choice.nests]
    best = _largest(outside, *(value for _, inner, utilities in groups for value in (inner, *utilities.values())))
    nests = []
    for scale, inner_outside, utilities in groups:
        top = _largest(inner_outside, *utilities.values())
        names = sorted(utilities, key=product_number.__getitem__)  # so that the order of a file's keys changes no draw
        nests.append(
            _Nest(
                products=[product_number[name] for name in names],
                utilities=[utilities[name] - best for name in names],
                weights=[math.exp((utilities[name] - top) / scale) for name in names],
                scale=scale,
                nest_weight=math.exp(min(top - best, 0)),
                inner_outside=inner_outside - best,
                inner_weight=math.exp((inner_outside - top) / scale),
            )
        )
        finite = [value for value in (inner_outside, *utilities.values()) if value > -math.inf]
        if finite and max(best - top, (top - min(finite)) / scale) > STEEP_UTILITY:
            kind = STEEP
    return _Segment(kind, nests, outside - best, choice.price_sensitivity)


def _inner_outside(nest: Nest, shared_outside: float) -> float:
    """The utility of all within a nest that is no sale."""
    if nest.elsewhere is None:
        return shared_outside
    return nest.scale * float(np.logaddexp(shared_outside / nest.scale, nest.elsewhere / nest.scale))


def _largest(*utilities: float) -> float:
    return max(utilities) if max(utilities) > -math.inf else 0.0


@inline
def choice_shares(tastes: Tastes, segment: int, offered: Flags, shares: Floats) -> None:
    """Write the chance that a customer of `segment` buys each of its options, given which products are offered."""
    first, last = tastes.option_start[segment], tastes.option_start[segment + 1]
    if tastes.kind[segment] == LIST:
        looking = True
        for option in range(first, last):
            found = looking and offered[tastes.product[option]]
            shares[option] = tastes.weight[option] if found else 0.0
            looking = looking and not found
        return
    if tastes.kind[segment] == BUDGET:
        own = slice(first, last)
        budget_shares(tastes.rankings, segment, tastes.product[own], tastes.weight[own], offered, shares[own])
        return
    if tastes.kind[segment] == LOGIT:
        total = tastes.outside_weight[segment]
        for option in range(first, last):
            weight = tastes.weight[option] * tastes.nest_weight[tastes.nest[option]]
            shares[option] = weight if offered[tastes.product[option]] else 0.0
            total += shares[option]
    else:
        total = _nested_sizes(tastes, segment, offered, shares)
    if total > 0:
        for option in range(first, last):
            shares[option] /= total


@shared
def _nested_sizes(tastes: Tastes, segment: int, offered: Flags, sizes: Floats) -> float:
    """Write each option's share up to a common factor, and return that factor. Works in logarithms."""
    best = tastes.outside[segment]
    for nest in range(tastes.nest_start[segment], tastes.nest_start[segment + 1]):
        best = max(best, tastes.inner_outside[nest])
    for option in range(tastes.option_start[segment], tastes.option_start[segment + 1]):
        sizes[option] = 0.0
        if offered[tastes.product[option]]:
            best = max(best, tastes.utility[option])
    if best == -math.inf:
        return 0.0
    total = math.exp(tastes.outside[segment] - best)
    for nest in range(tastes.nest_start[segment], tastes.nest_start[segment + 1]):
        first, last = tastes.nest_option_start[nest], tastes.nest_option_start[nest + 1]
        scale = tastes.scale[nest]
        top = tastes.inner_outside[nest]
        for option in range(first, last):
            if offered[tastes.product[option]]:
                top = max(top, tastes.utility[option])
        if top == -math.inf:
            continue
        within = math.exp((tastes.inner_outside[nest] - top) / scale)
        for option in range(first, last):
            if offered[tastes.product[option]]:
                sizes[option] = math.exp((tastes.utility[option] - top) / scale)
                within += sizes[option]
        size = math.exp(top - best) * within**scale
        total += size
        for option in range(first, last):
            sizes[option] *= size / within
    return total


def option_shares(tastes: Tastes, offered: Flags) -> Floats:
    """By option, the chance that its segment's customer buys it when `offered` is open."""
    shares = np.zeros(len(tastes.product))
    _all_shares(tastes, offered, shares)
    return shares


@kernel
def _all_shares(tastes: Tastes, offered: Flags, shares: Floats) -> None:
    for segment in range(len(tastes.kind)):
        choice_shares(tastes, segment, offered, shares)
