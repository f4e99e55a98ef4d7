"""Add what a block of lanes reads off to the sums, one realization after another."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from hpcnav.kernels.compiled.inputs import Block
from hpcnav.lanes import Lanes, minimum, when, where, whole
from hpcnav.lanes.control import for_each_pair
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

    def entry(self, name: str, row: Lanes, lane: Lanes) -> Lanes:
        return self._memory[self.names.index(name), row, lane]


class Output(NamedTuple):
    """The arrays are the kernels' `Outputs`, except that `Averaged` works on vectors.

    Those are of points, as (batch, block, sample, lane), in a block across points; and otherwise of
    samples, as (batch, point, block of samples, lane).
    """

    how: Sum
    arrays: tuple[Memory, ...]
    kept: Lanes  # how many realizations are listed


class Summing(NamedTuple):
    block: Block
    lanes: Lanes  # how many are not spare
    outputs: Sequence[Output]
    sampled: Recording
    stepped: Recording

    def at_sample(self, sample: Lanes, values: dict[str, Lanes], condition: Lanes) -> None:
        """Points are averaged at once, since that work then hides in the dynamics' latency."""
        point, realization, across_points = self.block
        later = set() if across_points else set(values)
        for how, arrays, _ in self.outputs:
            if isinstance(how, Averaged) and across_points:
                place = point // width(), sample
                _only_if(condition, _welford, arrays, realization, place, values[how.value])
            elif not isinstance(how, Mapped):
                later.add(how.bin if isinstance(how, Counted) else how.value)
        self.sampled.record(sample, {name: values[name] for name in sorted(later)}, condition)

    def finish(self) -> None:
        """Add what has been recorded."""
        for how, arrays, kept in self.outputs:
            if isinstance(how, Listed):
                _only_if(self.block.realization < kept, self._list, how, arrays[0], kept)
            elif isinstance(how, Counted):
                self._count(how, arrays[0])
            elif isinstance(how, Mapped):
                self._map(how, arrays)
            elif not self.block.across_points:
                self._average(how, arrays)

    def _average(self, how: Averaged, arrays: tuple[Memory, ...]) -> None:
        def add(lane: Lanes, row: Lanes) -> None:
            samples = self.sampled.entry(how.value, row * width() + lane_numbers(), lane)
            _welford(arrays, self.block.realization + lane, (self.block.point, row), samples)

        for_each_pair(self.lanes, (self.sampled.rows + width() - 1) // width(), add)

    def _list(self, how: Listed, values: Memory, kept: Lanes) -> None:
        def copy(lane: Lanes, point: Lanes, realization: Lanes, row: Lanes) -> None:
            values[point, realization, row] = self.sampled.entry(how.value, row, lane)

        lanes = self.lanes
        if not self.block.across_points:
            lanes = minimum(lanes, kept - self.block.realization)
        self._each_entry(lanes, self.sampled.rows, copy)

    def _count(self, how: Counted, counts: Memory) -> None:
        def count(lane: Lanes, point: Lanes, realization: Lanes, row: Lanes) -> None:
            at = realization // BATCH, point, row, whole(self.sampled.entry(how.bin, row, lane))
            counts[at] = counts[at] + 1.0

        self._each_entry(self.lanes, self.sampled.rows, count)

    def _map(self, how: Mapped, arrays: tuple[Memory, ...]) -> None:
        def add(lane: Lanes, point: Lanes, realization: Lanes, row: Lanes) -> None:
            place = whole(self.stepped.entry(how.bin, row, lane))
            at = realization // BATCH, point, realization % how.replicates, place
            for totals, (_, name) in zip(arrays, how.totals, strict=True):
                totals[at] = totals[at] + self.stepped.entry(name, row, lane)

        self._each_entry(self.lanes, self.stepped.rows, add)

    def _each_entry(self, lanes: Lanes, rows: Lanes, act: Callable[..., None]) -> None:
        """Each point meets its realizations in order, and their rows in order."""
        point, realization, across_points = self.block
        if across_points:  # lanes innermost, so that no sum waits for the one before it
            for_each_pair(rows, lanes, lambda row, lane: act(lane, point + lane, realization, row))
        else:
            for_each_pair(lanes, rows, lambda lane, row: act(lane, point, realization + lane, row))


def _welford(
    arrays: tuple[Memory, ...], realization: Lanes, place: tuple[Lanes, Lanes], x: Lanes
) -> None:
    at = (realization // BATCH, *place, 0)
    mean, squares, *sizes = (array.lanes(*at) for array in arrays)
    shift = x - mean
    mean = mean + shift * (1.0 / (realization % BATCH + 1))
    updated = mean, squares + shift * (x - mean), *(total + abs(x) for total in sizes)
    for array, total in zip(arrays, updated, strict=True):
        array.set_lanes(at, total)


def _only_if(condition: Lanes, act: Callable[..., None], *arguments: Any) -> None:
    """For a condition that all lanes share."""
    when(condition, lambda _: act(*arguments), None)
