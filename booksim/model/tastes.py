"""Every segment's choice model as arrays, and the closed-form choice shares.

An option is one product as one segment sees it. Plain logit is kept as a single nest of scale 1.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import accumulate
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from booksim.jit import inline, kernel, routine
from booksim.model.arrays import Flags, Floats, Ints, floats, grouped, ints, owners
from booksim.model.schema.choice import Choice, Logit, PreferenceList

LOGIT, NESTED, STEEP, LIST = range(4)
"""Kinds of segment. STEEP is a logit or nested logit whose weights would underflow outside logarithms."""


class Tastes(NamedTuple):
    """Choice models by segment, nest and option."""

    kind: Ints
    outside: Floats
    """By segment: the utility of not buying, less the segment's best utility; -inf if it lies inside the nests."""
    outside_weight: Floats
    sensitivity: Floats
    option_start: Ints
    nest_start: Ints
    nest_option_start: Ints
    scale: Floats
    nest_weight: Floats
    """By nest: its largest weight."""
    inner_outside: Floats
    """By nest: the utility of its own no-purchase option, or -inf."""
    inner_weight: Floats
    product: Ints
    utility: Floats
    weight: Floats
    """By option: (weight / the nest's largest) ** (1 / scale); in a list, the chance of getting this far."""
    segment: Ints
    nest: Ints
    use_start: Ints
    uses: Ints
    """Each product's options."""


def build_tastes(choices: Sequence[Choice], product_number: Mapping[str, int]) -> Tastes:
    """Turn choice models into arrays."""
    columns: dict[str, list[Any]] = defaultdict(list)
    for choice in choices:
        columns["option_start"].append(len(columns["product"]))
        columns["nest_start"].append(len(columns["scale"]))
        _add_segment(columns, choice, product_number)
    product = ints(product_number[name] for name in columns["product"])
    option_start = ints([*columns["option_start"], len(product)])
    nest_option_start = ints([*columns["nest_option_start"], len(product)])
    use_start, uses = grouped(product, len(product_number))
    real = ("outside", "sensitivity", "scale", "nest_weight", "inner_outside", "inner_weight", "utility", "weight")
    values = {name: floats(columns[name]) for name in real}
    return Tastes(
        kind=ints(columns["kind"]),
        outside_weight=np.exp(values["outside"]),
        option_start=option_start,
        nest_start=ints([*columns["nest_start"], len(columns["scale"])]),
        nest_option_start=nest_option_start,
        product=product,
        segment=owners(option_start),
        nest=owners(nest_option_start),
        use_start=use_start,
        uses=uses,
        **values,
    )


def _add_segment(columns: dict[str, list[Any]], choice: Choice, product_number: Mapping[str, int]) -> None:
    def add(**values: Any) -> None:
        for name, value in values.items():
            columns[name].append(value)

    if isinstance(choice, PreferenceList):
        add(kind=LIST, outside=0, sensitivity=0)
        add(nest_option_start=len(columns["product"]), scale=1, nest_weight=1, inner_outside=-math.inf, inner_weight=0)
        reach = accumulate(choice.stay or [1.0] * (len(choice.order) - 1), mul, initial=1.0)
        for name, chance in zip(choice.order, reach, strict=True):
            add(product=name, utility=0, weight=chance)
        return
    outside, inner = choice.outside_utility(), -math.inf
    if isinstance(choice, Logit):
        kind, nests = LOGIT, [(1.0, choice.product_utilities())]
    else:
        kind, nests = NESTED, [(nest.scale, nest.product_utilities()) for nest in choice.nests]
        if choice.outside == "shared":
            outside, inner = inner, outside - math.log(len(nests))
    best = _largest(outside, inner, *(value for _, utilities in nests for value in utilities.values()))
    for scale, utilities in nests:
        top = _largest(inner, *utilities.values())
        add(nest_option_start=len(columns["product"]), scale=scale, inner_outside=inner - best)
        add(nest_weight=math.exp(min(top - best, 0)), inner_weight=math.exp((inner - top) / scale))
        # In the order of the products, so that the order of a file's keys changes no draw.
        for name, utility in sorted(utilities.items(), key=lambda item: product_number[item[0]]):
            add(product=name, utility=utility - best, weight=math.exp((utility - top) / scale))
        finite = [value for value in (inner, *utilities.values()) if value > -math.inf]
        if finite and max(best - top, (top - min(finite)) / scale) > 200:
            kind = STEEP
    add(kind=kind, outside=outside - best, sensitivity=choice.price_sensitivity)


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
    if tastes.kind[segment] == LOGIT:
        total = tastes.outside_weight[segment]
        for option in range(first, last):
            shares[option] = tastes.weight[option] * tastes.nest_weight[tastes.nest[option]]
            shares[option] *= offered[tastes.product[option]]
            total += shares[option]
    else:
        total = _nested_sizes(tastes, segment, offered, shares)
    if total > 0:
        for option in range(first, last):
            shares[option] /= total


@routine
def _nested_sizes(tastes: Tastes, segment: int, offered: Flags, sizes: Floats) -> float:
    """Write each option's share up to a common factor, and return that factor. Works in logarithms."""
    best = max(tastes.outside[segment], tastes.inner_outside[tastes.nest_start[segment]])
    for option in range(tastes.option_start[segment], tastes.option_start[segment + 1]):
        sizes[option] = 0.0
        if offered[tastes.product[option]]:
            best = max(best, tastes.utility[option])
    if best == -math.inf:
        return 0.0
    total = math.exp(tastes.outside[segment] - best)
    for nest in range(tastes.nest_start[segment], tastes.nest_start[segment + 1]):
        first, last = tastes.nest_option_start[nest], tastes.nest_option_start[nest + 1]
        top, scale = tastes.inner_outside[nest], tastes.scale[nest]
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
