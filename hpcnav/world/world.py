"""The path and the sources of cues that a job asks for."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hpcnav.job import Job
from hpcnav.job.cues import expected_cues
from hpcnav.statistics import Array
from hpcnav.streams import StreamKey, Streams
from hpcnav.world import plane, recorded, ring, wandering
from hpcnav.world.journey import Journey
from hpcnav.world.meeting import Refractory, Scenery, Wanderer
from hpcnav.world.polyline import Polyline, Section
from hpcnav.world.sources import Origin, Poisson, Shared, Source
from hpcnav.world.steps import SAME_TIME, Steps, in_steps


def shared_keys(job: Job) -> tuple[str, ...]:
    """The sweepable keys in which points must agree to share a world."""
    keys = ("interval", "rate", "refractory", "miss_probability", "wander", "persistence")
    if job.arena is not None:
        return (*keys, "wall_distance", "landmark_radius")
    if job.landmark_angles or job.levels("landmarks").any():
        return (*keys, "landmarks", "velocity")
    return keys


class World:
    """The world at one point, and at all that agree with it in `shared_keys`.

    `end` is the duration in steps. `own_path` and `own_cues` say whether the realizations differ
    in their places, and in the times of their cues. With `cues=False` no cue ever comes.
    """

    def __init__(self, job: Job, point: Mapping[str, Any], *, cues: bool = True) -> None:
        self._job, self._point = job, point
        self.dimensions = 1 if job.arena is None else 2
        self.end = float(in_steps(job.duration, job.dt))
        self._steps = Steps(job.dt, self.end, job.scheme == "euler")
        self._wanders = bool(point["wander"])
        self._scenery = _scenery(job, point) if cues else None
        self._shared = list(self._shared_cues()) if cues else []
        self._rate = float(point["rate"]) if cues else 0.0
        self._miss_probability = float(point["miss_probability"]) if cues else 0.0
        self.own_path = self._wanders or (job.arena is not None and job.track is None)
        self.own_cues = bool(
            self._rate or self._miss_probability or (self._wanders and self._scenery)
        )
        self.cues_per_step = float(expected_cues(job, point)) / self.end if cues else 0.0

    def journey(self, streams: Streams, cue_draws: Sequence[StreamKey] = ()) -> Journey:
        """Set out with the realizations of `streams`.

        Each cue gets a number for each `(purpose, *key)` of `cue_draws`. For a source's n-th cue,
        missed ones counted, that is row n of the stream `(purpose, source, *key)`.
        """
        sources: list[Source] = [Shared(*cues) for cues in self._shared]
        if self._rate:
            sources.append(Poisson(self._rate, self._steps, streams))
        if self._wanders:
            refractory = float(self._point["refractory"])
            wanderer = Wanderer(self._sections(streams), self._scenery, refractory, self._steps)
            if self._scenery:
                sources.append(wanderer)
        return Journey(
            end=self.end,
            place_at=wanderer.place_at if self._wanders else self._known_path(streams),
            sources=sources,
            miss_probability=self._miss_probability,
            own_cues=self.own_cues,
            on_plane=self.dimensions == 2,
            streams=streams,
            cue_draws=cue_draws,
        )

    def _sections(self, streams: Streams) -> Iterator[Section]:
        job, point = self._job, self._point
        wander, persistence = float(point["wander"]), float(point["persistence"])
        if job.arena is not None:
            return wandering.in_arena(streams, wander, persistence, job.arena)
        landmarks = self._scenery.count if self._scenery else 0
        return wandering.on_ring(streams, wander, persistence, float(point["velocity"]), landmarks)

    def _known_path(self, streams: Streams) -> Callable[[Array], Array]:
        """The places at some steps, of an animal that follows a recording or stays at its start."""
        job = self._job
        if job.track is None:
            start = np.zeros((1, 1)) if job.arena is None else plane.starts(job.arena, streams)
            return lambda edges: np.repeat(start[:, None], len(edges), axis=1)
        time, *place = job.track.columns.values()

        def recorded_places(edges: Array) -> Array:
            return np.array([np.interp(edges * job.dt, time, x)[:, None] for x in place])

        return recorded_places

    def _shared_cues(self) -> Iterator[tuple[Origin, Array, Array | None]]:
        """The times in steps, and the normals, of the sources that all realizations share."""
        job, point = self._job, self._point
        yield Origin.TIMETABLE, self._steps.of_cues(_timetable(job, point)), None
        if job.track is not None and isinstance(self._scenery, plane.WallsAndLandmarks):
            path = recorded.path_of(job.track)
            met = Refractory(point["refractory"]).cues(path, recorded.met_on(path, self._scenery))
            within = _within(met.time, job.duration)
            times = self._steps.of_cues(np.minimum(met.time[within], job.duration))
            yield Origin.MET, times, met.normal[:, within]


def _scenery(job: Job, point: Mapping[str, Any]) -> Scenery | None:
    scenery: Scenery
    if job.arena is None:
        evenly, velocity = int(point["landmarks"]), float(point["velocity"])
        scenery = ring.Landmarks(evenly, job.landmark_angles, velocity)
    else:
        distance, radius = float(point["wall_distance"]), float(point["landmark_radius"])
        scenery = plane.WallsAndLandmarks(job.arena, distance, job.landmark_places, radius)
    return scenery if scenery.count else None


def _timetable(job: Job, point: Mapping[str, Any]) -> Array:
    """The times of the cues of `Origin.TIMETABLE`, with coincident ones as one."""
    sources = [np.array(job.cue_times, dtype=float)]
    if math.isfinite(point["interval"]):
        sources.append(point["interval"] * np.arange(1, job.duration // point["interval"] + 2))
    if job.arena is None and not point["wander"]:
        time = np.array([[0.0, job.duration]])
        path = Polyline(time, point["velocity"] * time[None])
        if job.track is not None:
            path = recorded.path_of(job.track)
        evenly = np.linspace(0, math.tau, int(point["landmarks"]), endpoint=False)
        for landmark in (*evenly, *job.landmark_angles):
            crossings = ring.crossings(path.place[0], landmark)
            sources.append(Refractory(point["refractory"]).cues(path, crossings).time)
    times = np.sort(np.concatenate(sources))
    times = times[_within(times, job.duration)]
    distinct = np.diff(times, prepend=0) > SAME_TIME * times
    return np.minimum(times[distinct], job.duration)


def _within(times: Array, duration: float) -> np.ndarray:
    return (times > 0) & (times <= duration * (1 + SAME_TIME))
