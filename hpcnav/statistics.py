"""Statistics over realizations that do not depend on how the work was cut.

Realizations are summed in fixed batches, and the batches are folded from first to last. The fold of
the first n batches is therefore all that a longer run needs in order to go on, bit for bit.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

BATCH = 100
SOBOL_REPLICATES = 8  # independent sets of points, of which realization j is in number j mod 8

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Quantity:
    """A variable of the archive. One whose name starts with "fold/" is not for other readers."""

    name: str
    meaning: str
    dims: tuple[str, ...] = ()  # those after the job's axes


@dataclass(frozen=True)
class Mean(Quantity):
    """A mean over realizations. It is infinite or NaN where their sum would be."""


@dataclass(frozen=True)
class Variance(Quantity):
    """Divides by n − 1. It is NaN for one realization, and where its mean is not finite."""

    of: str = field(kw_only=True)  # the name of its Mean


@dataclass(frozen=True)
class Powers(Quantity):
    """Σ(x − mean)³ or Σ(x − mean)⁴. They come as a pair in that order, and need their Variance."""

    of: str = field(kw_only=True)  # the name of their Mean


@dataclass(frozen=True)
class Total(Quantity):
    """A sum over realizations."""

    dtype: str = "<f8"  # or "<i8", for counts


@dataclass(frozen=True)
class Kept(Quantity):
    """A value for each of the first realizations: as many as the first of `dims` is long."""


@dataclass(frozen=True)
class Derived(Quantity):
    """Computed for the archive, from the other quantities and the completed realizations.

    The points lie along the first dimension of the arguments and of the result.
    """

    compute: Callable[[Mapping[str, NDArray], NDArray[np.int64]], NDArray] = field(kw_only=True)


@dataclass(frozen=True)
class Contents:
    """What a job measures. Stored rows follow the order of `quantities`, so that never changes."""

    quantities: tuple[Quantity, ...]
    coordinates: Mapping[str, NDArray | range]  # a range takes no memory, however long

    def shape(self, quantity: Quantity) -> tuple[int, ...]:
        """The shape of a quantity at one point."""
        return tuple(len(self.coordinates[dim]) for dim in quantity.dims)

    @property
    def summed(self) -> list[Quantity]:
        """The quantities of a Summary."""
        return [x for x in self.quantities if isinstance(x, Mean | Variance | Powers | Total)]

    @property
    def kept(self) -> list[Kept]:
        return [x for x in self.quantities if isinstance(x, Kept)]


@dataclass(frozen=True)
class Summary:
    """Statistics of some points, for each of some consecutive runs of realizations ("pieces")."""

    counts: NDArray[np.int64]  # (piece,)
    values: dict[str, Array]  # (piece, point, *shape), for every summed quantity

    def __getitem__(self, pieces: slice) -> "Summary":
        return Summary(self.counts[pieces], {name: x[pieces] for name, x in self.values.items()})


@dataclass(frozen=True)
class Outcome:
    """From realization 0, `summary` has its whole batches folded; otherwise a piece for each."""

    summary: Summary
    kept: dict[str, Array]  # (point, realization, *rest), for every Kept; there may be none left


def join(*summaries: Summary) -> Summary:
    """The pieces of several summaries of the same points, one after another."""
    if len(summaries) == 1:
        return summaries[0]
    names = summaries[0].values
    return Summary(
        np.concatenate([summary.counts for summary in summaries]),
        {name: np.concatenate([summary.values[name] for summary in summaries]) for name in names},
    )


def fold(contents: Contents, summary: Summary) -> Summary:
    """Merge all pieces into one, from first to last."""
    powers = [x for x in contents.quantities if isinstance(x, Powers)]
    variances = [x for x in contents.quantities if isinstance(x, Variance)]
    variances.sort(key=lambda x: all(x.of != each.of for each in powers))
    spread = [x.of for x in variances]
    others = [x.name for x in contents.quantities if isinstance(x, Mean) and x.name not in spread]
    groups = (
        spread + others,
        [x.name for x in variances],
        [x.name for x in powers[0::2]],
        [x.name for x in powers[1::2]],
        [x.name for x in contents.quantities if isinstance(x, Total)],
    )
    # Like quantities are folded side by side: with few points, the cost is in numpy's calls.
    with np.errstate(invalid="ignore", over="ignore"):
        folded = _fold(summary.counts.tolist(), *(_side_by_side(summary, x) for x in groups))
    values = {}
    for names, columns in zip(groups, folded, strict=True):
        for name in names:
            shape = summary.values[name].shape[1:]
            own, columns = np.split(columns, [math.prod(shape)])
            values[name] = own.reshape(1, *shape)
    return Summary(summary.counts.sum(keepdims=True), {x: values[x] for x in summary.values})


def _side_by_side(summary: Summary, names: Sequence[str]) -> Array:
    """Some quantities at all points, as (piece, column)."""
    pieces = len(summary.counts)
    columns = [summary.values[name].reshape(pieces, -1) for name in names]
    return np.concatenate([np.empty((pieces, 0)), *columns], axis=1)


def _fold(
    counts: list[int],
    means: Array,
    variances: Array,
    cubes: Array,
    fourths: Array,
    totals: Array,
) -> tuple[Array, ...]:
    """Chan's pairwise update. Variances and powers are those of the first columns of `means`."""
    count, mean, variance, total = counts[0], means[0].copy(), variances[0].copy(), totals[0].copy()
    cube, fourth = cubes[0].copy(), fourths[0].copy()
    for piece, added in enumerate(counts[1:], start=1):
        shift = means[piece] - mean
        squares = shift[: len(variance)] ** 2 * (count * added / (count + added))
        before = variance * (count - 1) if count > 1 else np.zeros_like(variance)
        more = variances[piece] * (added - 1) if added > 1 else np.zeros_like(variance)
        if columns := len(cube):
            a, b, step = count / (count + added), added / (count + added), shift[:columns]
            between, first, second = squares[:columns], before[:columns], more[:columns]
            spread = between * (a * a - a * b + b * b) + 6 * (a * a * second + b * b * first)
            fourth += fourths[piece] + step * (step * spread + 4 * (a * cubes[piece] - b * cube))
            cube += cubes[piece] + step * (between * (a - b) + 3 * (a * second - b * first))
        count += added
        # An infinite mean moves by the piece itself: by the shift, it would become inf − inf.
        mean += np.where(np.isinf(mean), means[piece], shift * (added / count))
        variance = (squares + before + more) / (count - 1)
        total += totals[piece]
    variance[~np.isfinite(mean[: len(variance)])] = np.nan
    for values in (mean, cube, fourth, total):
        values[np.isnan(values)] = np.nan  # the sign of a NaN depends on its place in the array
    return mean, variance, cube, fourth, total
