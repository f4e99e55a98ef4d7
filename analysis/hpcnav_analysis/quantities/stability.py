"""Where the error runs away, judged from the results alone, so that it holds for every model."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav.accuracy.stability import is_growing
from hpcnav.measures.interface import DIVERGED
from hpcnav_analysis.archives.blocks import Arrays, by_block, read
from hpcnav_analysis.archives.grid import axes_of


def runs_away(data: xr.Dataset, dims: Sequence[str] | None = None) -> NDArray[np.bool_]:
    """The points that have diverged, or whose error grows faster than any drift would make it."""
    order = list(axes_of(data) if dims is None else dims)
    diverged = read(data["diverged"], order) > 0
    if (times := data.sizes.get("time", 0)) == 0:
        return np.asarray(diverged)

    def compute(block: dict[str, slice]) -> Arrays:
        return {"growing": is_growing(read(data["mean_abs_error"].isel(block), order))}

    return np.asarray(diverged | by_block(data, order, times, compute)["growing"])


def after_divergence(data: xr.Dataset, dims: Sequence[str]) -> NDArray[np.bool_]:
    """The sample times, (*dims, time), by which some realization has diverged and been frozen."""
    total = read(data["mean_abs_error"], dims) * read(data["completed"], dims)[..., None]
    return (read(data["diverged"], dims) > 0)[..., None] & (total >= 0.999 * DIVERGED)
