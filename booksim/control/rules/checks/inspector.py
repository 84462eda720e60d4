"""The means to check a rule against its problem. Kernels check no bounds, so they get no rule that has not passed.

A rule is checked after every call to its controller, which may have replaced it or written into its arrays. So a check
first asks `Inspector.is_new`, and skips what holds the same numbers as last time.
"""

import math
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from booksim.model.problem import Problem

Array = NDArray[Any]

FEW = 100
"""Up to this many numbers are added faster by Python than by NumPy."""
MANY = 2_000
"""An array with more numbers is scanned once, and again only if a sample of it has changed."""
SAMPLE = 256

_WHOLE = frozenset(map(np.dtype, ("int8", "int16", "int32", "int64", "uint8", "uint16", "uint32")))
"""Without uint64, whose sum with a signed number is a float, and so no index."""
_REAL = _WHOLE.union(map(np.dtype, ("uint64", "float32", "float64", "bool")))
_NUMBERS = (float, int, np.integer, np.float32, np.bool_)


class RuleError(Exception):
    """A part of a rule is not what the kernels need."""

    def __init__(self, name: str, given: str, due: str) -> None:
        super().__init__(name, given, due)

    def __str__(self) -> str:
        name, given, due = self.args
        return f"{name} {given}, but {due}"


def sample_of(values: Array, size: int = SAMPLE) -> bytes:
    """Evenly spread entries, which show any change to a fair part of the array."""
    step = (values.size // size) | 1  # odd, so that it does not keep to the even columns of a table
    return values.flat[::step].tobytes()


class Inspector:
    """Checks the rules of one problem, and remembers what has passed.

    Attributes:
        legs, products, markets: The problem's counts.
        sets_prices, sees_segments: What the controller whose rule is being checked has declared.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.legs = len(problem.leg_ids)
        self.products = len(problem.product_ids)
        self.markets = len(problem.market_ids)
        self.sets_prices = False
        self.sees_segments = False
        self._last: dict[str, list[Any]] = {}
        self._scanned = weakref.WeakValueDictionary[tuple[int, bool, bytes], Array]()

    def __reduce__(self) -> tuple[Any, ...]:
        return Inspector, (self.problem,)

    def check(self, rule: Any, sets_prices: bool, sees_segments: bool) -> None:
        """Raise RuleError unless `rule` fits the problem and a controller that has declared these."""
        self.sets_prices = sets_prices
        self.sees_segments = sees_segments
        try:
            rule.check_with(self)
        except BaseException:
            self._last.clear()
            raise

    def is_new(self, name: str, *parts: Any, form: tuple[Any, ...] | None = None) -> bool:
        """Whether `parts`, which are arrays and numbers, or the plain values in `form` differ from last time."""
        marks = [
            (part.dtype, part.shape, part.tobytes()) if type(part) is np.ndarray else _mark(part) for part in parts
        ]
        marks.append(form)
        if marks == self._last.get(name):
            return False
        self._last[name] = marks
        return True

    def finite(self, name: str, values: Array, may_be_infinite: bool = False) -> None:
        """Require finite numbers in an array, or with `may_be_infinite`, those and plus infinity."""
        if values.size <= FEW and values.ndim == 1 and math.isfinite(sum(values.tolist())):
            return
        key = (id(values), may_be_infinite, sample_of(values)) if values.size > MANY else None
        if not values.size or (key and key in self._scanned):
            return
        if not (values.min() > -np.inf and (may_be_infinite or values.max() < np.inf)):
            valid = values > -np.inf if may_be_infinite else np.isfinite(values)
            require(name, values, valid, "a finite number or plus infinity" if may_be_infinite else "a finite number")
        if key:
            self._scanned[key] = values


def _mark(part: Any) -> Any:
    """A number with its type. Anything else gets a mark that equals no other."""
    return (type(part), part) if isinstance(part, _NUMBERS) or part is None else object()


def _kind_of(given: Any) -> str:
    return "is None" if given is None else f"is a {type(given).__name__}"


def instance(name: str, given: Any, kind: type, source: str) -> None:
    """Require a part of the given class. `source` says where to get one."""
    if not isinstance(given, kind):
        raise RuleError(name, _kind_of(given), f"must be a {kind.__name__}, such as {source}")


def number(name: str, given: Any, lowest: float = -math.inf) -> None:
    """Require one finite number."""
    if not isinstance(given, _NUMBERS):
        raise RuleError(name, _kind_of(given), "must be one number")
    if not (math.isfinite(given) and given >= lowest):
        limit = "" if lowest == -math.inf else f" of at least {lowest:g}"
        raise RuleError(name, f"is {given}", f"must be a finite number{limit}")


def array(name: str, given: Any, shape: tuple[int | None, ...], entries: str, whole: bool = False) -> None:
    """Require a NumPy array of numbers, or of `whole` ones. None in `shape` is any length; `entries` explains it."""
    if type(given) is not np.ndarray and (not isinstance(given, np.ndarray) or np.ma.isMaskedArray(given)):
        raise RuleError(name, _kind_of(given), f"must be a NumPy array {_of_shape(shape, entries)}. Use np.array(...)")
    if given.dtype not in (_WHOLE if whole else _REAL):
        due = "whole numbers, such as int64" if whole else "numbers, such as int64 or float64"
        raise RuleError(name, f"has the dtype {given.dtype}", f"must hold {due}")
    if given.shape == shape or (shape == (None,) and given.ndim == 1):
        return
    if given.ndim != len(shape) or any(due not in (None, size) for size, due in zip(given.shape, shape, strict=True)):
        raise RuleError(name, f"has the shape {given.shape}", f"must be an array {_of_shape(shape, entries)}")


def _of_shape(shape: tuple[int | None, ...], entries: str) -> str:
    return f"of shape {str(shape).replace('None', 'n')}, with {entries}"


def require(name: str, values: Array, valid: Array, due: str) -> None:
    """Require that every entry is `valid`, and name the first that is not. `due` says what it must be."""
    if not valid.all():
        place = np.unravel_index(valid.argmin(), valid.shape)
        raise RuleError(f"{name}[{', '.join(map(str, place))}]", f"is {values[place]}", f"must be {due}")


def indices(name: str, given: Any, shape: tuple[int | None, ...], entries: str, count: int) -> None:
    """Require an array of whole numbers from 0 to below `count`."""
    array(name, given, shape, entries, whole=True)
    require(name, given, (given >= 0) & (given < count), f"from 0 to {count - 1}")


def row_starts(name: str, given: Any, rows: int, each: str, total: int) -> None:
    """Require the starts of a ragged list that has `rows` rows, one for `each` of something, and `total` entries."""
    array(name, given, (rows + 1,), f"a start for each {each} and then the end", whole=True)
    if given[0] != 0 or given[-1] != total or (given[1:] < given[:-1]).any():
        raise RuleError(name, f"is {np.array2string(given, threshold=8)}", f"must rise from 0 to {total}")
