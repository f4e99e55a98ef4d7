"""Journeys through the world of a job given as flat keywords."""

import math
from types import SimpleNamespace

import numpy as np

from hpcnav import Job
from hpcnav.streams import Streams
from hpcnav.world import World

SQUARE = {"size": [1, 1]}
CIRCLE = {"radius": 0.5, "center": [3, -2]}
L_SHAPE = {"corners": [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]}
# A box with a thin barrier that stands on its floor's lower edge, between x = 1 and 1.01.
BARRIER = {"corners": [[0, 0], [1, 0], [1, 1], [1.01, 1], [1.01, 0], [2, 0], [2, 2], [0, 2]]}
SLIVER = {"corners": [[0, 0], [3, 0.2], [3, 0.4]]}

_MOTION = ("velocity", "wander", "persistence", "arena", "recording")
_TOP = ("duration", "dt", "scheme", "seed")


def job_of(**keys):
    tables = {"realizations": 1, "dt": 0.05, "motion": {}, "cues": {}}
    if "recording" not in keys:
        tables["duration"] = 10
    if "arena" in keys:
        tables["equations"] = {"start": "a = 0", "error": "a"}
    for key, value in keys.items():
        (tables if key in _TOP else tables["motion" if key in _MOTION else "cues"])[key] = value
    return Job.load(tables)


def world_of(job, **options):
    return World(job, {key: values[0] for key, values in job.values([0]).items()}, **options)


def travel(realizations=1, start=0, stops=(), draws=(), **keys):
    """The whole path, and each realization's cues. Times are in the model's units."""
    job = job_of(**keys)
    world = world_of(job)
    journey = world.journey(Streams(job.seed, start, start + realizations), draws)
    legs = [journey.until(stop) for stop in (*stops, math.ceil(world.end))]
    for leg in legs:
        assert leg.place.shape[::2] == (world.dimensions, realizations if world.own_path else 1)
        assert leg.cue_times.shape[1] == (realizations if world.own_cues else 1)
        assert np.isfinite(leg.cue_times).any(axis=1).all()
        assert (leg.cue_times[:-1] <= leg.cue_times[1:]).all()
        due = leg.cue_times[np.isfinite(leg.cue_times)]
        assert ((due > leg.edges[0]) & (due <= leg.edges[-1])).all()

    def by_realization(name):
        table = np.concatenate([getattr(leg, name) for leg in legs], axis=-2)
        return np.moveaxis(np.broadcast_to(table, (*table.shape[:-1], realizations)), -1, 0)

    times = by_realization("cue_times")
    came = np.isfinite(times)
    return SimpleNamespace(
        job=job,
        time=job.dt * np.concatenate([legs[0].edges[:1], *(leg.edges[1:] for leg in legs)]),
        place=np.concatenate([legs[0].place[:, :1], *(leg.place[:, 1:] for leg in legs)], axis=1),
        counts=came.sum(axis=1),
        cues=[job.dt * each[kept] for each, kept in zip(times, came, strict=True)],
        draws=[each[:, kept] for each, kept in zip(by_realization("cue_draws"), came, strict=True)],
        normals=[
            each[:, kept].T for each, kept in zip(by_realization("cue_normals"), came, strict=True)
        ],
    )


def assert_mean(samples, expected):
    """Within four standard errors, which must be small enough for that to say something."""
    error = np.std(samples, ddof=1) / np.sqrt(len(samples))
    assert abs(np.mean(samples) - expected) < 4 * error < 0.15 * abs(expected)
