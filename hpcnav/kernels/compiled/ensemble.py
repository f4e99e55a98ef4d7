"""Lay an ensemble out in blocks of lanes, and read its results back."""

import math

import numpy as np

from hpcnav.kernels.compiled.driver import Blocks, Results, compiled_driver
from hpcnav.kernels.compiled.vector import WIDTH
from hpcnav.model.group import Group
from hpcnav.model.integrate import Clock, Draws
from hpcnav.model.network import Array

# The cost of a block of realizations against one of points. With cues that differ between
# realizations, nearly every step is cut in some lane.
_SHARED_CUES, _OWN_CUES = 1.3, 8.0


class CompiledEnsemble:
    """An `Ensemble`. Its lanes hold points or realizations, whichever wastes less."""

    def __init__(self, group: Group, profile: Array, count: int) -> None:
        setup, schedule = group.setup, group.schedule
        self._drive = compiled_driver(group)
        self._size, self._count = group.size, count
        penalty = _OWN_CUES if schedule.rate else _SHARED_CUES
        self._across = _blocks(group.size) * count <= penalty * group.size * _blocks(count)
        shape = (_blocks(group.size), count) if self._across else (group.size, _blocks(count))
        self._blocks = Blocks(
            self._across,
            count,
            setup.constants,
            self._table(profile),
            self._point_blocks(group.point),
            self._point_blocks(setup.point),
            _aligned_zeros(*shape, group.state_rows, WIDTH),
            _aligned_zeros(*shape, setup.state_rows, WIDTH),
        )

    def advance(self, clock: Clock, draws: Draws, moments: Array, kept: Array) -> None:
        blocks, samples, keep = len(self._blocks.state), moments.shape[-1], kept.shape[1]
        rows, kept_blocks = (samples, keep) if self._across else (_blocks(samples), _blocks(keep))
        results = Results(
            _aligned_zeros(len(moments), blocks, 3 * rows, WIDTH),
            _aligned_zeros(blocks, kept_blocks, samples, WIDTH),
            _aligned_zeros(samples, WIDTH),
            _aligned_zeros(samples, WIDTH),
            _aligned_zeros(_blocks(samples) * WIDTH),
        )
        self._drive(self._blocks, clock, Draws(*map(self._table, draws)), results)
        sums = results.moments.reshape(len(moments), blocks, rows, 3, WIDTH)
        if self._across:
            for block, first in enumerate(range(0, self._size, WIDTH)):
                points, width = slice(first, first + WIDTH), self._size - first
                moments[:, points] = sums[:, block, :, :, :width].transpose(0, 3, 2, 1)
                kept[points] = results.kept[block, :, :, :width].transpose(2, 0, 1)
        else:
            by_sample = sums.transpose(0, 1, 3, 2, 4).reshape(*moments.shape[:3], rows * WIDTH)
            moments[:] = by_sample[..., :samples]
            by_lane = results.kept.transpose(0, 1, 3, 2)
            kept[:] = by_lane.reshape(blocks, kept_blocks * WIDTH, samples)[:, :keep]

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
