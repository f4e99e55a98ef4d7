"""Where the error runs away, judged from the results alone, so that it holds for every model."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav_analysis.blocks import Arrays, by_block, read
from hpcnav_analysis.grid import axes_of

# An archive holds a diverged realization at this |r| from then on.
FROZEN = 1e12
# Smaller errors may be rounding, which grows by fits and starts.
_ROUNDING = 1e-9
# Over the second half of a run, drift doubles the error, and a drift that itself grows steadily
# quadruples it. Diffusion multiplies it by √2 whenever the time doubles.
_LATE_GROWTH = 5.0
_EARLY_GROWTH = 2.0


def runs_away(data: xr.Dataset, dims: Sequence[str] | None = None) -> NDArray[np.bool_]:
    """The points that have diverged, or whose error grows faster than any drift would make it.

    That is where the peak so far of ⟨|r|⟩ grows fivefold in the second half of the run, and had
    already doubled in the second quarter: an error that merely sets in late has not. A weak
    instability can escape this in a short run, and with under five sample times all do.
    """
    order = list(axes_of(data) if dims is None else dims)
    times = data.sizes.get("time", 0)
    diverged = read(data["diverged"], order) > 0
    if times < 5:
        return np.asarray(diverged)

    def compute(block: dict[str, slice]) -> Arrays:
        peak = np.maximum.accumulate(read(data["mean_abs_error"].isel(block), order), axis=-1)
        quarter, half, whole = (peak[..., -((1 - times) // part)] for part in (4, 2, 1))
        growing = (whole > _LATE_GROWTH * half) & (half > _EARLY_GROWTH * quarter)
        return {"growing": np.asarray(growing & (whole > _ROUNDING))}

    return np.asarray(diverged | by_block(data, order, times, compute)["growing"])


def after_divergence(data: xr.Dataset, dims: Sequence[str]) -> NDArray[np.bool_]:
    """The sample times, (*dims, time), by which some realization has diverged and been frozen."""
    total = read(data["mean_abs_error"], dims) * read(data["completed"], dims)[..., None]
    return (read(data["diverged"], dims) > 0)[..., None] & (total >= 0.999 * FROZEN)
