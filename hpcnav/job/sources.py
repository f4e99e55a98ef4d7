"""How many cues each source gives in one realization, at the grid point where it gives most."""

import math

import numpy as np

from hpcnav.job.job import Job


def most_cues(job: Job) -> dict[str, float]:
    """By the key of each source, before any cue is missed or ignored. Poisson cues on average."""
    return {
        "interval": job.duration / float(job.levels("interval").min()),
        "rate": job.duration * float(job.levels("rate").max()),
        "landmark_angles" if job.landmark_angles else "landmarks": _crossings(job),
        "cue_times": sum(time <= job.duration for time in job.cue_times),
    }


def has_cues(job: Job) -> bool:
    """Whether a cue may arrive anywhere on the grid."""
    return any(most_cues(job).values())


def landmark_angles(job: Job) -> tuple[float, ...]:
    """Where the landmarks are; for an axis of `landmarks`, at its largest value."""
    count = int(job.levels("landmarks").max())
    return job.landmark_angles or tuple(math.tau * n / count for n in range(count))


def _crossings(job: Job) -> float:
    landmarks = np.sort(np.mod(landmark_angles(job), math.tau))
    count = len(landmarks)
    if count == 0:
        return 0
    if job.track is None:
        return count * float(np.abs(job.levels("velocity")).max()) * job.duration / math.tau
    # An animal that rests on a landmark crosses it far more often than its laps suggest.
    samples = np.searchsorted(job.track.time, job.duration) + 1
    laps, angles = np.divmod(job.track.angle[:samples], math.tau)
    passed = laps * count + np.searchsorted(landmarks, angles, side="right")
    return float(np.abs(np.diff(passed)).sum())
