"""Differences between two sweeps, paired by realization where they share realizations."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav.errors import InputError
from hpcnav_analysis.archive import parameters, provenance
from hpcnav_analysis.blocks import BLOCK, Arrays, by_block, read
from hpcnav_analysis.exact import beyond_bound
from hpcnav_analysis.grid import axes_of, spell, spell_values
from hpcnav_analysis.measures import BOUND, EXACT, Floats, Measure, Window, mean_and_sem
from hpcnav_analysis.selection import find
from hpcnav_analysis.surfaces import on_grid

Pair = tuple[xr.Dataset, xr.Dataset]

METHODS = {
    "paired": "both drew the same random numbers, so realizations are paired",
    "independent": "the two drew different random numbers, so their errors add in quadrature",
    "unpaired": "both drew the same random numbers, but realizations cannot be paired without "
    "stored samples, so their errors are added, which is the most that they can come to",
}


def compare(
    first: xr.Dataset,
    second: xr.Dataset,
    quantity: str = "log_error",
    *,
    time: float | None = None,
    window: Window | None = None,
) -> xr.Dataset:
    """The difference first − second, on the grid points that both have.

    The two are archives, or selections such as two values of one axis. Where only one of them has
    an axis, it is taken at the other's value if it has that value, and is otherwise kept whole.

    The result holds `first`, `second`, `difference` and `difference_sem`, the counts `completed`
    (the lesser) and `diverged` (the sum), and `unstable` (either is beyond the stability bound).
    The difference is NaN where either side has diverged.

    The attribute `method` is `paired` (the same seed, with samples stored; means are then over the
    realizations that both have), `independent` (another seed) or `unpaired` (the same seed without
    samples, for which the standard error is an upper bound). The attribute `differences` names the
    settings that differ. `quantity`, `time` and `window` are those of `surface`.
    """
    pair = _align(first, second)
    measures = [Measure.of(side, quantity, time, window) for side in pair]
    method = _method(pair, measures)
    dims = list(dict.fromkeys(axes_of(pair[0]) + axes_of(pair[1])))
    grid = _common_grid(pair, dims)

    def compute(block: dict[str, slice]) -> Arrays:
        one, other = (side.isel(block, missing_dims="ignore") for side in pair)
        return _difference((one, other), measures, dims, method)

    weight = 8 * max(measure.weight(side) for measure, side in zip(measures, pair, strict=True))
    result = on_grid(grid, dims, by_block(grid, dims, weight, compute))
    label = " against ".join(dict.fromkeys(measure.label for measure in measures))
    result["difference"].attrs["long_name"] = f"difference in {label}"
    kinds = [measure.sem_kind for measure in measures] + [BOUND] * (method == "unpaired")
    result["difference_sem"].attrs["kind"] = (
        " ".join(dict.fromkeys(word for kind in kinds if kind != EXACT for word in kind.split()))
        or EXACT
    )
    result.attrs = {
        "method": method,
        "differences": _differences(pair),
        "realizations": min(int(side.attrs["realizations"]) for side in pair),
    }
    return result


def _align(first: xr.Dataset, second: xr.Dataset) -> Pair:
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


def _common_grid(pair: Pair, dims: list[str]) -> xr.Dataset:
    """The axes of the comparison, and the selected values on which both sides agree."""
    first, second = (parameters(side) for side in pair)
    coords = {}
    for side in reversed(pair):
        for name, values in side["completed"].coords.items():
            agreed = name not in dims and first.get(str(name)) == second.get(str(name))
            if values.ndim or agreed:
                coords[name] = values.variable
    completed = xr.Variable(dims, np.broadcast_to(0, [len(coords[dim]) for dim in dims]))
    completed.encoding = pair[0]["completed"].encoding
    return xr.Dataset({"completed": completed}, coords)


def _method(pair: Pair, measures: list[Measure]) -> str:
    seeds = {parameters(side).get("seed") for side in pair}
    if None in seeds:
        raise InputError("the data does not say what its seed was: open it with open_archive")
    streams = {provenance(side).get("stream") for side in pair} - {None}
    if len(seeds) > 1 or len(streams) > 1:
        return "independent"
    return "paired" if all(measure.has_samples for measure in measures) else "unpaired"


def _difference(pair: Pair, measures: list[Measure], dims: list[str], method: str) -> Arrays:
    """The columns of `compare` for one block."""
    own = [[dim for dim in dims if dim in side.dims] for side in pair]

    def both(fetch: Any) -> list[NDArray[Any]]:
        """One array from each side, broadcast to the axes of both."""
        arrays = []
        for side, measure, has in zip(pair, measures, own, strict=True):
            lacking = [at for at, dim in enumerate(dims) if dim not in has]
            arrays.append(np.expand_dims(fetch(side, measure, has), lacking))
        return list(np.broadcast_arrays(*arrays))

    completed = np.minimum(*both(lambda side, _, has: read(side["completed"], has)))
    diverged = both(lambda side, _, has: read(side["diverged"], has))

    def slabs() -> Iterator[Floats]:
        count = min(int(side.attrs["realizations"]) for side in pair)
        step = max(BLOCK // (8 * completed.size * max(m.width for m in measures)), 1)
        for start in range(0, count, step):
            part = slice(start, min(start + step, count))
            a, b = both(lambda side, measure, has, part=part: measure.samples(side, has, part))
            yield np.where(np.isnan(a) | np.isnan(b), np.nan, [a, b, a - b])

    with np.errstate(invalid="ignore"):  # R = −∞ on both sides
        if method == "paired":
            (first, second, difference), (*_, sem) = mean_and_sem(slabs())
        else:
            first, second = both(lambda side, measure, has: measure.mean(side, has))
            errors = both(lambda side, measure, has: measure.sem(side, has))
            difference = first - second
            sem = np.hypot(*errors) if method == "independent" else np.add(*errors)
    unusable = np.add(*diverged) > 0
    return {
        "first": np.where(diverged[0] > 0, np.inf, first),
        "second": np.where(diverged[1] > 0, np.inf, second),
        "difference": np.where(unusable, np.nan, difference),
        "difference_sem": np.where(unusable, np.nan, sem),
        "completed": np.asarray(completed),
        "diverged": np.asarray(np.add(*diverged)),
        "unstable": np.logical_or(*both(lambda side, _, has: beyond_bound(side, has))),
    }


def _differences(pair: Pair) -> str:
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
