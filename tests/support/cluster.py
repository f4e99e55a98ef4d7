"""Driving the throw-away cluster of .ci/local-slurm as a user and an administrator would."""

import os
import re
import shutil
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import tomli_w

from support.sweeps import HPCNAV, job_file, parts, slow, started, wait_until

LOCAL_SLURM = Path(__file__).parents[2] / ".ci" / "local-slurm"
NEEDS_CLUSTER = "needs the throw-away cluster: as root, `.ci/local-slurm run make test TESTS=slurm`"
MODES = ["array", "mpi", "dask"]
ENDLESS = 200  # core-seconds
TIMED_OUT = "Socket timed out on send/recv operation"  # what a busy controller gives
# Two tasks of this size do not fit on one node.
ONE_PER_NODE = {"memory_per_cpu": "5G"}
# If any of it were run, it would leave a file named `ran`.
AWKWARD = "a 'b' \"c\" $(touch ran) `touch ran` $HOME %j %%A 100% * é;\r\n#SBATCH --hold\n{{ x }}"


def is_throwaway():
    """Whether this process runs inside local-slurm, whose namespace reaches no other cluster."""
    folder = os.environ.get("LOCAL_SLURM_DIR")
    if not folder or os.environ.get("SLURM_CONF") != f"{folder}/slurm.conf":
        return False
    first = psutil.Process(1).cmdline()
    return "--inside" in first and any(word.endswith("local-slurm") for word in first)


def lasting(core_seconds=6):
    """Long enough for two tasks to be interrupted after they have saved."""
    return slow(core_seconds)


def slurm(*command):
    assert is_throwaway()
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def field(job, name):
    return re.search(rf"\b{name}=(\S*)", slurm("scontrol", "show", "job", job))[1]


def start_requeued(job, process=None):
    """Wait for a job to be requeued, and spare it the two minutes that SLURM would make it wait."""
    wait_until(lambda: slurm("squeue", "-h", "-r", "-j", job, "-o", "%T") == "PENDING", process)
    # A step's daemon lingers, and would delete the PMI socket of the next step with its number.
    wait_until(lambda: not any(f"[{job}." in " ".join(words) for words in _command_lines()))
    # Not at once: a node refuses a job in the second in which it revoked that job's credential.
    slurm("scontrol", "update", f"JobId={job}", "StartTime=now+2")


def _command_lines():
    return [process.info["cmdline"] or [] for process in psutil.process_iter(["cmdline"])]


def arguments(folder, job, output, *options, **profile):
    (folder / "site.toml").write_text(tomli_w.dumps(profile), "utf-8")
    site = ("--profile", folder / "site.toml")
    return ["submit", job_file(folder, job), "-o", output, *site, *options]


def on_two_nodes(output, mode, job=None, **site):
    options = ("--mode", mode, "--tasks", 2)
    return arguments(output.parent, job or lasting(), output, *options, **ONE_PER_NODE, **site)


def wrapped(folder, **scripts):
    """An environment with some bash in front of SLURM's commands, which it calls as `real`."""
    (folder / "bin").mkdir()
    for name, script in scripts.items():
        (folder / "bin" / name).write_text(
            f'#!/bin/bash\nreal() {{ {shutil.which(name)} "$@"; }}\n'
            f'timed_out() {{ echo "{name}: error: {TIMED_OUT}" >&2; exit 1; }}\n{script}\n'
        )
        (folder / "bin" / name).chmod(0o755)
    return {"PATH": f"{folder / 'bin'}:{os.environ['PATH']}"}


@contextmanager
def waiting(*words, env=None):
    """A running `hpcnav submit --wait`, and the id of its first job."""
    assert is_throwaway()
    with started(*HPCNAV, *words, "--wait", env=env) as process:
        line = process.stdout.readline()
        assert line.startswith("submitted job"), process.communicate()
        yield process, re.search(r"\d+", line)[0]


def computing(job):
    """A job's processes that have loaded the compiled kernel, by node.

    Dask's scheduler has loaded it too, but only to check the step.
    """
    found = {}
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            names = process.environ()
            ours = names.get("SLURM_ARRAY_JOB_ID", names.get("SLURM_JOB_ID")) == job
            works = ours and "scheduler" not in process.cmdline()
            if works and b"llvmlite" in Path(f"/proc/{process.pid}/maps").read_bytes():
                found[names["SLURMD_NODENAME"]] = process
    return found


def under_way(process, job, output):
    """Wait until both nodes compute and something is saved, and return their processes."""
    wait_until(lambda: parts(output), process)
    return wait_until(lambda: len(found := computing(job)) == 2 and found, process)


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def log(output, job):
    return Path(f"{output}.slurm/{job}.log").read_text("utf-8")
