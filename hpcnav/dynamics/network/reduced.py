"""The reduced model, in which the bump keeps its shape:

dΔ = [F(Δ) + φ + v + v_c] dt + √D dB
F(Δ) = σ Σ Cₙ (αₙ sin nΔ − βₙ cos nΔ)        √D dB = ε Σ √cₖ gₖ dWₖ
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcnav.dynamics.interface import Values
from hpcnav.dynamics.network.interface import (
    NO_KICK,
    Move,
    Slip,
    harmonics_of,
    noisy_harmonics,
    profile_of,
    sine_channel,
)
from hpcnav.job import Job
from hpcnav.lanes import Complex, Lanes, cos_sin
from hpcnav.statistics import Array
from hpcnav.streams import Streams
from hpcnav.theory.bump import solve_bump


class State(NamedTuple):
    sines: tuple[Lanes, ...]  # F's coefficient of sin nΔ, from n = 1
    cosines: tuple[Lanes, ...]
    last_drift: Lanes


class Reduced(NamedTuple):
    """A `Network`."""

    asymmetry: Lanes  # φ
    sensitivities: tuple[Lanes, ...]  # σCₙ
    profile: tuple[Complex, ...]  # αₙ + iβₙ
    channels: tuple[int, ...]
    amplitudes: tuple[Lanes, ...]  # ε √cₖ gₖ, by channel
    diffusion: Lanes
    rest: tuple[Lanes, ...]  # the bump's modes

    def start(self, position: Lanes) -> State:
        terms = [c * p for c, p in zip(self.sensitivities, self.profile, strict=True)]
        state = State(tuple(x.real for x in terms), tuple(-x.imag for x in terms), 0.0)
        return state._replace(last_drift=self.drift(state, position))

    def drift(self, state: State, position: Lanes) -> Lanes:
        """F + φ, from one sine and one cosine."""
        if not self.profile:
            return self.asymmetry
        cos, sin = cos_sin(position)
        odd, _ = _clenshaw(state.sines, cos)
        even, even_before = _clenshaw(state.cosines, cos)
        return (self.asymmetry - even_before) + cos * even + sin * odd

    def kick(self, move: Move) -> Lanes:
        return sum((a * dw for a, dw in zip(self.amplitudes, move.noise, strict=True)), NO_KICK)

    def euler_slip(self, state: State, move: Move) -> Slip:
        kick = self.kick(move)
        return Slip(state, kick + move.length * self.drift(state, move.position), kick)

    def slip(self, state: State, move: Move) -> Slip:
        """The midpoint rule. The previous drift predicts the midpoint, so F is evaluated once."""
        kick = self.kick(move)
        predicted = kick + move.length * state.last_drift
        drift = self.drift(state, move.position + move.share * predicted)
        return Slip(state._replace(last_drift=drift), kick + move.length * drift, kick)

    def modes(self, state: State) -> tuple[Lanes, ...]:
        return self.rest

    @classmethod
    def of(cls, job: Job, values: Values, streams: Streams) -> "Reduced":
        profile = profile_of(job, values, streams)
        noisy = [k for k in noisy_harmonics(job, values) if k > 0]
        # A complex key makes `unique` find the distinct pairs in one pass.
        pairs = np.empty(np.broadcast(values["threshold"], values["gain"]).shape, dtype=complex)
        pairs.real, pairs.imag = values["threshold"], values["gain"]
        distinct, which = np.unique(pairs.ravel(), return_inverse=True)
        bumps = [solve_bump(float(pair.real), float(pair.imag), job.kernel) for pair in distinct]

        def by_point(by_bump: Sequence) -> Array:
            return np.array(by_bump, dtype=float)[which].T[..., None]

        drift = by_point([x.drift_coefficients(len(profile)) if profile else [] for x in bumps])
        responses = by_point([[x.noise_response(k)[-1] for k in noisy] for x in bumps])
        amplitudes = tuple(
            values["noise"] * np.sqrt(job.noise_correlation[k] * job.dt) * response
            for k, response in zip(noisy, responses, strict=True)
        )
        return cls(
            asymmetry=job.dt * values["asymmetry"],
            sensitivities=tuple(job.dt * values["heterogeneity"] * c for c in drift),
            profile=profile,
            channels=tuple(map(sine_channel, noisy)),
            amplitudes=amplitudes,
            diffusion=sum(amplitude**2 for amplitude in amplitudes) if noisy else 0.0,
            rest=tuple(by_point([bump.modes for bump in bumps])),
        )

    @staticmethod
    def nanoseconds(job: Job, values: Values) -> Array:
        harmonics = harmonics_of(job, values)
        return np.where(harmonics > 0, 1.1 + 0.1 * harmonics, 0.5)


def _clenshaw(coefficients: Sequence[Lanes], cos: Lanes) -> tuple[Lanes, Lanes]:
    """b₁ and b₂ of Clenshaw's recurrence: Σ aₙ sin nx = b₁ sin x, Σ aₙ cos nx = b₁ cos x − b₂."""
    latest, before = coefficients[-1], 0.0
    for n, coefficient in enumerate(reversed(coefficients[:-1])):
        # At first `latest` is the same at every step, so doubling that costs nothing.
        term = (cos + cos) * latest if n else cos * (latest + latest)
        latest, before = (coefficient - before) + term, latest
    return latest, before
