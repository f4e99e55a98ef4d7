"""The points and times of an archive at which the error runs away."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav.accuracy.stability import has_diverged, is_growing
from hpcnav_analysis.archives.blocks import one_by_block, read
from hpcnav_analysis.archives.grid import axes_of
from hpcnav_analysis.quantities.exact import beyond_bound


def runs_away(data: xr.Dataset, dims: Sequence[str] | None = None) -> NDArray[np.bool_]:
    """The points that have diverged, or whose error grows faster than any drift would make it."""
    order = list(axes_of(data) if dims is None else dims)
    diverged = read(data["diverged"], order) > 0
    if (times := data.sizes.get("time", 0)) == 0:
        return np.asarray(diverged)

    def growing(part: xr.Dataset) -> NDArray[np.bool_]:
        return is_growing(read(part["mean_abs_error"], order))

    return np.asarray(diverged | one_by_block(data, order, times, growing))


def unstable(data: xr.Dataset, dims: Sequence[str] | None = None) -> NDArray[np.bool_]:
    """The points that run away, and those that the theory says would in a longer run."""
    return np.asarray(runs_away(data, dims) | beyond_bound(data, dims))


def after_divergence(data: xr.Dataset, dims: Sequence[str]) -> NDArray[np.bool_]:
    """The sample times, (*dims, time), by which some realization has diverged and been frozen."""
    completed, diverged = (read(data[name], dims)[..., None] for name in ("completed", "diverged"))
    return (diverged > 0) & has_diverged(read(data["mean_abs_error"], dims), completed)
