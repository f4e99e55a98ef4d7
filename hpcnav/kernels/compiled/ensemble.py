"""Lay an ensemble out in blocks of lanes, and read its results back."""

import math

import numpy as np

from hpcnav.kernels.compiled.driver import Blocks, compiled_driver
from hpcnav.kernels.compiled.vector import WIDTH
from hpcnav.model.group import Group
from hpcnav.model.integrate import Clock, Draws
from hpcnav.model.network import Array

# The cost of a block of realizations against one of points. With cues that differ between
# realizations, nearly every step is cut in some lane.
_SHARED_CUES, _OWN_CUES = 1.3, 4.0


class CompiledEnsemble:
    """An `Ensemble`. Its lanes hold points or realizations, whichever wastes less."""

    def __init__(self, group: Group, profile: Array, count: int) -> None:
        setup, schedule = group.setup, group.schedule
        self._drive = compiled_driver(group.model, group.scheme)
        self._size, self._count = group.size, count
        penalty = _OWN_CUES if schedule.rate else _SHARED_CUES
        self._across = _blocks(group.size) * count <= penalty * group.size * _blocks(count)
        shape = (_blocks(group.size), count) if self._across else (group.size, _blocks(count))
        self._blocks = Blocks(
            self._across,
            count,
            group.wrap,
            setup.sizes,
            setup.constants,
            self._table(profile),
            self._point_blocks(group.point),
            self._point_blocks(setup.point),
            _aligned_zeros(*shape, group.state_rows, WIDTH),
            _aligned_zeros(*shape, setup.state_rows, WIDTH),
        )

    def advance(self, clock: Clock, draws: Draws, moments: Array, kept: Array) -> None:
        blocks, samples = len(self._blocks.state), moments.shape[-1]
        lanes = WIDTH if self._across else 1
        sums = _aligned_zeros(len(moments), blocks, 3, samples * lanes)
        paths = np.empty((blocks, kept.shape[1], samples * lanes))
        tables = Draws(*map(self._table, draws))
        self._drive(self._blocks, clock, tables, _aligned_zeros(samples * WIDTH), sums, paths)
        sums = sums.reshape(len(moments), blocks, 3, samples, lanes).transpose(0, 1, 4, 2, 3)
        moments[:] = sums.reshape(len(moments), blocks * lanes, 3, samples)[:, : self._size]
        paths = paths.reshape(blocks, kept.shape[1], samples, lanes).transpose(0, 3, 1, 2)
        kept[:] = paths.reshape(blocks * lanes, kept.shape[1], samples)[: self._size]

    def state(self, row: int) -> Array:
        return self._by_point(self._blocks.state[:, :, row])

    def network_state(self, row: int) -> Array:
        return self._by_point(self._blocks.network_state[:, :, row])

    def _by_point(self, blocks: Array) -> Array:
        if self._across:
            return blocks.transpose(0, 2, 1).reshape(-1, self._count)[: self._size]
        return blocks.reshape(self._size, -1)[:, : self._count]

    def _point_blocks(self, rows: Array) -> Array:
        """(row, point) as (block, row, lane). Spare lanes repeat the last point."""
        if self._across:
            source = _padded(rows).reshape(len(rows), -1, WIDTH).transpose(1, 0, 2)
        else:
            source = rows.T[:, :, None]
        blocks = _aligned_zeros(len(source), len(rows), WIDTH)
        blocks[:] = source
        return blocks

    def _table(self, table: Array) -> Array:
        """Contiguous, and wide enough for the last block of realizations."""
        if self._across or table.shape[1] == 1:
            return np.ascontiguousarray(table)
        return _padded(table)


def _blocks(lanes: int) -> int:
    return -(-lanes // WIDTH)


def _padded(table: Array) -> Array:
    rows, columns = table.shape
    padded = np.empty((rows, _blocks(columns) * WIDTH))
    padded[:, :columns] = table
    padded[:, columns:] = table[:, -1:]
    return padded


def _aligned_zeros(*shape: int) -> Array:
    """Zeros that start on a cache line, so that no load of a register straddles two."""
    size = math.prod(shape)
    raw = np.zeros(size + 8)
    first = -raw.ctypes.data % 64 // 8
    return raw[first : first + size].reshape(shape)
