"""Quantiles of the error from its histogram. These are plain functions of arrays.

`below` counts, along its last dimension, the realizations below each of the bins' `edges`.
"""

import numpy as np
from numpy.typing import NDArray

from hpcnav.statistics import Array

_FEWEST_BEYOND = 5  # realizations, without which a quantile has no standard error
_REACH = 2.0  # the density is taken over this many standard errors on either side


def of_size(below: Array, edges: Array, total: Array) -> tuple[Array, Array]:
    """`below` and `edges` for |r|, as far out as the bins tell it for every realization."""
    if edges[0] >= 0:  # such as a distance; if any error is lower, its size is unknown
        return np.where(below[..., :1] > 0, np.nan, below), edges
    if edges[-1] <= 0:
        return np.where(below[..., -1:] < total, np.nan, total - below[..., ::-1]), -edges[::-1]
    width = edges[1] - edges[0]
    sizes = np.abs(edges[edges >= 0] if edges[-1] >= -edges[0] else edges[edges <= 0][::-1])
    sizes = np.append(0, sizes[sizes > 1e-9 * width])

    def count(places: Array) -> Array:
        """Beyond an end of the bins it is known only if nothing lies beyond that end."""
        position = np.clip((places - edges[0]) / width, 0, len(edges) - 1)
        at = np.minimum(position.astype(int), len(edges) - 2)
        counts = below[..., at] + (position - at) * (below[..., at + 1] - below[..., at])
        unknown = (places < edges[0] - 1e-9 * width) & (below[..., :1] > 0)
        unknown |= (places > edges[-1] + 1e-9 * width) & (below[..., -1:] < total)
        return np.where(unknown, np.nan, counts)

    return count(sizes) - count(-sizes), sizes


def quantile(below: Array, edges: Array, total: Array, level: float) -> tuple[Array, Array]:
    """The value below which the share `level` lies, and its standard error. `total` is (…, 1).

    Errors count as evenly spread within a bin. The value is −∞ or ∞ if it lies beyond the bins.
    """
    rank = level * total
    value, at = _place(below, edges, rank)
    most = np.fmax.reduce(below, axis=-1, keepdims=True)
    spread = np.sqrt(rank * (1 - level))  # of the count below the true quantile
    low = np.maximum(rank - _REACH * spread, below[..., :1] + 0.5)
    high = np.minimum(rank + _REACH * spread, most - 0.5)
    with np.errstate(invalid="ignore", divide="ignore"):
        slope = (_place(below, edges, high)[0] - _place(below, edges, low)[0]) / (high - low)
        sem = np.hypot(slope * spread, _binning_error(below, edges, total, at))
    sure = (np.minimum(rank, total - rank) >= _FEWEST_BEYOND) & (high > low)
    value = np.where(rank > most, np.inf, np.where(rank <= below[..., :1], -np.inf, value))
    value = np.where((total > 0) & ~np.isnan(most), value, np.nan)
    return value[..., 0], np.where(sure & np.isfinite(value), sem, np.nan)[..., 0]


def _place(below: Array, edges: Array, rank: Array) -> tuple[Array, NDArray[np.intp]]:
    """Where the count reaches `rank`, and in which bin."""
    at = np.clip((below < rank).sum(axis=-1, keepdims=True) - 1, 0, len(edges) - 2)
    first, last = (np.take_along_axis(below, at + side, axis=-1) for side in (0, 1))
    with np.errstate(invalid="ignore", divide="ignore"):
        return edges[at] + np.diff(edges)[at] * (rank - first) / (last - first), at


def _binning_error(below: Array, edges: Array, total: Array, at: NDArray[np.intp]) -> Array:
    """How far the uneven spread within a bin may move a quantile.

    A density that changes by the share c over a bin moves it by up to c/8 of the bin. A bin that
    holds half of all realizations hides their spread altogether, and then this is half a bin.
    """
    counts = np.diff(below)
    before, here, after = (
        np.take_along_axis(counts, np.clip(at + step, 0, len(edges) - 2), axis=-1)
        for step in (-1, 0, 1)
    )
    change = np.fmax(abs(before - here), abs(after - here)) / here
    return np.asarray(np.diff(edges)[at] * np.minimum(change / 8 + 2 * (here / total) ** 2, 0.5))
