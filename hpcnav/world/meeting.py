"""The cues that an animal meets along its path, from walls and landmarks."""

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from hpcnav.streams import Array
from hpcnav.world.polyline import Events, Indices, Piece, Polyline
from hpcnav.world.sources import Due, Kind
from hpcnav.world.steps import Steps, in_steps


class Scenery(Protocol):
    count: int  # of the walls and landmarks that give cues

    def met(self, path: Polyline) -> Events: ...


class Met(NamedTuple):
    """Cues, with each realization's in the order of their times."""

    realization: Indices
    time: Array
    normal: Array  # (coordinate, cue)


class Refractory:
    """A wall or landmark gives no cue for `period` after the last one that it gave."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._last: dict[tuple[int, int], float] = {}  # by realization and wall or landmark

    def cues(self, path: Polyline, events: Events) -> Met:
        """Those of the events on the path's next piece that count."""
        time = path.time_of(events)
        order = np.lexsort((events.which, time, events.realization))
        if self._period:
            start, period = path.time[0, 0], self._period
            last = self._last = {key: at for key, at in self._last.items() if start - at < period}
            keys = zip(
                events.realization[order].tolist(), events.which[order].tolist(), strict=True
            )
            counts = np.zeros(len(order), dtype=bool)
            for n, (key, at) in enumerate(zip(keys, time[order].tolist(), strict=True)):
                if at - last.get(key, -math.inf) >= period:
                    counts[n], last[key] = True, at
            order = order[counts]
        return Met(events.realization[order], time[order], events.normal[:, order])


class Wanderer:
    """Follows the realizations' own paths, and is the source of the cues met on the way."""

    kind = Kind.MET

    def __init__(
        self, pieces: Iterator[Piece], scenery: Scenery | None, refractory: float, steps: Steps
    ) -> None:
        self._pieces, self._scenery, self._steps = pieces, scenery, steps
        self._refractory = Refractory(refractory)
        self._ahead: list[Met] = []  # found but not yet given, with times in steps
        self._piece = self._next_piece()
        self._dimensions, count, _ = self._piece.whole.place.shape
        self._given = np.zeros(count, dtype=np.intp)

    def place_at(self, edges: Array) -> Array:
        """Go on to the last of these times, in steps, finding every cue up to then."""
        place = np.empty((self._dimensions, len(edges), len(self._given)))
        first = 0
        while True:
            stop = int(np.searchsorted(edges, in_steps(self._piece.end, self._steps.dt)))
            if stop > first:
                place[:, first:stop] = self._piece.at(edges[first:stop] * self._steps.dt)
            if stop == len(edges):
                return place
            first, self._piece = stop, self._next_piece()

    def until(self, stop: float) -> Due:
        found = Met(*(np.concatenate(each, axis=-1) for each in zip(*self._ahead, strict=True)))
        later = found.time > stop
        self._ahead = [Met._make(column[..., later] for column in found)]
        due = np.flatnonzero(~later)
        due = due[np.argsort(found.realization[due], kind="stable")]
        realization = found.realization[due]
        counts = np.bincount(realization, minlength=len(self._given))
        nth = np.arange(len(due)) - (np.cumsum(counts) - counts)[realization]
        times = np.full((counts.max(), len(counts)), np.inf)
        normals = np.zeros((2, *times.shape))
        times[nth, realization], normals[:, nth, realization] = (
            found.time[due],
            found.normal[:, due],
        )
        earlier, self._given = self._given, self._given + counts
        return Due(times, earlier, normals if self._dimensions == 2 else None)

    def _next_piece(self) -> Piece:
        piece = next(self._pieces)
        if self._scenery is not None:
            cues = self._refractory.cues(piece.whole, self._scenery.met(piece.whole))
            self._ahead.append(cues._replace(time=self._steps.of_cues(cues.time)))
        return piece
