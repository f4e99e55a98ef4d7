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

from hpcnav.job.schema import POINT
from hpcnav.statistics import Array
from hpcnav_analysis.archives.blocks import read
from hpcnav_analysis.archives.grid import axes_of, symbols
from hpcnav_analysis.archives.stored import has_equations, with_ties
from hpcnav_analysis.figures.layout import Side
from hpcnav_analysis.figures.style import COLOURS, plain
from hpcnav_analysis.optima.default_axes import tuned_axes
from hpcnav_analysis.optima.optimum import FLAGS
from hpcnav_analysis.optima.valleys import branches
from hpcnav_analysis.quantities.catalogue import BUILT_IN
from hpcnav_analysis.quantities.exact import beyond_bound, growth_rate, theory_keys
from hpcnav_analysis.quantities.interface import Quantity
from hpcnav_analysis.quantities.readout import Window
from hpcnav_analysis.quantities.stability import runs_away
from hpcnav_analysis.quantities.surfaces import surface

# Colours run up to an error this many times the least in any panel, and no further.
_WIDEST = 30.0
UNSTABLE_LABEL = "unstable (error runs away)"
_BOUND_POINTS = 90
_FEW_POINTS = 12
_OUTLINED = [patheffects.withStroke(linewidth=2.8, foreground="black")]
_HALOED = [patheffects.withStroke(linewidth=2.8, foreground="white")]


def draw_panel(
    axes: Axes,
    values: xr.Dataset,
    name: str,
    sides: Sequence[Side],
    norm: Normalize,
    best: xr.Dataset | None,
) -> QuadMesh:
    """A result of `drawn_surface`, with the stability bound and the valley of the optima `best`."""
    # Just beyond the bound, growth is too slow to be told from drift, but it is off the scale.
    if not (beyond := beyond_bound(values)).all():
        slow = (values[name] > (norm.vmax or 0)) & beyond
        values = values.assign(unstable=values["unstable"] | slow)
    mesh = draw_cells(axes, values, name, sides, norm)
    _draw_bound(axes, values, sides)
    if best is not None:
        _draw_valley(axes, best, sides)
    return mesh


def drawn_surface(
    data: xr.Dataset,
    quantity: str = "log_error",
    time: float | None = None,
    window: Window | None = None,
) -> xr.Dataset:
    """`surface`, with the points that are `unstable`."""
    values = surface(data, quantity, time=time, window=window)
    return values.assign(unstable=(axes_of(data), runs_away(data)))


def valley_axis(data: xr.Dataset, quantity: Quantity, sides: Sequence[str]) -> str | None:
    """The side along which to mark the least value, if less of the quantity is better."""
    tuned = [] if quantity.power is None else tuned_axes(data)
    return next((name for name in tuned if name in sides and data.sizes[name] > 2), None)


def draw_cells(
    axes: Axes, values: xr.Dataset, name: str, sides: Sequence[Side], norm: Normalize
) -> QuadMesh:
    """Colour each point's cell, and hatch those that are not to be read as the rest are."""
    across, up = sides
    completed, diverged = values["completed"], values["diverged"] > 0
    shown = _cells(values[name], sides)
    centred = isinstance(norm, CenteredNorm)
    beyond = values[name].attrs.get("beyond")
    if not centred and not beyond:  # an error of exactly zero takes the lowest colour
        none = shown <= 0 if isinstance(norm, LogNorm) else np.isneginf(shown)
        shown = np.where(none, norm.vmin or 0, shown)
    mesh = axes.pcolormesh(
        across.edges(),
        up.edges(),
        np.ma.masked_where(~np.isfinite(shown) | _cells(values["unstable"], sides), shown),
        norm=norm,
        cmap="RdBu_r" if centred else "viridis",
        rasterized=True,
    )
    partial = (completed > 0) & (completed < values.attrs["realizations"]) & ~diverged
    hatch(axes, sides, values["unstable"] & ~diverged, label=UNSTABLE_LABEL, facecolor="0.8")
    hatch(axes, sides, diverged, label="diverged", hatch="xxxx", facecolor="0.8")
    hatch(axes, sides, completed == 0, label="not computed", hatch="....", facecolor="white")
    hatch(axes, sides, partial, label="partly computed", hatch="////", facecolor="none")
    grey = diverged | values["unstable"]
    untold = (abs(values[name]) == np.inf) & ~grey if beyond else values[name] == -np.inf
    hatch(axes, sides, untold, label=beyond or "no error", hatch="oo", facecolor="none")
    undefined = values[name].isnull() & (completed > 0) & ~grey
    hatch(axes, sides, undefined, label="undefined", hatch="---", facecolor="none")
    across.dress(axes, "x")
    up.dress(axes, "y")
    return mesh


