"""The compiled loop over blocks of lanes."""

import threading
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from hpcnav.kernels.compiled.inputs import Block, view
from hpcnav.kernels.compiled.summing import Output, Readings, Summing
from hpcnav.kernels.integration import Integrator
from hpcnav.lanes import Lanes, minimum, where
from hpcnav.lanes.control import for_each_pair
from hpcnav.lanes.machine_code import Program
from hpcnav.lanes.memory import width
from hpcnav.lanes.trees import leaves, with_leaves
from hpcnav.measures.sums import Sum

_MOST_PROGRAMS = 64  # that are kept: a session may edit its model without end

_lock = threading.Lock()
_programs: dict[Hashable, Program] = {}


class Arguments(NamedTuple):
    """Arrays and whole numbers when the code is called; `Memory` and symbols when it is traced."""

    inputs: Any  # the `Run` and the `Stretch`
    points: Lanes
    realizations: Lanes
    samples: Lanes
    steps: Lanes
    lanes: Any  # (block of points, block of realizations, leaf of `Lane`, lane)
    ends: Any  # likewise, by name
    sampled: Any  # (name, row, lane)
    stepped: Any
    outputs: tuple[tuple[Any, ...], ...]
    kept: tuple[Lanes, ...]  # how many realizations each of the sums lists


class Layout(NamedTuple):
    """What tracing has found that the arrays must hold."""

    lane_leaves: int
    ends: list[str]
    sampled: int
    stepped: int


def program_for(
    key: Hashable, forms: list[Hashable], sums: Sequence[Sum], across: bool, example: Arguments
) -> Program:
    """Compiled once for each `key`. It returns its `Layout`. `forms` are those of the inputs."""
    with _lock:
        if key not in _programs:
            if len(_programs) >= _MOST_PROGRAMS:
                del _programs[next(iter(_programs))]
            _programs[key] = Program(lambda given: _drive(given, forms, sums, across), example)
        return _programs[key]


def _drive(given: Arguments, forms: list[Hashable], sums: Sequence[Sum], across: bool) -> Layout:
    point_width, realization_width = (width(), 1) if across else (1, width())
    sampled = Readings(given.sampled, given.samples)
    stepped = Readings(given.stepped, given.steps)
    outputs = list(map(Output, sums, given.outputs, given.kept))
    layouts = []

    def run_block(i: Lanes, j: Lanes) -> None:
        block = Block(i * point_width, j * realization_width, across)
        views = (view(*each, block) for each in zip(forms, leaves(given.inputs), strict=True))
        run, stretch = with_leaves(given.inputs, views)
        left = given.points - block.point if across else given.realizations - block.realization
        summing = Summing(block, minimum(left, width()), outputs, sampled, stepped)
        integrator = Integrator(run, stretch, summing.at_sample, stepped.record)
        fresh = integrator.start()
        resumed = (
            where(stretch.first == 0, value, given.lanes.lanes(i, j, n, 0))
            for n, value in enumerate(leaves(fresh))
        )
        lane = integrator.advance(with_leaves(fresh, resumed))
        ends = integrator.finish(lane)
        for memory, tree in ((given.lanes, lane), (given.ends, ends)):
            for n, value in enumerate(leaves(tree)):
                memory.set_lanes((i, j, n, 0), value)
        summing.finish()
        layouts.append(
            Layout(len(leaves(lane)), list(ends), len(sampled.names), len(stepped.names))
        )

    point_blocks = (given.points + point_width - 1) // point_width
    realization_blocks = (given.realizations + realization_width - 1) // realization_width
    for_each_pair(point_blocks, realization_blocks, run_block)
    return layouts[0]
