"""Legs, products, segments and the settings that a scenario is made of."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, field_validator, model_serializer, model_validator

from booksim.model.arrays import HALF_UP
from booksim.model.schema.choice import Choice
from booksim.model.schema.curves import Curve
from booksim.model.schema.fields import Amount, Name, Part, Party, Positive, Seats, Share

SAME_VARIANCE = 1e-9
"""A variance within this share of Poisson's is Poisson's, since the square of a square root is seldom exact."""


class _SeatsByCabin(Part):
    """A leg's capacity where that is a mapping. It is a model so that a fault has the place at which it is written."""

    capacity: dict[Name, Seats] = Field(min_length=1)


class Leg(Part):
    """One flight, from take-off to landing."""

    id: Name
    origin: Name = Field(alias="from")
    destination: Name = Field(alias="to")
    capacity: Seats = Field(description="All its seats. Give cabins as {J: 12, Y: 108}, best first")
    cabins: tuple[tuple[Name, Seats], ...] = Field((), exclude=True, description="Names and seats, from `capacity`")
    distance: Positive | None = Field(None, description="In any one unit; gives RASM and yield, and prorates fares")
    departs: Name | None = Field(None, description="Local time, as 08:30; itineraries are built from it")
    arrives: Name | None = Field(None, description="Local time, as 06:10 or 06:10+1")
    carrier: Name | None = Field(None, description="The airline that flies it")
    flight: Name | None = Field(None, description="Its flight number, where that is not the id")

    @model_validator(mode="before")
    @classmethod
    def _read_cabins(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        if "cabins" in data:
            raise ValueError("cabins are written as the capacity, best first, as capacity: {J: 12, Y: 108}")
        if not isinstance(data.get("capacity"), Mapping):
            return data
        seats = _SeatsByCabin(capacity=data["capacity"]).capacity
        return {**data, "capacity": sum(seats.values()), "cabins": tuple(seats.items())}

    @model_serializer(mode="wrap")
    def _write_cabins(self, write: SerializerFunctionWrapHandler) -> Any:
        data = write(self)
        return data | {"capacity": dict(self.cabins)} if self.cabins and "capacity" in data else data

    def with_seats_times(self, factor: float) -> Self:
        """A copy with each cabin's seats multiplied, and rounded with halves up."""

        def times(seats: int) -> int:
            return math.floor(seats * factor + HALF_UP)

        cabins = tuple((name, times(seats)) for name, seats in self.cabins)
        capacity = sum(seats for _, seats in cabins) if cabins else times(self.capacity)
        return self.model_copy(update={"capacity": capacity, "cabins": cabins})


class Product(Part):
    """An itinerary and a fare class."""

    id: Name
    legs: tuple[Name, ...] = Field(min_length=1, description="Leg ids in the order flown")
    fare: Amount
    fare_class: Name = Field(alias="class")
    price_range: tuple[Amount, Amount] | None = Field(None, description="The prices a pricing controller may ask")
    advance_purchase: Amount = Field(0, description="Sales end this long before departure")
    refund: Share = Field(0, description="The share of the price returned on a cancellation")
    no_show_refund: Share = Field(0, description="The share of the price returned to a no-show")
    cabin: Name | None = Field(None, description="The default is each leg's last")

    @field_validator("price_range")
    @classmethod
    def _ordered_range(cls, prices: tuple[float, float] | None) -> tuple[float, float] | None:
        if prices and prices[0] > prices[1]:
            raise ValueError("price_range is [lowest, highest]; swap the two values")
        return prices


class Segment(Part):
    """Customers who arrive and choose alike."""

    id: Name
    rate: Amount | None = Field(None, description="Mean arrivals a time unit")
    demand: Amount | None = Field(None, description="Mean arrivals over the horizon, in place of rate")
    sd: Amount | None = Field(None, description="The standard deviation of passengers in all, before `uncertainty`")
    curve: Curve | None = Field(None, description="When they arrive; the default is evenly")
    choice: Choice
    party: Party = Field((1.0,), description="The chances that one, two, three and so on book together")
    cancel: Share = Field(0, description="The chance that a booking is cancelled")
    no_show: Share = Field(0, description="The chance that a passenger who has not cancelled stays away")
    forecast: Amount = Field(1, description="Controllers plan on this multiple of the true demand")

    @model_validator(mode="after")
    def _one_volume(self) -> Self:
        if (self.rate is None) == (self.demand is None):
            raise ValueError("give either 'rate' (arrivals a time unit) or 'demand' (arrivals in all)")
        return self

    def mean_party(self) -> float:
        """The mean number of passengers who book together."""
        return sum(size * chance for size, chance in enumerate(self.party, 1)) / sum(self.party)

    def party_shares(self) -> list[float]:
        """The shares of the passengers who travel in a party of one, two and so on, up to the largest that comes."""
        largest = max(size for size, chance in enumerate(self.party, 1) if chance > 0)
        passengers = [size * chance for size, chance in enumerate(self.party[:largest], 1)]
        total = sum(passengers)
        return [part / total for part in passengers]

    def party_dispersion(self) -> float:
        """The variance of the passengers over their mean, if parties come independently: E[size²] / E[size]."""
        return sum(size * share for size, share in enumerate(self.party_shares(), 1))

    def customers(self, horizon: float) -> float:
        """Mean passengers over the horizon."""
        return self.demand if self.demand is not None else (self.rate or 0.0) * horizon

    def poisson_variance(self, horizon: float) -> float:
        """The variance of the passengers if parties come independently. For single travellers it is the mean."""
        return self.customers(horizon) * self.party_dispersion()

    def excess_variance(self, horizon: float) -> float:
        """How far the square of `sd` is above `poisson_variance`. It is negative if below."""
        if self.sd is None:
            return 0.0
        least = self.poisson_variance(horizon)
        return 0.0 if math.isclose(self.sd**2, least, rel_tol=SAME_VARIANCE) else self.sd**2 - least

    def factor_variance(self, horizon: float) -> float:
        """The variance of the gamma factor, with mean 1, that gives the arrivals their `sd`. 0 if they are Poisson."""
        squared_mean = self.customers(horizon) ** 2
        return max(self.excess_variance(horizon), 0.0) / squared_mean if squared_mean > 0 else 0.0

    def with_demand_times(self, factor: float, horizon: float) -> Self:
        """A copy with `factor` times the customers, and the `sd` that keeps its `factor_variance`."""
        key = "rate" if self.demand is None else "demand"
        changes = {key: getattr(self, key) * factor}
        if self.sd is not None and factor != 1:
            # Poisson's part of the variance grows with the factor, and the rest with its square.
            beyond_poisson = self.factor_variance(horizon) * self.customers(horizon) ** 2
            poisson_part = self.poisson_variance(horizon) if beyond_poisson else self.sd**2
            changes["sd"] = math.sqrt(factor * poisson_part + factor**2 * beyond_poisson)
        return self.model_copy(update=changes)


class Base(Part):
    """The scenario that a changed one was made from, as far as is needed to meet the same customers again.

    It decides which random number goes with what, and so pairs the two. It changes no chance of a sale.
    """

    products: tuple[Name, ...] = Field(description="The base's product ids, in its order")
    deadlines: tuple[Amount, ...] = Field(description="The different values of advance_purchase among them")
    segments: tuple[Segment, ...] = Field(description="The base's segments. Those with nothing left to buy still come")
    markets: tuple[Name, ...] = Field(description="By segment, the name of its market")
    legs: tuple[Name, ...] = Field((), description="The base's leg ids, which tell a dropped leg from a misspelt one")
    classes: tuple[Name, ...] = Field((), description="Likewise its fare classes")

    @model_validator(mode="after")
    def _one_market_each(self) -> Self:
        if len(self.markets) != len(self.segments):
            raise ValueError("give one market for each segment, or remove 'base'")
        return self


class Uncertainty(Part):
    """Demand varies between departures by gamma factors with mean 1 and these coefficients of variation."""

    network: Annotated[Amount, Field(le=2)] = Field(0, description="One factor for all demand")
    market: Annotated[Amount, Field(le=2)] = Field(0, description="One more factor for each market")


class Overbooking(Part):
    """How many bookings a leg may hold, and what a denied boarding costs."""

    limit: Literal["auto", "none"] | float = Field("auto", description="auto, none, or a multiple of the seats")
    denied_cost: Amount = Field(description="Compensation for a denied boarding, paid on top of the returned fare")

    @field_validator("limit", mode="before")
    @classmethod
    def _known_limit(cls, value: Any) -> Any:
        return overbooking_limit(value)


def overbooking_limit(value: Any) -> str | float:
    """Read an overbooking limit. Raises ValueError unless it is 'auto', 'none' or a factor from 1 to 3."""
    if value in ("auto", "none"):
        return str(value)
    try:
        if 1 <= float(value) <= 3:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"expected auto, none, or a multiple of the seats from 1 to 3 such as 1.05, not '{value}'")
