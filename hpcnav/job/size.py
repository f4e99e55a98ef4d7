"""How large a job is, found without expanding its grid, and the refusal of one too large."""

import math

from rich.filesize import decimal

from hpcnav.errors import InputError
from hpcnav.job import limits
from hpcnav.job.job import Job
from hpcnav.job.scalars import show
from hpcnav.job.sources import most_cues


def step_count(job: Job) -> int:
    """The steps of length dt in one realization; the last may be shorter."""
    return max(1, math.ceil(round(job.duration / job.dt, 6)))


def archive_bytes(job: Job) -> int:
    """The size of the results before compression: 8 bytes for each number."""
    curves = (3 + job.trajectories) * job.times
    return 8 * job.size * (5 + curves + job.samples * job.realizations)


def grid_in_words(job: Job) -> str:
    return " × ".join(f"{len(axis):,} {key}" for key, axis in job.axes.items())


def check_size(job: Job) -> None:
    if job.size > limits.POINTS:
        raise InputError(
            f"the grid has {job.size:,} points ({grid_in_words(job)}), and the limit is "
            f"{limits.POINTS:,}: give the axes fewer values"
        )
    if step_count(job) > limits.STEPS:
        raise InputError(
            f"duration = {show(job.duration)} with dt = {show(job.dt)} takes {step_count(job):,} "
            f"steps, and the limit is {limits.STEPS:,}: raise dt, or shorten the duration"
        )
    _check_cues(job)
    if archive_bytes(job) > limits.ARCHIVE_BYTES:
        raise InputError(
            f"the archive would hold {decimal(archive_bytes(job))}, and the limit is "
            f"{decimal(limits.ARCHIVE_BYTES)}: set output.samples = false, lower output.times or "
            "output.trajectories, or give the axes fewer values"
        )


def _check_cues(job: Job) -> None:
    cues = most_cues(job)
    total = round(sum(cues.values()), 0)
    if total > limits.CUES:
        key = max(cues, key=cues.__getitem__)
        fix = {"interval": "raise it", "rate": "lower it"}.get(key, "give fewer")
        raise InputError(
            f"one realization would have {total:,.10g} cues, most from cues.{key}, and the limit "
            f"is {limits.CUES:,}: {fix}, or shorten the duration"
        )
