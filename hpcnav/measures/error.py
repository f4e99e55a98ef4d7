"""What every job measures: the error's moments, R, the cues, and which realizations diverged."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hpcnav.job import Job
from hpcnav.lanes import Lanes, where
from hpcnav.measures.interface import DIVERGED, Batches, Instant, Measure
from hpcnav.measures.sums import Averaged, Listed, Sum
from hpcnav.statistics import (
    SOBOL_REPLICATES,
    Array,
    Contents,
    Derived,
    Kept,
    Mean,
    Quantity,
    Total,
    Variance,
)

_VARIANCE_OF_R, _SUMS_OF_R = "fold/log_error_variance", "fold/log_error_sums"


@dataclass(frozen=True)
class Error(Measure):
    """Its tally is the number of cues."""

    def contents(self, job: Job) -> Contents:
        quantities: list[Quantity] = [
            Mean("mean_error", "mean error r", ("time",)),
            Mean("log_error", "mean log error R"),
            Derived("log_error_sem", "standard error of the mean log error", compute=_sem),
            Mean("mean_abs_error", "mean absolute error |r|", ("time",)),
            Mean("cue_count", "mean number of cues"),
            Variance("error_variance", "variance of the error r", ("time",), of="mean_error"),
            Variance(_VARIANCE_OF_R, "variance of the log error R", of="log_error"),
            Total("diverged", "realizations that diverged", dtype="<i8"),
        ]
        coordinates: dict[str, NDArray | range] = {"time": np.linspace(0, job.duration, job.times)}
        if job.sampling == "sobol":
            dims, meaning = ("sobol_replicate",), "mean log error R of each independent replicate"
            quantities.append(Total(_SUMS_OF_R, "sum of the log errors R", dims))
            quantities.append(Derived("log_error_replicates", meaning, dims, compute=_replicates))
            coordinates["sobol_replicate"] = range(SOBOL_REPLICATES)
        if job.samples:
            quantities.append(Kept("log_error_samples", "log error R", ("realization",)))
            coordinates["realization"] = range(job.realizations)
        if job.trajectories:
            quantities.append(Kept("error_trajectories", "error r", ("trajectory", "time")))
            coordinates["trajectory"] = range(min(job.trajectories, job.realizations))
        return Contents(tuple(quantities), coordinates)

    def sums(self, job: Job) -> tuple[Sum, ...]:
        moments = Averaged("error", "mean_error", "error_variance", "mean_abs_error")
        paths = Listed("error", "error_trajectories", job.trajectories)
        return (moments, paths) if job.trajectories else (moments,)

    def start(self, instant: Instant, draws: tuple[Lanes, ...]) -> Lanes:
        return 0.0

    def after_cue(self, tally: Lanes, instant: Instant) -> Lanes:
        return tally + 1.0

    def at_sample(self, instant: Instant) -> dict[str, Lanes]:
        return {"error": instant.error}

    def at_end(self, tally: Lanes, instant: Instant, mean_square: Lanes) -> dict[str, Lanes]:
        return {"cues": tally, "mean square": where(instant.diverged, DIVERGED**2, mean_square)}

    def summarise(self, job: Job, ends: Mapping[str, Array], batches: Batches) -> dict[str, Array]:
        mean_squares, counts = np.minimum(ends["mean square"], DIVERGED**2), batches.counts

        def by_realization(by_batch: Array) -> Array:
            return np.repeat(by_batch.T, counts, axis=1)

        # R = −inf where the error is exactly zero, and one realization has no variance.
        with np.errstate(divide="ignore", invalid="ignore"):
            log_errors = 0.5 * np.log(mean_squares * job.duration)
            origin = log_errors[:, np.cumsum(counts) - counts].T  # so equal values have no spread
            mean = origin + batches.totals(log_errors - by_realization(origin)) / counts[:, None]
            mean[np.isnan(mean)] = -np.inf
            squares = batches.totals(np.square(log_errors - by_realization(mean)))
            values = {
                "log_error": mean,
                _VARIANCE_OF_R: squares / (counts[:, None] - 1),
                "cue_count": batches.totals(ends["cues"]) / counts[:, None],
                "diverged": batches.totals(mean_squares == DIVERGED**2),
                "log_error_samples": log_errors,
            }
            if job.sampling == "sobol":
                replicate = (batches.first + np.arange(counts.sum())) % SOBOL_REPLICATES
                members = (np.where(replicate == n, log_errors, 0) for n in range(SOBOL_REPLICATES))
                values[_SUMS_OF_R] = np.stack([batches.totals(x) for x in members], axis=-1)
        return values


def _sem(values: Mapping[str, NDArray], completed: NDArray[np.int64]) -> NDArray:
    plain = np.sqrt(values[_VARIANCE_OF_R] / np.maximum(completed, 1))
    if _SUMS_OF_R not in values:
        return plain
    with np.errstate(invalid="ignore"):  # R = −inf
        spread = _replicates(values, completed).std(axis=1, ddof=1)
    # So few realizations are independent, and equal ones have no spread but that of rounding.
    return np.where(
        (completed <= SOBOL_REPLICATES) | (plain == 0), plain, spread / SOBOL_REPLICATES**0.5
    )


def _replicates(values: Mapping[str, NDArray], completed: NDArray[np.int64]) -> NDArray:
    members = -((np.arange(SOBOL_REPLICATES) - completed[:, None]) // SOBOL_REPLICATES)
    with np.errstate(invalid="ignore"):  # a replicate with none
        return values[_SUMS_OF_R] / members
