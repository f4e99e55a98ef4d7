"""From points and realizations to their statistics, in slabs of bounded memory and time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hpcnav import measures, statistics
from hpcnav.errors import InputError
from hpcnav.job import Job
from hpcnav.kernels.costs import cost_at
from hpcnav.kernels.ensemble import MEAN, MEAN_ABS, VARIANCE, Ensemble
from hpcnav.kernels.vectorised import NumpyEnsemble
from hpcnav.model import streams
from hpcnav.model.group import Group, partition
from hpcnav.model.integrate import DIVERGED, ERROR, FROZEN, SQUARES, reported
from hpcnav.model.network import Array
from hpcnav.statistics import BATCH, Outcome, Summary

KERNELS = ("compiled", "numpy")

# The draws and the scheme. Results of different streams are never mixed, so a job keeps its own.
STREAM = f"1/PCG64DXSM/{streams.fingerprint()}"

# Raise this with any change to the last bits of a result. Results of all roundings may be mixed.
ROUNDING = 1

_MOST_POINTS = {"compiled": 1024, "numpy": 128}  # in one group
_MOST_LANES = {"compiled": 2**16, "numpy": 2**14}  # in one slab, unless a batch is larger
_MOST_BATCHES = 64  # in one slab
_MOST_SUMS = 2**20  # batches × points × times, in one slab
_MOST_DRAWS = 2**21  # in one table of a stretch
_MOST_SAMPLES = 256  # in one stretch, unless a single step has more
_MOST_SECONDS = 0.25  # for one stretch: signals wait until it returns
_NUMPY_LEAST_LANES = 2000  # fewer lanes than this take numpy no less time


@dataclass(frozen=True)
class _Sums:
    """`moments` is (batch, point, 3, times + 1); its last column is for R and the cues."""

    counts: NDArray[np.int64]
    moments: Array
    diverged: Array

    def summary(self) -> Summary:
        values = {"diverged": self.diverged}
        for row, series, last in (
            (MEAN, "mean_error", "log_error"),
            (MEAN_ABS, "mean_abs_error", "cue_count"),
            (VARIANCE, "error_variance", "fold/log_error_variance"),
        ):
            values[series], values[last] = self.moments[..., row, :-1], self.moments[..., row, -1]
        return Summary(self.counts, values)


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
    contents = measures.contents(job)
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
            sums, log_errors, paths = outcome
            kept[places, columns] = paths
            slab.moments[:, places], slab.diverged[:, places] = sums.moments, sums.diverged
            if samples is not None:
                samples[places, columns] = log_errors
        pieces.append(slab.summary())
        if start == 0:
            pieces = [statistics.fold_whole_batches(contents, statistics.join(*pieces))]
    arrays: dict[str, Array] = {"error_trajectories": kept} if job.trajectories else {}
    if samples is not None:
        arrays["log_error_samples"] = samples
    return Outcome(statistics.join(*pieces), arrays)


def _groups(
    job: Job, points: NDArray[np.integer], kernel: str
) -> Iterator[tuple[NDArray[np.intp], Group]]:
    values = job.values(points)
    for alike in partition(job, values):
        for first in range(0, len(alike), _MOST_POINTS[kernel]):
            places = alike[first : first + _MOST_POINTS[kernel]]
            yield places, Group(job, {key: column[places] for key, column in values.items()})


def _empty_summary(counts: NDArray[np.int64], points: int, times: int) -> _Sums:
    shape = (len(counts), points)
    return _Sums(counts, np.empty((*shape, 3, times + 1)), np.empty(shape))


def _run_slab(
    group: Group,
    drawn: streams.Streams,
    counts: NDArray[np.int64],
    keep: int,
    kernel: str,
    cancelled: Callable[[], bool] | None,
) -> tuple[_Sums, Array, Array] | None:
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
    return summary, log_errors, kept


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


def _finish(summary: _Sums, log_errors: Array, cues: Array, diverged: NDArray[np.bool_]) -> None:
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
