"""Warnings of measures that cannot show what they were asked for."""

import math
from collections.abc import Iterator

import numpy as np

from hpcnav.job.definition import Definition, wraps_own_error
from hpcnav.job.size import step_count
from hpcnav.recording import AnyTrack, Track
from hpcnav.text import show

_STEPS_A_BIN = 8  # with so many, a steady run cannot pass the next two bounds
_UNEVEN = 0.15  # of the time in a bin
_OFF_CENTRE = 0.1  # of a bin: how far the mean place of its steps may lie from its centre
_SKIPPED = 0.05  # of the bins that a recorded path visits
_MOST_STEPS = 100_000  # that are followed, at each of at most so many velocities:
_MOST_VELOCITIES = 50


def doubtful_measures(job: Definition) -> Iterator[str]:
    """A wandering path needs no check: its steps begin at random places, so maps are unbiased."""
    wraps = job.levels("wrap").any() if job.equations is None else wraps_own_error(job)
    if job.lost is not None and job.lost > math.pi and wraps:
        yield (
            f"output.lost = {show(job.lost)} is above π, which a wrapped error never reaches: "
            "set it to 3.14159 or less"
        )
    if job.cell is None:
        return
    if job.track is not None:
        yield from _recorded_steps(job, job.track, job.cell.bins)
    elif job.arena is None and 0 in job.levels("wander"):
        yield from _steady_steps(job, job.cell.bins)


def _steady_steps(job: Definition, bins: int) -> Iterator[str]:
    """A step counts for the place at its start, and a steady run may start at the same few."""
    velocities = sorted(job.levels("velocity").tolist(), key=abs, reverse=True)
    width, steps = math.tau / bins, min(step_count(job), _MOST_STEPS)
    for velocity in velocities[:: math.ceil(len(velocities) / _MOST_VELOCITIES)]:
        stride = velocity * job.dt / width
        if abs(stride) * _STEPS_A_BIN > 1 and _falls_unevenly(stride, steps, bins):
            dt = _round_down(width / abs(velocities[0]) / _STEPS_A_BIN)
            yield (
                f"at motion.velocity = {show(velocity)} a step covers {abs(stride):.2g} bins of "
                "output.cell, and steps skip bins or fall in step with them, which distorts the "
                f"maps: set dt = {dt:g}"
            )
            return


def _falls_unevenly(stride: float, steps: int, bins: int) -> bool:
    """Whether steps of `stride` bins misjudge the time or the place in a bin that they cross."""
    start = bins / 2  # the place 0
    place = np.mod(start + stride * np.arange(steps), bins)
    index = np.minimum(place.astype(int), bins - 1)
    counts = np.bincount(index, minlength=bins)
    offsets = np.bincount(index, place - index - 0.5, minlength=bins)
    laps, rest = np.divmod([[start], [start + stride * steps]], bins)
    passed = laps + np.clip(rest - np.arange(bins), 0, 1)
    crossings = abs(passed[1] - passed[0])
    whole = np.isclose(crossings, crossings.round()) & (crossings > 0.5)
    uneven = abs(counts * abs(stride) - crossings) > _UNEVEN * crossings
    return bool((whole & (uneven | (abs(offsets) > _OFF_CENTRE * counts))).any())


def _recorded_steps(job: Definition, track: AnyTrack, bins: int) -> Iterator[str]:
    """All realizations share a recorded path, so a bin that its steps skip stays empty."""
    if isinstance(track, Track):
        path = np.array([track.angle / math.tau + 0.5]) * bins
    else:
        assert job.arena is not None
        left, bottom, right, top = job.arena.bounds
        shares = (track.x - left) / (right - left), (track.y - bottom) / (top - bottom)
        path = np.clip(np.array(shares) * bins, 0, bins - 0.5)

    def visited(dt: float) -> int:
        times = np.arange(0, min(job.duration, job.dt * _MOST_STEPS), dt)
        index = [np.floor(np.interp(times, track.time, along)).astype(int) % bins for along in path]
        return len(np.unique(np.ravel_multi_index(index, [bins] * len(path))))

    speeds = np.linalg.norm(np.diff(path), axis=0) / np.diff(track.time)
    fast = float(np.quantile(speeds[: np.searchsorted(track.time, job.duration)], 0.9))
    if fast * job.dt > 1 and (share := 1 - visited(job.dt) / visited(job.dt / 16)) > _SKIPPED:
        yield (
            f"steps of dt = {show(job.dt)} skip {100 * share:.0f} % of the bins of output.cell "
            f"that the recorded path crosses, which leaves holes in the maps: "
            f"set dt = {_round_down(0.5 / fast):g}"
        )


def _round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max(digit for digit in (1, 2, 5) if digit == 1 or digit * power <= value)
