"""Add what a block of lanes has recorded to the sums, one realization after another."""

from collections.abc import Callable
from typing import Any, NamedTuple

from hpcnav.kernels.compiled.inputs import Block
from hpcnav.lanes import Lanes, for_each, when, where, whole
from hpcnav.lanes.memory import Memory, lane_numbers, width
from hpcnav.measures.sums import Averaged, Counted, Listed, Mapped, Sum
from hpcnav.statistics import BATCH


class Recording:
    """A block's values at the samples or the steps of a stretch, as (name, row, lane)."""

    def __init__(self, memory: Memory, rows: Lanes) -> None:
        self._memory, self.rows = memory, rows
        self.names: list[str] = []

    def record(self, row: Lanes, values: dict[str, Lanes], condition: Lanes) -> None:
        self.names = list(values)
        for index, value in enumerate(values.values()):
            if condition is not True:
                value = where(condition, value, self._memory.lanes(index, row, 0))
            self._memory.set_lanes((index, row, 0), value)

    def lanes(self, name: str, row: Lanes) -> Lanes:
        return self._memory.lanes(self.names.index(name), row, 0)

    def entry(self, name: str, row: Lanes, lane: Lanes) -> Lanes:
        return self._memory[self.names.index(name), row, lane]


class Summing(NamedTuple):
    block: Block
    lanes: Lanes  # how many are not spare
    sampled: Recording
    stepped: Recording

    def add(self, how: Sum, arrays: tuple[Memory, ...], kept: Lanes) -> None:
        """The arrays are the `Outputs`, except for `Averaged`: see `_average`."""
        if isinstance(how, Averaged):
            self._average(how, arrays)
        elif isinstance(how, Listed):
            self._list(how, arrays[0], kept)
        elif isinstance(how, Counted):
            self._count(how, arrays[0])
        else:
            self._map(how, arrays)

    def _average(self, how: Averaged, arrays: tuple[Memory, ...]) -> None:
        """By Welford's update, on vectors: of points, as (batch, block, sample, lane); or else of
        samples, as (batch, point, block of samples, lane)."""
        sampled, block = self.sampled, self.block

        def update(realization: Lanes, place: Lanes, value: Callable, rows: Lanes) -> None:
            batch, weight = realization // BATCH, 1.0 / (realization % BATCH + 1)

            def update_row(row: Lanes) -> None:
                at, x = (batch, place, row, 0), value(row)
                mean, squares, *sizes = (array.lanes(*at) for array in arrays)
                shift = x - mean
                mean = mean + shift * weight
                updated = mean, squares + shift * (x - mean), *(total + abs(x) for total in sizes)
                for array, total in zip(arrays, updated, strict=True):
                    array.set_lanes(at, total)

            _loop(rows, update_row)

        def update_lane(lane: Lanes) -> None:
            def value(row: Lanes) -> Lanes:
                return sampled.entry(how.value, row * width() + lane_numbers(), lane)

            rows = (sampled.rows + width() - 1) // width()
            update(block.realization + lane, block.point, value, rows)

        if block.across_points:
            place = block.point // width()
            update(
                block.realization, place, lambda row: sampled.lanes(how.value, row), sampled.rows
            )
        else:
            _loop(self.lanes, update_lane)

    def _list(self, how: Listed, values: Memory, kept: Lanes) -> None:
        def copy(lane: Lanes, point: Lanes, realization: Lanes, row: Lanes) -> None:
            values[point, realization, row] = self.sampled.entry(how.value, row, lane)

        def copy_all(_: tuple) -> tuple:
            lanes = self.lanes
            if not self.block.across_points:
                left = kept - self.block.realization
                lanes = where(left < lanes, left, lanes)
            self._replace(lanes=lanes)._each_entry(self.sampled.rows, copy)
            return ()

        when(self.block.realization < kept, copy_all, ())

    def _count(self, how: Counted, counts: Memory) -> None:
        def count(lane: Lanes, point: Lanes, realization: Lanes, row: Lanes) -> None:
            at = realization // BATCH, point, row, whole(self.sampled.entry(how.bin, row, lane))
            counts[at] = counts[at] + 1.0

        self._each_entry(self.sampled.rows, count)

    def _map(self, how: Mapped, arrays: tuple[Memory, ...]) -> None:
        def add(lane: Lanes, point: Lanes, realization: Lanes, row: Lanes) -> None:
            place = whole(self.stepped.entry(how.bin, row, lane))
            at = realization // BATCH, point, realization % how.replicates, place
            for totals, (_, name) in zip(arrays, how.totals, strict=True):
                totals[at] = totals[at] + self.stepped.entry(name, row, lane)

        self._each_entry(self.stepped.rows, add)

    def _each_entry(self, rows: Lanes, act: Callable[[Lanes, Lanes, Lanes, Lanes], None]) -> None:
        """Each point meets its realizations in order, and their rows in order."""
        point, realization, across_points = self.block
        if across_points:  # lanes innermost, so that no sum waits for the one before it
            _loop(
                rows, lambda row: _loop(self.lanes, lambda n: act(n, point + n, realization, row))
            )
        else:
            _loop(
                self.lanes, lambda n: _loop(rows, lambda row: act(n, point, realization + n, row))
            )


def _loop(count: Lanes, act: Callable[[Any], Any]) -> None:
    def act_at(index: Lanes, _: tuple) -> tuple:
        act(index)
        return ()

    for_each(0, count, act_at, ())
