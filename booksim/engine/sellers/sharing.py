"""What controllers and replications share in place of a copy each, and the guard against writing into it."""

import contextlib
import copy
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from booksim.control.controller import Controller
from booksim.control.rules.checks.inspector import sample_of
from booksim.errors import ControllerError
from booksim.model.blocks import Blocks, Choices
from booksim.model.network import Network
from booksim.model.problem import Allowance, Problem
from booksim.model.tastes import Tastes

MOST_COPIED = 50_000
"""A rule or table with an array of more entries is shared by all replications."""
MOST_WATCHED = 200_000
"""Of an array with more entries, the guard watches a sample."""
_WATCHED_SAMPLE = 4_096
_PROBLEM_PARTS = (Allowance, Blocks, Choices, Network, Tastes)

Named = Iterator[tuple[str, Any]]


def fresh_copy(controller: Controller) -> Controller:
    """A deep copy, but for the problem and its parts, large rules and tables, and read-only arrays."""
    shared = {id(part): part for _, part in _shared_parts("self", vars(controller))}
    return copy.deepcopy(controller, shared | {id(controller.beliefs): controller.beliefs})


def _shared_parts(owner: str, parts: dict[str, Any]) -> Named:
    for name, part in parts.items():
        if isinstance(part, np.ndarray):
            if not part.flags.writeable:
                yield f"{owner}.{name}", part
        elif _is_named_tuple(part):
            is_large = any(isinstance(item, np.ndarray) and item.size > MOST_COPIED for item in part)
            if isinstance(part, _PROBLEM_PARTS) or (is_large and type(part).__module__.startswith("booksim.")):
                yield f"{owner}.{name}", part
            else:
                yield from _shared_parts(f"{owner}.{name}", part._asdict())


def _is_named_tuple(value: Any) -> bool:
    return isinstance(value, tuple) and hasattr(value, "_fields")


@contextlib.contextmanager
def left_unchanged(name: str, problem: Problem, prepared: Controller | None = None) -> Iterator[None]:
    """Afterwards, raise ControllerError if the problem has changed, or anything that the copies of `prepared` share."""
    before = _marks(problem, prepared)
    yield
    after = _marks(problem, prepared)
    for place, mark in before.items():
        if after.get(place) != mark:
            raise ControllerError(
                f"Controller '{name}' changed {place}, which it shares with other controllers or replications. "
                "Work on a copy, such as array.copy()."
            )


def _marks(problem: Problem, prepared: Controller | None) -> dict[str, Any]:
    parts = [(f"problem.{name}", part) for name, part in vars(problem).items() if not name.startswith("_")]
    if prepared is not None:
        shared = _shared_parts("self", vars(prepared))
        parts += [(place, part) for place, part in shared if not isinstance(part, _PROBLEM_PARTS)]
    return {place: _mark(leaf) for name, part in parts for place, leaf in _leaves(name, part)}


def _leaves(name: str, part: Any) -> Named:
    if _is_named_tuple(part):
        for field, item in part._asdict().items():
            yield from _leaves(f"{name}.{field}", item)
    else:
        yield name, part


def _mark(leaf: Any) -> Any:
    """What tells whether a value has changed."""
    if isinstance(leaf, np.ndarray):
        content = sample_of(leaf, _WATCHED_SAMPLE) if leaf.size > MOST_WATCHED else leaf.tobytes()
        return leaf.dtype, leaf.shape, zlib.crc32(content)
    if isinstance(leaf, list | dict):
        return leaf.copy()
    return leaf if isinstance(leaf, int | float) else id(leaf)
