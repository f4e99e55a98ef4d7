"""The neural field, in the few Fourier modes that it never leaves.

With u = Σ Re(z̄ₖ e^(ikx)), the moments mₖ of f(u), and Mₖ those of (1 + σw_u) f(u):

    dzₖ = [−zₖ + wₖ e^(ikφ) Mₖ + (v + v_c) ik wₖ mₖ] dt + ε √cₖ (dWₖ + i dW′ₖ)

The modes are kept in the frame of the bump, where z₁ is real: its phase is the position itself.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcnav.job import Job
from hpcnav.model import firing
from hpcnav.model.lanes import (
    Lanes,
    any_of,
    atan2,
    clip,
    cos_sin,
    lanewise,
    minimum,
    rotate,
    spread,
    sqrt,
    where,
)
from hpcnav.model.network import (
    Array,
    Model,
    Move,
    Network,
    Setup,
    Sizes,
    Values,
    cosine_channel,
    harmonics_of,
    noisy_harmonics,
    sine_channel,
)
from hpcnav.theory.bump import solve_bump

# Rows of a point: dt, σ/2, ε√dt, and then wₖe^(ikφ) as a series.
DT, HALF_HETEROGENEITY, NOISE, SHIFTED = range(4)

_DEAD = 0.01  # the bump has died when |m₁| is below this share of its resting value
_PULSE = 1e-4  # a smaller pulse of travel is spread over its step
_TURN = 0.2  # a step is cut into pieces that turn the highest mode by at most this angle
_PIECES = 16  # any travel beyond that many pieces carries the bump rigidly


class Offsets(NamedTuple):
    """Where things stand in the state (the field itself at 0), and in the constants."""

    trial: int
    change: int
    moments: int
    profile: int  # σ(αₙ + iβₙ)/2, seen from the bump
    state_rows: int
    rest: int  # the first constants are the kernel's wₖ
    channels: int  # each channel's row in the field, and its √cₖ
    rate: int  # the constants of `firing`


@lanewise
def _offsets(sizes: Sizes) -> Offsets:
    modes = sizes.modes + 1
    profile = 8 * modes + 2 * sizes.harmonics
    rows = profile + 2 * sizes.harmonics + 2
    rate = 2 * modes + 2 * sizes.channels
    return Offsets(2 * modes, 4 * modes, 6 * modes, profile, rows, modes, 2 * modes, rate)


def setup(job: Job, values: Values) -> Setup:
    threshold, gain = float(values["threshold"][0]), float(values["gain"][0])
    harmonics, noisy = int(harmonics_of(job, values)[0]), noisy_harmonics(job, values)
    modes = max([*(k for k, weight in job.kernel.items() if weight), *noisy])
    kernel = np.array([job.kernel.get(k, 0.0) for k in range(modes + 1)], dtype=float)
    rest = np.pad(solve_bump(threshold, gain, job.kernel).modes, (0, modes))[: modes + 1]
    rate, nodes = firing.quadrature(gain, rest, modes, harmonics)
    # A channel's number is also the row of the field that it drives.
    channels = [*(sine_channel(k) for k in noisy if k), *(cosine_channel(k) for k in noisy)]
    amplitudes = [(row, np.sqrt(job.noise_correlation[row // 2])) for row in channels]
    rates = firing.constants(threshold, gain, rest[1] / kernel[1], nodes, modes + harmonics)
    noise = values["noise"] * np.sqrt(job.dt)
    point = [np.full(len(noise), job.dt), values["heterogeneity"] / 2, noise]
    for k, weight in enumerate(kernel):
        shift = k * values["asymmetry"]
        point += [weight * np.cos(shift), weight * np.sin(shift)]
    sizes = Sizes(harmonics, len(channels), modes, rate)
    return Setup(
        sizes=sizes,
        constants=np.concatenate([kernel, rest, np.ravel(amplitudes), rates]),
        point=np.array(point, dtype=float),
        state_rows=_offsets(sizes).state_rows,
        channels=tuple(channels),
        diffusion=noise**2 * job.noise_correlation.get(1, 0.0) / rest[1] ** 2,
    )


@lanewise
def start(net: Network, position: Lanes) -> None:
    rest = _offsets(net.sizes).rest
    for k in range(net.sizes.modes + 1):
        net.state[2 * k] = spread(net.constants[rest + k])


@lanewise
def slip(net: Network, move: Move) -> tuple[Lanes, Lanes]:
    """The noise, exactly; then any brief pulse of feedback; then the drift, at the midpoint."""
    kick = spread(0.0)
    if net.sizes.channels:
        _add_noise(net, move)
        kick = _recentre(net)
    position, slipped = move.share * kick + move.position, spread(0.0)
    lead = where(abs(move.lead) > _PULSE, move.lead, 0.0)
    for phase in range(0 if any_of(lead != 0) else 1, 2):
        length, travel = phase * move.length, move.travel - lead if phase else lead
        slipped = slipped + _carry(net, position + slipped, move.share, length, travel)
    return slipped + kick, kick


@lanewise
def _carry(net: Network, position: Lanes, share: Lanes, length: Lanes, travel: Lanes) -> Lanes:
    """A single cosine keeps its shape under any travel. Higher modes need short pieces of it."""
    piece, left, slipped = spread(1.0), spread(1.0), spread(0.0)
    if net.sizes.modes > 1:
        reach = _TURN / net.sizes.modes
        travel = clip(travel, -_PIECES * reach, _PIECES * reach)
        piece = minimum(reach / abs(travel), 1.0)
    while any_of(left > 0):
        part = minimum(piece, left)
        slipped = slipped + _midpoint(net, position + slipped, share, part * length, part * travel)
        left = left - part
    return slipped


@lanewise
def euler_slip(net: Network, move: Move) -> tuple[Lanes, Lanes]:
    """Euler–Maruyama in the fixed frame, which is what a grid solver does to each mode."""
    _change(net, 0, move.position, move.length, move.travel)
    _turn(net, 0, -move.travel)
    _add_change(net, 0, 1.0)
    _add_noise(net, move)
    return _recentre(net) - move.travel, spread(0.0)


@lanewise
def _midpoint(net: Network, position: Lanes, share: Lanes, length: Lanes, travel: Lanes) -> Lanes:
    """Advance the shape, and return the angle by which the bump outruns `travel`."""
    at = _offsets(net.sizes)
    first = angle = spread(0.0)
    for stage in range(2):
        source = stage * at.trial
        _change(net, source, share * angle + position, length, travel)
        first, angle = angle, net.state[at.change + 3] / net.state[source + 2]
        _turn(net, source, angle)
        net.state[at.change + 3] = spread(0.0)
        _add_change(net, at.trial - source, 0.5 * (1 + stage))
    # The scheme wants the slip of a time later than the midpoint where `share` is below ½.
    return where(net.state[2] > 0, (1.0 - 2.0 * share) * (angle - first) + angle, np.nan)


@lanewise
def _change(net: Network, field: int, position: Lanes, length: Lanes, travel: Lanes) -> None:
    """The change of each mode over a step, seen from a frame that moves by `travel`."""
    at, state = _offsets(net.sizes), net.state
    rate = Network(net.sizes, net.constants[at.rate :], net.point, net.profile, state)
    firing.moments(rate, field, at.moments)
    _see_profile(net, position)
    length = length * net.point[DT]
    for k in range(net.sizes.modes + 1):
        x, y = state[field + 2 * k], state[field + 2 * k + 1]
        real, imag = _weighted_moment(net, k)
        real, imag = rotate(real, imag, net.point[SHIFTED + 2 * k], net.point[SHIFTED + 2 * k + 1])
        weight, turn = net.constants[k], k * travel
        lead_x = weight * state[at.moments + 2 * k] - x
        lead_y = weight * state[at.moments + 2 * k + 1] - y
        state[at.change + 2 * k] = length * (real - x) - turn * lead_y
        state[at.change + 2 * k + 1] = length * (imag - y) + turn * lead_x
    x, y = state[at.moments + 2], state[at.moments + 3]
    dead = (x * x + y * y < (_DEAD * rate.constants[firing.FIRST_MOMENT]) ** 2) & (length > 0)
    state[at.change + 3] = where(dead, np.nan, state[at.change + 3])


@lanewise
def _see_profile(net: Network, position: Lanes) -> None:
    """Turn the heterogeneity's coefficients into the frame of a bump at `position`."""
    if net.sizes.harmonics == 0:
        return
    profile = _offsets(net.sizes).profile
    cos, sin = cos_sin(-position)
    x, y = net.point[HALF_HETEROGENEITY], spread(0.0)
    for n in range(1, net.sizes.harmonics + 1):
        x, y = rotate(x, y, cos, sin)
        real, imag = rotate(net.profile[2 * n - 2], net.profile[2 * n - 1], x, y)
        net.state[profile + 2 * n] = real
        net.state[profile + 2 * n + 1] = imag


