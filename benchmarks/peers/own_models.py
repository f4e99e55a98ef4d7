"""Peers for two bundled models, by Euler's method on hpcnav's own draws. Each gives ⟨R⟩ alone."""

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.peers.c_loop import build
from hpcnav import Job
from hpcnav.dynamics import dynamics_of
from hpcnav.streams import Array, Purpose, Streams
from hpcnav.world import World

Peer = Callable[[], Array]

_LANES = 8192  # that a scan works on at once, so that they stay in the cache


def _draws(job: Job) -> tuple[dict[str, Array], Streams, Array]:
    """The values by point, and the Wiener increments as (noise, step, realization)."""
    values, streams = job.values(np.arange(job.size)), Streams(job.seed, 0, job.realizations)
    steps, channels = round(job.duration / job.dt), dynamics_of(job, values, streams).draws.channels
    return values, streams, np.array([streams.rows(0, steps, Purpose.NOISE, n) for n in channels])


def _scan(job: Job, step: Callable, start: Callable, points: Any, inputs: Any) -> Peer:
    """`step(point, state, now)` gives the next state and r² before it."""
    import jax

    jax.config.update("jax_enable_x64", True)

    @jax.jit
    def sweep(points: Any, inputs: Any) -> Any:
        def one_point(point: Any) -> Any:
            def one_step(carried: Any, now: Any) -> Any:
                state, square = step(point, carried[0], now)
                return (state, carried[1] + square), None

            first = start(), jax.numpy.zeros(job.realizations)
            (_, squares), _ = jax.lax.scan(one_step, first, inputs)
            return 0.5 * jax.numpy.log(job.dt * squares).mean()

        return jax.lax.map(one_point, points, batch_size=max(1, _LANES // job.realizations))

    arguments = jax.tree.map(jax.numpy.asarray, (points, inputs))
    compiled = sweep.lower(*arguments).compile()
    return lambda: np.asarray(compiled(*arguments))


def bayesian_in_c(job: Job) -> Peer:
    (values, streams, noise), library = _draws(job), build("bayesian", {})
    start = streams.rows(0, 1, Purpose.PROFILE)[0] / math.sqrt(20)

    def run() -> Array:
        log_error = np.zeros(job.size)
        library.sweep(
            *map(ctypes.c_long, (job.size, job.realizations, noise.shape[1])),
            ctypes.c_double(job.dt),
            *(table.ctypes for table in (values["information"], start, noise, log_error)),
        )
        return log_error

    return run


def bayesian_in_jax(job: Job) -> Peer:
    import jax.numpy as jnp

    (values, streams, noise), dt = _draws(job), job.dt
    heading = streams.rows(0, 1, Purpose.PROFILE)[0] / math.sqrt(20)

    def step(information: Any, state: Any, wiener: Any) -> Any:
        heading, a, b = state
        error = heading - jnp.arctan2(b, a)
        error -= 2 * math.pi * jnp.rint(error * (0.5 / math.pi))
        fading, spread = (jnp.sqrt(a * a + b * b) - 1) / 2, jnp.sqrt(information * dt)
        a += dt * (information * jnp.cos(heading) - fading * a) + spread * wiener[0]
        b += dt * (information * jnp.sin(heading) - fading * b) + spread * wiener[1]
        return (heading + math.sqrt(dt / 2) * wiener[2], a, b), error * error

    def start() -> Any:
        return heading, np.full_like(heading, 20), np.zeros_like(heading)

    return _scan(job, step, start, values["information"], tuple(noise))


def open_field_in_jax(job: Job) -> Peer:
    """The walls are along the axes, so each coordinate has its own count of cues in a step."""
    import jax.numpy as jnp

    (values, streams, noise), dt = _draws(job), job.dt
    point, steps = {key: column[0] for key, column in values.items()}, noise.shape[1]
    leg = World(job, point).journey(streams).until(steps)
    cues = np.zeros((2, steps + 1, job.realizations))
    for times, normal in zip(leg.cue_times, leg.cue_normals.swapaxes(0, 1), strict=True):
        cues[:, np.minimum(times, steps).astype(int), np.arange(job.realizations)] += normal**2
    radian, sensitivities = point["spacing"] / math.tau, np.repeat([-math.pi / 4, -2 / 3], 2)
    profiles = streams.rows(0, 8, Purpose.PROFILE).reshape(2, 4, -1) * sensitivities[:, None]
    profiles *= point["heterogeneity"] * radian
    moves = np.diff(leg.place, axis=1) + radian * point["noise"] / 2 * math.sqrt(dt) * noise

    def along(gains: Any, profile: Array, state: Any, now: Any) -> Any:
        (strength, fade), (estimate, push), (true, move, cued) = gains, state, now
        error, (a1, b1, a2, b2) = true - estimate, profile
        push += strength * cued * error
        sin, cos = jnp.sin(estimate / radian), jnp.cos(estimate / radian)
        drift = sin * (a1 + 2 * a2 * cos) - cos * (b1 + 2 * b2 * cos) + b2
        return (estimate + move + dt * (push + drift), push * fade), error * error

    def step(gains: Any, state: Any, now: Any) -> Any:
        (x, across_x), (y, across_y) = (
            along(gains, *each) for each in zip(profiles, state, now, strict=True)
        )
        return (x, y), across_x + across_y

    def start() -> Any:
        return tuple((place[0], np.zeros(job.realizations)) for place in leg.place)

    inputs = tuple(zip(leg.place[:, :-1], moves, cues[:, :-1], strict=True))
    return _scan(job, step, start, (values["strength"], 1 - dt / values["decay"]), inputs)
