"""Scrambled Sobol points for the draws that matter most, and plain draws for the rest.

Realization j takes point j // 8 of replicate j mod 8, and each replicate is scrambled on its own.
So a realization's draws have their usual law, and still depend on the seed and j alone. Those of
one replicate cover their range more evenly than chance would, so only replicates are independent.
"""

import math
import zlib
from functools import lru_cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from hpcnav.statistics import BATCH, SOBOL_REPLICATES, Array
from hpcnav.streams.plain import Purpose, Stream, Streams, generator_of

# Which coordinate of the points gives each of a table's first rows. It is the same for every job,
# so that points and models go on sharing their draws. Low coordinates are the most even together.
_COORDINATES: dict[tuple[int, ...], list[int]] = {
    (Purpose.PROFILE,): [*range(8), *range(88, 112)],
    (Purpose.START_NORMAL,): [*range(8, 16)],
    (Purpose.START_UNIFORM,): [*range(16, 24)],
    (Purpose.ARRIVALS,): [*range(24, 56)],
    (Purpose.NOISE, 3): [*range(56, 88)],  # the channel that moves the bump; `xi` without a drive
}
_DIMENSIONS = 112
_BITS = 30
_CHUNK = 2**11  # points of each replicate that are made together
_LONGEST_SPELL = 256  # steps


class SobolStreams(Streams):
    def __init__(self, seed: int, start: int, stop: int, steps: int) -> None:
        super().__init__(seed, start, stop)
        self._steps = steps

    def _stream(self, purpose: Purpose, *key: int) -> Stream:
        if (coordinates := _COORDINATES.get((purpose, *key))) is None:
            return super()._stream(purpose, *key)
        first, stop = BATCH * self._batches.start, BATCH * self._batches.stop
        uniform = _points(self._seed, first, stop, coordinates)
        if purpose == Purpose.NOISE:
            spell = min(math.ceil(self._steps / len(coordinates)), _LONGEST_SPELL)
            return _Noise(uniform, spell, self._seed, self._batches, purpose, *key)
        return _FirstRows(uniform, self._seed, self._batches, purpose, *key)


class _FirstRows(Stream):
    def __init__(self, uniform: Array, seed: int, batches: range, purpose: Purpose) -> None:
        super().__init__(seed, batches, purpose)
        self._uniform = uniform

    def draw(self, first: int, count: int) -> Array:
        rows, uniform = super().draw(first, count), self._uniform[first : first + count]
        if self.purpose == Purpose.ARRIVALS:
            rows[: len(uniform)] = -np.log(uniform)
        else:
            rows[: len(uniform)] = (
                uniform if self.purpose == Purpose.START_UNIFORM else ndtri(uniform)
            )
        return rows


class _Noise(Stream):
    """The coarse path: a point gives the noise's sum over each of the first spells of steps."""

    def __init__(
        self, uniform: Array, spell: int, seed: int, batches: range, purpose: Purpose, *key: int
    ) -> None:
        super().__init__(seed, batches, purpose, *key)
        self._means, self._spell = ndtri(uniform) / math.sqrt(spell), spell

    def draw(self, first: int, count: int) -> Array:
        spells = math.ceil(count / self._spell)
        rows = super().draw(first, spells * self._spell)
        means = self._means[first // self._spell :][:spells]
        by_spell = rows.reshape(spells, self._spell, -1)[: len(means)]
        by_spell += (means - by_spell.mean(axis=1))[:, None]
        return rows


def fingerprint() -> str:
    """Changes if a release of scipy scrambles the points in another way."""
    return f"{zlib.crc32(_replicate(0, 0).random(4).astype('<f8').tobytes()):08x}"


def _points(seed: int, first: int, stop: int, coordinates: list[int]) -> Array:
    """Some coordinates of the points of some realizations, as (coordinate, realization)."""
    size = _CHUNK * SOBOL_REPLICATES
    chunks = [_chunk(seed, n)[coordinates] for n in range(first // size, -(-stop // size))]
    return np.hstack(chunks)[:, first % size :][:, : stop - first]


@lru_cache(maxsize=3)
def _chunk(seed: int, number: int) -> Array:
    engines = [_replicate(seed, replicate) for replicate in range(SOBOL_REPLICATES)]
    for engine in engines if number else ():
        engine.fast_forward(number * _CHUNK)
    points = np.stack([engine.random(_CHUNK).T for engine in engines], axis=-1)
    return points.reshape(_DIMENSIONS, -1) + 2.0 ** -(_BITS + 1)  # mid-cell, so never 0


def _replicate(seed: int, replicate: int) -> qmc.Sobol:
    return qmc.Sobol(
        _DIMENSIONS, bits=_BITS, seed=generator_of(seed, Purpose.SCRAMBLING, replicate)
    )