@lanewise
def _weighted_moment(net: Network, k: int) -> tuple[Lanes, Lanes]:
    """Mₖ = mₖ + Σₙ (p̄ₙ mₖ₊ₙ + pₙ mₖ₋ₙ), with pₙ = σ(αₙ + iβₙ)/2 and m₋ⱼ = m̄ⱼ."""
    at, state = _offsets(net.sizes), net.state
    real, imag = state[at.moments + 2 * k], state[at.moments + 2 * k + 1]
    for n in range(1, net.sizes.harmonics + 1):
        a, b = state[at.profile + 2 * n], state[at.profile + 2 * n + 1]
        above, below = at.moments + 2 * (k + n), at.moments + 2 * abs(k - n)
        below_imag = state[below + 1] if k >= n else -state[below + 1]
        real = a * (state[above] + state[below]) + (b * (state[above + 1] - below_imag) + real)
        imag = a * (state[above + 1] + below_imag) + (b * (state[below] - state[above]) + imag)
    return real, imag


@lanewise
def _turn(net: Network, field: int, angle: Lanes) -> None:
    """See the change from a frame that moves further by a small `angle`."""
    change, state = _offsets(net.sizes).change, net.state
    for k in range(1, net.sizes.modes + 1):
        turn = k * angle
        state[change + 2 * k] = turn * state[field + 2 * k + 1] + state[change + 2 * k]
        state[change + 2 * k + 1] = state[change + 2 * k + 1] - turn * state[field + 2 * k]


