"""When one job extends another, and where the smaller job's points lie in the larger grid.

A point is known by its values, whether they come from an axis, a row of [points] or a tie. A fixed
key counts as an axis with one value, and the order of axes, of values and of rows is free.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from hpcnav.job import Job, settings_of, sweepable_keys
from hpcnav.job.definition import combinations, grid_of, keys_under
from hpcnav.job.schema import POINT
from hpcnav.storage.jobs.finding import Finder, repeats_before, snapped
from hpcnav.text import show
from hpcnav.tiles import Points, in_runs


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
    linked = _linked(stored, job)
    if linked and not (added or dropped) and (lost_points := _lost(stored, job, linked, near=True)):
        found.append(f"this job lacks the stored {lost_points}")
    for key, table in (pair for pair in new_keys if pair in old_keys):
        if key in linked or key in job.tied:
            continue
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
    tables, linked = sweepable_keys(job), _linked(stored, job)
    absent = {key: _absent(stored, job, key) for key in tables if key not in (*linked, *job.tied)}
    found = [f"{tables[key]}.{key} = {_listed(lost)}" for key, lost in absent.items() if lost]
    lost_points = linked and _lost(stored, job, linked, near=False)
    return [*found, lost_points] if lost_points else found


def placement(stored: Job, job: Job) -> Callable[[Points], Points]:
    """A map from the points of `stored` to the points of `job`, or to −1 where it has none."""
    if (stored.fixed, grid_of(stored)) == (job.fixed, grid_of(job)):
        return lambda points: points
    keys = [key for key in sweepable_keys(job) if key not in _same_ties(stored, job)]
    finder, repeats = Finder(job, keys), repeats_before(stored)

    def place(points: Points) -> Points:
        indices = dict(
            zip(stored.axes, np.unravel_index(points, stored.shape or (1,)), strict=False)
        )
        return finder.find(stored.values(points), repeats[indices.get(POINT, 0)])

    return lambda points: np.concatenate([place(run) for run in in_runs(points)])


def _same_ties(stored: Job, job: Job) -> set[str]:
    """These agree wherever the other keys do."""
    return {key for key, expression in job.tied.items() if stored.tied.get(key) == expression}


def _linked(stored: Job, job: Job) -> list[str]:
    """The keys that cannot be compared one at a time, as their values come in combinations."""
    changed = {*stored.tied, *job.tied} - _same_ties(stored, job)
    linked = keys_under(job, [*job.columns, *changed])
    return [key for key in sweepable_keys(job) if key in linked]


def _lost(stored: Job, job: Job, keys: list[str], *, near: bool) -> str:
    """In words, the combinations of these keys that only `stored` has; or "" if there is none."""
    finder = Finder(job, [key for key in keys if key not in _same_ties(stored, job)])
    count, first = 0, ""
    for values in combinations(stored, keys):
        lost = np.flatnonzero(finder.find(values, near=near) < 0)
        count += len(lost)
        if len(lost) and not first:
            first = ", ".join(f"{key} = {show(values[key][lost[0]].item())}" for key in keys)
    return first and f"point with {first}" + f" (and {count - 1:,} more)" * (count > 1)


def _values(job: Job, key: str) -> list[Any]:
    return job.levels(key).tolist()


def _absent(stored: Job, job: Job, key: str) -> list[Any]:
    present = set(_values(job, key))
    return [value for value in _values(stored, key) if value not in present]


def _not_near(values: list[Any], wanted: list[Any]) -> list[Any]:
    """Those of `wanted` that are not among `values` even up to rounding."""
    if not wanted or not isinstance(wanted[0], float):
        return wanted
    near = np.isin(snapped(np.array(wanted), np.sort(values)), values)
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
