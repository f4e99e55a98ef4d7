"""What follows from `wander` and `persistence`, for a job's limits and for drawing its paths."""

import math
from typing import Any

import numpy as np

STEPS_IN_PERSISTENCE = 20  # part of the paths' definition, whatever dt is


def speed_on_ring(velocity: Any, wander: Any) -> Any:
    """The mean speed: exact if either is 0, and else roughly."""
    return np.hypot(velocity, math.sqrt(2 / math.pi) * wander)


def speed_on_plane(wander: Any) -> Any:
    """The mean speed."""
    return math.sqrt(math.pi / 2) * wander
