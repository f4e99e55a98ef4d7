"""Fourier moments of the firing rate, mⱼ = ∫ f(u(x)) e^(ijx) dx, from the modes zₖ of u."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from hpcnav.lanes import (
    Complex,
    I,
    Lanes,
    Lookup,
    atan2,
    clip,
    exp,
    for_each,
    minimum,
    powers,
    sqrt,
    turn,
    when,
    where,
)
from hpcnav.statistics import Array

Series = tuple[Any, ...]  # by harmonic; each term is real lanes, or `Complex`

_CELLS_PER_HARMONIC = 16
_NEWTON_STEPS = 3
_QUADRATURE_DECADES = 9


class Rate(Protocol):
    def moments(self, z: Series, count: int) -> Series:
        """The first `count`, from m₀."""


def rate_of(threshold: float, gain: float, rest: Array, harmonics: int) -> Rate:
    """The way to integrate the rate of a field near `rest`."""
    modes, theta = len(rest) - 1, np.float64(threshold)
    if math.isinf(gain):
        if modes == 1:
            return HeavisideOnCosine(theta)
        nodes = np.linspace(-np.pi, np.pi, _CELLS_PER_HARMONIC * modes + 1)[1:]
        return Heaviside(theta, Nodes.at(nodes, modes + 1))
    # The midpoint rule's error falls as e^(−strip·nodes), where the sigmoid's poles, at
    # Im u = π/γ, lie `strip` off the real axis.
    strip = 1.0
    while np.abs(rest) @ np.sinh(np.arange(len(rest)) * strip) > np.pi / gain:
        strip *= 0.95
    count = math.ceil(_QUADRATURE_DECADES * math.log(10) / strip / 2 + (modes + harmonics) / 2)
    nodes = (np.arange(count) + 0.5) * np.pi / count
    return Sigmoid(theta, np.float64(gain), Nodes.at(nodes, modes + harmonics + 1))


class HeavisideOnCosine(NamedTuple):
    threshold: Lanes

    def moments(self, z: Series, count: int) -> Series:
        """u = z₀ + z₁ cos x fires on (−a, a), so m₀ = 2a and mⱼ = 2 sin(ja)/j."""
        cos = clip((self.threshold - z[0]) / z[1], -1.0, 1.0)
        sines = [0.0, sqrt(1.0 - cos * cos)]
        while len(sines) < count:
            sines.append((cos + cos) * sines[-1] - sines[-2])
        return (2.0 * atan2(sines[1], cos), *(sines[j] * (2 / j) for j in range(1, count)))


class Nodes(NamedTuple):
    """Some places x on the ring."""

    number: Lanes
    harmonics: int
    cosines: Lookup  # of jx, by node and then by j
    sines: Lookup

    @classmethod
    def at(cls, places: Array, harmonics: int) -> "Nodes":
        angles = np.outer(places, np.arange(harmonics)).ravel()
        return cls(np.int64(len(places)), harmonics, Lookup(np.cos(angles)), Lookup(np.sin(angles)))

    def wave(self, node: Lanes, j: int) -> Complex:
        """e^(ijx)."""
        row = node * self.harmonics + j
        return Complex(self.cosines[row], self.sines[row])

    def excess(self, node: Lanes, z: Series, threshold: Lanes) -> tuple[Lanes, Lanes]:
        """The even and odd parts of u − θ."""
        even, odd = z[0] - threshold + z[1] * self.wave(node, 1).real, -0.0
        for k in range(2, len(z)):
            wave = self.wave(node, k)
            even, odd = even + z[k].real * wave.real, odd + z[k].imag * wave.imag
        return even, odd


class Heaviside(NamedTuple):
    threshold: Lanes
    nodes: Nodes  # the right ends of equal cells

    def moments(self, z: Series, count: int) -> Series:
        """Find the cells in which u crosses θ. The integral between the crossings is exact."""
        width = 2 * np.pi / self.nodes.number

        def excess(node: Lanes) -> Lanes:
            even, odd = self.nodes.excess(node, z, self.threshold)
            return even + odd

        def add_cell(node: Lanes, so_far: tuple[Lanes, Series]) -> tuple[Lanes, Series]:
            (left, m), right, low = so_far, excess(node), node * width - np.pi

            def add_edge(m: Series) -> Series:
                edge = self._crossing(z, low + width * (left / (left - right)), low, low + width)
                sign = where(left > 0, 1.0, -1.0)
                waves = powers(turn(edge), count - 1, sign)
                higher = (m[j] - I * waves[j - 1] * (1 / j) for j in range(1, count))
                return (m[0] + sign * edge, *higher)

            return right, when((left > 0) ^ (right > 0), add_edge, m)

        first = excess(self.nodes.number - 1)
        none = (where(first > 0, 2 * np.pi, 0.0), *[Complex(0.0, 0.0)] * (count - 1))
        return for_each(0, self.nodes.number, add_cell, (first, none))[1]

    def _crossing(self, z: Series, x: Lanes, low: Lanes, high: Lanes) -> Lanes:
        """Newton's method for u(x) = θ, kept inside one cell."""

        def improve(_: Lanes, x: Lanes) -> Lanes:
            excess, slope = z[0] - self.threshold, 0.0
            for k, wave in enumerate(powers(turn(x), len(z) - 1), start=1):
                term = wave * z[k].conjugate()
                excess, slope = excess + term.real, slope - k * term.imag
            return where(slope != 0, clip(x - excess / slope, low, high), x)

        return for_each(0, _NEWTON_STEPS, improve, x, unroll=False)


class Sigmoid(NamedTuple):
    threshold: Lanes
    gain: Lanes
    nodes: Nodes  # on half the ring; each stands for its mirror image too

    def moments(self, z: Series, count: int) -> Series:
        """The midpoint rule, which converges geometrically on a ring."""
        weight = np.pi / self.nodes.number

        def add_node(node: Lanes, m: Series) -> Series:
            even, odd = self.nodes.excess(node, z, self.threshold)
            ahead, behind = self._inverse(even + odd), self._inverse(even - odd)
            scale = weight / (ahead * behind)  # one division for f at both places
            both, difference = (behind + ahead) * scale, (behind - ahead) * scale
            waves = [self.nodes.wave(node, j) for j in range(count)]
            terms = [both, *(Complex(both * x.real, difference * x.imag) for x in waves[1:])]
            return tuple(total + term for total, term in zip(m, terms, strict=True))

        none = (0.0, *[Complex(0.0, 0.0)] * (count - 1))
        return for_each(0, self.nodes.number, add_node, none)

    def _inverse(self, excess: Lanes) -> Lanes:
        """1/f, bounded so that the product of two is finite."""
        return 1.0 + exp(minimum(100.0, -self.gain * excess))
