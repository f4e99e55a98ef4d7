"""The compiled loop over blocks of lanes, which also sums their samples."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import overload

from hpcnav.kernels.compiled.cache import compile_cached
from hpcnav.kernels.compiled.elementary import REPLACEMENTS
from hpcnav.kernels.compiled.memory import rows_of, table_of
from hpcnav.kernels.compiled.vector import WIDTH
from hpcnav.model.control import Scheme
from hpcnav.model.integrate import Clock, Draws, Run, advance
from hpcnav.model.lanes import LANEWISE, lanewise
from hpcnav.model.network import Array, Model, Network, Sizes
from hpcnav.statistics import BATCH, MEAN, MEAN_ABS, VARIANCE

# No reference counting and no checks for division by zero: both would sit in the inner loop.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

_lock = threading.Lock()
_registered: set[Callable[..., Any]] = set()
_drivers: dict[str, Callable[..., None]] = {}


class Blocks(NamedTuple):
    """An ensemble, cut into blocks of `WIDTH` lanes.

    With `across_points`, a block is `WIDTH` points of one realization. Otherwise it is `WIDTH`
    realizations of one point. Arrays are by block of points, then by block of realizations.
    """

    across_points: bool
    count: int  # of realizations
    wrap: bool
    sizes: Sizes
    constants: Array
    profile: Array
    point: Array  # (points, row, lane)
    network_point: Array
    state: Array  # (points, realizations, row, lane)
    network_state: Array


def compiled_driver(model: Model, scheme: Scheme) -> Callable[..., None]:
    """`drive(blocks, clock, draws, errors, moments, kept)`, for one model and one scheme."""
    name = f"{model.name}_{scheme.name}"
    with _lock:
        if name not in _drivers:
            register_lanewise()
            _drivers[name] = compile_cached(_driver(model, scheme), name, _signature(), _OPTIONS)
        return _drivers[name]


def register_lanewise() -> None:
    """Let compiled code call the lanewise functions."""
    for function, source in ({each: each for each in LANEWISE} | REPLACEMENTS).items():
        if function not in _registered:
            options = {"forceinline": True, **_OPTIONS}
            overload(function, jit_options=options, strict=False)(_always(source))
            _registered.add(function)


def _always(source: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *kinds: source


def _driver(model: Model, scheme: Scheme) -> Callable[..., None]:
    start, slip, weights, step = model.start, scheme.slip_of(model), scheme.weights, scheme.step

    def drive(
        blocks: Blocks, clock: Clock, draws: Draws, errors: Array, moments: Array, kept: Array
    ) -> None:
        for points in range(blocks.state.shape[0]):
            for realizations in range(blocks.state.shape[1]):
                run = _run(blocks, clock, draws, errors, points, realizations)
                advance(start, slip, weights, step, run)
                _gather(blocks, errors, moments, kept, points, realizations)

    return drive


@lanewise
def _run(blocks: Blocks, clock: Clock, draws: Draws, errors: Array, i: int, j: int) -> Run:
    shared = blocks.across_points
    column = j if shared else j * WIDTH
    tables = Draws(
        table_of(draws.noise, column, shared),
        table_of(draws.cues, column, shared),
        table_of(draws.cue_errors, column, shared),
        table_of(draws.cue_bridges, column, shared),
        table_of(draws.sample_bridges, column, shared),
    )
    net = Network(
        blocks.sizes,
        blocks.constants,
        rows_of(blocks.network_point[i]),
        table_of(blocks.profile, column, shared),
        rows_of(blocks.network_state[i, j]),
    )
    point, state = rows_of(blocks.point[i]), rows_of(blocks.state[i, j])
    return Run(clock, tables, blocks.wrap, net, point, state, rows_of(errors))


@lanewise
def _gather(blocks: Blocks, errors: Array, moments: Array, kept: Array, i: int, j: int) -> None:
    """Add a block's samples to its batches, one realization after another."""
    if blocks.across_points:
        _add(moments[j // BATCH, i], kept[i], j, errors, 0, 1)
    else:
        for lane in range(min(WIDTH, blocks.count - j * WIDTH)):
            realization = j * WIDTH + lane
            _add(moments[realization // BATCH, i], kept[i], realization, errors, lane, WIDTH)


@lanewise
def _add(moments: Array, kept: Array, j: int, errors: Array, first: int, stride: int) -> None:
    """Welford's update with realization j, whose samples stand `stride` apart in `errors`."""
    weight = 1.0 / (j % BATCH + 1)
    mean, mean_abs, squares = moments[MEAN], moments[MEAN_ABS], moments[VARIANCE]
    for k in range(np.uint64(len(mean))):
        error = errors[np.uint64(first + np.int64(k) * stride)]
        shift = error - mean[k]
        mean[k] += shift * weight
        mean_abs[k] += (abs(error) - mean_abs[k]) * weight
        squares[k] += shift * (error - mean[k])
    if j < len(kept):
        for n in range(len(mean)):
            kept[j, n] = errors[first + n * stride]


def _signature() -> tuple:
    line, table, block, blocks = (np.empty((1,) * dimensions) for dimensions in (1, 2, 3, 4))
    example = (
        Blocks(True, 1, True, Sizes(1, 1), line, table, block, block, blocks, blocks),
        Clock(1.0, 0, 1.0, line, line, line),
        Draws(table, table, table, table, table),
        line,
        blocks,
        block,
    )
    return tuple(numba.typeof(argument) for argument in example)
