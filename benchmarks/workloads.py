"""The benchmarks' jobs, and the same work as plain arrays for the peers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcnav import Job
from hpcnav.dynamics.network.interface import sine_channel
from hpcnav.streams import Array, Purpose, Streams
from hpcnav.theory.bump import solve_bump
from hpcnav.world import World

_GRID = {
    "strength": {"from": 0.25, "to": 5, "count": 16},
    "decay": {"from": 0.1, "to": 8, "count": 16, "log": True},
}


def job(realizations: int = 1000, scheme: str = "euler", dt: float = 0.05, **tables: Any) -> Job:
    """Fig. 7B on a 16 × 16 grid, with some tables replaced."""
    fig7b = {
        "duration": 40,
        "network": {"heterogeneity": 0.1},
        "motion": {"velocity": 0.15},
        "control": _GRID,
        "cues": {"interval": 2},
    }
    return Job.load(fig7b | {"realizations": realizations, "scheme": scheme, "dt": dt} | tables)


def workloads(scheme: str = "euler") -> dict[str, Job]:
    time = np.arange(4801) / 30
    laps = {"time": time, "angle": 0.3 * time + 0.8 * np.sin(0.5 * time)}  # synthetic, 30 Hz
    return {
        "Fig. 7B": job(scheme=scheme),
        "Fig. 7D": job(scheme=scheme, cues={"rate": 1}),
        "Fig. 10": job(scheme=scheme, network={"noise": 0.1}, cues={"interval": 4}),
        "one point": job(10**6, scheme, control={"strength": 1, "decay": 1}),
        "field": job(
            200, scheme, network={"model": "field", "heterogeneity": 0.1, "threshold": 0.2}
        ),
        "recording": job(
            200, scheme, duration=160, motion={"recording": laps}, cues={"landmarks": 4}
        ),
    }


def steps_of(work: Job) -> int:
    return work.size * work.realizations * round(work.duration / work.dt)


@dataclass(frozen=True)
class Work:
    """An Euler job with hpcnav's own draws. A peer turns it into an `Answer`."""

    field: bool
    dt: float
    every: int  # steps between samples
    strength: Array  # by point
    decay: Array
    true: Array  # the animal's position, by step
    cues: Array  # how many start each step, as (step, realization or 1)
    kicks: Array | None  # √D dB, as (step, realization)
    profile: (
        Array | None
    )  # (4, realization). Reduced: F's terms in sin, cos, sin 2, cos 2. Field: σαₙ, σβₙ
    threshold: float
    realizations: int


@dataclass(frozen=True)
class Answer:
    log_error: Array  # ⟨R⟩ by point
    moments: Array  # ⟨r⟩, ⟨|r|⟩ and Var r, as (point, 3, sample), without the sample at t = 0


def as_work(source: Job) -> Work:
    values = source.values(np.arange(source.size))
    point = {key: column[0] for key, column in values.items()}
    streams, steps = (
        Streams(source.seed, 0, source.realizations),
        round(source.duration / source.dt),
    )
    leg = World(source, point).journey(streams).until(steps)
    field, bump = point["model"] == "field", solve_bump(point["threshold"], np.inf, source.kernel)
    profile = kicks = None
    if point["heterogeneity"]:
        scale = np.ones(4) if field else np.repeat(bump.drift_coefficients(2), 2) * [1, -1, 1, -1]
        profile = point["heterogeneity"] * scale[:, None] * streams.rows(0, 4, Purpose.PROFILE)
    if point["noise"]:
        size = point["noise"] * np.sqrt(source.dt) * bump.noise_response(1)[-1]
        kicks = size * streams.rows(0, steps, Purpose.NOISE, sine_channel(1))
    return Work(
        field=field,
        dt=source.dt,
        every=steps // (source.times - 1),
        strength=values["strength"],
        decay=values["decay"],
        true=leg.place[0, :, 0] + point["velocity"] * source.dt * np.arange(steps + 1),
        cues=cues_by_step(leg.cue_times, steps),
        kicks=kicks,
        profile=profile,
        threshold=float(point["threshold"]),
        realizations=source.realizations,
    )


def cues_by_step(times: Array, steps: int) -> Array:
    """How many cues start each step, as (step, realization or 1)."""
    cues = np.zeros((steps + 1, times.shape[1]))
    for row in times:
        cues[np.minimum(row, steps).astype(int), np.arange(len(row))] += 1
    return cues[:-1]
