"""An Euler job as plain arrays for the peers, with hpcnav's own draws."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcnav import Job
from hpcnav.dynamics import dynamics_of
from hpcnav.statistics import Array
from hpcnav.streams import Purpose, Streams
from hpcnav.theory.bump import solve_bump
from hpcnav.world import Leg, World


@dataclass(frozen=True)
class Answer:
    log_error: Array  # ⟨R⟩ by point
    moments: Array  # ⟨r⟩, ⟨|r|⟩ and Var r, as (point, 3, sample), without the sample at t = 0


@dataclass(frozen=True)
class Work:
    """What the rows of each array mean is up to the model, in `models.py` and in `sweep.c`."""

    model: str
    dt: float
    steps: int
    every: int  # steps between samples
    realizations: int
    gains: Array  # (row, point)
    start: Array  # the state, as (row, realization)
    profile: Array  # the heterogeneity, likewise
    inputs: dict[str, Array]  # each as (step, realization or 1)
    drawn: dict[tuple, int]  # how many rows of each stream all this took
    threshold: float = 0.0

    def draw(self) -> None:
        """As many random numbers as hpcnav draws, by the same generator. Every peer is timed with
        this, though they compute with the numbers in the arrays, so that the answers agree."""
        generator = np.random.Generator(np.random.PCG64DXSM(0))
        laws = {
            Purpose.ARRIVALS: generator.standard_exponential,
            Purpose.START_PLACE: generator.random,
        }
        for (purpose, *_), rows in self.drawn.items():
            laws.get(purpose, generator.standard_normal)((rows, self.realizations))


class _CountedStreams(Streams):
    def __init__(self, job: Job) -> None:
        super().__init__(job.seed, 0, job.realizations)
        self.drawn: dict[tuple, int] = {}

    def rows(self, first: int, stop: int, *key: Any) -> Array:
        self.drawn[key] = max(stop, self.drawn.get(key, 0))
        return super().rows(first, stop, *key)


def as_work(job: Job) -> Work:
    values, streams = job.values(np.arange(job.size)), _CountedStreams(job)
    point, steps = {key: column[0] for key, column in values.items()}, round(job.duration / job.dt)
    leg = World(job, point).journey(streams).until(steps)
    first = {key: column[:1, None] for key, column in values.items()}
    channels = dynamics_of(job, first, streams).draws.channels
    wiener = [math.sqrt(job.dt) * streams.rows(0, steps, Purpose.NOISE, n) for n in channels]
    if "information" in point:
        heading = streams.rows(0, 1, Purpose.PROFILE)[0] / math.sqrt(20)
        gains, own = [values["information"]], _bayesian(heading, wiener)
    else:
        gains = [values["strength"], 1 - job.dt / values["decay"]]
        own = (_ring if job.arena is None else _open_field)(job, point, streams, leg, wiener)
    start = np.array([np.broadcast_to(x, job.realizations) for x in own.pop("start")], dtype=float)
    every = steps // (job.times - 1)
    sizes = {"dt": job.dt, "steps": steps, "every": every, "realizations": job.realizations}
    return Work(gains=np.array(gains), start=start, drawn=streams.drawn, **sizes, **own)


def _ring(job: Job, point: dict, streams: Streams, leg: Leg, wiener: list[Array]) -> dict[str, Any]:
    """The paper's model, built in or as the bundled equations."""
    model, threshold = point.get("model", "reduced"), float(point.get("threshold", 0))
    bump = solve_bump(threshold, np.inf, {1: 1.0})
    true = leg.place[0] + point["velocity"] * job.dt * leg.edges[:, None]
    inputs = {"truth": true[:-1], "moved": np.diff(true, axis=0), "cues": _cues_by_step(leg, 1)}
    if wiener:
        inputs["kicks"] = point["noise"] * bump.noise_response(1)[-1] * wiener[0]
    start, profile = [0, 0], np.empty((0, job.realizations))
    if point["heterogeneity"]:
        profile = point["heterogeneity"] * streams.rows(0, 4, Purpose.PROFILE)
    if model == "field":
        start += [bump.modes[1] * np.cos(true[0]), bump.modes[1] * np.sin(true[0])]
    elif len(profile):
        profile = profile * _drift_terms(threshold)
    return dict(model=model, start=start, profile=profile, inputs=inputs, threshold=threshold)  # noqa: C408


def _open_field(
    job: Job, point: dict, streams: Streams, leg: Leg, wiener: list[Array]
) -> dict[str, Any]:
    """The walls are along the axes, so each coordinate has its own count of cues in a step."""
    radian = point["spacing"] / math.tau
    profile = streams.rows(0, 8, Purpose.PROFILE) * np.tile(_drift_terms(0.0), (2, 1))
    inputs = {}
    for axis, place, normals, noise in zip("xy", leg.place, leg.cue_normals, wiener, strict=True):
        inputs[f"truth_{axis}"] = place[:-1]
        inputs[f"cues_{axis}"] = _cues_by_step(leg, normals**2)
        inputs[f"kicks_{axis}"] = radian * point["noise"] / 2 * noise
    profile = point["heterogeneity"] * radian * profile
    return {"model": "open_field", "start": [0, 0, 0, 0], "profile": profile, "inputs": inputs}


def _bayesian(heading: Array, wiener: list[Array]) -> dict[str, Any]:
    inputs = dict(zip(("dw_a", "dw_b", "dw_heading"), wiener, strict=True))
    profile = np.empty((0, len(heading)))
    return {"model": "bayesian", "start": [heading, 20, 0], "profile": profile, "inputs": inputs}


def _drift_terms(threshold: float) -> Array:
    """What turns α₁, β₁, α₂ and β₂ into F's terms in sin, cos, sin 2 and cos 2, as a column."""
    coefficients = solve_bump(threshold, np.inf, {1: 1.0}).drift_coefficients(2)
    return (np.repeat(coefficients, 2) * [1, -1, 1, -1])[:, None]


def _cues_by_step(leg: Leg, weights: Array | float) -> Array:
    """The total weight of the cues that start each step, as (step, realization or 1)."""
    steps, columns = len(leg.edges) - 1, leg.cue_times.shape[1]
    cues = np.zeros((steps + 1, columns))
    np.add.at(cues, (np.minimum(leg.cue_times, steps).astype(int), np.arange(columns)), weights)
    return cues[:-1]
