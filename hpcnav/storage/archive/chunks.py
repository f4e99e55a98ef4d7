"""The shapes of an archive's chunks, and HDF5's standard filters, applied outside HDF5.

HDF5's own filters take seven times as long (20 ms a MB of samples, against 2.7 here), and h5py lets
only one thread use them at a time. The chunks made here are ones that every HDF5 reader knows.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from hpcnav.tiles import Points

Shape = tuple[int, ...]
Box = tuple[slice, ...]

BLOCK_POINTS = 512
BLOCK_BYTES = 16 * 2**20
CHUNK_VALUES = 2**16


def block_shape(shape: Shape, row_bytes: int) -> Shape:
    """The near-cubic block of points that a chunk spans, so that every axis is cheap to slice."""
    return fit(shape, max(1, min(BLOCK_POINTS, BLOCK_BYTES // row_bytes)))


def chunk_shape(block: Shape, trailing: Shape) -> Shape:
    """A block, with as much of the time, realization or trajectory dimensions as fits a chunk."""
    return block + fit(trailing, max(1, CHUNK_VALUES // math.prod(block)))


def fit(shape: Shape, most: int) -> Shape:
    """A near-cubic box of at most `most` cells, which divides `shape` with little left over."""
    sides = list(shape)
    for done, axis in enumerate(sorted(range(len(shape)), key=shape.__getitem__)):
        side = max(1, int(most ** (1 / (len(shape) - done)) + 1e-9))
        sides[axis] = math.ceil(shape[axis] / math.ceil(shape[axis] / side))
        most //= sides[axis]
    return tuple(sides)


def boxes(shape: Shape, sides: Shape) -> Iterator[Box]:
    """The boxes with these sides that tile `shape`; those at the far edges are smaller."""
    cuts = (
        [slice(first, min(first + side, length)) for first in range(0, length, side)]
        for length, side in zip(shape, sides, strict=True)
    )
    return itertools.product(*cuts)


def points_in(box: Box, shape: Shape) -> Points:
    """The flat indices in a box, in the box's shape."""
    points = np.zeros((), np.int64)
    for side, length in zip(box, shape, strict=True):
        points = points[..., None] * length + np.arange(side.start, side.stop)
    return points


def encode(values: NDArray, chunk: Shape) -> bytes:
    """One chunk, padded to its full shape, after shuffle, deflate and Fletcher-32."""
    if values.shape != chunk:
        padded = np.zeros(chunk, values.dtype)
        padded[tuple(map(slice, values.shape))] = values
        values = padded
    octets = np.ascontiguousarray(values).view(np.uint8).reshape(-1, values.itemsize)
    packed = isal_zlib.compress(np.ascontiguousarray(octets.T).data, 1)
    return packed + fletcher32(packed).to_bytes(4, "little")


def fletcher32(data: bytes) -> int:
    """HDF5's checksum of n big-endian 16-bit words: Σ wᵢ and Σ (n − i) wᵢ, each modulo 65535."""
    width, count = 512, (len(data) + 1) // 2
    words = np.frombuffer(data + bytes(-len(data) % (2 * width)), ">u2").reshape(-1, width)
    words = words.astype(np.uint32)
    rows, columns = words.sum(axis=1, dtype=np.uint32), words.sum(axis=0, dtype=np.uint32)
    first = int(rows.sum(dtype=np.int64))
    by_index = width * int(rows @ np.arange(len(rows))) + int(columns @ np.arange(width))
    if first == 0:
        return 0
    # HDF5 writes a multiple of 65535 as 65535, and not as 0.
    low, high = ((total - 1) % 65535 + 1 for total in (first, count * first - by_index))
    return high << 16 | low
