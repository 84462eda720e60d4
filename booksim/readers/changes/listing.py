"""Listed legs, products and segments after a change: what has lost its leg goes, and the segments follow."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from pydantic import Field

from booksim.model.reactions import at_other_fares, without_products
from booksim.model.schema.choice import Logit, NestedLogit
from booksim.model.schema.fields import Part, ScenarioError
from booksim.model.schema.parts import Leg, Product, Segment
from booksim.readers.changes.by_carrier import spelt_as
from booksim.readers.changes.flags import OWN
from booksim.readers.document import Document

LISTS = ("legs", "products", "segments")
FARE_DIGITS = 12
"""A multiplied fare keeps so many significant digits, so that 110 times 1.1 is 121."""


class Listing(Part):
    """The three lists, each valid on its own."""

    legs: tuple[Leg, ...] = Field(min_length=1)
    products: tuple[Product, ...] = Field(min_length=1)
    segments: tuple[Segment, ...] = Field(min_length=1)


@dataclass
class Before:
    """What was listed before a change."""

    legs: set[str] = field(default_factory=set)
    fares: dict[str, float] = field(default_factory=dict)
    """By product: the fare at which the segments' weights hold."""
    sensitivity: Mapping[str, float] = field(default_factory=dict)
    """By segment that was built from a customer type: the utility lost for each unit of money."""


def follow_change(document: Document, before: Before, fare_factors: Mapping[str, float], is_base: bool) -> None:
    """Put validated lists that fit each other in the document. Raises ValidationError or ScenarioError.

    Args:
        fare_factors: By carrier. One for OWN, which is left only where there was no `airline`, holds for all.
        is_base: Whether the segments may name products that only a later change brings.
    """
    listing = Listing.model_validate({key: document.data[key] for key in LISTS if key in document.data})
    legs_gone = before.legs - {leg.id for leg in listing.legs}
    factor_of_leg = _factors_by_leg(listing.legs, document.data.get("airline"), fare_factors)
    products = {
        row: _with_fare_times(product, factor_of_leg.get(product.legs[0], 1.0))
        for row, product in enumerate(listing.products)
        if legs_gone.isdisjoint(product.legs)
    }
    on_sale = {product.id for product in products.values()}
    listed_fares = {product.id: product.fare for product in listing.products}
    rises = {
        product.id: product.fare - before.fares.get(product.id, listed_fares[product.id])
        for product in products.values()
    }
    gone = {*before.fares, *listed_fares, *(_all_mentions(listing.segments) if is_base else ())} - on_sale

    segments = {}
    for row, segment in enumerate(listing.segments):
        if smaller := without_products(segment, gone):
            segments[row] = at_other_fares(smaller, rises, sensitivity_of(segment, before.sensitivity))
    if not segments:
        problem = "the change leaves nothing that any customer considers. Keep at least one of their products."
        raise ScenarioError(("products",), problem)

    document.data["legs"] = list(listing.legs)
    for key, rows in (("products", products), ("segments", segments)):
        if len(rows) < len(document.data[key]):
            document.renumber(key, rows.keys())
        document.data[key] = list(rows.values())


def sensitivity_of(segment: Segment, by_segment: Mapping[str, float]) -> float:
    """The utility that a segment loses for each unit that a fare rises. `by_segment` serves if it states none."""
    if not isinstance(segment.choice, Logit | NestedLogit):
        return 0.0
    return segment.choice.price_sensitivity or by_segment.get(segment.id, 0.0)


def _all_mentions(segments: Collection[Segment]) -> set[str]:
    return {name for segment in segments for _, name in segment.choice.mentions()}


def _factors_by_leg(legs: Collection[Leg], airline: object, factors: Mapping[str, float]) -> dict[str, float]:
    carriers = {leg.id: leg.carrier or str(airline) for leg in legs}
    known = set(carriers.values())
    by_carrier = {spelt_as(name, known): factor for name, factor in factors.items()}
    return {leg: by_carrier.get(carrier, factors.get(OWN, 1.0)) for leg, carrier in carriers.items()}


def _with_fare_times(product: Product, factor: float) -> Product:
    if factor == 1:
        return product

    def times(price: float) -> float:
        return float(f"{price * factor:.{FARE_DIGITS}g}")

    price_range = product.price_range and tuple(map(times, product.price_range))
    return product.model_copy(update={"fare": times(product.fare), "price_range": price_range})
