"""The bump, and the coefficients of the reduced model dΔ = [F(Δ) + φ + v + v_c] dt + √D dB.

`kernel`, which is the connectivity w₀, and `noise_correlation` map a harmonic to its cosine
coefficient; both default to cos x. A `gain` of inf is the step rate. A network with no stable bump
raises `InputError`.
"""

from collections.abc import Callable, Iterator, Mapping
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from hpcnav.errors import InputError
from hpcnav.theory.arguments import checked
from hpcnav.theory.bump import Bump, solve_bump

Series = Mapping[int, float]
Profile = Mapping[str, Mapping[int, ArrayLike]]


def bump_profile(
    x: ArrayLike, *, threshold: ArrayLike = 0, gain: ArrayLike = inf, kernel: Series | None = None
) -> np.ndarray:
    """U(x), the stable stationary bump centred on 0. By default, 2 sin a · cos x."""
    return _by_network(Bump.profile, checked("x", x), threshold, gain, kernel)


def bump_half_width(
    *, threshold: ArrayLike = 0, gain: ArrayLike = inf, kernel: Series | None = None
) -> np.ndarray:
    """The a at which U(±a) = θ. By default, (π − asin θ)/2."""
    return _by_network(lambda bump, _: bump.half_width, 0, threshold, gain, kernel)


def drift_coefficient(
    harmonic: ArrayLike,
    *,
    threshold: ArrayLike = 0,
    gain: ArrayLike = inf,
    kernel: Series | None = None,
) -> np.ndarray:
    """Cₙ = ∫ U′ sin(ny) f(U) dy / ∫ f′(U) U′² dy, for n = `harmonic`."""

    def coefficients(bump: Bump, n: np.ndarray) -> np.ndarray:
        return bump.drift_coefficients(n.max())[n - 1]

    orders = checked("harmonic", harmonic).astype(int)
    return _by_network(coefficients, orders, threshold, gain, kernel)


def diffusion_coefficient(
    noise: ArrayLike,
    *,
    threshold: ArrayLike = 0,
    gain: ArrayLike = inf,
    kernel: Series | None = None,
    noise_correlation: Series | None = None,
) -> np.ndarray:
    """D = ε² ∬ ψ(x) ψ(y) C(x − y) dx dy / (∫ ψ U′ dx)², where ψ = f′(U) U′."""
    correlation = {
        int(k): float(checked("noise_correlation", c))
        for k, c in _or_cosine(noise_correlation).items()
    }
    weights = [correlation.get(k, 0) for k in range(1, max(correlation, default=0) + 1)]

    def diffusion(bump: Bump, amplitude: np.ndarray) -> np.ndarray:
        return amplitude**2 * (weights * bump.noise_response(len(weights)) ** 2).sum()

    return _by_network(diffusion, checked("noise", noise), threshold, gain, kernel)


def drift(
    position: ArrayLike,
    *,
    heterogeneity: ArrayLike,
    profile: Profile,
    threshold: ArrayLike = 0,
    gain: ArrayLike = inf,
    kernel: Series | None = None,
) -> np.ndarray:
    """F(Δ) = σ Σ Cₙ (αₙ sin nΔ − βₙ cos nΔ), for `profile` = {"cos": {n: αₙ}, "sin": {n: βₙ}}."""
    delta = checked("position", position)
    total = np.zeros_like(delta)
    for n, alpha, beta in _terms(profile, threshold, gain, kernel):
        total = total + alpha * np.sin(n * delta) - beta * np.cos(n * delta)
    return checked("heterogeneity", heterogeneity) * total


def potential(
    position: ArrayLike,
    *,
    heterogeneity: ArrayLike,
    profile: Profile,
    velocity: ArrayLike = 0,
    asymmetry: ArrayLike = 0,
    threshold: ArrayLike = 0,
    gain: ArrayLike = inf,
    kernel: Series | None = None,
) -> np.ndarray:
    """V(Δ) = σ Σ Cₙ (αₙ cos nΔ + βₙ sin nΔ)/n − (v + φ)Δ. Without feedback, Δ′ = −V′(Δ)."""
    delta = checked("position", position)
    total = np.zeros_like(delta)
    for n, alpha, beta in _terms(profile, threshold, gain, kernel):
        total = total + (alpha * np.cos(n * delta) + beta * np.sin(n * delta)) / n
    tilt = checked("velocity", velocity) + checked("asymmetry", asymmetry)
    return checked("heterogeneity", heterogeneity) * total - tilt * delta


def _terms(
    profile: Profile, threshold: ArrayLike, gain: ArrayLike, kernel: Series | None
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """n, Cₙαₙ and Cₙβₙ for each harmonic of the profile."""
    if unknown := [key for key in profile if key not in ("cos", "sin")]:
        raise InputError(
            f'profile has the key {unknown[0]!r}: write {{"cos": {{n: …}}, "sin": {{n: …}}}}'
        )
    cos, sin = (
        {int(checked("harmonic", n)): checked("profile", size) for n, size in part.items()}
        for part in (profile.get("cos", {}), profile.get("sin", {}))
    )
    for n in sorted(cos.keys() | sin.keys()):
        coefficient = drift_coefficient(n, threshold=threshold, gain=gain, kernel=kernel)
        yield n, coefficient * cos.get(n, 0), coefficient * sin.get(n, 0)


def _by_network(
    function: Callable[[Bump, np.ndarray], ArrayLike],
    argument: ArrayLike,
    threshold: ArrayLike,
    gain: ArrayLike,
    kernel: Series | None,
) -> np.ndarray:
    """Broadcast, and call `function` once for each distinct network with all of its arguments."""
    thresholds, gains = np.broadcast_arrays(checked("threshold", threshold), checked("gain", gain))
    pairs = np.column_stack([thresholds.ravel(), gains.ravel()])
    networks, labels = np.unique(pairs, axis=0, return_inverse=True)
    arguments, labels = np.broadcast_arrays(argument, labels.reshape(thresholds.shape))
    result = np.empty(arguments.shape)
    for label in np.unique(labels):
        chosen = labels == label
        bump = solve_bump(networks[label, 0], networks[label, 1], _or_cosine(kernel))
        result[chosen] = function(bump, arguments[chosen])
    return result[()]


def _or_cosine(series: Series | None) -> Series:
    return {1: 1.0} if series is None else series
