"""Warnings of settings that are allowed, but do nothing or are probably not what was meant."""

import math
from collections.abc import Iterator

from hpcnav.job.job import Job
from hpcnav.job.scalars import show
from hpcnav.job.schema import TABLE_OF, default
from hpcnav.job.sources import has_cues

_CUE_SOURCES = ("interval", "rate", "landmarks", "landmark_angles", "cue_times")
_CUE_FAULTS = ("cue_noise", "miss_probability")
_CUE_KEYS = ("decay", *_CUE_SOURCES, "refractory", *_CUE_FAULTS)


def find_warnings(job: Job) -> list[str]:
    return [*_idle_network(job), *_idle_feedback(job), *_idle_cues(job)]


def _is_set(job: Job, key: str) -> bool:
    """Whether a key differs from its default anywhere on the grid."""
    if key in TABLE_OF:
        return bool((job.levels(key) != default(key)).any())
    return bool(getattr(job, key))


def _idle(job: Job, keys: tuple[str, ...], reason: str) -> Iterator[str]:
    names = [f"{TABLE_OF.get(key, 'cues')}.{key}" for key in keys if _is_set(job, key)]
    if names:
        yield f"{', '.join(names)} {'has' if len(names) == 1 else 'have'} no effect {reason}"


def _idle_network(job: Job) -> Iterator[str]:
    if not any(_is_set(job, key) for key in ("heterogeneity", "asymmetry", "noise", "cue_noise")):
        yield (
            "nothing causes an error, so R is −inf or only rounding: "
            "set network.heterogeneity, network.asymmetry or network.noise"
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


def _idle_feedback(job: Job) -> Iterator[str]:
    if "discrete" not in job.levels("feedback"):
        yield from _idle(job, _CUE_KEYS, "under continuous feedback, which uses no cues")
        if not _is_set(job, "strength"):
            yield "control.feedback has no effect while control.strength is 0"
    elif not _is_set(job, "strength"):
        yield from _idle(job, _CUE_KEYS, "on the error while control.strength is 0")
    elif not has_cues(job):
        yield from _idle(
            job,
            ("strength", "decay", *_CUE_FAULTS),
            "under discrete feedback with no cues: set cues.interval, cues.rate or "
            'cues.landmarks, or control.feedback = "continuous"',
        )


def _idle_cues(job: Job) -> Iterator[str]:
    if "discrete" not in job.levels("feedback"):
        return
    if not (_is_set(job, "landmarks") or job.landmark_angles):
        yield from _idle(job, ("refractory",), "without landmarks")
    elif job.track is None and not _is_set(job, "velocity"):
        yield from _idle(job, ("landmarks", "landmark_angles"), "while motion.velocity is 0")
    end = f"the duration, {show(job.duration)}"
    intervals = job.levels("interval")
    late = intervals[(intervals > job.duration) & (intervals < math.inf)]
    if late.size:
        yield f"cues.interval = {show(late.min())} gives no cue within {end}"
    if unused := sum(time > job.duration for time in job.cue_times):
        yield f"cues.cue_times has {unused} of its {len(job.cue_times)} times after {end}"
    if job.levels("miss_probability").min() == 1:
        yield "cues.miss_probability = 1 misses every cue"
    if (widest := max(map(abs, job.landmark_angles), default=0)) > math.tau:
        yield f"cues.landmark_angles are in radians, and {show(widest)} looks like degrees"
