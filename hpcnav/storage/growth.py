"""When one job extends another, and where the smaller job's points lie in the larger grid.

A fixed key counts as an axis with one value, and the order of axes and of values is free.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hpcnav.job import TABLE_OF, Job, settings_of
from hpcnav.job.scalars import show
from hpcnav.tiles import Points

NEAR = 1e-11  # floats this close differ by rounding, and not by intent


def differences(stored: Job, job: Job) -> list[str]:
    """Each reason why `job` is neither `stored` nor an extension of it."""
    found = []
    if job.realizations < stored.realizations:
        found.append(f"realizations is {job.realizations}, but {stored.realizations} are stored")
    old, new = settings_of(stored), settings_of(job)
    for key in sorted(old.keys() | new.keys()):
        if old.get(key) != new.get(key):
            found.append(_changed_setting(key, old.get(key), new.get(key)))
    for key, table in TABLE_OF.items():
        values = _values(job, key)
        lost = [value for value in _absent(stored, job, key) if not _has_near(values, value)]
        if lost and len(values) == 1:
            was = _listed(_values(stored, key))
            found.append(f"{table}.{key} is {_listed(values)}, but the stored job has {was}")
        elif lost:
            found.append(f"{table}.{key} lacks the stored {_listed(lost)}")
    return found


def rounded_values(stored: Job, job: Job) -> list[str]:
    """The stored values that `job` has only up to rounding.

    Their points are computed again: a result is never labelled with a value other than its own.
    """
    absent = {key: _absent(stored, job, key) for key in TABLE_OF}
    return [f"{TABLE_OF[key]}.{key} = {_listed(lost)}" for key, lost in absent.items() if lost]


def _same_grid(first: Job, second: Job) -> bool:
    """Whether two jobs have the same values, and their axes in the same order."""
    return list(first.axes) == list(second.axes) and all(
        _values(first, key) == _values(second, key) for key in TABLE_OF
    )


def placement(stored: Job, job: Job) -> Callable[[Points], Points]:
    """A map from the points of `stored` to the points of `job`, or to −1 where it has none."""
    if _same_grid(stored, job):
        return lambda points: points
    strides = {key: math.prod(job.shape[axis + 1 :]) for axis, key in enumerate(job.axes)}
    offsets = {}
    for key in TABLE_OF:
        place = {value: i * strides.get(key, 0) for i, value in enumerate(_values(job, key))}
        offsets[key] = np.array([place.get(value, -job.size) for value in _values(stored, key)])
    base = sum(int(offsets[key][0]) for key in TABLE_OF if key not in stored.axes)

    def place_points(points: Points) -> Points:
        placed = np.full(len(points), base)
        if stored.axes:
            for key, index in zip(stored.axes, np.unravel_index(points, stored.shape), strict=True):
                placed += offsets[key][index]
        return np.maximum(placed, -1)

    return place_points


def _values(job: Job, key: str) -> list[Any]:
    return job.levels(key).tolist()


def _absent(stored: Job, job: Job, key: str) -> list[Any]:
    present = set(_values(job, key))
    return [value for value in _values(stored, key) if value not in present]


def _has_near(values: list[Any], value: Any) -> bool:
    return isinstance(value, float) and bool(np.isclose(values, value, rtol=NEAR, atol=0).any())


def _listed(values: list[Any]) -> str:
    shown = ", ".join(map(show, values[:5]))
    return shown if len(values) <= 5 else f"{shown} and {len(values) - 5} more"


def _changed_setting(key: str, old: object, new: object) -> str:
    if key.startswith("motion.recording") and old and new:
        return f"{key} gives another path than the stored one (its file or its settings changed)"
    return f"{key} is {_short(new)}, but the stored job has {_short(old)}"


def _short(value: object) -> str:
    return "none" if value is None else show(value)
