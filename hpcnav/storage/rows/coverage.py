"""Which realizations of which points are stored, and where their rows are."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hpcnav.statistics import Array
from hpcnav.storage.rows.layout import whole
from hpcnav.tiles import Points, Tile


@dataclass(frozen=True)
class Stored:
    """A tile on disk, whose rows lie one after another. Points of −1 are of no use to this job."""

    tile: Tile
    path: Path
    offset: int
    row_bytes: int

    @property
    def points(self) -> Points:
        """Those that are of use."""
        return self.tile.points[self.tile.points >= 0]


class Span:
    """All stored rows for one range of realizations, sorted by point."""

    def __init__(self, stored: list[Stored]) -> None:
        self.start, self.stop = stored[0].tile.start, stored[0].tile.stop
        self._row_bytes = stored[0].row_bytes
        files = {path: number for number, path in enumerate({item.path for item in stored})}
        self._paths = list(files)
        counts = [len(item.tile.points) for item in stored]
        offsets = [
            item.offset + self._row_bytes * np.arange(count)
            for item, count in zip(stored, counts, strict=True)
        ]
        points, rows = np.unique(
            np.concatenate([item.tile.points for item in stored]), return_index=True
        )
        self.points, rows = points[points >= 0], rows[points >= 0]
        self._files = np.repeat(np.array([files[x.path] for x in stored], np.int32), counts)[rows]
        self._offsets = np.concatenate(offsets)[rows]

    def holds(self, points: Points) -> NDArray[np.bool_]:
        return self.points.take(np.searchsorted(self.points, points), mode="clip") == points

    def read(self, points: Points) -> Array:
        """The rows of some points that it holds. Neighbours on disk are read together."""
        found = np.searchsorted(self.points, points)
        files, offsets = self._files[found], self._offsets[found]
        order = np.lexsort((offsets, files))
        files, offsets = files[order], offsets[order]
        rows = np.empty((len(points), self._row_bytes // 8), "<f8")
        for number in np.unique(files):
            inside = slice(*np.searchsorted(files, [number, number + 1]))
            _read_rows(self._paths[number], offsets[inside], rows[inside])
        return rows if (np.diff(order) > 0).all() else rows[np.argsort(order)]


class Coverage:
    """The stored rows of a job with `size` points, in spans sorted by their start."""

    def __init__(self, size: int, realizations: int, stored: Iterable[Stored]) -> None:
        self._size, self._realizations = size, realizations
        ranges = defaultdict(list)
        for item in stored:
            if len(item.points):
                ranges[item.tile.start, -item.tile.stop].append(item)
        self.spans = [Span(ranges[key]) for key in sorted(ranges)]
        self._starts = np.array([span.start for span in self.spans], np.int64)
        self._stops = np.array([self._useful_stop(span) for span in self.spans], np.int64)

    def done(self) -> NDArray[np.int64]:
        """How many realizations of each point need no more computing."""
        done, reach = np.zeros((2, self._size), np.int64)
        for span, stop in zip(self.spans, self._stops, strict=True):
            before = reach[span.points]
            done[span.points] += np.maximum(0, stop - np.maximum(span.start, before))
            reach[span.points] = np.maximum(before, stop)
        return done

    def completed(self) -> NDArray[np.int64]:
        """How many realizations of each point a merge would give: those before its first gap."""
        reach = np.zeros(self._size, np.int64)
        for span in self.spans:
            joined = span.points[reach[span.points] >= span.start]
            reach[joined] = np.maximum(reach[joined], span.stop)
        return reach

    def missing(self, tile: Tile) -> Iterator[Tile]:
        """What is left of a tile, as tiles."""
        near = np.flatnonzero((self._starts < tile.stop) & (self._stops > tile.start))
        if not len(near):
            yield tile
            return
        bounds = np.clip([self._starts[near], self._stops[near]], tile.start, tile.stop)
        edges = np.unique([tile.start, tile.stop, *bounds.ravel()])
        # A column for each range between two edges, and one on either side that is never wanted.
        wanted = np.zeros((len(tile.points), len(edges) + 1), np.int8)
        wanted[:, 1:-1] = 1
        for number, (first, last) in zip(near, np.searchsorted(edges, bounds.T), strict=True):
            wanted[self.spans[number].holds(tile.points), first + 1 : last + 1] = 0
        rows, columns = np.nonzero(np.diff(wanted, axis=1))  # where each gap starts, then stops
        gaps = columns[::2] * len(edges) + columns[1::2]
        for gap in np.unique(gaps).tolist():
            start, stop = edges[list(divmod(gap, len(edges)))].tolist()
            yield Tile(tile.points[rows[::2][gaps == gap]], start, stop)

    def _useful_stop(self, span: Span) -> int:
        """A partial batch is of use only as the job's last."""
        return span.stop if span.stop == self._realizations else whole(span.stop)


def _read_rows(path: Path, offsets: Points, rows: Array) -> None:
    breaks = (np.flatnonzero(np.diff(offsets) != rows.strides[0]) + 1).tolist()
    with path.open("rb") as file:
        for first, last in zip([0, *breaks], [*breaks, len(rows)], strict=True):
            file.seek(offsets[first])
            run = rows[first:last]
            if file.readinto(run.data) != run.nbytes:
                raise OSError(f"{path} was cut short while it was being read")
