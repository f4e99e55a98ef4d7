"""Where a quantity is lowest, how sure that is, and every reason to doubt it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav.errors import InputError
from hpcnav.job.schema import POINT
from hpcnav.statistics import Array
from hpcnav_analysis.archives.blocks import Arrays, blocks, by_block, read
from hpcnav_analysis.archives.grid import Axis, along, axes_of, on_grid, spell
from hpcnav_analysis.archives.selection import axis_name
from hpcnav_analysis.archives.stored import columns, followers, parameters, with_ties
from hpcnav_analysis.optima.heights import Heights
from hpcnav_analysis.optima.intervals import Location, locate, locate_jointly
from hpcnav_analysis.quantities.readout import Readout, Window

FEWEST_SAMPLES = 30

FLAGS = {
    "at_edge": "the best point is at an end of the axis, so the optimum may lie beyond the grid",
    "flat": "the valley is too flat for these realizations to place the optimum",
    "few_samples": (
        f"an interval needs {FEWEST_SAMPLES} or more realizations, all of them kept: for a moment "
        "of r, run with output.trajectories equal to realizations; for log_error, with "
        "output.samples = true"
    ),
    "two_minima": "a second local minimum may be the lower one",
    "unresolved": (
        "the grid is too coarse here, or a cliff or gap too near, to refine the optimum: "
        "add points from _low to _high"
    ),
    "unfinished": "some of the points searched are not finished",
    "all_diverged": "every computed point has diverged, so there is no optimum",
}


def optimum(
    data: xr.Dataset,
    over: str | Sequence[str] = "decay",
    quantity: str = "log_error",
    *,
    time: float | None = None,
    window: Window | None = None,
    maximize: bool = False,
) -> xr.Dataset:
    """The minimiser over one axis, or two jointly, for each value of the other axes.

    For `over="decay"` the result holds `decay` (refined between grid points), `decay_low` and
    `decay_high` (NaN without stored samples), the quantity there, one flag for each reason to
    doubt the optimum, and `found`, which is true where there is none. Only there is `decay_low` to
    `decay_high` a 95 % interval; elsewhere it is the stretch of the grid in which to look.
    `basin_low` and `basin_high` bound the dip that holds the optimum, on the first axis searched.
    Tied keys are given at the optimum too, and so is the best row of [points] with `over="point"`.

    Points with a diverged realization are never chosen. `quantity`, `time` and `window` are those
    of `surface`. With `maximize`, the optimum is where the quantity is highest.
    """
    heights = Heights(Readout.of(data, quantity, time, window), maximize)
    axes = searched_axes(data, over)
    names = [axis.name for axis in axes]
    others = [name for name in axes_of(data) if name not in names]

    def compute(block: dict[str, slice]) -> Arrays:
        return _columns(data.isel(block), heights, others, axes)

    # A plane is searched a few lines at a time, and only its floor is kept for every resample.
    weight = sum(heights.weight(len(axis)) for axis in axes)
    return as_optima(data, names, heights, by_block(data, others, weight, compute))


def searched_axes(data: xr.Dataset, over: str | Sequence[str]) -> list[Axis]:
    keys = [over] if isinstance(over, str) else over
    names = list(dict.fromkeys(axis_name(data, key) for key in keys))
    if len(names) not in (1, 2):
        raise InputError(f"an optimum is taken over one or two axes, got {len(names)}")
    return [Axis.of(data, name) for name in names]


def as_optima(data: xr.Dataset, over: list[str], heights: Heights, table: Arrays) -> xr.Dataset:
    """Label the columns of `optimum`, which lie along the axes that were not searched."""
    best = on_grid(data, [name for name in axes_of(data) if name not in over], table)
    best[heights.readout.name].attrs["long_name"] = heights.readout.label
    return best.assign_attrs(over=",".join(over), goal="maximum" if heights.maximize else "minimum")


def _columns(data: xr.Dataset, heights: Heights, others: list[str], axes: list[Axis]) -> Arrays:
    """The columns of `optimum` for one block."""
    dims = others + [axis.name for axis in axes]
    count = heights.count(data, dims, len(axes))
    location = _locate(data, heights, dims, axes, count)
    usable = location.height < np.inf
    table: dict[str, Any] = {}
    for axis, place in zip(axes, location.places, strict=True):
        for suffix, position in zip(("", "_low", "_high"), place, strict=True):
            table[axis.name + suffix] = axis.value_at(position)
    table |= _following(data, others, axes, [place.best for place in location.places])
    table[heights.readout.name] = heights.quantity(location.height)
    completed = read(data["completed"], others).reshape(*usable.shape, -1)
    diverged = read(data["diverged"], others).reshape(*usable.shape, -1)
    flags = location.doubts | {
        "few_samples": count < FEWEST_SAMPLES,
        "unfinished": (completed < data.attrs["realizations"]).any(axis=-1),
        "all_diverged": ~usable & diverged.any(axis=-1),
    }
    table |= {name: flags[name] for name in FLAGS}
    table["found"] = usable & ~np.any(list(flags.values()), axis=0)
    for name, end in zip(("basin_low", "basin_high"), location.basin, strict=True):
        table[name] = axes[0].value_at(np.where(usable, end, np.nan))
    return {name: np.asarray(column) for name, column in table.items()}


def _following(data: xr.Dataset, others: list[str], axes: list[Axis], best: list[Array]) -> Arrays:
    """At the optimum, the tied keys and the columns of [points] that change along `axes`."""
    searched = {axis.name for axis in axes}
    names = [name for name, values in followers(data).items() if searched & set(values.dims)]
    if not names:
        return {}
    keys = parameters(data) | along(data, others)
    known = ~np.isnan(best).any(axis=0)
    for axis, position in zip(axes, best, strict=True):
        nearest = axis.order[np.rint(np.nan_to_num(position)).astype(int)]
        keys[axis.name] = (
            axis.value_at(position) if axis.numeric else data[axis.name].to_numpy()[nearest]
        )
        if axis.name == POINT:
            keys |= {name: data[name].to_numpy()[nearest] for name in columns(data)}
    found = with_ties(data, keys)
    spelled = np.vectorize(spell, otypes=[object])
    return {
        name: np.where(known, found[name], np.nan)
        if data[name].dtype.kind in "if"
        else np.where(known, spelled(found[name]), "")
        for name in names
    }


def _locate(
    data: xr.Dataset, heights: Heights, dims: list[str], axes: list[Axis], count: NDArray[np.int64]
) -> Location:
    inner = axes[-1]
    if len(axes) == 1:
        return locate(heights.curves(data, dims, count)[..., inner.order], inner, count)
    outer = axes[0]
    data = data.isel({outer.name: outer.order})
    parts = blocks(data, [outer.name], count.size * heights.weight(len(inner)))
    slabs = (heights.curves(data.isel(part), dims, count)[..., inner.order] for part in parts)
    return locate_jointly(slabs, outer, inner, count)
