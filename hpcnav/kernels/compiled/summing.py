"""Add what a block of lanes reads off to the sums, one realization after another."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from hpcnav.kernels.compiled.inputs import Block
from hpcnav.lanes import WIDEST, Lanes, minimum, when, where, whole
from hpcnav.lanes.control import for_each_pair
from hpcnav.lanes.memory import Memory, lane_numbers, width
from hpcnav.measures.sums import Averaged, Counted, Listed, Mapped, Sum
from hpcnav.statistics import BATCH


class Readings:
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
    sampled: Readings
    stepped: Readings

    def at_sample(self, sample: Lanes, values: dict[str, Lanes], condition: Lanes) -> None:
        """Points are averaged at once, since that work then hides in the dynamics' latency."""
        point, realization, across_points = self.block
        later = set() if across_points else set(values)
        for how, arrays, _ in self.outputs:
            if isinstance(how, Averaged) and across_points:
                place = point // width(), sample
                _only_if(condition, _welford, how, arrays, realization, place, values[how.value])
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
            _welford(how, arrays, self.block.realization + lane, (self.block.point, row), samples)

        for_each_pair(self.lanes, (self.sampled.rows + width() - 1) // width(), add)

    def _list(self, how: Listed, values: Memory, kept: Lanes) -> None:
        point, realization, across_points = self.block

        def copy(lane: Lanes, row: Lanes) -> None:
            at = (point + lane, realization) if across_points else (point, realization + lane)
            values[*at, row] = self.sampled.entry(how.value, row, lane)

        lanes = self.lanes if across_points else minimum(self.lanes, kept - realization)
        for_each_pair(lanes, self.sampled.rows, copy)

    def _count(self, how: Counted, counts: Memory) -> None:
        (point, first, across_points), sampled = self.block, self.sampled

        def count(lane: Lanes, row: Lanes) -> None:
            if across_points:  # all lanes at once, so that none waits for the address of another
                place, column = sampled.lanes(how.bin, row), point % WIDEST + lane_numbers()
            else:
                place, column = sampled.entry(how.bin, row, lane), point % WIDEST
            counts.count((first + lane) // BATCH, point // WIDEST, row, whole(place), column)

        for_each_pair(1 if across_points else self.lanes, sampled.rows, count)

    def _map(self, how: Mapped, arrays: tuple[Memory, ...]) -> None:
        (point, first, across_points), stepped = self.block, self.stepped

        def add(lane: Lanes, row: Lanes) -> None:
            realization, place = first + lane, whole(stepped.entry(how.bin, row, lane))
            at = (
                realization // BATCH,
                point // WIDEST,
                realization % how.replicates,
                place,
                point % WIDEST,
            )
            for totals, (_, name) in zip(arrays, how.totals, strict=True):
                if across_points:
                    totals.set_lanes(at, totals.lanes(*at) + stepped.lanes(name, row))
                else:
                    totals[at] = totals[at] + stepped.entry(name, row, lane)

        for_each_pair(1 if across_points else self.lanes, stepped.rows, add)


def _welford(
    how: Averaged,
    arrays: tuple[Memory, ...],
    realization: Lanes,
    place: tuple[Lanes, Lanes],
    x: Lanes,
) -> None:
    at = (realization // BATCH, *place, 0)
    mean, squares, *more = (array.lanes(*at) for array in arrays)
    shift, n = x - mean, realization % BATCH + 1.0
    step = shift * (1.0 / n)
    added = shift * (x - (mean + step))
    if how.mean_abs:
        more = [more[0] + abs(x)]
    elif how.powers:
        cubes, fourths = more
        more = [
            cubes + step * (added * (n - 2.0) - 3.0 * squares),
            fourths + step * (step * (added * (n * (n - 3.0) + 3.0) + 6.0 * squares) - 4.0 * cubes),
        ]
    updated = mean + step, squares + added, *more
    for array, total in zip(arrays, updated, strict=True):
        array.set_lanes(at, total)


def _only_if(condition: Lanes, act: Callable[..., None], *arguments: Any) -> None:
    """For a condition that all lanes share."""
    when(condition, lambda _: act(*arguments), None)
