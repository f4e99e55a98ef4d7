"""From the options of `submit` to a checked job and a plan. Nothing is written or submitted."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from hpcnav import accuracy, kernels, sweep
from hpcnav.errors import InputError
from hpcnav.job import Job
from hpcnav.planning import core_seconds
from hpcnav.slurm.commands import largest_array
from hpcnav.slurm.profile import Profile, load_profile
from hpcnav.slurm.scripts import MODES, Plan
from hpcnav.slurm.walltime import minutes_in
from hpcnav.storage.output import Output
from hpcnav.storage.sizes import sizes_of
from hpcnav.sweep.progress import clock, say

MOST_TASKS = 1_000_000
MOST_BY_DEFAULT = 100
SECONDS_BY_DEFAULT = 600  # of work for each task
MERGE_BYTES_PER_CPU = 10**9  # of archive, which is some seconds of work
MOST_MERGE_CPUS = 8  # more would wait for the one thread that writes


@dataclass(frozen=True)
class Request:
    """The arguments of `submit`, as typed."""

    job: str
    output: Path
    overrides: Sequence[str] = ()
    mode: str = "array"
    tasks: int | None = None
    time: str | None = None
    profile: str | None = None
    kernel: str = "compiled"
    overwrite: bool = False


def prepare(request: Request) -> tuple[Job, Plan]:
    _check_options(request)
    profile = _profile(request)
    output = Output.at(request.output).path
    job = _checked_job(request, output)
    if warning := accuracy.check_step(job, request.kernel).warning:  # before any hours are spent
        say(f"warning: {warning}")
    seconds = core_seconds(job, request.kernel) / profile.cpus_per_task
    tasks = request.tasks or _enough_tasks(seconds, profile)
    if request.mode == "array":
        tasks = _within_array_limit(_within_points(tasks, job))
    plan = Plan(
        output, request.mode, tasks, request.kernel, profile, _merge_cpus(job, tasks, profile)
    )
    if plan.folder.exists() and not plan.folder.is_dir():
        raise InputError(f"{plan.folder} is in the way of the logs: move it or name another output")
    allowed = (60 * profile.time - plan.margin) * (profile.requeues + 1)
    if seconds / tasks > allowed:
        say(
            f"warning: the whole job takes each task about {clock(seconds / tasks)}, and the time "
            f"limit with {profile.requeues} requeues allows {clock(allowed)}: raise --tasks or "
            "--time, or submit again when it stops"
        )
    return job, plan


def _check_options(request: Request) -> None:
    for name, known in (("mode", MODES), ("kernel", kernels.KERNELS)):
        if (given := getattr(request, name)) not in known:
            raise InputError(f"--{name} must be one of {', '.join(known)}, got {given!r}")
    if request.tasks is not None and not 1 <= request.tasks <= MOST_TASKS:
        raise InputError(f"--tasks must be from 1 to {MOST_TASKS:,}, got {request.tasks}")
    if request.mode == "mpi" and find_spec("mpi4py") is None:
        raise InputError("--mode mpi needs mpi4py: pip install mpi4py")


def _profile(request: Request) -> Profile:
    profile = load_profile(request.profile)
    if request.time is None:
        return profile
    try:
        return profile.model_copy(update={"time": minutes_in(request.time)})
    except ValueError as error:
        raise InputError(f"--time {error}") from None


def _checked_job(request: Request, output: Path) -> Job:
    """Checking that the output can be written makes its folders, so those are removed again."""
    missing = []
    with suppress(OSError):  # which the check reports
        missing = [folder for folder in output.parents if not folder.exists()]
    try:
        return sweep.register(
            request.job, output, request.overrides, overwrite=request.overwrite, dry_run=True
        )
    finally:
        for folder in missing:
            with suppress(OSError):
                folder.rmdir()


def _enough_tasks(seconds: float, profile: Profile) -> int:
    each = min(SECONDS_BY_DEFAULT, 60 * profile.time / 2)
    return min(max(1, math.ceil(seconds / each)), MOST_BY_DEFAULT)


def _merge_cpus(job: Job, tasks: int, profile: Profile) -> int:
    """As many as an array task has; for a large archive more, but no more than the whole array."""
    useful = min(math.ceil(sizes_of(job).archive / MERGE_BYTES_PER_CPU), MOST_MERGE_CPUS)
    return max(profile.cpus_per_task, min(useful, tasks * profile.cpus_per_task))


def _within_points(tasks: int, job: Job) -> int:
    """In a run of waves, each task of an array takes whole points."""
    if sizes_of(job).wave is None or tasks <= job.size:
        return tasks
    say(
        f"warning: with so many realizations each task of an array takes whole points, so this job "
        f"can use only {job.size:,} of the {tasks:,} tasks; for more cores, pass --mode mpi or dask"
    )
    return job.size


def _within_array_limit(tasks: int) -> int:
    limit = largest_array()
    if limit == 0:
        raise InputError(
            "this cluster has no job arrays (MaxArraySize = 0): use --mode mpi or dask"
        )
    if limit is None or tasks <= limit:
        return tasks
    say(
        f"warning: this cluster limits an array to {limit:,} tasks (MaxArraySize), so they share "
        f"the work of the {tasks:,}; for more cores, raise the profile's cpus_per_task"
    )
    return limit
