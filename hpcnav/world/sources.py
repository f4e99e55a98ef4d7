"""Sources of cues. Each hands out its own in order, and numbers them within each realization."""

import math
from enum import IntEnum
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from hpcnav.statistics import Array
from hpcnav.streams import Purpose, Streams
from hpcnav.world.steps import Steps


class Origin(IntEnum):
    """The numbers are part of the random streams' definition."""

    TIMETABLE = 0  # periodic and listed cues, and the ring's landmarks on a path that all share
    POISSON = 1
    MET = 2  # all other landmarks, and walls


class Due(NamedTuple):
    """A source's next cues. One column stands for all realizations where they agree."""

    times: Array  # (cue, realization), in steps and in order; inf after a realization's last
    earlier: NDArray[np.intp]  # by realization: how many cues the source gave before these
    normals: Array | None = None  # (coordinate, cue, realization)


class Source(Protocol):
    origin: Origin

    def until(self, stop: float) -> Due:
        """The cues after the last call's `stop`, up to and including this one."""


class Shared:
    """Cues that come at the same times, given in steps, in every realization."""

    def __init__(self, origin: Origin, times: Array, normals: Array | None = None) -> None:
        self.origin, self._times, self._normals = origin, times, normals
        self._given = 0

    def until(self, stop: float) -> Due:
        first, self._given = self._given, int(np.searchsorted(self._times, stop, side="right"))
        due = slice(first, self._given)
        normals = None if self._normals is None else self._normals[:, due, None]
        return Due(self._times[due, None], np.array([first]), normals)


class Poisson:
    origin = Origin.POISSON

    def __init__(self, rate: float, steps: Steps, streams: Streams) -> None:
        self._rate, self._steps, self._streams = rate, steps, streams
        self._now = 0.0
        self._given = np.zeros(streams.count, dtype=np.intp)

    def until(self, stop: float) -> Due:
        earlier, expected = self._given, (stop - self._now) * self._steps.dt * self._rate
        count = math.ceil(expected + 4 * math.sqrt(expected)) + 3
        while True:
            arrivals = next_rows(self._streams, earlier, count, Purpose.ARRIVALS)
            times = self._steps.of_cues(arrivals / self._rate)
            if times[-1].min() > stop:
                break
            count += count // 4 + 2
        counts = (times <= stop).sum(axis=0)
        self._now, self._given = stop, earlier + counts
        due = times[: counts.max()]
        late = due[counts.min() :]
        late[late > stop] = np.inf
        return Due(due, earlier)


def next_rows(
    streams: Streams, earlier: NDArray[np.intp], count: int, purpose: Purpose, *key: int
) -> Array:
    """`count` numbers of a stream for each realization, after its own `earlier` ones."""
    first, last = int(earlier.min()), int(earlier.max())
    rows = streams.rows(first, last + count, purpose, *key)
    if first == last:
        return rows
    return np.take_along_axis(rows, earlier - first + np.arange(count)[:, None], axis=0)
