"""The results of one point as one row of float64, the form in which parts hold them.

A row is some pieces, then each R, then the kept trajectories. A piece is the moments of
`statistics.Summary`, flattened, and the number of diverged realizations. A row that starts at
realization 0 holds the fold of its whole batches and, if a partial batch follows, the fold of all.
Any other row holds one piece for each batch.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hpcnav.job import Job
from hpcnav.statistics import BATCH, Summary, fold

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Layout:
    """Where things are in the rows of one job."""

    times: int
    samples: bool
    trajectories: int

    @classmethod
    def of(cls, job: Job) -> "Layout":
        return cls(job.times, job.samples, min(job.trajectories, job.realizations))

    @property
    def piece(self) -> int:
        """The length of a piece."""
        return 3 * (self.times + 1) + 1

    def row_bytes(self, start: int, stop: int) -> int:
        return 8 * sum(self._lengths(start, stop))

    def split(self, rows: Floats, start: int, stop: int) -> tuple[Floats, Floats, Floats]:
        """Views: (point, piece, column), (point, realization) and (point, trajectory, time)."""
        pieces, samples, paths = np.split(rows, np.cumsum(self._lengths(start, stop))[:2], axis=1)
        count = len(rows)
        return pieces.reshape(count, -1, self.piece), samples, paths.reshape(count, -1, self.times)

    def _lengths(self, start: int, stop: int) -> tuple[int, int, int]:
        if start == 0:
            pieces = 2 if has_two_folds(stop) else 1
        else:
            pieces = math.ceil((stop - start) / BATCH)
        kept = max(0, min(stop, self.trajectories) - start)
        return pieces * self.piece, (stop - start) * self.samples, kept * self.times


def whole(count: int) -> int:
    """How many of the first `count` realizations are in whole batches."""
    return count - count % BATCH


def has_two_folds(count: int) -> bool:
    """Whether the fold of the whole batches exists, and differs from the fold of all."""
    return 0 < whole(count) < count


def pack(summary: Summary) -> Floats:
    """A summary as (point, piece, column)."""
    flat = summary.moments.reshape(*summary.diverged.shape, -1)
    return np.concatenate([flat, summary.diverged[..., None].astype(float)], axis=2).swapaxes(0, 1)


def unpack(pieces: Floats, counts: list[int]) -> Summary:
    """The inverse of `pack`, given the number of realizations in each piece."""
    turned = pieces.swapaxes(0, 1)
    moments = turned[..., :-1].reshape(*turned.shape[:2], 3, -1)
    return Summary(np.array(counts), moments, turned[..., -1].astype(np.int64))


def to_rows(
    start: int, summary: Summary, samples: Floats | None, trajectories: Floats | None
) -> Floats:
    """The rows for what a kernel gave for the realizations from `start` on."""
    pieces = pack(summary)
    if start == 0 and len(summary.counts) == 2:
        pieces[:, 1] = pack(fold(summary))[:, 0]
    columns = [x.reshape(len(x), -1) for x in (pieces, samples, trajectories) if x is not None]
    return np.ascontiguousarray(np.concatenate(columns, axis=1), dtype="<f8")
