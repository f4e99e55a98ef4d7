"""The picture of one realization, from `hpcnav.trace`."""

import textwrap

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from hpcnav.errors import InputError
from hpcnav.job import restore_job
from hpcnav_analysis.figures.ring import around_ring, ring_ticks
from hpcnav_analysis.figures.style import COLOURS, finish, plain, shared_legend, style

TIME_LABEL = "time t"
ERROR_LABEL = "error r (rad)"
PLACE_LABEL = "position x (rad)"
ACTIVITY_LABEL = "activity u(x, t)"

_MOST_COURSES = 7
_ESTIMATE = "#C00000"


@style()
def plot_trace(trace: xr.Dataset) -> Figure:
    """The true and encoded positions, with the error, the model's state and the cues over time.

    On the ring the positions are drawn over the network's activity, if there is a network. On the
    plane they are paths in the arena. `trace` is a result of `hpcnav.trace`, or a stretch of its
    time.
    """
    known = set(trace.data_vars) if isinstance(trace, xr.Dataset) else set()
    plane = {"true_x", "true_y"} <= known
    ring = {"true_position", "encoded_position"} <= known
    if not ((ring or plane) and {"error", "cue_times"} <= known):
        raise InputError("plot_trace draws one realization: give it the result of hpcnav.trace")
    if trace.sizes.get("time", 0) < 2:
        raise InputError("plot_trace needs two times or more: select a longer stretch")
    courses, notes = _courses(trace, plane)
    figure, over_time = (_plane_figure if plane else _ring_figure)(trace, len(courses))
    for axes, (name, label) in zip(over_time[-len(courses) :], courses.items(), strict=True):
        if name in ("error", "control"):
            axes.axhline(0, color="0.8", linewidth=0.8)
        axes.plot(trace["time"], trace[name], linewidth=1 if plane else None)
        axes.set(ylabel=label, xlim=trace["time"][[0, -1]])
    draw_cues(over_time[-1], trace)
    over_time[-1].set_xlabel(TIME_LABEL)
    lost = trace["time"][trace["error"].isnull()]
    if lost.size:
        for axes in over_time:
            axes.axvspan(lost[0].item(), lost[-1].item(), color="0.85", label="diverged")
    figure.align_ylabels(over_time)
    if notes:
        return finish(figure, "", notes)
    shared_legend(figure)
    return figure


def _courses(trace: xr.Dataset, plane: bool) -> tuple[dict[str, str], list[str]]:
    """The variables to draw over time, with their labels, and notes on those left out."""
    # Only in the paper's models is the error sure to be an angle.
    courses = {"error": ERROR_LABEL if "control" in trace else "error" if plane else "error r"}
    if "control" in trace:
        courses["control"] = "control $v_c$"
    drawn = ["error", "encoded_position", "encoded_x", "encoded_y"]
    constant, omitted = [], []
    for kind in ("observed_", "state_"):
        for variable in (str(name) for name in trace.data_vars if str(name).startswith(kind)):
            name, values = variable.removeprefix(kind), trace[variable].to_numpy()
            if any(_same(values, trace[other].to_numpy()) for other in drawn if other in trace):
                continue
            drawn.append(variable)
            if _same(values, np.where(np.isnan(values), np.nan, values[0])):
                constant.append(f"{name} = {values[0]:.4g}")
            elif len(courses) < _MOST_COURSES:
                courses[variable] = plain(textwrap.fill(name, 12))
            else:
                omitted.append(name)
    notes = [("Constant", constant), ("Not drawn", omitted)]
    return courses, [f"{what}: {_some(names)}" for what, names in notes if names]


def _same(one: np.ndarray, other: np.ndarray) -> bool:
    rounding = 1e-12 * abs(one[np.isfinite(one)]).max(initial=0)
    return np.allclose(one, other, rtol=0, atol=rounding, equal_nan=True)


