"""The picture of the animal's path, recorded or wandering, with its arena or ring and its cues."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from hpcnav.arena import Arena
from hpcnav.job import Job
from hpcnav.job.cues import landmark_angles
from hpcnav.job.definition import axes_under
from hpcnav.recording import PlaneTrack, Track
from hpcnav.streams import Streams
from hpcnav.world import World, shared_keys
from hpcnav_analysis.archives.grid import counted
from hpcnav_analysis.figures.ring import around_ring, ring_ticks, wrapped
from hpcnav_analysis.figures.style import COLOURS, finish, save_figure, style

_MOST_POINTS = 50_000
_MOST_STEPS = 1_000_000  # that are followed to find the cues, or a wandering path
_PATH, _LANDMARK, _CUE = COLOURS[0], COLOURS[1], COLOURS[4]


@dataclass(frozen=True)
class _Scene:
    """What is drawn with a path."""

    title: str
    angles: Sequence[float]
    arena: Arena | None
    places: Sequence[tuple[float, float]]
    radius: float
    cues: np.ndarray
    notes: Sequence[str]


def draw_path(job: Job, path: Path) -> None:
    """Draw a job's path and cues to a PNG, PDF or SVG file."""
    save_figure(path_figure(job), path)


def path_figure(job: Job) -> Figure:
    """The recording, or else the path of the first realization, with that realization's cues."""
    point, notes = _shown_point(job)
    world = World(job, point)
    leg = world.journey(Streams(job.seed, 0, 1), ()).until(min(math.ceil(world.end), _MOST_STEPS))
    time, place = leg.edges * job.dt, leg.place[..., 0]
    cues = leg.cue_times[:, 0] * job.dt
    track, title = job.track, "Recorded path"
    if track is None:
        title = "The first realization's path"
        if job.arena is None:
            track = Track(time, place[0] + point["velocity"] * time)
        else:
            track = PlaneTrack(time, place[0], place[1])
    if leg.edges[-1] < world.end:
        notes.append(f"The run is followed up to t = {time[-1]:.5g}, of {job.duration:.5g}")
    elif time[-1] < track.time[-1] * (1 - 1e-9):
        notes.append(f"The run ends at t = {job.duration:.5g}")
    radius = float(point.get("landmark_radius", 0))
    angles = landmark_angles(job) if job.arena is None else ()
    cues = cues[np.isfinite(cues)]
    return _figure(
        track, _Scene(title, angles, job.arena, job.landmark_places, radius, cues, notes)
    )


def _shown_point(job: Job) -> tuple[dict[str, Any], list[str]]:
    """Each axis that shapes the path or the cues is taken at its largest finite value."""
    shaping = axes_under(job, {*shared_keys(job), "velocity"})
    largest = [
        np.where(np.isfinite(axis), axis, -np.inf).argmax() if key in shaping else 0
        for key, axis in job.axes.items()
    ]
    flat = int(np.ravel_multi_index(largest, job.shape)) if job.axes else 0
    point = {key: values[0] for key, values in job.values([flat]).items()}
    at = zip(job.axes.items(), largest, strict=True)
    values = ", ".join(f"{key} = {axis[index]:g}" for (key, axis), index in at if key in shaping)
    return point, [f"At {values}"] if shaping else []


@style()
def _figure(track: Track | PlaneTrack, scene: _Scene) -> Figure:
    """The path from above, beside its course in time."""
    figure = Figure(figsize=(10, 4.3), layout="constrained")
    cells = figure.add_gridspec(1, 2, width_ratios=(1, 1.7))
    is_polar = isinstance(track, Track) and track.tracked is None
    above = figure.add_subplot(cells[0], projection="polar" if is_polar else None)
    course = figure.add_subplot(cells[1])
    if isinstance(track, PlaneTrack):
        _draw_arena(above, scene)
        _draw_positions(above, track.time, track.x + 1j * track.y, scene.cues)
        _draw_coordinates(course, track, scene.cues)
        way = f"{np.hypot(np.diff(track.x), np.diff(track.y)).sum():.4g} units"
    else:
        if track.tracked is None:
            _draw_spiral(above, track, scene)
        else:
            _draw_positions(above, track.time, track.tracked, scene.cues)
            _draw_ring(above, track.summary, scene.angles)
        _draw_angle(course, track, scene)
        way = f"{abs(track.angle[-1] - track.angle[0]) / math.tau:.2f} laps"
    course.set(xlim=(0, track.time[-1]), xlabel="time t")
    counts = {"landmark": len(scene.angles) + len(scene.places), "cue": scene.cues.size}
    listed = " and ".join(counted(n, word) for word, n in counts.items() if n)
    title = f"{scene.title}: {way} in {track.time[-1]:.5g} time units"
    return finish(figure, f"{title}, with {listed or 'no landmarks'}", scene.notes)


