"""The step, the sampling and the realizations that give ⟨R⟩ to a job's `precision`.

A survey of the grid finds the stable points that are hardest: for the step, and for sampling.
Longer trials of those alone then settle each in turn. The trials have seeds of their own, so that
the run's errors owe nothing to the luck of the choice.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcnav.accuracy.stiffness import rescue
from hpcnav.accuracy.trials import (
    FEWEST_TIMES,
    MOST_HALVINGS,
    Errors,
    Trial,
    place_of,
    reseeded,
    spread_points,
)
from hpcnav.job import Job, varied, with_choices
from hpcnav.job.definition import unchosen
from hpcnav.job.schema import limits
from hpcnav.job.size import archive_bytes
from hpcnav.kernels.group import partition
from hpcnav.lanes import WIDEST
from hpcnav.statistics import BATCH, SOBOL_REPLICATES, Array
from hpcnav.tiles import Points

_STEP_SHARE = 0.3  # of the precision, that the step's error may take
_LONGEST_STEP = 0.4
_SURVEYED, _SURVEY_REALIZATIONS = 2048, 128
_SECONDS = 4.0  # estimated, for each of the three stages
_SEEDS = 3
_STUDENT = 2.07  # the 95 % point of t, for the replicates of that many seeds
_FEWEST, _FEWEST_IF_EQUAL = 256, 32  # realizations: enough for an interval of an optimum


class Choice(NamedTuple):
    job: Job
    shortfall: str  # what was reached instead, and why; empty if the precision is


def choose(
    job: Job, kept: Mapping[str, Any] = {}, tick: Callable[[], None] = lambda: None
) -> Choice:
    """Fill in what a job leaves to its precision. `kept` holds what stored results have fixed."""
    if job.precision is None:
        return Choice(job, "")
    free = set(unchosen(job)) - {"dt", "sampling"}.intersection(kept)
    base = varied(job, **{key: kept[key] for key in kept if key in unchosen(job)})
    if "sampling" in free and ("realizations" in free or job.realizations <= limits.SOBOL_POINTS):
        base = varied(base, sampling="sobol")
    if "dt" in free and job.scheme == "midpoint":
        base = varied(base, dt=_longest_step(job))
    survey = _Survey.of(base, tick)
    wanted = _STEP_SHARE * job.precision if "dt" in free else None
    steps = _steps(survey, wanted)
    room = max(job.precision - steps[-1].error, job.precision / 2)
    fewest = max(kept.get("realizations", 1), job.trajectories)
    count, sampling_error, sampling_point = _realizations(
        varied(base, dt=steps[max(0, len(steps) - 2)].dt), survey, room, fewest, free
    )
    # The realizations were rounded up, which may leave room for a longer step.
    affordable = [step for step in steps if step.error + sampling_error <= job.precision]
    dt, step_error, step_point = [*affordable, steps[-1]][0]
    choices = {"dt": dt, "sampling": base.sampling, "realizations": count}
    chosen = with_choices(job, {key: choices[key] for key in unchosen(job)})
    if step_error + sampling_error <= job.precision:
        return Choice(chosen, "")
    causes = []
    if step_error > _STEP_SHARE * job.precision:
        fix = "no shorter step could be tried in time" if "dt" in free else "shorten it"
        if "dt" in unchosen(job) and "dt" not in free:
            fix = "the stored results have that step, so name another output"
        place = place_of(job, step_point)
        causes.append(f"{step_error:.2g} is from dt = {dt:.12g}{place} ({fix})")
    if sampling_error > room:
        fix = "that is the limit" if "realizations" in free else "raise them, or leave them out"
        place = place_of(job, sampling_point)
        causes.append(f"{sampling_error:.2g} is from having {count:,} realizations{place} ({fix})")
    reached = f"⟨R⟩ will be good to about ±{step_error + sampling_error:.2g}"
    return Choice(chosen, f"{reached}, and not to ±{job.precision:g}: {', and '.join(causes)}")


def _longest_step(job: Job) -> float:
    """One that the sample times fall on, which is cheapest."""
    spacing = job.duration / (job.times - 1)
    return spacing / math.ceil(spacing / _LONGEST_STEP - 1e-9)


class _Survey(NamedTuple):
    trial: Trial
    halvings: int  # fewer would make stiff equations diverge
    stable: NDArray[np.bool_]
    change: Array  # in ⟨R⟩, from one more halving
    spread: Array  # of the replicates' ⟨R⟩

    @classmethod
    def of(cls, job: Job, tick: Callable[[], None]) -> "_Survey":
        points = spread_points(job, _SURVEYED)
        trial = Trial(reseeded(job, 0), points, _SURVEY_REALIZATIONS, tick=tick)
        while trial.seconds(2) > _SECONDS and trial.realizations > 2 * SOBOL_REPLICATES:
            trial = replace(trial, realizations=trial.realizations // 2)
        while trial.seconds(2) > _SECONDS and len(trial.points) > WIDEST:
            trial = replace(trial, points=trial.points[: len(trial.points) // 2])
        coarse, fine = trial.run(), trial.run(1)
        rescued, halvings = rescue(trial, coarse, fine, _SECONDS)
        if rescued.any():
            coarse, fine = trial.run(halvings), trial.run(halvings + 1)
        change = np.abs(coarse.minus(fine)[0])
        return cls(trial, halvings, fine.stable, change, _replicates(fine).std(axis=1))

    def hardest(self, difficulty: Array) -> Points:
        """Stable points: a vector's worth, or the worst few of each of some groups."""
        ranked = self.trial.points[self.stable][np.argsort(-difficulty[self.stable], kind="stable")]
        if not len(ranked):
            return ranked
        job = self.trial.job
        groups = sorted(map(np.sort, partition(job, job.values(ranked))), key=min)[:8]
        return ranked[np.concatenate([group[:WIDEST] for group in groups if group[0] < 4 * WIDEST])]


