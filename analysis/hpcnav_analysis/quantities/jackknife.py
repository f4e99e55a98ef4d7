"""Standard errors of numbers that are no means, from leaving out one replicate at a time.

Realization j belongs to the replicate j mod 10 at every grid point. So the *deviations* of two
points can be subtracted, and what their noise has in common cancels.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from hpcnav.measures.maps import REPLICATES
from hpcnav.statistics import Array

# The band that holds 95 % of such an estimate, in standard errors: Student's t.
BAND = float(special.stdtrit(REPLICATES - 1, 0.975))


def deviations(changes: Array, completed: NDArray[np.int64]) -> Array:
    """Numbers whose squares add up to an estimate's variance, (…, replicate).

    `changes` says how the estimate moves when each replicate is left out.
    """
    groups = np.minimum(completed, REPLICATES)[..., None]
    filled = np.arange(REPLICATES) < groups
    changes = np.where(filled, np.where(np.isinf(changes), np.nan, changes), 0)
    groups = np.where(groups > 1, groups, np.nan)
    centred = filled * (changes - changes.sum(axis=-1, keepdims=True) / groups)
    return np.asarray(centred * np.sqrt((groups - 1) / groups))


def sem(deviations: Array) -> Array:
    return np.asarray(np.linalg.norm(deviations, axis=-1))


def without_each(totals: Array, axis: int) -> Array:
    """The sum over the other replicates. Subtracting would leave rounding in an empty bin."""
    others = [np.delete(totals, left_out, axis).sum(axis) for left_out in range(REPLICATES)]
    return np.stack(others, axis)


def resamples(estimate: Array, deviations: Array, count: int) -> Array:
    """The estimate, and then draws from Student's t that move all points together.

    A point without deviations moves on its own, as far as the least sure point of its line does.
    The seed is fixed, so that results repeat.
    """
    random, replicates = np.random.default_rng(0), deviations.shape[-1]
    widths = np.sqrt((replicates - 1) / random.chisquare(replicates - 1, (count, 1)))
    shared = widths * random.normal(size=(count, replicates))
    moves = np.tensordot(shared, np.nan_to_num(deviations), axes=(1, -1))
    errors = sem(deviations)
    if np.isnan(errors).any():
        own = widths * random.normal(size=(count, estimate.shape[-1]))
        widest = np.nan_to_num(errors).max(axis=-1, keepdims=True)
        moves += np.expand_dims(own, tuple(range(1, estimate.ndim))) * (np.isnan(errors) * widest)
    return np.concatenate([estimate[None], estimate + moves])
