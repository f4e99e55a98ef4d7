"""Branches and loops that depend on the lanes' values.

Each takes a `state`, a tree of lanes, and a function that returns the next state. No lane affects
another: one whose condition is false keeps its state, even though the function runs for the rest.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from hpcnav.lanes.symbols import Kind, Lanes, Symbol, as_kind, is_symbolic, kind_of
from hpcnav.lanes.trees import Tree, map_leaves

_UNROLLED = 8  # a loop of a known length up to this is written out


def when(condition: Lanes, change: Callable[[Tree], Tree], state: Tree) -> Tree:
    """`change(state)` where the condition holds. It is skipped if that is nowhere."""
    if not isinstance(condition, Symbol):
        return _changed(condition, change, state) if np.any(condition) else state
    branch = Symbol("if", Kind.NOTHING, Symbol("any", Kind.TRUTH, condition))
    changed = _changed(condition, change, state)
    results = map_leaves(lambda new, old: old if new is old else _variable(old), changed, state)
    _assign(results, changed)
    Symbol("else", Kind.NOTHING, branch)
    _assign(results, state)
    Symbol("end if", Kind.NOTHING, branch)
    return map_leaves(lambda result, old: old if result is old else _read(result), results, state)


def repeat(condition: Callable[[Tree], Lanes], change: Callable[[Tree], Tree], state: Tree) -> Tree:
    """Apply `change` in each lane for as long as the condition holds there."""
    if not is_symbolic():
        while np.any(going := condition(state)):
            state = _changed(going, change, state)
        return state
    variables = map_leaves(_variable, state)
    _assign(variables, state)
    loop = Symbol("loop", Kind.NOTHING)
    current = map_leaves(_read, variables)
    going = condition(current)
    Symbol("while", Kind.NOTHING, loop, Symbol("any", Kind.TRUTH, going))
    changed = _changed(going, change, current)
    _assign(variables, changed)
    Symbol("end loop", Kind.NOTHING, loop)
    return map_leaves(lambda new, now, old: old if new is now else now, changed, current, state)


def for_each(
    first: Lanes, stop: Lanes, change: Callable[[Any, Tree], Tree], state: Tree, unroll: bool = True
) -> Tree:
    """Apply `change(index, state)` for a range of whole numbers that all lanes share."""
    known = not (isinstance(first, Symbol) or isinstance(stop, Symbol))
    if known and ((unroll and stop - first <= _UNROLLED) or not is_symbolic()):
        for index in range(first, stop):
            state = change(index, state)
        return state
    start = (Symbol("copy", Kind.WHOLE, first), state)
    return repeat(lambda now: now[0] < stop, lambda now: (now[0] + 1, change(*now)), start)[1]


def for_each_pair(outer: Lanes, inner: Lanes, act: Callable[[Lanes, Lanes], None]) -> None:
    """Two loops from 0, one inside the other, that carry no state but write to memory."""

    def act_once(i: Lanes, j: Lanes) -> tuple:
        act(i, j)
        return ()

    for_each(0, outer, lambda i, _: for_each(0, inner, lambda j, _: act_once(i, j), ()), ())


def _changed(condition: Lanes, change: Callable[[Tree], Tree], state: Tree) -> Tree:
    def keep(new: Lanes, old: Lanes) -> Lanes:
        if new is old:
            return old
        if not isinstance(condition, Symbol):
            return np.where(condition, new, old)
        kind = _kind_to_hold(old)
        return Symbol("keep", kind, condition, as_kind(new, kind), as_kind(old, kind))

    if not isinstance(condition, Symbol) and np.all(condition):
        return change(state)
    return map_leaves(keep, change(state), state)


def _kind_to_hold(value: Lanes) -> Kind:
    """A plain 0 starts a sum of real numbers. A counter starts as `whole(0)`."""
    return Kind.REAL if type(value) is int else kind_of(value)


def _variable(first: Lanes) -> Symbol:
    return Symbol("variable", _kind_to_hold(first))


def _read(variable: Symbol) -> Symbol:
    return Symbol("read", variable.kind, variable)


def _assign(variables: Any, values: Any) -> None:
    def assign(variable: Symbol, value: Lanes) -> None:
        if variable is not value:
            Symbol("assign", Kind.NOTHING, variable, as_kind(value, variable.kind))

    map_leaves(assign, variables, values)
