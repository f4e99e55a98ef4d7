"""The stable stationary bump U = w₀ ∗ f(U) of the unperturbed network, and how it responds.

With the connectivity w₀ = Σ w_k cos kx the bump is Σ U_k cos kx, with U_k = w_k ∫ cos(ky) f(U) dy.
A perturbation moves it by its projection on ψ = f′(U) U′, the null vector of the adjoint problem.
Sums avoid BLAS, whose bits depend on its number of threads.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hpcnav.errors import InputError
from hpcnav.theory import sigmoid_bump, step_bump
from hpcnav.theory.series import NoBump, Quadrature, quadrature, slope, value

# Beyond this gain times the size of w₀, a sigmoid's bump is the step's to rounding.
_STEP_LIKE = 1e7


@dataclass(frozen=True, eq=False)
class Bump:
    """A stable bump, centred on x = 0."""

    threshold: float
    gain: float
    modes: np.ndarray
    """The cosine coefficients of U, by harmonic from 0."""
    half_width: float
    """The a at which U(±a) = θ: 0 if U is everywhere below θ, and π if above."""

    def profile(self, x: np.ndarray) -> np.ndarray:
        """U(x)."""
        return value(self.modes, x)

    def drift_coefficients(self, count: int) -> np.ndarray:
        """C₁ … C_count, with Cₙ = ∫ U′ sin(ny) f(U) dy / ∫ ψ U′ dy."""
        return np.array([self._project(n)[0] for n in range(1, count + 1)])

    def noise_response(self, count: int) -> np.ndarray:
        """g₁ … g_count, with gₙ = −∫ ψ sin(ny) dy / ∫ ψ U′ dy.

        Adding δ sin nx to the field moves the bump by gₙ δ, so D = ε² Σ cₙ gₙ².
        """
        return np.array([self._project(n)[1] for n in range(1, count + 1)])

    def _project(self, harmonic: int) -> tuple[float, float]:
        """Cₙ and gₙ, by a rule that depends on n alone and not on how many are asked for."""
        rule = self._rule(harmonic)
        gradient = slope(self.modes, rule.nodes)
        sine = np.sin(harmonic * rule.nodes)
        psi = rule.rate_slope * gradient
        norm = (psi * gradient).sum()
        return (rule.rate * gradient * sine).sum() / norm, -(psi * sine).sum() / norm

    def _rule(self, harmonic: int) -> Quadrature:
        if _is_step(self.gain, self.modes):
            return step_bump.step_quadrature(self.modes, self.half_width, harmonic)
        return quadrature(self.modes, self.threshold, self.gain, harmonic)


def solve_bump(threshold: float, gain: float, connectivity: Mapping[int, float]) -> Bump:
    """The network's stable bump; `gain` = inf is the step. Refuses a network that has none."""
    terms = tuple(sorted((int(k), float(w)) for k, w in connectivity.items()))
    return _solve(float(threshold), float(gain), terms)


@lru_cache(maxsize=65536)
def _solve(threshold: float, gain: float, terms: tuple[tuple[int, float], ...]) -> Bump:
    try:
        weights = _checked_weights(threshold, gain, dict(terms))
        if _is_step(gain, weights):
            modes, half_width = step_bump.solve(threshold, weights)
        else:
            modes, half_width = sigmoid_bump.solve(threshold, gain, weights)
    except NoBump as reason:
        rate = "the step rate" if gain == math.inf else f"gain {gain:g}"
        listed = ", ".join(f"{k} = {w:g}" for k, w in terms)
        raise InputError(
            f"no stable bump at threshold {threshold:g} with {rate} and kernel = {{ {listed} }}: "
            f"{reason}"
        ) from None
    modes.setflags(write=False)
    return Bump(threshold, gain, modes, half_width)


def _checked_weights(threshold: float, gain: float, connectivity: dict[int, float]) -> np.ndarray:
    if not all(map(math.isfinite, [threshold, *connectivity.values()])):
        raise NoBump("the threshold and the connectivity must be finite")
    if not gain > 0:
        raise NoBump("gain must be above 0")
    if min(connectivity, default=0) < 0:
        raise NoBump("the connectivity's harmonics must be 0 or above")
    if connectivity.get(1, 0) <= 0:
        raise NoBump("position is the phase of harmonic 1, so give it a weight above 0")
    return np.array([connectivity.get(k, 0.0) for k in range(max(connectivity) + 1)])


def _is_step(gain: float, coefficients: np.ndarray) -> bool:
    return bool(gain * np.abs(coefficients).sum() > _STEP_LIKE)
