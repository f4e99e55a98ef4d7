"""Long code that is used in several places, compiled only once."""

from collections.abc import Callable
from typing import Any

from hpcnav.lanes.memory import Memory, width
from hpcnav.lanes.symbols import Kind, Symbol, is_symbolic, listed
from hpcnav.lanes.trees import leaves, with_leaves


def call_apart(method: Callable[..., Any], *arguments: Any) -> Any:
    """`method(*arguments)`. Every call must have arguments of one shape, all real."""
    if not is_symbolic():
        return method(*arguments)
    earlier = (symbol for symbol in listed() if symbol.operation == "end subroutine")
    end = next((x for x in earlier if x.operands[1] == method), None)
    if end is None:
        given = Symbol("scratch", Kind.ADDRESS, len(leaves(arguments)))
        taken = Symbol("scratch", Kind.ADDRESS, 0)
        start = Symbol("subroutine", Kind.NOTHING)
        results = method(*_read(given, arguments))
        taken.operands = (len(leaves(results)),)
        _write(taken, results)
        end = Symbol("end subroutine", Kind.NOTHING, start, method, (given, taken, results))
    start, _, (given, taken, results) = end.operands
    _write(given, arguments)
    Symbol("call", Kind.NOTHING, start)
    return _read(taken, results)


def _write(address: Symbol, tree: Any) -> None:
    memory = Memory(address, (width(),))
    for row, leaf in enumerate(leaves(tree)):
        memory.set_lanes((row, 0), leaf)


def _read(address: Symbol, like: Any) -> Any:
    memory = Memory(address, (width(),))
    return with_leaves(like, (memory.lanes(row, 0) for row in range(len(leaves(like)))))
