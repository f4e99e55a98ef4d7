"""The bump under a sigmoid rate f(u) = 1 / (1 + exp(−γ(u − θ))), by relaxing the field's modes.

Linearised about an even U, the cosine and the sine modes decouple. Each set obeys
J_kl = w_k ∫ f′(U) e_k e_l dx − δ_kl, where e_k is cos kx or sin kx; the eigenvalues are real.
Harmonics that the connectivity lacks just decay.
"""

import numpy as np

from hpcnav.theory.series import NoBump, Quadrature, crossings, quadrature, value
from hpcnav.theory.step_bump import input_from, stable_half_widths

_START_WIDTHS = np.array([4, 3, 5, 2, 6, 1, 7]) * np.pi / 8
_ITERATIONS = 300
_MARGIN = 1e-7  # an eigenvalue closer to 0 than this is not taken as stable


def solve(threshold: float, gain: float, weights: np.ndarray) -> tuple[np.ndarray, float]:
    """The modes and half-width of the first stable bump reached, from the step's bumps onwards."""
    reasons = []
    for start in [*stable_half_widths(threshold, weights), *_START_WIDTHS]:
        try:
            modes = _relax(input_from(start, weights), threshold, gain, weights)
            _check(modes, threshold, gain, weights)
        except NoBump as reason:
            reasons.append(reason)
        else:
            edges = crossings(modes, threshold)
            return modes, float(edges[0] if len(edges) else np.pi * (value(modes, 0) > threshold))
    raise reasons[0]


def _relax(modes: np.ndarray, threshold: float, gain: float, weights: np.ndarray) -> np.ndarray:
    """Implicit steps of the even dynamics, which lengthen into Newton's near a stable state."""
    size = np.abs(weights).sum()
    for _ in range(_ITERATIONS):
        rule = quadrature(modes, threshold, gain)
        cosines = np.cos(np.outer(np.arange(len(modes)), rule.nodes))
        residual = weights * (cosines * rule.rate).sum(axis=1) - modes
        error = np.abs(residual).max() / size
        if error < 1e-14:
            return modes
        jacobian = _jacobian(np.cos, rule, weights)
        damping = 2 * max(_eigenvalues(jacobian)[-1], 0) + 4 * error
        step = np.linalg.solve(damping * np.eye(len(modes)) - jacobian, residual)
        modes = np.where(weights == 0, 0.0, modes + step)
    raise NoBump("the activity does not settle; change the gain or the threshold")


def _check(modes: np.ndarray, threshold: float, gain: float, weights: np.ndarray) -> None:
    """Refuse a stationary state that is not one bump, or that a perturbation would leave."""
    split = "weaken the connectivity's harmonics above 1, or change the threshold"
    if np.abs(modes[1:]).max() < 1e-4 * weights[1]:
        side = "lower" if modes[0] < threshold else "raise"
        saturated = gain * abs(modes[0] - threshold) > 1
        fix = f"{side} the threshold" if saturated else "strengthen the connectivity's harmonic 1"
        raise NoBump(f"the activity flattens out; raise the gain, or {fix}")
    if modes[1] < 1e-4 * weights[1] or len(crossings(modes, threshold)) > 1:
        raise NoBump(f"the activity splits into several regions; {split}")
    rule = quadrature(modes, threshold, gain)
    if _eigenvalues(_jacobian(np.cos, rule, weights))[-1] > -_MARGIN:
        raise NoBump("the bump's width is unstable; raise the gain, or change the threshold")
    # One odd eigenvalue is the 0 of translation, so the two largest must be that and a negative.
    second, first = _eigenvalues(_jacobian(np.sin, rule, weights))[-2:]
    if first > _MARGIN or second > -_MARGIN:
        raise NoBump(f"the bump is unstable to a lopsided perturbation; {split}")


def _jacobian(wave: np.ufunc, rule: Quadrature, weights: np.ndarray) -> np.ndarray:
    basis = wave(np.outer(np.arange(len(weights)), rule.nodes))
    overlap = np.einsum("kx,lx->kl", basis * rule.rate_slope, basis)
    return weights[:, None] * overlap - np.eye(len(weights))


def _eigenvalues(matrix: np.ndarray) -> np.ndarray:
    return np.sort(np.linalg.eigvals(matrix).real)
