"""Named tuples that kernels take by reference.

Numba passes a tuple as all its parts, and writes out each of them at every call and every use of a field. For the
engine's hundred and fifty arrays, that is most of what it has to compile. A `Reference` keeps the addresses and sizes
in one block of words instead, and a kernel reads those that it needs, by the names of the fields.
"""

import hashlib
import struct
from array import array
from typing import Any, NamedTuple

import numpy as np
from numba import from_dtype, types

WORD = 8
_NAME_DIGITS = 16
_WHOLE = struct.Struct("q")
_REAL = struct.Struct("d")
_VECTOR = struct.Struct("2q")


class ReferenceType(types.Type):  # type: ignore[misc]
    """Numba's type for a reference.

    Attributes:
        instance_class: The named tuple's.
        fields: By name, each field's type and its first word.
        words: How many it takes.
    """

    def __init__(self, kind: Any, field_types: tuple[Any, ...]) -> None:
        self.instance_class = kind
        self.types = field_types
        self.fields: dict[str, tuple[Any, int]] = {}
        self.words = 0
        for name, field_type in zip(kind._fields, field_types, strict=True):
            self.fields[name] = field_type, self.words
            self.words += words_of(field_type)
        digest = hashlib.sha256(f"{kind.__module__} {field_types}".encode()).hexdigest()[:_NAME_DIGITS]
        super().__init__(f"{kind.__name__}_{digest}")

    @property
    def key(self) -> tuple[Any, ...]:
        return self.instance_class, self.name


def words_of(field_type: Any) -> int:
    """An array has its address and its shape, and its strides unless it is laid out as in C."""
    if isinstance(field_type, ReferenceType):
        return field_type.words
    if isinstance(field_type, types.Array):
        return int(1 + field_type.ndim * (1 if field_type.layout == "C" else 2))
    return 1


class _Field(NamedTuple):
    value: Any
    form: Any
    """What decides its type, and is quicker to compare."""
    words: bytes
    fields: "tuple[_Field, ...]" = ()


_types: list[ReferenceType] = []
_type_numbers: dict[tuple[Any, ...], int] = {}
_latest: dict[type, _Field] = {}
"""By class, the last tuple that was referred to. The next mostly has the same arrays, whose words are then reused."""


class Reference(int):
    """A named tuple of arrays, numbers, None and such tuples, as the address of its words. Those last as long as this.

    Attributes:
        type_number: Equal for references that one compiled kernel can take.
    """

    type_number: int
    _field: _Field
    _words: "array[int]"

    def __new__(cls, value: tuple[Any, ...], like: "Reference | None" = None) -> "Reference":
        """`like` is an earlier one that shares most of its arrays."""
        field = _tuple_field(value, like._field if like else None)
        words = array("q", field.words)
        reference = int.__new__(cls, words.buffer_info()[0])
        reference._field = field
        reference._words = words
        reference.type_number = field.form
        return reference

    def __reduce__(self) -> tuple[Any, ...]:
        return Reference, (self._field.value,)

    @property
    def numba_type(self) -> ReferenceType:
        """What kernels are compiled for."""
        return _types[self.type_number]


def _tuple_field(value: Any, like: _Field | None) -> _Field:
    kind = type(value)
    if like is None or type(like.value) is not kind:
        like = _latest.get(kind)
    if like is None:
        fields = tuple([_field(item, None) for item in value])
    elif like.value is value:
        return like
    else:
        fields = tuple(
            [old if old.value is item else _field(item, old) for item, old in zip(value, like.fields, strict=True)]
        )
    form = kind, *[field.form for field in fields]
    number = _type_numbers.get(form)
    if number is None:
        new_type = ReferenceType(kind, tuple(_numba_type(field) for field in fields))
        _types.append(new_type)
        number = _type_numbers[form] = _types.index(new_type)
    field = _latest[kind] = _Field(value, number, b"".join([field.words for field in fields]), fields)
    return field


def _field(value: Any, like: _Field | None) -> _Field:
    if isinstance(value, np.ndarray):
        address = value.ctypes.data
        if not value.flags.c_contiguous:
            return _Field(
                value, (value.dtype, value.ndim, "A"), array("q", (address, *value.shape, *value.strides)).tobytes()
            )
        words = _VECTOR.pack(address, len(value)) if value.ndim == 1 else array("q", (address, *value.shape)).tobytes()
        return _Field(value, (value.dtype, value.ndim, "C"), words)
    if hasattr(value, "_fields"):
        return _tuple_field(value, like)
    if isinstance(value, float | np.floating):
        return _Field(value, "float64", _REAL.pack(value))
    if isinstance(value, bool | np.bool_):
        return _Field(value, "boolean", _WHOLE.pack(bool(value)))
    if isinstance(value, np.uint64):
        return _Field(value, "uint64", value.tobytes())
    if value is None:
        return _Field(value, "none", _WHOLE.pack(0))
    return _Field(value, "int64", _WHOLE.pack(value))


def _numba_type(field: _Field) -> Any:
    if isinstance(field.form, int):
        return _types[field.form]
    if isinstance(field.form, str):
        return getattr(types, field.form)
    dtype, dimensions, layout = field.form
    return types.Array(from_dtype(dtype), dimensions, layout)
