"""SLURM's commands, and what they print."""

import os
import re
import subprocess
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from hpcnav.errors import RunError
from hpcnav.slurm.environment import environment

ANSWER_SECONDS = 300
ENDED = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "REVOKED", "TIMEOUT"),
}

# What SLURM's commands say when the request or its answer is lost.
_LOST = re.compile(
    r"timed out|zero bytes|unable to contact|connection|communication", re.IGNORECASE
)


class NoAnswer(RunError):
    """The command may have been carried out, or may still be."""


@dataclass(frozen=True)
class Queued:
    """A job that sbatch took. It names a cluster only if it was told to choose one."""

    id: str
    cluster: str | None = None

    @property
    def where(self) -> list[str]:
        return [f"--clusters={self.cluster}"] if self.cluster else []


@dataclass(frozen=True)
class Task:
    """A job or an array task, as squeue shows it."""

    id: str  # 12, or 12_3
    state: str
    reason: str

    @property
    def job(self) -> str:
        return self.id.partition("_")[0]

    @property
    def ended(self) -> bool:
        return self.state in ENDED

    @property
    def held(self) -> bool:
        return self.reason.startswith("JobHeld")


def call(*command: str, script: str = "") -> subprocess.CompletedProcess[str]:
    """Run a command with `script` as its input, and raise a RunError if it does not succeed."""
    try:
        done = subprocess.run(
            command,
            input=script,
            env=environment(script),
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=ANSWER_SECONDS,
        )
    except OSError as error:
        raise RunError(f"cannot run {command[0]}: {error.strerror}") from None
    except subprocess.TimeoutExpired:
        raise NoAnswer(f"{command[0]} did not answer in {ANSWER_SECONDS} s") from None
    if done.returncode:
        said = (done.stderr or done.stdout).strip().replace("\n", "\n  ")
        kind = NoAnswer if done.returncode < 0 or _LOST.search(said) else RunError
        raise kind(f"{command[0]} failed with status {done.returncode}:\n  {said}")
    return done


def job_in(printed: str) -> Queued:
    """`--parsable` prints `id` or `id;cluster`, among whatever a site's wrapper adds."""
    line = r"^\s*(?:Submitted batch job )?(\d+)(?:(?:;| on cluster )(\S+))?\s*$"
    found = re.findall(line, printed, re.MULTILINE)
    if not found:
        raise RunError(f"sbatch printed no job id, but {printed.strip()!r}")
    number, cluster = found[-1]
    return Queued(number, cluster or None)


def marked(mark: str, clusters: str | None) -> Queued | None:
    """The job that has a mark in its name or comment, on this cluster or on one of `clusters`."""
    where = [f"--clusters={clusters}"] if clusters else []
    printed = _squeue(where, "--Format=ArrayJobID:30,Cluster:100,Name:300,Comment:100")
    found = re.search(rf"^(\d+) +(\S+) .*{mark}", printed, re.MULTILINE)
    return Queued(found[1], found[2] if clusters else None) if found else None


def tasks_of(jobs: Collection[str], where: Sequence[str] = ()) -> list[Task]:
    """What squeue still remembers of some jobs. Not every site has the accounting for sacct."""

    def listed(where: Sequence[str]) -> list[Task]:
        printed = _squeue(where, "--array", "--states=all", "--format=%i|%T|%r")
        rows = re.findall(r"^(\d\S*)\|(\w+)\|(.*)$", printed, re.MULTILINE)
        return [task for row in rows if (task := Task(*row)).job in jobs]

    tasks = listed(where)
    # In a federation, a job that starts on one cluster is revoked on the others.
    if revoked := {task.id for task in tasks if task.state == "REVOKED"}:
        siblings = listed(["--clusters=all"])
        tasks += [task for task in siblings if task.id in revoked and task.state != "REVOKED"]
    return list({task.id: task for task in tasks}.values())


def _squeue(where: Sequence[str], *options: str) -> str:
    # By user, since squeue fails when it is asked for a job that it has forgotten.
    return call("squeue", *where, f"--user={os.getuid()}", "--noheader", "--all", *options).stdout


def setting(name: str, *subject: str) -> str | None:
    """A value that `scontrol show` prints: of the configuration, or of a subject such as a node."""
    printed = call("scontrol", "show", *(subject or ["config"])).stdout
    found = re.search(rf"\b{name} *= *([^\s,]+)", printed)
    return found[1] if found else None


def largest_array() -> int | None:
    """The most tasks that an array from index 0 may have, if the cluster says."""
    try:
        limits = [setting("MaxArraySize"), setting("max_array_tasks")]
    except RunError:
        return None
    return min((int(limit) for limit in limits if limit and limit.isdecimal()), default=None)
