"""A Numba pipeline for functions that only kernels call.

Numba optimises and emits every function on its own, and again within each caller, so a chain of helpers is compiled
many times over. This pipeline leaves both steps to the kernel at the top, which halves the wait on first use. It rests
on Numba's internals, so later releases than it was tried with get Numba's own pipeline, and the same kernels.
"""

from typing import Any

import numba

NEWEST_TRIED = 0, 68
"""It works from the oldest Numba that booksim allows up to this."""


def is_tried() -> bool:
    """Whether this Numba is one that booksim's short cuts through it are known to suit."""
    return bool(numba.version_info.short <= NEWEST_TRIED)


def helper_options() -> dict[str, Any]:
    """Extra options for `numba.njit`."""
    if not is_tried():
        return {}
    from llvmlite.binding import parse_assembly
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Library(JITCodeLibrary):  # type: ignore[misc]
        def _optimize_final_module(self) -> None:
            return None

        def _finalize_final_module(self) -> None:
            self._finalize_dynamic_globals()
            self._finalized = True
            self._get_module_for_linking()
            # Numba goes on to store the function's environment in a global, so that much must be emitted.
            kept = [str(value) for value in self._final_module.global_variables if "NumbaEnv" in value.name]
            self._final_module: Any = parse_assembly(
                "\n".join([str(self._codegen._create_empty_module(self.name)), *kept])
            )
            super()._finalize_final_module()

    class Pipeline(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            self.state.library = Library(self.state.targetctx.codegen(), function.__qualname__)
            return super().compile_extra(function)

    return {"pipeline_class": Pipeline}
