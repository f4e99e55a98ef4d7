"""When one job extends another, and where the smaller job's points lie in the larger grid.

A fixed key counts as an axis with one value, and the order of axes and of values is free.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hpcnav.job import Job, settings_of, sweepable_keys
from hpcnav.job.scalars import show
from hpcnav.tiles import Points

NEAR = 1e-11  # floats this close differ by rounding, and not by intent


def differences(stored: Job, job: Job) -> list[str]:
    """Each reason why `job` is neither `stored` nor an extension of it."""
    found = []
    if job.realizations < stored.realizations:
        found.append(f"realizations is {job.realizations}, but {stored.realizations} are stored")
    old, new = ({"sampling": each.sampling} | settings_of(each) for each in (stored, job))
    for key in sorted(old.keys() | new.keys()):
        if old.get(key) != new.get(key):
            found.append(_changed_setting(key, old.get(key), new.get(key)))
    old_keys, new_keys = sweepable_keys(stored).items(), sweepable_keys(job).items()
    if added := [f"{table}.{key}" for key, table in new_keys if (key, table) not in old_keys]:
        found.append(f"the stored job has no {_some(added)}")
    if dropped := [f"{table}.{key}" for key, table in old_keys if (key, table) not in new_keys]:
        found.append(f"this job has no {_some(dropped)}")
    for key, table in (pair for pair in new_keys if pair in old_keys):
        values = _values(job, key)
        lost = _not_near(values, _absent(stored, job, key))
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
    tables = sweepable_keys(job)
    absent = {key: _absent(stored, job, key) for key in tables}
    return [f"{tables[key]}.{key} = {_listed(lost)}" for key, lost in absent.items() if lost]


def _same_grid(first: Job, second: Job) -> bool:
    """Whether two jobs have the same values, and their axes in the same order."""
    return list(first.axes) == list(second.axes) and all(
        _values(first, key) == _values(second, key) for key in sweepable_keys(first)
    )


def placement(stored: Job, job: Job) -> Callable[[Points], Points]:
    """A map from the points of `stored` to the points of `job`, or to −1 where it has none."""
    if _same_grid(stored, job):
        return lambda points: points
    strides = {key: math.prod(job.shape[axis + 1 :]) for axis, key in enumerate(job.axes)}
    offsets = {}
    for key in sweepable_keys(job):
        place = {value: i * strides.get(key, 0) for i, value in enumerate(_values(job, key))}
        offsets[key] = np.array([place.get(value, -job.size) for value in _values(stored, key)])
    base = sum(int(offsets[key][0]) for key in offsets if key not in stored.axes)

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


def _not_near(values: list[Any], wanted: list[Any]) -> list[Any]:
    """Those of `wanted` that are not among `values` even up to rounding."""
    if not wanted or not isinstance(wanted[0], float):
        return wanted
    ordered = np.sort(values)
    above = np.searchsorted(ordered, wanted)
    neighbours = ordered.take([above - 1, above], mode="clip")
    near = np.isclose(neighbours, wanted, rtol=NEAR, atol=0).any(axis=0)
    return [value for value, is_near in zip(wanted, near, strict=True) if not is_near]


def _listed(values: list[Any]) -> str:
    return _some(values, show)


def _some(items: list[Any], in_words: Callable[[Any], str] = str) -> str:
    shown = ", ".join(map(in_words, items[:5]))
    return shown if len(items) <= 5 else f"{shown} and {len(items) - 5} more"


def _changed_setting(key: str, old: object, new: object) -> str:
    if key.startswith("equations.") and old and new:
        return f"{key} differs from the stored job's"
    if key.startswith("equations."):
        return f"{'this' if old else 'the stored'} job has no {key}"
    if key.startswith("motion.recording") and old and new:
        return f"{key} gives another path than the stored one (its file or its settings changed)"
    return f"{key} is {_short(new)}, but the stored job has {_short(old)}"


def _short(value: object) -> str:
    return "none" if value is None else show(value)
