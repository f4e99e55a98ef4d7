"""One panel of a surface: its colours, its marked points, its valley and the stability bound."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection, QuadMesh
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from numpy.typing import NDArray

from hpcnav.errors import InputError
from hpcnav_analysis.archive import parameters
from hpcnav_analysis.blocks import read
from hpcnav_analysis.exact import beyond_bound, growth_rate
from hpcnav_analysis.figures.layout import Side, choose_sides
from hpcnav_analysis.figures.style import COLOURS
from hpcnav_analysis.grid import SYMBOLS, Axis, axes_of
from hpcnav_analysis.measures import Floats, Window, quantity_name
from hpcnav_analysis.optima import FLAGS, optimum
from hpcnav_analysis.surfaces import surface
from hpcnav_analysis.valleys import branches

# Colours run up to an error this many times the least in any panel, and no further.
_WIDEST = 30.0
_BOUND_POINTS = 90
_FEW_POINTS = 12
_OUTLINED = [patheffects.withStroke(linewidth=2.8, foreground="black")]
_HALOED = [patheffects.withStroke(linewidth=2.8, foreground="white")]


def draw_surface(
    axes: Axes,
    data: xr.Dataset,
    quantity: str = "log_error",
    *,
    x: str | None = None,
    y: str | None = None,
    time: float | None = None,
    window: Window | None = None,
    norm: Normalize | None = None,
) -> QuadMesh:
    """Draw an archive that has two axes left, with its valley and the stability bound.

    Returns the mesh, for a colour bar. What needs a legend has a label.
    """
    names = choose_sides(data, x, y)
    if sorted(names) != sorted(axes_of(data)) or len(names) != 2:
        raise InputError(f"a panel needs two axes, got {axes_of(data)}: select along the others")
    quantity = quantity_name(data, quantity)
    values = surface(data, quantity, time=time, window=window)
    sides = [Side(Axis.of(data, name)) for name in names]
    mesh = draw_cells(axes, values, quantity, sides, norm or colour_scale([values], quantity))
    _draw_bound(axes, data, sides)
    over = next((name for name in ("decay", "strength") if name in names), None)
    if over and data.sizes[over] > 2 and quantity != "mean_error":
        _draw_valley(axes, optimum(data, over, quantity, time=time, window=window), sides)
    return mesh


def draw_cells(
    axes: Axes, values: xr.Dataset, name: str, sides: Sequence[Side], norm: Normalize
) -> QuadMesh:
    """Colour each point's cell, and hatch those that are not to be read as the rest are."""
    across, up = sides
    completed, diverged, shown = (
        values["completed"],
        values["diverged"] > 0,
        _cells(values[name], sides),
    )
    centred = isinstance(norm, CenteredNorm)
    if not centred:  # an error of exactly zero takes the lowest colour
        shown = np.maximum(shown, norm.vmin or -1e300)
    mesh = axes.pcolormesh(
        across.edges(),
        up.edges(),
        np.ma.masked_invalid(shown),
        norm=norm,
        cmap="RdBu_r" if centred else "viridis",
        rasterized=True,
    )
    partial = (completed > 0) & (completed < values.attrs["realizations"]) & ~diverged
    hatch(axes, sides, diverged, label="diverged", hatch="xxxx", facecolor="0.8")
    hatch(axes, sides, completed == 0, label="not computed", hatch="....", facecolor="white")
    hatch(axes, sides, partial, label="partly computed", hatch="////", facecolor="none")
    hatch(axes, sides, values[name] == -np.inf, label="no error", hatch="oo", facecolor="none")
    across.dress(axes, "x")
    up.dress(axes, "y")
    return mesh


def colour_scale(surfaces: Sequence[xr.Dataset], quantity: str) -> Normalize:
    """One scale for some results of `surface`, which their unstable corners do not stretch."""
    panels = [_trusted(values, quantity) for values in surfaces]
    if quantity == "mean_error":
        return centred_scale(np.concatenate(panels))
    power = {"log_error": 0, "mean_abs_error": 1, "error_variance": 2}[quantity]
    sizes = [np.log(panel[panel > 0]) / power if power else panel for panel in panels]
    sizes = [panel for panel in sizes if len(panel)]
    if not sizes:
        return Normalize(0, 1)
    pooled = np.concatenate(sizes)
    lower, upper = np.percentile(pooled, [25, 75])
    highest_floor = max(panel.min() for panel in sizes)
    fence = max(upper + 1.5 * (upper - lower), highest_floor + 0.5)
    low, high = pooled.min(), min(pooled.max(), fence, highest_floor + np.log(_WIDEST))
    high = max(high, low + 1e-3)
    return LogNorm(np.exp(power * low), np.exp(power * high)) if power else Normalize(low, high)


