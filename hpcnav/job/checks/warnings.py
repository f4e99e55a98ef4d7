"""Warnings of settings that are allowed, but do nothing or are probably not what was meant."""

import math
from collections.abc import Iterator

from hpcnav.arena import Arena
from hpcnav.expressions.equations import Equations, unread_locals
from hpcnav.expressions.tree import names_in
from hpcnav.job.checks.aliasing import samples_in_step
from hpcnav.job.checks.measures import doubtful_measures
from hpcnav.job.cues import has_cues
from hpcnav.job.definition import Definition, expressions_of, form_of, sweepable_keys
from hpcnav.job.schema import default
from hpcnav.text import did_you_mean, show

_CUE_SOURCES = (
    *("interval", "rate", "landmarks", "landmark_angles", "cue_times"),
    *("wall_distance", "landmark_places", "landmark_radius"),
)
_CUE_FAULTS = ("cue_noise", "miss_probability")
_CUE_KEYS = (*_CUE_SOURCES, "refractory", *_CUE_FAULTS)


def find_warnings(job: Definition) -> list[str]:
    found = [*_unused_parameters(job), *_idle_motion(job)]
    if form_of(job).network:
        found += _idle_network(job)
    found += _idle_feedback(job) if job.equations is None else _idle_equations(job, job.equations)
    if job.equations is not None or "discrete" in job.levels("feedback"):
        found += _idle_landmarks(job) if job.arena is None else _idle_places(job, job.arena)
        found += _idle_cues(job)
        if job.equations.on_cue if job.equations else _is_set(job, "strength"):
            found += samples_in_step(job)
    return [*found, *doubtful_measures(job)]


def _is_set(job: Definition, key: str) -> bool:
    """Whether a key differs from its default anywhere on the grid."""
    if key in sweepable_keys(job):
        return bool((job.levels(key) != default(key)).any())
    return bool(getattr(job, key, None))


def _idle(job: Definition, keys: tuple[str, ...], reason: str) -> Iterator[str]:
    read = set().union(*map(names_in, job.tied.values()))
    idle = [key for key in keys if _is_set(job, key) and key not in read]
    names = [f"{sweepable_keys(job).get(key, 'cues')}.{key}" for key in idle]
    if names:
        yield f"{', '.join(names)} {'has' if len(names) == 1 else 'have'} no effect {reason}"


def _moves(job: Definition) -> bool:
    return job.track is not None or _is_set(job, "velocity") or _is_set(job, "wander")


def _unused_parameters(job: Definition) -> Iterator[str]:
    read = set().union(*map(names_in, [*expressions_of(job), *job.tied.values()]))
    for name in job.parameters:
        if name not in read:
            yield f"parameters.{name} has no effect, as no expression uses it"


def _idle_motion(job: Definition) -> Iterator[str]:
    if not _is_set(job, "wander"):
        yield from _idle(job, ("persistence",), "while motion.wander is 0")
    if job.arena is not None and not _moves(job):
        yield "the animal stands still in its arena: set motion.wander or [motion.recording]"
    elif job.cell is not None and not _moves(job):
        yield "output.cell maps one place, as the animal stands still: set motion.velocity"


def _idle_network(job: Definition) -> Iterator[str]:
    causes = ("heterogeneity", "asymmetry", "noise", "cue_noise")
    if job.equations is None and not any(_is_set(job, key) for key in causes):
        yield (
            "nothing causes an error, so R is −inf or shows only rounding and the step's own "
            "error: set network.heterogeneity, network.asymmetry or network.noise"
        )
    if job.profile is not None:
        yield from _idle(job, ("harmonics",), "with a network.profile")
    if not _is_set(job, "heterogeneity"):
        reason = "while network.heterogeneity is 0"
        if job.profile is None:
            yield from _idle(job, ("harmonics",), reason)
        else:
            yield f"network.profile has no effect {reason}"
    if job.noise_correlation != {1: 1.0} and not _is_set(job, "noise"):
        yield "network.noise_correlation has no effect while network.noise is 0"


