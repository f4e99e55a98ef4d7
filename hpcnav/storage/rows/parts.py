"""The format of a part: finished tiles, in one checksummed file that never changes.

    rows of each tile | points of each tile (int64) | index (JSON) | trailer

The index and the points have a checksum of their own, so that learning what a part holds takes one
short read. The rows are not compressed, so that a merge can read any of them directly.
"""

import json
import os
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from isal.isal_zlib import crc32

from hpcnav.files import atomic
from hpcnav.statistics import Array
from hpcnav.storage.rows.provenance import Contributor, combine
from hpcnav.tiles import Tile

MAGIC = b"hpcnav\x00\x01"
TRAILER = struct.Struct("<QQII8s")  # bytes of rows and of points, the two checksums, MAGIC


class DamagedPartError(Exception):
    """A part is truncated, or fails a checksum."""


@dataclass(frozen=True)
class Result:
    """A finished tile: a row for each of its points, and who computed it."""

    tile: Tile
    rows: Array
    contributors: list[Contributor]


@dataclass(frozen=True)
class Index:
    """What a part holds: each tile with the offset of its first row."""

    tiles: list[tuple[Tile, int]]
    contributors: list[Contributor]


def write_part(path: Path, results: Sequence[Result]) -> None:
    tiles, size, checksum = [], 0, 0
    with atomic(path) as temporary, temporary.open("wb") as file:
        for result in results:
            tiles.append([result.tile.start, result.tile.stop, len(result.rows), size])
            rows = result.rows.data.cast("B")
            size += file.write(rows)
            checksum = crc32(rows, checksum)
        points = np.concatenate([result.tile.points for result in results]).astype("<i8").tobytes()
        contributors = combine(who for result in results for who in result.contributors)
        index = points + json.dumps({"tiles": tiles, "contributors": contributors}).encode()
        file.write(index + TRAILER.pack(size, len(points), checksum, crc32(index), MAGIC))


def read_index(path: Path, *, verify: bool) -> Index:
    """Read what a part holds. With `verify`, also check every row."""
    with path.open("rb") as file:
        end = file.seek(0, os.SEEK_END) - TRAILER.size
        if end < 0:
            raise DamagedPartError
        file.seek(end)
        size, point_bytes, rows_sum, index_sum, magic = TRAILER.unpack(file.read(TRAILER.size))
        if magic != MAGIC or size > end:
            raise DamagedPartError
        file.seek(size)
        index = file.read(end - size)
        if crc32(index) != index_sum or (verify and _checksum(file, size) != rows_sum):
            raise DamagedPartError
    try:
        return _parse(index[:point_bytes], index[point_bytes:])
    except ValueError:
        raise DamagedPartError from None


def _parse(point_bytes: bytes, text: bytes) -> Index:
    points, listed = np.frombuffer(point_bytes, "<i8"), json.loads(text)
    tiles, first = [], 0
    for start, stop, count, offset in listed["tiles"]:
        tiles.append((Tile(points[first : first + count], start, stop), offset))
        first += count
    return Index(tiles, listed["contributors"])


def _checksum(file: BinaryIO, size: int) -> int:
    file.seek(0)
    checksum, step = 0, 2**20
    for position in range(0, size, step):
        checksum = crc32(file.read(min(step, size - position)), checksum)
    return checksum
