"""How parameters and tables reach the compiled code, and how a block of lanes reads them."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from hpcnav.lanes import WIDEST, Lanes, Lookup
from hpcnav.lanes.memory import Memory
from hpcnav.statistics import Array


class Block(NamedTuple):
    """Its first lane."""

    point: Lanes
    realization: Lanes
    across_points: bool


def form_of(leaf: Any) -> Hashable:
    """All of an input that the compiled code depends on."""
    if isinstance(leaf, Lookup):
        return "table" if leaf.values.shape[1] == 1 else "table by realization"
    if isinstance(leaf, np.ndarray | np.floating):
        return "number" if leaf.size == 1 else "by point" if leaf.ndim == 2 else "by realization"
    return "whole number" if isinstance(leaf, np.integer) else (leaf,)


def argument(leaf: Any, across_points: bool) -> Any:
    """An array whose rows are contiguous, and long enough for the last block."""
    if not isinstance(leaf, Lookup | np.ndarray | np.floating):
        return leaf
    form = form_of(leaf)
    rows = np.asarray(leaf.values if isinstance(leaf, Lookup) else np.ravel(leaf), dtype=float)
    in_lanes = ("by point",) if across_points else ("by realization", "table by realization")
    if form in in_lanes and rows.shape[-1] % WIDEST:
        return _padded(rows)
    return rows if rows.strides[-1] == rows.itemsize else rows.copy()


def view(form: Hashable, given: Any, block: Block) -> Any:
    """What the equations see of an input."""
    match form:
        case "number":
            return given[0]
        case "by point":
            return given.lanes(block.point) if block.across_points else given[block.point]
        case "by realization":
            j = block.realization
            return given[j] if block.across_points else given.lanes(j)
        case "table":
            return _Column(given, 0, False)
        case "table by realization":
            return _Column(given, block.realization, not block.across_points)
    return given


class _Column:
    """Stands in for a `Lookup`: one of its columns, or one for each lane."""

    def __init__(self, memory: Memory, first: Lanes, by_lane: bool) -> None:
        self._memory, self._first, self._by_lane = memory, first, by_lane

    def __getitem__(self, row: Lanes) -> Lanes:
        index = row, self._first
        return self._memory.lanes(*index) if self._by_lane else self._memory[index]


def _padded(rows: Array) -> Array:
    """Spare lanes repeat the last one, so that they take no branch that it does not."""
    length = rows.shape[-1]
    padded = np.empty((*rows.shape[:-1], length + -length % WIDEST))
    padded[..., :length] = rows
    padded[..., length:] = rows[..., -1:]
    return padded
