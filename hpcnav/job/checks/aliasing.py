"""Sample times that fall in step with periodic cues, and a number of samples that does not.

Between cues the error grows, so its moments are sawtooths, whose q-th harmonic has the size 1/q.
Samples alias that harmonic to a constant if q·spacing/period is close to a whole number above 0.
They then see only q moments of the cycle, and their average is off by up to 1/q.
"""

import math
from collections.abc import Iterator

import numpy as np

from hpcnav.job.definition import Definition, Values, axes_under, values_at
from hpcnav.job.schema import limits

_FEWEST_TIMES = 10  # fewer make no curve
_MOST_MOMENTS = 4  # of the cycle, in a job that is warned
_MOST_MOMENTS_OWN = 5  # with equations, where a cue may reset the error at once
_DRIFT = 0.02  # of a cycle from one sample to the next, at most, in a job that is warned
_GOOD_ENOUGH = 0.06  # the bias that the advice may leave, over any quarter of the run
_MOST_PERIODS = 200  # of one source; these two bound the time that this takes
_MOST_POINTS = 10**5


def samples_in_step(job: Definition) -> Iterator[str]:
    if job.times < _FEWEST_TIMES:
        return
    periods, most = _periods(job), _MOST_MOMENTS_OWN if job.equations else _MOST_MOMENTS
    harmonics, drift = _drift(job, job.times, np.array(list(periods)), most)
    # Over half of the run, which is the usual window, a slow drift averages some of it away.
    bias = np.abs(np.sinc(drift * job.times / 2)) / harmonics * (drift < _DRIFT)
    if not (bias > 1 / (most + 0.5)).any():
        return
    period, source = list(periods.items())[bias.max(axis=1).argmax()]
    times = _better_times(job, np.array(list(periods)))
    fix = "shorten the duration" if times is None else f"set output.times = {times}"
    yield (
        f"the samples, every {job.duration / (job.times - 1):.6g}, fall in step with {source}, "
        f"every {period:.6g}, which biases curves and averages over a window, though not R: {fix}"
    )


def _periods(job: Definition) -> dict[float, str]:
    """The period of each source of cues that has one, anywhere on the grid."""
    at = _some_points(job, ["interval"])
    periods = dict.fromkeys(_sharp(job, at, at["interval"]), "the cues of cues.interval")
    gaps = np.diff([time for time in job.cue_times if time <= job.duration])
    if len(gaps) > 1 and np.allclose(gaps, gaps[0], rtol=1e-3, atol=0):
        even = np.full(len(at["interval"]), gaps.mean())
        periods |= dict.fromkeys(_sharp(job, at, even), "cues.cue_times")
    if job.arena is None and job.track is None:
        at = _some_points(job, ["landmarks", "velocity", "wander"])
        count = _symmetry(job.landmark_angles) if job.landmark_angles else at["landmarks"]
        with np.errstate(divide="ignore", over="ignore"):
            passing = math.tau / (count * np.abs(at["velocity"]) * (at["wander"] == 0))
        periods |= dict.fromkeys(_sharp(job, at, passing), "the landmarks' cues")
    return periods


def _some_points(job: Definition, keys: list[str]) -> Values:
    """These keys, and the paper's decay, in all their combinations or in a random sample."""
    keys = keys + ["decay"] * (job.equations is None)
    axes = axes_under(job, keys)
    shape = [len(job.axes[axis]) for axis in axes]
    size = math.prod(shape)
    points = np.random.default_rng(0).choice(size, min(size, _MOST_POINTS), replace=False)
    return values_at(
        job, keys, dict(zip(axes, np.unravel_index(points, shape or [1]), strict=False))
    )


def _sharp(job: Definition, at: Values, periods: np.ndarray) -> list[float]:
    """Feedback that outlasts two periods is smooth, and leaves no sawtooth to speak of."""
    smooth = 0 if job.equations or job.observe else at["decay"] / 2
    found = np.unique(periods[(smooth < periods) & (periods < job.duration)])
    return found[:: max(1, math.ceil(len(found) / _MOST_PERIODS))].tolist()


def _symmetry(angles: tuple[float, ...]) -> int:
    """How often the pattern of landmarks repeats in one lap."""
    ordered = np.sort(np.mod(angles, math.tau))
    gaps = np.diff(ordered, append=ordered[0] + math.tau)
    shifts = (shift for shift in range(1, len(gaps) + 1) if len(gaps) % shift == 0)
    return len(gaps) // next(n for n in shifts if np.allclose(gaps, np.roll(gaps, n), atol=0.02))


def _drift(
    job: Definition, times: int, periods: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """The harmonics up to `most`, and by (period, harmonic) the cycles that each gains a sample."""
    harmonics = np.arange(1, most + 1)
    cycles = np.outer(job.duration / (times - 1) / periods, harmonics)
    return harmonics, np.abs(cycles - np.maximum(cycles.round(), 1))


def _better_times(job: Definition, periods: np.ndarray) -> int | None:
    """One more than `job.times` is no cure: it turns the cycle into one slow wave over the run."""
    times = job.times
    while times <= limits.TIMES:
        harmonics, drift = _drift(job, times, periods, math.floor(1 / _GOOD_ENOUGH))
        if (harmonics * np.maximum(math.pi * drift * times / 4, 1)).min() * _GOOD_ENOUGH >= 1:
            return times
        times += 1 + times // 200
    return None
