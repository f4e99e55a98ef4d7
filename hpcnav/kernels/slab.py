"""Run one group of points for some batches of realizations, in stretches of bounded size."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hpcnav.errors import InputError
from hpcnav.kernels.costs import cost_at
from hpcnav.kernels.ensemble import Ensemble, Size, across_points
from hpcnav.kernels.group import Group
from hpcnav.kernels.integration import Run
from hpcnav.kernels.numpy_ensemble import NumpyEnsemble
from hpcnav.lanes import WIDEST
from hpcnav.measures.interface import Batches
from hpcnav.measures.sums import Averaged, Counted, Listed, Mapped, Sum
from hpcnav.statistics import Array
from hpcnav.streams import Streams

# Counts are the same in any order, so batches that are to be folded need none of their own.
Pool = dict[Counted, NDArray]

KERNELS = ("compiled", "numpy")

_MOST_DRAWS = 2**20  # in the tables of a stretch
_MOST_SAMPLES = 256  # in one stretch, unless a single step has more
_MOST_SECONDS = 0.25  # for one stretch: signals wait until it returns
_NUMPY_LEAST_LANES = 2000  # fewer lanes than this take numpy no less time
_MAPPED_STEPS = 256


def ensemble_type(kernel: str) -> type[Ensemble]:
    if kernel == "numpy":
        return NumpyEnsemble
    if kernel != "compiled":
        raise InputError(f"kernel must be one of {', '.join(KERNELS)}, got {kernel!r}")
    from hpcnav.kernels.compiled.ensemble import CompiledEnsemble  # LLVM is slow to load

    return CompiledEnsemble


def run_slab(
    group: Group,
    streams: Streams,
    batches: Batches,
    kernel: str,
    cancelled: Callable[[], bool] | None = None,
    pool: Pool | None = None,
) -> dict[str, Array] | None:
    """Each summed quantity as (batch, point, …), and each kept one as (point, realization, …).

    Given a `pool`, the counts of all batches go there instead.
    """
    run = group.run(streams)
    size = Size(group.size, streams.count, group.world.own_cues)
    ensemble = ensemble_type(kernel)(run, group.sums, size)
    outputs = [_zeros(how, group, batches) for how in group.sums]
    for stretch, samples in group.stretches(run, streams, _length(group, run, size, kernel)):
        if cancelled is not None and cancelled():
            return None
        parts = [_part(*each, samples) for each in zip(group.sums, outputs, strict=True)]
        ensemble.advance(stretch, samples.stop - samples.start, parts)
    values: dict[str, Array] = {}
    ends = ensemble.ends()
    for how, arrays in zip(group.sums, outputs, strict=True):
        if pool is not None and isinstance(how, Counted):
            counts = arrays[0][..., : group.size]
            if how not in pool:
                pool[how] = np.zeros((1, *counts.shape[1:]), np.uint32)
            for first in range(0, len(counts), 2):  # two batches still fit in bytes
                pool[how] += counts[first : first + 2].sum(axis=0, dtype=np.uint8)
        else:
            values |= _quantities(how, arrays, group, batches)
    for measure in group.measures:
        values |= measure.summarise(group.job, ends, batches)
    return values


def pooled(group: Group, pool: Pool) -> dict[str, Array]:
    """The counts in a pool, as (1, point, …)."""
    return {name: x for how, counts in pool.items() for name, x in _counts(how, counts, group)}


def _zeros(how: Sum, group: Group, batches: Batches) -> tuple[Array, ...]:
    """The `Outputs` for the whole run."""
    count, samples = len(batches.counts), len(group.samples)
    if isinstance(how, Averaged):
        return tuple(
            np.zeros((2 + bool(how.mean_abs) + len(how.powers), count, group.size, samples))
        )
    if isinstance(how, Listed):
        kept = np.clip(how.stop - batches.first, 0, batches.counts.sum())
        return (np.zeros((group.size, kept, samples)),)
    size = Size(group.size, int(batches.counts.sum()), group.world.own_cues)
    vectors = math.ceil(group.size / WIDEST)
    points = WIDEST if across_points(size) else min(group.size, WIDEST)
    if isinstance(how, Mapped):
        bins = math.prod(how.shape)
        return tuple(np.zeros((len(how.totals), count, vectors, how.replicates, bins, points)))
    return (np.zeros((count, vectors, samples, how.bins, points), np.uint8),)


def _part(how: Sum, arrays: tuple[Array, ...], samples: slice) -> tuple[Array, ...]:
    return arrays if isinstance(how, Mapped) else tuple(x[:, :, samples] for x in arrays)


def _quantities(
    how: Sum, arrays: tuple[Array, ...], group: Group, batches: Batches
) -> dict[str, Array]:
    if isinstance(how, Averaged):
        (mean, squares, *more), counts = arrays, batches.counts[:, None, None]
        with np.errstate(invalid="ignore"):  # one realization has no variance
            moments = {how.mean: mean, how.variance: squares / (counts - 1)}
        if how.mean_abs:
            return moments | {how.mean_abs: more[0] / counts}
        return moments | dict(zip(how.powers, more, strict=True))
    if isinstance(how, Listed):
        return {how.kept: arrays[0]}
    if isinstance(how, Counted):
        return dict(_counts(how, arrays[0], group))
    maps = (_by_point(x.reshape(*x.shape[:3], *how.shape, -1), group) for x in arrays)
    return {name: totals for (name, _), totals in zip(how.totals, maps, strict=True)}


def _counts(how: Counted, counts: Array, group: Group) -> list[tuple[str, Array]]:
    by_point = _by_point(counts, group)
    return [(name, by_point[..., bins.start : bins.stop : bins.step]) for name, bins in how.counts]


def _by_point(array: Array, group: Group) -> Array:
    by_vector = np.moveaxis(array, -1, 2)
    return by_vector.reshape(len(array), -1, *by_vector.shape[3:])[:, : group.size]


def _length(group: Group, run: Run, size: Size, kernel: str) -> int:
    """The steps in a stretch, so that it is quick and its tables are small."""
    if any(isinstance(how, Mapped) for how in group.sums):
        return _MAPPED_STEPS  # the cut decides the order of these sums, so nothing else may
    world, draws = group.world, run.dynamics.draws
    lanes = max(size.points * size.realizations, _NUMPY_LEAST_LANES if kernel == "numpy" else 0)
    seconds = lanes * cost_at(group.job, group.values, kernel).max() / world.end
    by_cue = 1 + len(draws.channels) + len(draws.at_cues) + world.dimensions
    by_step = len(draws.channels) + 2 * world.dimensions * world.own_path
    numbers = 1 + size.realizations * (by_step + world.cues_per_step * by_cue)
    longest = min(
        _MOST_SECONDS / seconds,
        _MOST_DRAWS / numbers,
        _MOST_SAMPLES * world.end / len(group.samples),
    )
    return max(1, int(longest))
