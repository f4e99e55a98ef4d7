"""Where the animal starts on the plane, and the cues that it meets there."""

import numpy as np

from hpcnav.arena import Arena, Place
from hpcnav.statistics import Array
from hpcnav.streams import Purpose, Streams
from hpcnav.world.polyline import Events, Polyline, joined
from hpcnav.world.segments import Segments
from hpcnav.world.walls import touch_in, walls_of

_TRIES = 8  # drawn at once


def starts(arena: Arena, streams: Streams) -> Array:
    """Uniform places, as (coordinate, realization): each one's first try that is on the floor."""
    low, high = np.reshape(arena.bounds, (2, 2, 1))
    place, row = np.empty((2, streams.count)), 0
    waiting = np.arange(streams.count)
    while len(waiting):
        draws = [streams.rows(row, row + _TRIES, Purpose.START_PLACE, axis) for axis in (0, 1)]
        tries = low + (high - low) * np.stack(draws, axis=1)[..., waiting]
        on_floor = arena.outside_by(tries[:, 0], tries[:, 1]) == 0
        place[:, waiting] = tries[on_floor.argmax(axis=0), :, np.arange(len(waiting))].T
        waiting, row = waiting[~on_floor.any(axis=0)], row + _TRIES
    return place


class WallsAndLandmarks:
    """Those that give cues. The walls are numbered first."""

    def __init__(
        self, arena: Arena, wall_distance: float, places: tuple[Place, ...], radius: float
    ) -> None:
        self._walls, self._wall_distance, self._radius = walls_of(arena), wall_distance, radius
        distinct = list(dict.fromkeys(map(tuple, places))) if radius else []
        self._landmarks = Segments(distinct, distinct, touch_in(arena)) if distinct else None
        self.count = len(distinct) + (self._walls.count if wall_distance else 0)

    def met(self, path: Polyline) -> Events:
        parts = []
        if self._wall_distance:
            parts.append(self._walls.approaches(path.place, self._wall_distance))
        if self._landmarks is not None:
            events = self._landmarks.approaches(path.place, self._radius)
            parts.append(events._replace(which=events.which + self._walls.count))
        return joined(parts)
