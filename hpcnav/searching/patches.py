"""The points of a round. A *place* on an axis runs from 0 to 1 over its range."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpcnav.statistics import Array

_MARGIN = 3  # cells beyond where the optimum may be: refining a dip looks that far
# Along the rows and across them. A valley is narrower than it is long.
_FIRST_CELLS = 16, 64
_MOST_CELLS = 64, 128
_MOST_CELLS_OF_A_LINE = 512
_NEAR_ZERO = 0.01  # of the range


class Range(NamedTuple):
    """What is searched of an axis. It is on a log scale if it lies above 0."""

    name: str
    low: float
    high: float
    cells: int  # of the job's own axis

    def value(self, place: ArrayLike) -> Array:
        place = np.asarray(place)
        if self.low > 0:
            inside = self.low * (self.high / self.low) ** place
        else:
            inside = self.low + (self.high - self.low) * place
        return np.where(place >= 1, self.high, np.maximum(inside, self.low))

    def reach(self, place: float, share: float) -> float:
        """How far the place may move before the value changes by a share of itself."""
        if self.low > 0:
            return math.log1p(share) / math.log(self.high / self.low)
        return share * max(abs(float(self.value(place))) / (self.high - self.low), _NEAR_ZERO)


@dataclass(frozen=True)
class Patch:
    """Rows of evenly spaced points along the last axis searched, each of which starts on its own.

    So the rows can follow a curved valley. A search over one axis has one row.
    """

    outer_cells: int  # in the whole range of the first of two axes; 0 if there is one axis
    first_row: int
    inner_cells: int
    starts: NDArray[np.int64]
    width: int

    @classmethod
    def whole(cls, ranges: list[Range]) -> "Patch":
        """All of the ranges, and as finely as the job's axes if that is not too many points."""
        if len(ranges) == 1:
            outer, inner = 0, min(max(ranges[0].cells, _FIRST_CELLS[1]), _MOST_CELLS_OF_A_LINE)
        else:
            cells = [each.cells for each in ranges]
            outer, inner = np.clip(cells, _FIRST_CELLS, _MOST_CELLS).tolist()
        return cls(outer, 0, inner, np.zeros(outer + 1, np.int64), inner + 1)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.starts), self.width

    @property
    def is_whole(self) -> bool:
        return self.shape == (self.outer_cells + 1, self.inner_cells + 1)

    def places(self) -> list[Array]:
        """The place of every point on each axis searched, as (row, point)."""
        inner = (self.starts[:, None] + np.arange(self.width)) / self.inner_cells
        if not self.outer_cells:
            return [inner]
        outer = (self.first_row + np.arange(len(self.starts))) / self.outer_cells
        return [np.broadcast_to(outer[:, None], self.shape), inner]

    def around(self, rows: Array, stretches: Array, finer: tuple[int, int] = (1, 1)) -> "Patch":
        """The patch that covers some places, with cells up to `finer` times smaller on each axis.

        `rows` is (low, high) on the outer axis, and `stretches` the same on the inner for each row.
        """
        most = _MOST_CELLS[1] if self.outer_cells else _MOST_CELLS_OF_A_LINE
        outer, first = 0, 0
        if self.outer_cells:
            outer, (first,), count = _cover(rows[None], self.outer_cells * finer[0], _MOST_CELLS[0])
            old = (first + np.arange(count)) * self.outer_cells / outer - self.first_row
            # A new row's valley lies between those of the old rows beside it.
            before, after = (
                stretches[np.clip(side(old), 0, len(stretches) - 1).astype(int)]
                for side in (np.floor, np.ceil)
            )
            stretches = np.sort(np.hstack([before, after]))[:, [0, -1]]
        return Patch(outer, first, *_cover(stretches, self.inner_cells * finer[1], most))


def _cover(stretches: Array, cells: int, most: int) -> tuple[int, NDArray[np.int64], int]:
    """The cells in the range, the first points, and the one width that takes in each stretch."""
    low, high = np.clip(stretches, 0, 1).T
    while True:
        first = np.maximum(np.rint(low * cells).astype(np.int64) - _MARGIN, 0)
        last = np.minimum(np.rint(high * cells).astype(np.int64) + _MARGIN, cells)
        span = max(int((last - first).max()), 2 * _MARGIN)
        if span <= most:
            return cells, np.clip((first + last - span) // 2, 0, cells - span), span + 1
        cells //= 2
