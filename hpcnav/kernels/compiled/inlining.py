"""Compile functions that are only ever inlined, without making machine code for each of them.

numba optimises and emits every function by itself before it inlines it. For code this wide, that is
half of the time that compiling takes.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _InlineLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Leave that to the caller. Should numba rename this method, compiling is only slower."""
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = Linkage.available_externally


class InlineCompiler(Compiler):
    """A `pipeline_class` for functions that have `forceinline` set."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _InlineLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
