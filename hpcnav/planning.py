"""What a job will compute, how large it is and what it will cost, found without running it."""

import math
from collections.abc import Iterator, Sequence
from textwrap import shorten

import numpy as np
from rich.filesize import decimal

from hpcnav import recording
from hpcnav.expressions.writing import write
from hpcnav.job import Job
from hpcnav.job.schema import default
from hpcnav.job.size import grid_in_words, step_count
from hpcnav.kernels import cost
from hpcnav.storage.sizes import sizes_of
from hpcnav.text import show
from hpcnav.theory import is_unstable

Row = tuple[str, str]

_SAMPLE = 50_000  # points; a share of them is good to 0.2 percentage points
_LISTED = 8  # values of an axis
_LOOP_KEYS = ("strength", "decay", "rate", "miss_probability", "feedback")


def describe(job: Job) -> str:
    """The plan, as a table of plain text."""
    rows = [
        *_grid(job),
        *_model(job),
        *_arena(job),
        *_measures(job),
        *_work(job),
        *_stability(job),
        *_recording(job),
    ]
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:<{width}}  {text}".rstrip() for label, text in rows)


def core_seconds(job: Job, kernel: str = "compiled") -> float:
    """A rough cost of the whole job, without compiling and writing."""
    return float(cost(job, _sample(job), kernel).mean()) * job.size * job.realizations


def stability_shares(job: Job) -> tuple[float, float]:
    """The shares of the grid that lie beyond the stability bound, and for which none is known."""
    if job.equations is not None:
        return 0.0, 1.0
    values = job.values(_sample(job))
    interval, known = _period(job, values)
    known |= (values["feedback"] == "continuous") | (values["strength"] == 0)
    loop = {key: values[key] for key in _LOOP_KEYS}
    return float((is_unstable(interval=interval, **loop) & known).mean()), float((~known).mean())


def _sample(job: Job) -> np.ndarray:
    """Every point of a small grid, or some at random: a stride could keep step with an axis."""
    if job.size <= _SAMPLE:
        return np.arange(job.size)
    return np.random.default_rng(0).integers(job.size, size=_SAMPLE)


def _period(job: Job, values: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The interval of the cues that are not Poisson, and where those are in fact periodic.

    At a constant speed, n evenly spaced landmarks give a cue every 2π/(n|v|).
    """
    speed, interval = np.abs(values["velocity"]), values["interval"]
    with np.errstate(divide="ignore", over="ignore"):
        passing = math.tau / (values["landmarks"] * speed)
    unhindered = values["refractory"] * speed <= math.tau
    periodic = np.isinf(passing) | (np.isinf(interval) & unhindered)
    periodic &= (values["landmarks"] == 0) | ((values["wander"] == 0) & (job.track is None))
    if job.cue_times or job.landmark_angles:
        periodic[:] = False
    return np.minimum(interval, passing), periodic


def _grid(job: Job) -> Iterator[Row]:
    yield "Grid", f"{job.size:,} points: {grid_in_words(job)}" if job.size > 1 else "1 point"
    for key, axis in job.axes.items():
        yield f"  {key}", _axis_in_words(axis)
    for key, column in job.columns.items():
        yield f"  {key}", f"{_axis_in_words(column)}, by point"
    for key, expression in job.tied.items():
        levels = job.levels(key)
        span = " to ".join(map(_brief, np.unique(levels[[0, -1]]).tolist()))
        yield f"  {key}", f"{shorten(write(expression), 60, placeholder=' ...')}, which is {span}"
    changed = [
        f"{key} = {show(value)}"
        for key, value in job.fixed.items()
        if key in job.parameters or value != default(key)
    ]
    if changed:
        yield "Fixed", ", ".join(changed)


def _axis_in_words(axis: np.ndarray) -> str:
    if len(axis) <= _LISTED:
        return ", ".join(map(_brief, axis.tolist()))
    first, second, third = map(_brief, axis[:3].tolist())
    return f"{first}, {second}, {third}, ..., {_brief(axis[-1].item())}"


def _brief(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else show(value)


def _model(job: Job) -> Iterator[Row]:
    if job.equations is None:
        return
    driven = job.equations.drive is not None
    yield "Model", "the job's equations" + ", which drive the paper's network" * driven
    yield "  states", _names(job.equations.states)
    yield "  noises", _names(job.equations.noises)
    yield "  error", shorten(write(job.equations.error), 80, placeholder=" ...")


def _names(names: Sequence[str]) -> str:
    more = f", ... ({len(names)} in all)" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more or "none"


def _arena(job: Job) -> Iterator[Row]:
    if job.arena is None:
        return
    left, bottom, right, top = job.arena.bounds
    shape = f"{len(job.arena.corners)} walls" if job.arena.corners else "a circle"
    yield "Arena", f"{shape}; x from {left:g} to {right:g}, y from {bottom:g} to {top:g}"


def _measures(job: Job) -> Iterator[Row]:
    if job.observe:
        yield "Observed", _names(list(job.observe))
    if job.lost is not None:
        yield "Lost", f"when |error| first reaches {job.lost:g}"
    if (bins := job.histogram) is not None:
        yield "Histogram", f"{bins.count:,} bins of the error, from {bins.first:g} to {bins.last:g}"
    if job.cell is not None:
        across = "bins in each direction" if job.arena is None else f"× {job.cell.bins} bins"
        yield "Rate map", f"{job.cell.bins:,} {across}"


def _work(job: Job) -> Iterator[Row]:
    steps, seconds = step_count(job), core_seconds(job)
    if job.precision is not None:
        yield "Precision", f"⟨R⟩ to ±{job.precision:g} at every stable point"
    sampling = ", on Sobol points" * (job.sampling == "sobol")
    yield "Realizations", f"{job.realizations:,} at each point, from seed {job.seed}{sampling}"
    scheme = "Heun" if job.equations is not None and job.scheme == "midpoint" else job.scheme
    yield "Duration", f"{job.duration:g}, in {steps:,} {scheme} steps of {job.dt:g}"
    sizes = sizes_of(job)
    yield "Archive", f"{decimal(sizes.archive)} before compression"
    yield "Parts", f"at most {decimal(sizes.parts)}, until the archive is complete"
    in_seconds = f" ({_two_digits(seconds)} core-seconds)" if seconds < 3600 else ""
    total = f"{steps * job.size * job.realizations:.2g} steps"
    yield "Cost", f"about {_two_digits(seconds / 3600)} core-hours{in_seconds} for {total}"


def _two_digits(number: float) -> str:
    return f"{float(f'{number:.2g}'):,.0f}" if number >= 10 else f"{number:.2g}"


def _stability(job: Job) -> Iterator[Row]:
    if job.equations is not None:
        yield "Stability", "no bound is known for these equations; `diverged` counts what blows up"
        return
    beyond, unknown = stability_shares(job)
    parts = []
    if unknown < 1:
        parts.append(f"{_share(job, beyond)} beyond the stability bound")
    if unknown > 0:
        parts.append(f"no bound is known for {_share(job, unknown)}, whose cues are irregular")
    yield "Stability", "; ".join(parts)


def _share(job: Job, share: float) -> str:
    if job.size > _SAMPLE:
        return f"about {share:.0%} of the points"
    return f"{round(share * job.size):,} of {job.size:,} points ({share:.0%})"


def _recording(job: Job) -> Iterator[Row]:
    if job.track is None:
        return
    for number, (label, text) in enumerate(recording.describe(job.track).items()):
        yield f"  {label}" if number else label.capitalize(), text
