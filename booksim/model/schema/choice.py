"""How a segment's customers choose: logit, nested logit, a preference list or a budget."""

import math
from collections.abc import Collection, Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from booksim.model.schema.fields import Amount, Name, Number, Part, Place, Positive, Share, Weight

DEFAULT_SPREAD = 0.3
MOST_BUDGET_PRODUCTS = 10_000
"""A position among them must fit the 16 bits that planners keep it in."""


def _log(weight: float) -> float:
    return math.log(weight) if weight > 0 else -math.inf


class _Weighted(Part):
    weights: dict[Name, Weight] | None = Field(None, description="exp(utility) by product id")
    utilities: dict[Name, Number] | None = Field(None, description="Utility by product id, in place of weights")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.weights is None) == (self.utilities is None):
            raise ValueError("give either 'weights' or 'utilities'")
        return self

    def is_empty(self) -> bool:
        """Whether it lists no product."""
        return not (self.weights or self.utilities)

    def mentions(self) -> Iterator[tuple[Place, str]]:
        """Each product id, with its place."""
        key = "weights" if self.weights else "utilities"
        return (((key, product), product) for product in self.weights or self.utilities or ())

    def product_ids(self) -> Collection[str]:
        """Those of `mentions`, in the same order."""
        return self.weights or self.utilities or ()

    def product_utilities(self) -> dict[str, float]:
        """The utility of each product that can be chosen. A weight of 0 leaves a product out."""
        return self.utilities or {key: math.log(weight) for key, weight in (self.weights or {}).items() if weight > 0}


def _outside_utility(no_purchase: float | None, as_utility: bool) -> float:
    if no_purchase is None:
        return 0.0
    if not as_utility and no_purchase < 0:
        raise ValueError(f"no_purchase is a weight here, so it must be 0 or more, not {no_purchase:g}")
    return no_purchase if as_utility else _log(no_purchase)


class Logit(_Weighted):
    """Multinomial logit."""

    model: Literal["mnl"]
    no_purchase: Number | None = Field(None, description="The weight (default 1) or utility of not buying")
    price_sensitivity: Amount = Field(0, description="Utility lost for each unit of price above the fare")

    @model_validator(mode="after")
    def _valid_outside(self) -> Self:
        if self.is_empty():
            raise ValueError("list at least one product")
        self.outside_utility()
        return self

    def outside_utility(self) -> float:
        """The utility of not buying."""
        return _outside_utility(self.no_purchase, self.utilities is not None)


class Nest(_Weighted):
    """Products that are close substitutes."""

    name: Name | None = Field(None, description="Shown in the log; the default is the nest's number from 1")
    scale: float = Field(ge=1e-6, le=1, description="1 is plain logit; smaller makes the products more alike")
    elsewhere: Number | None = Field(None, description="The utility of a close substitute that another airline sells")


class NestedLogit(Part):
    """Nested logit."""

    model: Literal["nested"]
    nests: tuple[Nest, ...] = Field(min_length=1)
    no_purchase: Number | None = Field(None, description="The weight (default 1) or utility of not buying")
    outside: Literal["own-nest", "shared"] = Field("own-nest", description="Where the no-purchase option sits")
    price_sensitivity: Amount = Field(0, description="Utility lost for each unit of price above the fare")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if len({nest.weights is None for nest in self.nests}) > 1:
            raise ValueError("use 'weights' in every nest or 'utilities' in every nest")
        # With a shared no-purchase option, a nest without products still holds its part of that option.
        needs_products = all if self.outside == "shared" else any
        if needs_products(nest.is_empty() for nest in self.nests):
            raise ValueError("list at least one product in each nest")
        self.outside_utility()
        return self

    def mentions(self) -> Iterator[tuple[Place, str]]:
        """Each product id, with its place."""
        for number, nest in enumerate(self.nests):
            yield from ((("nests", number, *place), product) for place, product in nest.mentions())

    def product_ids(self) -> Collection[str]:
        """Those of `mentions`, in the same order."""
        return [product for nest in self.nests for product in nest.product_ids()]

    def outside_utility(self) -> float:
        """The utility of not buying."""
        return _outside_utility(self.no_purchase, self.nests[0].utilities is not None)

    def nest_names(self) -> list[str]:
        """Each nest's name, or else its number from 1."""
        return [nest.name or str(number) for number, nest in enumerate(self.nests, 1)]


class PreferenceList(Part):
    """Try products in order, with a chance of giving up after each one that is closed."""

    model: Literal["list"]
    order: tuple[Name, ...] = Field(min_length=1, description="Product ids, best first")
    stay: tuple[Share, ...] | None = Field(None, description="The chance of trying the next product; default 1")
    start: Share = Field(1, description="The chance of trying the first product")

    @model_validator(mode="after")
    def _stay_length(self) -> Self:
        if self.stay is not None and len(self.stay) != len(self.order) - 1:
            raise ValueError(
                f"'stay' has {len(self.stay)} values but needs {len(self.order) - 1}, "
                f"one for each step between the {len(self.order)} products in 'order'"
            )
        return self

    def mentions(self) -> Iterator[tuple[Place, str]]:
        """Each product id, with its place."""
        return ((("order", position), product) for position, product in enumerate(self.order))

    def product_ids(self) -> Collection[str]:
        """Those of `mentions`, in the same order."""
        return self.order


class Budget(Part):
    """Among the open products whose fare they would pay, take the one with the least fare plus costs."""

    model: Literal["budget"]
    products: tuple[Name, ...] = Field(min_length=1, max_length=MOST_BUDGET_PRODUCTS, description="Product ids")
    reference_fare: Positive = Field(description="Everyone would pay this much")
    budget: Annotated[Amount, Field(ge=1)] = Field(description="Half would pay this multiple of the reference fare")
    costs: dict[Name, dict[Name, Amount]] = Field(
        {}, description="By dislike and product id: the mean cost, as a multiple of the reference fare"
    )
    spread: Amount = Field(DEFAULT_SPREAD, description="How much each cost varies between customers, as a share of it")

    @model_validator(mode="after")
    def _known_products(self) -> Self:
        considered = set(self.products)
        for dislike, costs in self.costs.items():
            for product in costs:
                if product not in considered:
                    raise ValueError(f"'{product}' has a cost for {dislike} but is not in 'products'; add it there")
        return self

    def mentions(self) -> Iterator[tuple[Place, str]]:
        """Each product id, with its place."""
        return ((("products", position), product) for position, product in enumerate(self.products))

    def product_ids(self) -> Collection[str]:
        """Those of `mentions`, in the same order."""
        return self.products

    def mean_markup(self) -> float:
        """The mean of what a customer would pay beyond the reference fare, as a multiple of that fare."""
        return (self.budget - 1) / math.log(2)


Choice = Annotated[Logit | NestedLogit | PreferenceList | Budget, Field(discriminator="model")]
