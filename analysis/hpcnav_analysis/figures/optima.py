"""The figure of optima against another axis."""

import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpcnav.errors import InputError
from hpcnav_analysis.archives.grid import Axis, axes_of, label_of
from hpcnav_analysis.archives.selection import axis_name
from hpcnav_analysis.figures.layout import Side, Spread, heading, thinning_note
from hpcnav_analysis.figures.style import (
    COLOURS,
    finish,
    new_figure,
    plain,
    plain_log_ticks,
    set_title,
    style,
)
from hpcnav_analysis.optima.default_axes import varied_axes
from hpcnav_analysis.optima.valleys import branches

_MOST_LINES = 6
_MOST_COLUMNS = 4
_LABEL_LETTERS = 24
_FEW_POINTS = 16
# Optima that differ by more than this factor are drawn on a log scale.
_WIDEST = 8
_FOUND: dict[str, Any] = {"marker": "o", "markersize": 3.5}
_FLAGGED: dict[str, Any] = _FOUND | {"markersize": 4.5, "linestyle": "none", "fillstyle": "none"}


@style()
def plot_optimum(best: xr.Dataset, *, x: str | None = None, by: str | None = None) -> Figure:
    """A result of `optimum` against the axis `x`, by default the longest that was not searched.

    There is a row of panels for each axis searched, and one for the quantity at the optimum. The
    axis `by` is told apart by colour, and any others by column. Optima that were `found` are
    joined, and have their 95 % intervals. Flagged ones are open circles, with no interval.
    """
    if not isinstance(best, xr.Dataset) or "over" not in best.attrs or "found" not in best:
        raise InputError("plot_optimum draws optima: give it the result of optimum")
    searched = best.attrs["over"].split(",")
    quantity = next(str(name) for name in best.data_vars if "long_name" in best[name].attrs)
    label = best[quantity].attrs["long_name"]
    grid = best.assign(completed=best["found"])  # the variable by which axes are known
    side, coloured = _arrange(grid, searched, x, by)
    lines = Spread.of(grid, coloured, _MOST_LINES)
    rest = [name for name in axes_of(grid) if name not in (side.axis.name, *coloured)]
    columns = Spread.of(grid, rest, _MOST_COLUMNS)
    rows = {name: f"best {label_of(best, name)}" for name in searched}
    rows[quantity] = textwrap.fill(f"{label} there", _LABEL_LETTERS)
    figure, panels = new_figure(len(rows) * len(columns.points), len(columns.points), flat=True)
    table = np.reshape(np.array(panels), (len(rows), -1))
    for (name, row_label), row in zip(rows.items(), table, strict=True):
        for axes, column in zip(row, columns.points, strict=True):
            if axes is not row[0]:
                axes.sharey(row[0])
            for line, colour, title in zip(lines.points, COLOURS, lines.titles, strict=False):
                part = best.isel(column | line | {side.axis.name: side.axis.order})
                _draw_line(axes, part, name, side, colour)
                axes.plot([], [], color=colour, label=title)
            side.dress(axes, "x")
            axes.set_ylabel(plain(row_label))
            axes.label_outer()
        if name in searched:
            _set_scale(row[0], best[name].to_numpy())
    for axes, title in zip(table[0], columns.titles, strict=True):
        set_title(axes, title)
    if best["found"].any():
        panels[-1].plot([], [], color="0.3", label="found, with its 95 % interval", **_FOUND)
    if not best["found"].all():
        panels[-1].plot([], [], color="0.3", label="flagged, so only a guess", **_FLAGGED)
    goal = "highest" if best.attrs.get("goal") == "maximum" else "least"
    title = heading(grid, f"Where {label} is {goal}")
    return finish(figure, title, thinning_note(lines, columns))


def _arrange(
    grid: xr.Dataset, searched: list[str], x: str | None, by: str | None
) -> tuple[Side, list[str]]:
    """The axis along x, and the one, if any, that colour tells apart."""
    varied = varied_axes(grid)
    if not varied:
        raise InputError(
            "there is one optimum, and no other axis to draw it against: sweep another, or see the "
            "optimum on its surface with `hpcnav plot`"
        )
    for key in (x, by):
        if key in searched:
            raise InputError(f"{key} was searched: draw against one of {', '.join(varied)}")
    across, colour = (key and axis_name(grid, key) for key in (x, by))
    spare = [name for name in varied if name not in (across, colour)]
    across = across or (spare.pop(0) if spare else colour)
    if not across or across == colour:
        raise InputError(f"{colour} cannot be both along x and in colour: leave out --by")
    return Side(Axis.of(grid, across)), [colour] if colour else spare[:1]


def _draw_line(axes: Axes, part: xr.Dataset, name: str, side: Side, colour: str) -> None:
    x, y, found = side.centres(), part[name].to_numpy(), part["found"].to_numpy()
    if y.dtype.kind != "f":  # words, which have no interval and no line
        for where, look in ((found, _FOUND), (~found & (y != ""), _FLAGGED)):
            axes.plot(x[where], y[where], color=colour, **look)[0].set_linestyle("none")
        return
    if side.axis.numeric:  # a guide for the eye, across flagged optima and jumps too
        axes.plot(x, y, ":", color=colour, linewidth=0.8)
    axes.plot(x, np.where(found, np.nan, y), color=colour, **_FLAGGED)
    first = part.attrs["over"].split(",")[0]
    branch = np.zeros(len(x), int)
    if part[first].dtype.kind == "f":
        branch = branches(*(part[key].to_numpy() for key in (first, "basin_low", "basin_high")))
    breaks = np.flatnonzero(np.diff(branch) | (not side.axis.numeric)) + 1
    joined = (np.insert(values, breaks, np.nan) for values in (x, np.where(found, y, np.nan)))
    axes.plot(*joined, color=colour, marker="o", markersize=3.5 if len(x) <= _FEW_POINTS else 2)
    if f"{name}_low" in part:
        low, high = (part[f"{name}_{end}"].to_numpy()[found] for end in ("low", "high"))
        axes.vlines(x[found], low, high, color=colour, linewidth=1)


def _set_scale(axes: Axes, values: np.ndarray) -> None:
    values = values[np.isfinite(values)] if values.dtype.kind == "f" else np.array([])
    if len(values) and 0 < _WIDEST * values.min() < values.max():
        axes.set_yscale("log")
        plain_log_ticks(axes.yaxis, values.min(), values.max())
