"""A quantity and its standard error at every grid point."""

import numpy as np
import xarray as xr

from hpcnav_analysis.archives.blocks import Arrays, by_block, read
from hpcnav_analysis.archives.grid import axes_of, on_grid
from hpcnav_analysis.quantities.readout import Readout, Window


def surface(
    data: xr.Dataset,
    quantity: str = "log_error",
    *,
    time: float | None = None,
    window: Window | None = None,
) -> xr.Dataset:
    """A quantity over all the axes of `data`, with its standard error.

    `quantity` is `log_error`, `mean_abs_error`, `error_variance`, `mean_error`, or `NAME_mean` or
    `NAME_variance` of an observed value. All but the first are taken at one sample `time` (the last
    by default), or averaged over the sample times in `window` = (start, stop).

    The result holds the quantity, its standard error (with the suffix `_sem`), `completed` and
    `diverged`. The standard error's attribute `kind` says whether it is exact, approximate or a
    bound. The quantity is NaN where nothing was computed, and infinite where any realization
    diverged, so that such a point is never a minimum.

    A job's `lost`, `histogram` and `cell` add quantities such as `survival`, `median_lost_time`,
    `error_q95` and `grid_score`. An infinite median or quantile lies beyond the run or the bins.
    """
    readout = Readout.of(data, quantity, time, window)
    dims = axes_of(data)

    def compute(block: dict[str, slice]) -> Arrays:
        part = data.isel(block)
        diverged = read(part["diverged"], dims)
        spoilt = readout.quantity.spoilt(diverged)
        return {
            readout.name: readout.quantity.unless(diverged, readout.mean(part, dims)),
            f"{readout.name}_sem": np.where(spoilt, np.nan, readout.sem(part, dims)),
            "completed": read(part["completed"], dims),
            "diverged": diverged,
        }

    weight = readout.weight(data) if readout.quantity.over_time else 1
    result = on_grid(data, dims, by_block(data, dims, weight, compute))
    result[readout.name].attrs["long_name"] = readout.label
    if readout.quantity.beyond:
        result[readout.name].attrs["beyond"] = readout.quantity.beyond
    result[f"{readout.name}_sem"].attrs["kind"] = readout.sem_kind
    return result
