"""Bringing two sweeps onto one grid, and naming what differs between them."""

from typing import Any

import numpy as np
import xarray as xr

from hpcnav.errors import InputError
from hpcnav_analysis.archive import parameters
from hpcnav_analysis.grid import axes_of, spell, spell_values
from hpcnav_analysis.selection import find

Pair = tuple[xr.Dataset, xr.Dataset]


def align(first: xr.Dataset, second: xr.Dataset) -> Pair:
    """The two at the values that they have in common, in the first's order."""
    first, second = _match_fixed(first, second), _match_fixed(second, first)
    for name in (name for name in axes_of(first) if name in axes_of(second)):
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


def _match_fixed(data: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    """Select `data` at the values at which `other` is fixed, along the axes that hold them."""
    fixed = parameters(other)
    for name in axes_of(data):
        if isinstance(fixed.get(name), str | int | float):
            index = find(data[name].to_numpy(), fixed[name])
            data = data if index is None else data.isel({name: index})
    return data


def common_grid(pair: Pair) -> xr.Dataset:
    """The axes of the comparison, and the selected values on which both sides agree."""
    first, second = (parameters(side) for side in pair)
    dims = list(dict.fromkeys(axes_of(pair[0]) + axes_of(pair[1])))
    coords = {}
    for side in reversed(pair):
        for name, values in side["completed"].coords.items():
            agreed = name not in dims and first.get(str(name)) == second.get(str(name))
            if values.ndim or agreed:
                coords[name] = values.variable
    completed = xr.Variable(dims, np.broadcast_to(0, [len(coords[dim]) for dim in dims]))
    completed.encoding = pair[0]["completed"].encoding
    return xr.Dataset({"completed": completed}, coords)


def differences(pair: Pair) -> str:
    """The settings that differ between the two, apart from axes that both have."""
    first, second = (parameters(side) for side in pair)
    shared = set(axes_of(pair[0])) & set(axes_of(pair[1]))
    found = []
    for key in dict.fromkeys([*first, *second]):
        values = [job.get(key) for job in (first, second)]
        swept = any(isinstance(value, xr.DataArray) for value in values)
        if key not in shared and (swept or values[0] != values[1]):
            found.append(f"{key}: {' against '.join(map(_describe, values))}")
    return "; ".join(found)


def _describe(value: Any) -> str:
    if isinstance(value, xr.DataArray):
        return spell_values(value.to_numpy())
    if isinstance(value, list | dict):
        text = str(value)
        return text if len(text) < 60 else f"{text[:57]}..."
    return "none" if value is None else spell(value)
