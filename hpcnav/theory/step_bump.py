"""The bump under a step rate, by Amari's construction.

A field active on (−a, a) is stationary if W(2a) = θ, where W(s) = ∫₀ˢ w₀, and if U is above θ
there and nowhere else. Only its two edges feel a perturbation. Moving them together is a
translation, with eigenvalue 0. Moving them apart has eigenvalue 2 w₀(2a) / (w₀(0) − w₀(2a)).
So the stable bumps lie where W falls.
"""

import math
from itertools import pairwise

import numpy as np

from hpcnav.theory.series import NoBump, Quadrature, crossings, even_panels, gauss, slope


def solve(threshold: float, weights: np.ndarray) -> tuple[np.ndarray, float]:
    """The modes and half-width of the stable bump; of several, the one with the largest U₁."""
    stretches = _falling_stretches(weights)
    if not stretches:
        raise NoBump(
            "the connectivity is nowhere negative, so any bump spreads or shrinks; "
            "lower its harmonic 0, or raise its harmonic 1"
        )
    half_widths = stable_half_widths(threshold, weights)
    if not half_widths:
        ranges = " or ".join(
            f"{round(_integral(weights, end), 12) + 0.0:.4g} and "
            f"{round(_integral(weights, start), 12) + 0.0:.4g}"
            for start, end in stretches
        )
        raise NoBump(f"no stable width balances that threshold; choose one between {ranges}")
    for half_width in half_widths:
        modes = input_from(half_width, weights)
        if len(crossings(modes, threshold)) == 1 and slope(modes, half_width) < 0:
            return modes, half_width
    raise NoBump(
        "the activity splits into several regions; "
        "weaken the connectivity's harmonics above 1, or change the threshold"
    )


def stable_half_widths(threshold: float, weights: np.ndarray) -> list[float]:
    """Each a with W(2a) = θ and w₀(2a) < 0, by falling U₁."""
    found = [
        _bisect(weights, threshold, start, end) / 2
        for start, end in _falling_stretches(weights)
        if _integral(weights, start) > threshold > _integral(weights, end)
    ]
    return sorted(found, key=math.sin, reverse=True)


def input_from(half_width: float, weights: np.ndarray) -> np.ndarray:
    """The modes of w₀ ∗ f, for an f that is 1 on (−a, a) and 0 elsewhere."""
    return 2 * half_width * weights * np.sinc(np.arange(len(weights)) * half_width / np.pi)


def step_quadrature(modes: np.ndarray, half_width: float, harmonic: int) -> Quadrature:
    """The rule for a step: f(U) is 1 inside the bump, and f′(U) is δ(x ∓ a) / |U′(a)|."""
    nodes, weights = gauss(even_panels(modes, half_width, harmonic))
    return Quadrature(
        np.append(nodes, half_width),
        np.append(weights, 0),
        np.append(np.zeros_like(weights), -2 / slope(modes, half_width)),
    )


def _falling_stretches(weights: np.ndarray) -> list[tuple[float, float]]:
    """The stretches of [0, 2π] on which w₀ < 0."""
    zeros = crossings(weights, 0).tolist()
    edges = [0.0, *zeros, *(math.tau - zero for zero in reversed(zeros)), math.tau]
    return [
        (start, end)
        for start, end in pairwise(edges)
        if _integral(weights, start) - _integral(weights, end) > 1e-12 * weights[1]
    ]


def _integral(weights: np.ndarray, s: float) -> float:
    """W(s)."""
    return sum(w * (math.sin(k * s) / k if k else s) for k, w in enumerate(weights.tolist()))


def _bisect(weights: np.ndarray, threshold: float, low: float, high: float) -> float:
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if _integral(weights, middle) > threshold else (low, middle)
    return middle