def _idle_feedback(job: Definition) -> Iterator[str]:
    keys = ("decay", *_CUE_KEYS)
    if "discrete" not in job.levels("feedback"):
        yield from _idle(job, keys, "under continuous feedback, which uses no cues")
        if not _is_set(job, "strength"):
            yield "control.feedback has no effect while control.strength is 0"
    elif not _is_set(job, "strength"):
        yield from _idle(job, keys, "on the error while control.strength is 0")
    elif not has_cues(job):
        yield from _idle(
            job,
            ("strength", "decay", *_CUE_FAULTS),
            "under discrete feedback with no cues: set cues.interval, cues.rate or "
            'cues.landmarks, or control.feedback = "continuous"',
        )


def _idle_equations(job: Definition, equations: Equations) -> Iterator[str]:
    for block, name in unread_locals(equations):
        fix = did_you_mean(name, equations.states) or "to keep it, set it in equations.start too"
        yield f"equations.{block} sets {name}, which is no state and is not read after that: {fix}"
    read = set().union(*(names_in(line.value) for line in equations.on_cue))
    if not equations.on_cue:
        yield from _idle(job, _CUE_KEYS, "on the error without equations.on_cue")
    elif not has_cues(job):
        by_place = "cues.landmarks" if job.arena is None else "cues.wall_distance"
        yield f"equations.on_cue never runs, as no cue comes: set cues.interval or {by_place}"
    elif job.arena is None and "cue" not in read:
        yield from _idle(job, ("cue_noise",), "as equations.on_cue does not use cue")
    elif job.arena is not None:
        if not read & {"cue_x", "cue_y"}:
            yield from _idle(
                job, ("cue_noise",), "as equations.on_cue uses neither cue_x nor cue_y"
            )
        if read & {"normal_x", "normal_y"} and not _is_set(job, "wall_distance"):
            yield "normal_x and normal_y are 0 while walls give no cues: set cues.wall_distance"


def _idle_landmarks(job: Definition) -> Iterator[str]:
    if not (_is_set(job, "landmarks") or job.landmark_angles):
        yield from _idle(job, ("refractory",), "without landmarks")
    elif not _moves(job):
        yield from _idle(job, ("landmarks", "landmark_angles"), "while motion.velocity is 0")
    if (widest := max(map(abs, job.landmark_angles), default=0)) > math.tau:
        yield f"cues.landmark_angles are in radians, and {show(widest)} looks like degrees"


def _idle_places(job: Definition, arena: Arena) -> Iterator[str]:
    if not job.landmark_places:
        yield from _idle(job, ("landmark_radius",), "without cues.landmark_places")
        if not _is_set(job, "wall_distance"):
            yield from _idle(job, ("refractory",), "without walls' cues or landmarks")
    left, bottom, right, top = arena.bounds
    width = min(right - left, top - bottom)
    for key in ("wall_distance", *["landmark_radius"] * bool(job.landmark_places)):
        if (reach := job.levels(key).max()) >= width / 2:
            yield (
                f"cues.{key} = {show(reach)} reaches at least halfway across the arena, which is "
                f"{width:g} wide: give both in the same unit"
            )


def _idle_cues(job: Definition) -> Iterator[str]:
    end = f"the duration, {show(job.duration)}"
    intervals = job.levels("interval")
    late = intervals[(intervals > job.duration) & (intervals < math.inf)]
    if late.size:
        yield f"cues.interval = {show(late.min())} gives no cue within {end}"
    if unused := sum(time > job.duration for time in job.cue_times):
        yield f"cues.cue_times has {unused} of its {len(job.cue_times)} times after {end}"
    if job.levels("miss_probability").min() == 1:
        yield "cues.miss_probability = 1 misses every cue"
