"""A measure as the heights that the search minimises. This is all that optima know of measures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav.errors import InputError
from hpcnav_analysis.blocks import read
from hpcnav_analysis.measures import Floats, Measure
from hpcnav_analysis.resampling import RESAMPLES, resampled_means

# The log of an error that is zero but for rounding. It stands in for R = −∞ in sums.
ZERO = -30.0
# Sizes of the error grow exponentially past a cliff, so they are searched as logs, which ⟨R⟩ is
# already. Any other quantity is searched as it is.
_SIZES, _LOGS, _SIGNED = ("mean_abs_error", "error_variance"), ("log_error",), ("mean_error",)


@dataclass(frozen=True)
class Heights:
    measure: Measure
    maximize: bool

    def __post_init__(self) -> None:
        if self.measure.name in _SIGNED:
            raise InputError(
                f"{self.measure.name} has a sign, so its optimum means nothing: use mean_abs_error"
            )

    def weight(self, points: int) -> int:
        """How many numbers the search of one line needs. Refining takes as many as 64 points."""
        return (points + 64) * (RESAMPLES if self.measure.has_samples else 8 * self.measure.width)

    def count(self, data: xr.Dataset, dims: Sequence[str], searched: int) -> NDArray[np.int64]:
        """How many stored realizations all usable points along the last `searched` dims have."""
        total = int(data.attrs["realizations"])
        completed = np.where(_usable(data, dims), read(data["completed"], dims), total)
        shared = completed.min(axis=tuple(range(-searched, 0)))
        return np.asarray(shared * self.measure.has_samples, dtype=np.int64)

    def curves(self, data: xr.Dataset, dims: Sequence[str], count: NDArray[np.int64]) -> Floats:
        """The heights and then their resamples, (1 + resamples, *dims); +∞ where unusable."""
        least = ZERO if self.measure.name in _LOGS else -np.inf
        if self.measure.has_samples:
            first, *rest = np.unique(count).tolist()
            means = resampled_means(data, self.measure, dims, first, least)
            for shared in rest:
                fewer = resampled_means(data, self.measure, dims, shared, least)
                means[:, count == shared] = fewer[:, count == shared]
        else:
            means = np.maximum(self.measure.mean(data, dims), least)[None]
        if self.measure.name in _SIZES:
            means = np.log(np.maximum(means, np.exp(2 * ZERO)))
        if self.maximize:
            means = -means
        means[:, ~_usable(data, dims) | ~np.isfinite(means[0])] = np.inf
        return means

    def quantity(self, height: Floats) -> Floats:
        """The inverse of `curves`; NaN where no point can be used."""
        value = np.where(np.isinf(height), np.nan, -height if self.maximize else height)
        if self.measure.name in _SIZES:
            return np.where(value <= 2 * ZERO + 1e-6, 0, np.exp(value))
        if self.measure.name in _LOGS:
            return np.where(value <= ZERO + 1e-6, -np.inf, value)
        return value


def _usable(data: xr.Dataset, dims: Sequence[str]) -> NDArray[np.bool_]:
    return (read(data["completed"], dims) > 0) & (read(data["diverged"], dims) == 0)
