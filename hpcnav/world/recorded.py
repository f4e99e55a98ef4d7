"""A recording as a path, and the cues that it meets on the plane."""

import numpy as np

from hpcnav.recording import PlaneTrack, Track
from hpcnav.world.plane import WallsAndLandmarks
from hpcnav.world.polyline import Events, Polyline

_MOVES = 128  # in a row


def path_of(track: Track | PlaneTrack) -> Polyline:
    time, *place = track.columns.values()
    return Polyline(time[None], np.array(place)[:, None])


def met_on(path: Polyline, scenery: WallsAndLandmarks) -> Events:
    """The path is searched in short rows, since each is near to few of the walls."""
    last = path.time.shape[1] - 1
    vertices = np.minimum(np.arange(0, last, _MOVES)[:, None] + np.arange(_MOVES + 1), last)
    events = scenery.met(Polyline(path.time[0, vertices], path.place[:, 0, vertices]))
    vertex = vertices[events.realization, events.vertex]
    return events._replace(realization=np.zeros_like(vertex), vertex=vertex)
