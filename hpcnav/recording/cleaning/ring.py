"""From positions on a circular track to angles in radians."""

import math
from typing import Any

import numpy as np

from hpcnav.recording.cleaning.directions import angle_of
from hpcnav.recording.samples import Samples, show_point
from hpcnav.recording.settings import RecordingSettings

_STRAYS = 0.05  # the share of samples that may lie off the ring
LEAST_ARC = math.radians(120)  # a shorter arc does not fix a centre
_GRID = 64
_TO_THE_PLANE = "For an open field, a straight track or a maze, add [motion.arena]"


def angles(samples: Samples, settings: RecordingSettings) -> tuple[np.ndarray, dict[str, Any]]:
    """Each sample's angle, not yet unwrapped, and what the summary tells of the ring."""
    points = samples.points()
    center = _center(samples, points, settings)
    offsets = points - center
    facts: dict[str, Any] = {
        "center": [center.real, center.imag],
        "center_fitted": settings.center is None,
        "radius": float(np.median(abs(offsets))),
    }
    if "ring_tolerance" not in settings.model_fields_set and (shape := _straight(offsets)):
        problem = f"the path is no ring, but {shape}. {_TO_THE_PLANE}"
        if settings.center is None:
            raise samples.error(f"{problem}. If it is part of a loop, give that loop's center")
        facts["warnings"] = [problem]
    return angle_of(offsets), facts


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
                    f"center = {show_point(center)} is {abs(center - fitted):.3g} from the centre "
                    f"of the path, a ring of radius {radius:.3g} around {show_point(fitted)}: "
                    "correct center, or remove it to have it fitted, or raise ring_tolerance"
                )
    elif fitted is not None and is_fixed:
        center = fitted
    else:
        raise samples.error(
            f"the path is no ring, or covers too little of one to fix its centre. {_TO_THE_PLANE}. "
            "For a ring, check x and y, or give center = [x, y]"
        )
    strays = _strays(points, center, tolerance)
    if strays.mean() > _STRAYS:
        row, radii = int(strays.argmax()), abs(points - center)
        raise samples.error(
            f"the path is no ring around {show_point(center)}: this sample is {radii[row]:.3g} "
            f"from there and the median {np.median(radii):.3g}, and {strays.mean():.0%} of the "
            f"samples differ from that by more than ring_tolerance = {tolerance:g} of it. "
            f"{_TO_THE_PLANE}. For a ring, check x, y and center, choose a window with start and "
            "stop, or raise ring_tolerance",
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
    kept = spread = _one_to_a_cell(scaled)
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


def _one_to_a_cell(scaled: np.ndarray) -> np.ndarray:
    cells = np.round(scaled * _GRID)
    return scaled[np.unique(cells.real * 4 * _GRID + cells.imag, return_index=True)[1]]


def _straight(offsets: np.ndarray) -> str | None:
    """Words for a path that one or two straight lines fit far better than the circle does."""
    scaled = offsets / (2 * np.median(abs(offsets)) or 1)
    points = _one_to_a_cell(scaled[abs(scaled) < 1])
    if points.size < 16:
        return None
    off_circle = float(np.var(abs(points)) * points.size)
    if off_circle < points.size * 0.02**2:  # within 4 % of the radius
        return None
    if _off_line(points) < off_circle / 4:
        return "a straight line"
    # In their order round the centre, from the widest arc that is empty.
    points = points[np.argsort(np.angle(points))]
    empty = np.diff(np.angle(points), append=np.angle(points[0]) + math.tau)
    points = np.roll(points, -int(empty.argmax()) - 1)
    corners = np.linspace(3, points.size - 3, 40).astype(int)
    off_arms = min(_off_line(points[:k]) + _off_line(points[k:]) for k in corners)
    return "two straight arms" if off_arms < off_circle / 4 else None


def _off_line(points: np.ndarray) -> float:
    """The sum of the squared distances from the best straight line."""
    offsets = points - points.mean()
    return float((abs(offsets) ** 2).sum() - abs((offsets**2).sum())) / 2


def _strays(points: np.ndarray, center: complex, tolerance: float) -> np.ndarray:
    radii = abs(points - center)
    radius = float(np.median(radii))
    return abs(radii - radius) > tolerance * radius


def _arc(points: np.ndarray, center: complex) -> float:
    """How much of the circle the points cover, to ten degrees: all but the widest empty arc."""
    sectors = np.unique(np.floor(np.angle(points - center) / math.tau * 36))
    return math.tau * (1 - np.diff(sectors, append=sectors[0] + 36).max() / 36)
