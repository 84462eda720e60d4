"""How a segment's customers choose: logit, nested logit or a preference list."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from booksim.model.schema.fields import Amount, Name, Number, Part, Place, Share, Weight


def _log(weight: float) -> float:
    return math.log(weight) if weight > 0 else -math.inf


class _Weighted(Part):
    weights: dict[Name, Weight] | None = Field(None, description="exp(utility) by product id")
    utilities: dict[Name, Number] | None = Field(None, description="Utility by product id, in place of weights")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.weights is None) == (self.utilities is None):
            raise ValueError("give either 'weights' or 'utilities'")
        if not (self.weights or self.utilities):
            raise ValueError("list at least one product")
        return self

    def mentions(self) -> Iterator[tuple[Place, str]]:
        """Each product id, with its place."""
        key = "weights" if self.weights else "utilities"
        return (((key, product), product) for product in self.weights or self.utilities or ())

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
        self.outside_utility()
        return self

    def outside_utility(self) -> float:
        """The utility of not buying."""
        return _outside_utility(self.no_purchase, self.utilities is not None)


class Nest(_Weighted):
    """Products that are close substitutes."""

    name: Name | None = Field(None, description="Shown in the log; the default is the nest's number from 1")
    scale: float = Field(ge=1e-6, le=1, description="1 is plain logit; smaller makes the products more alike")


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
        self.outside_utility()
        return self

    def mentions(self) -> Iterator[tuple[Place, str]]:
        """Each product id, with its place."""
        for number, nest in enumerate(self.nests):
            yield from ((("nests", number, *place), product) for place, product in nest.mentions())

    def outside_utility(self) -> float:
        """The utility of not buying."""
        return _outside_utility(self.no_purchase, self.nests[0].utilities is not None)


class PreferenceList(Part):
    """Try products in order, with a chance of giving up after each one that is closed."""

    model: Literal["list"]
    order: tuple[Name, ...] = Field(min_length=1, description="Product ids, best first")
    stay: tuple[Share, ...] | None = Field(None, description="The chance of trying the next product; default 1")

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


Choice = Annotated[Logit | NestedLogit | PreferenceList, Field(discriminator="model")]
