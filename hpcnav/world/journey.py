"""Some realizations' way through a world, handed out leg by leg so that memory stays bounded."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hpcnav.statistics import Array
from hpcnav.streams import Purpose, StreamKey, Streams
from hpcnav.world.sources import Due, Origin, Source, next_rows


class Leg(NamedTuple):
    """The path and the cues between two stops. Times are in steps.

    `place` has one column unless the world has `own_path`, and `cue_times` and `cue_normals` have
    one unless it has `own_cues`. Where a cue's time is inf, its draws and normal mean nothing.
    """

    edges: Array  # the ends of the steps, from the last stop to this one
    place: Array  # (coordinate, edge, realization); on the ring, less velocity · t
    cue_times: Array  # (cue, realization), in order; inf after a realization's last
    cue_draws: Array  # (draw, cue, realization)
    cue_normals: Array  # (coordinate, cue, realization); on the ring, (0, cue, 1)


class Journey:
    """Made by `World.journey`. Neither the stops nor the other realizations change a number."""

    def __init__(
        self,
        *,
        end: float,
        place_at: Callable[[Array], Array],
        sources: Sequence[Source],
        miss_probability: float,
        own_cues: bool,
        on_plane: bool,
        streams: Streams,
        cue_draws: Sequence[StreamKey],
    ) -> None:
        self._end, self._place_at, self._sources = end, place_at, sources
        self._miss_probability, self._streams, self._keys = miss_probability, streams, cue_draws
        self._columns = streams.count if own_cues else 1
        self._normal_shape = (2, self._columns) if on_plane else (0, 1)
        self._stop = 0

    def until(self, stop: int) -> Leg:
        """The leg from the last stop, or from 0, to this step or the end of the run."""
        stop = min(stop, math.ceil(self._end))
        edges = np.minimum(np.arange(self._stop, stop + 1.0), self._end)
        self._stop = stop
        place = self._place_at(edges)  # first, since a wandering animal meets its cues on the way
        dues = [(source.origin, source.until(edges[-1])) for source in self._sources]
        tables = self._tables(dues)
        if self._miss_probability or sum(len(due.times) > 0 for _, due in dues) > 1:
            tables = _in_order(*tables)
        return Leg(edges, place, *tables)

    def _tables(self, dues: list[tuple[Origin, Due]]) -> tuple[Array, Array, Array]:
        """The cues of one source below another's, with their draws. A missed cue's time is inf."""
        streams, total = self._streams, sum(len(due.times) for _, due in dues)
        times = np.empty((total, self._columns))
        draws = np.empty((len(self._keys), total, streams.count))
        normals = np.zeros((self._normal_shape[0], total, self._normal_shape[1]))
        rows = slice(0, 0)
        for origin, due in dues:
            if not (count := len(due.times)):
                continue
            rows = slice(rows.stop, rows.stop + count)
            times[rows] = due.times
            if due.normals is not None:
                normals[:, rows] = due.normals
            if self._miss_probability:
                chances = next_rows(streams, due.earlier, count, Purpose.MISS, origin)
                times[rows][chances < self._miss_probability] = np.inf
            for table, (purpose, *key) in zip(draws, self._keys, strict=True):
                table[rows] = next_rows(streams, due.earlier, count, purpose, origin, *key)
        return times, draws, normals


def _in_order(times: Array, draws: Array, normals: Array) -> tuple[Array, Array, Array]:
    """Sorted by time, and without rows that hold no cue. Cues at one time keep their order."""
    count = np.isfinite(times).sum(axis=0).max()
    if np.all(times[:-1] <= times[1:]):
        return times[:count], draws[:, :count], normals[:, :count]
    order = np.argsort(times, axis=0, kind="stable")[:count]
    return (
        np.take_along_axis(times, order, axis=0),
        np.take_along_axis(draws, order[None], axis=1),
        np.take_along_axis(normals, order[None], axis=1) if len(normals) else normals[:, :count],
    )
