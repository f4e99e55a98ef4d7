"""Run one group of points for some batches of realizations, in stretches of bounded size."""

import math
from collections.abc import Callable

import numpy as np

from hpcnav.errors import InputError
from hpcnav.kernels.costs import cost_at
from hpcnav.kernels.ensemble import Ensemble, Size
from hpcnav.kernels.group import Group
from hpcnav.kernels.integration import Run
from hpcnav.kernels.vectorised import NumpyEnsemble
from hpcnav.measures.interface import Batches
from hpcnav.measures.sums import Averaged, Counted, Listed, Mapped, Sum
from hpcnav.streams import Array, Streams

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
) -> dict[str, Array] | None:
    """Each summed quantity as (batch, point, …), and each kept one as (point, realization, …)."""
    run = group.run(streams)
    size = Size(group.size, streams.count, group.world.own_cues)
    ensemble = ensemble_type(kernel)(run, group.sums, size)
    outputs = [_zeros(how, group, batches) for how in group.sums]
    for stretch, samples in group.stretches(run, streams, _length(group, run, size, kernel)):
        if cancelled is not None and cancelled():
            return None
        parts = [
            arrays if isinstance(how, Mapped) else tuple(x[:, :, samples] for x in arrays)
            for how, arrays in zip(group.sums, outputs, strict=True)
        ]
        ensemble.advance(stretch, samples.stop - samples.start, parts)
    values, ends = {}, ensemble.ends()
    for how, arrays in zip(group.sums, outputs, strict=True):
        values |= _quantities(how, arrays, batches)
    for measure in group.measures:
        values |= measure.summarise(group.job, ends, batches)
    return values


def _zeros(how: Sum, group: Group, batches: Batches) -> tuple[Array, ...]:
    """The `Outputs` for the whole run."""
    shape, samples = (len(batches.counts), group.size), len(group.samples)
    if isinstance(how, Averaged):
        return tuple(np.zeros((2 if how.mean_abs is None else 3, *shape, samples)))
    if isinstance(how, Listed):
        kept = np.clip(how.stop - batches.first, 0, batches.counts.sum())
        return (np.zeros((group.size, kept, samples)),)
    if isinstance(how, Counted):
        return (np.zeros((*shape, samples, how.bins)),)
    return tuple(np.zeros((len(how.totals), *shape, how.replicates, math.prod(how.shape))))


def _quantities(how: Sum, arrays: tuple[Array, ...], batches: Batches) -> dict[str, Array]:
    if isinstance(how, Averaged):
        (mean, squares, *sizes), counts = arrays, batches.counts[:, None, None]
        with np.errstate(invalid="ignore"):  # one realization has no variance
            moments = {how.mean: mean, how.variance: squares / (counts - 1)}
        return moments | ({} if how.mean_abs is None else {how.mean_abs: sizes[0] / counts})
    if isinstance(how, Listed):
        return {how.kept: arrays[0]}
    if isinstance(how, Counted):
        return {name: arrays[0][..., x.start : x.stop : x.step] for name, x in how.counts}
    maps = (totals.reshape(*totals.shape[:-1], *how.shape) for totals in arrays)
    return {name: totals for (name, _), totals in zip(how.totals, maps, strict=True)}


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
