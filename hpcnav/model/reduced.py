"""The reduced model: dΔ = [F(Δ) + φ + v + v_c] dt + √D dB.

F(Δ) = σ Σ Cₙ (αₙ sin nΔ − βₙ cos nΔ), and √D dB = ε Σ √cₖ gₖ dWₖ.
"""

import numpy as np
from numpy.typing import NDArray

from hpcnav.job import Job
from hpcnav.model.lanes import Lanes, cos_sin, lanewise, spread, where
from hpcnav.model.network import (
    Array,
    Model,
    Move,
    Network,
    Setup,
    Sizes,
    Values,
    harmonics_of,
    noisy_harmonics,
    sine_channel,
)
from hpcnav.theory.bump import solve_bump

# Rows of a point: φ; then σCₙ by harmonic; then the noise's amplitude by channel.
ASYMMETRY = 0
# Rows of the state: the last drift; then F's coefficients of sin nΔ and cos nΔ, at 2n − 1 and 2n.
LAST_DRIFT = 0


def setup(job: Job, values: Values) -> Setup:
    harmonics = int(harmonics_of(job, values)[0])
    noisy = [k for k in noisy_harmonics(job, values) if k > 0]
    # A complex key makes `unique` find the distinct pairs in one pass.
    keys = np.empty(len(values["gain"]), dtype=complex)
    keys.real, keys.imag = values["threshold"], values["gain"]
    distinct, which = np.unique(keys, return_inverse=True)
    bumps = [solve_bump(float(key.real), float(key.imag), job.kernel) for key in distinct]
    rows = [job.dt * values["asymmetry"]]
    if harmonics:
        drift = np.array([bump.drift_coefficients(harmonics) for bump in bumps])
        rows.extend(job.dt * values["heterogeneity"] * drift[which].T)
    diffusion = np.zeros(len(which))
    for k in noisy:
        response = np.array([bump.noise_response(k)[-1] for bump in bumps])
        rows.append(values["noise"] * np.sqrt(job.noise_correlation[k] * job.dt) * response[which])
        diffusion += rows[-1] ** 2
    return Setup(
        sizes=Sizes(harmonics, len(noisy)),
        constants=np.zeros(1),
        point=np.array(rows, dtype=float),
        state_rows=1 + 2 * harmonics,
        channels=tuple(sine_channel(k) for k in noisy),
        diffusion=diffusion,
    )


@lanewise
def start(net: Network, position: Lanes) -> None:
    for n in range(1, net.sizes.harmonics + 1):
        net.state[2 * n - 1] = net.point[n] * net.profile[2 * n - 2]
        net.state[2 * n] = -(net.point[n] * net.profile[2 * n - 1])
    net.state[LAST_DRIFT] = _drift(net, position)


@lanewise
def slip(net: Network, move: Move) -> tuple[Lanes, Lanes]:
    """The midpoint rule. The previous drift predicts the midpoint, so F is evaluated once."""
    kick = _kick(net, move)
    last = net.state[LAST_DRIFT]
    drift = _drift(net, move.position + move.share * (move.length * last + kick))
    net.state[LAST_DRIFT] = where(move.length > 0, drift, last)
    return move.length * drift + kick, kick


@lanewise
def euler_slip(net: Network, move: Move) -> tuple[Lanes, Lanes]:
    kick = _kick(net, move)
    return move.length * _drift(net, move.position) + kick, kick


@lanewise
def _kick(net: Network, move: Move) -> Lanes:
    kick = spread(-0.0)  # unlike +0, adding this is no operation
    for channel in range(net.sizes.channels):
        kick = net.point[1 + net.sizes.harmonics + channel] * move.noise[move.row + channel] + kick
    return kick


@lanewise
def _drift(net: Network, position: Lanes) -> Lanes:
    """F + φ, by Clenshaw's recurrence from one sine and cosine."""
    top = net.sizes.harmonics
    if top == 0:
        return net.point[ASYMMETRY]
    cos, sin = cos_sin(position)
    twice = cos + cos
    odd, even = net.state[2 * top - 1], net.state[2 * top]
    odd_before = even_before = spread(0.0)
    for n in range(top - 1, 0, -1):
        odd, odd_before = twice * odd + (net.state[2 * n - 1] - odd_before), odd
        even, even_before = twice * even + (net.state[2 * n] - even_before), even
    return sin * odd + (cos * even + (net.point[ASYMMETRY] - even_before))


def shape(job: Job, values: Values, states: Array) -> NDArray[np.complex128]:
    """The bump keeps its resting shape."""
    bump = solve_bump(float(values["threshold"][0]), float(values["gain"][0]), job.kernel)
    return np.tile(bump.modes, (len(states), 1)).astype(complex)


def nanoseconds(job: Job, values: Values) -> Array:
    harmonics = harmonics_of(job, values)
    return np.where(harmonics > 0, 1.1 + 0.1 * harmonics, 0.5)


REDUCED = Model("reduced", (), setup, start, slip, euler_slip, shape, nanoseconds)
