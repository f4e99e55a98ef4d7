"""The figure of a comparison."""

import textwrap

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpcnav_analysis.archives.grid import Axis
from hpcnav_analysis.comparisons.differences import told_apart
from hpcnav_analysis.figures.layout import Side, heading, thinning_note
from hpcnav_analysis.figures.panel import centred_scale, draw_cells, hatch
from hpcnav_analysis.figures.profiles import draw_profile
from hpcnav_analysis.figures.style import finish, new_figure, plain, set_title, style
from hpcnav_analysis.figures.surfaces import arrange, colour_bar, reveal_if_all_unstable

_LABEL_LETTERS = 44


@style()
def plot_comparison(result: xr.Dataset, *, x: str | None = None, y: str | None = None) -> Figure:
    """A result of `compare`, laid out as `plot_surface` does it, with zero in white.

    Points whose difference lies within its 95 % band of zero are hatched. Those at which either
    side is unstable are grey, and do not set the colour scale.
    """
    names, spread = arrange(result, x, y)
    sides = [Side(Axis.of(result, name)) for name in names]
    (result,), notes = reveal_if_all_unstable([result], "difference")
    norm = centred_scale(result["difference"].where(~result["unstable"]).to_numpy())
    figure, panels = new_figure(len(spread.points), spread.columns)
    for axes, point, title in zip(panels, spread.points, spread.titles, strict=True):
        set_title(axes, title)
        part = result.isel(point)
        if len(sides) == 1:
            draw_profile(axes, part, "difference", sides[0], norm)
        else:
            mesh = draw_cells(axes, part, "difference", sides, norm)
            _mark_unsure(axes, part, sides)
    label = result["difference"].attrs["long_name"]
    first, second = (result[side].attrs.get("long_name", side) for side in ("first", "second"))
    if len(sides) == 2:
        key = f"({first}) − ({second})\nblue: lower with {first}; red: lower with {second}"
        colour_bar(figure, panels, mesh, "\n".join(_lines(key)))
    else:
        for axes in panels:
            axes.set_ylabel(plain("\n".join(_lines(f"({first}) − ({second})"))))
    title = heading(result, f"{label[0].upper()}{label[1:]}, {result.attrs['method']}")
    return finish(figure, title, [result.attrs["differences"], *notes, *thinning_note(spread)])


def _lines(text: str) -> list[str]:
    """A label, cut to the height of a panel."""
    parts = text.replace("; ", "\n").splitlines()
    return [line for part in parts for line in textwrap.wrap(part, _LABEL_LETTERS)]


def _mark_unsure(axes: Axes, part: xr.Dataset, sides: list[Side]) -> None:
    unsure = part["difference"].notnull() & ~told_apart(part) & ~part["unstable"]
    hatch(axes, sides, unsure, label="not told from zero (95 %)", hatch="\\\\\\", facecolor="none")
