"""Validation failures as messages that name the file, the place and the mend."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from booksim.errors import InputError, suggest
from booksim.model.schema.choice import Budget, Logit, Nest, NestedLogit, PreferenceList
from booksim.model.schema.fields import Place, ScenarioError
from booksim.model.schema.learning import Learning
from booksim.model.schema.parts import Leg, Overbooking, Product, Segment, Uncertainty
from booksim.model.schema.scenario import Scenario
from booksim.readers.airline.parts import AIRLINE_KEYS, Connections, CustomerType, Demand, Fare, FareRules
from booksim.readers.airline.timetable.rows import Aircraft, Airport, TimetableRow
from booksim.readers.currencies import CURRENCY_KEYS
from booksim.readers.document import Document
from booksim.readers.tables import TABLE_KEYS
from booksim.readers.tables.catalogue import kind_of
from booksim.readers.tables.headers import fit_of
from booksim.readers.tables.source import TableSource

_CHOICES: dict[str, type[BaseModel]] = {"mnl": Logit, "nested": NestedLogit, "list": PreferenceList, "budget": Budget}
_PARTS: dict[str | int, type[BaseModel]] = {
    "legs": Leg,
    "products": Product,
    "segments": Segment,
    "nests": Nest,
    "fares": Fare,
    "demand": Demand,
    "airports": Airport,
    "aircraft": Aircraft,
    "connections": Connections,
    "classes": FareRules,
    "customer_types": CustomerType,
    "uncertainty": Uncertainty,
    "overbooking": Overbooking,
    "learning": Learning,
}
_EXPECTED = {
    "float_parsing": "a number such as 12.5",
    "float_type": "a number such as 12.5",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "finite_number": "a finite number",
    "string_type": "text",
    "string_too_short": "some text",
    "tuple_type": "a list such as [a, b]",
    "dict_type": "keys with values, such as {{a: 1}}",
    "model_type": "keys with values, such as {{a: 1}}",
    "model_attributes_type": "keys with values, such as {{a: 1}}",
    "greater_than": "a number above {gt:g}",
    "greater_than_equal": "a number of at least {ge:g}",
    "less_than": "a number below {lt:g}",
    "date_from_datetime_parsing": "a date such as 2027-06-15",
    "less_than_equal": "a number of at most {le:g}",
    "too_short": "at least {min_length} entry",
    "too_long": "at most {max_length} entries",
    "literal_error": "{expected}",
}
"""What was expected, by pydantic's name for the fault."""
_UNION_TAGS = ("<name>", "<number>", "<points>", "<slices>", "[key]")
_LONGEST_SHOWN = 49
_SHOWN_OF_LONGER = 45
"""A value is quoted in a message whole up to the first length, and otherwise cut to the second."""


def explain(document: Document, error: ValidationError | ScenarioError) -> InputError:
    """Turn the first fault found in `document` into an error for the user."""
    if isinstance(error, ScenarioError):
        place = error.place
        problem = error.problem
    else:
        fault = _most_telling(error.errors(include_url=False))
        place = _place(fault["loc"])
        problem = _problem(fault)
    label = _label(document.data, place)
    if label:
        problem = f"{label}: {problem}"
    return InputError(f"{document.locate(place)}: {problem}")


def _most_telling(faults: list[ErrorDetails]) -> ErrorDetails:
    """The first fault, or an unknown key beside it: a misspelt key also shows as a missing one."""
    parent = faults[0]["loc"][:-1]
    for fault in faults:
        if fault["type"] == "extra_forbidden" and fault["loc"][:-1] == parent:
            return fault
    return faults[0]


def _place(location: Sequence[str | int]) -> Place:
    """Drop the tags by which pydantic marks the branch of a union."""
    steps = []
    for before, step in pairwise(("", *location)):
        names_choice_model = before == "choice" and step in _CHOICES
        if not names_choice_model and step not in _UNION_TAGS:
            steps.append(step)
    return tuple(steps)


def _label(data: Any, place: Place) -> str:
    """Spell a place as a --set path, with ids for list positions."""
    words = []
    for step in place:
        try:
            data = data[step]
        except (LookupError, TypeError):
            break
        if not isinstance(step, int):
            words.append(step)
        elif isinstance(data, dict):
            words.append(str(data.get("id") or step))
    return ".".join(words)


def _problem(fault: ErrorDetails) -> str:
    kind = fault["type"]
    context = fault.get("ctx", {})
    if kind == "extra_forbidden":
        return _unknown_key(fault)
    if kind == "missing":
        key = fault["loc"][-1]
        if fault["loc"] == ("horizon",):
            return "the key 'horizon' is missing. Add it, or 'based_on' if this file only changes another."
        return "a value is missing. Add it." if isinstance(key, int) else f"the key '{key}' is missing. Add it."
    if kind == "union_tag_invalid":
        return f"unknown model '{context['tag']}'. {suggest(context['tag'], _CHOICES)}"
    if kind == "union_tag_not_found":
        return "the key 'model' is missing. Add it, as mnl, nested, list or budget."
    if kind in _EXPECTED:
        expected = _EXPECTED[kind].format(**context)
        return f"expected {expected}, but found {_quoted(fault['input'])}."
    return f"{fault['msg'].removeprefix('Value error, ')}."


def _unknown_key(fault: ErrorDetails) -> str:
    *parents, last = fault["loc"]
    key = str(last)
    if key.isdigit() and fault["input"] is None:  # YAML reads {fare: 1,200} as a fare of 1 and a key 200
        return "a comma has split a number. Write numbers as 1200.5, with a decimal point and no separators."
    if parents and parents[0] in TABLE_KEYS and len(parents) == 2:
        for column in kind_of(str(parents[0]), {}).columns:
            if column.key != key and fit_of(key, column):
                return f"unknown key '{key}'. Did you mean '{column.key}'?"
    return f"unknown key '{key}'. {suggest(key, _keys_allowed_in(parents))}"


def _keys_allowed_in(location: Sequence[str | int]) -> list[str]:
    if len(location) == 1 and location[0] in TABLE_KEYS:
        return list(TableSource.model_fields)
    part: type[BaseModel] = Scenario
    for step in location:
        part = _PARTS.get(step) or _CHOICES.get(str(step)) or part
    keys = [field.alias or name for name, field in part.model_fields.items()]
    if part is Leg:
        keys.remove("cabins")
        keys += [name for name in TimetableRow.model_fields if name not in Leg.model_fields]
    if part is Scenario:
        keys += [*AIRLINE_KEYS, *CURRENCY_KEYS, "based_on"]
        keys.remove("base")
    return keys


def _quoted(value: Any) -> str:
    if value in (None, ""):
        return "nothing"
    text = str(value)
    if len(text) > _LONGEST_SHOWN:
        return f"'{text[:_SHOWN_OF_LONGER]}...'"
    return f"'{text}'"
