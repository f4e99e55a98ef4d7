"""The mean and variance of the error r under feedback, from r(0) = 0.

Exact for the reduced model without heterogeneity or `wrap`, under continuous feedback or under
periodic cues, Poisson cues or both, noisy and missed ones included. `diffusion` is D, from
`diffusion_coefficient`. Continuous feedback ignores the arguments that describe cues.
"""

from math import inf

import numpy as np
from numpy.typing import ArrayLike

from hpcnav.theory import loop
from hpcnav.theory.arguments import checked
from hpcnav.theory.loop import ALL, FIRST, RR, Loops, R, evaluate
from hpcnav.theory.stability import exponent, unstable


def mean_error(
    time: ArrayLike,
    *,
    asymmetry: ArrayLike,
    strength: ArrayLike = 0,
    decay: ArrayLike = 1,
    interval: ArrayLike = inf,
    rate: ArrayLike = 0,
    miss_probability: ArrayLike = 0,
    feedback: ArrayLike = "discrete",
) -> np.ndarray:
    """⟨r(t)⟩: −φt with no feedback, and −(φ/λ)(1 − e^(−λt)) under continuous feedback."""
    return evaluate(_mean, **locals())


def error_variance(
    time: ArrayLike,
    *,
    diffusion: ArrayLike = 0,
    asymmetry: ArrayLike = 0,
    strength: ArrayLike = 0,
    decay: ArrayLike = 1,
    interval: ArrayLike = inf,
    rate: ArrayLike = 0,
    cue_noise: ArrayLike = 0,
    miss_probability: ArrayLike = 0,
    feedback: ArrayLike = "discrete",
) -> np.ndarray:
    """Var r(t): Dt with no feedback, and D(1 − e^(−2λt))/(2λ) under continuous feedback."""
    return evaluate(_variance, **locals())


def steady_error(
    *,
    asymmetry: ArrayLike,
    strength: ArrayLike = 0,
    decay: ArrayLike = 1,
    interval: ArrayLike = inf,
    rate: ArrayLike = 0,
    miss_probability: ArrayLike = 0,
    feedback: ArrayLike = "discrete",
) -> np.ndarray:
    """The limit of ⟨r⟩, taken at the periodic cues if there are any.

    With no misses it is −φΔt/(λτ) for periodic cues, and −φ/(μλτ) for Poisson cues. It is ±inf
    if ⟨r⟩ drifts away, and NaN if ⟨r⟩ swings ever wider.
    """
    return evaluate(_steady_mean, **locals())


def steady_variance(
    *,
    diffusion: ArrayLike = 0,
    asymmetry: ArrayLike = 0,
    strength: ArrayLike = 0,
    decay: ArrayLike = 1,
    interval: ArrayLike = inf,
    rate: ArrayLike = 0,
    cue_noise: ArrayLike = 0,
    miss_probability: ArrayLike = 0,
    feedback: ArrayLike = "discrete",
) -> np.ndarray:
    """The limit of Var r, taken at the periodic cues if there are any; inf if it is unbounded."""
    return evaluate(_steady_variance, **locals())


def first_cue_variance(
    time: ArrayLike,
    *,
    diffusion: ArrayLike,
    cue_time: ArrayLike,
    strength: ArrayLike,
    decay: ArrayLike = 1,
) -> np.ndarray:
    """Var r = Dt + Dt₁b(b − 2) with one cue, at t₁; b = λτ(1 − e^(−(t − t₁)/τ)) after it."""
    t, first, tau = checked("time", time), checked("cue_time", cue_time), checked("decay", decay)
    elapsed = np.maximum(t - first, 0) / np.where(tau > 0, tau, 1)
    b = -checked("strength", strength) * tau * np.expm1(-elapsed)
    return checked("diffusion", diffusion) * (t + first * b * (b - 2))


def _mean(loops: Loops) -> np.ndarray:
    result = -loops.asymmetry * _relaxed(loops.relaxation, loops.time)
    result[loops.closed] = loop.state_at_time(loops[loops.closed], FIRST)[:, R]
    return np.where(loops.asymmetry == 0, 0.0, result)


def _variance(loops: Loops) -> np.ndarray:
    loops = loop.without_steady_drift(loops)
    result = loops.diffusion * _relaxed(2 * loops.relaxation, loops.time)
    result[loops.closed] = _spread(loop.state_at_time(loops[loops.closed], ALL))
    return np.where(_has_chance(loops), result, 0.0)


def _steady_mean(loops: Loops) -> np.ndarray:
    result = -loops.asymmetry / np.where(loops.relaxation > 0, loops.relaxation, 0.0)
    settles = loops.closed & (loops.strength > 0)
    result[settles] = np.nan
    candidates = loops[settles]
    settles[settles] = ~unstable(candidates) | (
        exponent(candidates, loop.cycle(candidates, FIRST)[:, 1:, 1:]) < -1e-12
    )
    result[settles] = loop.steady_state(loops[settles], FIRST)[:, R]
    return np.where(loops.asymmetry == 0, 0.0, result)


def _steady_variance(loops: Loops) -> np.ndarray:
    loops = loop.without_steady_drift(loops)
    result = np.where(loops.relaxation > 0, loops.diffusion / (2 * loops.relaxation), inf)
    settles = loops.closed & ~unstable(loops)
    result[settles] = _spread(loop.steady_state(loops[settles], ALL))
    return np.where(_has_chance(loops), result, 0.0)


def _relaxed(rate: np.ndarray, time: np.ndarray) -> np.ndarray:
    """∫₀ᵗ e^(−rate·s) ds."""
    return np.where(rate == 0, time, -np.expm1(-rate * time) / rate)


def _spread(state: np.ndarray) -> np.ndarray:
    """⟨r²⟩ − ⟨r⟩², and inf once the moments have overflowed."""
    variance = state[:, RR] - state[:, R] ** 2
    return np.where(np.isfinite(variance), np.maximum(variance, 0), inf)


def _has_chance(loops: Loops) -> np.ndarray:
    """Where realizations differ at all."""
    return (loops.diffusion > 0) | (loops.closed & ((loops.cue_noise > 0) | (loops.asymmetry != 0)))
