"""Common random numbers: the draws of realization j depend on the seed and j alone.

Each purpose and each batch of realizations has a PCG64DXSM stream of its own. It is read as a table
with a column for every realization of the batch, so neither more rows nor fewer realizations change
a draw.
"""

import zlib
from enum import IntEnum
from itertools import pairwise
from typing import Any

import numpy as np

from hpcnav.statistics import BATCH, Array

StreamKey = tuple[Any, ...]  # a `Purpose`, then whole numbers


class Purpose(IntEnum):
    """The numbers are part of the streams' definition."""

    PROFILE = 0
    NOISE = 1  # by channel
    ARRIVALS = 2
    SAMPLE_BRIDGE = 3
    MISS = 4  # by source of cues
    CUE_ERROR = 5  # by source
    CUE_BRIDGE = 6  # by source and channel
    START_UNIFORM = 7
    START_NORMAL = 8
    CUE_NORMAL = 9  # by source and draw
    CUE_UNIFORM = 10  # by source and draw
    REFINEMENT = 11  # by halving of the step, and channel
    WANDER = 12  # by coordinate
    START_PLACE = 13  # by coordinate
    SCRAMBLING = 14  # of Sobol points, by replicate


_UNIFORM = (Purpose.MISS, Purpose.START_UNIFORM, Purpose.CUE_UNIFORM, Purpose.START_PLACE)
_FINGERPRINTED = tuple(Purpose)[:7]  # archives store the fingerprint, so these are fixed for good


def generator_of(seed: int, *key: int) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64DXSM(np.random.SeedSequence(seed, spawn_key=key)))


def _draw(generator: np.random.Generator, purpose: Purpose, rows: int) -> Array:
    if purpose == Purpose.ARRIVALS:
        return generator.standard_exponential((rows, BATCH))
    if purpose in _UNIFORM:
        return generator.random((rows, BATCH))
    return generator.standard_normal((rows, BATCH))


def _accumulate(rows: Array) -> None:
    """Running sums in place. numpy's own go column by column, which is slow in a wide table."""
    if rows.shape[1] < 5 * BATCH:
        np.cumsum(rows, axis=0, out=rows)
    else:
        for earlier, row in pairwise(rows):
            row += earlier


def fingerprint() -> str:
    """Changes if a release of numpy turns the same bits into other numbers."""
    draws = [_draw(generator_of(0, purpose), purpose, 20) for purpose in _FINGERPRINTED]
    return f"{zlib.crc32(np.array(draws, dtype='<f4').tobytes()):08x}"


class Stream:
    """One purpose's table for several batches, of which only a window of rows is held."""

    def __init__(self, seed: int, batches: range, purpose: Purpose, *key: int) -> None:
        self.purpose = purpose
        self.generators = [generator_of(seed, purpose, *key, batch) for batch in batches]
        self.first = 0
        self.window = np.empty((0, len(batches) * BATCH))

    def draw(self, first: int, count: int) -> Array:
        """At least `count` more rows, of which the first is row `first`."""
        return np.hstack([_draw(each, self.purpose, count) for each in self.generators])

    def rows(self, first: int, stop: int) -> Array:
        missing = stop - self.first - len(self.window)
        if missing > 0:
            fresh = self.draw(self.first + len(self.window), missing)
            if self.purpose == Purpose.ARRIVALS:
                fresh[0] += self.window[-1] if len(self.window) else 0
                _accumulate(fresh)
            dropped = min(first - self.first, len(self.window))
            kept = self.window[dropped:]
            self.window = np.vstack([kept, fresh]) if len(kept) else fresh
            self.first += dropped
        return self.window[first - self.first : stop - self.first]


class Streams:
    """The random numbers of the realizations from `start` to `stop`."""

    def __init__(self, seed: int, start: int, stop: int) -> None:
        self.count = stop - start
        self._seed = seed
        self._columns = slice(start % BATCH, start % BATCH + self.count)
        self._batches = range(start // BATCH, -(-stop // BATCH))
        self._open: dict[tuple[int, ...], Stream] = {}

    def rows(self, first: int, stop: int, purpose: Purpose, *key: int) -> Array:
        """Some rows of a table, not to be written to. Reading onward is cheapest.

        They are standard normal, except that those of `_UNIFORM` lie in [0, 1), and ARRIVALS holds
        the times of a Poisson process of rate 1.
        """
        stream = self._open.get((purpose, *key))
        if stream is None or first < stream.first:
            stream = self._open[purpose, *key] = self._stream(purpose, *key)
        return stream.rows(first, stop)[:, self._columns]

    def _stream(self, purpose: Purpose, *key: int) -> Stream:
        return Stream(self._seed, self._batches, purpose, *key)
