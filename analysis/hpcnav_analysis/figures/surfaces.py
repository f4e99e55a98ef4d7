"""Figures of a quantity over the axes of a sweep."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from hpcnav.errors import InputError
from hpcnav_analysis.archives.grid import Axis, axes_of
from hpcnav_analysis.figures.layout import Side, Spread, choose_sides, heading, thinning_note
from hpcnav_analysis.figures.panel import colour_scale, draw_panel, drawn_surface, valley_axis
from hpcnav_analysis.figures.profiles import draw_profile
from hpcnav_analysis.figures.style import (
    COLOURS,
    finish,
    new_figure,
    plain,
    plain_log_ticks,
    set_title,
    style,
)
from hpcnav_analysis.optima.optimum import optimum
from hpcnav_analysis.quantities.readout import Readout, Window

_MOST_SURFACES = 36
# So few values of one axis, beside so many of the other, are read better as lines than as colours.
_MOST_LINES, _FEWEST_IN_A_LINE = 3, 8


@style()
def plot_surface(
    data: xr.Dataset,
    quantity: str = "log_error",
    *,
    x: str | None = None,
    y: str | None = None,
    time: float | None = None,
    window: Window | None = None,
) -> Figure:
    """A quantity over two axes, with one panel for each value of the others.

    The axes are λ and τ unless `x` and `y` say otherwise. Panels show the valley of best τ and the
    stability bound, and mark unstable, diverged and missing points. Beyond 36 panels, evenly spread
    ones are drawn and the title says so. A sweep of one axis is drawn as a line with its error
    band. So is each value of a second axis, if it has up to three, the first has eight or more, and
    `y` is not given. `quantity`, `time` and `window` are those of `surface`.
    """
    readout = Readout.of(data, quantity, time, window)
    names, spread = arrange(data, x, y)
    coloured = [] if y else _axis_for_lines(data, names, x)
    sides = [Side(Axis.of(data, name)) for name in names if name not in coloured]
    lines = Spread.of(data, coloured, _MOST_LINES)
    parts = [data.isel(point) for point in spread.points]
    values = [drawn_surface(part, readout.name, time, window) for part in parts]
    values, notes = reveal_if_all_unstable(values, readout.name)
    norm = colour_scale(values, readout.name)
    over = valley_axis(data, readout.quantity, [side.axis.name for side in sides])
    figure, panels = new_figure(len(parts), spread.columns)
    for axes, part, shown, title in zip(panels, parts, values, spread.titles, strict=True):
        set_title(axes, title)
        best = optimum(part, over, quantity, time=time, window=window) if over else None
        if len(sides) == 2:
            mesh = draw_panel(axes, shown, readout.name, sides, norm, best)
            continue
        for point, colour, label in zip(lines.points, COLOURS, lines.titles, strict=False):
            own = None if best is None else best.isel(point)
            draw_profile(axes, shown.isel(point), readout.name, sides[0], norm, own, colour, label)
    if len(sides) == 2:
        colour_bar(figure, panels, mesh, readout.label)
    return finish(figure, heading(data, readout.label), [*notes, *thinning_note(spread)])


def arrange(data: xr.Dataset, x: str | None, y: str | None) -> tuple[list[str], Spread]:
    """The one or two axes within each panel, and the values of the rest across panels."""
    names = choose_sides(data, x, y)
    if not names:
        raise InputError("there is one grid point, so no surface to draw: plot its curves instead")
    others = [name for name in axes_of(data) if name not in names]
    return names, Spread.of(data, others, _MOST_SURFACES)


def _axis_for_lines(data: xr.Dataset, names: list[str], x: str | None) -> list[str]:
    """The one of two axes that is to have a line for each of its values, if any. Never `x`."""
    if len(names) < 2:
        return []
    long, short = names if x else sorted(names, key=lambda name: -data.sizes[name])
    is_thin = data.sizes[short] <= _MOST_LINES and data.sizes[long] >= _FEWEST_IN_A_LINE
    return [short] if is_thin and Axis.of(data, long).numeric else []


def reveal_if_all_unstable(
    values: list[xr.Dataset], name: str
) -> tuple[list[xr.Dataset], list[str]]:
    """Unstable points are grey. If that would leave nothing to see, colour them, with a note."""
    finite = [np.isfinite(one[name].to_numpy()) for one in values]
    stable = [ok & ~one["unstable"].to_numpy() for one, ok in zip(values, finite, strict=True)]
    if any(map(np.any, stable)) or not any(map(np.any, finite)):
        return values, []
    revealed = [one.assign(unstable=xr.zeros_like(one["unstable"])) for one in values]
    return revealed, ["Every point shown is unstable."]


def colour_bar(figure: Figure, panels: Sequence[Axes], mesh: QuadMesh, label: str) -> None:
    """A bar for panels that share a scale. A pointed end means that values run beyond it."""
    norm = mesh.norm
    extend = _overrun(panels)
    rows = panels[0].get_gridspec().nrows  # type: ignore[union-attr]
    shrink = min(1.0, 2 / rows)
    bar = figure.colorbar(
        mesh, ax=panels, label=plain(label), extend=extend, shrink=shrink, aspect=25
    )
    if isinstance(norm, LogNorm) and norm.vmin and norm.vmax:
        plain_log_ticks(bar.ax.yaxis, norm.vmin, norm.vmax)


def _overrun(panels: Sequence[Axes]) -> str:
    """The ends of their scale that some cell of the panels lies beyond."""
    meshes = [one for axes in panels for one in axes.collections if isinstance(one, QuadMesh)]
    cells = [np.ma.compressed(mesh.norm(np.ma.asarray(mesh.get_array()))) for mesh in meshes]
    shares = np.concatenate(cells)
    below, above = (shares < -1e-9).any(), (shares > 1 + 1e-9).any()
    return "both" if below and above else "min" if below else "max" if above else "neither"