class _Step(NamedTuple):
    dt: float
    error: float  # the largest that it causes
    point: int  # where


def _steps(survey: _Survey, wanted: float | None) -> list[_Step]:
    """Ever shorter ones, down to the first whose error is at most `wanted`, if any is wanted."""
    trial = _briefly(replace(survey.trial, points=survey.hardest(survey.change)))
    job, halvings = trial.job, survey.halvings if wanted else 0
    if not len(trial.points):
        return [_Step(job.dt, 0.0, 0)]
    most = min(MOST_HALVINGS, int(math.log2(limits.STEPS * job.dt / job.duration)))
    steps: list[_Step] = []
    runs: dict[int, Errors] = {}
    before: Array | float = np.inf
    while True:
        runs |= {n: trial.run(n) for n in range(halvings, halvings + 3) if n not in runs}
        first, second, third = (runs[halvings + n] for n in range(3))
        (change, doubt), (rest, _) = first.minus(third), second.minus(third)
        # What is left beyond the third is no more than its last change, at any order from 1.
        errors = np.abs(change) + np.abs(rest) + doubt
        # Where that is mostly chance, the last step's error says more: halving at least halves it.
        errors = np.minimum(errors, np.maximum(before / 2, 2 * (np.abs(change) - 3 * doubt)))
        worst = errors.argmax()
        step = _Step(job.dt / 2**halvings, float(errors[worst]), int(trial.points[worst]))
        if step.error <= (wanted or _STEP_SHARE * (job.precision or 0)):
            return [*steps, step]
        more = replace(trial, realizations=4 * trial.realizations)
        if doubt[worst] > 0.2 * step.error and more.seconds(halvings + 3) <= _SECONDS / 2:
            trial, runs = more, {}
            continue
        steps.append(step)
        if wanted is None or halvings >= most:
            return steps
        if trial.seconds(halvings + 3) > _SECONDS:  # go on by the order that the trials show
            gain = float(np.clip(abs(change[worst]) / max(abs(rest[worst]), 1e-300) - 1, 2, 4))
            further = min(math.ceil(math.log(step.error / wanted, gain)), most - halvings)
            return [*steps, _Step(step.dt / 2**further, step.error / gain**further, step.point)]
        halvings, before = halvings + 1, errors


def _briefly(trial: Trial) -> Trial:
    """With few sample times, which R does not depend on. They are among the job's, so that the
    compiled code stays the same."""
    spans = trial.job.times - 1
    fewer = next(n for n in range(min(spans, FEWEST_TIMES - 1), spans + 1) if spans % n == 0)
    return replace(trial, job=varied(trial.job, times=fewer + 1))


def _realizations(
    job: Job, survey: _Survey, room: float, fewest: int, free: set[str]
) -> tuple[int, float, int]:
    """How many are needed, the half-width of the widest 95 % interval then, and its point."""
    is_free = "realizations" in free
    trial = _briefly(replace(survey.trial, job=job, points=survey.hardest(survey.spread)))
    if not len(trial.points) or survey.spread[survey.stable].max() < 1e-12:
        return max(fewest, _FEWEST_IF_EQUAL) if is_free else job.realizations, 0.0, 0
    most = _most_realizations(job) if is_free else max(job.realizations, SOBOL_REPLICATES)
    tried, error = min(_FEWEST, most), 0.0
    while True:
        trial = replace(trial, realizations=tried)
        seeds = (replace(trial, job=reseeded(trial.job, n + 1)).run() for n in range(_SEEDS))
        spreads = np.hstack([_replicates(errors) for errors in seeds]).std(axis=1, ddof=1)
        error = max(error, _STUDENT * float(spreads.max()) / math.sqrt(SOBOL_REPLICATES))
        # At best the error falls as 1/n, so fewer than these cannot do, and to seem to is luck.
        more = tried * 2 ** max(1, int(math.log2(max(error / room, 1))))
        while more > tried and _SEEDS * replace(trial, realizations=more).seconds() > _SECONDS:
            more //= 2
        if (is_free and error <= room) or (more := min(more, most)) <= tried:
            break
        tried, error = more, error * tried / more
    count = job.realizations
    if is_free:  # beyond the trials, count on no more than plain sampling gains
        needed = max(fewest, tried * max(1.0, error / room) ** 2)
        count = min(_round_up(job, needed), most)
    return count, error * math.sqrt(tried / count), int(trial.points[spreads.argmax()])


def _round_up(job: Job, count: float) -> int:
    """Sobol points are most even in powers of two."""
    if job.sampling == "sobol":
        return 2 ** math.ceil(math.log2(count))
    return BATCH * math.ceil(count / BATCH)


def _most_realizations(job: Job) -> int:
    most = limits.SOBOL_POINTS if job.sampling == "sobol" else limits.MAGNITUDE
    while most > 1 and archive_bytes(varied(job, realizations=most)) > limits.ARCHIVE_BYTES:
        most //= 2
    return most


def _replicates(errors: Errors) -> Array:
    """⟨R⟩ of each, as (point, replicate). Plain draws are independent in any grouping."""
    means = [
        errors.log_errors[:, n::SOBOL_REPLICATES].mean(axis=1) for n in range(SOBOL_REPLICATES)
    ]
    return np.stack(means, axis=1)
