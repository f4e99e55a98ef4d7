"""Paths with an Ornstein–Uhlenbeck velocity, one for each realization.

A path has a grid of its own, so that it does not depend on dt. The velocity is constant within a
step h of that grid, and from one to the next follows the exact stationary recursion

    v ← ρ v + s √(1 − ρ²) ξ,    ρ = exp(−h / persistence),    s = wander.

In the long run the position's variance is then too high by (h / persistence)²/12, or 0.02 %.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from hpcnav.arena import Arena
from hpcnav.job.wander import STEPS_IN_PERSISTENCE, speed_on_plane, speed_on_ring
from hpcnav.statistics import Array
from hpcnav.streams import Purpose, Streams
from hpcnav.world.bouncing import Bouncing
from hpcnav.world.plane import starts
from hpcnav.world.polyline import Polyline, Section

# These decide where paths are cut into sections, and so their rounding.
_BLOCK = 128  # steps whose velocities are drawn at once
_BOUNCES = 4  # in a section, at most, on average
_CROSSINGS = 128  # likewise

_RHO = math.exp(-1 / STEPS_IN_PERSISTENCE)
_POWERS = np.array([_RHO**n for n in range(1, _BLOCK + 1)])


def on_ring(
    streams: Streams, wander: float, persistence: float, velocity: float, landmarks: int
) -> Iterator[Section]:
    """The path from angle 0, less the constant velocity's part, section by section, for ever."""
    start = np.zeros((1, streams.count, 1))
    sections_per_time = landmarks * speed_on_ring(velocity, wander) / math.tau / _CROSSINGS
    for time, moved in _free_sections(streams, 1, wander, persistence, sections_per_time):
        moved += start
        start = moved[..., -1:].copy()
        path = Polyline(time[None], moved)
        yield Section(path, path)


def in_arena(
    streams: Streams, wander: float, persistence: float, arena: Arena
) -> Iterator[Section]:
    """The path from a random place, section by section, for ever."""
    bouncing = Bouncing(arena, starts(arena, streams))
    sections_per_time = arena.meetings(arena.perimeter, speed_on_plane(wander)) / _BOUNCES
    for time, moved in _free_sections(streams, 2, wander, persistence, sections_per_time):
        yield bouncing.fold(time, moved)


def _free_sections(
    streams: Streams, dimensions: int, wander: float, persistence: float, sections_per_time: float
) -> Iterator[tuple[Array, Array]]:
    """Times, and the way moved since the first of them, as (coordinate, realization, time).

    Sections are shortened so that few events fall in each, even to a part of one step.
    """
    step = persistence / STEPS_IN_PERSISTENCE
    sections = 2 ** math.ceil(math.log2(max(1, sections_per_time * step * _BLOCK)))  # in a block
    moves = max(1, _BLOCK // sections)  # in a section
    move = step * _BLOCK / (sections * moves)
    for block, velocities in enumerate(_unit_velocities(streams, dimensions)):
        for section in range(sections):
            first = section * _BLOCK // sections
            moved = np.zeros((dimensions, streams.count, moves + 1))
            np.cumsum(velocities[..., first : first + moves], axis=-1, out=moved[..., 1:])
            moved *= wander * move
            yield move * ((block * sections + section) * moves + np.arange(moves + 1.0)), moved


def _unit_velocities(streams: Streams, dimensions: int) -> Iterator[Array]:
    """Block after block for s = 1, as (coordinate, realization, step)."""
    coordinates = range(dimensions)
    last = np.vstack([streams.rows(0, 1, Purpose.WANDER, coordinate) for coordinate in coordinates])
    weights = math.sqrt(1 - _RHO**2) / _POWERS
    for first in itertools.count(1, _BLOCK):
        # The recursion in closed form: vₙ = ρⁿ (v₀ + Σ √(1 − ρ²) ξₖ / ρᵏ).
        velocities = np.empty((dimensions, streams.count, _BLOCK))
        for coordinate in coordinates:
            kicks = streams.rows(first, first + _BLOCK, Purpose.WANDER, coordinate)
            np.multiply(kicks.T, weights, out=velocities[coordinate])
        velocities[..., 0] += last
        np.cumsum(velocities, axis=-1, out=velocities)
        velocities *= _POWERS
        last = velocities[..., -1].copy()
        yield velocities
