"""Roughly how many cues a run has, for costs. No result depends on it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hpcnav.job import Job
from hpcnav.job.wander import speed_on_plane, speed_on_ring
from hpcnav.recording import PlaneTrack, Track
from hpcnav.streams import Array
from hpcnav.world.recorded import path_of


def expected_cues(job: Job, values: Mapping[str, Any]) -> Array:
    """The cues in one realization at each point, whether or not its feedback uses them."""
    rate = values["rate"] + 1 / values["interval"] + met_rate(job, values)
    cues = job.duration * rate + len(job.cue_times)
    return np.asarray(cues * (1 - values["miss_probability"]))


def met_rate(job: Job, values: Mapping[str, Any]) -> Array:
    """Of the cues from walls and landmarks, with no refractory period."""
    arena, wander = job.arena, values["wander"]
    speed = speed_on_ring(values["velocity"], wander) if arena is None else speed_on_plane(wander)
    if job.track is not None:
        speed = _mean_speed(job.track)
    if arena is None:
        return np.asarray((values["landmarks"] + len(job.landmark_angles)) * speed / math.tau)
    walls = arena.perimeter * (values["wall_distance"] > 0)
    landmarks = len(job.landmark_places) * math.tau * values["landmark_radius"]
    return np.asarray(arena.meetings(walls + landmarks, speed))


def _mean_speed(track: Track | PlaneTrack) -> float:
    path = path_of(track)
    moves = np.diff(path.place[:, 0])
    return float(np.sqrt((moves * moves).sum(axis=0)).sum() / path.time[0, -1])
