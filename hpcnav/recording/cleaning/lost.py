"""Samples in which the tracker had lost the animal: blank, unsure, or filled with a marker."""

import math
from dataclasses import replace

import numpy as np

from hpcnav.recording.samples import Samples
from hpcnav.recording.settings import QUATERNION, RecordingSettings

HUGE = 1e30  # trackers write their number type's largest value for "none"
_ANGLE_MARKERS = (-1, -99, -999, -9999, 450, 999, 1023, 9999)
_FEWEST = 20  # samples that it takes to know how the animal moves
_MOST_MARKERS = 3


def usable(window: Samples, settings: RecordingSettings, on_plane: bool) -> Samples:
    """The samples that have a time and a position, and of which the tracker was sure enough."""
    columns = dict(window.columns)
    likelihood = columns.pop("likelihood", np.full(len(window), np.nan))
    present = np.all([abs(values) < HUGE for values in columns.values()], axis=0)
    del columns["time"]
    for marker in settings.missing or ():
        if not isinstance(marker, str):  # to single precision, in which a file may hold it
            present &= ~np.isclose(list(columns.values()), marker, rtol=1e-7, atol=0).any(axis=0)
    if "x" in columns and not on_plane:  # many trackers write (0, 0), which is on no ring
        present &= (columns["x"] != 0) | (columns["y"] != 0)
    if "to_x" in columns:  # two points in one place have no direction
        present &= (columns["from_x"] != columns["to_x"]) | (columns["from_y"] != columns["to_y"])
    if "qw" in columns:
        present &= np.any([columns[key] != 0 for key in QUATERNION], axis=0)
    if present.sum() < 2:
        raise window.error(
            "fewer than two samples have a position: check x and y, angle or body_part"
        )
    # SLEAP gives no score to a point that a person placed, so a blank likelihood is trusted.
    sure = present & ~(likelihood < settings.min_likelihood)
    if sure.sum() < 2:
        raise window.error(
            f"fewer than two samples reach min_likelihood = {settings.min_likelihood:g}: "
            f"lower it (the median likelihood is {np.nanmedian(likelihood):.2g})"
        )
    return window[sure]


def markers(samples: Samples, settings: RecordingSettings) -> dict[str, np.ndarray]:
    """The values that can only stand for a lost sample, in words, each with its rows."""
    if settings.missing == () or len(samples) < _FEWEST:
        return {}
    if "angle" in samples.columns:
        turn = 360 if samples.angle_unit == "deg" else math.tau
        return _angle_markers(samples.time, samples.columns["angle"], turn)
    found: dict[str, np.ndarray] = {}
    for prefix in ("", "from_", "to_"):
        if f"{prefix}x" in samples.columns:
            points = samples.points(prefix)
            for point in _point_markers(samples.time, points):
                name = f"({point.real:.6g}, {point.imag:.6g})"
                found[name] = found.get(name, False) | (points == point)
    return found


def blank_where_unplaced(samples: Samples, placed: Samples) -> Samples:
    """Blank each angle of 0 whose position, in the same rows of `placed`, is the marker (0, 0)."""
    x, y = placed.columns["x"], placed.columns["y"]
    seen = placed[(abs(x) < HUGE) & (abs(y) < HUGE) & (abs(placed.time) < HUGE)]
    if 0 not in _point_markers(seen.time, seen.points()):
        return samples
    angle = samples.columns["angle"]
    angle = np.where((x == 0) & (y == 0) & (angle == 0), np.nan, angle)
    return replace(samples, columns=samples.columns | {"angle": angle})


def rests_at_zero(seconds: np.ndarray, angle: np.ndarray, zero: np.ndarray) -> bool:
    """Whether the angle snaps to the rows `zero` and back, as it would if 0 were a marker."""
    held = zero & (np.append(zero[1:], False) | np.append(False, zero[:-1]))
    return held.sum() >= 3 and _is_leapt_to(seconds, angle, held, 0.05)


def _point_markers(time: np.ndarray, points: np.ndarray) -> list[complex]:
    """Places that the animal reaches and leaves only by leaps, and that no glitch would give.

    A marker has x equal to y, as (-1, -1) has, or else lies off the path and comes back to the
    last digit.
    """
    found: list[complex] = []
    while len(found) < _MOST_MARKERS and len(points) >= _FEWEST:
        moves = np.flatnonzero(np.diff(points))
        if not moves.size:
            break
        low, high = np.percentile([points[moves].real, points[moves].imag], [10, 90], axis=1)
        far = 0.1 * float((high - low).max())
        leaps = np.flatnonzero(abs(np.diff(points)) > far)
        ends, counts = np.unique(np.append(points[leaps], points[leaps + 1]), return_counts=True)
        for point in ends[np.lexsort((ends.real != ends.imag, -counts))[:8]].tolist():
            rows = points == point
            is_apart = abs(points[~rows] - point).min() > far
            if point.real == point.imag:  # one leap alone may be a glitch beside a resting place
                is_written = is_apart or np.count_nonzero(np.diff(rows)) > 1
            else:
                is_written = is_apart and rows.sum() >= 3
            if is_written and _is_leapt_to(time, points, rows, far):
                found.append(point)
                time, points = time[~rows], points[~rows]
                break
        else:
            break
    return found


def _angle_markers(time: np.ndarray, angle: np.ndarray, turn: float) -> dict[str, np.ndarray]:
    """Customary markers that lie outside the range of the other angles."""
    others = angle[~np.isin(angle, _ANGLE_MARKERS)]
    if others.size < _FEWEST:
        return {}
    low, high = others.min(), others.max()
    is_wrapped = low >= 0 and turn / 2 < high <= turn * 1.001
    found = {}
    for marker in _ANGLE_MARKERS:
        rows = angle == marker
        is_apart = rows.any() and not low <= marker <= high
        if is_apart and (is_wrapped or _is_leapt_to(time, angle, rows, turn / 20)):
            found[str(marker)] = rows
    return found


def _is_leapt_to(time: np.ndarray, place: np.ndarray, rows: np.ndarray, far: float) -> bool:
    """Whether most steps to and from `rows` are `far`, and much faster than the animal moves."""
    steps, pauses = abs(np.diff(place)), np.diff(time)
    speeds = steps / np.maximum(pauses, np.median(abs(pauses)) or 1)
    border, ordinary = rows[1:] != rows[:-1], ~(rows[1:] | rows[:-1]) & (steps > 0)
    if not border.any() or ordinary.sum() < _FEWEST / 2:
        return False
    leaps = (steps > far) & (speeds > 5 * np.percentile(speeds[ordinary], 90))
    return bool(leaps[border].mean() >= 0.75)
