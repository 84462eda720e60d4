"""Field types and the base class shared by the parts of a scenario."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints

from booksim.errors import InputError

Place = tuple[str | int, ...]
"""The keys and list positions that lead to a value in a scenario."""


def _no_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value


_NUMERIC = BeforeValidator(_no_truth_value)

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
Number = Annotated[float, Field(ge=-1e12, le=1e12), _NUMERIC]
Amount = Annotated[float, Field(ge=0, le=1e12), _NUMERIC]
Positive = Annotated[float, Field(gt=0, le=1e12), _NUMERIC]
Weight = Annotated[float, Field(ge=0), _NUMERIC]
Share = Annotated[float, Field(ge=0, le=1), _NUMERIC]
Seats = Annotated[int, Field(ge=0, le=10_000_000), _NUMERIC]

LARGEST_PARTY = 100
_SUM_OF_CHANCES_WITHIN = 0.0101
"""Thirds are typed as 0.33."""


def _adding_up(chances: tuple[float, ...]) -> tuple[float, ...]:
    if abs(sum(chances) - 1) > _SUM_OF_CHANCES_WITHIN:
        raise ValueError(
            f"the chances add up to {sum(chances):g}, but must add up to 1. Give those of a party of one, two, three "
            "and so on, as [0.5, 0.3, 0.2]"
        )
    return chances


Party = Annotated[tuple[Share, ...], Field(max_length=LARGEST_PARTY), AfterValidator(_adding_up)]


class Part(BaseModel):
    """An immutable part of a scenario. Unknown keys and non-finite numbers are refused."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        validate_by_name=True,
        serialize_by_alias=True,
    )


class ScenarioError(InputError):
    """A fault at one place in a scenario. Readers turn the place into a file and a line."""

    def __init__(self, place: Sequence[str | int], problem: str) -> None:
        super().__init__(tuple(place), problem)
        self.place: Place = tuple(place)
        self.problem = problem

    def __str__(self) -> str:
        return f"{'.'.join(map(str, self.place))}: {self.problem}"
