"""The validated scenario."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from booksim.errors import InputError
from booksim.memory import without_collecting
from booksim.model.schema import checks
from booksim.model.schema.curves import BUILT_IN, CurveShape, Shape
from booksim.model.schema.fields import Amount, Name, Part, Positive
from booksim.model.schema.learning import Learning
from booksim.model.schema.parts import Base, Leg, Overbooking, Product, Segment, Uncertainty

FORMAT = 1
LARGEST_FACTOR = 1_000_000
DEFAULT_RIVAL = "emsr-b"


class Scenario(Part):
    """A network and its demand. It is immutable, and valid once it exists.

    `booksim.load_scenario` makes one from a file or a dict, and raises InputError for any fault.
    """

    format: int = Field(FORMAT, description="The version of the scenario format")
    name: Name = "scenario"
    description: str = ""
    source: str = Field("", description="Where the data comes from")
    horizon: Positive = Field(description="Time units from the opening of sales to departure")
    time_unit: Literal["units", "days"] = Field("units", description="With days, times show as days to departure")
    arrivals: Literal["poisson", "per-period"] = Field("poisson", description="per-period: at most one a time unit")
    controllers: tuple[str, ...] = Field((), description="The line-up when a command names none")
    airline: Name | None = Field(None, description="The carrier whose controllers are compared; others are its rivals")
    rivals: dict[Name, str] = Field({}, description="By carrier, a rival's controller. The default is emsr-b")
    reviews: tuple[Amount, ...] = Field((), description="Times before departure at which controllers re-solve")
    curves: dict[Name, CurveShape] = Field({}, description="Booking curves that segments can name")
    uncertainty: Uncertainty = Uncertainty()
    forecast: Amount = Field(1, description="Controllers plan on this multiple of the true demand")
    overbooking: Overbooking | None = None
    learning: Learning = Learning()
    cabin_sales: Literal["separate", "joint"] = Field("separate", description="joint: a cabin may sell seats above it")
    warnings: tuple[str, ...] = Field((), description="What looked wrong when the scenario was built from tables")
    legs: tuple[Leg, ...] = Field(min_length=1)
    products: tuple[Product, ...] = Field(min_length=1)
    segments: tuple[Segment, ...] = Field(min_length=1)
    base: Base | None = Field(None, description="Written by booksim when a change keeps the customers of a base")

    @field_validator("base", mode="before")
    @classmethod
    def _no_file_name(cls, value: Any) -> Any:
        if isinstance(value, str):
            raise ValueError(f"to build on another file, write 'based_on: {value}'")
        return value

    @field_validator("format")
    @classmethod
    def _known_format(cls, value: int) -> int:
        if value != FORMAT:
            raise ValueError(f"this booksim reads format {FORMAT}, not {value}; upgrade booksim or correct the number")
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        checks.check(self)
        return self

    def __repr__(self) -> str:
        sizes = f"{len(self.legs)} legs, {len(self.products)} products, {len(self.segments)} segments"
        return f"<Scenario {self.name}: {sizes}>"

    def __str__(self) -> str:
        return repr(self)

    def curve_of(self, segment: Segment) -> Shape:
        """A segment's booking curve, with any name looked up."""
        curve = "flat" if segment.curve is None else segment.curve
        if isinstance(curve, str):
            return self.curves[curve] if segment.curve in self.curves else BUILT_IN[curve]
        return curve

    def carrier_of(self, leg: Leg) -> str | None:
        """Who sells a leg's seats. Without `airline` it is None, since all legs are then one airline's."""
        return self.airline and (leg.carrier or self.airline)

    def carriers(self) -> list[str]:
        """The airline and its rivals, in the order of their first legs. Empty without `airline`."""
        return list(dict.fromkeys(carrier for leg in self.legs if (carrier := self.carrier_of(leg))))

    def rival_specs(self) -> dict[str, str]:
        """By rival, its controller."""
        return {name: self.rivals.get(name, DEFAULT_RIVAL) for name in self.carriers() if name != self.airline}

    def has_cabins(self) -> bool:
        """Whether some leg has more than one cabin."""
        return any(len(leg.cabins) > 1 for leg in self.legs)

    def shoppers(self) -> list[Segment]:
        """The segments that come: the base's in its order, also if nothing is left for them, and then any others."""
        by_id = {segment.id: segment for segment in (self.base.segments if self.base else ())}
        by_id.update((segment.id, segment) for segment in self.segments)
        return list(by_id.values())

    def has_parties(self) -> bool:
        """Whether some customers book for more than one passenger."""
        return any(any(segment.party[1:]) for segment in self.segments)

    def varies_beyond_poisson(self) -> bool:
        """Whether `uncertainty` or a segment's `sd` makes some departures busier than others."""
        if self.uncertainty.network or self.uncertainty.market:
            return True
        return any(segment.factor_variance(self.horizon) for segment in self.segments)

    @without_collecting()
    def to_dict(self) -> dict[str, Any]:
        """The scenario as plain data that `load_scenario` reads back."""
        return {"format": self.format} | self.model_dump(mode="json", exclude_defaults=True)

    def scaled(self, capacity: float = 1.0, demand: float = 1.0) -> "Scenario":
        """A copy with every cabin's seats (rounded, halves up) and every segment's demand multiplied."""
        for name, factor in (("capacity", capacity), ("demand", demand)):
            if not 0 <= factor <= LARGEST_FACTOR:
                raise InputError(f"The {name} factor must be a number from 0 to {LARGEST_FACTOR:,}, not {factor:g}.")
        if capacity == demand == 1:
            return self
        legs = [leg.with_seats_times(capacity) for leg in self.legs]
        changes: dict[str, Any] = {"legs": tuple(legs), "segments": self._with_demand(self.segments, demand)}
        if self.base:
            changes["base"] = self.base.model_copy(update={"segments": self._with_demand(self.base.segments, demand)})
        scenario = self.model_copy(update=changes)
        checks.check_volume(scenario)
        return scenario

    def _with_demand(self, segments: tuple[Segment, ...], factor: float) -> tuple[Segment, ...]:
        return tuple(segment.with_demand_times(factor, self.horizon) for segment in segments)
