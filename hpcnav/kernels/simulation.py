"""From points and realizations to their statistics, in slabs of bounded memory and time."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from hpcnav import measures, statistics
from hpcnav.job import Job
from hpcnav.kernels.group import Group, partition
from hpcnav.kernels.sampling import streams_of
from hpcnav.kernels.slab import ensemble_type, run_slab
from hpcnav.measures.interface import Batches
from hpcnav.statistics import BATCH, Contents, Outcome, Summary
from hpcnav.streams import Array

# Raise this with any change to the last bits of a result. Results of all roundings may be mixed.
ROUNDING = 2

_MOST_POINTS = {"compiled": 1024, "numpy": 128}  # in one group
_MOST_LANES = {"compiled": 2**16, "numpy": 2**14}  # in one slab, unless a batch is larger
_MOST_BATCHES = 192  # in one slab
_MOST_SUMS = 2**22  # numbers in the batches of one slab, likewise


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
    contents, groups = (
        measures.contents(job),
        list(_groups(job, np.asarray(points), kernel, halvings)),
    )
    width = BATCH * _batches_in_slab(contents, [group.size for _, group in groups], kernel)
    kept = {}
    for quantity in contents.kept:
        most, *rest = contents.shape(quantity)
        kept[quantity.name] = np.empty((len(points), max(0, min(stop, most) - start), *rest))
    pieces: list[Summary] = []
    for first in range(start, stop, width):
        streams = streams_of(job, first, min(first + width, stop), halvings)
        batches = Batches(first, np.diff([*range(0, streams.count, BATCH), streams.count]))
        summed: dict[str, Array] = {
            quantity.name: np.empty((len(batches.counts), len(points), *contents.shape(quantity)))
            for quantity in contents.summed
        }
        for places, group in groups:
            if (values := run_slab(group, streams, batches, kernel, cancelled)) is None:
                return None
            for name, array in summed.items():
                array[:, places] = values[name]
            for name, array in kept.items():
                array[places, first - start : first - start + streams.count] = values[name]
        pieces.append(Summary(batches.counts, summed))
        if start == 0:
            pieces = [statistics.fold_whole_batches(contents, statistics.join(*pieces))]
    return Outcome(statistics.join(*pieces), kept)


def _groups(
    job: Job, points: NDArray[np.integer], kernel: str, halvings: int
) -> Iterator[tuple[NDArray[np.intp], Group]]:
    values, times = job.values(points), np.linspace(0, job.duration, job.times)
    for alike in partition(job, values):
        for first in range(0, len(alike), _MOST_POINTS[kernel]):
            places = alike[first : first + _MOST_POINTS[kernel]]
            own = {key: column[places] for key, column in values.items()}
            yield places, Group(job, own, measures.measures_of(job), times, halvings)


def _batches_in_slab(contents: Contents, sizes: list[int], kernel: str) -> int:
    sums = sum(math.prod(contents.shape(quantity)) for quantity in contents.summed)
    most = _MOST_LANES[kernel] // (max(sizes) * BATCH), _MOST_SUMS // (sum(sizes) * sums)
    return max(1, min(*most, _MOST_BATCHES))
