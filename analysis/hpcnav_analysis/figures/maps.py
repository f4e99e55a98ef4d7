"""A cell's rate maps: by running direction on the ring, or over the plane."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from hpcnav.errors import InputError
from hpcnav.statistics import Array
from hpcnav_analysis.archives.blocks import read
from hpcnav_analysis.archives.grid import axes_of
from hpcnav_analysis.figures.layout import MOST_PANELS, Spread, heading, thinning_note
from hpcnav_analysis.figures.ring import ring_ticks
from hpcnav_analysis.figures.style import COLOURS, finish, new_figure, set_title, style
from hpcnav_analysis.figures.surfaces import colour_bar
from hpcnav_analysis.quantities import jackknife
from hpcnav_analysis.quantities.measures import CELL_FIX, GRID_SCORE, OVERLAP, SHIFT, mean_rate

_DIRECTIONS = {1: ("forward", COLOURS[0]), -1: ("backward", COLOURS[1])}


@style()
def plot_maps(data: xr.Dataset) -> Figure:
    """The mean firing rate over the true position, on one scale, for up to nine grid points.

    On the ring, each direction has a line with its 95 % band. Places never visited are left blank.
    """
    if "rate_map" not in data:
        raise InputError(f"the archive holds no rate maps: run the job with {CELL_FIX}")
    spread = Spread.of(data, axes_of(data), MOST_PANELS)
    figure, panels = new_figure(len(spread.points), spread.columns)
    parts = [data.isel(point) for point in spread.points]
    maps = [read(part["rate_map"], []) for part in parts]
    rates = np.concatenate([one[np.isfinite(one)] for one in maps])
    norm = Normalize(rates.min(initial=0), rates.max(initial=0) or 1)
    on_ring = "direction" in data["rate_map"].dims
    for axes, part, rate, title in zip(panels, parts, maps, spread.titles, strict=True):
        if on_ring:
            _draw_ring(axes, part, rate)
            if axes is not panels[0]:
                axes.sharey(panels[0])
        else:
            mesh = axes.pcolormesh(part["x"], part["y"], rate, norm=norm, rasterized=True)
            axes.set(xlabel="x", ylabel="y", aspect="equal")
        set_title(axes, title)
        axes.set_title(f"{axes.get_title()}\n{_remark(part, on_ring)}".strip())
    if on_ring:
        panels[0].autoscale(axis="y")
    else:
        colour_bar(figure, panels, mesh, "mean firing rate")
    subject = f"Firing rate{', with 95 % bands' if on_ring else ''} (± is a standard error)"
    return finish(figure, heading(data, subject), thinning_note(spread))


def _draw_ring(axes: Axes, part: xr.Dataset, rate: Array) -> None:
    others = (
        jackknife.without_each(read(part[f"replicate_{what}"], []), axis=0)
        for what in ("spikes", "occupancy")
    )
    changes = np.moveaxis(mean_rate(*others) - rate, 0, -1)
    reach = jackknife.BAND * jackknife.sem(
        jackknife.deviations(changes, read(part["completed"], []))
    )
    place = part["place"].to_numpy()
    for direction, line, band in zip(part["direction"].values, rate, reach, strict=True):
        if np.isfinite(line).any():
            label, colour = _DIRECTIONS[direction]
            axes.plot(place, line, ".-" if np.isnan(line).any() else "-", color=colour, label=label)
            axes.fill_between(place, line - band, line + band, color=colour, alpha=0.25, lw=0)
    ring_ticks(axes.xaxis)
    axes.set(xlabel="true position", ylabel="mean firing rate", xlim=(-np.pi, np.pi))


def _remark(part: xr.Dataset, on_ring: bool) -> str:
    if not read(part["completed"], []):
        return "not computed"
    if read(part["diverged"], []):
        return "diverged"
    named = {OVERLAP: "overlap", SHIFT: "shift"} if on_ring else {GRID_SCORE: "grid score"}
    texts = []
    for quantity, name in named.items():
        value, sem = quantity.value(part, []), quantity.sem(part, [])
        if np.isfinite(value):
            texts.append(f"{name} {value:.2f}" + (f" ± {sem:.1g}" if sem > 0 else ""))
    return ", ".join(texts)
