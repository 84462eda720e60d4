"""What a user asks of a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real

from booksim.errors import InputError, suggest
from booksim.readers.history import HistorySource
from booksim.readers.scenario import ScenarioSource

MODELS = ("mnl", "nested", "lists")


@dataclass(frozen=True)
class Question:
    """The arguments of `booksim.fit`. Raises InputError if they don't go together."""

    history: HistorySource
    scenario: ScenarioSource | None = None
    share: float | None = None
    model: str | None = None
    nest_by: str | None = None
    attributes: Sequence[str] = ()
    categories: Sequence[str] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.model not in (None, *MODELS):
            raise InputError(f"--model {self.model}: there is no such model. {suggest(str(self.model), MODELS)}")
        if self.share is not None and not (isinstance(self.share, Real) and 0 < self.share <= 1):
            raise InputError(
                f"--share {self.share}: give the share of shoppers who buy when everything is open, above 0 and up to "
                "1, such as 0.7."
            )
        if self.nest_by and self.model not in (None, "nested"):
            raise InputError(f"--nest-by has no meaning for --model {self.model}. Use --model nested, or leave it out.")
        if self.model == "lists" and self.has_columns:
            raise InputError("Preference lists have no coefficients. Leave out --attribute and --category, or --model.")
        names = [*self.attributes, *self.categories]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"'{repeated[0]}' is given twice with --attribute or --category. Give it once.")

    @property
    def has_columns(self) -> bool:
        """Whether utilities are to be made of columns of the history."""
        return bool(self.attributes or self.categories)