def _some(names: list[str], most: int = 6) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def _ring_figure(trace: xr.Dataset, courses: int) -> tuple[Figure, list[Axes]]:
    """The positions, above empty panels. Returns all panels, since all have time across."""
    figure = Figure(figsize=(6.8, 3.4 + 1.1 * courses), layout="constrained")
    top, *rest = figure.subplots(1 + courses, sharex=True, height_ratios=[2.4] + [1] * courses)
    if "activity" in trace:
        figure.colorbar(draw_activity(top, trace), ax=top, label=ACTIVITY_LABEL, pad=0.02)
    else:
        _draw_positions(top, trace)
    top.set_ylabel(PLACE_LABEL)
    return figure, [top, *rest]


def _plane_figure(trace: xr.Dataset, courses: int) -> tuple[Figure, list[Axes]]:
    """The paths in the arena, beside empty panels, which it returns."""
    figure = Figure(figsize=(10, max(4.8, 1 + courses)), layout="constrained")
    cells = figure.add_gridspec(courses, 2)
    _draw_paths(figure.add_subplot(cells[:, 0]), trace)
    panels = [figure.add_subplot(cells[row, 1]) for row in range(courses)]
    for axes in panels[:-1]:
        axes.sharex(panels[-1])
        axes.tick_params(labelbottom=False)
    return figure, panels


def _draw_paths(axes: Axes, trace: xr.Dataset) -> None:
    """The walls, the landmarks, both paths, and the places at which cues came."""
    time, x, y = (trace[name].to_numpy() for name in ("time", "true_x", "true_y"))
    job = restore_job(trace.attrs["job"]) if "job" in trace.attrs else None
    if job is not None and job.arena is not None:
        axes.plot(*job.arena.outline().T, color="0.45", linewidth=2, label="wall")
        if job.landmark_places:
            places = np.transpose(job.landmark_places)
            axes.plot(*places, "*", color=COLOURS[4], markersize=11, label="landmark", zorder=4)
    axes.plot(x, y, color="black", linewidth=0.9, label="true path")
    # An estimate may stray from the arena, but one that runs away must not shrink it to a dot.
    floor = axes.dataLim.frozen()
    if "encoded_x" in trace and "encoded_y" in trace:
        encoded = trace["encoded_x"], trace["encoded_y"]
        axes.plot(*encoded, color=_ESTIMATE, linewidth=0.9, alpha=0.8, label="estimated path")
    view = Bbox.intersection(axes.dataLim, floor.padded(max(floor.size) / 2)) or floor
    view = view.padded(0.04 * (max(view.size) or 1))
    if (cues := _cues_within(trace)).size:
        at_cues = np.interp(cues, time, x), np.interp(cues, time, y)
        axes.plot(
            *at_cues,
            "^",
            color=COLOURS[3],
            markeredgecolor="white",
            label="cue",
            zorder=3,
            markersize=8,
        )
    axes.plot(x[0], y[0], "o", color=COLOURS[2], markersize=6, label="start", zorder=4)
    axes.set(xlabel="x", ylabel="y", xlim=view.intervalx, ylim=view.intervaly, aspect="equal")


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
    _draw_positions(axes, trace)
    return mesh


def _draw_positions(axes: Axes, trace: xr.Dataset) -> None:
    time = trace["time"].to_numpy()
    true, encoded = (trace[f"{kind}_position"].to_numpy() for kind in ("true", "encoded"))
    axes.plot(*around_ring(time, true), color="black", linewidth=1, label="true position")
    axes.plot(
        *around_ring(time, encoded), "--", color=_ESTIMATE, linewidth=1.2, label="encoded position"
    )
    ring_ticks(axes.yaxis)
    axes.set(xlim=(time[0], time[-1]), ylim=(-np.pi, np.pi))


def draw_cues(axes: Axes, trace: xr.Dataset) -> None:
    """A tick on the time axis for each cue."""
    if (cues := _cues_within(trace)).size:
        (ticks,) = axes.plot(cues, np.zeros_like(cues), "^", transform=axes.get_xaxis_transform())
        ticks.set(label="cue", color=COLOURS[3], markersize=2.5, clip_on=False, zorder=3)


def _cues_within(trace: xr.Dataset) -> np.ndarray:
    cues, time = trace["cue_times"].to_numpy(), trace["time"].to_numpy()
    return np.asarray(cues[(cues >= time[0]) & (cues <= time[-1])])
