"""Motion without feedback or noise.

In the reduced model, w_u = cos mx gives Δ′ = v + κ sin mΔ, with κ = σC_m and m = `harmonic`.
An asymmetry φ just adds to v.
"""

from math import inf

import numpy as np
from numpy.typing import ArrayLike

from hpcnav.theory.arguments import checked
from hpcnav.theory.reduction import Series, drift_coefficient


def trajectory(
    time: ArrayLike,
    *,
    velocity: ArrayLike,
    heterogeneity: ArrayLike,
    harmonic: ArrayLike,
    threshold: ArrayLike = 0,
    gain: ArrayLike = inf,
    kernel: Series | None = None,
) -> np.ndarray:
    """Δ(t) from Δ(0) = 0, unwrapped, whether the bump travels or is pinned.

    With s = mt/2 and ω² = v² − κ², tan(mΔ/2) = v sin ωs / (ω cos ωs − κ sin ωs).
    """
    v, kappa, m = _equation(velocity, heterogeneity, harmonic, threshold, gain, kernel)
    s = m * checked("time", time) / 2
    omega = _root(v, kappa)
    safe_omega = np.where(omega > 0, omega, 1)

    turns, phase = np.divmod(omega * s, np.pi)
    sine = np.sin(phase) / safe_omega
    travelling = turns * np.pi + np.arctan2(np.abs(v) * sine, np.cos(phase) - kappa * sine)

    tanh = np.where(omega > 0, np.tanh(omega * s) / safe_omega, s)
    fading = np.exp(-2 * omega * s)
    pinned = np.arctan2(np.abs(v) * tanh, 2 * fading / (1 + fading) + _lag(v, kappa) * tanh)
    return 2 / m * np.sign(v) * np.where(np.abs(v) > np.abs(kappa), travelling, pinned)


def mean_speed(
    *,
    velocity: ArrayLike,
    heterogeneity: ArrayLike,
    harmonic: ArrayLike,
    threshold: ArrayLike = 0,
    gain: ArrayLike = inf,
    kernel: Series | None = None,
) -> np.ndarray:
    """The long-run Δ/t: √(v² − κ²) with the sign of v, and 0 where the bump is pinned."""
    v, kappa, _ = _equation(velocity, heterogeneity, harmonic, threshold, gain, kernel)
    return np.where(np.abs(v) > np.abs(kappa), np.sign(v) * _root(v, kappa), 0.0)[()]


def pinned_position(
    *,
    velocity: ArrayLike,
    heterogeneity: ArrayLike,
    harmonic: ArrayLike,
    threshold: ArrayLike = 0,
    gain: ArrayLike = inf,
    kernel: Series | None = None,
) -> np.ndarray:
    """Where a bump from 0 stops: tan(mΔ/2) = (−κ − √(κ² − v²))/v. NaN if it never does."""
    v, kappa, m = _equation(velocity, heterogeneity, harmonic, threshold, gain, kernel)
    position = 2 / m * np.sign(v) * np.arctan2(np.abs(v), _lag(v, kappa))
    return np.where(np.abs(v) > np.abs(kappa), np.nan, position)[()]


def pinning_heterogeneity(
    *,
    velocity: ArrayLike,
    harmonic: ArrayLike,
    threshold: ArrayLike = 0,
    gain: ArrayLike = inf,
    kernel: Series | None = None,
) -> np.ndarray:
    """The least σ that pins the bump, |v / C_m|."""
    v, coefficient, _ = _equation(velocity, 1, harmonic, threshold, gain, kernel)
    with np.errstate(divide="ignore"):
        return np.abs(v / np.where(v == 0, 1, coefficient))


def field_speed(*, velocity: ArrayLike, asymmetry: ArrayLike) -> np.ndarray:
    """The steady speed (v + sin φ)/cos φ of the full field's bump, for cosine connectivity."""
    phi = checked("asymmetry", asymmetry)
    return (checked("velocity", velocity) + np.sin(phi)) / np.cos(phi)


def _equation(
    velocity: ArrayLike,
    heterogeneity: ArrayLike,
    harmonic: ArrayLike,
    threshold: ArrayLike,
    gain: ArrayLike,
    kernel: Series | None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """v, κ and m."""
    coefficient = drift_coefficient(harmonic, threshold=threshold, gain=gain, kernel=kernel)
    kappa = checked("heterogeneity", heterogeneity) * coefficient
    return checked("velocity", velocity), kappa, checked("harmonic", harmonic)


def _root(v: np.ndarray, kappa: np.ndarray) -> np.ndarray:
    """√|v² − κ²|."""
    return np.sqrt(np.abs((v - kappa) * (v + kappa)))


def _lag(v: np.ndarray, kappa: np.ndarray) -> np.ndarray:
    """√(κ² − v²) − κ for a pinned bump, without the cancellation at κ ≫ |v|."""
    total = _root(v, kappa) + np.abs(kappa)
    return np.where(kappa > 0, -(v**2) / np.where(kappa > 0, total, 1), total)
