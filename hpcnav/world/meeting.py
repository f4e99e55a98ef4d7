"""The cues that an animal meets along its path, from walls and landmarks."""

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from hpcnav.statistics import Array
from hpcnav.world.polyline import Events, Indices, Polyline, Section
from hpcnav.world.sources import Due, Origin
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
        """Those of the events on the path's next section that count."""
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

    origin = Origin.MET

    def __init__(
        self, sections: Iterator[Section], scenery: Scenery | None, refractory: float, steps: Steps
    ) -> None:
        self._sections, self._scenery, self._steps = sections, scenery, steps
        self._refractory = Refractory(refractory)
        self._ahead: list[Met] = []  # found but not yet given, with times in steps
        self._section = self._next_section()
        self._dimensions, count, _ = self._section.whole.place.shape
        self._given = np.zeros(count, dtype=np.intp)

    def place_at(self, edges: Array) -> Array:
        """Go on to the last of these times, in steps, finding every cue up to then."""
        place = np.empty((self._dimensions, len(edges), len(self._given)))
        first = 0
        while True:
            stop = int(np.searchsorted(edges, in_steps(self._section.end, self._steps.dt)))
            if stop > first:
                place[:, first:stop] = self._section.at(edges[first:stop] * self._steps.dt)
            if stop == len(edges):
                return place
            first, self._section = stop, self._next_section()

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
        times[nth, realization] = found.time[due]
        normals[:, nth, realization] = found.normal[:, due]
        earlier, self._given = self._given, self._given + counts
        return Due(times, earlier, normals if self._dimensions == 2 else None)

    def _next_section(self) -> Section:
        section = next(self._sections)
        if self._scenery is not None:
            cues = self._refractory.cues(section.whole, self._scenery.met(section.whole))
            self._ahead.append(cues._replace(time=self._steps.of_cues(cues.time)))
        return section
