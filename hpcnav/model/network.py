"""What a model of the network provides, and what it is given.

A model answers one question: over a step, how far does the bump *slip* beyond the travel that
velocity and feedback command? Cues, feedback and statistics are the same for every model.
Time is counted in steps, so a model's `setup` multiplies its rates by dt.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcnav.job import Job
from hpcnav.model.lanes import Lanes, Rows, Table

Array = NDArray[np.float64]
Values = Mapping[str, NDArray[Any]]  # every sweepable key, at some points


class Sizes(NamedTuple):
    """Loop counts, the same in every lane. The compiled kernel is built for each set of them."""

    harmonics: int  # of the heterogeneity; 0 if there is none
    channels: int  # independent Wiener processes; 0 without noise
    modes: int = 0  # the field's highest harmonic
    rate: int = 0  # how the field's firing rate is integrated


class Network(NamedTuple):
    """A model's data, as its lanewise functions receive it."""

    sizes: Sizes
    constants: Array  # the same in every lane
    point: Rows  # parameters that differ between points
    profile: Table  # α₁, β₁, α₂, β₂, …
    state: Rows


class Move(NamedTuple):
    """One step, as the scheme commands it. A lane with `length` 0 must be left unchanged."""

    length: Lanes
    travel: Lanes  # ∫ (v + v_c) dt
    lead: Lanes  # the part of `travel` that is best taken at once, with the rest spread evenly
    position: Lanes  # where the step is evaluated, if the bump did not slip
    share: Lanes  # how much of the step's slip to add to `position`
    noise: Table  # Wiener increments: a row for each channel, from `row` on
    row: int


@dataclass(frozen=True)
class Setup:
    """A model's parameters for points that share lanes."""

    sizes: Sizes
    constants: Array
    point: Array  # (row, point)
    state_rows: int
    channels: tuple[int, ...]  # each channel's random stream
    diffusion: Array  # of the encoded position, per step, by point


@dataclass(frozen=True)
class Model:
    """`start(net, position)` sets the state. `slip(net, move)` is second order, `euler_slip` first;
    both advance the state, and return the slip (NaN if the bump died) and its part due to noise.
    """

    name: str
    shared_keys: tuple[str, ...]  # points share lanes only if they agree in these
    setup: Callable[[Job, Values], Setup]
    start: Callable[[Network, Lanes], None]
    slip: Callable[[Network, Move], tuple[Lanes, Lanes]]
    euler_slip: Callable[[Network, Move], tuple[Lanes, Lanes]]
    shape: Callable[[Job, Values, Array], NDArray[np.complex128]]  # (time, row) → modes of u
    nanoseconds: Callable[[Job, Values], Array]  # rough cost of a compiled step, by point


def harmonics_of(job: Job, values: Values) -> NDArray[np.int64]:
    """The highest harmonic of the heterogeneity at each point, or 0 where there is none."""
    top = values["harmonics"]
    if job.profile is not None:
        top = np.array(max([0, *job.profile.cos, *job.profile.sin]))
    return np.where(values["heterogeneity"] != 0, top, 0)


def noisy_harmonics(job: Job, values: Values) -> list[int]:
    """The harmonics that noise drives, at points that share lanes."""
    if not values["noise"][0]:
        return []
    return sorted(k for k, variance in job.noise_correlation.items() if variance > 0)


def sine_channel(harmonic: int) -> int:
    """Noise is drawn in the bump's frame, where its law is the same. Sines move the bump, so both
    models take them from the same streams."""
    return 2 * harmonic + 1


def cosine_channel(harmonic: int) -> int:
    return 2 * harmonic
