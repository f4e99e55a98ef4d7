"""Straight walls and landmarks, as segments on the plane. A landmark is one of no length."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from hpcnav.statistics import Array
from hpcnav.world.polyline import Events, Indices, joined, where_true

_MOST_VERTICES = 2**14  # in one table of `Segments.near`, which then stays in the cache


class Segments:
    """In a segment's own frame, it lies from 0 to `length` *along*, and its left is *across* > 0.

    Places nearer to each other than `touch` are the same but for rounding.
    """

    def __init__(self, starts: ArrayLike, ends: ArrayLike, touch: float) -> None:
        self.start, self.end = np.array(starts, dtype=float).T, np.array(ends, dtype=float).T
        self.touch = touch
        self.length = np.hypot(*(self.end - self.start))
        self.direction = (self.end - self.start) / np.where(self.length, self.length, 1)
        self.direction[0, self.length == 0] = 1
        self.normal = np.array([-self.direction[1], self.direction[0]])
        self._low, self._high = np.minimum(self.start, self.end), np.maximum(self.start, self.end)

    def along(self, which: Indices, place: Array) -> Array:
        return _dot(place - self.start[:, which], self.direction[:, which])

    def across(self, which: Indices, place: Array) -> Array:
        return _dot(place - self.start[:, which], self.normal[:, which])

    def near(self, place: Array, distance: float) -> Iterator[tuple[Indices, Indices]]:
        """Pairs of a realization and a segment, with all that come within `distance` among them."""
        low, high = place.min(axis=2) - distance, place.max(axis=2) + distance
        overlap = (low[..., None] <= self._high[:, None]) & (high[..., None] >= self._low[:, None])
        rows, which = where_true(overlap[0] & overlap[1])
        pairs = max(1, _MOST_VERTICES // place.shape[2])
        for first in range(0, len(rows), pairs):
            yield rows[first : first + pairs], which[first : first + pairs]

    def approaches(self, place: Array, distance: float) -> Events:
        """Where the distance to a segment falls to `distance`, on either side or at an end."""
        reach, parts = distance + self.touch, []
        for rows, which in self.near(place, reach):
            nearby = place.take(rows, axis=1)
            along, across = self.along(which[:, None], nearby), self.across(which[:, None], nearby)
            past_end = np.maximum(np.maximum(-along, along - self.length[which, None]), 0)
            within = past_end * past_end + across * across <= reach * reach
            # Most moves stay to one side of the box around all that is within reach.
            excluded = within[:, :-1].copy()
            for side in (
                across > reach,
                across < -reach,
                along < -reach,
                along > self.length[which, None] + reach,
            ):
                excluded |= side[:, :-1] & side[:, 1:]
            pair, vertex = where_true(~excluded)
            ends = pair, vertex + np.array([[0], [1]])
            parts.append((rows[pair], vertex, which[pair], along[ends], across[ends], within[ends]))
        if not parts:
            return joined([])
        rows, vertex, which, along, across, within = (
            np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True)
        )
        share = _entry(along, across, self.length[which], distance)
        events = Events(rows, vertex, np.minimum(share, 1), which, np.zeros((2, len(rows))))
        return events.take((share <= 1) | within[1])


def _dot(a: Array, b: Array) -> Array:
    return a[0] * b[0] + a[1] * b[1]


def _entry(along: Array, across: Array, length: Array, distance: float) -> Array:
    """The share of a move from outside at which it first comes within `distance`, or inf.

    `along` and `across` hold the move's two ends. The places within that distance are a strip
    beside the segment and a disc about each of its ends.
    """
    d_along, d_across = along[1] - along[0], across[1] - across[0]
    from_ends = np.array([along[0], along[0] - length])
    squared = d_along * d_along + d_across * d_across
    with np.errstate(divide="ignore", invalid="ignore"):  # NaN where a move misses
        strip = (np.copysign(distance, across[0]) - across[0]) / d_across
        there = along[0] + strip * d_along
        strip[(there < 0) | (there > length) | (np.abs(across[0]) < distance)] = np.nan
        nearest = -(from_ends * d_along + across[0] * d_across) / squared
        aside = from_ends * d_across - across[0] * d_along
        discs = nearest - np.sqrt(distance * distance * squared - aside * aside) / squared
    shares = np.vstack([strip, discs])
    return np.where(shares >= 0, shares, np.inf).min(axis=0)
