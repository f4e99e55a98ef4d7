"""How many cues each source gives in one realization, at the grid point where it gives most."""

import math

import numpy as np

from hpcnav.arena import Arena
from hpcnav.job.definition import Definition
from hpcnav.job.wander import speed_on_plane, speed_on_ring
from hpcnav.recording import PlaneTrack, Track


def most_cues(job: Definition) -> dict[str, float]:
    """By the key of each source, before any cue is missed or ignored. Random ones on average."""
    by_place = _on_the_ring(job) if job.arena is None else _on_the_plane(job, job.arena)
    return {
        "interval": job.duration / float(job.levels("interval").min()),
        "rate": job.duration * float(job.levels("rate").max()),
        **by_place,
        "cue_times": sum(time <= job.duration for time in job.cue_times),
    }


def has_cues(job: Definition) -> bool:
    """Whether a cue may arrive anywhere on the grid."""
    return any(most_cues(job).values())


def landmark_angles(job: Definition) -> tuple[float, ...]:
    """Where the landmarks are; for an axis of `landmarks`, at its largest value."""
    count = int(job.levels("landmarks").max())
    return job.landmark_angles or tuple(math.tau * n / count for n in range(count))


def meetings(job: Definition, length: float) -> float:
    """About how often the animal meets a line of this length from one side, on the plane."""
    assert job.arena is not None
    if isinstance(job.track, PlaneTrack):
        samples = np.searchsorted(job.track.time, job.duration) + 1
        path = float(np.hypot(np.diff(job.track.x[:samples]), np.diff(job.track.y[:samples])).sum())
    else:
        path = speed_on_plane(float(job.levels("wander").max())) * job.duration
    return job.arena.meetings(length, path)


def _on_the_plane(job: Definition, arena: Arena) -> dict[str, float]:
    rims = len(job.landmark_places) * math.tau * float(job.levels("landmark_radius").max())
    return {
        "wall_distance": meetings(job, arena.perimeter * bool(job.levels("wall_distance").any())),
        "landmark_places": meetings(job, rims),
    }


def _on_the_ring(job: Definition) -> dict[str, float]:
    return {"landmark_angles" if job.landmark_angles else "landmarks": _crossings(job)}


def _crossings(job: Definition) -> float:
    landmarks = np.sort(np.mod(landmark_angles(job), math.tau))
    count = len(landmarks)
    if count == 0:
        return 0
    if not isinstance(job.track, Track):
        speed = speed_on_ring(np.abs(job.levels("velocity")).max(), job.levels("wander").max())
        return float(count * speed * job.duration / math.tau)
    # An animal that rests on a landmark crosses it far more often than its laps suggest.
    samples = np.searchsorted(job.track.time, job.duration) + 1
    laps, angles = np.divmod(job.track.angle[:samples], math.tau)
    passed = laps * count + np.searchsorted(landmarks, angles, side="right")
    return float(np.abs(np.diff(passed)).sum())
