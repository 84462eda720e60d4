"""All that booksim asks of Numba beyond its documented interface, but for `helper_pipeline`.

tests/jit/test_internals.py names whichever of these a new Numba has moved.
"""

import gc
import pickle
from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, event, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.extending import intrinsic

from booksim import activity
from booksim.jit import store
from booksim.jit.fingerprint import fingerprint
from booksim.jit.helper_pipeline import is_tried
from booksim.jit.linking import links_in
from booksim.jit.references import ReferenceType

NO_RUNTIME = {"_nrt": False, "no_cfunc_wrapper": True}
"""Without Numba's runtime a kernel cannot allocate, and so pays nothing to count references to its arrays."""
NO_PYTHON_WRAPPER = {"no_cpython_wrapper": True}


def keep_on_disk(dispatcher: Any) -> Any:
    """Have a compiled function's machine code kept in `store`.

    Numba's own cache overlooks changes to the functions that a kernel calls, and its one index for all of a kernel's
    signatures fails as a whole if one of them names a class that is gone.
    """
    dispatcher._cache = _Cache(dispatcher)
    return dispatcher


class _Cache(NullCache):  # type: ignore[misc]
    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def _name(self, signature: Any, codegen: Any) -> str | None:
        processor = codegen.magic_tuple()
        return fingerprint(self._dispatcher, list(_tuple_classes(signature)), f"{signature}{processor}")

    def load_overload(self, signature: Any, context: Any) -> Any:
        if not is_tried():
            context.refresh()  # which takes half a second, and has only been needed to compile
        name = self._name(signature, context.codegen())
        content = store.read(name) if name else None
        if content is None:
            return None
        try:
            links, machine_code = pickle.loads(content)
            for link in links:
                link.load()
            return CompileResult._rebuild(context, *pickle.loads(machine_code))
        except Exception:  # whatever is wrong with it, compiling again replaces it
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        name = self._name(signature, result.codegen)
        if name and not result.library.has_dynamic_globals:
            machine_code = serialize.dumps(result._reduce())
            store.write(name, serialize.dumps((links_in(machine_code), machine_code)))
            store.write(_mark_of(self._dispatcher), b"")


def _mark_of(dispatcher: Any) -> str:
    """The name of an empty file, which says that the kernel is on disk for some types of arguments."""
    return f"{fingerprint(dispatcher, [], 'any')}.mark"


def was_compiled(kernel: Any) -> bool:
    """Whether a kernel has been compiled as it now is, by this process or an earlier one, for any arguments."""
    return bool(kernel.dispatcher.overloads) or store.read(_mark_of(kernel.dispatcher)) is not None


def _tuple_classes(kinds: Any) -> Iterator[type]:
    """The named tuples among some Numba types, at any depth."""
    for kind in kinds:
        if isinstance(kind, types.BaseNamedTuple | ReferenceType):
            yield kind.instance_class
        if isinstance(kind, types.BaseTuple | ReferenceType):
            yield from _tuple_classes(kind.types)


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing_context: Any, values: Any, place: Any) -> Any:
    """Within a kernel, have the processor fetch an entry of a flat array for later. Any place is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(values)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        option = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, option, option, option])
        to_read, in_every_cache, as_data = option(0), option(3), option(1)
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch")
        builder.call(hint, [address, to_read, in_every_cache, as_data])
        return context.get_dummy_value()

    return types.none(values, types.intp), generate


@intrinsic  # type: ignore[untyped-decorator]
def stretch(typing_context: Any, values: Any, first: Any, end: Any) -> Any:
    """Within a kernel, `values[first:end]` for a flat array, where both are known to lie within it.

    A slice fits its ends to the array first, which takes longer than the short loops over legs and products do.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = context.make_array(values)(context, builder, arguments[0])
        begins = context.cast(builder, arguments[1], first, types.intp)
        ends = context.cast(builder, arguments[2], end, types.intp)
        step = builder.extract_value(whole.strides, 0)
        is_contiguous = values.layout == "C"
        offset = begins if is_contiguous else builder.mul(begins, step)
        part = context.make_array(values)(context, builder)
        context.populate_array(
            part,
            data=builder.gep(whole.data, [offset])
            if is_contiguous
            else cgutils.pointer_add(builder, whole.data, offset),
            shape=[builder.sub(ends, begins)],
            strides=[step],
            itemsize=whole.itemsize,
            meminfo=None,
        )
        return part._getvalue()

    return values(values, first, end), generate


class _Announcer(event.Listener):  # type: ignore[misc]
    """Names compilation as the step under way. Numba compiles in one thread at a time.

    Meanwhile no garbage is collected, since looking for it among the compiler's many objects takes a tenth of the time.
    """

    def __init__(self) -> None:
        self._depth = 0

    def on_start(self, _: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._step = activity.doing(activity.COMPILING)
            self._step.__enter__()
            self._collects = gc.isenabled()
            gc.disable()

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._step.__exit__(None, None, None)
            if self._collects:
                gc.enable()


event.register("numba:compile", _Announcer())
