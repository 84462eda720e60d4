"""Where a long kernel lets Ctrl-C in, whether it runs in the user's thread or beside others."""

import ctypes
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_KEY_SYMBOL = "booksim_stop_flag_key"


def _python_api(name: str, result: Any, *arguments: Any) -> Any:
    return ctypes.PYFUNCTYPE(result, *arguments)((name, ctypes.pythonapi))


_key = _python_api("PyThread_tss_alloc", ctypes.c_void_p)()
"""Of the thread-specific storage that holds the address of a thread's `StopFlag`. Reading it needs no GIL."""
_python_api("PyThread_tss_create", ctypes.c_int, ctypes.c_void_p)(_key)
binding.add_symbol(_KEY_SYMBOL, _key)
_store_for_thread = _python_api("PyThread_tss_set", ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)


class StopFlag:
    """Stands in for Ctrl-C in threads that work side by side, whose kernels would otherwise queue for the GIL."""

    def __init__(self) -> None:
        self._is_raised = ctypes.c_bool()

    def watch(self) -> None:
        """Have this thread's kernels heed the flag. It must outlive the thread."""
        _store_for_thread(_key, ctypes.addressof(self._is_raised))

    def stop(self) -> None:
        """Have those kernels raise KeyboardInterrupt."""
        self._is_raised.value = True


@intrinsic  # type: ignore[untyped-decorator]
def allow_interrupt(typing_context: Any) -> Any:
    """Within a kernel, give other threads a turn, and raise KeyboardInterrupt if Ctrl-C was pressed.

    It takes some tens of nanoseconds. Call it at least every few milliseconds in a loop that may run for long.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte = ir.IntType(8)
        key = builder.module.globals.get(_KEY_SYMBOL) or ir.GlobalVariable(builder.module, byte, _KEY_SYMBOL)
        stop_flag = _call(builder, "PyThread_tss_get", cgutils.voidptr_t, key)
        with builder.if_else(cgutils.is_not_null(builder, stop_flag)) as (beside_others, alone):
            with beside_others:
                is_raised = builder.load_atomic(stop_flag, "monotonic", 1)
                with builder.if_then(cgutils.is_not_null(builder, is_raised), likely=False):
                    context.call_conv.return_user_exc(builder, KeyboardInterrupt, ())
            with alone:
                _check_signals(context, builder)
        return context.get_dummy_value()

    return types.none(), generate


def _check_signals(context: Any, builder: Any) -> None:
    """The kernel may hold the GIL or not."""
    python = context.get_python_api(builder)
    state = python.gil_ensure()
    python.restore_thread(python.save_thread())
    raised = _call(builder, "PyErr_CheckSignals", ir.IntType(32))
    python.gil_release(state)
    with builder.if_then(cgutils.is_not_null(builder, raised), likely=False):
        context.call_conv.return_exc(builder)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)
