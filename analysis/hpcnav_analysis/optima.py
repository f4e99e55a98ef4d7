"""Where a quantity is lowest, how sure that is, and every reason to doubt it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav.errors import InputError
from hpcnav_analysis.blocks import Arrays, by_block, read
from hpcnav_analysis.grid import Axis, axes_of
from hpcnav_analysis.measures import Floats, Measure, Window
from hpcnav_analysis.refinement import TIE, basin
from hpcnav_analysis.resampling import percentiles
from hpcnav_analysis.search import BEST, RESAMPLED, RIVALS, Search, line_weight, search
from hpcnav_analysis.selection import axis_name
from hpcnav_analysis.surfaces import on_grid

FEWEST_SAMPLES = 30

FLAGS = {
    "at_edge": "the best point is at an end of the axis, so the optimum may lie beyond the grid",
    "flat": "the valley is too flat for these realizations to place the optimum",
    "few_samples": f"fewer than {FEWEST_SAMPLES} realizations' samples are stored",
    "two_minima": "a second local minimum may be the lower one",
    "unresolved": "the grid is too coarse here, or a cliff or gap too near, to refine the optimum",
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
    `decay_high` (a 95 % interval within the grid; NaN without stored samples), the quantity there,
    one flag for each reason to doubt the optimum, and `found`, which is true where there is none.
    `basin_low` and `basin_high` bound the dip that holds the optimum, on the first axis searched.

    Points with a diverged realization are never chosen. `quantity`, `time` and `window` are those
    of `surface`. With `maximize`, the optimum is where the quantity is highest.
    """
    measure = Measure.of(data, quantity, time, window)
    if measure.name == "mean_error" and not maximize:
        raise InputError("mean_error has a sign, so its minimum means nothing: use mean_abs_error")
    keys = [over] if isinstance(over, str) else list(over)
    names = list(dict.fromkeys(axis_name(data, key) for key in keys))
    if len(names) not in (1, 2):
        raise InputError(f"an optimum is taken over one or two axes, got {len(names)}")
    axes = [Axis.of(data, name) for name in names]
    others = [name for name in axes_of(data) if name not in names]

    def compute(block: dict[str, slice]) -> Arrays:
        return _judge(data.isel(block), measure, others, axes, -1 if maximize else 1)

    # A plane is searched a few lines at a time, and only its floor is kept for every resample.
    weight = sum(line_weight(axis, measure) for axis in axes)
    result = on_grid(data, others, by_block(data, others, weight, compute))
    result[measure.name].attrs["long_name"] = measure.label
    return result.assign_attrs(over=",".join(names), goal="maximum" if maximize else "minimum")


def _judge(
    data: xr.Dataset, measure: Measure, others: list[str], axes: list[Axis], sign: int
) -> Arrays:
    """The columns of `optimum` for one block."""
    result = search(data, measure, others, axes, sign)
    usable = ~np.isnan(result.value)
    columns: dict[str, NDArray[Any]] = {}
    flags = {name: np.zeros(usable.shape, bool) for name in FLAGS}
    dip = basin(result.floor, result.positions[0][BEST])
    for number, axis in enumerate(axes):
        low, high, doubts = _interval(result, number, axis)
        if number == 0 and axis.numeric:
            doubts["two_minima"] = (low < dip[0]) | (high > dip[1])
        for name, raised in doubts.items():
            flags[name] |= raised & usable
        unknown = ~usable | (result.shared < 2)
        columns[axis.name] = axis.value_at(np.where(usable, result.positions[number][BEST], np.nan))
        columns[f"{axis.name}_low"] = axis.value_at(np.where(unknown, np.nan, low))
        columns[f"{axis.name}_high"] = axis.value_at(np.where(unknown, np.nan, high))
    completed = read(data["completed"], others).reshape(*usable.shape, -1)
    diverged = read(data["diverged"], others).reshape(*usable.shape, -1)
    flags["few_samples"] = result.shared < FEWEST_SAMPLES
    flags["unfinished"] = (completed < data.attrs["realizations"]).any(axis=-1)
    flags["all_diverged"] = ~usable & diverged.any(axis=-1)
    low, high = (axes[0].value_at(np.where(usable, end, np.nan)) for end in dip)
    found = usable & ~np.any(list(flags.values()), axis=0)
    rest = {
        measure.name: result.value,
        **flags,
        "found": found,
        "basin_low": low,
        "basin_high": high,
    }
    return {name: np.asarray(column) for name, column in (columns | rest).items()}


def _interval(result: Search, number: int, axis: Axis) -> tuple[Floats, Floats, dict[str, Any]]:
    """The interval on one axis, as positions, and the doubts that it raises.

    Shared realizations make surfaces so smooth that the error of refining can exceed that of
    sampling. The interval therefore holds both, added in quadrature.
    """
    positions, last = result.positions[number], len(axis) - 1
    best = low = high = positions[BEST]
    if len(positions[RESAMPLED]):
        low, high = percentiles(positions[RESAMPLED], result.shared)
    first_tie, last_tie = _ties(result, number)
    tied = last_tie - first_tie >= (max(min(last, 2), 1) if axis.continuous else 1)
    low = np.fmin(np.fmin(low, best), np.where(tied, first_tie, best))
    high = np.fmax(np.fmax(high, best), np.where(tied, last_tie, best))
    edge = axis.numeric & np.isin(np.rint(best), (0, last))
    vague = high - low > (max(last / 4, 1) if axis.continuous else 0)
    below = best - np.fmin.reduce(positions[: RIVALS.stop])
    above = np.fmax.reduce(positions[: RIVALS.stop]) - best
    doubts = {
        "at_edge": edge,
        "flat": tied | vague | (~edge & axis.numeric & ((low == 0) | (high == last))),
        "unresolved": ~edge & (np.maximum(below, above) > 0.5),
    }
    low, high = best - np.hypot(best - low, below), best + np.hypot(high - best, above)
    return np.maximum(low, 0), np.minimum(high, last), doubts


def _ties(result: Search, number: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first and last points, along one axis, that are as low as the lowest."""
    heights = result.heights
    if len(result.positions) == 2:
        heights = heights.min(axis=-1 - number)
    tied = heights <= heights.min(axis=-1, keepdims=True) + TIE
    return tied.argmax(axis=-1), tied.shape[-1] - 1 - tied[..., ::-1].argmax(axis=-1)
