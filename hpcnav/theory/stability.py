"""Where the feedback loop is unstable: where ⟨r²⟩ grows exponentially.

Exact for the reduced model without heterogeneity or `wrap`. Noise, cue noise and asymmetry feed
the error but do not move the bound. With random cues, rare realizations drive ⟨r²⟩, so a typical
realization stays small some way beyond it.
"""

from dataclasses import replace
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from hpcnav.theory.loop import SECOND, Loops, cycle, evaluate

_SCAN_STEP = 1.01


def is_unstable(
    *,
    strength: ArrayLike,
    decay: ArrayLike = 1,
    interval: ArrayLike = inf,
    rate: ArrayLike = 0,
    miss_probability: ArrayLike = 0,
    feedback: ArrayLike = "discrete",
) -> np.ndarray:
    """Whether the loop is at or beyond its stability bound. With no feedback, it is not."""
    return evaluate(unstable, **locals())


def growth_rate(
    *,
    strength: ArrayLike,
    decay: ArrayLike = 1,
    interval: ArrayLike = inf,
    rate: ArrayLike = 0,
    miss_probability: ArrayLike = 0,
    feedback: ArrayLike = "discrete",
) -> np.ndarray:
    """The s with which a disturbance's √⟨r²⟩ goes as e^(st). Its contour at 0 is the bound."""
    return evaluate(_growth, **locals())


def critical_strength(
    *,
    decay: ArrayLike = 1,
    interval: ArrayLike = inf,
    rate: ArrayLike = 0,
    miss_probability: ArrayLike = 0,
    feedback: ArrayLike = "discrete",
) -> np.ndarray:
    """The least λ above 0 at which the loop is unstable, or inf if there is none.

    Periodic cues missed with probability p: λτ = 2 / (p + (1 − p) tanh(Δt/2τ)). Poisson: λτ = 2.
    With both, resonance can make bands of instability. The first is found by a scan in steps of
    1 %, which can pass over a thinner band; `is_unstable` is exact at any point.
    """
    return evaluate(_critical, **locals())


def unstable(loops: Loops) -> np.ndarray:
    """`is_unstable`, by the closed form wherever there is one."""
    result = loops.strength * loops.decay >= _single_source_bound(loops)
    mixed = _mixed(loops) & (loops.strength > 0)
    result[mixed] = _growth(loops[mixed]) > 0
    return np.where(loops.closed, result | (loops.strength < 0), loops.relaxation < 0)


def exponent(loops: Loops, change: np.ndarray) -> np.ndarray:
    """The fastest exponential rate in a block of `cycle`; inf if one period overflows."""
    finite = np.isfinite(change).all(axis=(1, 2))
    z = np.linalg.eigvals(np.where(finite[:, None, None], change, 0))
    per_period = np.log1p(np.maximum(z.real * (2 + z.real) + z.imag**2, -1)).max(axis=1) / 2
    rates = np.where(loops.periodic, per_period / loops.interval, z.real.max(axis=1))
    return np.where(finite, rates, inf)


def _growth(loops: Loops) -> np.ndarray:
    result = 0.0 - loops.relaxation
    closed = loops[loops.closed]
    result[loops.closed] = exponent(closed, cycle(closed, SECOND)) / 2
    return result


def _critical(loops: Loops) -> np.ndarray:
    result = np.where(loops.cued, _single_source_bound(loops) / loops.decay, inf)
    result[_mixed(loops)] = _first_crossing(loops[_mixed(loops)])
    return result


def _single_source_bound(loops: Loops) -> np.ndarray:
    """The critical λτ. An infinite interval gives 2, which is the bound for Poisson cues."""
    missed = loops.miss_probability
    return 2 / (missed + (1 - missed) * np.tanh(loops.interval / (2 * loops.decay)))


def _mixed(loops: Loops) -> np.ndarray:
    return loops.cued & loops.periodic & (loops.rate > 0)


def _first_crossing(loops: Loops) -> np.ndarray:
    """Raise λ from λτ = 1 until the loop is unstable, then bisect the last step."""
    low, high = np.zeros_like(loops.decay), 1 / loops.decay
    rising = np.arange(len(low))
    while rising.size:
        rising = rising[_growth(replace(loops, strength=high)[rising]) <= 0]
        low[rising] = high[rising]
        high[rising] *= _SCAN_STEP
    for _ in range(45 if low.size else 0):
        middle = (low + high) / 2
        beyond = _growth(replace(loops, strength=middle)) > 0
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return high
