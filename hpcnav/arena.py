"""The floor on which an animal moves in the plane: a rectangle, a circle or any polygon."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpcnav.errors import InputError

Place = tuple[float, float]

MOST_CORNERS = 1000
_STRAIGHT = 1e-12  # radians: a wall that turns by less at a corner is one straight wall


@dataclass(frozen=True)
class Arena:
    """Make one with `rectangle`, `circle` or `polygon`.

    A polygon's `corners` run anticlockwise from the leftmost, so the floor lies to the left of each
    wall, and one shape is one arena however it was written. A circle has no corners.
    """

    corners: tuple[Place, ...] = ()
    radius: float = 0.0
    center: Place = (0.0, 0.0)

    @classmethod
    def rectangle(cls, size: ArrayLike) -> "Arena":
        """From the origin to `size`."""
        width, height = _place(size, "size")
        if min(width, height) <= 0:
            raise InputError(f"size is [{width:g}, {height:g}]: give a width and a height above 0")
        return cls(((0.0, 0.0), (width, 0.0), (width, height), (0.0, height)))

    @classmethod
    def circle(cls, radius: float, center: ArrayLike = (0.0, 0.0)) -> "Arena":
        if not 0 < radius < math.inf:
            raise InputError(f"radius is {radius:g}: give a finite number above 0")
        return cls(radius=float(radius), center=_place(center, "center"))

    @classmethod
    def polygon(cls, corners: Any) -> "Arena":
        """The corners in their order along the wall, either way round."""
        if len(corners) > MOST_CORNERS + 1:
            raise InputError(f"corners has {len(corners)} places: give at most {MOST_CORNERS}")
        given = [_place(corner, f"corner {n}") for n, corner in enumerate(corners, 1)]
        distinct = [corner for n, corner in enumerate(given) if corner != given[n - 1]]
        if len(distinct) < 3:
            raise InputError("corners has fewer than 3 different places: an arena needs 3 or more")
        turning = _turning(np.array(distinct))
        _refuse_crossings(turning)
        ordered = [(x, y) for x, y in turning[:: 1 if _signed_area(turning) > 0 else -1].tolist()]
        first = ordered.index(min(ordered))
        return cls(tuple(ordered[first:] + ordered[:first]))

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The lowest x and y, then the highest."""
        if self.corners:
            xs, ys = zip(*self.corners, strict=True)
            return min(xs), min(ys), max(xs), max(ys)
        (x, y), radius = self.center, self.radius
        return x - radius, y - radius, x + radius, y + radius

    @property
    def area(self) -> float:
        return _signed_area(np.array(self.corners)) if self.corners else math.pi * self.radius**2

    @property
    def perimeter(self) -> float:
        if self.corners:
            return sum(math.dist(start, end) for start, end in self.walls)
        return 2 * math.pi * self.radius

    @property
    def walls(self) -> list[tuple[Place, Place]]:
        """The two ends of each straight wall."""
        return list(zip(self.corners, self.corners[1:] + self.corners[:1], strict=True))

    def meetings(self, line: Any, path: Any) -> Any:
        """How often a path that covers the floor evenly meets a line from one side, by lengths."""
        return path * line / (math.pi * max(self.area, 1e-300))

    def outline(self) -> NDArray[np.float64]:
        """A line to draw, as (point, coordinate). Its last point is its first."""
        if self.corners:
            return np.array(self.corners + self.corners[:1])
        angle = np.radians(np.arange(361) % 360)
        return self.center + self.radius * np.column_stack([np.cos(angle), np.sin(angle)])

    def outside_by(self, x: ArrayLike, y: ArrayLike) -> NDArray[np.float64]:
        """How far places are from the floor: 0 for those on it."""
        x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        if not self.corners:
            return np.maximum(np.hypot(x - self.center[0], y - self.center[1]) - self.radius, 0)
        inside, nearest = np.zeros(x.shape, dtype=bool), np.full(x.shape, np.inf)
        for (x0, y0), (x1, y1) in self.walls:
            dx, dy = x1 - x0, y1 - y0
            share = np.clip(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy), 0, 1)
            nearest = np.minimum(nearest, np.hypot(x - x0 - share * dx, y - y0 - share * dy))
            if dy:  # from inside, a ray to the right passes an odd number of walls
                inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * dx / dy)
        return np.where(inside, 0.0, nearest)


def _place(value: Any, name: str) -> Place:
    try:
        x, y = np.asarray(value, dtype=float).tolist()
        if math.isfinite(x) and math.isfinite(y):
            return x, y
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} is {value!r}: give two finite numbers, as [x, y]")


def _text(place: NDArray[np.float64]) -> str:
    return f"[{place[0]:g}, {place[1]:g}]"


def _cross(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.float64]:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _signed_area(corners: NDArray[np.float64]) -> float:
    """Positive if the corners run anticlockwise."""
    spokes = corners - corners[0]
    return float(_cross(spokes[:-1], spokes[1:]).sum() / 2)


def _turning(corners: NDArray[np.float64]) -> NDArray[np.float64]:
    """Without the corners along a straight wall, which would give that wall's cue twice."""
    before = corners - np.roll(corners, 1, axis=0)
    after = np.roll(before, -1, axis=0)
    turn = np.abs(np.arctan2(_cross(before, after), (before * after).sum(axis=1)))
    straight, back = turn < _STRAIGHT, turn > np.pi - _STRAIGHT
    if (straight | back).all():
        raise InputError("the corners lie on one line, and so enclose no floor")
    if back.any():
        raise InputError(
            f"the wall doubles back on itself at the corner {_text(corners[back][0])}: "
            "give a barrier some thickness, with two corners at its tip"
        )
    return corners[~straight]


def _refuse_crossings(starts: NDArray[np.float64]) -> None:
    ends = np.roll(starts, -1, axis=0)
    along = (ends - starts)[:, None]
    # [i, j] is whether wall j reaches the line through wall i.
    reaches = (
        np.sign(_cross(along, starts - starts[:, None]))
        * np.sign(_cross(along, ends - starts[:, None]))
        <= 0
    )
    # Two walls on one line meet only if their extents overlap too.
    overlaps = (np.minimum(starts, ends)[:, None] <= np.maximum(starts, ends)).all(axis=2)
    meet = np.triu(reaches & reaches.T & overlaps & overlaps.T, 2)
    meet[0, -1] = False  # neighbours
    if meet.any():
        i, j = np.argwhere(meet)[0]
        raise InputError(
            f"the wall from {_text(starts[i])} to {_text(ends[i])} crosses or touches the wall "
            f"from {_text(starts[j])} to {_text(ends[j])}: list the corners in their order along "
            "the wall"
        )
