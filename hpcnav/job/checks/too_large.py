"""The refusal of a job that passes a limit, found without expanding its grid."""

import math

from rich.filesize import decimal

from hpcnav.errors import InputError
from hpcnav.job.cues import meetings, most_cues
from hpcnav.job.definition import Definition, combinations
from hpcnav.job.schema import limits
from hpcnav.job.size import archive_bytes, grid_in_words, step_count
from hpcnav.job.wander import STEPS_IN_PERSISTENCE
from hpcnav.text import show


def check_grid_size(job: Definition) -> None:
    if job.size > limits.POINTS:
        raise InputError(
            f"the grid has {job.size:,} points ({grid_in_words(job)}), and the limit is "
            f"{limits.POINTS:,}: give the axes fewer values"
        )


def check_size(job: Definition) -> None:
    if step_count(job) > limits.STEPS:
        raise InputError(
            f"duration = {show(job.duration)} with dt = {show(job.dt)} takes {step_count(job):,} "
            f"steps, and the limit is {limits.STEPS:,}: raise dt, or shorten the duration"
        )
    _check_path(job)
    _check_cues(job)
    _check_bins(job)
    if archive_bytes(job) > limits.ARCHIVE_BYTES:
        bins = "use fewer bins, " if job.histogram or job.cell else ""
        raise InputError(
            f"the archive would hold {decimal(archive_bytes(job))}, and the limit is "
            f"{decimal(limits.ARCHIVE_BYTES)}: set output.samples = false, lower output.times or "
            f"output.trajectories, {bins}or give the axes fewer values"
        )


def _check_path(job: Definition) -> None:
    wander = job.levels("wander").max()
    if wander == 0:
        return
    persistence = min(
        at["persistence"][at["wander"] > 0].min(initial=math.inf)
        for at in combinations(job, ("wander", "persistence"), ends=True)
    )
    steps = job.duration / persistence * STEPS_IN_PERSISTENCE
    if steps > limits.STEPS:
        raise InputError(
            f"motion.persistence = {show(persistence)} takes {steps:,.0f} steps to draw the path, "
            f"and the limit is {limits.STEPS:,}: raise it, or shorten the duration"
        )
    if (
        job.arena is not None
        and (bounces := meetings(job, job.arena.perimeter, wander)) > limits.STEPS
    ):
        raise InputError(
            f"at motion.wander = {show(wander)} the animal would meet a wall {bounces:.2g} times, "
            f"and the limit is {limits.STEPS:,}: give it and motion.arena in the same unit"
        )


def _check_bins(job: Definition) -> None:
    if job.arena is not None and job.cell is not None and job.cell.bins > limits.PLANE_BINS:
        raise InputError(
            f"output.cell.bins must be at most {limits.PLANE_BINS} on the plane, where it counts "
            f"the bins along one side, got {job.cell.bins}"
        )
    if job.histogram is not None and job.histogram.count * job.times > limits.HISTOGRAM_COUNTS:
        raise InputError(
            f"output.histogram has {job.histogram.count:,} bins at each of {job.times:,} times, "
            f"and the limit is {limits.HISTOGRAM_COUNTS:,} in all: lower its count or output.times"
        )


def _check_cues(job: Definition) -> None:
    cues = most_cues(job)
    total = round(sum(cues.values()), 0)
    if total > limits.CUES:
        key = max(cues, key=cues.__getitem__)
        fixes = {"interval": "raise it", "rate": "lower it", "wall_distance": "enlarge the arena"}
        fix = fixes.get(key, "give fewer")
        raise InputError(
            f"one realization would have {total:,.10g} cues, most from cues.{key}, and the limit "
            f"is {limits.CUES:,}: {fix}, or shorten the duration"
        )
