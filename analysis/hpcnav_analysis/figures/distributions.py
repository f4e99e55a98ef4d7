"""The distribution of the error: over time with its quantiles, or at one time."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from hpcnav.errors import InputError
from hpcnav.statistics import Array
from hpcnav_analysis.archives.blocks import read
from hpcnav_analysis.archives.grid import axes_of, spell
from hpcnav_analysis.archives.selection import index_of
from hpcnav_analysis.figures.layout import MOST_PANELS, Spread, heading, thinning_note
from hpcnav_analysis.figures.style import COLOURS, finish, new_figure, set_title, style
from hpcnav_analysis.figures.surfaces import colour_bar
from hpcnav_analysis.quantities.catalogue import quantity_of
from hpcnav_analysis.quantities.measures import HISTOGRAM_FIX, bin_edges

_LEAST_SHARE = 1e-3  # that the colours tell from less
_LINES = (("error_q50", "-", "median"), ("error_q5", "--", "5 % and 95 %"), ("error_q95", "--", ""))


@style()
def plot_histogram(data: xr.Dataset, *, time: float | None = None) -> Figure:
    """The share of realizations in each bin of r over time, with the median and the outer 5 %.

    With `time`, the histogram at that sample time. There is one panel for each grid point, up to
    nine, and each shows the bins that hold any. A panel says how many errors fell outside the bins.
    """
    if "error_histogram" not in data:
        raise InputError(f"the archive holds no histogram: run the job with {HISTOGRAM_FIX}")
    subject = "Distribution of the error over time"
    if time is not None:
        data = data.isel(time=[index_of("sample time", data["time"].to_numpy(), time)])
        subject = f"Distribution of the error at t = {spell(data['time'][0])}"
    spread = Spread.of(data, axes_of(data), MOST_PANELS)
    figure, panels = new_figure(len(spread.points), spread.columns)
    for axes, point, title in zip(panels, spread.points, spread.titles, strict=True):
        part = data.isel(point)
        count = int(read(part["completed"], []))
        shares = read(part["error_histogram"], []) / max(count, 1)
        held = np.flatnonzero(shares.any(axis=0)) if shares.any() else [0, shares.shape[1] - 1]
        shares, edges = shares[:, held[0] : held[-1] + 1], bin_edges(data)[held[0] : held[-1] + 2]
        if time is None:
            mesh = _draw_over_time(axes, part, shares, edges)
        else:
            _draw_at_a_time(axes, part, shares[0], edges)
        outside = read(part["error_outside"], []).sum(axis=-1).max() / max(count, 1)
        most = "up to " if time is None else ""
        remark = f"{most}{100 * outside:.3g} % outside" if outside else ""
        set_title(axes, ", ".join(filter(None, [title, remark if count else "not computed"])))
    if time is None:
        colour_bar(figure, panels, mesh, "share of realizations in a bin")
    return finish(figure, heading(data, subject), thinning_note(spread))


def _draw_over_time(axes: Axes, part: xr.Dataset, shares: Array, edges: Array) -> QuadMesh:
    time = part["time"].to_numpy()
    borders = np.concatenate([time[:1], (time[1:] + time[:-1]) / 2, time[-1:]])
    shown, norm = np.ma.masked_equal(shares.T, 0), LogNorm(_LEAST_SHARE, 1)
    mesh = axes.pcolormesh(borders, edges, shown, norm=norm, cmap="viridis", rasterized=True)
    for name, line, label in _LINES:
        values = quantity_of(part, name).value(part, [])
        axes.plot(time, values, line, color=COLOURS[4], linewidth=1.1, label=label)
    axes.set(xlabel="time t", ylabel="error r")
    return mesh


def _draw_at_a_time(axes: Axes, part: xr.Dataset, shares: Array, edges: Array) -> None:
    axes.stairs(shares, edges, fill=True, color=COLOURS[0])
    for name, line, label in _LINES:
        if np.isfinite(value := quantity_of(part, name).value(part, [])[0]):
            axes.axvline(value, linestyle=line, color=COLOURS[4], label=label)
    axes.set(xlabel="error r", ylabel="share of realizations")
