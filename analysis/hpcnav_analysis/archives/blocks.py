"""Reading arrays that are larger than memory, a block of grid points at a time."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav.storage.archive.header import reading

# The numbers in one block of one array (32 MB). A calculation holds a few such arrays at once.
BLOCK = 4_000_000

Arrays = Mapping[str, NDArray[Any]]


def blocks(
    data: xr.Dataset, dims: Sequence[str], weight: int, *, in_order: bool = False
) -> Iterator[dict[str, slice]]:
    """Cut `dims` into blocks of at least one point, each point needing `weight` numbers.

    A chunk on disk is unpacked whole, so blocks are made of whole chunks where they fit. With
    `in_order`, they are runs of points in C order instead.
    """
    room = max(BLOCK // max(weight, 1), 1)
    chunk = {} if in_order else data["completed"].encoding.get("preferred_chunks", {})
    steps = {dim: min(chunk.get(dim, 1), data.sizes[dim]) for dim in dims}
    while math.prod(steps.values()) > room:
        longest = max(steps, key=steps.__getitem__)
        steps[longest] = math.ceil(steps[longest] / 2)
    for dim in reversed(dims):
        steps[dim] = min(steps[dim] * (room // math.prod(steps.values())), data.sizes[dim])
    for starts in itertools.product(*(range(0, data.sizes[dim], steps[dim]) for dim in dims)):
        yield {dim: slice(at, at + steps[dim]) for dim, at in zip(dims, starts, strict=True)}


def by_block(
    data: xr.Dataset,
    dims: Sequence[str],
    weight: int,
    compute: Callable[[dict[str, slice]], Arrays],
) -> dict[str, NDArray[Any]]:
    """Compute each block, and join the results, whose first dimensions are `dims`."""
    shape = tuple(data.sizes[dim] for dim in dims)
    joined: dict[str, NDArray[Any]] = {}
    for block in blocks(data, dims, weight):
        for name, part in compute(block).items():
            if name not in joined:
                joined[name] = np.empty(shape + part.shape[len(dims) :], part.dtype)
            joined[name][tuple(block.values())] = part
    return joined


def one_by_block(
    data: xr.Dataset,
    dims: Sequence[str],
    weight: int,
    compute: Callable[[xr.Dataset], NDArray[Any]],
) -> NDArray[Any]:
    """`by_block` for one array, which is computed from each block's part of `data`."""
    return by_block(data, dims, weight, lambda block: {"only": compute(data.isel(block))})["only"]


def read(array: xr.DataArray, dims: Sequence[str]) -> NDArray[Any]:
    """The values of an array, with `dims` first."""
    with reading(Path(array.encoding.get("source", "the archive"))):
        values = array.variable.compute()
    return values.transpose(*dims, ...).to_numpy()
