"""Advance lanes through a stretch of time: whole steps, steps cut at cues, and samples.

Times are counted in steps, so that step k runs from k to k + 1. A lane gives the same bits whether
it takes a step in `_coast` or, because another lane has a cue, in `_cross`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from hpcnav.model.control import CUE_NOISE, STRENGTH, VELOCITY, Span, Stepped
from hpcnav.model.lanes import (
    Lanes,
    Rows,
    Table,
    any_of,
    as_table,
    lanewise,
    least,
    minimum,
    pick,
    shortest_arc,
    spread,
    sqrt,
    where,
)
from hpcnav.model.midpoint import between
from hpcnav.model.network import Array, Network

DIVERGED = 1e12

# Rows of the state. SQUARES is ∫r² in steps. FROZEN is 0, or the error of a lane that diverged.
# From NOISE on stand, by channel, a cut step's Wiener increments, and then what is left of them.
ERROR, CONTROL, SQUARES, FROZEN, CUES_PASSED, NEXT_CUE, NOISE = range(7)


class Clock(NamedTuple):
    """A stretch of time, as all lanes see it."""

    dt: float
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
    errors: Rows  # the result: r at each sample


@lanewise
def advance(start: Callable, slip: Callable, weights: Callable, step: Callable, run: Run) -> None:
    """Advance through `run.clock`, given the model's two functions and the scheme's two."""
    clock = run.clock
    if clock.first == 0:
        start(run.net, spread(clock.place[0]))
    run.state[CUES_PASSED] = spread(0.0)
    run.state[NEXT_CUE] = run.draws.cues[0]
    whole = weights(run.point, spread(clock.dt))
    now, sample, cue = float(clock.first), 0, least(run.state[NEXT_CUE])
    while True:
        if cue <= now:
            cue = _take_cues(run, spread(now))
        while clock.samples[sample] <= now:
            run.errors[sample] = reported(run.state[ERROR], run.state[FROZEN])
            sample += 1
        if now >= clock.end:
            return
        event = math.floor(min(cue, clock.samples[sample], clock.end))
        if event > now:
            _coast(slip, step, whole, run, int(now), event)
            now = float(event)
        else:
            now, sample = _cross(slip, weights, step, run, int(now), sample)
            cue = least(run.state[NEXT_CUE])


@lanewise
def reported(error: Lanes, frozen: Lanes) -> Lanes:
    """The error, or ±DIVERGED once it has passed that or the bump has died."""
    bounded = where(abs(error) < DIVERGED, error, where(error < 0, -DIVERGED, DIVERGED))
    return where(frozen != 0, frozen, bounded)


@lanewise
def _coast(slip: Callable, step: Callable, whole: tuple, run: Run, first: int, stop: int) -> None:
    """Whole steps, with no cue or sample between them. This is the inner loop."""
    error, control, squares = run.state[ERROR], run.state[CONTROL], run.state[SQUARES]
    for k in range(first, stop):
        row = (k - run.clock.first) * run.net.sizes.channels
        span = _span(run, k, float(k), run.clock.dt, run.draws.noise, row)
        stepped = step(slip, run.net, whole, error, control, span)
        error, control = _wrapped(run, stepped.error), stepped.control
        squares = squares + stepped.mean_square
    run.state[ERROR], run.state[CONTROL], run.state[SQUARES] = error, control, squares


@lanewise
def _cross(
    slip: Callable, weights: Callable, step: Callable, run: Run, k: int, sample: int
) -> tuple[float, int]:
    """One step, which each lane cuts at its own cues. Returns its end, and the next sample."""
    clock, state, channels = run.clock, run.state, run.net.sizes.channels
    end = min(k + 1.0, clock.end)
    beyond = sample
    while clock.samples[beyond] < end:
        beyond += 1
    for channel in range(channels):
        state[NOISE + channels + channel] = run.draws.noise[(k - clock.first) * channels + channel]
    now = spread(float(k))
    while True:
        stop = minimum(state[NEXT_CUE], end)
        part = stop - now
        length = part * clock.dt
        _share_noise(run, part, end - now)
        span = _span(run, k, now, length, as_table(state), NOISE)
        stepped = step(
            slip, run.net, weights(run.point, length), state[ERROR], state[CONTROL], span
        )
        for inside in range(sample, beyond):
            _sample_between(run, inside, now, part, stepped)
        state[ERROR] = where(part > 0, _wrapped(run, stepped.error), state[ERROR])
        state[CONTROL] = stepped.control
        state[SQUARES] = part * stepped.mean_square + state[SQUARES]
        now = stop
        if not any_of(now < end):
            return end, beyond
        _take_cues(run, now)


@lanewise
def _span(run: Run, k: int, now: Lanes, length: Lanes, noise: Table, row: int) -> Span:
    clock, velocity = run.clock, run.point[VELOCITY]
    speed = clock.speed[k - clock.first]
    recorded = clock.place[k - clock.first] + speed * ((now - k) * clock.dt)
    position = velocity * (now * clock.dt) + recorded
    return Span(position, (velocity + speed) * length, noise, row, run.wrap)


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
    deviation = sqrt(share * (left - part) * run.clock.dt)
    for channel in range(channels):
        normal = pick(run.draws.cue_bridges, state[CUES_PASSED] * channels + channel)
        state[NOISE + channel] = share * state[NOISE + channels + channel] + deviation * normal
        state[NOISE + channels + channel] = (
            state[NOISE + channels + channel] - state[NOISE + channel]
        )


@lanewise
def _sample_between(run: Run, sample: int, now: Lanes, part: Lanes, stepped: Stepped) -> None:
    """Record a sample in the lanes whose step covers it. Sampling never changes the path."""
    u = (run.clock.samples[sample] - now) / part
    normal = run.draws.sample_bridges[sample]
    error = between(run.point, run.state[ERROR], stepped, part * run.clock.dt, u, normal)
    error = reported(_wrapped(run, error), run.state[FROZEN])
    run.errors[sample] = where((u > 0) & (u <= 1), error, run.errors[sample])


@lanewise
def _take_cues(run: Run, now: Lanes) -> float:
    """Add λ(r + η) to the control for each cue up to `now`. Returns the time of the next one.

    Between cues the feedback moves the error one way, so divergence need only be caught here.
    """
    state = run.state
    due = state[NEXT_CUE] <= now
    while any_of(due):
        error, passed = state[ERROR], state[CUES_PASSED]
        frozen = where(
            due & ~(abs(error) < DIVERGED), reported(error, state[FROZEN]), state[FROZEN]
        )
        seen = _wrapped(run, run.point[CUE_NOISE] * pick(run.draws.cue_errors, passed) + error)
        control = where(due, run.point[STRENGTH] * seen + state[CONTROL], state[CONTROL])
        state[FROZEN] = frozen
        state[ERROR] = where(frozen != 0, 0.0, error)
        state[CONTROL] = where(frozen != 0, 0.0, control)
        state[CUES_PASSED] = passed + where(due, 1.0, 0.0)
        state[NEXT_CUE] = pick(run.draws.cues, state[CUES_PASSED])
        due = state[NEXT_CUE] <= now
    return least(state[NEXT_CUE])
