"""The path and the sources of cues that a job asks for."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hpcnav.job import Job
from hpcnav.streams import Array, Streams
from hpcnav.world.estimates import expected_cues
from hpcnav.world.journey import Journey, StreamKey
from hpcnav.world.ring import crossings
from hpcnav.world.sources import Kind, Poisson, Shared, Source
from hpcnav.world.steps import SAME_TIME, Steps, in_steps


def shared_keys(job: Job) -> tuple[str, ...]:
    """The sweepable keys in which points must agree to share a world."""
    keys = ("interval", "rate", "landmarks", "refractory", "miss_probability")
    return (*keys, "velocity") if job.landmark_angles or job.levels("landmarks").any() else keys


class World:
    """The world at one point, and at all that agree with it in `shared_keys`."""

    def __init__(self, job: Job, point: Mapping[str, Any], *, cues: bool = True) -> None:
        self._job = job
        self.dimensions = 1
        self.end = float(in_steps(job.duration, job.dt))
        self._steps = Steps(job.dt, self.end, job.scheme == "euler")
        self._timetable = self._steps.of_cues(_timetable(job, point) if cues else np.zeros(0))
        self._rate = float(point["rate"]) if cues else 0.0
        self._miss_probability = float(point["miss_probability"]) if cues else 0.0
        self.own_path = False
        self.own_cues = bool(self._rate or self._miss_probability)
        self.cues_per_step = float(expected_cues(job, point)) / self.end if cues else 0.0

    def journey(self, streams: Streams, cue_draws: Sequence[StreamKey] = ()) -> Journey:
        """Set out with the realizations of `streams`.

        Each cue gets a number for each `(purpose, *key)` of `cue_draws`. For a source's n-th cue,
        missed ones counted, that is row n of the stream `(purpose, source, *key)`.
        """
        sources: list[Source] = [Shared(Kind.TIMETABLE, self._timetable)]
        if self._rate:
            sources.append(Poisson(self._rate, self._steps, streams))
        return Journey(
            end=self.end,
            place_at=self._shared_place,
            sources=sources,
            miss_probability=self._miss_probability,
            own_cues=self.own_cues,
            on_plane=self.dimensions == 2,
            streams=streams,
            cue_draws=cue_draws,
        )

    def _shared_place(self, edges: Array) -> Array:
        track = self._job.track
        if track is None:
            return np.zeros((1, len(edges), 1))
        return np.interp(edges * self._job.dt, track.time, track.angle)[None, :, None]


def _timetable(job: Job, point: Mapping[str, Any]) -> Array:
    """The periodic, landmark and listed cues in (0, duration], with coincident ones as one."""
    sources = [np.array(job.cue_times, dtype=float)]
    if math.isfinite(point["interval"]):
        sources.append(point["interval"] * np.arange(1, job.duration // point["interval"] + 2))
    if job.track is None:
        time = np.array([0, job.duration])
        angle = point["velocity"] * time
    else:
        time, angle = job.track.time, job.track.angle
    evenly = np.linspace(0, 2 * np.pi, int(point["landmarks"]), endpoint=False)
    for landmark in (*evenly, *job.landmark_angles):
        sources.append(crossings(time, angle, landmark, point["refractory"]))
    times = np.sort(np.concatenate(sources))
    times = times[(times > 0) & (times <= job.duration * (1 + SAME_TIME))]
    distinct = np.diff(times, prepend=0) > SAME_TIME * times
    return np.minimum(times[distinct], job.duration)
