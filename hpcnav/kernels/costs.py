"""Rough costs, for sizing tiles and estimating a job. No result depends on them."""

import math

import numpy as np
from numpy.typing import NDArray

from hpcnav import dynamics
from hpcnav.dynamics.interface import Values
from hpcnav.job import Job
from hpcnav.job.cues import expected_cues
from hpcnav.job.definition import axes_under, kinds_of_rows
from hpcnav.job.schema import POINT
from hpcnav.kernels.group import shared_keys
from hpcnav.statistics import Array

_NUMPY_SLOWDOWN = 40
_MOST_SHARING = 256  # points in a tile
_DRAW_NANOSECONDS = 18
_RING_PATH_NANOSECONDS, _PLANE_PATH_NANOSECONDS = 1500, 4000  # to wander for one persistence
_STEPS_PER_CUE = 3
_STEPS_PER_SAMPLE = 1
_NANOSECONDS = {"lost": 0.2, "observed": 0.1, "histogram": 0.3, "cell": 2.5}  # a step


def cost(job: Job, points: NDArray[np.integer], kernel: str = "compiled") -> Array:
    """Core-seconds for one realization at each point."""
    values = job.values(points)
    shared = axes_under(job, shared_keys(job))
    alike = math.prod(len(axis) for key, axis in job.axes.items() if key not in shared)
    if POINT in shared:
        kinds = kinds_of_rows(job, shared_keys(job))
        alike *= len(kinds) // (int(kinds.max()) + 1)
    return cost_at(job, values, kernel) + shared_cost(job, values) / min(alike, _MOST_SHARING)


def shared_cost(job: Job, values: Values) -> Array:
    """Of a realization's noise and path, which the points of a group draw only once."""
    noises = 0 if job.equations is None else len(job.equations.noises)
    if "noise" in values:
        noises = noises + (values["noise"] != 0) * len(job.noise_correlation)
    wandering = _RING_PATH_NANOSECONDS if job.arena is None else _PLANE_PATH_NANOSECONDS
    path = (values["wander"] != 0) * wandering / values["persistence"]
    return 1e-9 * job.duration * (_DRAW_NANOSECONDS * noises / job.dt + path)


def cost_at(job: Job, values: Values, kernel: str) -> Array:
    asked = {
        "lost": job.lost,
        "observed": job.observe,
        "histogram": job.histogram,
        "cell": job.cell,
    }
    measuring = sum(_NANOSECONDS[name] for name, given in asked.items() if given)
    cues = np.where(dynamics.uses_cues(job, values), expected_cues(job, values), 0)
    steps = job.duration / job.dt + _STEPS_PER_CUE * cues + _STEPS_PER_SAMPLE * job.times
    nanoseconds = (dynamics.nanoseconds(job, values) + measuring) * steps
    return 1e-9 * nanoseconds * (_NUMPY_SLOWDOWN if kernel == "numpy" else 1)
