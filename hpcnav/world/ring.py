"""The times at which a path crosses landmarks."""

import numpy as np

from hpcnav.streams import Array

_TOUCH = 1e-12  # laps: nearer than this, the animal is on the landmark


def crossings(time: Array, angle: Array, landmark: float, refractory: float) -> Array:
    """When a path, linear between its samples, reaches a landmark from either side.

    Starting on the landmark is no crossing, and resting on it counts once. A crossing less than
    `refractory` after the last one that counted is ignored.
    """
    laps = (angle - landmark) / (2 * np.pi)
    nearest = np.rint(laps)
    laps = np.where(np.abs(laps - nearest) < _TOUCH * np.maximum(1, np.abs(laps)), nearest, laps)
    # Going up, a segment reaches the whole numbers in (from, to]; going down, those in [to, from).
    below, above = np.floor(laps), np.ceil(laps)
    moving = np.flatnonzero((np.diff(below) > 0) | (np.diff(above) < 0))
    up = laps[moving + 1] > laps[moving]
    counts = np.where(up, np.diff(below)[moving], -np.diff(above)[moving]).astype(int)
    segment, up = np.repeat(moving, counts), np.repeat(up, counts)
    nth = 1 + np.arange(len(segment)) - np.repeat(np.cumsum(counts) - counts, counts)
    level = np.where(up, below[segment] + nth, above[segment] - nth)
    share = (level - laps[segment]) / (laps[segment + 1] - laps[segment])
    times = time[segment] + share * (time[segment + 1] - time[segment])
    return _spaced(times, refractory) if refractory else times


def _spaced(times: Array, refractory: float) -> Array:
    kept: list[float] = []
    for time in times.tolist():
        if not kept or time - kept[-1] >= refractory:
            kept.append(time)
    return np.array(kept)
