"""A row of a timetable, and the rows of the lists that it looks things up in."""

import datetime as dt
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from booksim.model.schema.fields import Name, Part, Positive, Seats
from booksim.readers.cells.dates import WEEKDAYS, parse_date, parse_days
from booksim.readers.cells.words import plain_text

ANY = "*"
"""In a list of airports or aircraft, the entry for all that have none of their own."""

_PASSENGER_SERVICES = "JSUGBQRY"
"""SSIM's codes for scheduled passenger services. The others are for freight, mail, charters and empty flights."""


_CABINS = TypeAdapter(Annotated[dict[Name, Seats], Field(min_length=1)])


def _seats_or_cabins(value: Any, read_seats: ValidatorFunctionWrapHandler) -> Any:
    return _CABINS.validate_python(value) if isinstance(value, dict) else read_seats(value)


def _date(value: Any) -> Any:
    return parse_date(value) if isinstance(value, str) else value


def _days(value: Any) -> Any:
    return parse_days(",".join(map(str, value)) if isinstance(value, list | tuple) else plain_text(value))


Day = Annotated[dt.date, BeforeValidator(_date)]
SeatsOrCabins = Annotated[Seats, WrapValidator(_seats_or_cabins)]
"""A number, or a mapping by cabin. A union would report each fault once for either."""


class TimetableRow(Part):
    """One leg on the days that it operates."""

    id: Name
    origin: Name = Field(alias="from")
    destination: Name = Field(alias="to")
    capacity: SeatsOrCabins | None = None
    distance: Positive | None = None
    departs: Name | None = None
    arrives: Name | None = None
    carrier: Name | None = None
    flight: Name | None = Field(None, description="The flight number, if it is not the id")
    aircraft: Name | None = Field(None, description="Gives the seats where there is no capacity")

    date: Day | None = None
    days: Annotated[str, BeforeValidator(_days)] | None = Field(None, description="As 12345, with 1 for Monday")
    valid_from: Day | None = None
    valid_to: Day | None = None
    every_weeks: int = Field(1, ge=1, le=52, description="Counted from the week that begins on valid_from")

    stops: int = Field(0, ge=0, description="Above 0 in a row that sums up several legs")
    codeshare: bool = Field(False, description="Whether it is another carrier's flight under this number")
    service_type: Name | None = None

    @model_validator(mode="after")
    def _ordered_period(self) -> Self:
        if self.valid_from and self.valid_to and self.valid_from > self.valid_to:
            raise ValueError(f"the period ends on {self.valid_to}, before it begins on {self.valid_from}; swap them")
        return self

    @property
    def number(self) -> str:
        """The flight number."""
        return self.flight or self.id

    def carries_passengers(self) -> bool:
        """Whether it is a scheduled passenger service."""
        return self.service_type is None or self.service_type.upper() in _PASSENGER_SERVICES

    def operates_on(self, day: dt.date) -> bool:
        """Whether its days and period allow a departure on a day."""
        first = self.valid_from or day
        if not first <= day <= (self.valid_to or day):
            return False
        is_right_week = (day - first).days // len(WEEKDAYS) % self.every_weeks == 0
        return is_right_week and (self.days is None or str(day.isoweekday()) in self.days)


class Listed(Part):
    """A row of a list that may be far longer than the timetable needs. It is checked only if it is used."""

    id: Name | None = None
    fault: str | None = Field(None, description="Why the row of a table could not be read")

    def codes(self) -> tuple[str | None, ...]:
        """All that it may be looked up by, the first choice first."""
        return (self.id,)


class Airport(Listed):
    """An airport's clock."""

    iata: Name | None = None
    icao: Name | None = None
    time_zone: Name | None = None

    def codes(self) -> tuple[str | None, ...]:
        return self.id, self.iata, self.icao


class Aircraft(Listed):
    """The seats of a type of aircraft, or of one plane."""

    tail: Name | None = None
    capacity: Any = None

    def codes(self) -> tuple[str | None, ...]:
        return self.tail, self.id
