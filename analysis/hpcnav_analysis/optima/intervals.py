"""A minimum over one or two axes, with its 95 % interval and the reasons to doubt it.

These are plain functions of arrays. `curves` has the grid last, in rising order, and +∞ where a
point cannot be used. Along its first dimension come the estimated heights, and then any number of
resamples of them. `count` is how many independent replicates were resampled.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpcnav.statistics import Array
from hpcnav_analysis.archives.grid import Axis
from hpcnav_analysis.optima.refinement import (
    Minimum,
    basin,
    equally_low,
    follow,
    lowest,
    minimise,
    take,
)
from hpcnav_analysis.optima.resampling import percentiles

Doubts = dict[str, NDArray[np.bool_]]


class Place(NamedTuple):
    """Positions on one axis; NaN where there is none. `Axis.value_at` turns them into values."""

    best: Array
    low: Array
    high: Array


class Location(NamedTuple):
    places: list[Place]  # one for each axis
    height: Array  # +∞ if no point can be used
    doubts: Doubts  # at_edge, flat, two_minima and unresolved; with none, the interval is of 95 %
    basin: tuple[Array, Array]  # along the first axis


def locate(curves: Array, axis: Axis, count: ArrayLike) -> Location:
    """The minimum of `curves`, (1 + resamples, ..., axis)."""
    best, (resampled, _) = minimise(curves[0], axis), lowest(curves[1:], axis)
    dip = basin(curves[0], best.position)
    place, doubts = _judge(best, resampled, count, curves[0], axis, dip)
    return Location([place], _height(best, curves[0]), doubts, dip)


def locate_jointly(slabs: Iterable[Array], outer: Axis, inner: Axis, count: ArrayLike) -> Location:
    """The minimum of planes, (1 + resamples, ..., outer, inner), given as slabs along `outer`.

    The search follows the valley: it minimises along `inner`, and then along the floor that this
    leaves, whose heights are only as sure as their interpolation.
    """
    parts = [(slab[0].copy(), *lowest(slab[1:], inner)) for slab in slabs]
    planes, valleys, floors = zip(*parts, strict=True)
    plane = np.concatenate(planes, axis=-2)
    valley = minimise(plane, inner)
    best = minimise(valley.value, outer, valley.value_error)
    along, _ = lowest(np.concatenate(floors, axis=-1), outer)
    across = _follow(np.concatenate(valleys, axis=-1), along, inner)[0]
    dip = basin(valley.value, best.position)
    first, doubts = _judge(best, along, count, plane.min(axis=-1), outer, dip)
    second, more = _judge(_across(valley, best, inner), across, count, plane.min(axis=-2), inner)
    doubts = {name: raised | more[name] for name, raised in doubts.items()}
    return Location([first, second], _height(best, plane.min(axis=-1)), doubts, dip)


def _height(minimum: Minimum, computed: Array) -> Array:
    """The interpolated height if its place is sure to half a cell, or else the least computed."""
    return np.where(minimum.high - minimum.low <= 0.5, minimum.value, computed.min(axis=-1))


def _judge(
    minimum: Minimum,
    resampled: Array,
    count: ArrayLike,
    heights: Array,
    axis: Axis,
    dip: tuple[Array, Array] | None = None,
) -> tuple[Place, Doubts]:
    """The interval on one axis, and the doubts that it raises.

    Shared realizations make curves so smooth that the error of interpolating can exceed that of
    sampling. The interval therefore holds both, added in quadrature.
    """
    best, last = minimum.position, len(axis) - 1
    count = np.broadcast_to(count, best.shape) * (len(resampled) > 0)
    low, high = percentiles(resampled, count) if len(resampled) else (best, best)
    first_tie, last_tie = equally_low(heights)
    tied = last_tie - first_tie >= (max(min(last, 2), 1) if axis.continuous else 1)
    low = np.fmin(np.fmin(low, best), np.where(tied, first_tie, best))
    high = np.fmax(np.fmax(high, best), np.where(tied, last_tie, best))
    edge = axis.numeric & np.isin(np.rint(best), (0, last))
    vague = high - low > (max(last / 4, 1) if axis.continuous else 0)
    # Where sampling blurs the minimum over more than the grid does, a finer grid would not help.
    blurred = high - low > 2 * (minimum.high - minimum.low)
    doubts = {
        "at_edge": edge,
        "flat": tied | vague | (~edge & axis.numeric & ((low == 0) | (high == last))),
        "unresolved": ~edge & ~minimum.resolved & ~blurred,
        "two_minima": np.full(best.shape, False),
    }
    if dip is not None and axis.numeric:
        doubts["two_minima"] = (np.fmin(low, minimum.low) < dip[0]) | (
            np.fmax(high, minimum.high) > dip[1]
        )
    low = np.maximum(best - np.hypot(best - low, best - minimum.low), 0)
    high = np.minimum(best + np.hypot(high - best, minimum.high - best), last)
    place = Place(best, np.where(count > 1, low, np.nan), np.where(count > 1, high, np.nan))
    return place, {name: raised & ~np.isnan(best) for name, raised in doubts.items()}


def _across(valley: Minimum, best: Minimum, inner: Axis) -> Minimum:
    """Where on the inner axis the valley runs, as the outer position ranges within its bounds."""
    position, bend = _follow(valley.position, best.position, inner)
    places = np.arange(valley.position.shape[-1])
    passed = (places >= best.low[..., None]) & (places <= best.high[..., None])
    lows, highs = (
        [_follow(side, end, inner)[0] for end in (best.low, best.position, best.high)]
        for side in (valley.low, valley.high)
    )
    low = np.fmin.reduce([*lows, np.where(passed, valley.low, np.inf).min(axis=-1)])
    high = np.fmax.reduce([*highs, np.where(passed, valley.high, -np.inf).max(axis=-1)])
    resolved = take(valley.resolved, np.rint(np.nan_to_num(best.position)).astype(int))
    return best._replace(position=position, low=low - bend, high=high + bend, resolved=resolved)


def _follow(valley: Array, position: Array, inner: Axis) -> tuple[Array, Array]:
    if not inner.continuous:
        here = take(valley, np.rint(np.nan_to_num(position)).astype(int))
        return here, np.zeros_like(here)
    here, bend = follow(valley, position)
    return np.clip(here, 0, len(inner) - 1), bend