@lanewise
def _add_change(net: Network, out: int, weight: float) -> None:
    change = _offsets(net.sizes).change
    for row in range(2 * net.sizes.modes + 2):
        net.state[out + row] = weight * net.state[change + row] + net.state[row]


@lanewise
def _add_noise(net: Network, move: Move) -> None:
    channels = _offsets(net.sizes).channels
    for channel in range(net.sizes.channels):
        row = int(net.constants[channels + 2 * channel])
        amplitude = net.point[NOISE] * net.constants[channels + 2 * channel + 1]
        net.state[row] = amplitude * move.noise[move.row + channel] + net.state[row]


@lanewise
def _recentre(net: Network) -> Lanes:
    """Turn the frame until z₁ is real again, and return the angle."""
    real, imag = net.state[2], net.state[3]
    amplitude = sqrt(real * real + imag * imag)
    net.state[2], net.state[3] = amplitude, spread(0.0)
    if net.sizes.modes > 1:
        cos, sin = real / amplitude, -imag / amplitude
        x, y = cos, sin
        for k in range(2, net.sizes.modes + 1):
            x, y = rotate(x, y, cos, sin)
            net.state[2 * k], net.state[2 * k + 1] = rotate(
                net.state[2 * k], net.state[2 * k + 1], x, y
            )
    return atan2(imag, real)


def shape(job: Job, values: Values, states: Array) -> NDArray[np.complex128]:
    rows = 2 * setup(job, values).sizes.modes + 2
    return states[:, 0:rows:2] + 1j * states[:, 1:rows:2]


def nanoseconds(job: Job, values: Values) -> Array:
    modes = np.maximum(max(job.kernel), max(job.noise_correlation) * (values["noise"] != 0))
    harmonics, gain = harmonics_of(job, values), values["gain"]
    scan = np.where(modes > 1, 30 + modes * (12 + 4 * modes), 0)
    quadrature = (3 + 0.3 * (modes + harmonics)) * (7 * np.minimum(gain, 1e6) + modes + harmonics)
    return 6 + (modes + 1) * (1 + harmonics) + np.where(np.isinf(gain), scan, quadrature)


FIELD = Model("field", ("threshold", "gain"), setup, start, slip, euler_slip, shape, nanoseconds)
