"""A recording in an arena: its units, and whether it keeps to the floor."""

from collections.abc import Iterator

import numpy as np

from hpcnav.arena import Arena
from hpcnav.recording.cleaning.run import Run, Space
from hpcnav.recording.samples import Samples, show_point
from hpcnav.recording.settings import RecordingSettings
from hpcnav.recording.units import length_in

# These are in arena sizes: the longer side of the rectangle round the arena.
_MAX_SPEED = 5.0  # a second
_JITTER = 0.025
_OVER_A_WALL = 0.05  # what tracking noise, or a head that leans out, may add

_STRAYS = 0.05  # with more of the samples outside, the whole path is misplaced
_FILLED = 0.8  # the share of the arena's length that a path should span, for a unit to be likely
_TINY = 0.04  # of the arena's area
_MEASURE = (
    "measure scale (the arena's units in one of the file's) and origin (where the arena's (0, 0) "
    "is in the file)"
)
_UNITS = {
    0.01: "the file seems to be in centimetres and the arena in metres",
    0.001: "the file seems to be in millimetres and the arena in metres",
    0.1: "the file seems to be in millimetres and the arena in centimetres",
    100.0: "the file seems to be in metres and the arena in centimetres",
    1000.0: "the file seems to be in metres and the arena in millimetres",
    10.0: "the file seems to be in centimetres and the arena in millimetres",
    1.0: "the file seems to be in the arena's units",
}


def run_in(arena: Arena, samples: Samples, seconds: np.ndarray, settings: RecordingSettings) -> Run:
    """The path in the arena's units. One that lies mostly elsewhere is refused."""
    if "x" not in samples.columns:
        raise samples.error("an arena needs positions, and this is an angle: choose x and y")
    size = _size(arena)
    given = "max_speed" in settings.model_fields_set
    space = Space("units", settings.max_speed if given else _MAX_SPEED * size, _JITTER * size)
    place = _placed(samples.points(), settings.scale or 1, _origin(settings))
    run = Run(samples, seconds, place, space)
    outside = _outside(arena, place) > _OVER_A_WALL
    if outside.mean() > _STRAYS:
        advice = _round_unit(arena, samples, settings) or _stretched(arena, samples)
        raise samples.error(f"{_leaving(arena, run, outside)}. {advice}", int(outside.argmax()))
    return run


def check_floor(arena: Arena, run: Run, settings: RecordingSettings) -> list[str]:
    """Refuse what is still outside once glitches are gone. Returns warnings."""
    beyond = _outside(arena, run.place)
    outside = beyond > _OVER_A_WALL
    if outside.any():
        advice = _round_unit(arena, run.samples, settings) or _stay(run, beyond)
        raise run.samples.error(f"{_leaving(arena, run, outside)}. {advice}", int(outside.argmax()))
    low, high = _box(run.place)
    arena_low, arena_high = _frame(arena)
    if _area(high - low) < _TINY * _area(arena_high - arena_low):
        advice = _round_unit(arena, run.samples, settings) or "Check scale, x and y"
        return [f"the path fills only a tiny part of the arena: {_spans(arena, run)}. {advice}"]
    if (share := (beyond > _OVER_A_WALL / 5).mean()) > _STRAYS:
        return [
            f"{share:.0%} of the samples lie beyond a wall: {_spans(arena, run)}. "
            "Check scale, origin and the arena"
        ]
    return []


def _round_unit(arena: Arena, samples: Samples, settings: RecordingSettings) -> str | None:
    """Advice, if a metric factor or a shift lays the path on the floor, from wall to wall."""
    points, now = _bulk(samples.points()), settings.scale or 1.0
    unit = length_in(samples.names.get("x", ""))
    in_pixels = unit == "pixel" or samples.format in ("DeepLabCut", "SLEAP")
    for scale in dict.fromkeys([now, *([] if in_pixels else _UNITS)]):
        fill = _fill(arena, points) * scale
        for origin, shift in _origins(arena, points, scale, settings):
            is_new = scale != now or origin != _origin(settings)
            # A stated unit needs less proof, but only a full path shows where the walls are.
            least = 0.2 if unit == "metric" and not shift else _FILLED
            if is_new and fill >= least and _fits(arena, _placed(points, scale, origin)):
                causes = [_UNITS[scale]] if scale != now else []
                keys = [f"scale = {scale:g}"] if scale != now else []
                if origin != _origin(settings):
                    causes.append(shift or "the file's origin seems to be the arena's")
                    keys.append(f"origin = {show_point(origin)}")
                text = f"Set {' and '.join(keys)} in [motion.recording]: {', and '.join(causes)}"
                return text + f". If it is in pixels, {_MEASURE}" * (scale < now and unit is None)
    return None


