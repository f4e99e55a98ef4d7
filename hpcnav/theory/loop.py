"""The feedback loop without heterogeneity, as a linear system for its first two moments.

The state is m = (1, ⟨r⟩, ⟨v_c⟩, ⟨r²⟩, ⟨r v_c⟩, ⟨v_c²⟩). Between periodic cues m′ = A m, where A
includes the Poisson cues, and a periodic cue adds K m. docs/theory.md derives A and K.

Propagators are held as their difference from the identity. That keeps slow modes accurate beside
fast ones, as when τ → 0 or λ → 0, where a plain matrix exponential loses them.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from hpcnav.theory.arguments import checked, is_continuous

ONE, R, V, RR, RV, VV = range(6)
# Each of these parts of the state evolves on its own; SECOND, once its sources are left out.
FIRST, SECOND, ALL = slice(ONE, RR), slice(RR, None), slice(None)

_BLOCK = 8192  # loops at a time, to bound the memory of their matrices


@dataclass(frozen=True)
class Loops:
    """Many feedback loops: flat arrays of one length."""

    time: np.ndarray
    continuous: np.ndarray
    strength: np.ndarray
    decay: np.ndarray
    interval: np.ndarray
    rate: np.ndarray
    miss_probability: np.ndarray
    cue_noise: np.ndarray
    asymmetry: np.ndarray
    diffusion: np.ndarray

    def __getitem__(self, index: np.ndarray | slice) -> "Loops":
        return Loops(*(getattr(self, field.name)[index] for field in fields(self)))

    @property
    def periodic(self) -> np.ndarray:
        return np.isfinite(self.interval)

    @property
    def cued(self) -> np.ndarray:
        """Where cues arrive and can act, given some strength."""
        arrive = (self.periodic | (self.rate > 0)) & (self.miss_probability < 1)
        return ~self.continuous & arrive & (self.decay > 0)

    @property
    def closed(self) -> np.ndarray:
        """Where cues do act. All other loops have continuous feedback, or none."""
        return self.cued & (self.strength != 0)

    @property
    def relaxation(self) -> np.ndarray:
        """λ under continuous feedback, and 0 otherwise."""
        return np.where(self.continuous, self.strength, 0.0)


def evaluate(
    function: Callable[[Loops], np.ndarray], feedback: ArrayLike, **arguments: ArrayLike
) -> np.ndarray:
    """Check and broadcast the arguments (0 if not given), and apply `function` block by block.

    A public function passes its `locals()`, since its arguments are named as the fields of `Loops`.
    """
    given = {name: checked(name, value) for name, value in arguments.items()}
    given["continuous"] = is_continuous(feedback)
    arrays = np.broadcast_arrays(*(given.get(field.name, 0.0) for field in fields(Loops)))
    with np.errstate(all="ignore"):  # unstable loops overflow, and limits divide by 0
        blocks = [
            function(Loops(*(array.flat[start : start + _BLOCK] for array in arrays)))
            for start in range(0, max(arrays[0].size, 1), _BLOCK)
        ]
    return np.concatenate(blocks).reshape(arrays[0].shape)[()]


def cycle(loops: Loops, part: slice) -> np.ndarray:
    """The change of m from just after one periodic cue to just after the next.

    With no periodic cues it is the change in unit time at the present rate, A. Either way, a steady
    state is a null vector.
    """
    generator = _generator(loops)[:, part, part]
    flow = _expm1(generator * np.where(loops.periodic, loops.interval, 0)[:, None, None])
    period = _chain(_kick(loops)[:, part, part], flow)
    return np.where(loops.periodic[:, None, None], period, generator)


def state_at_time(loops: Loops, part: slice) -> np.ndarray:
    """m at each loop's time, from r = v_c = 0."""
    periods, rest = np.divmod(loops.time, loops.interval)
    power = cycle(loops, part)
    change = np.zeros_like(power)
    while periods.any():
        periods, odd = np.divmod(periods, 2)
        change = np.where(odd[:, None, None] == 1, _chain(power, change), change)
        power = _chain(power, power)
    change = _chain(_expm1(_generator(loops)[:, part, part] * rest[:, None, None]), change)
    return change[:, :, ONE] + np.eye(change.shape[1])[ONE]


def steady_state(loops: Loops, part: slice) -> np.ndarray:
    """The fixed point of m, just after a periodic cue if there are any. The loops must settle."""
    change = cycle(loops, part)
    moments = np.linalg.solve(change[:, 1:, 1:], -change[:, 1:, :1])[:, :, 0]
    return np.insert(moments, ONE, 1.0, axis=1)


def without_steady_drift(loops: Loops) -> Loops:
    """Drop φ where the cues are certain: there it shifts r alike in every realization."""
    certain = (loops.rate == 0) & (loops.miss_probability == 0)
    return replace(loops, asymmetry=np.where(certain | ~loops.closed, 0.0, loops.asymmetry))


def _generator(loops: Loops) -> np.ndarray:
    """A: from dr = −(φ + v_c) dt − √D dB and v_c′ = −v_c/τ, plus Poisson cues at the rate μ."""
    phi, fade = loops.asymmetry, 1 / loops.decay
    a = np.zeros((len(phi), 6, 6))
    a[:, R, ONE], a[:, R, V] = -phi, -1
    a[:, V, V] = -fade
    a[:, RR, ONE], a[:, RR, R], a[:, RR, RV] = loops.diffusion, -2 * phi, -2
    a[:, RV, V], a[:, RV, RV], a[:, RV, VV] = -phi, -fade, -1
    a[:, VV, VV] = -2 * fade
    return a + loops.rate[:, None, None] * _kick(loops)


def _kick(loops: Loops) -> np.ndarray:
    """K: the mean effect of one cue, which adds λ(r + η) to v_c unless it is missed."""
    gain = loops.strength
    k = np.zeros((len(gain), 6, 6))
    k[:, V, R] = k[:, RV, RR] = gain
    k[:, VV, ONE], k[:, VV, RR], k[:, VV, RV] = (gain * loops.cue_noise) ** 2, gain**2, 2 * gain
    return (1 - loops.miss_probability)[:, None, None] * k


def _chain(later: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """(I + later)(I + earlier) − I."""
    return later + earlier + later @ earlier


def _expm1(matrices: np.ndarray) -> np.ndarray:
    """exp(M) − I for each matrix, by scaling, Taylor's series and squaring."""
    halvings = np.maximum(np.frexp(np.abs(matrices).sum(axis=(1, 2)))[1] + 3, 0)
    small = np.ldexp(matrices, -halvings[:, None, None])
    result = np.zeros_like(small)
    for order in range(11, 0, -1):
        result = (small + small @ result) / order
    for done in range(halvings.max(initial=0)):
        result = np.where((halvings > done)[:, None, None], _chain(result, result), result)
    return result
