"""The picture of a recorded path with its landmarks."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpcnav.recording import Track
from hpcnav_analysis.figures.style import COLOURS, finish, save_figure, style

_MOST_POINTS = 50_000
_TICKS = {-math.pi: "−π", -math.pi / 2: "−π/2", 0.0: "0", math.pi / 2: "π/2", math.pi: "π"}


def draw_track(track: Track, landmark_angles: Sequence[float], path: Path) -> None:
    """Draw the path that drives the model to a PNG, PDF or SVG file."""
    save_figure(track_figure(track, landmark_angles), path)


@style()
def track_figure(track: Track, landmark_angles: Sequence[float]) -> Figure:
    """The path on the ring, with time running outward, beside its angle against time."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    cells = figure.add_gridspec(1, 2, width_ratios=(1, 1.9))
    ring, course = figure.add_subplot(cells[0], projection="polar"), figure.add_subplot(cells[1])
    # Even steps draw sparse samples as arcs, and keep the file small for dense ones.
    time = np.linspace(0, track.time[-1], _MOST_POINTS)
    angle = np.interp(time, track.time, track.angle)
    landmarks = _wrapped(np.asarray(landmark_angles, dtype=float))
    _draw_ring(ring, time, angle, landmarks)
    _draw_course(course, time, angle, landmarks)
    laps = abs(angle[-1] - angle[0]) / math.tau
    plural = "" if landmarks.size == 1 else "s"
    title = f"Recorded path: {laps:.2f} laps in {time[-1]:.5g} time units"
    return finish(figure, f"{title}, with {landmarks.size or 'no'} landmark{plural}")


def _draw_ring(axes: Axes, time: np.ndarray, angle: np.ndarray, landmarks: np.ndarray) -> None:
    radius = 0.3 + 0.65 * time / time[-1]
    axes.plot(angle, radius, color=COLOURS[0], linewidth=0.9, label="path")
    axes.plot(angle[0], radius[0], "o", color="black", markersize=4, label="start")
    if landmarks.size:
        axes.vlines(landmarks, 0.25, 1, color=COLOURS[1], linewidth=0.6, label="landmark")
    axes.set(ylim=(0, 1), yticks=[], title="On the ring, time running outward")
    axes.set_xticks(np.arange(4) * math.pi / 2, ["0", "π/2", "±π", "−π/2"])
    axes.grid(False)


def _draw_course(axes: Axes, time: np.ndarray, angle: np.ndarray, landmarks: np.ndarray) -> None:
    wrapped = _wrapped(angle)
    seams = np.flatnonzero(abs(np.diff(wrapped)) > math.pi) + 1
    axes.hlines(landmarks, 0, time[-1], color=COLOURS[1], linewidth=0.6)
    axes.plot(np.insert(time, seams, np.nan), np.insert(wrapped, seams, np.nan), linewidth=1.1)
    axes.set(xlim=(0, time[-1]), ylim=(-3.3, 3.3), xlabel="time t", ylabel="angle (rad)")
    axes.set_yticks(list(_TICKS), list(_TICKS.values()))


def _wrapped(angle: np.ndarray) -> np.ndarray:
    return math.pi - (math.pi - angle) % math.tau
