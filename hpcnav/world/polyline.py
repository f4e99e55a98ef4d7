"""Paths that are straight between their vertices, as recorded and wandering ones both are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcnav.statistics import Array

Indices = NDArray[np.intp]


class Events(NamedTuple):
    """Where paths meet walls or landmarks, with an entry for each meeting."""

    realization: Indices
    vertex: Indices  # the last one before the event
    share: Array  # of the way to the next vertex
    which: Indices  # wall or landmark
    normal: Array  # (coordinate, event): a wall's inward normal, else 0

    def take(self, chosen: NDArray) -> "Events":
        return Events._make(column[..., chosen] for column in self)

    def places(self, place: Array) -> Array:
        """Where they are, on paths given as (coordinate, realization, vertex)."""
        return between(place, self.realization, self.vertex, self.share)


_NO_EVENTS = Events(
    np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0), np.zeros(0, np.intp), np.zeros((2, 0))
)


def joined(parts: Sequence[Events]) -> Events:
    if len(parts) <= 1:
        return parts[0] if parts else _NO_EVENTS
    return Events(*(np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True)))


def between(table: Array, rows: Indices | int, vertex: Indices, share: Array) -> Array:
    """Values a share of the way from a vertex to the next, in a table of (…, row, vertex)."""
    before = table[..., rows, vertex]
    return before + share * (table[..., rows, vertex + 1] - before)


def where_true(table: NDArray[np.bool_]) -> tuple[Indices, Indices]:
    """`np.nonzero` of a table, several times as fast if few entries are true."""
    return np.divmod(np.flatnonzero(table), table.shape[1])


class Polyline(NamedTuple):
    """All realizations start together and end together. Some may repeat their last vertex."""

    time: Array  # (realization, vertex), with one row if all share it
    place: Array  # (coordinate, realization, vertex)

    def time_of(self, events: Events) -> Array:
        rows = events.realization if len(self.time) > 1 else 0
        return between(self.time, rows, events.vertex, events.share)


class Section(NamedTuple):
    """A while of the wandering paths: on their common grid of times, and with their bounces."""

    on_grid: Polyline
    whole: Polyline
    bounced: NDArray[np.bool_] | None = None  # (step of the grid, realization)

    @property
    def end(self) -> float:
        return float(self.on_grid.time[0, -1])

    def at(self, times: Array) -> Array:
        """The places at some rising times, as (coordinate, time, realization)."""
        grid = self.on_grid.time[0]
        times = np.clip(times, grid[0], np.nextafter(grid[-1], 0))  # they may miss by rounding
        step = np.searchsorted(grid, times, side="right") - 1
        vertices = self.on_grid.place[..., step[0] : step[-1] + 2].transpose(0, 2, 1).copy()
        place = np.diff(vertices, axis=1).take(step - step[0], axis=1)
        place *= ((times - grid[step]) / (grid[step + 1] - grid[step]))[:, None]
        place += vertices.take(step - step[0], axis=1)
        if self.bounced is not None:
            nth, rows = where_true(self.bounced[step])
            time, vertex = self.whole.time, step[nth]
            while (passed := time[rows, vertex + 1] <= times[nth]).any():
                vertex += passed  # each earlier bounce has added a vertex
            since = time[rows, vertex]
            share = (times[nth] - since) / (time[rows, vertex + 1] - since)
            place[:, nth, rows] = between(self.whole.place, rows, vertex, share)
        return place
