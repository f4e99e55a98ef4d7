"""One realization in full: the activity, both positions, the control and the cues."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from hpcnav.accuracy import choose
from hpcnav.errors import InputError
from hpcnav.expressions.evaluating import evaluate
from hpcnav.expressions.tree import Expression, Name
from hpcnav.job import Job
from hpcnav.job.schema import POINT
from hpcnav.kernels.group import Group
from hpcnav.kernels.sampling import streams_of
from hpcnav.kernels.slab import run_slab
from hpcnav.lanes import Lanes, where
from hpcnav.measures.interface import Batches, Instant, Measure
from hpcnav.measures.sums import Listed, Sum
from hpcnav.statistics import Array

_MOST_VALUES = 10**8  # of the activity
_LEG = 2**16  # steps, when the cues are listed


def trace(
    job: str | PathLike[str] | Mapping[str, Any] | Job,
    *,
    realization: int = 0,
    at: Mapping[str, Any] | None = None,
    points: int = 256,
    frames: int = 2001,
    kernel: str = "compiled",
) -> xr.Dataset:
    """Follow one realization of a job, with the same draws that it has in a sweep.

    `at` gives a value for each axis that has several. All is kept after every step or, if that is
    fewer, at up to `frames` times. A network's activity u is evaluated at `points` places on the
    ring; in the reduced model it is the resting bump at the encoded position. Positions are
    unwrapped. Once a realization diverges, everything but the true position is NaN.
    """
    job = choose(Job.load(job)).job
    for name, value, least in (
        ("realization", realization, 0),
        ("points", points, 1),
        ("frames", frames, 2),
    ):
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{name} must be a whole number of {least} or more, got {value!r}")
    values = job.values(np.array([_find_point(job, at or {})]))
    streams = streams_of(job, realization, realization + 1)
    plain = Group(job, values, (), np.zeros(0))
    steps = math.ceil(plain.world.end)
    stride = math.ceil(steps / (frames - 1))
    if steps // stride * points > _MOST_VALUES:
        raise InputError(f"a trace holds at most {_MOST_VALUES:,} values: lower points or frames")
    time = np.append(np.arange(0, steps, stride) * job.dt, job.duration)
    network = plain.run(streams).dynamics.network
    modes = 0 if network is None else len(network.rest)
    group = Group(job, values, [_Everything(tuple(_followed(job).items()), modes)], time)
    listed = run_slab(group, streams, Batches(0, np.array([1])), kernel) or {}
    series = {name: array[0, 0] for name, array in listed.items()}
    parts = [series.pop(name) for name in _mode_names(modes)]
    if job.arena is None:
        error = np.unwrap(series["error"]) if values.get("wrap", False) else series["error"]
        series.setdefault("encoded_position", series["true_position"] - error)
    variables: dict[str, Any] = {name: ("time", array) for name, array in series.items()}
    coordinates = {"time": time} | {
        key: values[key][0] for key in (*job.axes, *job.columns, *job.tied) if key != POINT
    }
    if modes:
        coordinates["x"] = np.linspace(-np.pi, np.pi, points, endpoint=False)
        activity = _activity(np.array(parts), series["encoded_position"], coordinates["x"])
        variables = {"activity": (("time", "x"), activity)} | variables
    variables["cue_times"] = ("cue", _cue_times(group, realization))
    return xr.Dataset(variables, coordinates, {"job": job.to_toml(), "realization": realization})


def _followed(job: Job) -> dict[str, Expression]:
    """The trace's variables, apart from those that are worked out afterwards."""
    names = {"true_position": "position"} if job.arena is None else {"true_x": "x", "true_y": "y"}
    names["error"] = "error"
    if job.equations is None:
        names["control"] = "control"
    else:
        states = job.equations.states
        names |= {f"state_{name}": name for name in states}
        if job.equations.drive is not None:
            names["encoded_position"] = "estimate"
        if job.arena is not None and {"estimate_x", "estimate_y"} <= set(states):
            names |= {"encoded_x": "estimate_x", "encoded_y": "estimate_y"}
    observed = {f"observed_{name}": expression for name, expression in job.observe.items()}
    return {variable: Name(name) for variable, name in names.items()} | observed


@dataclass(frozen=True)
class _Everything(Measure):
    expressions: tuple[tuple[str, Expression], ...]
    modes: int

    def sums(self, job: Job) -> tuple[Sum, ...]:
        names = [*dict(self.expressions), *_mode_names(self.modes)]
        return tuple(Listed(name, name, stop=1) for name in names)

    def at_sample(self, instant: Instant) -> dict[str, Lanes]:
        names = instant.names()
        parts = [part for mode in instant.modes for part in (mode.real, mode.imag)]
        values = {name: evaluate(expression, names) for name, expression in self.expressions}
        values |= dict(zip(_mode_names(self.modes), parts, strict=True))
        return {
            name: value if name.startswith("true_") else where(instant.diverged, np.nan, value)
            for name, value in values.items()
        }


def _mode_names(modes: int) -> list[str]:
    return [f"{part} z{k}" for k in range(modes) for part in ("Re", "Im")]


def _activity(parts: Array, position: Array, x: Array) -> Array:
    """u by time and place, from the modes in the bump's frame."""
    modes = (parts[0::2] + 1j * parts[1::2]).T
    k = np.arange(modes.shape[1])
    return (np.conj(modes * np.exp(1j * np.outer(position, k))) @ np.exp(1j * np.outer(k, x))).real


def _cue_times(group: Group, realization: int) -> Array:
    journey = group.world.journey(streams_of(group.job, realization, realization + 1))
    steps = math.ceil(group.world.end)
    legs = [journey.until(min(stop, steps)).cue_times for stop in range(_LEG, steps + _LEG, _LEG)]
    return np.concatenate(legs).ravel() * group.job.dt


def _find_point(job: Job, at: Mapping[str, Any]) -> int:
    if unknown := set(at) - set(job.axes):
        axes = ", ".join(job.axes) or "none"
        raise InputError(f"at names {min(unknown)}, which is no axis; the job's axes: {axes}")
    point = 0
    for key, values in job.axes.items():
        listed = np.array2string(values, separator=", ", threshold=50)
        if key not in at and len(values) > 1:
            raise InputError(f"{key} is an axis: give at={{{key!r}: ...}} one of {listed}")
        wanted = at.get(key, values[0])
        found = values == wanted
        if values.dtype.kind == "f" and isinstance(wanted, float) and not found.any():
            found = np.isclose(values, wanted, rtol=1e-6, atol=0)
        if not found.any():
            raise InputError(f"the axis {key} has no value {wanted!r}; it has {listed}")
        point = point * len(values) + int(found.argmax())
    return point
