"""Handing a plan to SLURM, whole or not at all."""

import shutil
from contextlib import suppress

from hpcnav import sweep
from hpcnav.errors import RunError
from hpcnav.files import atomic
from hpcnav.job import Job
from hpcnav.slurm import commands
from hpcnav.slurm.commands import Queued
from hpcnav.slurm.scripts import Plan, Script, scripts_for, word
from hpcnav.slurm.walltime import as_limit
from hpcnav.storage import read_header
from hpcnav.sweep.progress import say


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


def submit(job: Job, plan: Plan, *, overwrite: bool) -> list[Queued]:
    """The first job is held until SLURM has taken them all, so a refusal changes nothing."""
    if shutil.which("sbatch") is None:
        raise RunError(
            "there is no sbatch on this machine's PATH: submit from a cluster's login node, use "
            "`hpcnav run` here, or pass --dry-run to see the scripts"
        )
    scripts = scripts_for(plan)
    queued: list[Queued] = []
    try:
        for script in scripts:
            queued.append(_sbatch(script, queued[-1] if queued else None))
        _warn_of_earlier_jobs(plan, queued)
        sweep.register(job, plan.output, overwrite=overwrite, advise=False)
        plan.folder.mkdir(exist_ok=True)
        for script, taken in zip(scripts, queued, strict=True):
            with atomic(plan.folder / f"{taken.id}.sh") as temporary:
                temporary.write_text(script.text, "utf-8")
        commands.call("scontrol", *queued[0].where, "release", queued[0].id)
    except BaseException:
        for taken in reversed(queued):
            with suppress(RunError):
                commands.call("scancel", *taken.where, taken.id)
        raise
    return queued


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


def cancel_command(queued: list[Queued]) -> str:
    return " ".join(["scancel", *queued[0].where, *(taken.id for taken in reversed(queued))])


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def _sbatch(script: Script, after: Queued | None) -> Queued:
    command = script.command(after.id) + after.where if after else script.command(None)
    try:
        done = commands.call(*command, script=script.text)
    except RunError as error:
        raise RunError(
            f"{error}\nNothing is queued, and the output is unchanged. Check --tasks, --time and "
            "the --profile against your site's rules; --dry-run prints the scripts"
        ) from None
    if done.stderr.strip():
        say(done.stderr.strip())
    return commands.job_in(done.stdout)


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
