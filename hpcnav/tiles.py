"""Cutting a grid of points × realizations into tiles, the units of work.

The cut depends on its arguments alone, so processes that do not talk to each other agree on it.
"""

import itertools
import math
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from hpcnav.lanes import WIDEST
from hpcnav.statistics import BATCH

Points = NDArray[np.int64]
T = TypeVar("T")


WIDE = 256  # a tile with this many points pays little for its random draws
POINTS_AT_ONCE = 2**16  # in one run of `in_runs`
MOST_BYTES = 16 * 2**20
NARROW_SECONDS = 2.0  # a tile may take this long where a shorter one would be wasteful
STORING_SECONDS = 4e-9  # to write, read and fold a byte


@dataclass(frozen=True)
class Tile:
    """Realizations `start` to `stop` at some points, which are flat C-order indices."""

    points: Points
    start: int
    stop: int


class Kinds:
    """An axis along which some points are cheaper together: those of one kind."""

    def __init__(self, axis: int, kinds: Points) -> None:
        self.axis, self.order = axis, np.argsort(kinds, kind="stable")
        self.sorted = kinds[self.order]


@dataclass(frozen=True)
class Grid:
    """All that the cut needs to know of a job."""

    shape: tuple[int, ...]
    realizations: int
    shared_axes: tuple[int, ...]  # points that agree along these axes are cheaper together
    cost: Callable[[Points], NDArray[np.float64]]  # core-seconds for one realization at each point
    row_bytes: Callable[[int, int], int]  # one point's results for realizations start to stop
    kinds: Kinds | None = None

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def groups(self, steps: Points) -> Points:
        """A number that rises along the walk, and is equal where points are cheaper together."""
        alike = self.size // math.prod(self.shape[axis] for axis in self.shared_axes)
        if self.kinds is None:
            return steps // alike
        row = steps % alike // (alike // len(self.kinds.sorted))
        return steps // alike * len(self.kinds.sorted) + self.kinds.sorted[row]

    def walk(self, steps: Points) -> Points:
        """The points at some steps of the order in which the shared axes change most slowly."""
        if not self.shape:
            return steps
        slowest = [*sorted(self.shared_axes), *([self.kinds.axis] if self.kinds else [])]
        order = slowest + [axis for axis in range(len(self.shape)) if axis not in slowest]
        index = list(np.unravel_index(steps, [self.shape[axis] for axis in order]))
        if self.kinds:
            index[len(slowest) - 1] = self.kinds.order[index[len(slowest) - 1]]
        return np.asarray(np.ravel_multi_index([index[i] for i in np.argsort(order)], self.shape))


def in_runs(points: Points | range) -> Iterator[Points]:
    """Some points at a time, since the values of all would take much memory."""
    for first in range(0, len(points), POINTS_AT_ONCE):
        run = points[first : first + POINTS_AT_ONCE]
        yield np.arange(run.start, run.stop) if isinstance(run, range) else run


def tile_seconds(core_seconds: float, workers: int) -> float:
    """How long a tile should take.

    Each worker gets at least 16 tiles, so that all finish together. Tiles take half a second in a
    run of minutes and grow to 10 s in a long one, which bounds both the loss from a kill and the
    number of messages.
    """
    each = core_seconds / workers
    return max(0.01, min(each / 16, max(0.5, min(each / 200, 10.0))))


def cut(grid: Grid, seconds: float, wanted: NDArray[np.bool_] | None = None) -> Iterator[Tile]:
    """Tiles of about `seconds` that cover the wanted points once, made as they are asked for."""
    for steps in in_runs(range(grid.size)):
        if wanted is not None:
            steps = steps[wanted[grid.walk(steps)]]
        if len(steps):
            yield from _cut_points(grid, grid.walk(steps), grid.groups(steps), seconds)


