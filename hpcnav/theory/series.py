"""Even functions on the ring as cosine series, and integrals of a firing rate against them.

Since cos kx = T_k(cos x), such a series is a Chebyshev series in cos x, and all its roots are
those of a polynomial.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre


class NoBump(Exception):
    """The network has no stable bump. The message is the reason and the fix."""


class Quadrature(NamedTuple):
    """For an even h, ∫ h f(U) dx = Σ h(nodes) rate, and ∫ h f′(U) dx = Σ h(nodes) rate_slope."""

    nodes: np.ndarray
    rate: np.ndarray
    rate_slope: np.ndarray


def value(modes: np.ndarray, x: np.ndarray | float) -> np.ndarray:
    """Σ modes[k] cos kx."""
    return chebyshev.chebval(np.cos(x), modes)


def slope(modes: np.ndarray, x: np.ndarray | float) -> np.ndarray:
    """The derivative of Σ modes[k] cos kx."""
    k = np.arange(len(modes))
    return -(k * modes * np.sin(np.multiply.outer(x, k))).sum(axis=-1)


def crossings(modes: np.ndarray, level: float) -> np.ndarray:
    """The x in (0, π), rising, at which the series equals `level`."""
    roots = _roots(modes, level)
    return np.sort(np.arccos(roots.real[(roots.imag == 0) & (np.abs(roots) < 1)]))


def gauss(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights of Gauss's rule on each panel, doubled to cover x < 0 as well."""
    nodes, weights = _legendre()
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * (nodes + 1) / 2).ravel(), (widths * weights).ravel()


def even_panels(modes: np.ndarray, end: float, harmonic: int) -> np.ndarray:
    """Edges on [0, end], close enough for products of the series' harmonics and `harmonic`."""
    return np.linspace(0, end, 2 * len(modes) + harmonic // 2 + 1)


def quadrature(modes: np.ndarray, threshold: float, gain: float, harmonic: int = 0) -> Quadrature:
    """The rule for a sigmoid. Panels halve towards U = θ, so a steep rate costs only log(gain)."""
    steepness = gain * np.abs(np.arange(len(modes)) * modes).sum()
    offsets = 0.5 ** np.arange(math.ceil(math.log2(1 + steepness)))
    centres = np.arccos(_roots(modes, threshold).astype(complex)).real
    graded = np.add.outer(centres, np.concatenate([-offsets, offsets])).ravel()
    nodes, weights = gauss(np.union1d(even_panels(modes, np.pi, harmonic), graded.clip(0, np.pi)))
    rate = (1 + np.tanh(gain * (value(modes, nodes) - threshold) / 2)) / 2
    return Quadrature(nodes, weights * rate, weights * gain * rate * (1 - rate))


def _roots(modes: np.ndarray, level: float) -> np.ndarray:
    shifted = np.concatenate([[modes[0] - level], modes[1:]])
    return chebyshev.chebroots(chebyshev.chebtrim(shifted, 1e-14 * np.abs(shifted).max()))


@cache
def _legendre() -> tuple[np.ndarray, np.ndarray]:
    return legendre.leggauss(16)
