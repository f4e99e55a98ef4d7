"""Rough costs, for sizing tiles and estimating a job. No result depends on them."""

import numpy as np
from numpy.typing import NDArray

from hpcnav.job import Job
from hpcnav.model.group import MODELS
from hpcnav.model.network import Array, Values

_NUMPY_SLOWDOWN = 40
_STEPS_PER_CUE = 3
_STEPS_PER_SAMPLE = 1


def cost(job: Job, points: NDArray[np.integer], kernel: str = "compiled") -> Array:
    """Core-seconds for one realization at each point."""
    return cost_at(job, job.values(points), kernel)


def cost_at(job: Job, values: Values, kernel: str) -> Array:
    nanoseconds = np.zeros(len(values["model"]))
    for name, model in MODELS.items():
        if (chosen := values["model"] == name).any():
            nanoseconds = np.where(chosen, model.nanoseconds(job, values), nanoseconds)
    laps = np.abs(values["velocity"]) * job.duration / (2 * np.pi)
    if job.track is not None:
        laps = np.ptp(job.track.angle) / (2 * np.pi)
    cues = (
        job.duration * (values["rate"] + 1 / values["interval"])
        + laps * (values["landmarks"] + len(job.landmark_angles))
        + len(job.cue_times)
    )
    steps = (
        job.duration / job.dt
        + _STEPS_PER_CUE * np.where(values["feedback"] == "discrete", cues, 0)
        + _STEPS_PER_SAMPLE * job.times
    )
    return 1e-9 * nanoseconds * steps * (_NUMPY_SLOWDOWN if kernel == "numpy" else 1)
