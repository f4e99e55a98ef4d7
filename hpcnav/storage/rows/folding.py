"""Folding the stored rows of some points into their results."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hpcnav.statistics import BATCH, Array, fold
from hpcnav.storage.rows.coverage import Coverage, Span
from hpcnav.storage.rows.layout import Layout, has_two_folds, side_by_side, whole
from hpcnav.tiles import Points

READ_BYTES = 16 * 2**20  # at once, unless one row is longer


@dataclass(frozen=True)
class Block:
    """The results of some points, each for its first `completed` realizations."""

    completed: NDArray[np.int64]
    total: Array  # (point, column): the piece that holds all of them
    whole: Array  # the piece that holds their whole batches, from which a fold can go on
    kept: dict[str, Array]  # (point, realization, *rest)

    def rows(self, chosen: NDArray[np.bool_], count: int) -> Array:
        """The rows from realization 0, for points that have completed `count`."""
        folds = [self.whole, self.total] if has_two_folds(count) else [self.total]
        kept = [x[:, :count] for x in self.kept.values()]
        return side_by_side([x[chosen] for x in folds + kept])


def fold_rows(coverage: Coverage, layout: Layout, points: Points) -> Block:
    """Fold each point's rows from realization 0 up to the first gap. The rest is NaN."""
    size = len(points)
    block = Block(
        np.zeros(size, np.int64),
        np.full((size, layout.piece), np.nan),
        np.full((size, layout.piece), np.nan),
        {name: np.full((size, *shape), np.nan) for name, shape in layout.kept.items()},
    )
    for span in coverage.spans:
        useful = (span.start <= block.completed) & (block.completed < span.stop)
        if useful.any():
            useful &= span.holds(points)
        for count in np.unique(block.completed[useful]):
            group = np.flatnonzero(useful & (block.completed == count))
            useful[group] = False
            step = max(1, READ_BYTES // layout.row_bytes(span.start, span.stop))
            for where in np.split(group, range(step, len(group), step)):
                _go_on(block, where, span, layout, span.read(points[where]))
    return block


def by_count(completed: NDArray[np.int64]) -> Iterator[tuple[int, NDArray[np.bool_]]]:
    """Each number of completed realizations but 0, with the points that have it."""
    for count in np.unique(completed[completed > 0]).tolist():
        yield count, completed == count


def _go_on(block: Block, where: Points, span: Span, layout: Layout, rows: Array) -> None:
    """Add a span's rows to points that have all completed the same number of realizations."""
    pieces, kept = layout.split(rows, span.start, span.stop)
    if span.start == 0:
        block.whole[where], block.total[where] = pieces[:, 0], pieces[:, -1]
    else:
        reached, batches_end = whole(int(block.completed[where[0]])), whole(span.stop)
        batches = pieces[:, (reached - span.start) // BATCH : (batches_end - span.start) // BATCH]
        folded = _fold(layout, block.whole[where], reached, batches, BATCH)
        block.whole[where] = folded
        if span.stop > batches_end:
            folded = _fold(layout, folded, batches_end, pieces[:, -1:], span.stop - batches_end)
        block.total[where] = folded
    for name, values in kept.items():
        block.kept[name][where, span.start : span.stop] = values
    block.completed[where] = span.stop


def _fold(layout: Layout, first: Array, count: int, pieces: Array, each: int) -> Array:
    joined = np.concatenate([first[:, None], pieces], axis=1)
    summary = layout.unpack(joined, [count] + [each] * pieces.shape[1])
    return layout.pack(fold(layout.contents, summary))[:, 0]
