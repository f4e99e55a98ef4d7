"""From positions on a circular track, or a column of angles, to angles in radians."""

import math
from typing import Any

import numpy as np

from hpcnav.recording.layouts import unit_in
from hpcnav.recording.samples import Samples
from hpcnav.recording.settings import RecordingSettings

_STRAYS = 0.05  # the share of samples that may lie off the ring
LEAST_ARC = math.radians(120)  # a shorter arc does not fix a centre
_GRID = 64


def angles(samples: Samples, settings: RecordingSettings) -> tuple[np.ndarray, dict[str, Any]]:
    """Each sample's angle, not yet unwrapped, and what the summary tells of the ring."""
    if "angle" in samples.columns:
        return _in_radians(samples, settings), {}
    points = samples.columns["x"] + 1j * samples.columns["y"]
    center = _center(samples, points, settings)
    offsets = points - center
    # numpy's arctan2 differs in the last bit between CPUs, which would look like a changed file.
    angle = np.fromiter(map(math.atan2, offsets.imag.tolist(), offsets.real.tolist()), float)
    return angle, {
        "center": [center.real, center.imag],
        "center_fitted": settings.center is None,
        "radius": float(np.median(abs(offsets))),
    }


def _in_radians(samples: Samples, settings: RecordingSettings) -> np.ndarray:
    angle, name = samples.columns["angle"], samples.names.get("angle", "")
    steps = abs(np.diff(angle))
    row, step, span = int(steps.argmax()) + 1, steps.max(), np.ptp(angle)
    wrap = f"the angle goes from {angle[row - 1]:.6g} to {angle[row]:.6g}"
    if settings.angle_unit is None:
        if unit_in(name) == "deg":
            raise samples.error(
                f'the column "{name}" would be read as radians: set angle_unit = "deg"'
            )
        if step > 270 and span <= 360:
            raise samples.error(f'{wrap}, as degrees do: set angle_unit = "deg"', row)
    if settings.angle_unit != "deg":
        return angle
    if step > 1.5 * math.pi and span <= math.tau + 0.01:
        raise samples.error(f'{wrap}, as radians do: set angle_unit = "rad"', row)
    return np.radians(angle)


def _center(samples: Samples, points: np.ndarray, settings: RecordingSettings) -> complex:
    """The given centre or the fitted one, once the path has been found to circle it."""
    tolerance = settings.ring_tolerance
    fitted = _fit_center(points)
    is_ring = fitted is not None and _strays(points, fitted, tolerance).mean() <= _STRAYS
    is_fixed = fitted is not None and _arc(points, fitted) >= LEAST_ARC
    if settings.center is not None:
        center = complex(*settings.center)
        if fitted is not None and is_ring and _arc(points, fitted) >= 2 * LEAST_ARC:
            radius = np.median(abs(points - fitted))
            if abs(center - fitted) > radius * tolerance / 2:
                raise samples.error(
                    f"center = {_shown(center)} is {abs(center - fitted):.3g} from the centre of "
                    f"the path, a ring of radius {radius:.3g} around {_shown(fitted)}: "
                    "correct center, or remove it to have it fitted, or raise ring_tolerance"
                )
    elif fitted is not None and is_fixed:
        center = fitted
    else:
        raise samples.error(
            "the path is no ring, or covers too little of one to fix its centre: "
            "check x and y, or give center = [x, y]"
        )
    strays = _strays(points, center, tolerance)
    if strays.mean() > _STRAYS:
        row, radii = int(strays.argmax()), abs(points - center)
        raise samples.error(
            f"the path is no ring around {_shown(center)}: this sample is {radii[row]:.3g} from "
            f"there and the median {np.median(radii):.3g}, and {strays.mean():.0%} of the samples "
            f"differ from that by more than ring_tolerance = {tolerance:g} of it. "
            "Check x, y and center, choose a window with start and stop, or raise ring_tolerance",
            row,
        )
    return center


def _fit_center(points: np.ndarray) -> complex | None:
    """The least-squares solution c of |p|² = 2 p·c + k, refitted without the points far off it.

    One point is used from each cell of a grid, so that a place where the animal rests does not
    pull the centre. The result is rounded, so that it is the same on every machine.
    """
    x, y = np.percentile([points.real, points.imag], [0.5, 99.5], axis=1).T
    size = max(np.ptp(x), np.ptp(y))
    if not 1e-100 < size < 1e100:
        return None
    middle = complex(x.mean(), y.mean())
    near = points[abs(points - middle) < size]
    scaled = (near - middle) / size
    cells = np.round(scaled * _GRID)
    spread = scaled[np.unique(cells.real * 4 * _GRID + cells.imag, return_index=True)[1]]
    kept = spread
    for _ in range(4):
        terms = np.column_stack([2 * kept.real, 2 * kept.imag, np.ones(kept.size)])
        solution, _, rank, _ = np.linalg.lstsq(terms, abs(kept) ** 2, rcond=1e-9)
        if rank < 3:
            return None
        center = complex(*solution[:2])
        kept = spread[~_strays(spread, center, 0.5)]
    center = middle + size * center
    digits = 7 - math.floor(math.log10(size))
    return complex(round(float(center.real), digits) + 0.0, round(float(center.imag), digits) + 0.0)


def _strays(points: np.ndarray, center: complex, tolerance: float) -> np.ndarray:
    radii = abs(points - center)
    radius = float(np.median(radii))
    return abs(radii - radius) > tolerance * radius


def _arc(points: np.ndarray, center: complex) -> float:
    """How much of the circle the points cover, to ten degrees: all but the widest empty arc."""
    sectors = np.unique(np.floor(np.angle(points - center) / math.tau * 36))
    return math.tau * (1 - np.diff(sectors, append=sectors[0] + 36).max() / 36)


def _shown(center: complex) -> str:
    return f"[{center.real:.6g}, {center.imag:.6g}]"
