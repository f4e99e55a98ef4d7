"""What a network provides, and what the two networks share.

A network answers one question: over a piece of a step, how far does the bump *slip* beyond the
travel that its drive commands? Time is counted in steps, so rates are multiplied by dt.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from hpcnav.dynamics.interface import Values
from hpcnav.job import Job
from hpcnav.lanes import Complex, Lanes
from hpcnav.streams import Purpose, Streams


class Move(NamedTuple):
    length: Lanes
    travel: Lanes  # ∫ (v + v_c) dt
    position: Lanes  # where the step is evaluated, if the bump did not slip
    noise: tuple[Lanes, ...]  # Wiener increments, by channel
    share: Lanes = 0.5  # how much of the slip to add to `position`
    lead: Lanes = None  # any part of `travel` that comes as a brief pulse at the start


class Slip(NamedTuple):
    state: Any
    angle: Lanes  # NaN if the bump has died
    kick: Lanes  # its part that is due to noise


class Network(Protocol):
    @property
    def channels(self) -> tuple[int, ...]: ...

    @property
    def diffusion(self) -> Lanes:
        """The variance that the noise adds to the position in a step."""

    @property
    def rest(self) -> tuple[Lanes, ...]:
        """The modes of the resting bump."""

    def start(self, position: Lanes) -> Any: ...

    def slip(self, state: Any, move: Move) -> Slip:
        """To second order."""

    def euler_slip(self, state: Any, move: Move) -> Slip: ...

    def modes(self, state: Any) -> tuple[Any, ...]: ...


NO_KICK = -0.0  # unlike +0, adding this is no operation, and so costs none


def harmonics_of(job: Job, values: Values) -> NDArray[np.int64]:
    """The highest harmonic of the heterogeneity at each point, or 0 where there is none."""
    top = values["harmonics"]
    if job.profile is not None:
        top = np.array(max([0, *job.profile.cos, *job.profile.sin]))
    return np.where(values["heterogeneity"] != 0, top, 0)


def profile_of(job: Job, values: Values, streams: Streams) -> tuple[Complex, ...]:
    """αₙ + iβₙ by realization, from n = 1."""
    given, harmonics = job.profile, range(1, harmonics_of(job, values).flat[0] + 1)
    rows = np.ones((2 * len(harmonics), 1))
    if harmonics and (given is None or given.random):
        rows = streams.rows(0, len(rows), Purpose.PROFILE)
    if given is not None:
        sizes = [(given.cos.get(n, 0), given.sin.get(n, 0)) for n in harmonics]
        rows = np.reshape(sizes, (-1, 1)) * rows
    return tuple(map(Complex, rows[0::2], rows[1::2]))


def noisy_harmonics(job: Job, values: Values) -> list[int]:
    if not values["noise"].flat[0]:
        return []
    return sorted(k for k, variance in job.noise_correlation.items() if variance > 0)


def sine_channel(harmonic: int) -> int:
    """Noise is drawn in the bump's frame, where its law is the same. Sines move the bump, so both
    networks take them from the same streams."""
    return 2 * harmonic + 1


def cosine_channel(harmonic: int) -> int:
    return 2 * harmonic
