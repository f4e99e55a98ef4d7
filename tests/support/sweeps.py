"""Jobs, comparisons and real processes for the tests of running."""

import functools
import math
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
import tomllib
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr

import hpcnav
from hpcnav import Job, kernels, sweep

HPCNAV = [sys.executable, "-m", "hpcnav"]
QUIET = sweep.Options(progress=False)


def small(*overrides):
    """Twelve points, one of which diverges, with a partial last batch."""
    tables = {
        "realizations": 250,
        "duration": 4,
        "dt": 0.1,
        "network": {"heterogeneity": 0.1, "noise": 0.05},
        "motion": {"velocity": 0.15},
        "control": {"strength": [0.5, 2.0, 4000.0], "decay": [1.0, 0.25]},
        "cues": {"interval": [0.5, 2.0]},
        "output": {"times": 5, "trajectories": 3},
    }
    return Job.load(tables, overrides)


def sobol(*overrides):
    """Four of `small`'s points, with Sobol sampling."""
    keys = ('sampling="sobol"', "control.strength=[0.5, 4000]", "control.decay=1")
    return small(*keys, *overrides)


def precise():
    """A job that leaves its step, its sampling and its realizations to its precision."""
    tables = {
        "precision": 0.01,
        "duration": 2,
        "network": {"heterogeneity": 0.1, "noise": 0.02},
        "motion": {"velocity": 0.15},
        "control": {"strength": [0.5, 2.0], "decay": 1},
        "cues": {"interval": 0.5},
        "output": {"times": 5},
    }
    return Job.load(tables)


def slow(core_seconds=4):
    """A job that takes at least so long on this machine, to be interrupted after it has saved."""
    return small(*_LONG_BATCHES, f"realizations={100 * math.ceil(core_seconds / _batch_seconds())}")


_LONG_BATCHES = ("control.strength={from = 0.25, to = 2, count = 64}", "duration=250", "dt=0.05")


@functools.cache
def _batch_seconds():
    """The least processor time of three tries: the first compiles, and any may be disturbed."""
    job, tries = small(*_LONG_BATCHES), []
    for _ in range(3):
        start = time.thread_time()
        kernels.simulate(job, np.arange(job.size), 0, 100)
        tries.append(time.thread_time() - start)
    return min(tries)


def in_ci(*cases):
    """Cases of a parametrized test that are marked slow."""
    return [pytest.param(case, marks=pytest.mark.slow) for case in cases]


def run(job, output=None, **options):
    with hpcnav.run(job, output, **{"progress": False} | options) as dataset:
        return dataset.load()


@functools.cache
def undisturbed(job):
    return run(job)


def stored_job(results):
    return Job.load(tomllib.loads(results.attrs["job"]))


def assert_same_bits(found, expected):
    """Compare two datasets or archives byte for byte, coordinates and NaN included."""
    found, expected = (x if isinstance(x, xr.Dataset) else load(x) for x in (found, expected))
    assert set(found.variables) == set(expected.variables)
    for name, variable in expected.variables.items():
        assert found[name].dims == variable.dims, name
        if variable.dtype.kind in "OU":
            assert found[name].values.tolist() == variable.values.tolist(), name
        else:
            assert found[name].values.tobytes() == variable.values.tobytes(), name


def load(path):
    return xr.load_dataset(path, engine="h5netcdf")


def parts(output):
    return sorted(Path(f"{output}.parts").glob("*.part"))


def job_file(folder, job, name="job.toml"):
    (folder / name).write_text(job.to_toml(), "utf-8")
    return folder / name


def wait_until(condition, process=None):
    deadline = time.monotonic() + 180
    while not (value := condition()):
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.002)
    return value


@contextmanager
def started(*command, env=None):
    """A process on one CPU, so that more cores cannot finish a job before it is interrupted."""
    cpus, worker = sorted(os.sched_getaffinity(0)), os.getenv("PYTEST_XDIST_WORKER", "gw0")
    own = cpus[int(worker.removeprefix("gw")) % len(cpus)]  # pytest's workers take different ones
    pin = ["taskset", "-c", str(own)] if shutil.which("taskset") else []
    with subprocess.Popen(
        [*pin, *map(str, command)],
        env=os.environ | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for child in descendants(process):
                    with suppress(psutil.NoSuchProcess):
                        child.kill()
                os.killpg(process.pid, signal.SIGKILL)


def catches(process, number):
    """Whether a process has a handler for this signal yet."""
    mask = Path(f"/proc/{process.pid}/status").read_text().partition("SigCgt:")[2].split()[0]
    return int(mask, 16) >> (number - 1) & 1


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def finish(process):
    """The exit status and standard error of a process that must end by itself."""
    errors = process.communicate(timeout=180)[1]
    return process.returncode, errors


def assert_resumes(output, job):
    """Some of the job is stored and some is not; a resume computes just the rest, rightly."""
    state = sweep.status(output)
    assert 0 < state.done < state.total
    assert sweep.resume(output, QUIET).computed == state.left
    assert_same_bits(output, undisturbed(job))
    assert not Path(f"{output}.parts").exists()


def namespace(kind, setup):
    """A prefix that runs a command in a new namespace after `setup`, or None if that is denied."""
    for flags in ([kind], [kind, "--map-root-user"]):
        prefix = ["unshare", *flags, "sh", "-c", f'{setup} && exec "$@"', "sh"]
        with suppress(FileNotFoundError):
            if subprocess.run([*prefix, "true"], capture_output=True).returncode == 0:
                return prefix
    return None


@functools.cache
def mpiexec():
    """MPICH's launcher listens on all interfaces: leave it none but loopback, or use gforker."""
    tools = Path(sys.executable).parent
    if not (tools / "mpiexec.hydra").exists():
        pytest.skip("the mpich wheel is not installed")
    shared_memory = ["env", "UCX_TLS=self,sm", "FI_PROVIDER=shm"]
    if [name for _, name in socket.if_nameindex()] == ["lo"]:
        return [*shared_memory, tools / "mpiexec.hydra"]
    if prefix := namespace("--net", "ip link set lo up"):
        return [*prefix, *shared_memory, tools / "mpiexec.hydra"]
    return [*shared_memory, tools / "mpiexec.gforker"]  # opens no port
