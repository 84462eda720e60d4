"""Load a scenario from a file, a bundled name or plain data."""

import contextlib
import copy
import os
import warnings
import weakref
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from booksim.activity import doing
from booksim.errors import InputWarning
from booksim.memory import without_collecting
from booksim.model.schema.fields import ScenarioError
from booksim.model.schema.scenario import Scenario
from booksim.readers.airline.parts import AIRLINE_KEYS
from booksim.readers.airline.precedent import Precedent
from booksim.readers.bundled import find_scenario
from booksim.readers.changes.based_on import read_scenario_file, recipe_of
from booksim.readers.changes.flags import FareFactors, Rivals, fare_factors, parse_rivals
from booksim.readers.changes.listing import LISTS
from booksim.readers.changes.paths import Overrides, parse_overrides
from booksim.readers.changes.recipe import Change, Recipe
from booksim.readers.changes.rivals import seatless_rivals, without_products_of
from booksim.readers.changes.stages import Account, build_scenario
from booksim.readers.document import Document
from booksim.readers.messages import explain

ScenarioSource = Scenario | Mapping[str, Any] | str | os.PathLike[str]
"""A Scenario, a dict in the scenario format, a path, or a bundled scenario's name."""

_recipes: dict[int, Recipe] = {}
"""By the id of each living scenario that lacks what a what-if needs: its tables, or a seatless rival's products."""
_accounts: dict[int, Account] = {}
"""Likewise. An account is no part of the scenario, since the same data may be read from other files."""


@doing("loading the scenario")
def load_scenario(
    source: ScenarioSource,
    *,
    capacity: float = 1.0,
    demand: float = 1.0,
    overrides: Overrides = (),
    fares: FareFactors = 1.0,
    drop: Iterable[str] = (),
    rivals: Rivals = (),
) -> Scenario:
    """Read and validate a scenario.

    A change to legs, fares or rules is a what-if: the customers stay those of the scenario as written, or of its
    `based_on`, and react with the tastes they had. Input that looks like a mistake gives an `InputWarning`, and so does
    a change that nobody reacts to.

    Args:
        source: A path, a bundled scenario's name, a dict in the scenario format, or a `Scenario`. It is left unchanged.
        capacity: The factor on every leg's seats.
        demand: The factor on every segment's demand.
        overrides: Changes as by `--set`: values by path, such as `{"legs.L1.capacity": 40}`, or texts of the form
            `PATH=VALUE`. They are applied first, then `drop`, and then the factors.
        fares: The factor on the airline's own fares and price ranges, or factors by carrier, as `{"AL2": 1.1}`.
        drop: Paths of what to remove, as by `--drop`, such as `["legs.203"]`. A leg takes its products with it.
        rivals: Rivals' controllers, as by `--rival`: specs by carrier, such as `{"AL2": "fcfs"}`.

    Returns:
        The scenario, with its tables read and its products and segments built.

    Raises:
        InputError: The scenario cannot be read or is not valid. The message names the file, the line and the mend.
    """
    drops = [drop] if isinstance(drop, str) else [str(path) for path in drop]
    change = Change(
        None, parse_overrides(overrides), drops, fare_factors(fares), capacity, demand, parse_rivals(rivals)
    )
    if isinstance(source, Scenario) and change.is_empty():
        return without_products_of(source, seatless_rivals(source))
    replaces_a_list = any(override.path in LISTS[1:] for override in change.overrides)
    recipe = _as_listed(source) if isinstance(source, Scenario) and replaces_a_list else recipe_for(source)
    return load_recipe(recipe.then(change), source.warnings if isinstance(source, Scenario) else ())


def load_recipe(recipe: Recipe, known_warnings: Iterable[str] = (), precedent: Precedent | None = None) -> Scenario:
    """Build a recipe, and give those of its warnings that are not known already. Raises InputError."""
    with without_collecting():
        scenario, found, account = build_scenario(recipe, precedent)
    for warning in found:
        if warning not in known_warnings:
            warnings.warn(warning, InputWarning, stacklevel=4)
    if any(key in recipe.root.data for key in AIRLINE_KEYS) or seatless_rivals(scenario):
        _recipes[id(scenario)] = recipe
        weakref.finalize(scenario, _recipes.pop, id(scenario))
    _accounts[id(scenario)] = account
    weakref.finalize(scenario, _accounts.pop, id(scenario))
    return scenario


def account_of(scenario: Scenario) -> Account:
    """How a scenario's tables were read, if `load_scenario` has just read any."""
    return _accounts.get(id(scenario), Account())


@contextlib.contextmanager
def located(source: ScenarioSource) -> Iterator[None]:
    """Give the file and line to a fault in `source` that shows only after loading, such as an unknown controller."""
    try:
        yield
    except ScenarioError as error:
        raise explain(recipe_for(source).as_written(), error) from None


def recipe_for(source: ScenarioSource) -> Recipe:
    """What a source is built from. Raises InputError if a file cannot be read."""
    if isinstance(source, Scenario):
        return _recipes.get(id(source)) or _as_listed(source)
    if isinstance(source, Mapping):
        return recipe_of(Document(copy.deepcopy(dict(source)), str(source.get("name", "scenario"))))
    return recipe_of(read_scenario_file(find_scenario(Path(source))))


def _as_listed(scenario: Scenario) -> Recipe:
    return Recipe(Document(scenario.to_dict(), scenario.name))
