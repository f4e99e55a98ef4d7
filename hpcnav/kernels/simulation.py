"""From points and realizations to their statistics, in slabs of bounded memory and time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hpcnav import measures, statistics
from hpcnav.job import Job
from hpcnav.kernels.group import Group, partition
from hpcnav.kernels.sampling import streams_of
from hpcnav.kernels.slab import Pool, ensemble_type, pooled, run_slab
from hpcnav.measures.interface import Batches
from hpcnav.measures.sums import Counted
from hpcnav.statistics import BATCH, Array, Contents, Outcome, Summary

# Raise this with any change to the last bits of a result. Results of all roundings may be mixed.
ROUNDING = 3

_MOST_POINTS = {"compiled": 1024, "numpy": 128}  # in one group
_MOST_LANES = {"compiled": 2**16, "numpy": 2**14}  # in one slab, unless a batch is larger
_MOST_BATCHES = 96  # in one slab
_MOST_SUMS = 2**22  # numbers in the batches of one slab, likewise

# glibc hands freed memory back to the system, and every slab then waits for fresh pages. Once it
# has seen an array this large freed, it keeps up to twice as much.
np.empty(30 * 2**20, np.uint8)


def simulate(
    job: Job,
    points: NDArray[np.integer],
    start: int,
    stop: int,
    kernel: str = "compiled",
    cancelled: Callable[[], bool] | None = None,
    halvings: int = 0,
) -> Outcome | None:
    """Run realizations `start` (the first of a batch) to `stop` at some points; None if cancelled.

    The bits at a point depend on its values alone, not on the other points or on `stop`.
    `halvings` shortens the step, and keeps the path of the noise.
    """
    ensemble_type(kernel)  # refuses an unknown kernel
    contents = measures.contents(job)
    groups = list(_groups(job, np.asarray(points), kernel, halvings))
    kept = {}
    for quantity in contents.kept:
        most, *rest = contents.shape(quantity)
        kept[quantity.name] = np.empty((len(points), max(0, min(stop, most) - start), *rest))
    folded_until = stop - stop % BATCH if start == 0 else start
    tile, pieces = _Tile(job, contents, groups, kernel, cancelled, halvings, kept, start), []
    for first, last, folding in ((start, folded_until, True), (folded_until, stop, False)):
        if first < last:
            if (summary := tile.summary(first, last, folding)) is None:
                return None
            pieces.append(summary)
    return Outcome(statistics.join(*pieces), kept)


@dataclass(frozen=True)
class _Tile:
    job: Job
    contents: Contents
    groups: list[tuple[NDArray[np.intp], Group]]  # each with its places among the points
    kernel: str
    cancelled: Callable[[], bool] | None
    halvings: int
    kept: dict[str, Array]  # to be filled in
    start: int

    def summary(self, first: int, stop: int, folding: bool) -> Summary | None:
        """One piece for some realizations if `folding`, and otherwise one for each batch."""
        pools: list[Pool | None] = [{} if folding else None for _ in self.groups]
        counts = [how.counts for how in self.groups[0][1].sums if isinstance(how, Counted)]
        in_pools = [name for each in counts for name, _ in each] if folding else []
        others = tuple(x for x in self.contents.quantities if x.name not in in_pools)
        contents, pieces = replace(self.contents, quantities=others), []
        width = BATCH * self._batches_in_slab(contents)
        for slab in range(first, stop, width):
            if (piece := self._slab(contents, slab, min(slab + width, stop), pools)) is None:
                return None
            pieces.append(piece)
            if folding:
                pieces = [statistics.fold(contents, statistics.join(*pieces))]
        summary = statistics.join(*pieces)
        for (places, group), pool in zip(self.groups, pools, strict=True):
            for name, array in pooled(group, pool or {}).items():
                shape = (1, self._size, *array.shape[2:])
                summary.values.setdefault(name, np.empty(shape))[:, places] = array
        return summary

    def _slab(
        self, contents: Contents, first: int, stop: int, pools: list[Pool | None]
    ) -> Summary | None:
        streams = streams_of(self.job, first, stop, self.halvings)
        batches = Batches(first, np.diff([*range(first, stop, BATCH), stop]))
        summed = {
            quantity.name: np.empty((len(batches.counts), self._size, *contents.shape(quantity)))
            for quantity in contents.summed
        }
        for (places, group), pool in zip(self.groups, pools, strict=True):
            values = run_slab(group, streams, batches, self.kernel, self.cancelled, pool)
            if values is None:
                return None
            for name, array in summed.items():
                array[:, places] = values[name]
            for name, array in self.kept.items():
                array[places, first - self.start : stop - self.start] = values[name]
        return Summary(batches.counts, summed)

    @property
    def _size(self) -> int:
        return sum(group.size for _, group in self.groups)

    def _batches_in_slab(self, contents: Contents) -> int:
        lanes = BATCH * max(group.size for _, group in self.groups)
        sums = self._size * sum(math.prod(contents.shape(x)) for x in contents.summed)
        most = min(_MOST_LANES[self.kernel] // lanes, _MOST_SUMS // sums, _MOST_BATCHES)
        return max(1, most)


def _groups(
    job: Job, points: NDArray[np.integer], kernel: str, halvings: int
) -> Iterator[tuple[NDArray[np.intp], Group]]:
    values, times = job.values(points), np.linspace(0, job.duration, job.times)
    for alike in partition(job, values):
        for first in range(0, len(alike), _MOST_POINTS[kernel]):
            places = alike[first : first + _MOST_POINTS[kernel]]
            own = {key: column[places] for key, column in values.items()}
            wrap = job.equations is None and bool(own["wrap"][0])  # alike in a group
            yield places, Group(job, own, measures.measures_of(job, wrap), times, halvings)
