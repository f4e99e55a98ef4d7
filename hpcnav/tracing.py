"""One realization in full: the activity, both positions, the control and the cues."""

import math
from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav.errors import InputError
from hpcnav.job import Job
from hpcnav.kernels.simulation import ensemble_type
from hpcnav.model.control import STRENGTH
from hpcnav.model.group import Group
from hpcnav.model.integrate import CONTROL, DIVERGED, ERROR, FROZEN, reported
from hpcnav.model.network import Array
from hpcnav.model.streams import Streams

_MOST_VALUES = 10**8  # of the activity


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

    `at` gives a value for each axis that has several. The activity u is evaluated at `points`
    places on the ring, after every step or, if that is fewer, at up to `frames` times.
    In the reduced model it is the resting bump at the encoded position. Positions are unwrapped.
    Once a realization diverges, everything but the true position is NaN.
    """
    job = Job.load(job)
    for name, value, least in (
        ("realization", realization, 0),
        ("points", points, 1),
        ("frames", frames, 2),
    ):
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{name} must be a whole number of {least} or more, got {value!r}")
    group = Group(job, job.values(np.array([_find_point(job, at or {})])))
    steps = math.ceil(group.schedule.end)
    stride = math.ceil(steps / (frames - 1))
    if steps // stride * points > _MOST_VALUES:
        raise InputError(f"a trace holds at most {_MOST_VALUES:,} values: lower points or frames")
    stops = range(stride, steps, stride)
    error, control, modes, cue_times = _follow(group, realization, stops, kernel)
    time = np.array([0, *np.multiply(stops, job.dt), job.duration])
    true = group.values["velocity"][0] * time
    if job.track is not None:
        true = np.interp(time, job.track.time, job.track.angle)
    encoded = true - (np.unwrap(error) if group.wrap else error)
    x = np.linspace(-np.pi, np.pi, points, endpoint=False)
    k = np.arange(modes.shape[1])
    activity = (
        np.conj(modes * np.exp(1j * np.outer(encoded, k))) @ np.exp(1j * np.outer(k, x))
    ).real
    return xr.Dataset(
        {
            "activity": (("time", "x"), activity),
            "true_position": ("time", true),
            "encoded_position": ("time", encoded),
            "error": ("time", error),
            "control": ("time", control),
            "cue_times": ("cue", cue_times),
        },
        {"time": time, "x": x} | {key: group.values[key][0] for key in job.axes},
        {"job": job.to_toml(), "realization": realization},
    )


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


def _follow(
    group: Group, realization: int, stops: range, kernel: str
) -> tuple[Array, Array, NDArray[np.complex128], Array]:
    """The error, control and bump's modes at 0, each stop and the end; and the cue times."""
    job = group.job
    drawn = Streams(job.seed, realization, realization + 1)
    ensemble = ensemble_type(kernel)(group, group.profile(drawn), 1)
    rows = range(group.setup.state_rows)
    errors, controls, states, cues = [], [], [], []
    # A first stretch of no length sets the state at t = 0.
    for clock, draws in group.stretches(drawn, [0, *stops]):
        samples = len(clock.samples) - 1
        ensemble.advance(clock, draws, np.empty((1, 1, 3, samples)), np.empty((1, 0, samples)))
        errors.append(reported(ensemble.state(ERROR), ensemble.state(FROZEN)).item())
        controls.append(ensemble.state(CONTROL).item())
        states.append([ensemble.network_state(row).item() for row in rows])
        cues.append(draws.cues[np.isfinite(draws.cues)] * job.dt)
    error, control = np.array(errors), np.array(controls)
    if group.values["feedback"][0] == "continuous":
        control = group.point[STRENGTH] * error
    diverged = np.abs(error) == DIVERGED
    control /= job.dt  # the kernels count time in steps
    error[diverged] = control[diverged] = np.nan
    modes = group.model.shape(job, group.values, np.array(states))
    return error, control, modes, np.concatenate(cues)