def share_of(tiles: Iterable[T], index: int, count: int) -> Iterator[T]:
    """Share `index` of `count`: one from each round of `count` tiles.

    Each round is turned by a hash, so that no share gets all of a pattern that repeats in the grid.
    """
    for number, tile in enumerate(tiles):
        turn = zlib.crc32((number // count).to_bytes(8, "little"))
        if (number + turn) % count == index:
            yield tile


def points_of_share(grid: Grid, index: int, count: int) -> NDArray[np.bool_]:
    """The points of share `index` of `count`, for shares that each take whole points.

    They are dealt in runs that are wide if every share then still gets 16 of them.
    """
    width = max(1, min(WIDE, grid.size // (16 * count)))
    if width > WIDEST:
        width -= width % WIDEST
    mine = np.zeros(grid.size, bool)
    for first in share_of(range(0, grid.size, width), index, count):
        mine[grid.walk(np.arange(first, min(first + width, grid.size)))] = True
    return mine


def within(grid: Grid, tiles: Iterable[Tile], most_bytes: float = math.inf) -> Iterator[Tile]:
    """The same work, in tiles whose batches take at most so many bytes, or are a single piece.

    Only a tile from realization 0 folds as it goes, so what is left of one can be far larger.
    """
    most = int(min(most_bytes, MOST_BYTES))
    for tile in tiles:
        if _batch_bytes(grid, tile) <= most:
            yield tile
            continue
        batch = grid.row_bytes(tile.start, tile.start + BATCH)
        width = _even_width(len(tile.points), max(1, most // batch))
        for first in range(0, len(tile.points), width):
            points = tile.points[first : first + width]
            length = BATCH * max(1, most // (len(points) * batch))
            for start in range(tile.start, tile.stop, length):
                yield Tile(points, start, min(start + length, tile.stop))


def waves(grid: Grid, tiles: Iterable[Tile], size: int, workers: int) -> Iterator[Iterator[Tile]]:
    """Runs of tiles whose batches take about `size` bytes, with at least four for each worker."""
    total = 0

    def wave_of(tile: Tile) -> int:
        nonlocal total
        total += _batch_bytes(grid, tile)
        return total // size

    small = within(grid, tiles, size / (4 * workers))
    return (wave for _, wave in itertools.groupby(small, wave_of))


def _batch_bytes(grid: Grid, tile: Tile) -> int:
    """What a tile stores that a fold would make needless."""
    return len(tile.points) * grid.row_bytes(tile.start, tile.stop) if tile.start else 0


def _cut_points(grid: Grid, points: Points, groups: Points, seconds: float) -> Iterator[Tile]:
    running = np.concatenate([[0], np.cumsum(grid.cost(points))])
    first = 0
    while first < len(points):
        left = int(np.searchsorted(groups, groups[first], side="right")) - first
        last = first + _width(grid, running[first:], left, seconds)
        if last < first + left:
            last = first + _even_width(left, last - first)
        elif last < len(points):
            last = int(np.searchsorted(groups, groups[last]))  # end where a group ends
        cost = running[last] - running[first]
        dear = _dear_to_store(grid, cost / (last - first))
        whole_fits = dear and cost * grid.realizations <= NARROW_SECONDS
        for start, stop in _split(grid, last - first, 0 if whole_fits else cost / seconds):
            yield Tile(points[first:last].copy(), start, stop)
        first = last


def _width(grid: Grid, running: NDArray[np.float64], left: int, seconds: float) -> int:
    """How many points to take, given their running cost and how many are left in the group.

    Whole points are stored most compactly, so realizations are split only to keep a tile wide, and
    only if a batch takes longer to compute than to store.
    """

    def fitting(realizations: int, budget: float) -> int:
        in_time = np.searchsorted(running, running[0] + budget / realizations, side="right") - 1
        return min(int(in_time), MOST_BYTES // grid.row_bytes(0, realizations))

    unsplit = fitting(grid.realizations, seconds)
    if unsplit >= 2 * WIDEST or _dear_to_store(grid, running[1] - running[0]):
        return max(1, unsplit)
    batch = min(BATCH, grid.realizations)
    wide = min(WIDE, fitting(batch, seconds))
    one_vector = min(WIDEST, fitting(batch, max(seconds, NARROW_SECONDS)))
    return max(1, unsplit, min(left, max(wide, one_vector)))


def _dear_to_store(grid: Grid, cost: float) -> bool:
    """Whether a batch takes longer to store than to compute, at this cost of a realization."""
    piece = grid.row_bytes(grid.realizations, grid.realizations + BATCH)
    return piece * STORING_SECONDS > BATCH * cost


def _even_width(left: int, width: int) -> int:
    """A width of at most `width` that cuts the rest of a group evenly, into whole vectors."""
    unit = WIDEST if width >= WIDEST else 1
    units = math.ceil(left / unit)
    return math.ceil(units / math.ceil(units / (width // unit))) * unit


def _split(grid: Grid, width: int, load: float) -> Iterator[tuple[int, int]]:
    """Split the realizations evenly, where one realization fills `load` of a tile's time."""
    total = grid.realizations
    batches = math.ceil(total / BATCH)
    count = max(1, round(load * total))
    if count > 1 or width * grid.row_bytes(0, total) > MOST_BYTES:
        count = max(count, math.ceil(width * grid.row_bytes(BATCH, BATCH + total) / MOST_BYTES))
    count = min(count, batches)
    edges = (min(total, n * batches // count * BATCH) for n in range(count + 1))
    return itertools.pairwise(edges)
