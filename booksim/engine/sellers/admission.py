"""What a controller's rule goes through before a kernel runs it, and what is said when that fails."""

import re
from typing import Any

import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from booksim.control.controller import Controller
from booksim.control.rules import RULE_CLASSES, AllOpen, Rule
from booksim.control.rules.checks.inspector import RuleError, array
from booksim.control.rules.checks.own_methods import own_methods
from booksim.engine.sellers.airline import Airline
from booksim.errors import ControllerError
from booksim.model.arrays import Floats

ALL_OPEN = AllOpen()


class UnfitRule(Exception):
    """A rule that no kernel may be given. The message follows the controller's name."""


def checked_rule(airline: Airline, controller: Controller) -> Rule:
    """The present rule of `controller`, which is the airline's or a copy of it. Raises UnfitRule."""
    rule = controller.rule
    if rule is None:
        return ALL_OPEN
    if not isinstance(rule, RULE_CLASSES):
        raise UnfitRule(f"set its rule to a {type(rule).__name__}. Use a rule from booksim.toolkit")
    try:
        airline.inspector.check(rule, controller.sets_prices, airline.sees_segments)
    except RuleError as error:
        raise UnfitRule(f"in its rule {type(rule).__name__}, {error}") from None
    return rule


def prepared_rule(airline: Airline) -> Rule:
    """The rule that the airline's controller has after `prepare`. Raises ControllerError if it is unfit."""
    try:
        rule = checked_rule(airline, airline.controller)
        blank_memory(airline, rule)
    except UnfitRule as error:
        raise ControllerError(f"Controller '{airline.name}': {error}.") from None
    return rule


def blank_memory(airline: Airline, rule: Rule) -> Floats:
    """What a checked rule remembers before any sale. Raises UnfitRule if a subclass's own version won't do."""
    make = getattr(rule, "blank_memory", None)
    if make is None:
        return np.zeros(0)
    if type(rule) in RULE_CLASSES:
        return np.asarray(make(airline.problem), np.float64)
    name = f"{type(rule).__name__}.blank_memory()"
    try:
        memory = make(airline.problem)
        array(name, memory, (None,), "what the rule remembers")
    except RuleError as error:
        raise UnfitRule(str(error)) from None
    except Exception as error:
        raise UnfitRule(f"{name} failed with {type(error).__name__}: {error}") from error
    base: Any = next(kind for kind in RULE_CLASSES if isinstance(rule, kind))
    least = len(base.blank_memory(rule, airline.problem)) if hasattr(base, "blank_memory") else 0
    if len(memory) < least:
        raise UnfitRule(f"{name} has {len(memory)} entries, but {base.__name__} needs {least}")
    return np.array(memory, np.float64)


def blame_rule(airline: Airline, rule: Rule, error: Exception) -> None:
    """Raise ControllerError if the rule can be why a kernel failed to compile or to run."""
    name = type(rule).__name__
    methods = " or ".join(f"{name}.{method}" for method in own_methods(type(rule)))
    if not methods:
        return
    if isinstance(error, NumbaError | UnsupportedBytecodeError) or "NRT" in str(error):
        raise ControllerError(
            f"Controller '{airline.name}': {methods} does not compile{_numba_reason(error)}. A rule's methods are "
            "compiled by Numba, and may only loop over numbers and existing arrays. For any other Python, override "
            "the controller's `offer`."
        ) from error
    raise ControllerError(
        f"Controller '{airline.name}': {methods} failed with {type(error).__name__}: {error}."
    ) from error


def _numba_reason(error: Exception) -> str:
    """The innermost reason and line in one of Numba's long messages, in brackets."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    if "NRT" in text or "Only accept returning of array" in text:
        return " (it makes an array, a list or a text)"
    if "Cannot bind" in text:
        return " (it must take the same arguments as the built-in rules' method)"
    innermost = text.rpartition("Failed in nopython mode pipeline")[2].splitlines()
    reason = next((line.strip() for line in innermost if line.strip() and "(step:" not in line), "")
    place = re.search(r'File "(.+?)", line (\d+)', "\n".join(innermost))
    return f" ({reason[:200].rstrip('.:')}{f'; {place[1]}, line {place[2]}' if place else ''})"
