"""What an integration scheme provides, and the feedback's parameters and state."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hpcnav.model.lanes import Lanes, Table
from hpcnav.model.network import Array, Model, Values

# Rows of a point. RELAXATION is the rate at which the feedback's push fades: 1/τ, or λ if it is
# continuous. LEAK is the rate at which noise is forgotten between cues: 0, or λ.
STRENGTH, RELAXATION, LEAK, VELOCITY, CUE_NOISE, DIFFUSION = range(6)


class Scheme(NamedTuple):
    """`weights(point, length)` holds all that depends on a step's length alone.

    `step(slip, net, weights, error, control, span)` returns a `Stepped`.
    """

    name: str
    weights: Callable[..., Any]
    step: Callable[..., Any]
    slip_of: Callable[[Model], Callable[..., Any]]  # the model's step of the same order


class Span(NamedTuple):
    """The animal's motion and the noise over a step without cues."""

    position: Lanes  # the true one, at the start
    travel: Lanes
    noise: Table
    row: int
    wrap: bool


class Stepped(NamedTuple):
    error: Lanes  # not wrapped
    control: Lanes
    mean_square: Lanes  # of the error over the step
    push: Lanes  # the part of the path that bends is −push·(1 − e^(−zu))/z, for u from 0 to 1


def point_rows(values: Values, diffusion: Array, dt: float) -> Array:
    """The rows of some points, with time counted in steps."""
    continuous = values["feedback"] == "continuous"
    strength = values["strength"] * dt
    return np.array(
        [
            strength,
            np.where(continuous, strength, dt / values["decay"]),
            np.where(continuous, strength, 0),
            values["velocity"] * dt,
            values["cue_noise"],
            diffusion,
        ],
        dtype=float,
    )
