"""Bringing two sweeps onto one grid, and naming what differs between them."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hpcnav.errors import InputError
from hpcnav.expressions.writing import write
from hpcnav.job.schema import POINT
from hpcnav_analysis.archives.grid import axes_of, spell, spell_point, spell_values
from hpcnav_analysis.archives.selection import find
from hpcnav_analysis.archives.stored import columns, followers, own_names, parameters, tables, ties

Pair = tuple[xr.Dataset, xr.Dataset]


def align(first: xr.Dataset, second: xr.Dataset) -> Pair:
    """The two at the values that they have in common, in the first's order."""
    first, second = _match_fixed(first, second), _match_fixed(second, first)
    for rows, grid in ((first, second), (second, first)):
        if both := [key for key in columns(rows) if key in followers(rows) and key in grid.dims]:
            raise InputError(
                f"{both[0]} is a column of [points] in one of the two, and an axis in the other: "
                "run both on the same points, or select one point"
            )
    for name in (name for name in axes_of(first) if name in axes_of(second)):
        if name == POINT:
            first, second = _match_rows(first, second)
            continue
        ours, theirs = first[name].to_numpy(), second[name].to_numpy()
        if np.array_equal(ours, theirs):
            continue
        matches = {at: find(theirs, value) for at, value in enumerate(ours)}
        common = {at: other for at, other in matches.items() if other is not None}
        if not common:
            raise InputError(
                f"the two have no value of {name} in common, so no point can be compared: the "
                f"first has {spell_values(ours)}, and the second {spell_values(theirs)}"
            )
        first, second = first.isel({name: list(common)}), second.isel({name: [*common.values()]})
    return first, second


def _match_rows(first: xr.Dataset, second: xr.Dataset) -> Pair:
    """Rows are matched by their values, never by their numbers.

    A column that only one has, or that has one value in each, is a setting in which they differ.
    """
    shared = [key for key in columns(first) if key in columns(second)]
    keys = [key for key in shared if any(len(np.unique(x[key])) > 1 for x in (first, second))]
    ours, theirs = (_rows(side, keys) for side in (first, second))
    common = [row for row in ours if row in theirs]
    if not (shared and common):
        how = f"no row with the same {', '.join(keys)}" if shared else "no column in common"
        raise InputError(f"the [points] of the two have {how}: run both on the same points")
    return (
        first.isel({POINT: [ours[row] for row in common]}),
        second.isel({POINT: [theirs[row] for row in common]}),
    )


def _rows(data: xr.Dataset, keys: list[str]) -> dict[tuple[Any, ...], int]:
    """Where each row is, by its values to nine digits and by how often it has come before."""
    cells = [data[key].to_numpy() for key in keys]
    seen: Counter[tuple[str, ...]] = Counter()
    places = {}
    for place in range(data.sizes[POINT]):
        row = tuple(spell(column[place], digits=9) for column in cells)
        places[row, seen[row]] = place
        seen[row] += 1
    return places


