"""The picture of one realization, from `hpcnav.trace`."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from hpcnav.errors import InputError
from hpcnav_analysis.figures.style import COLOURS, shared_legend, style

TIME_LABEL = "time t"
ERROR_LABEL = "error r (rad)"
PLACE_LABEL = "position x (rad)"
ACTIVITY_LABEL = "activity u(x, t)"

_VARIABLES = ("activity", "true_position", "encoded_position", "error", "control", "cue_times")


@style()
def plot_trace(trace: xr.Dataset) -> Figure:
    """The activity with the true and encoded positions; below it the error, control and cues.

    `trace` is a result of `hpcnav.trace`, or a stretch of its time.
    """
    if not isinstance(trace, xr.Dataset) or not all(name in trace for name in _VARIABLES):
        raise InputError("plot_trace draws one realization: give it the result of hpcnav.trace")
    if trace.sizes.get("time", 0) < 2:
        raise InputError("plot_trace needs two times or more: select a longer stretch")
    figure = Figure(figsize=(6.8, 5.6), layout="constrained")
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=[2.4, 1, 1])
    figure.colorbar(draw_activity(top, trace), ax=top, label=ACTIVITY_LABEL, pad=0.02)
    top.set_ylabel(PLACE_LABEL)
    for axes, name, label in [(middle, "error", ERROR_LABEL), (bottom, "control", "control $v_c$")]:
        axes.axhline(0, color="0.8", linewidth=0.8)
        axes.plot(trace["time"], trace[name])
        axes.set_ylabel(label)
    draw_cues(bottom, trace)
    bottom.set_xlabel(TIME_LABEL)
    lost = trace["time"][trace["error"].isnull()]
    if lost.size:
        for axes in (top, middle, bottom):
            axes.axvspan(lost[0].item(), lost[-1].item(), color="0.85", label="diverged")
    shared_legend(figure)
    return figure


def draw_activity(axes: Axes, trace: xr.Dataset, norm: Normalize | None = None) -> QuadMesh:
    """u(x, t) with time running across, and both positions on it. Returns the mesh."""
    time, x = trace["time"].to_numpy(), trace["x"].to_numpy()
    activity = trace["activity"].transpose("x", "time").to_numpy()
    mesh = axes.pcolormesh(
        time,
        np.append(x, x[0] + 2 * np.pi),
        np.vstack([activity, activity[:1]]),
        norm=norm,
        cmap="viridis",
        rasterized=True,
    )
    true, encoded = (trace[f"{kind}_position"].to_numpy() for kind in ("true", "encoded"))
    axes.plot(*_on_ring(time, true), color="black", linewidth=1, label="true position")
    axes.plot(
        *_on_ring(time, encoded), "--", color="#C00000", linewidth=1.2, label="encoded position"
    )
    axes.set_yticks(np.linspace(-np.pi, np.pi, 5), ["−π", "−π/2", "0", "π/2", "π"])
    axes.set(xlim=(time[0], time[-1]), ylim=(-np.pi, np.pi))
    return mesh


def draw_cues(axes: Axes, trace: xr.Dataset) -> None:
    """A tick on the time axis for each cue."""
    cues, time = trace["cue_times"].to_numpy(), trace["time"].to_numpy()
    cues = cues[(cues >= time[0]) & (cues <= time[-1])]
    if cues.size:
        (ticks,) = axes.plot(cues, np.zeros_like(cues), "^", transform=axes.get_xaxis_transform())
        ticks.set(label="cue", color=COLOURS[3], markersize=2.5, clip_on=False, zorder=3)


def _on_ring(time: np.ndarray, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A path wrapped to [−π, π), and broken where it crosses the cut."""
    laps = np.floor(position / (2 * np.pi) + 0.5)
    breaks = np.flatnonzero(np.diff(laps)) + 1
    return np.insert(time, breaks, np.nan), np.insert(position - 2 * np.pi * laps, breaks, np.nan)
