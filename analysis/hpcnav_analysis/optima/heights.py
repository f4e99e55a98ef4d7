"""A readout as the heights that the search minimises. This is all that optima know of measures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav.errors import InputError
from hpcnav_analysis.archives.blocks import read
from hpcnav_analysis.optima.resampling import RESAMPLES, jittered, resampled_means
from hpcnav_analysis.quantities import jackknife
from hpcnav_analysis.quantities.readout import Floats, Readout

# The log of an error that is zero but for rounding. It stands in for R = −∞ in sums.
ZERO = -30.0


@dataclass(frozen=True)
class Heights:
    """A size of the error grows exponentially past a cliff, so it is searched as its log.

    A quantity that can have samples is resampled if they were kept, and has no interval otherwise.
    One that has the jackknife's deviations moves by those, and any other by its standard errors.
    """

    readout: Readout
    maximize: bool

    def __post_init__(self) -> None:
        if self.readout.quantity.signed:
            raise InputError(
                f"{self.readout.name} has a sign, so its optimum means nothing: use mean_abs_error"
            )

    def weight(self, points: int) -> int:
        """How many numbers the search of one line needs. Refining takes as many as 32 points."""
        rows = RESAMPLES if self._has_interval else 1
        return (points + 32) * max(rows, 8 * self.readout.width)

    def count(self, data: xr.Dataset, dims: Sequence[str], searched: int) -> NDArray[np.int64]:
        """How many realizations stand behind an interval over the last `searched` of `dims`."""
        total = int(data.attrs["realizations"])
        completed = np.where(_usable(data, dims), read(data["completed"], dims), total)
        shared = completed.min(axis=tuple(range(-searched, 0)))
        return np.asarray(shared * self._has_interval, dtype=np.int64)

    def curves(self, data: xr.Dataset, dims: Sequence[str], count: NDArray[np.int64]) -> Floats:
        """The heights and then their resamples, (1 + resamples, *dims); +∞ where unusable."""
        means = self._means(data, dims, count)
        if power := self.readout.quantity.power:
            means = np.log(np.maximum(means, np.exp(power * ZERO))) / power
        if self.maximize:
            means = -means
        means[:, ~_usable(data, dims) | np.isnan(means[0])] = np.inf
        quantity = self.readout.quantity
        if quantity.beyond and np.isneginf(means[0]).any():
            raise InputError(
                f"{quantity.name} is {quantity.beyond} at some points, so the archive cannot tell "
                f"where it is {'highest' if self.maximize else 'lowest'}: {quantity.remedy}"
            )
        return means

    def quantity(self, height: Floats) -> Floats:
        """The inverse of `curves`; NaN where no point can be used."""
        value = np.where(height == np.inf, np.nan, -height if self.maximize else height)
        power = self.readout.quantity.power
        if power is None:
            return value
        value = np.where(value <= ZERO + 1e-6, -np.inf, value)
        return np.exp(power * value) if power else value

    @property
    def _has_interval(self) -> bool:
        return self.readout.has_samples or self.readout.quantity.samples is None

    def _means(self, data: xr.Dataset, dims: Sequence[str], count: NDArray[np.int64]) -> Floats:
        readout = self.readout
        least = ZERO if readout.quantity.power == 0 else -np.inf
        if deviations := readout.quantity.deviations:
            mean = np.maximum(readout.mean(data, dims), least)
            return jackknife.resamples(mean, deviations(data, dims), RESAMPLES)
        if not readout.has_samples:
            mean = np.maximum(readout.mean(data, dims), least)
            return jittered(mean, readout.sem(data, dims)) if self._has_interval else mean[None]
        # Unfinished points are compared on the realizations that all of them have.
        first, *rest = np.unique(count).tolist()
        means = resampled_means(data, readout, dims, first, least)
        for shared in rest:
            fewer = resampled_means(data, readout, dims, shared, least)
            means[:, count == shared] = fewer[:, count == shared]
        return means


def _usable(data: xr.Dataset, dims: Sequence[str]) -> NDArray[np.bool_]:
    return (read(data["completed"], dims) > 0) & (read(data["diverged"], dims) == 0)