def _origins(
    arena: Arena, points: np.ndarray, scale: float, settings: RecordingSettings
) -> Iterator[tuple[complex, str]]:
    """Where the arena's (0, 0) may be in the file, the likeliest first."""
    low, high = _frame(arena)
    yield _origin(settings), ""
    yield 0j, ""
    yield _rounded(-(low + high) / 2 / scale), "the file seems to count from the arena's middle"
    yield _rounded(-low / scale), "the file seems to count from the arena's corner"
    yield _centred(arena, points, scale), "the path is offset (this puts it in the middle)"


def _stretched(arena: Arena, samples: Samples) -> str:
    """Advice for a file in pixels, or in any unit that only the path's own extent can tell."""
    points = _bulk(samples.points())
    fill = _fill(arena, points)
    scale = float(f"{1 / fill:.3g}") if fill > 1e-100 else 1.0
    origin = _centred(arena, points, scale)
    if fill < 1e-100 or not _fits(arena, _placed(points, scale, origin)):
        return (
            "No scale or offset lays it on the floor: check the arena's shape, and x and y (in a "
            f"video, y runs downward). Then {_MEASURE}"
        )
    return (
        "If the arena is right, the file may be in pixels. If the animal went from wall to wall, "
        f"set scale = {scale:g} and origin = {show_point(origin)} in [motion.recording]; "
        f"to be exact, {_MEASURE}"
    )


def _stay(run: Run, beyond: np.ndarray) -> str:
    """Advice for a path that is outside for a while, as when the animal is carried in."""
    starts, stops = run.stretches(np.flatnonzero(np.diff(beyond > _OVER_A_WALL)) + 1)
    lengths = np.where(beyond[starts] > _OVER_A_WALL, -1, run.seconds[stops] - run.seconds[starts])
    first, last = starts[lengths.argmax()], stops[lengths.argmax()]
    return (
        "Check scale, origin and the arena's size, or keep the longest stay inside "
        f"({lengths.max():.1f} s) by pasting this into [motion.recording]:"
        f"\n\n  start = {run.samples.moment(first)}\n  stop = {run.samples.moment(last)}"
    )


def _leaving(arena: Arena, run: Run, outside: np.ndarray) -> str:
    count = f"{outside.sum():,} of {outside.size:,} samples"
    return f"the path leaves the arena here, and in {count}: {_spans(arena, run)}"


def _spans(arena: Arena, run: Run) -> str:
    (low, high), (arena_low, arena_high) = _box(run.place), _frame(arena)
    return (
        f"it spans {show_point(low, 4)} to {show_point(high, 4)}, "
        f"and the arena {show_point(arena_low, 4)} to {show_point(arena_high, 4)}"
    )


def _origin(settings: RecordingSettings) -> complex:
    return complex(*settings.origin or (0, 0))


def _placed(points: np.ndarray, scale: float, origin: complex) -> np.ndarray:
    return (points - origin) * scale


def _fits(arena: Arena, place: np.ndarray) -> bool:
    beyond = _outside(arena, place)
    return beyond.max() <= _OVER_A_WALL and (beyond > _OVER_A_WALL / 5).mean() <= _STRAYS


def _fill(arena: Arena, points: np.ndarray) -> float:
    """The path's extent over the arena's, along the axis on which that is greater."""
    (low, high), (arena_low, arena_high) = _box(points), _frame(arena)
    path, floor = high - low, arena_high - arena_low
    return max(path.real / floor.real, path.imag / floor.imag)


def _centred(arena: Arena, points: np.ndarray, scale: float) -> complex:
    return _rounded(sum(_box(points)) / 2 - sum(_frame(arena)) / 2 / scale)


def _bulk(points: np.ndarray) -> np.ndarray:
    """Without the glitches that lie far from the rest, which would stretch the path's extent."""
    spread = np.unique(points)  # so that a long rest counts once
    low, high = np.percentile([spread.real, spread.imag], [2, 98], axis=1)
    margin = 0.15 * (high - low).max()
    pairs = np.column_stack([points.real, points.imag])
    bulk = points[((pairs >= low - margin) & (pairs <= high + margin)).all(axis=1)]
    return bulk if bulk.size else points


def _outside(arena: Arena, place: np.ndarray) -> np.ndarray:
    return arena.outside_by(place.real, place.imag) / _size(arena)


def _frame(arena: Arena) -> tuple[complex, complex]:
    x0, y0, x1, y1 = arena.bounds
    return complex(x0, y0), complex(x1, y1)


def _size(arena: Arena) -> float:
    x0, y0, x1, y1 = arena.bounds
    return max(x1 - x0, y1 - y0)


def _box(points: np.ndarray) -> tuple[complex, complex]:
    x, y = points.real, points.imag
    return complex(x.min(), y.min()), complex(x.max(), y.max())


def _area(diagonal: complex) -> float:
    return diagonal.real * diagonal.imag


def _rounded(point: complex) -> complex:
    """As it is shown, so that what is tried is what is advised."""
    return complex(float(f"{point.real:.6g}"), float(f"{point.imag:.6g}"))
