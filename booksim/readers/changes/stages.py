"""Build a recipe: first with the supply as written, which fixes the customers, and then with each change to it."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from pydantic import ValidationError

from booksim.errors import InputError, some_of
from booksim.model.deviations import sd_warnings
from booksim.model.population import base_of
from booksim.model.schema.fields import ScenarioError
from booksim.model.schema.scenario import Scenario
from booksim.readers.airline.builder import build_airline, is_airline
from booksim.readers.airline.precedent import Precedent
from booksim.readers.cabins.gathering import gather_cabins
from booksim.readers.cabins.settling import fares_name_cabins, settle_cabins
from booksim.readers.changes import rivals
from booksim.readers.changes.by_carrier import carriers_in
from booksim.readers.changes.listing import Before, follow_change
from booksim.readers.changes.paths import Override, apply_drops, apply_override, is_about_reading
from booksim.readers.changes.recipe import Change, Recipe, is_in_listing, sets_seats
from booksim.readers.changes.unnoticed import change_warnings
from booksim.readers.currencies import convert_products
from booksim.readers.document import Document
from booksim.readers.messages import explain
from booksim.readers.tables import DECIMAL_KEY, TABLE_KEYS, load_tables
from booksim.readers.tables.loader import table_accounts, table_warnings


@dataclass
class _Past:
    """What the stages so far have settled for the later ones."""

    airline: Precedent = field(default_factory=Precedent)
    listing: Before = field(default_factory=Before)
    carriers: list[str] = field(default_factory=list)
    """All that have had a leg, or a row of the timetable."""
    base: Scenario | None = None
    """The first stage."""


class Account(NamedTuple):
    """How a scenario's tables were read."""

    tables: Sequence[dict[str, Any]] = ()
    """For each, which column was taken for what."""
    notes: Sequence[str] = ()


class Built(NamedTuple):
    """A scenario, and the warnings that building it gave."""

    scenario: Scenario
    warnings: list[str]
    account: Account


def build_scenario(recipe: Recipe, precedent: Precedent | None = None) -> Built:
    """Raises InputError. An empty `precedent` is filled with what a timetable was built from."""
    recipe = _minding_cabins(recipe)
    past = _Past(precedent or Precedent())
    warnings = []
    for stage in recipe.stages():
        base_stage = _Stage(stage, past, is_base=True)
        try:
            scenario = base_stage.build().scenario
            past.base = past.base or rivals.without_products_of(scenario, base_stage.seatless)
        except InputError as error:  # the changes may be just what it lacks
            warnings.append(f"Customers are fixed from the changed scenario, since the base has a fault: {error}")
            continue
        past.listing.legs.update(leg.id for leg in scenario.legs)
        past.listing.fares = {product.id: product.fare for product in scenario.products} | past.listing.fares

    last_stage = _Stage(recipe, past, is_base=False)
    scenario, own_warnings, account = last_stage.build()
    scenario = rivals.without_products_of(scenario, last_stage.seatless)
    warnings += own_warnings + sd_warnings(scenario)
    if past.base is not None:
        warnings += change_warnings(past.base, scenario, past.airline, last_stage.is_airline)
        scenario = _paired(scenario, past.base)
    if seatless := rivals.seatless_rivals(scenario):  # a factor on all seats may have taken the last of some more
        scenario = _paired(rivals.without_products_of(scenario, seatless), scenario)
        note = f"These rivals have no seats, and so sell nothing: {some_of(seatless)}."
        account = account._replace(notes=[*account.notes, note])
    if warnings:
        scenario = scenario.model_copy(update={"warnings": tuple(dict.fromkeys([*scenario.warnings, *warnings]))})
    return Built(scenario, warnings, account)


def _minding_cabins(recipe: Recipe) -> Recipe:
    """The recipe, with its changes told if setting a leg's capacity can change what the airline sells."""
    if not any(sets_seats(override.path) for change in recipe.changes for override in change.overrides):
        return recipe
    document = recipe.as_written()
    with contextlib.suppress(InputError, ValidationError):  # a fault that the changes don't mend is met again
        load_tables(document)
    if not ("fares" in document.data and fares_name_cabins(document)):
        return recipe
    return Recipe(recipe.root, [replace(change, may_change_cabins=True) for change in recipe.changes])


def _paired(scenario: Scenario, base_scenario: Scenario) -> Scenario:
    """Let the scenario draw the customers that the base draws."""
    base = base_of(base_scenario)
    on_its_own = scenario.model_copy(update={"base": None})
    return on_its_own if base_of(on_its_own) == base else scenario.model_copy(update={"base": base})


@contextlib.contextmanager
def _explained(stage: "_Stage") -> Iterator[None]:
    try:
        yield
    except (ValidationError, ScenarioError) as error:
        raise explain(stage.document, error) from None


