"""Where paths on the ring cross landmarks.

A landmark is crossed from either side. Starting on it is no crossing, and resting on it counts
once.
"""

import math

import numpy as np

from hpcnav.statistics import Array
from hpcnav.world.polyline import Events, Polyline, joined, where_true

_TOUCH = 1e-12  # relative: nearer than this, the animal is on the landmark


def crossings(angle: Array, first: float, count: int = 1) -> Events:
    """Where `angle`, by realization and vertex, crosses `count` even landmarks from `first`."""
    passed = (angle - first) / (math.tau / count)  # a whole number on each landmark
    low, high = passed.min(axis=1), passed.max(axis=1)
    margin = _TOUCH * np.maximum(1, np.maximum(-low, high))
    rows = np.flatnonzero(np.floor(high + margin) >= low - margin)
    passed = passed[rows]
    nearest = np.rint(passed)
    touching = np.abs(passed - nearest) < _TOUCH * np.maximum(1, np.abs(passed))
    passed[touching] = nearest[touching]
    # Going up, a segment reaches the whole numbers in (from, to]; going down, those in [to, from).
    below, above = np.floor(passed), np.ceil(passed)
    row, vertex = where_true((below[:, 1:] > below[:, :-1]) | (above[:, 1:] < above[:, :-1]))
    up = below[row, vertex + 1] - below[row, vertex]
    down = above[row, vertex] - above[row, vertex + 1]
    counts = np.maximum(up, down).astype(np.intp)
    row, vertex = np.repeat(row, counts), np.repeat(vertex, counts)
    start, end = passed[row, vertex], passed[row, vertex + 1]
    nth = 1 + np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
    level = np.where(end > start, np.floor(start) + nth, np.ceil(start) - nth)
    share = (level - start) / (end - start)
    return Events(rows[row], vertex, share, level.astype(np.intp) % count, np.zeros((2, len(row))))


class Landmarks:
    """The landmarks that a wandering animal crosses, whose path adds to a constant velocity."""

    def __init__(self, evenly: int, angles: tuple[float, ...], velocity: float) -> None:
        self._velocity = velocity
        self._sets = [(0.0, evenly)] if evenly else []
        # 0 and 2π are one landmark, and give one cue.
        ordered = np.sort(np.mod(angles, math.tau))
        distinct = np.diff(ordered, append=ordered[:1] + math.tau) > _TOUCH
        self._sets += [(angle, 1) for angle in ordered[distinct].tolist()]
        self.count = sum(count for _, count in self._sets)

    def met(self, path: Polyline) -> Events:
        angle = path.place[0] + self._velocity * path.time
        parts, numbered = [], 0
        for first, count in self._sets:
            events = crossings(angle, first, count)
            parts.append(events._replace(which=events.which + numbered))
            numbered += count
        return joined(parts)
