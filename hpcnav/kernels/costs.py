"""Rough costs, for sizing tiles and estimating a job. No result depends on them."""

import numpy as np
from numpy.typing import NDArray

from hpcnav import dynamics, world
from hpcnav.dynamics.interface import Values
from hpcnav.job import Job
from hpcnav.streams import Array

_NUMPY_SLOWDOWN = 40
_STEPS_PER_CUE = 3
_STEPS_PER_SAMPLE = 1
_NANOSECONDS = {"lost": 0.2, "observed": 0.1, "histogram": 0.3, "cell": 2.5}  # a step


def cost(job: Job, points: NDArray[np.integer], kernel: str = "compiled") -> Array:
    """Core-seconds for one realization at each point."""
    return cost_at(job, job.values(points), kernel)


def cost_at(job: Job, values: Values, kernel: str) -> Array:
    asked = {
        "lost": job.lost,
        "observed": job.observe,
        "histogram": job.histogram,
        "cell": job.cell,
    }
    measuring = sum(_NANOSECONDS[name] for name, given in asked.items() if given)
    cues = np.where(dynamics.uses_cues(job, values), world.expected_cues(job, values), 0)
    steps = job.duration / job.dt + _STEPS_PER_CUE * cues + _STEPS_PER_SAMPLE * job.times
    nanoseconds = (dynamics.nanoseconds(job, values) + measuring) * steps
    return 1e-9 * nanoseconds * (_NUMPY_SLOWDOWN if kernel == "numpy" else 1)
