"""Roughly how many cues a run has, for costs. No result depends on it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hpcnav.job import Job
from hpcnav.streams import Array


def expected_cues(job: Job, values: Mapping[str, Any]) -> Array:
    """The cues in one realization at each point, whether or not its feedback uses them."""
    speed = np.abs(values["velocity"])
    if job.track is not None:
        speed = np.abs(np.diff(job.track.angle)).sum() / job.track.time[-1]
    met = (values["landmarks"] + len(job.landmark_angles)) * speed / math.tau
    cues = job.duration * (values["rate"] + 1 / values["interval"] + met) + len(job.cue_times)
    return np.asarray(cues * (1 - values["miss_probability"]))
