"""What a quantity is: how to read its value and its standard error from an archive."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav.statistics import Array
from hpcnav_analysis.archives.blocks import read

# Numbers for some points: (*dims), and then the realization and the time if there are any.
Reader = Callable[[xr.Dataset, Sequence[str]], Array]

# How far a standard error can be trusted. "Exact" is the usual s/√n of the realizations.
EXACT, BOUND, APPROXIMATE = "exact", "upper bound", "approximate"
JACKKNIFE, SOBOL = "jackknife", "Sobol replicates"


@dataclass(frozen=True)
class Quantity:
    """A number at each grid point, or at each point and sample time."""

    name: str
    symbol: str
    value: Reader
    sem: Reader
    sem_kind: str = EXACT
    over_time: bool = True
    # Each realization's share, whose mean is the value, and the dimension that counts them.
    # Intervals and paired comparisons need the shares of all realizations.
    samples: Reader | None = None
    sample_dim: str = "trajectory"
    # It grows as this power of the error's size, or as its log for 0. Less is then better.
    power: int | None = None
    signed: bool = False  # whether zero is the middle of its scale
    spread: bool = False  # whether it takes two realizations
    # For one that is no mean, those of the `jackknife` take the place of samples.
    deviations: Reader | None = None
    # What stands for it at a point where a realization has diverged; None if it holds there too.
    if_diverged: float | None = np.inf
    # What an infinite value means, if it means that the archive cannot tell, and what would.
    beyond: str = ""
    remedy: str = ""

    def unless(self, diverged: NDArray, values: Array) -> Array:
        """Its values, with `if_diverged` where a divergence spoils them."""
        return values if self.if_diverged is None else np.where(diverged, self.if_diverged, values)

    def spoilt(self, diverged: NDArray) -> NDArray[np.bool_]:
        """Where a divergence leaves it without meaning."""
        return np.asarray((diverged > 0) & (self.if_diverged is not None))


def combined_kind(kinds: Sequence[str]) -> str:
    """How far a standard error can be trusted that rests on errors of several kinds."""
    doubts = (APPROXIMATE, JACKKNIFE, SOBOL, BOUND)
    return " ".join(doubt for doubt in doubts if any(doubt in kind for kind in kinds)) or EXACT


def stored(name: str) -> Reader:
    """A variable of the archive, as it is."""
    return lambda data, dims: read(data[name], dims)
