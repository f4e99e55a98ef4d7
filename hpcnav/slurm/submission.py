"""Handing a plan to SLURM, whole or not at all."""

import shutil
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from hpcnav import sweep
from hpcnav.errors import RunError
from hpcnav.files import atomic
from hpcnav.job import Job
from hpcnav.slurm import commands
from hpcnav.slurm.commands import NoAnswer, Queued
from hpcnav.slurm.queueing import Chain, TooManyJobs, cancel_command
from hpcnav.slurm.scripts import Plan, scripts_for, word
from hpcnav.slurm.walltime import as_limit
from hpcnav.storage import read_header
from hpcnav.sweep.progress import say

UNCHANGED = "the output is unchanged"


def preview(plan: Plan) -> str:
    """The commands and scripts that `submit` would use."""
    pieces = []
    for number, script in enumerate(scripts_for(plan)):
        command = " ".join(map(word, script.command("ARRAY_ID" if number else None)))
        pieces.append(f"# {command}\n{script.text}")
    return "\n".join(pieces)


def is_complete(job: Job, plan: Plan) -> bool:
    """Whether the archive holds all of this job already."""
    path = plan.output
    return path.exists() and read_header(path).job == job and sweep.status(path).complete


def submit(job: Job, plan: Plan, *, overwrite: bool) -> tuple[Plan, list[Queued]]:
    """Return the jobs, and the plan that SLURM took, which may have had to shrink."""
    if shutil.which("sbatch") is None:
        raise RunError(
            "there is no sbatch on this machine's PATH: submit from a cluster's login node, use "
            "`hpcnav run` here, or pass --dry-run to see the scripts"
        )
    asked, chain = plan.tasks, Chain()
    try:
        with _interruptible():
            while smaller := _queue(plan, chain):
                plan, chain = smaller, Chain()
            _start(job, plan, chain, overwrite=overwrite)
    except BaseException as error:
        jobs = chain.withdraw() or "Nothing is queued"
        if isinstance(error, RunError | KeyboardInterrupt):
            raise RunError(f"{str(error) or 'interrupted'}\n{jobs}") from None
        say(jobs)
        raise
    if plan.tasks < asked:
        say(
            f"warning: this cluster limits the jobs in your queue (MaxSubmitJobs), so "
            f"{plan.tasks:,} tasks share the work of the {asked:,}; for more cores, raise the "
            "profile's cpus_per_task"
        )
    return plan, chain.jobs


def describe(plan: Plan, queued: list[Queued]) -> str:
    kind = {"array": "array task", "mpi": "MPI rank", "dask": "dask worker"}[plan.mode]
    size = f"{_count(plan.tasks, kind)} of {_count(plan.profile.cpus_per_task, 'CPU')}"
    lines = [f"submitted job {queued[0].id}: {size}, time limit {as_limit(plan.profile.time)}"]
    lines += [f"submitted job {merge.id}: the merge" for merge in queued[1:]]
    return "\n".join(
        [
            *lines,
            f"logs      {plan.folder}",
            f"progress  hpcnav status {word(plan.output)}",
            f"stop      {cancel_command(queued)}",
        ]
    )


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def _queue(plan: Plan, chain: Chain) -> Plan | None:
    """Queue the plan's jobs, held. If they ask too much, return a smaller plan to try instead."""
    try:
        for script in scripts_for(plan):
            chain.add(script)
    except TooManyJobs as error:
        # Each task of an array counts as a job. If only the merge was refused, it lacks one place.
        fewer = plan.tasks - 1 if chain.jobs else plan.tasks // 2
        if plan.mode == "array" and fewer and not chain.withdraw():
            return replace(plan, tasks=fewer)
        one_job = ", or pass --mode dask, which needs only one" * (plan.mode == "array")
        raise RunError(
            f"{error}\nYour queue is full, and {UNCHANGED}. Wait for some jobs to end{one_job}"
        ) from None
    except NoAnswer as error:
        raise RunError(f"{error}\nSLURM is busy or down, and {UNCHANGED}. Submit again") from None
    except RunError as error:
        least = plan.profile.cpus_per_task  # which SLURM has granted, if it took the array
        if chain.jobs and plan.merge_cpus > least and not chain.withdraw():
            return replace(plan, merge_cpus=max(least, plan.merge_cpus // 2))
        raise RunError(
            f"{error}\nSLURM refused the job, and {UNCHANGED}. Check --tasks, --time and the "
            "--profile against your site's rules; --dry-run prints the scripts"
        ) from None
    return None


def _start(job: Job, plan: Plan, chain: Chain, *, overwrite: bool) -> None:
    """Store the job, which the held scripts read from the output, and release them."""
    _warn_of_earlier_jobs(plan, chain.jobs)
    plan.folder.mkdir(parents=True, exist_ok=True)
    for script, taken in zip(scripts_for(plan), chain.jobs, strict=True):
        with atomic(plan.folder / f"{taken.id}.sh") as temporary:
            temporary.write_text(script.text, "utf-8")
    sweep.register(job, plan.output, overwrite=overwrite, advise=False)
    try:
        chain.release()
    except BaseException as error:
        undone = overwrite and sweep.undo_overwrite(plan.output)
        if isinstance(error, RunError):
            kept = UNCHANGED if undone else "no result is lost"
            raise RunError(f"{error}\nThe jobs could not start, and {kept}. Submit again") from None
        raise


@contextmanager
def _interruptible() -> Iterator[None]:
    """Take TERM and a closed terminal as Ctrl-C, so that they leave no held job behind."""
    numbers = [n for n in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(n) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def _warn_of_earlier_jobs(plan: Plan, queued: list[Queued]) -> None:
    """Also deletes the keys of dask jobs that were killed too hard to do so themselves."""
    earlier = {path.stem for path in plan.folder.glob("*.sh")} - {taken.id for taken in queued}
    if not earlier:
        return
    try:
        tasks = commands.tasks_of(earlier, queued[0].where)
    except RunError:
        return
    active = {task.job for task in tasks if not task.ended}
    for number in earlier - active:
        (plan.folder / f"{number}.keys").unlink(missing_ok=True)
    if active:
        say(
            "warning: earlier jobs for this output are still queued or running. That is safe, but "
            f"may compute some work twice: scancel {' '.join(sorted(active, reverse=True))}"
        )
