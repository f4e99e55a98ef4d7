"""Angles along a side of a panel."""

import numpy as np
from matplotlib.axis import Axis as Ruler

from hpcnav.statistics import Array


def ring_ticks(ruler: Ruler) -> None:
    ruler.set_ticks(np.linspace(-np.pi, np.pi, 5), ["−π", "−π/2", "0", "π/2", "π"])


def wrapped(angle: Array) -> Array:
    """Within (−π, π]."""
    return np.pi - (np.pi - angle) % (2 * np.pi)


def around_ring(time: Array, angle: Array) -> tuple[Array, Array]:
    """A path that is wrapped, and broken where it crosses ±π."""
    breaks = np.flatnonzero(np.diff(np.floor((np.pi - angle) / (2 * np.pi)))) + 1
    return np.insert(time, breaks, np.nan), np.insert(wrapped(angle), breaks, np.nan)
