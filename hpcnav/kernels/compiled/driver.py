"""The compiled loop over blocks of lanes, which also sums their samples."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import overload

from hpcnav.kernels.compiled import elementary, sums
from hpcnav.kernels.compiled.cache import compile_cached
from hpcnav.kernels.compiled.inlining import InlineCompiler
from hpcnav.kernels.compiled.memory import rows_of, table_of
from hpcnav.kernels.compiled.vector import WIDTH
from hpcnav.model import lanes
from hpcnav.model.group import Group
from hpcnav.model.integrate import Clock, Draws, Run, advance
from hpcnav.model.lanes import Table, lanewise
from hpcnav.model.network import Array, Network, Sizes
from hpcnav.statistics import BATCH

# No reference counting and no checks for division by zero: both would sit in the inner loop.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# What stands in for numpy's functions.
_REPLACEMENTS: dict[Callable[..., Any], Callable[..., Any]] = {
    lanes.atan2: elementary.atan2,
    lanes.cos_sin: elementary.cos_sin,
    lanes.exp: elementary.exp,
    lanes.record: sums.record,
}

_lock = threading.Lock()
_registered: set[Callable[..., Any]] = set()
_drivers: dict[str, Callable[..., None]] = {}


class Blocks(NamedTuple):
    """An ensemble, cut into blocks of `WIDTH` lanes.

    With `across_points`, a block is `WIDTH` points of one realization. Otherwise it is `WIDTH`
    realizations of one point. Arrays are by block of points, then by block of realizations.
    """

    across_points: bool
    realizations: int
    constants: Array
    profile: Array
    point: Array  # (points, row, lane)
    network_point: Array
    state: Array  # (points, realizations, row, lane)
    network_state: Array


class Results(NamedTuple):
    """What a stretch's samples show, and room to work."""

    moments: Array  # (batch, points, 3·row, lane): rows are samples, or blocks of them
    kept: Array  # (points, realizations, sample, lane), for the first blocks of realizations
    errors: Array  # (sample, lane), for the other blocks
    between: Array
    line: Array


def compiled_driver(group: Group) -> Callable[..., None]:
    """`drive(blocks, clock, draws, results)`, built for a group's model, sizes and scheme."""
    form = (*group.setup.sizes, int(group.wrap))
    name = "_".join([group.model.name, group.scheme.name, *map(str, form)])
    with _lock:
        if name not in _drivers:
            register_lanewise()
            _drivers[name] = compile_cached(_driver(group), name, _signature(), _OPTIONS)
        return _drivers[name]


def register_lanewise() -> None:
    """Let compiled code call the lanewise functions."""
    for function, source in ({each: each for each in lanes.LANEWISE} | _REPLACEMENTS).items():
        if function not in _registered:
            options: Any = {"forceinline": True, "pipeline_class": InlineCompiler, **_OPTIONS}
            overload(function, jit_options=options, strict=False)(_always(source))
            _registered.add(function)


def _always(source: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *kinds: source


def _driver(group: Group) -> Callable[..., None]:
    """The compiler takes the enclosing variables as constants, and unrolls the loops over sizes."""
    start, slip, weights, step = (
        group.model.start,
        group.slip,
        group.scheme.weights,
        group.scheme.step,
    )
    sizes, wrap = tuple(group.setup.sizes), group.wrap

    def drive(blocks: Blocks, clock: Clock, draws: Draws, results: Results) -> None:
        across, between = blocks.across_points, rows_of(results.between)
        for i in range(blocks.state.shape[0]):
            for j in range(blocks.state.shape[1]):
                keep = j < results.kept.shape[1]
                errors = results.kept[i, j] if keep else results.errors
                moments = rows_of(results.moments[j // BATCH, i])
                weight = sums.weight_of(j) if across else 0.0
                samples = sums.Sums(moments, weight, rows_of(errors), keep or not across)
                net, tables = _network(blocks, Sizes(*sizes), i, j), _tables(blocks, draws, j)
                point, state = rows_of(blocks.point[i]), rows_of(blocks.state[i, j])
                run = Run(clock, tables, wrap, net, point, state, between, samples)
                advance(start, slip, weights, step, run)
                if not across:
                    _add_lanes(results, errors, i, j * WIDTH, blocks.realizations)

    return drive


@lanewise
def _view(blocks: Blocks, table: Array, j: int) -> Table:
    return table_of(table, j if blocks.across_points else j * WIDTH, blocks.across_points)


@lanewise
def _network(blocks: Blocks, sizes: Sizes, i: int, j: int) -> Network:
    point, state = rows_of(blocks.network_point[i]), rows_of(blocks.network_state[i, j])
    return Network(sizes, blocks.constants, point, _view(blocks, blocks.profile, j), state)


@lanewise
def _tables(blocks: Blocks, draws: Draws, j: int) -> Draws:
    return Draws(
        _view(blocks, draws.noise, j),
        _view(blocks, draws.cues, j),
        _view(blocks, draws.cue_errors, j),
        _view(blocks, draws.cue_bridges, j),
        _view(blocks, draws.sample_bridges, j),
    )


@lanewise
def _add_lanes(results: Results, errors: Array, point: int, first: int, count: int) -> None:
    for realization in range(first, min(first + WIDTH, count)):
        moments, weight = results.moments[realization // BATCH, point], sums.weight_of(realization)
        sums.add_realization(moments, errors, realization - first, weight, results.line)


def _signature() -> tuple:
    line, table, block, blocks = (np.empty((1,) * dimensions) for dimensions in (1, 2, 3, 4))
    example = (
        Blocks(True, 1, line, table, block, block, blocks, blocks),
        Clock(0, 1.0, line, line, line),
        Draws(table, table, table, table, table),
        Results(blocks, blocks, table, table, line),
    )
    return tuple(numba.typeof(argument) for argument in example)
