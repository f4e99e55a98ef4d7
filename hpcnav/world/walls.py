"""Where paths hit an arena's walls, and where they come near them.

Paths are tables of (coordinate, realization, vertex). All is computed with + − × ÷ and √, which
give the same bits wherever a realization stands in a table.
"""

import numpy as np

from hpcnav.arena import Arena
from hpcnav.statistics import Array
from hpcnav.world.polyline import Events, Indices, joined, where_true
from hpcnav.world.segments import Segments

_TOUCH = 1e-12  # of the largest coordinate
_OVERLAP = 1000  # touches: walls reach this far past their corners, so that nothing slips between


def touch_in(arena: Arena) -> float:
    """Places nearer to each other than this are the same but for rounding."""
    return _TOUCH * max(map(abs, arena.bounds))


def walls_of(arena: Arena) -> "StraightWalls | RoundWall":
    return StraightWalls(arena) if arena.corners else RoundWall(arena)


class StraightWalls:
    def __init__(self, arena: Arena) -> None:
        starts, ends = zip(*arena.walls, strict=True)
        self._walls = walls = Segments(starts, ends, touch_in(arena))
        self.count = len(starts)
        # Whether the corner at each wall's start juts into the floor.
        self._juts = (np.roll(walls.normal, 1, axis=1) * walls.direction).sum(axis=0) < 0

    def first_hits(self, place: Array) -> Events:
        """Where each path that leaves the floor first does so."""
        walls, parts = self._walls, []
        for rows, which in walls.near(place, walls.touch):
            across = walls.across(which[:, None], place.take(rows, axis=1))
            behind = across < -walls.touch
            pair, vertex = where_true(behind[:, 1:] > behind[:, :-1])
            before = across[pair, vertex]
            share = np.maximum(before / (before - across[pair, vertex + 1]), 0)
            parts.append(
                Events(rows[pair], vertex, share, which[pair], walls.normal[:, which[pair]])
            )
        hits = joined(parts)
        if self._juts.any():  # only then can the line through a wall run over the floor
            along = walls.along(hits.which, hits.places(place))
            overlap = _OVERLAP * walls.touch
            hits = hits.take((along >= -overlap) & (along <= walls.length[hits.which] + overlap))
        return _first_of_each(hits)

    def approaches(self, place: Array, distance: float) -> Events:
        """Where the distance to a wall falls to `distance`, with its nearest point in sight."""
        walls = self._walls
        events = walls.approaches(place, distance)
        which, spot = events.which, events.places(place)
        along, length = walls.along(which, spot), walls.length[which]
        seen = walls.across(which, spot) >= -walls.touch
        if self._juts.any():
            # From behind a wall, only a corner that juts out can be seen.
            seen |= (along <= 0) & self._juts[which]
            seen |= (along >= length) & self._juts[(which + 1) % self.count]
            nearest = walls.start[:, which] + np.clip(along, 0, length) * walls.direction[:, which]
            seen[self.first_hits(np.stack([spot, nearest], axis=-1)).realization] = False
        return events._replace(normal=walls.normal[:, which]).take(seen)


class RoundWall:
    count = 1

    def __init__(self, arena: Arena) -> None:
        self._center = np.array(arena.center)[:, None, None]
        self._radius, self._touch = arena.radius, touch_in(arena)

    def first_hits(self, place: Array) -> Events:
        """Where each path that leaves the floor first does so."""
        x, y = place = place - self._center
        outside = x * x + y * y > (self._radius + self._touch) ** 2
        rows = np.flatnonzero(outside.any(axis=1))
        return _leaving(place, rows, outside[rows].argmax(axis=1) - 1, self._radius)

    def approaches(self, place: Array, distance: float) -> Events:
        """Where paths leave the disc of places that are farther than `distance` from the wall."""
        radius = self._radius - distance
        if radius <= self._touch:
            return joined([])
        x, y = place = place - self._center
        squared, limit = x * x + y * y, (radius - self._touch) ** 2
        # A move may also cut through the disc between two vertices outside it. No place on it has
        # a squared distance from the centre below both those of its ends and their product.
        product = x[:, :-1] * x[:, 1:] + y[:, :-1] * y[:, 1:]
        inside = squared < limit
        rows, vertex = where_true(~inside[:, 1:] & (inside[:, :-1] | (product < limit)))
        start, move = place[:, rows, vertex], place[:, rows, vertex + 1] - place[:, rows, vertex]
        nearest = start + np.clip(-(start * move).sum(0) / (move * move).sum(0), 0, 1) * move
        entered = inside[rows, vertex] | ((nearest * nearest).sum(0) < limit)
        return _leaving(place, rows[entered], vertex[entered], radius)


def _leaving(place: Array, rows: Indices, vertex: Indices, radius: float) -> Events:
    """Where the moves from some vertices leave a disc about the origin."""
    start = place[:, rows, vertex]
    move = place[:, rows, vertex + 1] - start
    squared, outward = (move * move).sum(0), (start * move).sum(0)
    spare = radius * radius - (start * start).sum(0)
    root = np.sqrt(np.maximum(outward * outward + squared * spare, 0))
    share = np.clip((root - outward) / squared, 0, 1)
    spot = start + share * move
    return Events(rows, vertex, share, np.zeros_like(rows), -spot / np.sqrt((spot * spot).sum(0)))


def _first_of_each(events: Events) -> Events:
    order = np.lexsort((events.share, events.vertex, events.realization))
    rows = events.realization[order]
    first = np.ones(len(rows), dtype=bool)
    first[1:] = rows[1:] != rows[:-1]
    return events.take(order[first])
