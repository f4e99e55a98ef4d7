"""The neural field, in the few Fourier modes that it never leaves.

With u = Σ Re(z̄ₖ e^(ikx)), the moments mₖ of f(u), and Mₖ those of (1 + σw_u) f(u):

    dzₖ = [−zₖ + wₖ e^(ikφ) Mₖ + (v + v_c) ik wₖ mₖ] dt + ε √cₖ (dWₖ + i dW′ₖ)

The modes are kept in the frame of the bump. There z₁ is real, as z₀ always is, and the angle by
which the frame turns is the change in the position.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hpcnav.dynamics.interface import Values
from hpcnav.dynamics.network import firing
from hpcnav.dynamics.network.firing import Series
from hpcnav.dynamics.network.interface import (
    NO_KICK,
    Move,
    Slip,
    cosine_channel,
    harmonics_of,
    noisy_harmonics,
    profile_of,
    sine_channel,
)
from hpcnav.job import Job
from hpcnav.lanes import (
    Complex,
    I,
    Lanes,
    atan2,
    call_apart,
    clip,
    for_each,
    indexable,
    minimum,
    powers,
    repeat,
    sqrt,
    turn,
    when,
    where,
)
from hpcnav.statistics import Array
from hpcnav.streams import Streams
from hpcnav.theory.bump import solve_bump

_DEAD = 0.01  # the bump has died when |m₁| is below this share of its resting value
_PULSE = 1e-4  # a smaller pulse of travel is spread over its step
_TURN = 0.2  # a step is cut into parts that turn the highest mode by at most this angle
_LONG = 8  # with more moments than this, the drift is compiled once and not at each use
_PARTS = 16  # any travel beyond that many parts carries the bump rigidly


class Carried(NamedTuple):
    z: Series
    slip: Lanes  # so far


class Field(NamedTuple):
    """A `Network`, whose state is the series z."""

    dt: Lanes
    connectivity: Series  # wₖ
    shifted_connectivity: Series  # wₖ e^(ikφ)
    heterogeneity: Lanes  # σ
    profile: Series  # αₙ + iβₙ, from n = 1
    rate: firing.Rate  # f
    channels: tuple[int, ...]
    amplitudes: dict[int, Lanes]  # ε √cₖ, by k
    diffusion: Lanes
    rest: Series
    least_square: Lanes  # |m₁|² of a bump that is only just alive

    def start(self, position: Lanes) -> Series:
        return (*self.rest[:2], *(Complex(mode, 0.0) for mode in self.rest[2:]))

    def change(self, z: Series, position: Lanes, length: Lanes, travel: Lanes) -> Series:
        """The drift of each mode over a step, in a fixed frame. NaN if the bump has died."""
        m = self.rate.moments(z, len(z) + len(self.profile))
        weighted = self.weighted_moments(m, position)
        w, shifted, time = self.connectivity, self.shifted_connectivity, length * self.dt
        dead = (m[1].real * m[1].real + m[1].imag * m[1].imag < self.least_square) & (length > 0)
        travel = where(dead, np.nan, travel)
        return tuple(
            time * (shifted[k] * weighted[k] - z[k]) + travel * (I * k * w[k] * m[k])
            for k in range(len(z))
        )

    def weighted_moments(self, m: Series, position: Lanes) -> Series:
        """Mₖ = mₖ + Σₙ (p̄ₙ mₖ₊ₙ + pₙ mₖ₋ₙ), with pₙ = σ(αₙ + iβₙ)/2 as the bump sees it."""
        modes, top = len(self.connectivity), len(self.profile)
        if not top:
            return m
        turns = powers(turn(-position), top, 0.5 * self.heterogeneity)
        p = indexable([a * b for a, b in zip(self.profile, turns, strict=True)])
        moment = indexable([*(m[j].conjugate() for j in range(top, 0, -1)), *m])  # from m₋ₜₒₚ

        def add_harmonic(index: Any, totals: Series) -> Series:
            n, coefficient = index + 1, p(index)
            return tuple(
                total
                + coefficient.conjugate() * moment(top + k + n)
                + coefficient * moment(top + k - n)
                for k, total in enumerate(totals)
            )

        return for_each(0, top, add_harmonic, tuple(Complex(x.real, x.imag) for x in m[:modes]))

    def with_noise(self, z: Series, move: Move) -> Series:
        wiener = dict(zip(self.channels, move.noise, strict=True))
        noisy = list(z)
        for k, amplitude in self.amplitudes.items():
            increment = Complex(wiener[cosine_channel(k)], wiener[sine_channel(k)] if k else 0)
            noisy[k] = noisy[k] + amplitude * increment
        return tuple(noisy)

    def euler_slip(self, z: Series, move: Move) -> Slip:
        """Euler–Maruyama in the fixed frame, which is what a grid solver does to each mode."""
        change = self.change(z, move.position, move.length, move.travel)
        z, angle = _recentred(self.with_noise(_plus(z, change), move))
        return Slip(z, angle - move.travel, NO_KICK)

    def slip(self, z: Series, move: Move) -> Slip:
        """The noise, exactly; then any brief pulse of feedback; then the drift, at the midpoint."""
        kick: Lanes = NO_KICK
        if self.channels:
            z, kick = _recentred(self.with_noise(z, move))
        move, carried = move._replace(position=move.position + move.share * kick), Carried(z, 0.0)
        if move.lead is not None:
            pulse, brief = move._replace(length=0.0, travel=move.lead), abs(move.lead) > _PULSE
            carried = when(brief, lambda carried: self._in_parts(carried, pulse), carried)
            move = move._replace(travel=move.travel - where(brief, move.lead, 0.0))
        carried = self._in_parts(carried, move)
        return Slip(carried.z, carried.slip + kick, kick)

    def _in_parts(self, carried: Carried, move: Move) -> Carried:
        """A single cosine keeps its shape under any travel. Higher modes need short parts of it."""
        if (highest := len(self.connectivity) - 1) == 1:
            return self._midpoint(carried, move)
        reach = _TURN / highest
        travel = clip(move.travel, -_PARTS * reach, _PARTS * reach)
        longest = minimum(reach / abs(travel), 1.0)

        def take_part(progress: tuple[Carried, Lanes]) -> tuple[Carried, Lanes]:
            carried, left = progress
            part = minimum(longest, left)
            shorter = move._replace(length=part * move.length, travel=part * travel)
            return self._midpoint(carried, shorter), left - part

        return repeat(lambda progress: progress[1] > 0, take_part, (carried, 1.0))[0]

    def _midpoint(self, carried: Carried, move: Move) -> Carried:
        z, position = carried.z, move.position + carried.slip
        drift = self._turning_change
        if len(z) + len(self.profile) > _LONG:
            drift = partial(call_apart, drift)
        change, early = drift(z, position, move.length, move.travel)
        halfway = _plus(z, tuple(0.5 * each for each in change))
        change, slip = drift(halfway, position + move.share * early, move.length, move.travel)
        z = _plus(z, change)
        # The scheme wants the slip of a time later than the midpoint where `share` is below ½.
        slip = slip + (1.0 - 2.0 * move.share) * (slip - early)
        return Carried(z, carried.slip + where(z[1] > 0, slip, np.nan))

    def _turning_change(
        self, z: Series, position: Lanes, length: Lanes, travel: Lanes
    ) -> tuple[Series, Lanes]:
        """The change in the frame that keeps z₁ real, and how far that outruns the travel."""
        change = self.change(z, position, length, travel)
        angle = change[1].imag / z[1]
        turned = [change[k] - I * k * angle * z[k] for k in range(2, len(z))]
        return (change[0].real, change[1].real, *turned), angle - travel

    def modes(self, z: Series) -> Series:
        return z

    @classmethod
    def of(cls, job: Job, values: Values, streams: Streams) -> "Field":
        threshold, gain = values["threshold"].item(), values["gain"].item()
        profile, noisy = profile_of(job, values, streams), noisy_harmonics(job, values)
        modes = 1 + max([*(k for k, weight in job.kernel.items() if weight), *noisy])
        connectivity = np.array([job.kernel.get(k, 0.0) for k in range(modes)], dtype=float)
        rest = np.pad(solve_bump(threshold, gain, job.kernel).modes, (0, modes))[:modes]
        # A plain 0 costs no arithmetic.
        shifted = (turn(k * values["asymmetry"]) * (w or 0) for k, w in enumerate(connectivity))
        noise = values["noise"] * np.sqrt(job.dt)
        return cls(
            dt=np.float64(job.dt),
            connectivity=tuple(connectivity),
            shifted_connectivity=tuple(shifted),
            heterogeneity=values["heterogeneity"],
            profile=profile,
            rate=firing.rate_of(threshold, gain, rest, len(profile)),
            channels=(*(sine_channel(k) for k in noisy if k), *map(cosine_channel, noisy)),
            amplitudes={k: noise * np.sqrt(job.noise_correlation[k]) for k in noisy},
            diffusion=noise**2 * job.noise_correlation.get(1, 0.0) / rest[1] ** 2,
            rest=tuple(rest),
            least_square=(_DEAD * rest[1] / connectivity[1]) ** 2,
        )

    @staticmethod
    def nanoseconds(job: Job, values: Values) -> Array:
        modes = np.maximum(max(job.kernel), max(job.noise_correlation) * (values["noise"] != 0))
        harmonics, gain = harmonics_of(job, values), values["gain"]
        top = modes + harmonics
        scan = np.where(modes > 1, 30 + modes * (12 + 4 * modes), 0)
        quadrature = (3 + 0.3 * top) * (7 * np.minimum(gain, 1e6) + top)
        return 6 + (modes + 1) * (1 + harmonics) + np.where(np.isinf(gain), scan, quadrature)


def _plus(z: Series, change: Series) -> Series:
    return tuple(mode + step for mode, step in zip(z, change, strict=True))


def _recentred(z: Series) -> tuple[Series, Lanes]:
    """The modes in the frame in which z₁ is real again, and the angle of that frame."""
    real, imag = z[1].real, z[1].imag
    amplitude = sqrt(real * real + imag * imag)
    back = powers(Complex(real / amplitude, -imag / amplitude), len(z) - 1)
    higher = (z[k] * back[k - 1] for k in range(2, len(z)))
    return (z[0].real, amplitude, *higher), atan2(imag, real)
