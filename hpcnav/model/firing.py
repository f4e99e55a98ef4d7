"""Fourier moments of the firing rate, mⱼ = ∫ f(u(x)) e^(ijx) dx, from the modes of u.

A series of complex numbers zⱼ stands in the state's rows from some offset on: Re zⱼ at 2j, and
Im zⱼ at 2j + 1. The field is u(x) = Σ Re zₖ cos kx + Im zₖ sin kx.
"""

import math

import numpy as np

from hpcnav.model.lanes import (
    Lanes,
    any_of,
    atan2,
    clip,
    cos_sin,
    exp,
    lanewise,
    minimum,
    rotate,
    spread,
    sqrt,
    where,
)
from hpcnav.model.network import Array, Network

# `Sizes.rate`: a step on a single cosine, a step on several harmonics, or a sigmoid.
COSINE_STEP, STEP, SIGMOID = range(3)
# The first constants. After them come cos jx and sin jx for each node x.
THRESHOLD, GAIN, FIRST_MOMENT, NODES, WAVES = range(5)

_CELLS_PER_HARMONIC = 16
_NEWTON_STEPS = 3
_QUADRATURE_DECADES = 9


def quadrature(gain: float, rest: Array, modes: int, harmonics: int) -> tuple[int, Array]:
    """How to integrate the rate of a field near `rest`, and the nodes that this takes."""
    if math.isinf(gain):
        if modes == 1:
            return COSINE_STEP, np.zeros(0)
        return STEP, np.linspace(-np.pi, np.pi, _CELLS_PER_HARMONIC * modes + 1)[1:]
    # The midpoint rule's error falls as e^(−strip·nodes), where the sigmoid's poles, at
    # Im u = π/γ, lie `strip` off the real axis. The nodes cover half the ring, and are mirrored.
    k = np.arange(len(rest))
    strip = 1.0
    while np.abs(rest) @ np.sinh(k * strip) > np.pi / gain:
        strip *= 0.95
    count = math.ceil(_QUADRATURE_DECADES * math.log(10) / strip / 2 + (modes + harmonics) / 2)
    return SIGMOID, (np.arange(count) + 0.5) * np.pi / count


def constants(threshold: float, gain: float, first_moment: float, nodes: Array, top: int) -> Array:
    angles = np.outer(nodes, np.arange(top + 1))
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    return np.concatenate([[threshold, gain, first_moment, len(nodes)], waves.ravel()])


@lanewise
def moments(net: Network, field: int, out: int) -> None:
    """Write mⱼ, up to the field's highest harmonic plus the heterogeneity's, at `out`."""
    top = net.sizes.modes + net.sizes.harmonics
    if net.sizes.rate == COSINE_STEP:
        _cosine_step(net, field, out, top)
        return
    for row in range(out, out + 2 * top + 2):
        net.state[row] = spread(0.0)
    if net.sizes.rate == STEP:
        _step(net, field, out, top)
    else:
        _sigmoid(net, field, out, top)


@lanewise
def _cosine_step(net: Network, field: int, out: int, top: int) -> None:
    """u = z₀ + A cos x fires on (−a, a), so m₀ = 2a and mⱼ = 2 sin(ja)/j."""
    cos = clip((net.constants[THRESHOLD] - net.state[field]) / net.state[field + 2], -1.0, 1.0)
    sin = sqrt(1.0 - cos * cos)
    net.state[out] = 2.0 * atan2(sin, cos)
    net.state[out + 1] = before = spread(0.0)
    for j in range(1, top + 1):
        net.state[out + 2 * j] = sin * (2.0 / j)
        net.state[out + 2 * j + 1] = spread(0.0)
        sin, before = (cos + cos) * sin - before, sin


@lanewise
def _step(net: Network, field: int, out: int, top: int) -> None:
    """Find the cells in which u crosses θ. The integral between the crossings is exact."""
    nodes, state = int(net.constants[NODES]), net.state
    width = 2 * np.pi / nodes
    even, odd = _at_node(net, field, nodes - 1, top)
    left = even + odd
    state[out] = where(left > 0, 2 * np.pi, 0.0)
    for node in range(nodes):
        even, odd = _at_node(net, field, node, top)
        right = even + odd
        sign = where(left > 0, 1.0, 0.0) - where(right > 0, 1.0, 0.0)
        if any_of(sign != 0):
            low = node * width - np.pi
            guess = low + width * where(sign != 0, left / (left - right), 0.0)
            edge = where(sign != 0, _crossing(net, field, guess, low, low + width), 0.0)
            state[out] = sign * edge + state[out]
            cos, sin = cos_sin(edge)
            x, y = sign, spread(0.0)
            for j in range(1, top + 1):
                x, y = rotate(x, y, cos, sin)
                state[out + 2 * j] = y * (1.0 / j) + state[out + 2 * j]
                state[out + 2 * j + 1] = state[out + 2 * j + 1] - x * (1.0 / j)
        left = right


@lanewise
def _crossing(net: Network, field: int, x: Lanes, low: float, high: float) -> Lanes:
    """Newton's method for u(x) = θ, kept inside one cell."""
    for _ in range(_NEWTON_STEPS):
        cos, sin = cos_sin(x)
        cos_k, sin_k = spread(1.0), spread(0.0)
        excess, slope = net.state[field] - net.constants[THRESHOLD], spread(0.0)
        for k in range(1, net.sizes.modes + 1):
            cos_k, sin_k = rotate(cos_k, sin_k, cos, sin)
            a, b = net.state[field + 2 * k], net.state[field + 2 * k + 1]
            excess = a * cos_k + (b * sin_k + excess)
            slope = k * (b * cos_k - a * sin_k) + slope
        x = where(slope != 0, clip(x - excess / slope, low, high), x)
    return x


@lanewise
def _sigmoid(net: Network, field: int, out: int, top: int) -> None:
    """The midpoint rule, which converges geometrically on a ring."""
    gain, weight = net.constants[GAIN], np.pi / net.constants[NODES]
    for node in range(int(net.constants[NODES])):
        even, odd = _at_node(net, field, node, top)
        ahead, behind = 1.0 + _odds(gain, even + odd), 1.0 + _odds(gain, even - odd)
        scale = weight / (ahead * behind)  # one division for both 1/ahead and 1/behind
        even, odd = (behind + ahead) * scale, (behind - ahead) * scale
        waves = WAVES + 2 * node * (top + 1)
        for row in range(0, 2 * top + 2, 2):
            net.state[out + row] = even * net.constants[waves + row] + net.state[out + row]
            net.state[out + row + 1] = (
                odd * net.constants[waves + row + 1] + net.state[out + row + 1]
            )


@lanewise
def _odds(gain: float, excess: Lanes) -> Lanes:
    """1/f − 1, bounded so that the product of two is finite."""
    return exp(minimum(100.0, -gain * excess))


@lanewise
def _at_node(net: Network, field: int, node: int, top: int) -> tuple[Lanes, Lanes]:
    """The even and odd parts of u − θ at a node."""
    waves = WAVES + 2 * node * (top + 1)
    even, odd = net.state[field] - net.constants[THRESHOLD], spread(0.0)
    for row in range(2, 2 * net.sizes.modes + 2, 2):
        even = net.state[field + row] * net.constants[waves + row] + even
        odd = net.state[field + row + 1] * net.constants[waves + row + 1] + odd
    return even, odd
