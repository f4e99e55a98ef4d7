"""Statistics over realizations that do not depend on how the work was cut.

Realizations are summed in fixed batches, and the batches are folded from first to last. The fold of
the first n batches is therefore all that a longer run needs in order to go on, bit for bit.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

BATCH = 100

# The rows of `Summary.moments`.
MEAN, MEAN_ABS, VARIANCE = range(3)


@dataclass(frozen=True)
class Summary:
    """Moments of some points, for each of several consecutive runs of realizations ("pieces").

    `moments` is (piece, point, 3, times + 1). Its columns hold ⟨r⟩, ⟨|r|⟩ and Var r at each sample
    time; the last holds ⟨R⟩, the mean number of cues, and Var R. Variances divide by n − 1, and are
    NaN for one realization or where R = −inf.
    """

    counts: NDArray[np.int64]  # (piece,)
    moments: NDArray[np.float64]
    diverged: NDArray[np.int64]  # (piece, point)

    def __getitem__(self, pieces: slice) -> "Summary":
        return Summary(self.counts[pieces], self.moments[pieces], self.diverged[pieces])


def join(*summaries: Summary) -> Summary:
    """The pieces of several summaries of the same points, one after another."""
    return Summary(
        np.concatenate([summary.counts for summary in summaries]),
        np.concatenate([summary.moments for summary in summaries]),
        np.concatenate([summary.diverged for summary in summaries]),
    )


def fold(summary: Summary) -> Summary:
    """Merge all pieces into one, from first to last, by Chan's pairwise update."""
    count, total = int(summary.counts[0]), summary.moments[0].copy()
    means, variance = total[:, :VARIANCE], total[:, VARIANCE]
    with np.errstate(invalid="ignore"):  # R = −inf
        for added, piece in zip(summary.counts[1:].tolist(), summary.moments[1:], strict=True):
            shift = piece[:, :VARIANCE] - means
            squares = shift[:, MEAN] ** 2 * (count * added / (count + added))
            if count > 1:
                squares += variance * (count - 1)
            if added > 1:
                squares += piece[:, VARIANCE] * (added - 1)
            count += added
            means += shift * (added / count)
            np.divide(squares, count - 1, out=variance)
    exact = np.isneginf(summary.moments[:, :, MEAN, -1]).any(axis=0)
    total[exact, MEAN, -1] = -np.inf
    total[exact, VARIANCE, -1] = np.nan
    return Summary(np.array([count]), total[None], summary.diverged.sum(axis=0, keepdims=True))


def fold_whole_batches(summary: Summary) -> Summary:
    """Fold a summary that starts at realization 0, keeping a last, partial batch apart."""
    if len(summary.counts) > 1 and summary.counts[-1] % BATCH:
        return join(fold(summary[:-1]), summary[-1:])
    return fold(summary)
