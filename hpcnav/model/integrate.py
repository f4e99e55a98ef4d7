"""Advance lanes through a stretch of time: whole steps, steps cut at cues, and samples.

Times are counted in steps, so that step k runs from k to k + 1. A lane gives the same bits whether
it takes a step in `_coast` or, because another lane has a cue, in `_cross`.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from hpcnav.model.control import CUE_NOISE, STRENGTH, VELOCITY, Span
from hpcnav.model.lanes import (
    Lanes,
    Rows,
    Table,
    any_of,
    as_table,
    lanewise,
    least,
    maximum,
    minimum,
    pick,
    record,
    shortest_arc,
    spread,
    sqrt,
    where,
)
from hpcnav.model.midpoint import between
from hpcnav.model.network import Array, Network

DIVERGED = 1e12

# Rows of the state. SQUARES is ∫r². FROZEN is 0, or ±inf in a lane that diverged.
# From NOISE on stand, by channel, a cut step's Wiener increments, and then what is left of them.
ERROR, CONTROL, SQUARES, FROZEN, CUES_PASSED, NEXT_CUE, NOISE = range(7)


class Clock(NamedTuple):
    """A stretch of time, as all lanes see it."""

    first: int
    end: float  # a whole number, except at the end of a run
    place: Array  # the recorded position at each step from `first` on, and the speed over it
    speed: Array
    samples: Array  # their times, and then inf


class Draws(NamedTuple):
    """A stretch of time, as each realization sees it."""

    noise: Table  # Wiener increments, by step and channel
    cues: Table  # their times in order, and then inf
    cue_errors: Table  # standard normal, by cue
    cue_bridges: Table  # standard normal, by cue and channel: the noise's path at the cue
    sample_bridges: Table  # standard normal, by sample


class Run(NamedTuple):
    clock: Clock
    draws: Draws
    wrap: bool
    net: Network
    point: Rows
    state: Rows
    between: Rows  # room for the samples within one step
    samples: Any  # what `record` takes


@lanewise
def advance(start: Callable, slip: Callable, weights: Callable, step: Callable, run: Run) -> None:
    """Advance through `run.clock`, given the model's two functions and the scheme's two."""
    clock = run.clock
    if clock.first == 0:
        start(run.net, spread(clock.place[0]))
    run.state[CUES_PASSED] = spread(0.0)
    run.state[NEXT_CUE] = run.draws.cues[0]
    whole = weights(run.point, spread(1.0))
    now, sample, cue = float(clock.first), 0, least(run.state[NEXT_CUE])
    while True:
        if cue <= now:
            _take_cues(run, spread(now))
            cue = least(run.state[NEXT_CUE])
        while clock.samples[sample] <= now:
            record(run.samples, sample, reported(run.state[ERROR], run.state[FROZEN]))
            sample += 1
        if now >= clock.end:
            return
        if min(cue, clock.samples[sample], clock.end) >= now + 1:
            now, sample = _coast(slip, step, whole, run, int(now), min(cue, clock.end), sample)
        else:
            now, sample = _cross(slip, weights, step, run, int(now), sample)
            cue = least(run.state[NEXT_CUE])


@lanewise
def reported(error: Lanes, frozen: Lanes) -> Lanes:
    """The error, or ±DIVERGED once it has passed that or the bump has died."""
    return maximum(minimum(error + frozen, DIVERGED), -DIVERGED)


@lanewise
def _coast(
    slip: Callable, step: Callable, whole: tuple, run: Run, k: int, until: float, sample: int
) -> tuple[float, int]:
    """The inner loop: whole steps, until a cue or a sample between steps is near.

    Returns the time reached, and the next sample.
    """
    error, control, squares = run.state[ERROR], run.state[CONTROL], run.state[SQUARES]
    samples = run.clock.samples
    while k + 1 <= until and k + 1 <= samples[sample]:
        row = (k - run.clock.first) * run.net.sizes.channels
        span = _span(run, k, float(k), 1.0, run.draws.noise, row)
        stepped = step(slip, run.net, whole, error, control, span)
        error, control = _wrapped(run, stepped.error), stepped.control
        squares = squares + stepped.mean_square
        k += 1
        if samples[sample] == k:
            record(run.samples, sample, reported(error, run.state[FROZEN]))
            sample += 1
    run.state[ERROR], run.state[CONTROL], run.state[SQUARES] = error, control, squares
    return float(k), sample


@lanewise
def _cross(
    slip: Callable, weights: Callable, step: Callable, run: Run, k: int, sample: int
) -> tuple[float, int]:
    """One step, which each lane cuts at its own cues. Returns its end, and the next sample."""
    clock, state, channels = run.clock, run.state, run.net.sizes.channels
    end = min(k + 1.0, clock.end)
    inside = 0
    while clock.samples[sample + inside] < end:
        inside += 1
    for channel in range(channels):
        state[NOISE + channels + channel] = run.draws.noise[(k - clock.first) * channels + channel]
    now = spread(float(k))
    while any_of(now < end):
        _take_cues(run, now)
        stop = minimum(state[NEXT_CUE], end)
        length = stop - now
        _share_noise(run, length, end - now)
        span = _span(run, k, now, length, as_table(state), NOISE)
        stepped = step(
            slip, run.net, weights(run.point, length), state[ERROR], state[CONTROL], span
        )
        for n in range(inside):
            u = (clock.samples[sample + n] - now) / length
            normal = run.draws.sample_bridges[sample + n]
            error = _wrapped(run, between(run.point, state[ERROR], stepped, length, u, normal))
            run.between[n] = where(
                (u > 0) & (u <= 1), reported(error, state[FROZEN]), run.between[n]
            )
        state[ERROR] = where(length > 0, _wrapped(run, stepped.error), state[ERROR])
        state[CONTROL] = stepped.control
        state[SQUARES] = length * stepped.mean_square + state[SQUARES]
        now = stop
    for n in range(inside):
        record(run.samples, sample + n, run.between[n])
    return end, sample + inside


@lanewise
def _span(run: Run, k: int, now: Lanes, length: Lanes, noise: Table, row: int) -> Span:
    clock, velocity = run.clock, run.point[VELOCITY]
    speed = clock.speed[k - clock.first]
    recorded = clock.place[k - clock.first] + speed * (now - k)
    return Span(velocity * now + recorded, (velocity + speed) * length, noise, row, run.wrap)


@lanewise
def _wrapped(run: Run, error: Lanes) -> Lanes:
    return shortest_arc(error) if run.wrap else error


@lanewise
def _share_noise(run: Run, part: Lanes, left: Lanes) -> None:
    """Take from a step's Wiener increments their part up to the next cue: a Brownian bridge."""
    state, channels = run.state, run.net.sizes.channels
    if channels == 0:
        return
    share = where(left > 0, part / left, 0.0)
    deviation = sqrt(share * (left - part))
    for channel in range(channels):
        normal = pick(run.draws.cue_bridges, state[CUES_PASSED] * channels + channel)
        state[NOISE + channel] = share * state[NOISE + channels + channel] + deviation * normal
        state[NOISE + channels + channel] = (
            state[NOISE + channels + channel] - state[NOISE + channel]
        )


@lanewise
def _take_cues(run: Run, now: Lanes) -> None:
    """Add λ(r + η) to the control for each cue up to `now`.

    Between cues the feedback moves the error one way, so divergence need only be caught here.
    """
    state = run.state
    due = state[NEXT_CUE] <= now
    while any_of(due):
        error, passed = state[ERROR], state[CUES_PASSED]
        lost = due & ~(abs(error) < DIVERGED)
        frozen = where(lost, reported(error, state[FROZEN]) * math.inf, state[FROZEN])
        seen = _wrapped(run, run.point[CUE_NOISE] * pick(run.draws.cue_errors, passed) + error)
        control = where(due, run.point[STRENGTH] * seen + state[CONTROL], state[CONTROL])
        state[FROZEN] = frozen
        state[ERROR] = where(frozen != 0, 0.0, error)
        state[CONTROL] = where(frozen != 0, 0.0, control)
        state[CUES_PASSED] = passed + where(due, 1.0, 0.0)
        state[NEXT_CUE] = pick(run.draws.cues, state[CUES_PASSED])
        due = state[NEXT_CUE] <= now
