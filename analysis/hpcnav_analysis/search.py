"""The search for a minimum along one or two axes, repeated for every resample.

Results have one row for each way of searching: the best estimate, four rivals that gauge the error
of refining between grid points, and then the resamples. Over two axes the search follows the
valley: it minimises along the last axis first, and then along the floor that this leaves.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav_analysis.blocks import blocks, read
from hpcnav_analysis.grid import Axis
from hpcnav_analysis.measures import Floats, Measure
from hpcnav_analysis.refinement import Minimum, Side, minimise, take
from hpcnav_analysis.resampling import RESAMPLES, ZERO, resampled_means

_INNER_SIDES: tuple[Side, ...] = (0, -1, 1, 0, 0)
_OUTER_SIDES: tuple[Side, ...] = (0, 0, 0, -1, 1)
BEST, RIVALS, RESAMPLED = 0, slice(1, 5), slice(5, None)

# Every quantity is searched as the log of an error's size, which ⟨R⟩ is already.
_POWERS = {"mean_abs_error": 1, "error_variance": 2}


class Search(NamedTuple):
    positions: list[Floats]  # for each axis, (row, *others)
    value: Floats  # the quantity at the best estimate, (*others); NaN if no point can be used
    heights: Floats  # what was searched, (*others, *axes); +∞ where a point cannot be used
    floor: Floats  # the same along the first axis alone
    shared: NDArray[np.int64]  # how many stored realizations all usable points have, (*others)


def search(
    data: xr.Dataset, measure: Measure, others: list[str], axes: Sequence[Axis], sign: int
) -> Search:
    """Find the minimum of `sign` times the measure over `axes` at each point of `others`."""
    dims = others + [axis.name for axis in axes]
    count = _shared_count(data, dims, len(axes)) * measure.has_samples
    if len(axes) == 1:
        heights, best = _search_lines(data, measure, dims, axes[0], count, sign)
        return Search([best.position], _value(measure, best, sign), heights, heights, count)
    outer, inner = axes
    weight = count.size * line_weight(inner, measure)
    parts = [
        _search_lines(data.isel(block), measure, dims, inner, count, sign)
        for block in blocks(data, [outer.name], weight)
    ]
    heights = np.concatenate([heights for heights, _ in parts], axis=-2)[..., outer.order, :]
    valley, floor = (
        np.concatenate(arrays, axis=-1)[..., outer.order]
        for arrays in zip(*(best for _, best in parts), strict=True)
    )
    best = _minimise_rows(floor[: RESAMPLED.start], floor[RESAMPLED], outer, _OUTER_SIDES)
    _admit_contenders(best.position, floor)
    positions = [best.position, _follow(valley, best.position, inner)]
    return Search(positions, _value(measure, best, sign), heights, floor[BEST], count)


def line_weight(axis: Axis, measure: Measure) -> int:
    """How many numbers the search of one line needs. Refining takes as many as 16 more points."""
    return (len(axis) + 16) * (RESAMPLES if measure.has_samples else 8 * measure.width)


def _usable(data: xr.Dataset, dims: list[str]) -> NDArray[np.bool_]:
    return (read(data["completed"], dims) > 0) & (read(data["diverged"], dims) == 0)


def _shared_count(data: xr.Dataset, dims: list[str], searched: int) -> NDArray[np.int64]:
    """Unfinished points are compared on the realizations that all of them have."""
    total = int(data.attrs["realizations"])
    completed = np.where(_usable(data, dims), read(data["completed"], dims), total)
    return np.asarray(completed.min(axis=tuple(range(-searched, 0))), dtype=np.int64)


def _search_lines(
    data: xr.Dataset,
    measure: Measure,
    dims: list[str],
    axis: Axis,
    count: NDArray[np.int64],
    sign: int,
) -> tuple[Floats, Minimum]:
    if measure.has_samples:
        first, *rest = np.unique(count).tolist()
        means = resampled_means(data, measure, dims, first)
        for shared in rest:
            means[:, count == shared] = resampled_means(data, measure, dims, shared)[
                :, count == shared
            ]
    else:
        means = np.array(measure.mean(data, dims), dtype=float)[None]
    if measure.name in _POWERS:
        with np.errstate(divide="ignore"):
            means = np.log(means) / _POWERS[measure.name]
    means = sign * np.maximum(means, ZERO)
    means[:, ~_usable(data, dims) | np.isnan(means[0])] = np.inf
    heights = means[..., axis.order]
    plain = np.broadcast_to(heights[0], (len(_INNER_SIDES), *heights.shape[1:]))
    return heights[0].copy(), _minimise_rows(plain, heights[1:], axis, _INNER_SIDES)


def _minimise_rows(plain: Floats, resampled: Floats, axis: Axis, sides: Sequence[Side]) -> Minimum:
    found = [minimise(row[None], axis, side) for row, side in zip(plain, sides, strict=True)]
    found.append(minimise(resampled, axis))
    position, value = (np.concatenate(rows) for rows in zip(*found, strict=True))
    return Minimum(np.where(np.isfinite(value), position, np.nan), value)


def _admit_contenders(positions: Floats, floor: Floats) -> None:
    """Move the last two rivals out to the farthest points of the floor that may be the lowest.

    Each height of the floor is itself refined, and along a level valley its error can decide.
    """
    with np.errstate(invalid="ignore"):  # where no point can be used
        error = np.nan_to_num(np.abs(floor[RIVALS] - floor[BEST]).max(axis=0))
    places = np.arange(floor.shape[-1])
    contends = floor[BEST] - error < (floor[BEST] + error).min(axis=-1, keepdims=True)
    contends &= np.abs(places - positions[BEST][..., None]) >= 1
    below, above = (_OUTER_SIDES.index(side) for side in (-1, 1))
    positions[below] = np.minimum(positions[below], np.where(contends, places, np.inf).min(axis=-1))
    positions[above] = np.maximum(positions[above], np.where(contends, places, -1).max(axis=-1))


def _follow(valley: Floats, position: Floats, inner: Axis) -> Floats:
    """The valley at a position between its points, by a parabola; its rivals vary the bend."""
    position = np.nan_to_num(position)
    nearest = np.rint(position).astype(int)
    before, here, after = (
        take(valley, np.clip(nearest + step, 0, valley.shape[-1] - 1)) for step in (-1, 0, 1)
    )
    if not inner.continuous:
        return here
    shift = position - nearest
    slope = np.where(shift < 0, here - before, after - here)
    bend = (after - 2 * here + before) / 2 * np.abs(shift) * (np.abs(shift) - 1)
    for row, side in enumerate(_OUTER_SIDES):
        bend[row] *= 1 + side
    return np.clip(here + np.nan_to_num(slope * shift + bend), 0, len(inner) - 1)


def _value(measure: Measure, best: Minimum, sign: int) -> Floats:
    height = np.where(best.value[BEST] == np.inf, np.nan, sign * best.value[BEST])
    height = np.where(height <= ZERO + 1e-6, -np.inf, height)
    return np.exp(height * _POWERS[measure.name]) if measure.name in _POWERS else height
