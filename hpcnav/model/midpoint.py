"""The default scheme: an exponential midpoint rule, of second order in the drift.

The feedback is integrated exactly. Over a step of length h, with u from 0 to 1, the error follows

    r(u) = r₀ − push·e(u) − line·u,        e(u) = (1 − e^(−zu))/z,

where z = h/τ for discrete feedback and λh for continuous. The network is evaluated at the mean of
this path, and ∫r² is taken along it exactly. So the scheme holds for any z, however large.
"""

import math
from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from hpcnav.model.control import DIFFUSION, LEAK, RELAXATION, Scheme, Span, Stepped
from hpcnav.model.lanes import (
    Lanes,
    Rows,
    any_of,
    exp,
    lanewise,
    minimum,
    polynomial,
    shortest_arc,
    spread,
    sqrt,
    where,
)
from hpcnav.model.network import Move, Network

# φ₃(z) = Σ (−z)ᵏ/(k + 3)!, to rounding for z < 1; the highest power first.
_PHI3 = tuple(1 / math.factorial(k + 3) for k in reversed(range(16)))


class Curve(NamedTuple):
    """Integrals of e(u), for one z."""

    fade: Lanes  # e^(−z)
    end: Lanes  # e(1)
    mean: Lanes
    slope: Lanes  # of the straight line closest to e
    scatter: Lanes  # the mean square of e about that line


class Discrete(NamedTuple):
    length: Lanes
    curve: Curve
    jitter: Lanes  # the mean square of the noise's path about a straight line
    lead: Lanes  # the share of a push that comes at the step's start, if it is that brief


class Continuous(NamedTuple):
    length: Lanes
    curve: Curve
    jitter: Lanes
    z: Lanes
    centre: Lanes  # the centroid of the weight e^(−z(1 − u)) with which drift reaches r(1)
    kept: Lanes  # the Ornstein–Uhlenbeck step's standard deviation, over the Wiener step's
    tracking: Lanes  # how far r follows a change in the drift within the step: 1/z, kept finite


@lanewise
def curve(z: Lanes) -> Curve:
    """By series for small z, and in closed form for large z, so that nothing cancels."""
    third = polynomial(_PHI3, -z)
    mean = 0.5 - z * third
    end = 1.0 - z * mean
    fade = 1.0 - z * end
    square = mean - third - 0.5 * z * mean * mean
    slope = 6.0 * mean - 12.0 * third
    large = z >= 1.0
    if any_of(large):
        inverse = 1.0 / z
        fade = where(large, exp(-z), fade)
        end = where(large, (1.0 - fade) * inverse, end)
        mean = where(large, (1.0 - end) * inverse, mean)
        square = where(large, (mean - 0.5 * end * end) * inverse, square)
        slope = where(large, (12.0 * mean * inverse - 6.0 * end * inverse), slope)
    return Curve(fade, end, mean, slope, abs(square - mean * mean - slope * slope * (1 / 12)))


@lanewise
def _mean_square(
    shape: Curve, jitter: Lanes, error: Lanes, push: Lanes, line: Lanes, wrap: bool
) -> Lanes:
    """∫r² du, as the squares of the path's mean, its slope and what is left."""
    mean = error - push * shape.mean - 0.5 * line
    slope = push * shape.slope + line
    variance = (slope * (1 / 12)) * slope + ((push * shape.scatter) * push + jitter)
    if wrap:
        mean = shortest_arc(mean)
        return minimum(np.pi**2, mean * mean + variance)
    return mean * mean + variance


@lanewise
def discrete_weights(point: Rows, length: Lanes) -> Discrete:
    z = length * point[RELAXATION]
    shape = curve(z)
    lead = where(z < 1.0, 0.0, 2.0 * shape.mean - shape.end)
    return Discrete(length, shape, point[DIFFUSION] * length * (1 / 6), lead)


@lanewise
def discrete(
    slip: Callable, net: Network, w: Discrete, error: Lanes, control: Lanes, span: Span
) -> Stepped:
    """v_c decays as e^(−t/τ)."""
    push = control * w.length
    position = 0.5 * span.travel + span.position - (error - push * w.curve.mean)
    travel = push * w.curve.end + span.travel
    move = Move(w.length, travel, push * w.lead, position, spread(0.5), span.noise, span.row)
    slipped, _ = slip(net, move)
    square = _mean_square(w.curve, w.jitter, error, push, slipped, span.wrap)
    return Stepped(error - push * w.curve.end - slipped, control * w.curve.fade, square, push)


@lanewise
def continuous_weights(point: Rows, length: Lanes) -> Continuous:
    z = length * point[RELAXATION]
    shape, variance = curve(z), curve(z + z)
    jitter = point[DIFFUSION] * length * (variance.mean - variance.end * (1 / 3))
    centre, tracking = shape.mean / shape.end, z / (z * z + 1e-6)
    return Continuous(length, shape, jitter, z, centre, sqrt(variance.end), tracking)


@lanewise
def continuous(
    slip: Callable, net: Network, w: Continuous, error: Lanes, drift: Lanes, span: Span
) -> Stepped:
    """v_c = λr. In the control's place it carries the last step's drift, or 0 at first."""
    pull, share, before = w.z * error, 1.0 - w.centre, drift * w.length
    position = span.position - error + w.centre * span.travel + share * pull
    travel = span.travel + pull * w.curve.end - w.z * w.curve.mean * before
    move = Move(w.length, travel, spread(0.0), position, share, span.noise, span.row)
    slipped, kick = slip(net, move)
    steady, noise = slipped - kick, w.kept * kick
    after = error * w.curve.fade - steady * w.curve.end - noise
    # The drift's trend bends the path, and leaves its end where it is.
    trend = where(drift != 0, (steady - before) * w.tracking, 0.0)
    push = pull + steady - trend / w.curve.end
    square = _mean_square(w.curve, w.jitter, error, push, noise + trend, span.wrap)
    return Stepped(after, steady / w.length, square, push)


@lanewise
def between(
    point: Rows, error: Lanes, stepped: Stepped, length: Lanes, u: Lanes, normal: Lanes
) -> Lanes:
    """The error a fraction `u` through a step, with the spread that the noise has there."""
    z, leak = length * point[RELAXATION], 2.0 * length * point[LEAK]
    bend = stepped.push * u * (curve(z).end - curve(z * u).end)
    variance = point[DIFFUSION] * length * u * (curve(leak * u).end - u * curve(leak).end)
    return error + (stepped.error - error) * u + bend + sqrt(abs(variance)) * normal


_SLIP = attrgetter("slip")
SCHEMES = {
    "discrete": Scheme("midpoint_discrete", discrete_weights, discrete, _SLIP),
    "continuous": Scheme("midpoint_continuous", continuous_weights, continuous, _SLIP),
}