def colour_scale(surfaces: Sequence[xr.Dataset], quantity: str) -> Normalize:
    """One scale for some results of `surface` or `drawn_surface`, set by their stable points."""
    panels = [_trusted(values, quantity) for values in surfaces]
    shown = BUILT_IN.get(quantity)
    if shown and shown.signed:
        return centred_scale(np.concatenate(panels))
    if shown is None or (power := shown.power) is None:
        return _plain_scale(np.concatenate(panels))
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


def centred_scale(values: Array) -> CenteredNorm:
    """A scale for signed values, with zero in the middle and outliers off its ends."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    reach = min(sizes.max(), 4 * np.percentile(sizes, 75)) if len(sizes) else 1.0
    return CenteredNorm(halfrange=reach)


def _plain_scale(values: Array) -> Normalize:
    """A linear scale for values of any kind, with outliers off its ends."""
    if not len(values):
        return Normalize(0, 1)
    lower, upper = np.percentile(values, [10, 90])
    reach = 2 * (upper - lower) or np.inf
    low, high = max(values.min(), lower - reach), min(values.max(), upper + reach)
    margin = 0 if high > low else 1e-3 * (abs(low) or 1)
    return Normalize(low - margin, high + margin)


def fine_growth(data: xr.Dataset, sides: Sequence[Side]) -> tuple[list[Array], Array]:
    """Places along each side, closer than the sweep's, and the loop's growth rate on their grid."""
    positions = [np.linspace(0, len(side.axis) - 1, _BOUND_POINTS) for side in sides]
    job = theory_keys(data)
    for side, position in zip(sides, np.ix_(*positions), strict=True):
        nearest = side.axis.values[np.rint(position).astype(int)]
        job[side.axis.name] = side.axis.value_at(position) if side.axis.numeric else nearest
    has_theory = not has_equations(data) and all(side.axis.name != POINT for side in sides)
    rate = growth_rate(with_ties(data, job)) if has_theory else np.nan  # nothing lies between rows
    growth = np.broadcast_to(rate, [_BOUND_POINTS] * len(sides))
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


def _trusted(values: xr.Dataset, quantity: str) -> Array:
    """The finite values at stable points, or all of them if no point is stable."""
    shown = values[quantity].to_numpy()
    finite = np.isfinite(shown)
    within = finite & ~beyond_bound(values) & ~np.asarray(values.get("unstable", False))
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


def best_label(best: xr.Dataset, over: str) -> str:
    return plain(f"best {symbols(best).get(over, over)}")


def _draw_valley(axes: Axes, best: xr.Dataset, sides: Sequence[Side]) -> None:
    """A line through the optima, broken where they jump. A flagged one is a black dot instead.

    Only an optimum that was found has a 95 % interval, so the band is drawn along those alone.
    """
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

    def plot(heights: Array, **look: Any) -> None:
        line = [np.insert(part, breaks, np.nan) for part in (along.centres(), heights)]
        axes.plot(*(line if upright else line[::-1]), **look)

    name = best_label(best, over)
    found = best["found"].to_numpy()
    has_interval = found.any()
    if has_interval:
        fill = axes.fill_between if upright else axes.fill_betweenx
        for number in np.unique(branch):
            where = (branch == number) & found
            fill(along.centres(), low, high, where=where, color="white", alpha=0.35, linewidth=0)
    line = np.where(doubtful, np.nan, place)
    if np.isfinite(line).any():
        label = f"{name}, 95 % band" if has_interval else f"{name} (no interval)"
        plot(line, color="white", path_effects=_OUTLINED, label=label)
        beside = np.pad(np.isfinite(line), 1)
        alone = ~(beside[:-2] | beside[2:]) | (len(place) <= _FEW_POINTS)
        plot(
            np.where(alone, line, np.nan), markerfacecolor="white", markeredgecolor="black", **ring
        )
    # Where the axis has no effect at all, its first point is no better than any other.
    doubtful &= ~np.isnan(place) & ~(best["at_edge"] & best["flat"]).to_numpy()
    if doubtful.any():
        colours = {"markerfacecolor": "black", "markeredgecolor": "white"}
        plot(np.where(doubtful, place, np.nan), label=f"{name}, flagged", **ring, **colours)
