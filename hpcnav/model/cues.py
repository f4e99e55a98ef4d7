"""The cues of each realization: the union of all sources, less those that are missed."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hpcnav.job import Job
from hpcnav.model.landmarks import crossings
from hpcnav.model.network import Array
from hpcnav.model.streams import Purpose, Streams

# The keys that decide when cues come, apart from the velocity.
CUE_KEYS = ("interval", "rate", "landmarks", "refractory", "miss_probability")

_FIXED, _POISSON = range(2)  # sources, as the random streams number them
_SAME_TIME = 1e-12  # relative


class Cues(NamedTuple):
    """Tables by cue and realization. One column stands for all realizations where they agree."""

    times: Array  # in steps and in order; inf after a realization's last
    errors: Array
    bridges: Array  # (cue, channel, realization)


def in_steps(times: Any, dt: float) -> Array:
    """Times in units of dt. Those that miss a whole step only by rounding are put on it."""
    steps = np.asarray(times, dtype=float) / dt
    nearest = np.rint(steps)
    return np.where(np.abs(steps - nearest) <= _SAME_TIME * nearest, nearest, steps)


def fixed_cue_times(job: Job, point: Mapping[str, Any]) -> Array:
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
    times = times[(times > 0) & (times <= job.duration * (1 + _SAME_TIME))]
    distinct = np.diff(times, prepend=0) > _SAME_TIME * times
    return np.minimum(times[distinct], job.duration)


class Schedule:
    """When cues come, at points that agree in `CUE_KEYS`. Continuous feedback uses none."""

    def __init__(self, job: Job, point: Mapping[str, Any]) -> None:
        discrete = point["feedback"] == "discrete"
        self.dt, self.end = job.dt, float(in_steps(job.duration, job.dt))
        self.on_steps = job.scheme == "euler"
        self.fixed = self.placed(fixed_cue_times(job, point) if discrete else np.zeros(0))
        self.rate = float(point["rate"]) if discrete else 0.0
        self.miss_probability = float(point["miss_probability"])

    def placed(self, times: Array) -> Array:
        """Times in steps. Euler's method takes a cue at the next whole step."""
        steps = in_steps(times, self.dt)
        if self.on_steps:
            return np.where(steps <= self.end, np.minimum(np.ceil(steps), self.end), steps)
        return steps

    @property
    def per_step(self) -> float:
        return len(self.fixed) / self.end + self.rate * self.dt


class CueReader:
    """Hands out a schedule's cues one stretch after another, so that memory stays bounded."""

    def __init__(
        self, schedule: Schedule, streams: Streams, channels: tuple[int, ...], cue_noise: bool
    ) -> None:
        self._schedule, self._streams = schedule, streams
        self._channels, self._cue_noise = channels, cue_noise
        self._now = 0.0
        self._arrived = 0  # rows of Poisson cues that every realization has passed

    def until(self, end: float) -> Cues:
        """The cues after the last call's `end`, up to and including this one."""
        first, stop = np.searchsorted(self._schedule.fixed, [self._now, end], side="right")
        cues = self._attach(_FIXED, int(first), self._schedule.fixed[first:stop, None])
        if self._schedule.rate:
            poisson = self._attach(_POISSON, self._arrived, self._poisson(end))
            cues = _stack(cues, poisson) if stop > first else poisson
        self._now = end
        return _sorted(cues)

    def _poisson(self, end: float) -> Array:
        schedule, first = self._schedule, self._arrived
        expected = max(0, end * schedule.dt * schedule.rate - first)
        count = math.ceil(expected + 3 * math.sqrt(expected)) + 2
        while True:
            arrivals = self._streams.rows(first, first + count, Purpose.ARRIVALS)
            if schedule.placed(arrivals[-1] / schedule.rate).min() > end:
                break
            count += count // 4 + 2
        times = schedule.placed(arrivals / schedule.rate)
        due = times <= end
        self._arrived += int(due.all(axis=1).sum())
        return np.where(due & (times > self._now), times, np.inf)[: due.any(axis=1).sum()]

    def _attach(self, source: int, first: int, times: Array) -> Cues:
        """Give a source's cues, from its row `first` on, their own random numbers."""
        streams, stop = self._streams, first + len(times)
        if self._schedule.miss_probability:
            missed = streams.rows(first, stop, Purpose.MISS, source)
            times = np.where(missed < self._schedule.miss_probability, np.inf, times)
        errors = np.zeros((len(times), 1))
        if self._cue_noise:
            errors = streams.rows(first, stop, Purpose.CUE_ERROR, source)
        bridges = streams.by_channel(first, stop, self._channels, Purpose.CUE_BRIDGE, source)
        return Cues(times, errors, bridges)


def _stack(upper: Cues, lower: Cues) -> Cues:
    times = np.broadcast_to(upper.times, (len(upper.times), lower.times.shape[1]))
    tables = zip(upper._replace(times=times), lower, strict=True)
    return Cues(*(np.concatenate(pair) for pair in tables))


def _sorted(cues: Cues) -> Cues:
    if np.all(cues.times[:-1] <= cues.times[1:]):
        return cues
    order = np.argsort(cues.times, axis=0, kind="stable")
    # Errors with one column, beside times with many, are all zero.
    errors = cues.errors if not cues.errors.any() else np.take_along_axis(cues.errors, order, 0)
    bridges = np.take_along_axis(cues.bridges, order[:, None], 0)
    return Cues(np.take_along_axis(cues.times, order, 0), errors, bridges)
