"""Differences between two sweeps, paired by realization where they share realizations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav.errors import InputError
from hpcnav.statistics import Array
from hpcnav_analysis.archives.blocks import BLOCK, Arrays, by_block, read
from hpcnav_analysis.archives.grid import axes_of, on_grid
from hpcnav_analysis.archives.stored import parameters, provenance
from hpcnav_analysis.comparisons.alignment import align, common_grid, differences, side_names
from hpcnav_analysis.quantities import jackknife
from hpcnav_analysis.quantities.interface import BOUND, combined_kind
from hpcnav_analysis.quantities.readout import Readout, Window, band, mean_and_sem
from hpcnav_analysis.quantities.stability import unstable

# Pairing holds about this many arrays of samples at once.
_COPIES = 8

METHODS = {
    "paired": "both drew the same random numbers, so realizations are paired",
    "independent": "the two drew different random numbers, so their errors add in quadrature",
    "unpaired": "both drew the same random numbers, but realizations cannot be paired without "
    "stored samples, so their errors are added, which is the most that they can come to",
}


def compare(
    first: xr.Dataset,
    second: xr.Dataset,
    quantity: str = "log_error",
    *,
    time: float | None = None,
    window: Window | None = None,
) -> xr.Dataset:
    """The difference first − second, on the grid points that both have.

    The two are archives, or selections such as two values of one axis. Where only one of them has
    an axis, it is taken at the other's value if it has that value, and is otherwise kept whole.

    The result holds `first`, `second`, `difference` and `difference_sem`, the counts `completed`
    (the lesser) and `diverged` (the sum), and `unstable` (the error of either runs away, or either
    is beyond the theory's stability bound). The difference is NaN where either side has diverged.

    The attribute `method` is `paired` (the same seed, with samples stored; means are then over the
    realizations that both have), `independent` (another seed) or `unpaired` (the same seed without
    samples, for which the standard error is an upper bound). The attribute `differences` names the
    settings that differ. `quantity`, `time` and `window` are those of `surface`.
    """
    pair = align(first, second)
    grid = common_grid(pair)
    dims = axes_of(grid)
    sides = [_Side(data, Readout.of(data, quantity, time, window), dims) for data in pair]
    method = _method(sides)

    def compute(block: dict[str, slice]) -> Arrays:
        one, other = (replace(s, data=s.data.isel(block, missing_dims="ignore")) for s in sides)
        return _subtract(one, other, method)

    weight = _COPIES * max(side.readout.weight(side.data) for side in sides)
    result = on_grid(grid, dims, by_block(grid, dims, weight, compute))
    label = " against ".join(dict.fromkeys(side.readout.label for side in sides))
    result["difference"].attrs["long_name"] = f"difference in {label}"
    for column, name in zip(("first", "second"), side_names(pair), strict=True):
        result[column].attrs["long_name"] = name
    result["difference_sem"].attrs["kind"] = _sem_kind(sides, method)
    count = min(side.realizations for side in sides)
    return result.assign_attrs(method=method, differences=differences(pair), realizations=count)


def told_apart(result: xr.Dataset) -> xr.DataArray:
    """Where a difference lies outside its 95 % band, and is more than rounding.

    Pairing is so precise that the rounding of two kernels or CPUs would otherwise count.
    """
    alike = np.isclose(result["first"], result["second"], rtol=1e-9, atol=1e-12)
    return (abs(result["difference"]) > band(result["difference_sem"])) & ~alike


@dataclass(frozen=True)
class _Side:
    """One of the two sweeps, read along the axes of the comparison, some of which it may lack."""

    data: xr.Dataset
    readout: Readout
    dims: list[str]

    @property
    def realizations(self) -> int:
        return int(self.data.attrs["realizations"])

    def get(self, reader: Callable[..., NDArray[Any]], *arguments: Any) -> NDArray[Any]:
        """`reader(data, dims, ...)`, with a length of 1 along each axis that is lacking."""
        own = [dim for dim in self.dims if dim in self.data.dims]
        lacking = [at for at, dim in enumerate(self.dims) if dim not in own]
        return np.expand_dims(reader(self.data, own, *arguments), lacking)

    def counts(self, name: str) -> NDArray[np.int64]:
        return self.get(lambda data, dims: read(data[name], dims))


def _method(sides: list[_Side]) -> str:
    seeds = {parameters(side.data).get("seed") for side in sides}
    if None in seeds:
        raise InputError("the data does not say what its seed was: open it with open_archive")
    streams = {provenance(side.data).get("stream") for side in sides} - {None}
    if len(seeds) > 1 or len(streams) > 1:
        return "independent"
    pairs = all(side.readout.has_samples or side.readout.quantity.deviations for side in sides)
    return "paired" if pairs else "unpaired"


def _sem_kind(sides: list[_Side], method: str) -> str:
    kinds = [side.readout.sem_kind for side in sides]
    return combined_kind([*kinds, BOUND] if method == "unpaired" else kinds)


def _subtract(one: _Side, other: _Side, method: str) -> Arrays:
    """The columns of `compare` for one block."""
    completed = np.minimum(one.counts("completed"), other.counts("completed"))
    quantity = one.readout.quantity
    with np.errstate(invalid="ignore"):  # R = −∞ on both sides
        if method == "paired" and quantity.deviations:
            first, second = (side.get(side.readout.mean) for side in (one, other))
            difference = first - second
            sem = jackknife.sem(one.get(quantity.deviations) - other.get(quantity.deviations))
        elif method == "paired":
            (first, second, difference), (*_, sem) = mean_and_sem(
                _pairs(one, other, completed.size)
            )
        else:
            first, second = (side.get(side.readout.mean) for side in (one, other))
            errors = [side.get(side.readout.sem) for side in (one, other)]
            difference = first - second
            sem = np.hypot(*errors) if method == "independent" else np.add(*errors)
    diverged = [side.counts("diverged") for side in (one, other)]
    unusable = quantity.spoilt(np.add(*diverged))
    columns = {
        "first": quantity.unless(diverged[0], first),
        "second": quantity.unless(diverged[1], second),
        "difference": np.where(unusable, np.nan, difference),
        "difference_sem": np.where(unusable, np.nan, sem),
        "completed": completed,
        "diverged": np.add(*diverged),
        "unstable": one.get(unstable) | other.get(unstable),
    }
    return {name: np.broadcast_to(column, completed.shape) for name, column in columns.items()}


def _pairs(one: _Side, other: _Side, points: int) -> Iterator[Array]:
    """Slabs of (first, second, difference), with NaN for a realization that either side lacks."""
    count = min(one.realizations, other.realizations)
    step = max(BLOCK // (_COPIES * points * max(one.readout.width, other.readout.width)), 1)
    for start in range(0, count, step):
        part = slice(start, min(start + step, count))
        a, b = np.broadcast_arrays(*(side.get(side.readout.samples, part) for side in (one, other)))
        yield np.where(np.isnan(a) | np.isnan(b), np.nan, [a, b, a - b])
