"""The results of one point as one row of float64, the form in which parts hold them.

A row is some pieces, then each Kept quantity. A piece is every Mean, Variance and Total, flattened.
A row that starts at realization 0 holds the fold of its whole batches and, if a partial batch
follows, the fold of all. Any other row holds one piece for each batch.
"""

import math

import numpy as np

from hpcnav import measures
from hpcnav.job import Job
from hpcnav.statistics import BATCH, Array, Contents, Outcome, Summary, fold

Shapes = dict[str, tuple[int, ...]]


class Layout:
    """Where things are in the rows of one job."""

    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self.summed: Shapes = {x.name: contents.shape(x) for x in contents.summed}
        self.kept: Shapes = {x.name: contents.shape(x) for x in contents.kept}
        self.piece = _length(self.summed)

    @classmethod
    def of(cls, job: Job) -> "Layout":
        return cls(measures.contents(job))

    def row_bytes(self, start: int, stop: int) -> int:
        return 8 * (_pieces(start, stop) * self.piece + _length(self._kept(start, stop)))

    def to_rows(self, start: int, outcome: Outcome) -> Array:
        """The rows for what a kernel gave for the realizations from `start` on."""
        pieces = self.pack(outcome.summary)
        if start == 0 and len(outcome.summary.counts) == 2:
            pieces[:, 1] = self.pack(fold(self.contents, outcome.summary))[:, 0]
        return side_by_side([pieces, *(outcome.kept[name] for name in self.kept)])

    def split(self, rows: Array, start: int, stop: int) -> tuple[Array, dict[str, Array]]:
        """Views: the pieces as (point, piece, column), and each Kept quantity."""
        pieces, kept = np.split(rows, [_pieces(start, stop) * self.piece], axis=1)
        return pieces.reshape(len(rows), -1, self.piece), named(kept, self._kept(start, stop))

    def pack(self, summary: Summary) -> Array:
        """A summary as (point, piece, column)."""
        turned = [summary.values[name].swapaxes(0, 1) for name in self.summed]
        return np.concatenate([x.reshape(*x.shape[:2], -1) for x in turned], axis=2, dtype=float)

    def unpack(self, pieces: Array, counts: list[int]) -> Summary:
        """The inverse of `pack`, given the number of realizations in each piece."""
        return Summary(np.array(counts), named(pieces.swapaxes(0, 1), self.summed))

    def _kept(self, start: int, stop: int) -> Shapes:
        return {
            name: (max(0, min(stop, count) - start), *rest)
            for name, (count, *rest) in self.kept.items()
        }


def whole(count: int) -> int:
    """How many of the first `count` realizations are in whole batches."""
    return count - count % BATCH


def has_two_folds(count: int) -> bool:
    """Whether the fold of the whole batches exists, and differs from the fold of all."""
    return 0 < whole(count) < count


def side_by_side(arrays: list[Array]) -> Array:
    """Arrays with the points along their first dimension, as one row for each point."""
    columns = [x.reshape(len(x), -1) for x in arrays]
    return np.ascontiguousarray(np.concatenate(columns, axis=1), dtype="<f8")


def named(columns: Array, shapes: Shapes) -> dict[str, Array]:
    """Cut the last dimension into quantities of these shapes."""
    values = {}
    for name, shape in shapes.items():
        own, columns = np.split(columns, [math.prod(shape)], axis=-1)
        values[name] = own.reshape(own.shape[:-1] + shape)
    return values


def _pieces(start: int, stop: int) -> int:
    if start == 0:
        return 2 if has_two_folds(stop) else 1
    return math.ceil((stop - start) / BATCH)


def _length(shapes: Shapes) -> int:
    return sum(map(math.prod, shapes.values()))
