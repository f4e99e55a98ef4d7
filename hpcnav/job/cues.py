"""How many cues each source gives in one realization."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hpcnav.arena import Arena
from hpcnav.job.definition import Definition, Values, combinations
from hpcnav.job.wander import speed_on_plane, speed_on_ring
from hpcnav.recording import PlaneTrack, Track


def cue_keys(job: Definition) -> tuple[str, ...]:
    """The sweepable keys on which the number of cues depends."""
    ring, plane = ("landmarks", "velocity"), ("wall_distance", "landmark_radius")
    return ("interval", "rate", "wander", *(ring if job.arena is None else plane))


def cue_counts(job: Definition, at: Mapping[str, Any]) -> Values:
    """By the key of each source, before any cue is missed or ignored. Random ones on average."""
    with np.errstate(over="ignore"):
        counts = {
            "interval": job.duration / at["interval"],
            "rate": job.duration * at["rate"],
            **(_on_the_ring(job, at) if job.arena is None else _on_the_plane(job, job.arena, at)),
        }
    listed = sum(time <= job.duration for time in job.cue_times)
    return counts | {"cue_times": np.full(np.shape(at["rate"]), listed)}


def expected_cues(job: Definition, at: Mapping[str, Any]) -> Any:
    """Of all sources, less those that are missed, whether or not the feedback uses them."""
    return sum(cue_counts(job, at).values()) * (1 - at["miss_probability"])


def most_cues(job: Definition) -> dict[str, float]:
    """`cue_counts` at the point that has the most."""
    most = []
    for at in combinations(job, cue_keys(job), ends=True):
        counts = cue_counts(job, at)
        point = np.argmax(sum(counts.values()))
        most.append({key: float(count[point]) for key, count in counts.items()})
    return max(most, key=lambda counts: sum(counts.values()))


def has_cues(job: Definition) -> bool:
    """Whether a cue may arrive anywhere on the grid."""
    return any(most_cues(job).values())


def landmark_angles(job: Definition) -> tuple[float, ...]:
    """Where the landmarks are; for an axis of `landmarks`, at its largest value."""
    return _angles(job, int(job.levels("landmarks").max()))


def _angles(job: Definition, count: int) -> tuple[float, ...]:
    return job.landmark_angles or tuple(math.tau * n / count for n in range(count))


def meetings(job: Definition, length: Any, wander: Any) -> Any:
    """About how often the animal meets a line of this length from one side, on the plane."""
    assert job.arena is not None
    if isinstance(job.track, PlaneTrack):
        samples = np.searchsorted(job.track.time, job.duration) + 1
        path = float(np.hypot(np.diff(job.track.x[:samples]), np.diff(job.track.y[:samples])).sum())
    else:
        path = speed_on_plane(wander) * job.duration
    return job.arena.meetings(length, path)


def _on_the_plane(job: Definition, arena: Arena, at: Mapping[str, Any]) -> Values:
    rims = len(job.landmark_places) * math.tau * at["landmark_radius"]
    return {
        "wall_distance": meetings(job, arena.perimeter * (at["wall_distance"] > 0), at["wander"]),
        "landmark_places": meetings(job, rims, at["wander"]),
    }


def _on_the_ring(job: Definition, at: Mapping[str, Any]) -> Values:
    counts = at["landmarks"] + len(job.landmark_angles)  # a job has one or the other
    if isinstance(job.track, Track):
        most = max(int(counts.max()), 1)  # fewer landmarks are crossed less often, in proportion
        crossings = _crossings(job, job.track, _angles(job, most)) * (counts / most)
    else:
        crossings = counts * speed_on_ring(at["velocity"], at["wander"]) * job.duration / math.tau
    return {"landmark_angles" if job.landmark_angles else "landmarks": crossings}


def _crossings(job: Definition, track: Track, places: tuple[float, ...]) -> float:
    landmarks = np.sort(np.mod(places, math.tau))
    # An animal that rests on a landmark crosses it far more often than its laps suggest.
    samples = np.searchsorted(track.time, job.duration) + 1
    laps, angles = np.divmod(track.angle[:samples], math.tau)
    passed = laps * len(landmarks) + np.searchsorted(landmarks, angles, side="right")
    return float(np.abs(np.diff(passed)).sum())
