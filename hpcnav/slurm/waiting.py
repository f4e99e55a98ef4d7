"""`submit --wait`: follow the jobs to their end, and judge the outcome from the disk."""

import os
import time
from collections import Counter
from pathlib import Path

from hpcnav import sweep
from hpcnav.backends.patience import patience
from hpcnav.errors import RunError
from hpcnav.slurm.commands import Queued, Task, tasks_of
from hpcnav.slurm.queueing import cancel_command
from hpcnav.slurm.scripts import Plan
from hpcnav.sweep.progress import clock, say

SLOWEST_POLL_SECONDS = 30
NFS_SECONDS = 60  # for which a login node may not see what a compute node wrote
TAIL_LINES, TAIL_BYTES = 15, 8192


def wait(plan: Plan, queued: list[Queued], *, overwrite: bool) -> None:
    """Return only if the archive is complete."""
    going_on = f"The jobs go on; `{cancel_command(queued)}` stops them"
    try:
        tasks = _follow(queued)
    except KeyboardInterrupt:
        raise RunError(f"stopped waiting. {going_on}") from None
    except RunError as error:
        raise RunError(f"{error}\n{going_on}") from None
    succeeded = any(task.id == queued[-1].id and task.state == "COMPLETED" for task in tasks)
    deadline = time.monotonic() + NFS_SECONDS * succeeded
    while not (state := sweep.status(plan.output)).complete and time.monotonic() < deadline:
        time.sleep(2)
    if not state.complete:
        raise RunError(
            f"{plan.output} is not complete: {state.done:,} of {state.total:,} realizations are "
            f"done and kept. To go on, submit again{' without --overwrite' * overwrite}.\n"
            + _post_mortem(plan, queued, tasks)
        )
    if state.step_warning:  # which the job has said only in its log
        say(f"warning: {state.step_warning}")


def _follow(queued: list[Queued]) -> list[Task]:
    """Poll ever more rarely, and return each task as it was last seen to have ended."""
    started = answered = time.monotonic()
    ended: dict[str, Task] = {}
    shown = ""
    while True:
        time.sleep(min(0.5 + (time.monotonic() - started) / 30, SLOWEST_POLL_SECONDS))
        try:
            tasks = tasks_of([taken.id for taken in queued], queued[0].where)
        except RunError:  # a busy controller drops requests
            if time.monotonic() - answered > patience():
                raise
            continue
        answered = time.monotonic()
        ended |= {task.id: task for task in tasks if task.ended}  # squeue soon forgets them
        if not (active := [task for task in tasks if not task.ended]):
            return list(ended.values())
        if (line := _in_words(active)) != shown:
            say(f"{clock(answered - started)} {line}")
            shown = line


def _in_words(tasks: list[Task]) -> str:
    states = Counter(
        task.state.lower()
        + (f" ({task.reason})" if task.state == "PENDING" and task.reason != "None" else "")
        for task in tasks
    )
    return ", ".join(f"{count} {state}" for state, count in sorted(states.items()))


def _post_mortem(plan: Plan, queued: list[Queued], tasks: list[Task]) -> str:
    """Of the first task that failed: a merge fails only because of it."""
    failed = [task for task in tasks if task.state != "COMPLETED"]
    failed.sort(key=lambda task: (task.job != queued[0].id, len(task.id), task.id))
    first = failed[0] if failed else Task(queued[-1].id, "unknown to squeue", "")
    alike = sum(task.job == first.job for task in failed) - 1
    others = f", and {alike:,} more of its array did not complete" if alike > 0 else ""
    log = plan.folder / f"{first.id}.log"
    return f"Job {first.id} ended as {first.state}{others}. {_tail(log)}"


def _tail(log: Path) -> str:
    try:
        with log.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - TAIL_BYTES))
            lines = file.read().decode(errors="replace").splitlines()[-TAIL_LINES:]
    except OSError:
        return f"It wrote no log {log}: it never started, or its node cannot write to that folder"
    return "\n  ".join([f"Its log {log} ends:", *lines])
