"""Finding the points of a job that have given values."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from hpcnav.job import Job
from hpcnav.job.definition import Values, values_at
from hpcnav.job.schema import POINT
from hpcnav.tiles import Points

NEAR = 1e-11  # floats this close differ by rounding, and not by intent


class Finder:
    """Looks at `keys` alone, which must include all the job's columns."""

    def __init__(self, job: Job, keys: Collection[str]) -> None:
        self._job = job
        self._tied = [key for key in keys if key in job.tied]
        self._order = {key: np.argsort(job.levels(key)) for key in keys if key not in job.tied}
        self._levels = {key: job.levels(key)[order] for key, order in self._order.items()}
        self._rows = defaultdict(list)
        for number, row in enumerate(_rows(job, job.columns)):
            self._rows[row].append(number)

    def find(self, values: Values, repeat: Any = 0, *, near: bool = False) -> Points:
        """The point with each set of values, or −1. With `near`, they may differ by rounding.

        Of rows that are equal, `repeat` says which to take; the last stands in for any beyond it.
        """
        job, count = self._job, len(next(iter(values.values())))
        found, values = np.ones(count, bool), dict(values)
        indices = {axis: np.zeros(count, int) for axis in job.axes}
        for key, levels in self._levels.items():
            if near:
                values[key] = snapped(values[key], levels)
            place = np.minimum(np.searchsorted(levels, values[key]), len(levels) - 1)
            found &= levels[place] == values[key]
            if key in job.axes:
                indices[key] = self._order[key][place]
        if job.columns:
            equal = (self._rows.get(row, [-1]) for row in _rows(job, values))
            pairs = zip(equal, np.broadcast_to(repeat, count).tolist(), strict=True)
            rows = np.array([rows[min(n, len(rows) - 1)] for rows, n in pairs], dtype=int)
            found &= rows >= 0
            indices[POINT] = np.maximum(rows, 0)
        own = values_at(job, self._tied, indices)
        for key in self._tied:
            found &= np.isclose(own[key], values[key], rtol=NEAR * near, atol=0)
        points = np.ravel_multi_index(tuple(indices.values()), job.shape) if job.axes else 0
        return np.where(found, points, -1)


def repeats_before(job: Job) -> np.ndarray:
    """For each row of [points], how many equal rows stand above it; [0] if there are no rows."""
    seen: Counter[tuple[Any, ...]] = Counter()
    counts = []
    for row in _rows(job, job.columns):
        counts.append(seen[row])
        seen[row] += 1
    return np.array(counts or [0])


def snapped(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Each value, or else the one among the sorted `levels` from which it differs by rounding."""
    if values.dtype.kind != "f":
        return values
    above = np.searchsorted(levels, values)
    low, high = levels.take([above - 1, above], mode="clip")
    is_low, is_high = np.isclose([low, high], values, rtol=NEAR, atol=0)
    return np.where(is_high, high, np.where(is_low, low, values))


def _rows(job: Job, values: Values) -> Iterator[tuple[Any, ...]]:
    return zip(*(values[key].tolist() for key in job.columns), strict=True)