def centred_scale(values: Floats) -> CenteredNorm:
    """A scale for signed values, with zero in the middle and outliers off its ends."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    reach = min(sizes.max(), 4 * np.percentile(sizes, 75)) if len(sizes) else 1.0
    return CenteredNorm(halfrange=reach)


def fine_growth(data: xr.Dataset, sides: Sequence[Side]) -> tuple[list[Floats], Floats]:
    """Places along each side, closer than the sweep's, and the loop's growth rate on their grid."""
    positions = [np.linspace(0, len(side.axis) - 1, _BOUND_POINTS) for side in sides]
    job = parameters(data)
    for side, position in zip(sides, np.ix_(*positions), strict=True):
        nearest = side.axis.values[np.rint(position).astype(int)]
        job[side.axis.name] = side.axis.value_at(position) if side.axis.numeric else nearest
    growth = np.broadcast_to(growth_rate(job), [_BOUND_POINTS] * len(sides))
    growth = np.clip(np.where(growth == 0, -1e-9, growth), -1e3, 1e3)  # no feedback is stable
    return [side.at(position) for side, position in zip(sides, positions, strict=True)], growth


def _draw_bound(axes: Axes, data: xr.Dataset, sides: Sequence[Side]) -> None:
    places, growth = fine_growth(data, sides)
    if not ((growth > 0).any() and (growth < 0).any()):
        return
    contour = axes.contour(*places, growth.T, levels=[0])
    pieces = [np.vstack([piece, [np.nan, np.nan]]) for piece in contour.allsegs[0]]
    contour.remove()
    look: dict[str, Any] = {"color": COLOURS[1], "linestyle": "--", "path_effects": _HALOED}
    axes.plot(*np.vstack(pieces).T, label="stability bound", **look)


def _trusted(values: xr.Dataset, quantity: str) -> Floats:
    """The finite values within the stability bound, or all of them if none is within it."""
    shown = values[quantity].to_numpy()
    finite = np.isfinite(shown)
    within = finite & ~beyond_bound(values)
    return shown[within if within.any() else finite]


def _cells(array: xr.DataArray, sides: Sequence[Side]) -> NDArray[Any]:
    """An array as it is drawn: rows along y, and both axes rising."""
    across, up = (side.axis for side in sides)
    return read(array, [up.name, across.name])[np.ix_(up.order, across.order)]


def hatch(axes: Axes, sides: Sequence[Side], where: xr.DataArray, **look: Any) -> None:
    """Cover some cells, each run of them in a row with one rectangle."""
    marked = _cells(where, sides)
    if not marked.any():
        return
    x, y = (side.edges() for side in sides)
    rows, turns = np.nonzero(np.diff(marked, axis=1, prepend=False, append=False))
    boxes = [
        [(x[left], y[row]), (x[right], y[row]), (x[right], y[row + 1]), (x[left], y[row + 1])]
        for row, left, right in zip(rows[::2], turns[::2], turns[1::2], strict=True)
    ]
    axes.add_collection(
        PolyCollection(boxes, edgecolor="0.35", linewidth=0, antialiased=False, **look)
    )


def _draw_valley(axes: Axes, best: xr.Dataset, sides: Sequence[Side]) -> None:
    """A line through the optima, broken where they jump, with a black dot on each doubtful one."""
    over = best.attrs["over"]
    upright = sides[1].axis.name == over
    along, searched = sides if upright else sides[::-1]
    best = best.isel({along.axis.name: along.axis.order})
    place, low, high = (
        searched.at(searched.axis.position_of(best[f"{over}{end}"].to_numpy()))
        for end in ("", "_low", "_high")
    )
    doubtful = np.any([best[flag] for flag in FLAGS if flag != "few_samples"], axis=0)
    branch = branches(*(best[name].to_numpy() for name in (over, "basin_low", "basin_high")))
    breaks = np.flatnonzero(np.diff(branch)) + 1
    ring = {"linestyle": "none", "marker": "o", "markersize": 3.6, "markeredgewidth": 0.7}

    def plot(heights: Floats, **look: Any) -> None:
        line = [np.insert(part, breaks, np.nan) for part in (along.centres(), heights)]
        axes.plot(*(line if upright else line[::-1]), **look)

    name = f"best {SYMBOLS[over]}"
    has_interval = not best["few_samples"].any()
    if has_interval:
        fill = axes.fill_between if upright else axes.fill_betweenx
        for number in np.unique(branch):
            where = (branch == number) & ~best["at_edge"].to_numpy()
            fill(along.centres(), low, high, where=where, color="white", alpha=0.35, linewidth=0)
    line = np.where(best["at_edge"] | best["flat"], np.nan, place)
    label = f"{name}, 95 % band" if has_interval else f"{name} (no interval)"
    plot(line, color="white", path_effects=_OUTLINED, label=label)
    if len(place) <= _FEW_POINTS:
        plot(line, markerfacecolor="white", markeredgecolor="black", **ring)
    # Where the axis has no effect at all, its first point is no better than any other.
    doubtful &= ~np.isnan(place) & ~(best["at_edge"] & best["flat"]).to_numpy()
    if doubtful.any():
        colours = {"markerfacecolor": "black", "markeredgecolor": "white"}
        plot(np.where(doubtful, place, np.nan), label=f"{name}, flagged", **ring, **colours)
