"""A scenario as written, and the changes that are made to it in turn."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from booksim.model.schema.parts import Leg
from booksim.readers.changes.paths import Override, is_about_reading, moves_a_number
from booksim.readers.changes.search import DROP, leads_to_a_cabin, steps_of
from booksim.readers.document import Document
from booksim.readers.tables.source import FILE_KEY

SUPPLY_KEYS = ("legs", "products", "fares", "classes", "connections", "airports", "date", "aircraft")
"""The top keys that say what is sold. A change to one is a what-if: customers stay as the base has them."""
CUSTOMER_KEYS = ("segments", "customer_types", "demand", "curves", "uncertainty", "horizon", "arrivals", "time_unit")
"""The top keys that say who comes. A change to one holds for the base too."""

_LEG_KEYS = {about.alias or name for name, about in Leg.model_fields.items()}


@dataclass(frozen=True)
class Change:
    """One file's own keys, or one command's flags. The parts apply in the order given here."""

    keys: Document | None = None
    overrides: Sequence[Override] = ()
    drops: Sequence[str] = ()
    fares: Mapping[str, float] = field(default_factory=dict)
    """Factors by carrier."""
    capacity: float = 1.0
    demand: float = 1.0
    rivals: Mapping[str, str] = field(default_factory=dict)
    """Controller specs by carrier."""
    may_change_cabins: bool = False
    """Whether fares are sold by cabin, so that a leg's new capacity may bring products or take them away."""
    has_carriers: bool = False
    """Whether there is an `airline`, so that a leg's new capacity may bring a rival or take one away."""

    def is_empty(self) -> bool:
        """Whether it leaves a scenario as it is."""
        has_factor = self.fares or (self.capacity, self.demand) != (1, 1)
        return not (has_factor or self.keys or self.overrides or self.drops or self.rivals)

    def new_airline(self) -> object:
        """The `airline` that it gives, or None."""
        given = [override.value for override in self.overrides if steps_of(override.path) == ["airline"]]
        return given[-1] if given else self.keys and self.keys.data.get("airline")

    def alters_supply(self) -> bool:
        """Whether it can alter what a customer is offered, beyond the number of seats."""
        kept = self.without_supply()
        return (
            bool(self.fares)
            or len(kept.overrides) < len(self.overrides)
            or len(kept.drops) < len(self.drops)
            or (self.keys is not None and any(_is_supply(*entry) for entry in self.keys.data.items()))
        )

    def without_supply(self) -> "Change":
        """The parts that hold for the base too."""
        keys = self.keys
        if keys is not None:
            keys = replace(keys, data={key: value for key, value in keys.data.items() if not _is_supply(key, value)})
        overrides = [override for override in self.overrides if self._holds_for_base(override.path)]
        drops = [path for path in self.drops if not _is_supply(steps_of(path, DROP)[0], None)]
        return replace(self, keys=keys, overrides=overrides, drops=drops, fares={})

    def _holds_for_base(self, path: str) -> bool:
        steps = steps_of(path)
        if is_about_reading(steps):  # the base's table is to be read rightly too, unless this is about another file
            return not any(steps_of(other.path) in (steps[:1], [steps[0], FILE_KEY]) for other in self.overrides)
        if sets_seats(path):
            return not (self.has_carriers or self._may_change_layout(path))
        return steps[0] not in SUPPLY_KEYS

    def _may_change_layout(self, path: str) -> bool:
        return self.may_change_cabins and not leads_to_a_cabin(steps_of(path))

    def paths_where(self, test: Callable[[list[str], bool], bool]) -> tuple[list[Override], list[str]]:
        """The overrides and the drops that pass a test, which is given a path's steps and whether it is a drop."""
        overrides = [override for override in self.overrides if test(steps_of(override.path), False)]
        return overrides, [path for path in self.drops if test(steps_of(path, DROP), True)]


def _is_supply(key: str, value: object) -> bool:
    """Whether a new value for a top key alters the supply. To remove `airline` is to merge all carriers, which does."""
    return key in SUPPLY_KEYS or (key == "airline" and value is None)


def sets_seats(path: str) -> bool:
    """Whether a path leads to legs' capacity, or to that of one of their cabins."""
    steps = steps_of(path)
    return steps[0] == "legs" and not moves_a_number(path) and (steps[-1] == "capacity" or leads_to_a_cabin(steps))


def is_in_listing(steps: list[str], is_drop: bool) -> bool:
    """Whether a path applies once products and segments are listed.

    A leg is dropped only then, so that it takes its itineraries with it and lets no others in.
    """
    if len(steps) == 1 or is_about_reading(steps) or leads_to_a_cabin(steps):
        return False
    drops_leg = is_drop and steps[0] == "legs" and not (len(steps) > 2 and steps[-1] in _LEG_KEYS)
    return drops_leg or steps[0] in ("products", "segments")


@dataclass(frozen=True)
class Recipe:
    """All that a scenario is built from."""

    root: Document
    """The scenario as written, or the last of a chain of `based_on`."""
    changes: Sequence[Change] = ()

    def then(self, change: Change) -> "Recipe":
        """This with one more change."""
        return self if change.is_empty() else Recipe(self.root, [*self.changes, change])

    def stages(self) -> list["Recipe"]:
        """For each change that alters the supply: this recipe with the supply as it was just before."""
        has_carriers = bool(self.root.data.get("airline")) or any(change.new_airline() for change in self.changes)
        changes = [replace(change, has_carriers=has_carriers) for change in self.changes]
        return [
            Recipe(self.root, [*changes[:at], *(later.without_supply() for later in changes[at:])])
            for at, change in enumerate(changes)
            if change.alters_supply()
        ]

    def as_written(self) -> Document:
        """The root with the own keys of each file that is based on it."""
        document = self.root.copy()
        for change in self.changes:
            if change.keys is not None:
                document.take_keys(change.keys)
        return document
