"""From points and realizations to their statistics, in slabs of bounded memory and time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hpcnav import statistics
from hpcnav.errors import InputError
from hpcnav.job import Job
from hpcnav.kernels.costs import cost_at
from hpcnav.kernels.ensemble import Ensemble
from hpcnav.kernels.vectorised import NumpyEnsemble
from hpcnav.model import streams
from hpcnav.model.group import Group, partition
from hpcnav.model.integrate import DIVERGED, ERROR, FROZEN, SQUARES, reported
from hpcnav.model.network import Array
from hpcnav.statistics import BATCH, MEAN, MEAN_ABS, VARIANCE, Summary

KERNELS = ("compiled", "numpy")

# Results of different streams are never mixed. Raise the number with any change to a result's bits.
STREAM = f"1/PCG64DXSM/{streams.fingerprint()}"

_MOST_POINTS = {"compiled": 1024, "numpy": 128}  # in one group
_MOST_LANES = {"compiled": 2**16, "numpy": 2**14}  # in one slab, unless a batch is larger
_MOST_BATCHES = 64  # in one slab
_MOST_SUMS = 2**20  # batches × points × times, in one slab
_MOST_DRAWS = 2**21  # in one table of a stretch
_MOST_SAMPLES = 256  # in one stretch, unless a single step has more
_MOST_SECONDS = 0.25  # for one stretch: signals wait until it returns
_NUMPY_LEAST_LANES = 2000  # fewer lanes than this take numpy no less time


@dataclass(frozen=True)
class Outcome:
    """From realization 0, `summary` has its whole batches folded; otherwise a piece for each."""

    summary: Summary
    samples: Array | None  # (point, realization): each R, if the job keeps them
    trajectories: Array  # (point, realization, time): r, in those realizations that the job keeps


def ensemble_type(kernel: str) -> type[Ensemble]:
    if kernel == "numpy":
        return NumpyEnsemble
    if kernel != "compiled":
        raise InputError(f"kernel must be one of {', '.join(KERNELS)}, got {kernel!r}")
    from hpcnav.kernels.compiled.ensemble import CompiledEnsemble  # numba is slow to import

    return CompiledEnsemble


def simulate(
    job: Job,
    points: NDArray[np.integer],
    start: int,
    stop: int,
    kernel: str = "compiled",
    cancelled: Callable[[], bool] | None = None,
) -> Outcome | None:
    """Run realizations `start` (the first of a batch) to `stop` at some points; None if cancelled.

    The bits at a point depend on its values alone, not on the other points or on `stop`.
    """
    ensemble_type(kernel)  # refuses an unknown kernel
    groups = list(_groups(job, np.asarray(points), kernel))
    largest = max(group.size for _, group in groups)
    batches = min(
        _MOST_LANES[kernel] // (largest * BATCH),
        _MOST_SUMS // (len(points) * job.times),
        _MOST_BATCHES,
    )
    width = BATCH * max(1, batches)
    samples = np.empty((len(points), stop - start)) if job.samples else None
    kept = np.empty((len(points), max(0, min(stop, job.trajectories) - start), job.times))
    pieces: list[Summary] = []
    for first in range(start, stop, width):
        drawn = streams.Streams(job.seed, first, min(first + width, stop))
        columns = slice(first - start, first - start + drawn.count)
        counts = np.diff([*range(0, drawn.count, BATCH), drawn.count])
        slab = _empty_summary(counts, len(points), job.times)
        for places, group in groups:
            outcome = _run_slab(group, drawn, counts, kept[:, columns].shape[1], kernel, cancelled)
            if outcome is None:
                return None
            slab.moments[:, places] = outcome.summary.moments
            slab.diverged[:, places] = outcome.summary.diverged
            kept[places, columns] = outcome.trajectories
            if samples is not None:
                samples[places, columns] = outcome.samples
        pieces.append(slab)
        if start == 0:
            pieces = [statistics.fold_whole_batches(statistics.join(*pieces))]
    return Outcome(statistics.join(*pieces), samples, kept)


def _groups(
    job: Job, points: NDArray[np.integer], kernel: str
) -> Iterator[tuple[NDArray[np.intp], Group]]:
    values = job.values(points)
    for alike in partition(job, values):
        for first in range(0, len(alike), _MOST_POINTS[kernel]):
            places = alike[first : first + _MOST_POINTS[kernel]]
            yield places, Group(job, {key: column[places] for key, column in values.items()})


def _empty_summary(counts: NDArray[np.int64], points: int, times: int) -> Summary:
    shape = (len(counts), points)
    return Summary(counts, np.empty((*shape, 3, times + 1)), np.empty(shape, dtype=np.int64))


def _run_slab(
    group: Group,
    drawn: streams.Streams,
    counts: NDArray[np.int64],
    keep: int,
    kernel: str,
    cancelled: Callable[[], bool] | None,
) -> Outcome | None:
    job = group.job
    ensemble = ensemble_type(kernel)(group, group.profile(drawn), drawn.count)
    summary = _empty_summary(counts, group.size, job.times)
    kept = np.empty((group.size, keep, job.times))
    cues, sampled = np.zeros(drawn.count), 0
    for clock, draws in group.stretches(drawn, _stops(group, drawn.count, kernel)):
        if cancelled is not None and cancelled():
            return None
        times = slice(sampled, sampled + len(clock.samples) - 1)
        ensemble.advance(clock, draws, summary.moments[..., times], kept[..., times])
        cues += np.isfinite(draws.cues).sum(axis=0)
        sampled = times.stop
    diverged = np.abs(reported(ensemble.state(ERROR), ensemble.state(FROZEN))) == DIVERGED
    squares = np.where(diverged, DIVERGED**2 * job.duration, ensemble.state(SQUARES) * job.dt)
    with np.errstate(divide="ignore"):  # an error that is exactly zero
        log_errors = 0.5 * np.log(np.ascontiguousarray(squares))
    _finish(summary, log_errors, cues, diverged)
    return Outcome(summary, log_errors, kept)


def _stops(group: Group, count: int, kernel: str) -> range:
    """Where to cut a slab's run, so that each stretch is quick and its tables are small."""
    steps, channels = group.schedule.end, group.setup.sizes.channels
    lanes = max(group.size * count, _NUMPY_LEAST_LANES if kernel == "numpy" else 0)
    seconds = lanes * cost_at(group.job, group.values, kernel).max() / steps
    draws = 1 + count * (channels + group.schedule.per_step * (1 + channels))
    longest = min(
        _MOST_SECONDS / seconds, _MOST_DRAWS / draws, _MOST_SAMPLES * steps / group.job.times
    )
    length = max(1, int(longest))
    return range(length, math.ceil(steps), length)


def _finish(summary: Summary, log_errors: Array, cues: Array, diverged: NDArray[np.bool_]) -> None:
    """Fill in each batch's last column and count of diverged lanes, and divide its sums."""
    starts, counts = np.arange(0, len(cues), BATCH), summary.counts

    def total(table: NDArray) -> NDArray:
        return np.add.reduceat(table, starts, axis=-1)

    with np.errstate(invalid="ignore"):  # R = −inf, and the variance of one realization
        origin = log_errors[:, starts]  # so that equal values have exactly no spread
        mean = origin + total(log_errors - np.repeat(origin, counts, axis=1)) / counts
        mean[np.isnan(mean)] = -np.inf
        last = summary.moments[..., -1]
        last[..., MEAN] = mean.T
        last[..., MEAN_ABS] = total(cues)[:, None]
        last[..., VARIANCE] = total(np.square(log_errors - np.repeat(mean, counts, axis=1))).T
        summary.moments[:, :, MEAN_ABS] /= counts[:, None, None]
        summary.moments[:, :, VARIANCE] /= (counts - 1)[:, None, None]
    summary.diverged[:] = np.add.reduceat(diverged, starts, axis=-1, dtype=np.int64).T
