"""Load another scenario as a case of a what-if: its supply and settings, with the customers of the base."""

import warnings
from dataclasses import replace
from typing import Any

from booksim.activity import doing
from booksim.errors import InputWarning
from booksim.model.population import base_of
from booksim.model.reactions import without_products
from booksim.model.schema.parts import Segment
from booksim.model.schema.scenario import Scenario
from booksim.readers.changes.recipe import CUSTOMER_KEYS, Change, Recipe
from booksim.readers.changes.stages import build_scenario
from booksim.readers.document import Document
from booksim.readers.scenario import ScenarioSource, load_recipe, load_scenario, recipe_for
from booksim.readers.tables import load_tables


@doing("loading a case")
def load_case(base: Scenario, source: ScenarioSource) -> Scenario:
    """The scenario in `source` as the customers of `base` meet it. Raises InputError.

    - One that is `based_on` the base is loaded as it stands.
    - One that gives only some keys is taken to be based on it.
    - Any other gives its supply and settings. If its own customers differ, a warning says that they are passed over.
    """
    base_recipe = recipe_for(base)
    recipe = recipe_for(source)
    written = recipe.as_written()
    if not _is_complete(written):
        return load_recipe(base_recipe.then(Change(keys=written)), base.warnings)
    if recipe.changes and _is_root_of(recipe.root, base):
        return load_recipe(recipe, base.warnings)
    if isinstance(source, Scenario) and source.base == base_of(base):
        return source

    has_tables = _is_airline(written) and _is_airline(base_recipe.root)
    if has_tables and all(change.keys for change in recipe.changes):
        keys, passed_over = _keys_of_airline(base_recipe.as_written(), written)
    else:
        keys, passed_over = _keys_of_listing(base, load_scenario(source), written)
        base_recipe = Recipe(Document(base.to_dict(), base.name))
    if passed_over:
        message = (
            f"{written.source}: a case has the base's customers, so this is passed over: {', '.join(passed_over)}. "
            "To change the customers too, give the file 'based_on' and only the keys that differ."
        )
        warnings.warn(message, InputWarning, stacklevel=3)
    return load_recipe(base_recipe.then(Change(keys=keys)), base.warnings)


def _is_complete(document: Document) -> bool:
    has_products = "products" in document.data or "fares" in document.data
    return has_products and "horizon" in document.data and "legs" in document.data


def _is_airline(document: Document) -> bool:
    return "fares" in document.data


def _is_root_of(root: Document, base: Scenario) -> bool:
    """Whether a document is the scenario as written that `base` is, or was changed from."""
    base_root = recipe_for(base).root
    if _is_airline(root):
        return bool(root.data == base_root.data and root.folder.resolve() == base_root.folder.resolve())
    return base_of(build_scenario(Recipe(root)).scenario) == base_of(base)


def _keys_of_airline(base: Document, case: Document) -> tuple[Document, list[str]]:
    """The keys that make the base into the case, and the customers' keys in which the two differ."""
    base_customers = _customers(base)
    own_customers = _customers(case)
    passed_over = [key for key in CUSTOMER_KEYS if own_customers.get(key) != base_customers.get(key)]
    return _without_customers(case, base.data), passed_over


def _customers(document: Document) -> dict[str, Any]:
    read = document.copy()
    load_tables(read)
    return {key: _as_meant(value) for key, value in read.data.items() if key in CUSTOMER_KEYS}


def _as_meant(value: Any) -> Any:
    """Data with its numbers as floats, since a file's are text."""
    if isinstance(value, dict):
        return {_as_meant(key): _as_meant(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_meant(item) for item in value]
    try:
        return float(value)
    except (TypeError, ValueError):
        return value


def _keys_of_listing(base: Scenario, case: Scenario, written: Document) -> tuple[Document, list[str]]:
    """Like `_keys_of_airline`. The case's segments are used if all that they add is weights for its new products."""
    own = Document(case.to_dict() | {"base": None, "warnings": None}, written.source)
    keys = _without_customers(own, base.to_dict())
    del keys.data["base"]
    passed_over = [key for key in CUSTOMER_KEYS if getattr(case, key, None) != getattr(base, key, None)]
    unshared = {product.id for product in base.products} ^ {product.id for product in case.products}
    if "segments" in passed_over and _segments_without(base, unshared) == _segments_without(case, unshared):
        passed_over.remove("segments")
        stranded = [segment for segment in base.segments if not without_products(segment, unshared)]
        keys.data["segments"] = _in_order_of(base, [*case.segments, *stranded])
    return keys, passed_over


def _segments_without(scenario: Scenario, products: set[str]) -> list[dict[str, Any]]:
    smaller = (without_products(segment, products) for segment in scenario.segments)
    return [segment.model_dump(exclude={"choice": {"nests": {"__all__": {"name"}}}}) for segment in smaller if segment]


def _in_order_of(base: Scenario, segments: list[Segment]) -> list[Segment]:
    by_id = {segment.id: segment for segment in reversed(segments)}
    order = dict.fromkeys(segment.id for segment in (*base.segments, *segments))
    return [by_id[name] for name in order]


def _without_customers(case: Document, base_data: dict[str, Any]) -> Document:
    """The case's keys, and None for each that only the base has."""
    data = dict.fromkeys(base_data) | case.data
    return replace(case, data={key: value for key, value in data.items() if key not in CUSTOMER_KEYS})
