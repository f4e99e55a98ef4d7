"""The default scheme: an exponential midpoint rule, of second order in the drift.

The feedback is integrated exactly. Over a step of length h, with u from 0 to 1, the error follows

    r(u) = r₀ − push·e(u) − line·u,        e(u) = (1 − e^(−zu))/z,

where z = h/τ for discrete feedback and λh for continuous. The network is evaluated at the mean of
this path, and ∫r² is taken along it exactly. So the scheme holds for any z, however large.
"""

import math
from typing import NamedTuple

import numpy as np

from hpcnav.dynamics.feedback.scheme import Loop, Motion, Scheme, State, Stepped
from hpcnav.dynamics.network.interface import Move
from hpcnav.lanes import Lanes, exp, minimum, polynomial, shortest_arc, sqrt, when, where

# φ₃(z) = Σ (−z)ᵏ/(k + 3)!, to rounding for z < 1; the highest power first.
_PHI3 = tuple(1 / math.factorial(k + 3) for k in reversed(range(16)))
_FADED = 300.0  # e^(−z) counts as 0 beyond this, which keeps products clear of slow subnormals


class Curve(NamedTuple):
    """Integrals of e(u), for one z."""

    fade: Lanes  # e^(−z)
    end: Lanes  # e(1)
    mean: Lanes
    slope: Lanes  # of the straight line closest to e
    square: Lanes  # the mean of e²

    @property
    def scatter(self) -> Lanes:
        """The mean square of e about that line."""
        return abs(self.square - self.mean * self.mean - self.slope * self.slope * (1 / 12))


def curve(z: Lanes) -> Curve:
    """By series for small z, and in closed form for large z, so that nothing cancels."""

    def closed_form(_: Curve) -> Curve:
        inverse, fade = 1.0 / z, where(z > _FADED, 0.0, exp(-z))
        end = (1.0 - fade) * inverse
        mean = (1.0 - end) * inverse
        slope = (12.0 * mean - 6.0 * end) * inverse
        return Curve(fade, end, mean, slope, (mean - 0.5 * end * end) * inverse)

    third = polynomial(_PHI3, -z)
    mean = 0.5 - z * third
    end = 1.0 - z * mean
    square = mean - third - 0.5 * z * mean * mean
    series = Curve(1.0 - z * end, end, mean, 6.0 * mean - 12.0 * third, square)
    return when(z >= 1.0, closed_form, series)


class Discrete(NamedTuple):
    length: Lanes
    curve: Curve
    jitter: Lanes  # the mean square of the noise's path about a straight line
    lead: Lanes  # the share of a push that comes at the step's start, if it is that brief


def discrete_weights(loop: Loop, length: Lanes) -> Discrete:
    z = length * loop.relaxation
    shape = curve(z)
    lead = where(z < 1.0, 0.0, 2.0 * shape.mean - shape.end)
    return Discrete(length, shape, loop.network.diffusion * length * (1 / 6), lead)


def discrete(loop: Loop, w: Discrete, state: State, motion: Motion) -> Stepped:
    """v_c decays as e^(−t/τ)."""
    error, push = state.error, state.control * w.length
    position = motion.position + 0.5 * motion.travel - (error - push * w.curve.mean)
    travel = motion.travel + push * w.curve.end
    move = Move(w.length, travel, position, motion.noise, lead=push * w.lead)
    slip = loop.network.slip(state.network, move)
    after = state._replace(
        error=error - push * w.curve.end - slip.angle,
        control=state.control * w.curve.fade,
        network=slip.state,
    )
    return Stepped(after, w.length * _mean_square(loop, w, error, push, slip.angle), push)


class Continuous(NamedTuple):
    length: Lanes
    curve: Curve
    jitter: Lanes
    z: Lanes
    centre: Lanes  # the centroid of the weight e^(−z(1 − u)) with which drift reaches r(1)
    kept: Lanes  # the Ornstein–Uhlenbeck step's standard deviation, over the Wiener step's
    tracking: Lanes  # how far r follows a change in the drift within the step: 1/z, kept finite


def continuous_weights(loop: Loop, length: Lanes) -> Continuous:
    z = length * loop.relaxation
    shape, variance = curve(z), curve(z + z)
    jitter = loop.network.diffusion * length * (variance.mean - variance.end * (1 / 3))
    centre, tracking = shape.mean / shape.end, z / (z * z + 1e-6)
    return Continuous(length, shape, jitter, z, centre, sqrt(variance.end), tracking)


def continuous(loop: Loop, w: Continuous, state: State, motion: Motion) -> Stepped:
    """v_c = λr."""
    error, share, before = state.error, 1.0 - w.centre, state.drift * w.length
    pull = w.z * error
    position = motion.position - error + w.centre * motion.travel + share * pull
    travel = motion.travel + pull * w.curve.end - w.z * w.curve.mean * before
    slip = loop.network.slip(state.network, Move(w.length, travel, position, motion.noise, share))
    steady, noise = slip.angle - slip.kick, w.kept * slip.kick
    after = state._replace(
        error=error * w.curve.fade - steady * w.curve.end - noise,
        drift=steady / w.length,
        network=slip.state,
    )
    # The drift's trend bends the path, and leaves its end where it is. The first step has none.
    trend = where(state.drift != 0, (steady - before) * w.tracking, 0.0)
    push = pull + steady - trend / w.curve.end
    return Stepped(after, w.length * _mean_square(loop, w, error, push, noise + trend), push)


def _mean_square(
    loop: Loop, w: Discrete | Continuous, error: Lanes, push: Lanes, line: Lanes
) -> Lanes:
    """∫r² du, as the squares of the path's mean, its slope and what is left."""
    mean = error - push * w.curve.mean - 0.5 * line
    slope = line + push * w.curve.slope
    variance = w.jitter + (push * w.curve.scatter) * push + (slope * (1 / 12)) * slope
    if loop.wrap:
        mean = shortest_arc(mean)
        return minimum(np.pi**2, variance + mean * mean)
    return variance + mean * mean


SCHEMES = {
    "discrete": Scheme(discrete_weights, discrete),
    "continuous": Scheme(continuous_weights, continuous),
}
