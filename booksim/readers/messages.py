"""Validation failures as messages that name the file, the place and the mend."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from booksim.errors import InputError, suggest
from booksim.model.schema.choice import Logit, Nest, NestedLogit, PreferenceList
from booksim.model.schema.fields import Place, ScenarioError
from booksim.model.schema.parts import Leg, Overbooking, Product, Segment, Uncertainty
from booksim.model.schema.scenario import Scenario
from booksim.readers.airline.parts import AIRLINE_KEYS, Airport, Connections, CustomerType, Demand, Fare, FareRules
from booksim.readers.document import Document

_CHOICES: dict[str, type[BaseModel]] = {"mnl": Logit, "nested": NestedLogit, "list": PreferenceList}
_PARTS: dict[str | int, type[BaseModel]] = {
    "legs": Leg,
    "products": Product,
    "segments": Segment,
    "nests": Nest,
    "fares": Fare,
    "demand": Demand,
    "airports": Airport,
    "connections": Connections,
    "classes": FareRules,
    "customer_types": CustomerType,
    "uncertainty": Uncertainty,
    "overbooking": Overbooking,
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
    "dict_type": "keys with values, such as {a: 1}",
    "model_type": "keys with values, such as {a: 1}",
    "model_attributes_type": "keys with values, such as {a: 1}",
    "greater_than": "a number above {gt:g}",
    "greater_than_equal": "a number of at least {ge:g}",
    "less_than": "a number below {lt:g}",
    "date_from_datetime_parsing": "a date such as 2027-06-15",
    "less_than_equal": "a number of at most {le:g}",
    "too_short": "at least {min_length} entry",
    "too_long": "at most {max_length} entries",
    "literal_error": "{expected}",
}


def explain(document: Document, error: ValidationError | ScenarioError) -> InputError:
    """Turn the first fault found in `document` into an error for the user."""
    if isinstance(error, ScenarioError):
        place, problem = error.place, error.problem
    else:
        faults = error.errors(include_url=False)
        # A misspelt key also shows as a missing one, and the misspelling is the better message.
        first = faults[0]["loc"][:-1]
        unknown = (fault for fault in faults if fault["type"] == "extra_forbidden" and fault["loc"][:-1] == first)
        fault = next(unknown, faults[0])
        place, problem = _place(fault["loc"]), _problem(fault)
    label = _label(document.data, place)
    return InputError(f"{document.locate(place)}: {label + ': ' if label else ''}{problem}")


def _place(location: Sequence[str | int]) -> Place:
    """Drop the tags by which pydantic marks the branch of a union."""
    return tuple(
        step
        for before, step in zip(("", *location), location, strict=False)
        if not (before == "choice" and step in _CHOICES) and step not in ("<name>", "<points>", "<slices>", "[key]")
    )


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
    kind, given, context = fault["type"], fault["input"], fault.get("ctx", {})
    key = fault["loc"][-1] if fault["loc"] else ""
    if kind == "extra_forbidden":
        if str(key).isdigit() and given is None:
            return "a comma has split a number. Write numbers as 1200.5, with a decimal point and no separators."
        model: type[BaseModel] = Scenario
        for step in fault["loc"][:-1]:
            model = _PARTS.get(step) or _CHOICES.get(str(step)) or model
        known = [field.alias or name for name, field in model.model_fields.items()]
        known += AIRLINE_KEYS if model is Scenario else []
        return f"unknown key '{key}'. {suggest(str(key), known)}"
    if kind == "missing":
        return "a value is missing. Add it." if isinstance(key, int) else f"the key '{key}' is missing. Add it."
    if kind == "union_tag_invalid":
        return f"unknown model '{context['tag']}'. {suggest(context['tag'], _CHOICES)}"
    if kind == "union_tag_not_found":
        return "the key 'model' is missing. Add it, as mnl, nested or list."
    if kind in _EXPECTED:
        shown = (
            "nothing" if given in (None, "") else f"'{given}'" if len(str(given)) < 50 else f"'{str(given)[:45]}...'"
        )
        return f"expected {_EXPECTED[kind].format(**context)}, but found {shown}."
    return f"{fault['msg'].removeprefix('Value error, ')}."
