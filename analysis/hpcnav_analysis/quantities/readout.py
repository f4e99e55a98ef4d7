"""A quantity as one number for each grid point: at one sample time, or averaged over several."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import special

from hpcnav.errors import InputError
from hpcnav.statistics import SOBOL_REPLICATES, Array
from hpcnav_analysis.archives.blocks import blocks
from hpcnav_analysis.archives.grid import spell
from hpcnav_analysis.archives.selection import index_of, indices_within
from hpcnav_analysis.quantities import jackknife
from hpcnav_analysis.quantities.catalogue import quantity_of
from hpcnav_analysis.quantities.interface import (
    BOUND,
    EXACT,
    JACKKNIFE,
    SOBOL,
    Quantity,
    Reader,
    combined_kind,
)

Window = tuple[float | None, float | None]

# The band that holds 95 % of a normal estimate, in standard errors.
BAND = 1.96


def band(sem: xr.DataArray) -> xr.DataArray:
    """How far the 95 % band reaches, by the `kind` of a standard error."""
    return sem * reach(sem.attrs.get("kind", ""))


def reach(kind: str) -> float:
    """The same, in standard errors. Those from a few replicates need Student's t."""
    if SOBOL in kind:
        return float(special.stdtrit(SOBOL_REPLICATES - 1, 0.975))
    return jackknife.BAND if JACKKNIFE in kind else BAND


@dataclass(frozen=True)
class Readout:
    """A quantity, with the sample times over which it is averaged."""

    quantity: Quantity
    times: slice  # of the archive's sample times; empty for a quantity of the whole run
    label: str
    has_samples: bool  # whether the archive holds each realization's share of the number

    @classmethod
    def of(
        cls, data: xr.Dataset, name: str, time: float | None, window: Window | None
    ) -> "Readout":
        quantity = quantity_of(data, name)
        kept = data.sizes.get(quantity.sample_dim, 0) if quantity.samples else 0
        all_kept = kept >= data.attrs.get("realizations", np.inf)
        if not quantity.over_time:
            if time is not None or window is not None:
                raise InputError(
                    f"{quantity.name} covers the whole run, so it takes no time or window: "
                    "ask for the quantity mean_abs_error or error_variance"
                )
            return cls(quantity, slice(0, 0), quantity.symbol, all_kept)
        first, last = _sample_times(data["time"].to_numpy(), time, window)
        start, stop = (spell(data["time"][index]) for index in (first, last))
        when = f"at t = {start}" if first == last else f"averaged over t = {start} to {stop}"
        return cls(quantity, slice(first, last + 1), f"{quantity.symbol} {when}", all_kept)

    @property
    def name(self) -> str:
        return self.quantity.name

    @property
    def width(self) -> int:
        """How many numbers are read for one value."""
        return max(self.times.stop - self.times.start, 1)

    @property
    def sem_kind(self) -> str:
        """Errors at different times are correlated by an amount that moments do not record.

        The standard error of their average is at most the average of their standard errors.
        """
        kind = self.quantity.sem_kind
        if self._sem_from_samples:
            return EXACT
        return kind if self.width == 1 else combined_kind([kind, BOUND])

    def mean(self, data: xr.Dataset, dims: Sequence[str]) -> Array:
        return self._averaged(self.quantity.value, data, dims)

    def sem(self, data: xr.Dataset, dims: Sequence[str]) -> Array:
        if self._sem_from_samples:
            return mean_and_sem(self.samples(data, dims, part) for part in self.slabs(data))[1]
        return self._averaged(self.quantity.sem, data, dims)

    def samples(self, data: xr.Dataset, dims: Sequence[str], part: slice) -> Array:
        """Some realizations' shares, (*dims, realization), whose mean over all is the readout."""
        assert self.quantity.samples is not None
        some = data.isel({self.quantity.sample_dim: part})
        return self._averaged(self.quantity.samples, some, dims)

    def slabs(self, data: xr.Dataset) -> Iterator[slice]:
        """Runs of realizations whose samples, at all the points of `data`, fit in a block."""
        dim = self.quantity.sample_dim
        for block in blocks(data, [dim], data["completed"].size * self.width):
            yield block[dim]

    def weight(self, data: xr.Dataset) -> int:
        """How many numbers are read for all the samples of one point."""
        return self.width * (int(data.attrs["realizations"]) if self.has_samples else 1)

    @property
    def _sem_from_samples(self) -> bool:
        return self.has_samples and self.quantity.over_time

    def _averaged(self, reader: Reader, data: xr.Dataset, dims: Sequence[str]) -> Array:
        if not self.quantity.over_time:
            return reader(data, dims)
        with np.errstate(invalid="ignore"):  # a quantile may lie beyond both ends in turn
            return np.asarray(reader(data.isel(time=self.times), dims).mean(axis=-1))


def mean_and_sem(slabs: Iterable[Array]) -> tuple[Array, Array]:
    """The mean and s/√n of samples that come in slabs along their last dimension. NaN is skipped.

    Sums are taken about the first sample, so that a large mean does not swamp a small spread.
    """
    origin = count = total = squares = np.zeros(())
    for number, slab in enumerate(slabs):
        if number == 0:
            origin = np.nan_to_num(slab[..., 0], posinf=0, neginf=0)
        offsets = slab - origin[..., None]
        count = count + (~np.isnan(offsets)).sum(axis=-1)
        total = total + np.nansum(offsets, axis=-1)
        squares = squares + np.nansum(offsets**2, axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):  # one sample or none, or R = −∞
        variance = np.maximum(squares - total**2 / count, 0) / (count - 1)
        return origin + total / count, np.sqrt(variance / count)


def _sample_times(times: Array, time: float | None, window: Window | None) -> tuple[int, int]:
    if time is not None and window is not None:
        raise InputError("both a time and a window are given: choose one")
    if window is not None:
        inside = indices_within("sample time", times, slice(*window))
        return int(inside[0]), int(inside[-1])
    index = len(times) - 1 if time is None else index_of("sample time", times, time)
    return index, index
