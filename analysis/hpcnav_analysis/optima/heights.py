"""A readout as heights to minimise. This is all that optima know of quantities."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav.errors import InputError
from hpcnav.statistics import Array
from hpcnav_analysis.archives.blocks import read
from hpcnav_analysis.optima.resampling import RESAMPLES, jittered, resampled_means
from hpcnav_analysis.quantities import jackknife
from hpcnav_analysis.quantities.readout import Readout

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

    def curves(self, data: xr.Dataset, dims: Sequence[str], count: NDArray[np.int64]) -> Array:
        """The heights and then their resamples, (1 + resamples, *dims); +∞ where unusable."""
        curves = self.of(self._means(data, dims, count))
        curves[:, ~_usable(data, dims) | np.isnan(curves[0])] = np.inf
        if self.readout.quantity.beyond and np.isneginf(curves[0]).any():
            raise self.hidden()
        return curves

    def floored(self, values: Array) -> Array:
        """Values that can be summed, with `ZERO` for R = −∞."""
        return np.maximum(values, ZERO) if self.readout.quantity.power == 0 else values

    def of(self, means: Array) -> Array:
        """The heights of some means."""
        if power := self.readout.quantity.power:
            means = np.log(np.maximum(means, np.exp(power * ZERO))) / power
        return -means if self.maximize else means

    def hidden(self) -> InputError:
        """For a median past the run's end, or a quantile outside the bins, that may be the best."""
        quantity = self.readout.quantity
        return InputError(
            f"{quantity.name} is {quantity.beyond} at some points, so the results cannot tell "
            f"where it is {'highest' if self.maximize else 'lowest'}: {quantity.remedy}"
        )

    def quantity(self, height: Array) -> Array:
        """The quantity at some heights; NaN where no point can be used."""
        value = np.where(height == np.inf, np.nan, -height if self.maximize else height)
        power = self.readout.quantity.power
        if power is None:
            return value
        value = np.where(value <= ZERO + 1e-6, -np.inf, value)
        return np.exp(power * value) if power else value

    @property
    def _has_interval(self) -> bool:
        return self.readout.has_samples or self.readout.quantity.samples is None

    def _means(self, data: xr.Dataset, dims: Sequence[str], count: NDArray[np.int64]) -> Array:
        readout = self.readout
        if deviations := readout.quantity.deviations:
            mean = self.floored(readout.mean(data, dims))
            return jackknife.resamples(mean, deviations(data, dims), RESAMPLES)
        if not readout.has_samples:
            mean = self.floored(readout.mean(data, dims))
            return (
                jittered(mean, readout.sem(data, dims)) if self._has_interval else mean[None].copy()
            )
        # Unfinished points are compared on the realizations that all of them have.
        first, *rest = np.unique(count).tolist()
        means = resampled_means(data, readout, dims, first, self.floored)
        for shared in rest:
            fewer = resampled_means(data, readout, dims, shared, self.floored)
            means[:, count == shared] = fewer[:, count == shared]
        return means


def _usable(data: xr.Dataset, dims: Sequence[str]) -> NDArray[np.bool_]:
    return (read(data["completed"], dims) > 0) & (read(data["diverged"], dims) == 0)
