"""What is measured in a job's realizations."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from hpcnav.job import Job
from hpcnav.statistics import Contents, Derived, Kept, Mean, Quantity, Total, Variance


def contents(job: Job) -> Contents:
    """The quantities of a job's archive, and the coordinates of their dimensions."""
    quantities: list[Quantity] = [
        Mean("mean_error", "mean error r", ("time",)),
        Mean("log_error", "mean log error R"),
        Derived("log_error_sem", "standard error of the mean log error", compute=_log_error_sem),
        Mean("mean_abs_error", "mean absolute error |r|", ("time",)),
        Mean("cue_count", "mean number of cues"),
        Variance("error_variance", "variance of the error r", ("time",), of="mean_error"),
        Variance("fold/log_error_variance", "variance of the log error R", of="log_error"),
        Total("diverged", "realizations that diverged", dtype="<i8"),
    ]
    coordinates: dict[str, NDArray | range] = {"time": np.linspace(0, job.duration, job.times)}
    if job.samples:
        quantities.append(Kept("log_error_samples", "log error R", ("realization",)))
        coordinates["realization"] = range(job.realizations)
    if job.trajectories:
        quantities.append(Kept("error_trajectories", "error r", ("trajectory", "time")))
        coordinates["trajectory"] = range(min(job.trajectories, job.realizations))
    return Contents(tuple(quantities), coordinates)


def _log_error_sem(values: Mapping[str, NDArray], completed: NDArray[np.int64]) -> NDArray:
    return np.sqrt(values["fold/log_error_variance"] / np.maximum(completed, 1))
