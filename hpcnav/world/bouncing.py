"""A free path folded into an arena, by reflecting it at each wall as light is at a mirror.

A bounce mirrors the whole rest of the path, and not only the velocity. That is the same in law,
since the velocity's random changes favour no direction, and lets many steps be computed at once.
"""

from typing import NamedTuple

import numpy as np

from hpcnav.arena import Arena
from hpcnav.statistics import Array
from hpcnav.world.polyline import Indices, Polyline, Section
from hpcnav.world.walls import walls_of


class _Bounces(NamedTuple):
    """The n-th bounce of each realization that has so many."""

    realization: Indices
    vertex: Indices  # the last one of the free path before it
    time: Array
    place: Array


class Bouncing:
    def __init__(self, arena: Arena, start: Array) -> None:
        self._walls, self._place = walls_of(arena), start
        # Where all the bounces so far have turned the free path's x and y axes.
        self._axes = np.repeat(np.eye(2)[:, None], start.shape[1], axis=1)

    def fold(self, time: Array, moved: Array) -> Section:
        """The next section of the path, given how far the free one has moved since its start."""
        place = self._axes[..., :1] * moved[0]
        place += self._axes[..., 1:] * moved[1]
        place += self._place[..., None]
        rounds = []
        # `ahead` is what remains to check: a path's vertices up to its last bounce are put on it.
        rows, ahead = np.arange(place.shape[1]), place
        bounced = np.full(len(rows), time[0])
        while len((hits := self._walls.first_hits(ahead)).realization):
            rows, spot = rows[hits.realization], hits.places(ahead)
            since, until = np.maximum(bounced[rows], time[hits.vertex]), time[hits.vertex + 1]
            bounced[rows] = np.minimum(since + hits.share * (until - since), until)
            rounds.append(_Bounces(rows, hits.vertex, bounced[rows], spot))
            later = np.arange(len(time)) > hits.vertex[:, None]
            ahead = ahead.take(hits.realization, axis=1)
            ahead -= spot[..., None]
            ahead *= later
            ahead = _mirrored(ahead, hits.normal)
            ahead += spot[..., None]
            place[:, rows] = np.where(later, ahead, place.take(rows, axis=1))
            self._axes[:, rows] = _mirrored(self._axes[:, rows], hits.normal)
        self._place = place[..., -1].copy()
        return _with_bounces(time, place, rounds)


def _mirrored(vectors: Array, normal: Array) -> Array:
    """A table of (coordinate, realization, vector), which is overwritten."""
    normal = normal[..., None]
    vectors -= (vectors[0] * normal[0] + vectors[1] * normal[1]) * (2 * normal)
    return vectors


def _with_bounces(time: Array, place: Array, rounds: list[_Bounces]) -> Section:
    """With a vertex at each bounce. Paths with fewer bounces repeat their last vertex."""
    on_grid = Polyline(time[None], place)
    if not rounds:
        return Section(on_grid, on_grid)
    count, vertices = place.shape[1:]
    table = np.empty((3, count, vertices + len(rounds)))
    table[0, :, vertices:], table[1:, :, vertices:] = time[-1], place[..., -1:]
    free = np.zeros(table.shape[1:], dtype=bool)
    free[:, :vertices] = True
    bounced = np.zeros((vertices - 1, count), dtype=bool)
    for earlier, bounces in enumerate(rounds):
        rows, slot = bounces.realization, bounces.vertex + 1 + earlier
        free[rows, vertices + earlier], free[rows, slot] = True, False
        table[0, rows, slot], table[1:, rows, slot] = bounces.time, bounces.place
        bounced[bounces.vertex, rows] = True
    for merged, values in zip(table, (np.tile(time, count), *place), strict=True):
        merged[free] = values.ravel()
    return Section(on_grid, Polyline(table[0], table[1:]), bounced)
