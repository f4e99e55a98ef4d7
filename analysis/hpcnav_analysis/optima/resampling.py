"""The bootstrap over whole realizations.

Realization j has the same network, noise and cues at every grid point, so one resample takes the
same realizations at all of them. Resampling each point alone would add noise that is not there.
"""

import zlib
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from hpcnav.statistics import Array
from hpcnav_analysis.quantities.readout import Readout

RESAMPLES = 1000
# More realizations than this are resampled in this many groups, which keeps memory bounded.
GROUPS = 1000


def resampled_means(
    data: xr.Dataset,
    readout: Readout,
    dims: Sequence[str],
    count: int,
    floored: Callable[[Array], Array],
) -> Array:
    """Means over the first `count` realizations, (1 + RESAMPLES, *dims), the plain mean first."""
    groups = min(count, GROUPS)
    group_of = np.arange(count) * groups // count
    sums = np.zeros((data["completed"].size, groups))
    for part in readout.slabs(data):
        members = group_of[part]
        if len(members) == 0:
            break
        samples = readout.samples(data, dims, part).reshape(len(sums), -1)[:, : len(members)]
        present, starts = np.unique(members, return_index=True)
        sums[:, present[0] : present[-1] + 1] += np.add.reduceat(floored(samples), starts, axis=1)
    return (_weights(count, groups) @ sums.T).reshape(-1, *(data.sizes[dim] for dim in dims))


def jittered(mean: Array, sem: Array) -> Array:
    """A stand-in for resamples, (1 + RESAMPLES, *mean.shape), where only standard errors are known.

    They say nothing of how much neighbours share, so each point moves on its own, which errs on the
    wide side. A line's draws are seeded by its means, so that no other line changes them.
    """
    curves = np.repeat(mean[None], 1 + RESAMPLES, axis=0)
    spread = np.nan_to_num(sem, posinf=0)
    for line in np.ndindex(mean.shape[:-1]):
        random = np.random.default_rng(zlib.crc32(mean[line].tobytes()))
        curves[1:, *line] += spread[line] * random.normal(size=(RESAMPLES, mean.shape[-1]))
    return curves


def percentiles(estimates: Array, count: NDArray[np.int64]) -> tuple[Array, Array]:
    """The ends of a 95 % interval, from resampled estimates along the first dimension.

    The percentiles are widened as Student's t widens the normal's, since the plain ones cover too
    little when `count`, the number of realizations, is small. Below two there is no interval.
    """
    n = np.maximum(count, 2)
    tail = special.ndtr(special.stdtrit(n - 1, 0.025) * np.sqrt(n / (n - 1)))
    rank = np.maximum(np.rint(tail * (len(estimates) + 1)).astype(int) - 1, 0)[None]
    ordered = np.sort(estimates, axis=0)
    low, high = (np.take_along_axis(ends, rank, axis=0)[0] for ends in (ordered, ordered[::-1]))
    return np.where(count > 1, low, np.nan), np.where(count > 1, high, np.nan)


@lru_cache(maxsize=2)
def _weights(count: int, groups: int) -> Array:
    """The weight of each group's sum in each mean. The seed is fixed, so that results repeat."""
    draws = np.random.default_rng(0).multinomial(groups, np.full(groups, 1 / groups), RESAMPLES)
    taken = np.vstack([np.ones(groups), draws])
    sizes = np.bincount(np.arange(count) * groups // count)
    return taken / (taken @ sizes)[:, None]
