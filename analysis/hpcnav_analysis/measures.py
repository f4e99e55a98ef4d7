"""The quantities that can be asked of an archive, with their standard errors."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav.errors import InputError
from hpcnav_analysis.blocks import blocks, read
from hpcnav_analysis.grid import axes_of, spell
from hpcnav_analysis.selection import index_of, indices_within, suggestion

Floats = NDArray[np.float64]
Window = tuple[float | None, float | None]

SYMBOLS = {
    "log_error": "⟨R⟩",
    "mean_abs_error": "⟨|r|⟩",
    "error_variance": "Var r",
    "mean_error": "⟨r⟩",
}
# An archive holds a diverged realization at this |r| from then on.
FROZEN = 1e12
_ALIASES = {"variance": "error_variance"}

# The band that holds 95 % of a normal estimate, in standard errors.
BAND = 1.96
# How far a standard error can be trusted. "Exact" is the usual s/√n of the realizations.
EXACT, BOUND, APPROXIMATE = "exact", "upper bound", "approximate"


def quantity_name(data: xr.Dataset, quantity: str) -> str:
    """The variable that `quantity` names, if the archive can give it."""
    name = quantity.strip().lower().replace("-", "_")
    name = _ALIASES.get(name, name)
    if name not in SYMBOLS:
        raise InputError(
            f"unknown quantity {quantity!r}: choose from {', '.join(SYMBOLS)}"
            + suggestion(name, SYMBOLS)
        )
    if name == "error_variance" and data.attrs["realizations"] < 2:
        raise InputError("one realization has no variance: run more, or ask for mean_abs_error")
    return name


@dataclass(frozen=True)
class Measure:
    """One number for each grid point: ⟨R⟩, or a moment of r averaged over some sample times."""

    name: str
    times: slice  # of the archive's sample times; empty for ⟨R⟩
    label: str
    has_samples: bool  # whether the archive holds each realization's share of the number

    @classmethod
    def of(
        cls, data: xr.Dataset, quantity: str, time: float | None, window: Window | None
    ) -> "Measure":
        name = quantity_name(data, quantity)
        if name == "log_error":
            if time is not None or window is not None:
                raise InputError(
                    "log_error covers the whole run, so it takes no time or window: "
                    "ask for the quantity mean_abs_error or error_variance"
                )
            return cls(name, slice(0, 0), SYMBOLS[name], "log_error_samples" in data)
        first, last = _sample_times(data["time"].to_numpy(), time, window)
        start, stop = (spell(data["time"][index]) for index in (first, last))
        when = f"at t = {start}" if first == last else f"averaged over t = {start} to {stop}"
        all_kept = data.sizes.get("trajectory", 0) >= data.attrs.get("realizations", np.inf)
        return cls(name, slice(first, last + 1), f"{SYMBOLS[name]} {when}", all_kept)

    @property
    def width(self) -> int:
        """How many numbers are read for one value."""
        return max(self.times.stop - self.times.start, 1)

    @property
    def sem_kind(self) -> str:
        """Errors at different times are correlated by an amount that moments do not record.

        The standard error of their average is at most the average of their standard errors.
        """
        if self.name == "log_error" or self.has_samples:
            return EXACT
        if self.width == 1:
            return moment_sem_kind(self.name)
        return BOUND if moment_sem_kind(self.name) == EXACT else f"{APPROXIMATE} {BOUND}"

    def mean(self, data: xr.Dataset, dims: Sequence[str]) -> Floats:
        if self.name == "log_error":
            return read(data["log_error"], dims)
        return read(data[self.name].isel(time=self.times), dims).mean(axis=-1)

    def sem(self, data: xr.Dataset, dims: Sequence[str]) -> Floats:
        if self.name == "log_error":
            return read(data["log_error_sem"], dims)
        if not self.has_samples:
            return moment_sem(data.isel(time=self.times), self.name, dims).mean(axis=-1)
        return mean_and_sem(self.samples(data, dims, part) for part in self.slabs(data))[1]

    def samples(self, data: xr.Dataset, dims: Sequence[str], part: slice) -> Floats:
        """Some realizations' shares, (*dims, realization), whose mean over all is the measure."""
        if self.name == "log_error":
            return read(data["log_error_samples"].isel(realization=part), dims)
        kept = data["error_trajectories"].isel(trajectory=part, time=self.times)
        error = read(kept, [*dims, "trajectory"])
        if self.name == "mean_abs_error":
            error = np.abs(error)
        elif self.name == "error_variance":
            mean = read(data["mean_error"].isel(time=self.times), dims)[..., None, :]
            error = (error - mean) ** 2 * _bessel(data, dims)[..., None, None]
        return error.mean(axis=-1)

    def slabs(self, data: xr.Dataset) -> Iterator[slice]:
        """Runs of realizations whose samples, at all the points of `data`, fit in a block."""
        dim = "realization" if self.name == "log_error" else "trajectory"
        for block in blocks(data, [dim], data["completed"].size * self.width):
            yield block[dim]

    def weight(self, data: xr.Dataset) -> int:
        """How many numbers are read for all the samples of one point."""
        return self.width * (int(data.attrs["realizations"]) if self.has_samples else 1)


