"""Parameter sweeps of ring-attractor path integration.

The names in `__all__` are the public interface. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hpcnav.errors import InputError, RunError
from hpcnav.version import __version__

if TYPE_CHECKING:
    from hpcnav import theory
    from hpcnav.job import Job
    from hpcnav.searching import search
    from hpcnav.sweep import run
    from hpcnav.tracing import trace

__all__ = ["InputError", "Job", "RunError", "__version__", "run", "search", "theory", "trace"]

_HOMES = {"Job": "job", "run": "sweep", "search": "searching", "trace": "tracing"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without the numerical libraries."""
    if name == "theory":
        return import_module("hpcnav.theory")
    if name in _HOMES:
        return getattr(import_module(f"hpcnav.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'hpcnav' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
