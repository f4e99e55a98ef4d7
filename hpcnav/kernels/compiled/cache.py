"""Keep compiled code on disk where that is possible, and do without where it is not."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.registry import cpu_target

import hpcnav


class _Cache(FunctionCache):
    """numba's cache, made safe for many processes that share a home across kinds of node.

    numba numbers the entries of one function as they come, and two writers can swap them. Here each
    entry has a function name of its own, so racing writers can only write the same thing.
    """

    def _index_key(self, sig: Any, codegen: Any) -> str:
        return self._py_func.__qualname__

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged entry can fail in any way
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk
            super().save_overload(sig, data)


def compile_cached(
    function: Callable[..., None], name: str, signature: tuple, options: dict[str, Any]
) -> Callable[..., None]:
    """Compile `function`, which `name` and the package's source determine. It frees the GIL."""
    function.__qualname__ = f"{name}_{_digest()}"
    dispatcher = numba.njit(nogil=True, **options)(function)
    with suppress(RuntimeError):  # neither the install nor the home can be written
        dispatcher._cache = _Cache(function)
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


def _digest() -> str:
    """Of the CPU, and of all source that is compiled: numba watches only the outermost file."""
    package = Path(hpcnav.__file__).parent
    sources = [*package.glob("model/*.py"), *package.glob("kernels/compiled/*.py")]
    digest = hashlib.sha256(repr(cpu_target.target_context.codegen().magic_tuple()).encode())
    for source in sorted([*sources, package / "statistics.py"]):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]
