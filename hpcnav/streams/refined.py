"""The same draws at half the step: each Wiener increment is split in two by a Brownian bridge."""

import math

import numpy as np

from hpcnav.statistics import Array
from hpcnav.streams.plain import Purpose, Streams


class RefinedStreams(Streams):
    """`halving` counts from 1, for streams whose own step is the job's."""

    def __init__(self, coarse: Streams, halving: int) -> None:
        self.count, self._coarse, self._halving = coarse.count, coarse, halving

    def rows(self, first: int, stop: int, purpose: Purpose, *key: int) -> Array:
        if purpose != Purpose.NOISE:
            return self._coarse.rows(first, stop, purpose, *key)
        steps = first // 2, -(-stop // 2)
        whole = self._coarse.rows(*steps, purpose, *key)
        bend = self._coarse.rows(*steps, Purpose.REFINEMENT, self._halving, *key)
        halves = np.stack([whole + bend, whole - bend], axis=1).reshape(-1, self.count)
        return halves[first % 2 :][: stop - first] * math.sqrt(0.5)
