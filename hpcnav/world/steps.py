"""Time counted in steps of dt."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hpcnav.statistics import Array

SAME_TIME = 1e-12  # relative


def in_steps(times: ArrayLike, dt: float) -> Array:
    """Times in units of dt. Those that miss a whole step only by rounding are put on it."""
    steps = np.asarray(times, dtype=float) / dt
    nearest = np.rint(steps)
    return np.where(np.abs(steps - nearest) <= SAME_TIME * nearest, nearest, steps)


class Steps(NamedTuple):
    dt: float
    end: float  # the duration, in steps: the last step may be short
    euler: bool

    def of_cues(self, times: Array) -> Array:
        """When cues act, in steps. Euler's method takes a cue at the end of its step."""
        if not self.euler:
            return in_steps(times, self.dt)
        steps = times * ((1 - SAME_TIME) / self.dt)  # rounding must not put a cue in the next step
        if self.end % 1:  # the last step is short
            return np.minimum(np.ceil(steps), np.maximum(steps, self.end))
        return np.ceil(steps, out=steps)