class _Stage:
    """Reads the tables and builds the airline, applying each change as soon as what it points at exists.

    A stage that `is_base` comes before a change to the supply. It passes over what only that change gives a meaning.
    """

    def __init__(self, recipe: Recipe, past: _Past, is_base: bool) -> None:
        self.changes = recipe.changes or [Change()]
        self.document = recipe.root.copy()
        self.past = past
        self.is_base = is_base
        self.is_airline = False
        self.airline_of_legs = self.document.data.get("airline")
        """The `airline` that the legs were written for."""
        self.seatless: list[str] = []
        """The rivals that have no seats, before any factor on them."""

    def build(self) -> Built:
        """Raises InputError."""
        with _explained(self):
            changes = [self._change_tables(change) for change in self.changes]
            self._load_tables()
            self.document.warnings += rivals.blank_carrier_warnings(self.document)
            self.document.data.pop(DECIMAL_KEY, None)
            self.is_airline = is_airline(self.document.data)
            settle_cabins(self.document, self.past.airline.cabins)
            if self.is_airline:
                build_airline(self.document, self.past.airline, self.is_base)
            else:
                self.document.notes += convert_products(self.document.data)
            from_tables = table_warnings(self.document)
            warnings = self.document.warnings
            account = Account(table_accounts(self.document), self.document.notes)

            first, *later = [change for change in changes if change.keys is None] or [Change()]
            scenario = self._change_listing(first, is_built=self.is_airline)
            for change in later:
                self.document = Document(scenario.to_dict(), scenario.name)
                # Seats are set once more, since the factor of an earlier change may have multiplied them.
                self._apply([override for override in change.overrides if sets_seats(override.path)], ())
                gather_cabins(self.document)
                settle_cabins(self.document, self.past.airline.cabins)
                self.document.warnings = warnings  # what was just done again has given its warnings before
                scenario = self._change_listing(change, is_built=True)
        return Built(scenario, from_tables + warnings, account)

    def _change_tables(self, change: Change) -> Change:
        """Returns the change with its factor on the airline's fares given by name, since a later one may move that."""
        rivals.hand_over(self.document, change.new_airline())
        if change.keys is not None:
            self.document.take_keys(change.keys)
            if "legs" in change.keys.data:
                self.airline_of_legs = self.document.data.get("airline")
        self._apply(*change.paths_where(lambda steps, _: not _points_into_rows(steps)))
        rivals.set_rivals(self.document, change.rivals)
        overrides, drops = change.paths_where(
            lambda steps, is_drop: _points_into_rows(steps) and not is_in_listing(steps, is_drop)
        )
        if overrides or drops:
            self._load_tables()
            self._apply(overrides, drops)
        return replace(change, fares=rivals.with_airline_named(change.fares, self.document.data.get("airline")))

    def _load_tables(self) -> None:
        load_tables(self.document)
        rivals.keep_unnamed_legs_with(self.document, self.airline_of_legs)
        self.past.carriers = list(dict.fromkeys([*self.past.carriers, *carriers_in(self.document.data)]))

    def _listed(self) -> Before:
        """The document's own lists, which booksim has written, as what a change starts from."""
        data = self.document.data
        return Before(
            legs={str(leg["id"]).strip() for leg in data["legs"]},
            fares={product["id"]: product["fare"] for product in data["products"]},
            sensitivity=self.past.airline.sensitivity,
        )

    def _change_listing(self, change: Change, is_built: bool) -> Scenario:
        """`is_built` says that booksim has written the document's lists."""
        is_what_if = self.is_base or self.past.base is not None or change.alters_supply()
        before = self._listed() if is_built and is_what_if else self.past.listing
        self._apply(*change.paths_where(is_in_listing))
        rivals.fit_names_to_legs(self.document, self.past.carriers, self.is_base)
        if not self.is_base:
            rivals.check_repriced(change.fares, self.past.carriers)
        if is_what_if:
            follow_change(self.document, before, change.fares, self.is_base)
        data: dict[str, Any] = self.document.data
        scenario = Scenario.model_validate(data)
        self.seatless = rivals.seatless_rivals(scenario)
        return scenario.scaled(change.capacity, change.demand)

    def _apply(self, overrides: Sequence[Override], drops: Sequence[str]) -> None:
        for override in overrides:
            with self._unless_unknown_to_base():
                apply_override(self.document, override)
        with self._unless_unknown_to_base():
            apply_drops(self.document, drops)

    def _unless_unknown_to_base(self) -> contextlib.AbstractContextManager[None]:
        return contextlib.suppress(InputError) if self.is_base else contextlib.nullcontext()


def _points_into_rows(steps: list[str]) -> bool:
    """Whether a path leads into a list that may yet have to be read from a table, or built."""
    return len(steps) > 1 and steps[0] in (*TABLE_KEYS, "segments") and not is_about_reading(steps)