def mean_and_sem(slabs: Iterable[Floats]) -> tuple[Floats, Floats]:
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


def after_divergence(data: xr.Dataset, dims: Sequence[str]) -> NDArray[np.bool_]:
    """The sample times, (*dims, time), by which some realization has diverged and been frozen."""
    total = read(data["mean_abs_error"], dims) * read(data["completed"], dims)[..., None]
    return (read(data["diverged"], dims) > 0)[..., None] & (total >= 0.999 * FROZEN)


def moment_sem_kind(name: str) -> str:
    return APPROXIMATE if name == "error_variance" else EXACT


def moment_sem(data: xr.Dataset, name: str, dims: Sequence[str] | None = None) -> Floats:
    """The standard error of a moment of r at each sample time, (*dims, time), from moments alone.

    Var |r| = ⟨r²⟩ − ⟨|r|⟩² is exact. The error of a variance, Var r · √((κ − (n − 3)/(n − 1))/n),
    needs the kurtosis κ, which is not stored. It is estimated as 3 (2⟨r²⟩ / π⟨|r|⟩²)⁴, which holds
    for a normal error whose scale is log-normal, and is taken to be at least a normal's 3.
    """
    dims = axes_of(data) if dims is None else dims
    count = np.maximum(read(data["completed"], dims), 1)[..., None]
    variance = read(data["error_variance"], dims)
    if name == "mean_error":
        return np.sqrt(variance / count)
    bessel = _bessel(data, dims)[..., None]
    square = variance / bessel + read(data["mean_error"], dims) ** 2
    absolute = read(data["mean_abs_error"], dims) ** 2
    if name == "mean_abs_error":
        return np.sqrt(np.maximum(square - absolute, 0) * bessel / count)
    ratio = np.divide(square, absolute, out=np.ones_like(square), where=absolute > 0)
    kurtosis = np.clip(3 * (2 / np.pi * ratio) ** 4, 3, np.maximum(count, 3))
    return variance * np.sqrt((kurtosis - (count - 3) * bessel / count) / count)


def _bessel(data: xr.Dataset, dims: Sequence[str]) -> Floats:
    """The factor n/(n − 1), which is undefined below two realizations."""
    count = read(data["completed"], dims)
    return np.asarray(count / np.where(count > 1, count - 1, np.nan))


def _sample_times(times: Floats, time: float | None, window: Window | None) -> tuple[int, int]:
    if time is not None and window is not None:
        raise InputError("both a time and a window are given: choose one")
    if window is not None:
        inside = indices_within("sample time", times, slice(*window))
        return int(inside[0]), int(inside[-1])
    index = len(times) - 1 if time is None else index_of("sample time", times, time)
    return index, index
