"""Rows of lanes, read by a number that is known only as the code runs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcnav.lanes.memory import Memory
from hpcnav.lanes.symbols import Lanes, Symbol, is_symbolic
from hpcnav.lanes.trees import leaves, with_leaves


class Lookup:
    """An array of (row, realization), in which one column may stand for all realizations."""

    def __init__(self, values: NDArray[np.float64]) -> None:
        self.values = values.reshape(len(values), 1) if values.ndim == 1 else values

    def __getitem__(self, row: Lanes) -> Lanes:
        """Realizations may ask for different rows."""
        columns = self.values.shape[1]
        if columns == 1:
            return self.values[row, 0]
        return self.values[row, np.arange(columns)] if np.ndim(row) else self.values[row]


def indexable(items: Sequence[Any]) -> Callable[[Lanes], Any]:
    """Look up trees of one shape by the index of a `for_each`."""
    if not is_symbolic() or not items:
        return items.__getitem__
    size = len(leaves(items[0]))
    memory = Memory.scratch(size * len(items))
    for row, leaf in enumerate(leaves(tuple(items))):
        memory.set_lanes((row, 0), leaf)

    def look_up(index: Lanes) -> Any:
        if not isinstance(index, Symbol):
            return items[index]
        return with_leaves(items[0], (memory.lanes(index * size + n, 0) for n in range(size)))

    return look_up
