"""Whole commands, from the shell's point of view: start-up, the archive, workers and backends."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from benchmarks import measuring
from benchmarks.measuring import print_table, use_one_core
from benchmarks.workloads import as_work, job, steps_of
from hpcnav import Job

HPCNAV = [sys.executable, "-m", "hpcnav"]

seconds = partial(measuring.seconds, clock=time.perf_counter)


def command(folder: Path, *arguments: str, launcher: Sequence[str] = ()) -> Callable[[], None]:
    """A command that runs in an empty folder."""

    def run() -> None:
        with tempfile.TemporaryDirectory(dir=folder) as empty:
            words = [*launcher, *HPCNAV, *arguments]
            subprocess.run(words, cwd=empty, check=True, capture_output=True)

    return run


def fig7b(folder: Path, side: int, scheme: str) -> tuple[Job, Callable[..., Callable[[], None]]]:
    """Fig. 7B on a finer grid, and a maker of commands that run it."""
    control = {
        "strength": {"from": 0.25, "to": 5, "count": side},
        "decay": {"from": 0.1, "to": 8, "count": side, "log": True},
    }
    large, path = job(scheme=scheme, control=control), folder / f"{scheme}{side}.toml"
    path.write_text(large.to_toml())
    return large, partial(command, folder, "run", str(path), "-o", "out.h5")


def start_up(folder: Path) -> None:
    tasks = {
        "hpcnav --help": command(folder, "--help"),
        "hpcnav run quick": command(folder, "run", "quick", "-o", "out.h5"),
        "hpcnav reproduce 7": command(folder, "reproduce", "7", "-o", "."),
        "hpcnav reproduce": command(folder, "reproduce", "-o", "."),
    }
    rounds = [3, 3, 2, 1]
    rows = ([name, *seconds(tasks[name], rounds=n)] for name, n in zip(tasks, rounds, strict=True))
    print_table("Start-up and the paper's figures", ["Command", "Seconds"], rows)


def backends(folder: Path) -> None:
    _, run = fig7b(folder, 150, "midpoint")
    tasks = {
        "local, 2 workers": run("--workers", "2"),
        "local, 1 worker on 1 core": run("--workers", "1", launcher=_one_core()),
        "dask, 2 workers": run("--backend", "dask", "--workers", "2"),
    }
    if mpiexec := shutil.which(
        "mpiexec", path=f"{Path(sys.executable).parent}:{os.getenv('PATH')}"
    ):
        tasks["MPI, 2 ranks"] = run("--backend", "mpi", launcher=[mpiexec, "-n", "2"])
    times = seconds(*tasks.values(), rounds=1)
    rows = [[name, taken, taken / times[0]] for name, taken in zip(tasks, times, strict=True)]
    print_table("Fig. 7B at 150 × 150 points", ["Backend", "Seconds", "Over the first"], rows)


def against_jax(folder: Path) -> None:
    large, run = fig7b(folder, 120, "euler")
    use_one_core()
    from benchmarks.peers import jax_scan

    ours, jax = seconds(run(), jax_scan.prepare(as_work(job())), rounds=2)
    ours, jax = 1e9 * ours / steps_of(large), 1e9 * jax / steps_of(job())
    title = "Euler on Fig. 7B at 120 × 120 points, on one core, ns a step"
    print_table(
        title, ["The whole command", "JAX's scan alone", "Ratio"], [[ours, jax, jax / ours]]
    )


def _one_core() -> list[str]:
    return ["taskset", "-c", str(max(os.sched_getaffinity(0)))]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for benchmark in (start_up, backends, against_jax):
            benchmark(Path(folder))


if __name__ == "__main__":
    main()
