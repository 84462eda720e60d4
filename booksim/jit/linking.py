"""Routines that are compiled once, and that other machine code calls by a symbol.

Numba copies each function into every kernel that reaches it, and optimises it again there. For the searches for offer
sets, that takes several seconds a kernel.
"""

import hashlib
import sys
from typing import Any, NamedTuple

from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


class Link(NamedTuple):
    """A shared routine for some types of arguments, which must be in memory before any code that calls it."""

    module: str
    name: str
    arguments: tuple[Any, ...]

    def load(self) -> None:
        """Compile it if need be, and make its symbol known."""
        _symbol_of(getattr(sys.modules[self.module], self.name).dispatcher, self.arguments)


_links: dict[str, Link] = {}
"""By symbol."""


def links_in(machine_code: bytes) -> list[Link]:
    """The shared routines that this code calls."""
    return [link for symbol, link in _links.items() if symbol.encode() in machine_code]


def called_by_symbol(dispatcher: Any) -> Any:
    """What kernels call in place of the compiled function. It takes no keywords, and any whole number as 64 bits."""

    @intrinsic  # type: ignore[untyped-decorator]
    def call(typing_context: Any, *given: Any) -> Any:
        wanted = tuple(types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind) for kind in given)
        symbol = _symbol_of(dispatcher, wanted)
        result = dispatcher.overloads[wanted].signature.return_type

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = cgutils.unpack_tuple(builder, arguments[0])
            passed = [context.cast(builder, *each) for each in zip(values, given, wanted, strict=True)]
            convention = context.call_conv
            function = cgutils.get_or_insert_function(
                builder.module, convention.get_function_type(result, wanted), symbol
            )
            status, value = convention.call_function(builder, function, result, wanted, passed)
            with builder.if_then(status.is_error, likely=False):
                convention.return_status_propagate(builder, status)
            return value

        return result(types.StarArgTuple.from_types(given)), generate

    call.dispatcher = dispatcher
    return call


def _symbol_of(dispatcher: Any, arguments: tuple[Any, ...]) -> str:
    """It is the same in every process. A caller's fingerprint covers the routine, so it need not tell of its code."""
    link = Link(dispatcher.__module__, dispatcher.__name__, arguments)
    symbol = f"booksim_{link.name}_{hashlib.sha256(repr(link).encode()).hexdigest()}"
    if symbol not in _links:
        dispatcher.compile(arguments)
        compiled = dispatcher.overloads[arguments]
        binding.add_symbol(symbol, compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
        _links[symbol] = link
    return symbol