def _match_fixed(data: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    """Select `data` at the values at which `other` is fixed, along the axes that hold them.

    A user's `noise` is not held at the value of the paper's key of that name, nor the reverse.
    """
    fixed = parameters(other)
    for name in axes_of(data):
        same_kind = (name in own_names(data)) == (name in own_names(other))
        if isinstance(fixed.get(name), str | int | float) and (same_kind or name in other.coords):
            index = find(data[name].to_numpy(), fixed[name])
            data = data if index is None else data.isel({name: index})
    return data


def check_same_value(name: str, first: xr.Dataset, second: xr.Dataset) -> None:
    """The value nearest to a selection may be another in each of two archives."""
    values = [parameters(side).get(name) for side in (first, second)]
    if all(isinstance(value, float) for value in values):
        ours, theirs = map(spell, values)
        if not math.isclose(float(ours), float(theirs), rel_tol=1e-4):
            raise InputError(
                f"the nearest {name} is {ours} in the first archive and {theirs} in the second: "
                f"select a value that both have, or ask for --between {name}={ours},{theirs}"
            )


def common_grid(pair: Pair) -> xr.Dataset:
    """The axes of the comparison, and the selected values on which both sides agree."""
    first, second = (parameters(side) for side in pair)
    dims = list(dict.fromkeys(axes_of(pair[0]) + axes_of(pair[1])))
    coords = {}
    for side, other in (pair[::-1], pair):
        for name, values in side["completed"].coords.items():
            alone = values.ndim and name not in other.coords
            agreed = name not in dims and _agree(first.get(str(name)), second.get(str(name)))
            if name in values.dims or alone or agreed:
                coords[name] = values.variable
    completed = xr.Variable(dims, np.broadcast_to(0, [len(coords[dim]) for dim in dims]))
    completed.encoding = pair[0]["completed"].encoding
    own = " ".join(dict.fromkeys(own_names(pair[0]) + own_names(pair[1])))
    return xr.Dataset({"completed": completed}, coords, {"parameters": own} if own else {})


def _agree(first: Any, second: Any) -> bool:
    """Whether a key has the same value in both at every point."""
    if not (isinstance(first, xr.DataArray) and isinstance(second, xr.DataArray)):
        return xr.DataArray not in (type(first), type(second)) and bool(first == second)
    if set(first.dims) != set(second.dims):
        return False
    ours, theirs = first.to_numpy(), second.transpose(*first.dims).to_numpy()
    if ours.dtype.kind == theirs.dtype.kind == "f":
        return np.allclose(ours, theirs, rtol=1e-8, atol=0)
    return np.array_equal(ours, theirs)


def differences(pair: Pair) -> str:
    """The settings that differ between the two, apart from axes that both have."""
    first, second = (parameters(side) for side in pair)
    shared = set(axes_of(pair[0])) & set(axes_of(pair[1]))
    found = []
    keys = list(dict.fromkeys([*first, *second]))
    ours, theirs = (tables(side).get("equations") for side in pair)
    if ours != theirs:
        kinds = ["the paper's" if one is None else "the user's" for one in (ours, theirs)]
        found.append(
            f"equations: {' against '.join(kinds) if None in (ours, theirs) else 'differ'}"
        )
        keys = [key for key in keys if key in first and key in second]  # the rest go with the model
    tied = [ties(side) for side in pair]
    for key in keys:
        values = [job.get(key) for job in (first, second)]
        if key not in shared and not _agree(*values):
            described = [
                f'"{write(tie[key])}"' if key in tie else _describe(value)
                for tie, value in zip(tied, values, strict=True)
            ]
            if described[0] == described[1]:  # one tie, of keys that differ
                described = list(map(_describe, values))
            found.append(f"{key}: {' against '.join(described)}")
    return "; ".join(found)


def side_names(pair: Pair) -> list[str]:
    """A short name for each of the two: where it was selected, its file, or what sets it apart."""
    first, second = (parameters(side) for side in pair)
    single = [
        key
        for key in first
        if all(isinstance(job.get(key), str | int | float) for job in (first, second))
        and first[key] != second[key]
    ]
    selected = [key for key in single if any(key in side.coords for side in pair)]
    files = [Path(side.encoding.get("source", "")).name for side in pair]
    if not all(files) or files[0] == files[1]:
        files = ["", ""]
        if not selected and len(single) < 3:
            selected = single
    names = [
        ", ".join(filter(None, [file, spell_point(side, {key: job[key] for key in selected})]))
        for file, side, job in zip(files, pair, (first, second), strict=True)
    ]
    return names if all(names) else ["first", "second"]


def _describe(value: Any) -> str:
    if isinstance(value, xr.DataArray):
        return spell_values(value.to_numpy().ravel())
    if isinstance(value, list | dict):
        text = str(value)
        return text if len(text) < 60 else f"{text[:57]}..."
    return "none" if value is None else spell(value)
