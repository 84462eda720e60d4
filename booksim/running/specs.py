"""Controllers written as `name` or `name:key=value,key=value`."""

import contextlib
import inspect
import re
from typing import Any, TypeVar

from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

from booksim.control.controller import Controller
from booksim.errors import InputError, suggest
from booksim.learning.forecasting.forecaster import Forecaster
from booksim.model.schema.learning import Learning
from booksim.running.registry import Registry

T = TypeVar("T", Controller, Forecaster)

COMMON_OPTIONS = ("beliefs", "overbook")
"""Every controller takes these, besides its own."""
LEARNING_OPTIONS = ("learn", "renew")
"""And these, unless it has options of its own by these names."""
NO_FORECASTER = "none"
"""With it, a sweep over `learn` can have the controller that is told the demand."""
_BETWEEN_OPTIONS = re.compile(r",(?=\s*[\w-]+\s*=)")
"""A comma before `key=`. Any other comma is part of a value."""
_BY_NAME = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


def options_of(kind: type[Controller] | type[Forecaster]) -> dict[str, inspect.Parameter]:
    """A controller's own options. An argument such as `raise_` is the option `raise`."""
    try:
        parameters = inspect.signature(kind, eval_str=True).parameters
    except NameError:
        parameters = inspect.signature(kind).parameters
    return {name.removesuffix("_"): parameter for name, parameter in parameters.items() if parameter.kind in _BY_NAME}


def split_spec(spec: str) -> tuple[str, dict[str, str]]:
    """Return the name and the options' texts. Raises InputError if `spec` is malformed."""
    name, _, rest = spec.partition(":")
    given: dict[str, str] = {}
    options = _BETWEEN_OPTIONS.split(rest) if rest.strip() else []
    for option in options:
        key, equals, value = (part.strip() for part in option.partition("="))
        if not (equals and value):
            raise InputError(f"Controller '{spec}': write each option as key=value, such as dcomp:beta=0.5.")
        if key in given:
            raise InputError(f"Controller '{spec}': the option '{key}' is repeated. Keep one.")
        given[key] = value
    return name.strip(), given


def join_spec(name: str, options: dict[str, Any]) -> str:
    """The inverse of `split_spec`, for one or more options."""
    listed = ",".join(f"{key}={value}" for key, value in options.items())
    return f"{name}:{listed}"


def build_controller(spec: str, registry: Registry) -> Controller:
    """Make the controller that `spec` describes. Raises InputError for an unknown name, option or value."""
    name, given = split_spec(spec)
    _check_punctuation(spec, name, given)
    if name not in registry.names() and name in registry.forecasters.names():
        raise InputError(f"'{name}' is a forecaster, not a controller. Give it to one, as emsr-b:learn={name}.")
    kind = registry.find(name)
    options = options_of(kind)
    shared = [*COMMON_OPTIONS, *(key for key in LEARNING_OPTIONS if key not in options)]
    common: dict[str, Any] = {key: given.pop(key) for key in shared if key in given}
    if common.get("learn") == NO_FORECASTER and NO_FORECASTER not in registry.forecasters.names():
        del common["learn"]
    if "learn" in common:
        forecaster = registry.forecasters.find(common["learn"])
        for_forecaster = [
            key for key in given if key.replace("-", "_") in options_of(forecaster).keys() - options.keys()
        ]
        common["learn"] = _build(spec, forecaster, {key: given.pop(key) for key in for_forecaster})
    controller = _build(spec, kind, given)
    vars(controller).update(common)
    return controller


def _check_punctuation(spec: str, name: str, given: dict[str, str]) -> None:
    if "=" in name or "=" in given.get("learn", "").partition(":")[2]:
        raise InputError(
            f"Controller '{spec}': put a colon after the name, and commas between options, as emsr-b:learn=em,renew=2."
        )


def _build(spec: str, kind: type[T], given: dict[str, str]) -> T:
    options = options_of(kind)
    arguments = _read_arguments(spec, given, options)
    for key, option in options.items():
        if option.default is option.empty and option.name not in arguments:
            joint = "," if ":" in spec else ":"
            raise InputError(f"Controller '{spec}' needs the option '{key}'. Write {spec}{joint}{key}=VALUE.")
    try:
        return kind(**arguments)
    except Exception as error:
        raise InputError(
            f"Controller '{spec}' refuses its options: {_reason(error)}. Change them; booksim controllers lists them."
        ) from error


def _reason(error: Exception) -> str:
    """What a constructor said, without a last full stop, and without the report that pydantic wraps around it."""
    if not isinstance(error, ValidationError):
        return str(error).removesuffix(".")
    first = error.errors()[0]
    own_error = first.get("ctx", {}).get("error")
    if own_error:
        return str(own_error).removesuffix(".")
    field = ".".join(map(str, first["loc"]))
    return f"{field}: {first['msg']}" if field else first["msg"]


def _read_arguments(spec: str, given: dict[str, str], options: dict[str, inspect.Parameter]) -> dict[str, Any]:
    """The constructor's arguments, from the options' texts."""
    arguments = {}
    for key, text in given.items():
        option = options.get(key) or options.get(key.replace("-", "_"))
        if option is None:
            mend = suggest(key, [*options, *COMMON_OPTIONS, *LEARNING_OPTIONS])
            if key in Learning.model_fields:
                mend = f"It is the scenario's: write --set learning.{key}={text}."
            raise InputError(f"Controller '{spec}': unknown option '{key}'. {mend}")
        try:
            arguments[option.name] = _convert(text, option)
        except ValidationError as error:
            complaint = error.errors()[0]["msg"]  # as "Input should be a valid number, unable to parse string"
            expected = complaint.replace("Input should", "it should").split(", unable")[0]
            raise InputError(f"Controller '{spec}': {key} cannot be '{text}'; {expected}.") from None
    return arguments


def _convert(text: str, option: inspect.Parameter) -> Any:
    """Read by the annotation. Without one, go by the default's type, and take numbers as numbers."""
    if option.annotation is not option.empty and not isinstance(option.annotation, str):
        with contextlib.suppress(PydanticUserError):
            return TypeAdapter(option.annotation, config=ConfigDict(allow_inf_nan=False)).validate_python(text)
    if isinstance(option.default, bool | str | float):
        return TypeAdapter(type(option.default)).validate_python(text)
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    if isinstance(option.default, int):
        return TypeAdapter(int).validate_python(text)  # raises, saying what was expected
    return text
