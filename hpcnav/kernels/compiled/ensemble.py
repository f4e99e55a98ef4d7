"""Lay an ensemble out in blocks of lanes, and read its results back."""

import math
from collections.abc import Sequence

import numpy as np

from hpcnav.kernels.compiled.driver import Arguments, Layout, program_for
from hpcnav.kernels.compiled.inputs import argument, form_of
from hpcnav.kernels.ensemble import Outputs, Size, across_points
from hpcnav.kernels.integration import Run, Stretch
from hpcnav.lanes.machine_code import Program
from hpcnav.lanes.trees import leaves, map_leaves, outline
from hpcnav.measures.sums import Averaged, Listed, Sum
from hpcnav.statistics import Array


class CompiledEnsemble:
    """An `Ensemble`. Its lanes hold points or realizations, whichever wastes less."""

    def __init__(self, run: Run, sums: Sequence[Sum], size: Size) -> None:
        self._size, self._across = size, across_points(size)
        self._run, self._sums = run, tuple(sums)
        self._run_arguments = map_leaves(lambda leaf: argument(leaf, self._across), run)
        self._program: Program | None = None
        self._lanes = self._ends = np.empty((0, 0, 0, 0))

    def advance(self, stretch: Stretch, samples: int, outputs: Outputs) -> None:
        program = self._program or self._prepare(stretch, outputs)
        layout: Layout = program.returned
        width, steps = program.width, math.ceil(stretch.end) - int(stretch.first)
        sample_blocks = _blocks(samples, width)
        rows = samples if self._across else sample_blocks
        by_lane = [
            tuple(_aligned(len(x), len(self._lanes), rows, width) for x in arrays)
            if isinstance(how, Averaged)
            else arrays
            for how, arrays in zip(self._sums, outputs, strict=True)
        ]
        program(
            self._arguments(stretch, by_lane)._replace(
                samples=np.int64(samples),
                steps=np.int64(steps),
                sampled=_aligned(layout.sampled, sample_blocks * width, width),
                stepped=_aligned(layout.stepped, steps, width),
            )
        )
        for how, arrays, sums in zip(self._sums, outputs, by_lane, strict=True):
            if isinstance(how, Averaged):
                for array, summed in zip(arrays, sums, strict=True):
                    array[:] = self._by_point(summed)[:, : self._size.points, :samples]

    def ends(self) -> dict[str, Array]:
        assert self._program is not None
        by_name = self._by_point(self._ends.transpose(2, 0, 1, 3))
        lanes = by_name[:, : self._size.points, : self._size.realizations]
        return dict(zip(self._program.returned.ends, lanes, strict=True))

    def _prepare(self, stretch: Stretch, outputs: Outputs) -> Program:
        """Compile, and make room for the lanes."""
        inputs = self._run, stretch
        key = outline(inputs, form_of), self._sums, self._across
        forms = list(map(form_of, leaves(inputs)))
        examples = [
            (self._lanes,) * len(arrays) if isinstance(how, Averaged) else arrays
            for how, arrays in zip(self._sums, outputs, strict=True)
        ]
        example = self._arguments(stretch, examples)
        program = self._program = program_for(key, forms, self._sums, self._across, example)
        (points, realizations, _), width = self._size, program.width
        if self._across:
            shape = _blocks(points, width), realizations
        else:
            shape = points, _blocks(realizations, width)
        self._lanes = _aligned(*shape, program.returned.lane_leaves, width)
        self._ends = _aligned(*shape, len(program.returned.ends), width)
        return program

    def _arguments(self, stretch: Stretch, outputs: Outputs) -> Arguments:
        tables = map_leaves(lambda leaf: argument(leaf, self._across), stretch)
        no_rows = np.empty((0, 0, 0))
        return Arguments(
            inputs=(self._run_arguments, tables),
            points=np.int64(self._size.points),
            realizations=np.int64(self._size.realizations),
            samples=np.int64(0),
            steps=np.int64(0),
            lanes=self._lanes,
            ends=self._ends,
            sampled=no_rows,
            stepped=no_rows,
            outputs=tuple(outputs),
            kept=tuple(
                np.int64(arrays[0].shape[1] if isinstance(how, Listed) else 0)
                for how, arrays in zip(self._sums, outputs, strict=True)
            ),
        )

    def _by_point(self, blocks: Array) -> Array:
        """From (any, block of points, row, lane) to (any, point, column), with spare ones."""
        first, points, rows, width = blocks.shape
        if self._across:
            return blocks.transpose(0, 1, 3, 2).reshape(first, points * width, rows)
        return blocks.reshape(first, points, rows * width)


def _blocks(lanes: int, width: int) -> int:
    return -(-lanes // width)


def _aligned(*shape: int) -> Array:
    """Zeros that start on a cache line, so that no load of a register straddles two."""
    size = math.prod(shape)
    raw = np.zeros(size + 8)
    first = -raw.ctypes.data % 64 // 8
    return raw[first : first + size].reshape(shape)
