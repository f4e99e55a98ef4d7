"""Groups of points that can share lanes, and the inputs that drive them through time."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hpcnav.job import Job
from hpcnav.model import control, euler, midpoint
from hpcnav.model.cues import CUE_KEYS, CueReader, Schedule, in_steps
from hpcnav.model.field import FIELD
from hpcnav.model.integrate import NOISE, Clock, Draws
from hpcnav.model.network import Array, Values
from hpcnav.model.reduced import REDUCED
from hpcnav.model.streams import Purpose, Streams

MODELS = {model.name: model for model in (REDUCED, FIELD)}
SCHEMES = {"midpoint": midpoint.SCHEMES, "euler": euler.SCHEMES}


def shared_keys(job: Job) -> tuple[str, ...]:
    """The keys in which points must agree to share lanes, and so the cost of their draws."""
    keys = ["model", "feedback", "wrap", "harmonics", *CUE_KEYS]
    for name in job.levels("model"):
        keys += MODELS[name].shared_keys
    if job.landmark_angles or job.levels("landmarks").any():
        keys.append("velocity")
    return tuple(keys)


def partition(job: Job, values: Values) -> list[NDArray[np.intp]]:
    """Split points into those that can share lanes, as positions in `values`."""
    columns = [values[key] for key in shared_keys(job) if key in job.axes]
    columns += [values["heterogeneity"] != 0, values["noise"] != 0]
    order = np.lexsort(columns)
    differs = np.any([column[order][1:] != column[order][:-1] for column in columns], axis=0)
    return np.split(order, np.flatnonzero(differs) + 1)


class Group:
    """Points that share a model's form, a scheme and a schedule of cues."""

    def __init__(self, job: Job, values: Values) -> None:
        first = {key: column[0] for key, column in values.items()}
        self.job, self.values, self.size = job, values, len(values["model"])
        self.model = MODELS[first["model"]]
        self.scheme = SCHEMES[job.scheme][first["feedback"]]
        self.slip = self.scheme.slip_of(self.model)
        self.wrap = bool(first["wrap"])
        self.setup = self.model.setup(job, values)
        self.point = control.point_rows(values, self.setup.diffusion, job.dt)
        self.state_rows = NOISE + 2 * self.setup.sizes.channels
        self.schedule = Schedule(job, first)

    @cached_property
    def samples(self) -> Array:
        """The sample times, in steps."""
        return in_steps(np.linspace(0, self.job.duration, self.job.times), self.job.dt)

    def profile(self, streams: Streams) -> Array:
        """α₁, β₁, α₂, β₂, … by realization."""
        profile, harmonics = self.job.profile, self.setup.sizes.harmonics
        if harmonics == 0:
            return np.zeros((1, 1))
        if profile is None:
            return streams.rows(0, 2 * harmonics, Purpose.PROFILE)
        pairs = [(profile.cos.get(n, 0), profile.sin.get(n, 0)) for n in range(1, harmonics + 1)]
        fixed = np.array(pairs, dtype=float).reshape(-1, 1)
        return fixed * streams.rows(0, len(fixed), Purpose.PROFILE) if profile.random else fixed

    def stretches(self, streams: Streams, stops: Iterable[int]) -> Iterator[tuple[Clock, Draws]]:
        """Cut the run at the steps `stops`. Where it is cut does not change any result."""
        channels, end = self.setup.channels, self.schedule.end
        reader = CueReader(self.schedule, streams, channels, bool(self.values["cue_noise"].any()))
        first = sampled = 0
        for stop in (*stops, math.ceil(end)):
            edges = np.minimum(np.arange(first, stop + 1.0), end)
            count = int(np.searchsorted(self.samples, edges[-1], side="right"))
            samples = self.samples[sampled:count]
            noise = streams.by_channel(first, stop, channels, Purpose.NOISE)
            noise[-1:] *= math.sqrt(edges[-1] - (stop - 1))  # the last step may be short
            bridges = np.zeros((len(samples), 1))
            if channels and self._samples_between_steps:
                bridges = streams.rows(sampled, count, Purpose.SAMPLE_BRIDGE)
            cues = reader.until(edges[-1])
            draws = Draws(
                noise.reshape(-1, streams.count),
                _closed(cues.times, np.inf),
                _closed(cues.errors, 0),
                _closed(cues.bridges, 0).reshape(-1, streams.count),
                bridges,
            )
            yield self._clock(first, edges, samples), draws
            first, sampled = stop, count

    @cached_property
    def _samples_between_steps(self) -> bool:
        return bool(np.any(self.samples[:-1] % 1))

    def _clock(self, first: int, edges: Array, samples: Array) -> Clock:
        track, times = self.job.track, edges * self.job.dt
        place = np.zeros(len(edges)) if track is None else np.interp(times, track.time, track.angle)
        speed = np.diff(place) / np.diff(edges)
        return Clock(first, float(edges[-1]), place, speed, np.append(samples, np.inf))


def _closed(table: Array, value: float) -> Array:
    """With a last row, which lanes read once they have passed all their cues."""
    return np.concatenate([table, np.full((1, *table.shape[1:]), value)])