def _draw_arena(axes: Axes, scene: _Scene) -> None:
    if scene.arena is not None:
        axes.plot(*scene.arena.outline().T, color="black", linewidth=1.2, label="wall")
    for place in scene.places:
        rim = Circle(place, scene.radius, fill=False, color=_LANDMARK, zorder=3, label="landmark")
        axes.add_patch(rim)


def _draw_positions(axes: Axes, time: np.ndarray, points: np.ndarray, cues: np.ndarray) -> None:
    shown = points[_thinned(points.size)]
    axes.plot(shown.real, shown.imag, color=_PATH, linewidth=0.5, label="path")
    axes.plot(points[0].real, points[0].imag, "o", color="black", markersize=4, label="start")
    _mark_cues(axes, np.interp(cues, time, points.real), np.interp(cues, time, points.imag))
    axes.set(aspect="equal", xlabel="x", ylabel="y", title="From above")


def _draw_ring(axes: Axes, summary: dict[str, Any], landmarks: Sequence[float]) -> None:
    """The ring about which the angle was taken. A heading has none."""
    if "center" not in summary:
        axes.set_title("The heading's front point, as tracked")
        return
    (x, y), radius = summary["center"], summary["radius"]
    label = "fitted ring" if summary["center_fitted"] else "ring"
    axes.add_patch(Circle((x, y), radius, fill=False, linestyle="--", zorder=3, label=label))
    axes.plot(x, y, "+", color="black")
    for angle in landmarks:
        spoke = complex(x, y) + radius * np.exp(1j * angle) * np.array([0.75, 1.2])
        axes.plot(spoke.real, spoke.imag, color=_LANDMARK, linewidth=0.8, label="landmark")
    axes.set_title("As tracked")


def _draw_spiral(axes: Axes, track: Track, scene: _Scene) -> None:
    def radius(time: np.ndarray) -> np.ndarray:
        return 0.3 + 0.65 * time / track.time[-1]

    time, angle = _evenly(track)
    axes.plot(angle, radius(time), color=_PATH, linewidth=0.9, label="path")
    axes.plot(angle[0], 0.3, "o", color="black", markersize=4, label="start")
    if len(scene.angles):
        axes.vlines(scene.angles, 0.25, 1, color=_LANDMARK, linewidth=0.6, label="landmark")
    _mark_cues(axes, np.interp(scene.cues, track.time, track.angle), radius(scene.cues))
    axes.set(ylim=(0, 1), yticks=[], title="On the ring, time running outward")
    axes.set_xticks(np.arange(4) * math.pi / 2, ["0", "π/2", "±π", "−π/2"])
    axes.grid(False)


def _draw_angle(axes: Axes, track: Track, scene: _Scene) -> None:
    time, angle = _evenly(track)
    landmarks = wrapped(np.asarray(scene.angles, dtype=float))
    label = "landmark" if landmarks.size else ""
    axes.hlines(landmarks, 0, time[-1], color=_LANDMARK, linewidth=0.6, label=label)
    axes.plot(*around_ring(time, angle), linewidth=1.1)
    at_cues = np.interp(scene.cues, track.time, track.angle)
    _mark_cues(axes, scene.cues, wrapped(at_cues - 1e-6))  # a cue at π stays on the upper edge
    axes.set(ylim=(-3.3, 3.3), ylabel="angle (rad)")
    ring_ticks(axes.yaxis)


def _draw_coordinates(axes: Axes, track: PlaneTrack, cues: np.ndarray) -> None:
    rows = _thinned(track.time.size)
    for name, values, colour in (("x", track.x, COLOURS[2]), ("y", track.y, COLOURS[3])):
        axes.plot(track.time[rows], values[rows], color=colour, linewidth=0.8, label=name)
    # Along the foot of the panel, since a cue belongs to neither coordinate.
    _mark_cues(axes, cues, np.full(cues.size, 0.02), transform=axes.get_xaxis_transform())
    axes.margins(y=0.07)
    axes.set_ylabel("position")


def _mark_cues(axes: Axes, x: np.ndarray, y: np.ndarray, **options: Any) -> None:
    if x.size:
        rows = _thinned(x.size)
        options |= {"markeredgecolor": "black", "markeredgewidth": 0.3, "markersize": 4}
        axes.plot(x[rows], y[rows], "o", color=_CUE, zorder=4, label="cue", **options)


def _evenly(track: Track) -> tuple[np.ndarray, np.ndarray]:
    """Even steps draw sparse samples as arcs, and keep the file small for dense ones."""
    time = np.linspace(0, track.time[-1], _MOST_POINTS)
    return time, np.interp(time, track.time, track.angle)


def _thinned(size: int) -> np.ndarray:
    return np.linspace(0, size - 1, min(size, _MOST_POINTS)).round().astype(int)
