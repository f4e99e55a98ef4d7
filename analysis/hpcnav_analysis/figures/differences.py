"""The figure of a comparison."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpcnav_analysis.comparison import told_apart
from hpcnav_analysis.figures.layout import Side, heading, thinning_note
from hpcnav_analysis.figures.panel import centred_scale, draw_cells, hatch
from hpcnav_analysis.figures.profiles import draw_profile
from hpcnav_analysis.figures.style import finish, new_figure, set_title, style
from hpcnav_analysis.figures.surfaces import arrange, colour_bar
from hpcnav_analysis.grid import Axis


@style()
def plot_comparison(result: xr.Dataset, *, x: str | None = None, y: str | None = None) -> Figure:
    """A result of `compare`, laid out as `plot_surface` does it, with zero in white.

    Points whose difference lies within its 95 % band of zero are hatched. Those beyond the
    stability bound do not set the colour scale.
    """
    names, spread = arrange(result, x, y)
    sides = [Side(Axis.of(result, name)) for name in names]
    stable = result["difference"].where(~result["unstable"])
    norm = centred_scale((stable if stable.notnull().any() else result["difference"]).to_numpy())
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
    if len(sides) == 2:
        colour_bar(figure, panels, mesh, "first − second")
    title = heading(result, f"{label[0].upper()}{label[1:]}, {result.attrs['method']}")
    notes = [result.attrs["differences"], *thinning_note(spread)]
    return finish(figure, title, notes)


def _mark_unsure(axes: Axes, part: xr.Dataset, sides: list[Side]) -> None:
    unsure = part["difference"].notnull() & ~told_apart(part)
    hatch(axes, sides, unsure, label="not told from zero (95 %)", hatch="\\\\\\", facecolor="none")
