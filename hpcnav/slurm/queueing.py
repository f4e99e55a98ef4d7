"""Queueing, releasing and withdrawing jobs, whatever a busy controller answers.

A command that reports a time-out may have been carried out, and a site's wrapper may reword what
sbatch prints. So each job carries a random mark, by which squeue tells what really happened.
"""

import re
import secrets
import time
from collections.abc import Iterator
from contextlib import suppress

from hpcnav.errors import RunError
from hpcnav.slurm import commands
from hpcnav.slurm.commands import NoAnswer, Queued
from hpcnav.slurm.environment import clusters_for, options_in
from hpcnav.slurm.scripts import Script
from hpcnav.sweep.progress import say

PAUSES = (0, 1, 3)  # seconds before each try


class TooManyJobs(RunError):
    """The user, the account or the QOS has as many jobs in the queue as it may."""


class Chain:
    """The jobs of one submission. The first is held, and each other waits for the one before."""

    def __init__(self) -> None:
        self.jobs: list[Queued] = []
        self._unanswered: str | None = None  # the mark of a job that SLURM may have taken
        self._clusters: str | None = None  # where that job would be

    def add(self, script: Script) -> None:
        after = self.jobs[-1] if self.jobs else None
        mark = f"hpcnav-{secrets.token_hex(6)}"
        command = script.command(after.id) + after.where if after else script.command(None)
        # A comment in the profile may mean something to the site, and so stays as it is.
        options = options_in(script.text)
        named = f"--job-name={options['job-name']}-{mark}"
        command.append(named if "comment" in options else f"--comment={mark}")
        self._unanswered, self._clusters = (
            mark,
            (after and after.cluster) or clusters_for(script.text),
        )
        self.jobs.append(self._sbatch(command, script.text, mark))
        self._unanswered = None

    def release(self) -> None:
        first = self.jobs[0]
        for last in _tries():
            try:
                commands.call("scontrol", *first.where, "release", first.id)
                return
            except RunError:
                with suppress(RunError):
                    tasks = commands.tasks_of([first.id], first.where)
                    if tasks and not any(task.held for task in tasks):
                        return
                if last:
                    raise

    def withdraw(self) -> str | None:
        """Cancel all of the jobs. If any may be left, say how to be rid of it."""
        left = []
        if self._unanswered:
            with suppress(RunError):
                if found := commands.marked(self._unanswered, self._clusters):
                    self.jobs.append(found)
                    self._unanswered = None
        if self._unanswered:
            where = f" --clusters={self._clusters}" if self._clusters else ""
            left.append(
                "SLURM may yet take the job, which would then wait for ever: if "
                f"`squeue{where} --me -o '%F %j %k' | grep {self._unanswered}` shows it, scancel it"
            )
        if self.jobs and not self._cancel():
            left.append(f"SLURM did not withdraw what it took: run `{cancel_command(self.jobs)}`")
        return ". ".join(left) or None

    def _sbatch(self, command: list[str], script: str, mark: str) -> Queued:
        try:
            done = commands.call(*command, script=script)
        except RunError as error:
            if found := self._find(mark, insist=isinstance(error, NoAnswer)):
                say(f"warning: SLURM took job {found.id}, although {error}")
                return found
            if not isinstance(error, NoAnswer):
                self._unanswered = None
            if re.search(r"(Max|Grp)SubmitJob", str(error)):
                raise TooManyJobs(str(error)) from None
            raise
        if done.stderr.strip():
            say(done.stderr.strip())
        if done.stdout.strip().isdecimal():
            return Queued(done.stdout.strip())
        # A wrapper has had its say, or there are several clusters.
        return self._find(mark, insist=False) or commands.job_in(done.stdout)

    def _find(self, mark: str, *, insist: bool) -> Queued | None:
        for _ in _tries():
            with suppress(RunError):
                if (found := commands.marked(mark, self._clusters)) or not insist:
                    return found
        return None

    def _cancel(self) -> bool:
        for _ in _tries():
            with suppress(RunError):
                commands.call(*cancel_command(self.jobs).split())
                return True
        return False


def cancel_command(jobs: list[Queued]) -> str:
    """The last job first, since the end of the one before would start it."""
    return " ".join(["scancel", *jobs[0].where, *(job.id for job in reversed(jobs))])


def _tries() -> Iterator[bool]:
    """Pause before each try, and say whether it is the last."""
    for number, pause in enumerate(PAUSES, 1):
        time.sleep(pause)
        yield number == len(PAUSES)
