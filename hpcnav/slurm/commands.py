"""SLURM's commands, and what they print."""

import os
import re
import subprocess
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from hpcnav.errors import RunError

ANSWER_SECONDS = 300
ENDED = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "REVOKED", "TIMEOUT"),
}

# Inside a job, these are the user's or the site's settings. The other SLURM_ variables describe
# that job, and would leak into ours: its CPU binding, memory, task count and restart count.
_SETTINGS = re.compile(r"SLURM_(CONF|CONF_SERVER|CLUSTERS|JWT|ACCOUNT|QOS|MPI_TYPE|HINT)")
_OF_A_JOB = ("SLURM_", "SLURMD_", "SRUN_", "PMI_", "PMIX_", "OMPI_COMM_WORLD_")
# The variable that would override each directive, where it is not named after the option.
_VARIABLES = {"time": "TIMELIMIT", "array": "ARRAY_INX"}
_NEVER = ("ARRAY_INX", "ERROR", "NO_REQUEUE", "REQUEUE", "WAIT")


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


def call(*command: str, script: str = "") -> subprocess.CompletedProcess[str]:
    """Run a command with `script` as its input, and raise a RunError if it does not succeed."""
    try:
        done = subprocess.run(
            command,
            input=script,
            env=_environment(script),
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=ANSWER_SECONDS,
        )
    except OSError as error:
        raise RunError(f"cannot run {command[0]}: {error.strerror}") from None
    except subprocess.TimeoutExpired:
        raise RunError(f"{command[0]} did not answer in {ANSWER_SECONDS} s") from None
    if done.returncode:
        said = (done.stderr or done.stdout).strip().replace("\n", "\n  ")
        raise RunError(f"{command[0]} failed with status {done.returncode}:\n  {said}")
    return done


def job_in(printed: str) -> Queued:
    """`--parsable` prints `id` or `id;cluster`, among whatever a site's wrapper adds."""
    found = re.findall(r"^\s*(?:Submitted batch job )?(\d+)(?:;(\S+))?\s*$", printed, re.MULTILINE)
    if not found:
        raise RunError(f"sbatch printed no job id, but {printed.strip()!r}")
    number, cluster = found[-1]
    return Queued(number, cluster or None)


def tasks_of(jobs: Collection[str], where: Sequence[str] = ()) -> list[Task]:
    """What squeue still remembers of some jobs. Not every site has the accounting for sacct."""
    options = ("--noheader", "--all", "--array", "--states=all", "--format=%i|%T|%r")
    # By user, since squeue fails when it is asked for a job that it has forgotten.
    printed = call("squeue", *where, f"--user={os.getuid()}", *options).stdout
    tasks = (Task(*row) for row in re.findall(r"^(\d\S*)\|(\w+)\|(.*)$", printed, re.MULTILINE))
    return [task for task in tasks if task.job in jobs]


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


def _environment(script: str) -> dict[str, str]:
    """Ours, less what would override a script's directives, filter squeue, or leak from a job."""
    options = re.findall(r"^#SBATCH --([\w-]+)", script, re.MULTILINE)
    names = [_VARIABLES.get(option, option.upper().replace("-", "_")) for option in options]
    overriding = {f"SBATCH_{name}" for name in (*names, *_NEVER)}
    leaking = _OF_A_JOB if "SLURM_JOB_ID" in os.environ else ()
    return {
        name: value
        for name, value in os.environ.items()
        if _SETTINGS.fullmatch(name)
        or not (name in overriding or name.startswith(("SQUEUE_", "SCANCEL_", *leaking)))
    }
