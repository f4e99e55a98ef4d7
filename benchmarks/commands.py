"""Whole commands, from the shell's point of view: start-up, threads, the merge and backends.

`python -m benchmarks.commands threads merge` runs only those. Times are elapsed ones, so the
machine should be idle.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import measuring
from benchmarks.measuring import print_table, use_one_core
from benchmarks.peers.work import as_work
from benchmarks.workloads import job, steps_of
from hpcnav import Job, kernels, sweep
from hpcnav.storage.jobs import registry
from hpcnav.storage.merging import merge_parts
from hpcnav.storage.output import Output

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


def threads(folder: Path) -> None:
    """Two separate runs at once show what the machine allows: its cores may slow each other."""
    _, run = fig7b(folder, 120, "midpoint")
    cpus = sorted(os.sched_getaffinity(0))[:2]
    alone = [run(launcher=_on([cpu])) for cpu in cpus]

    def side_by_side() -> None:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda each: each(), alone))

    def timed(task: Callable[[], None]) -> tuple[float, float]:
        """The elapsed time, and how many CPUs were busy."""
        before = os.times()
        task()
        _, _, user, system, elapsed = np.subtract(os.times(), before).tolist()
        return elapsed, (user + system) / elapsed

    tasks = {
        "One thread": (alone[0], 1),
        "Two threads": (run(launcher=_on(cpus)), 1),
        "Two runs at once, of one thread each": (side_by_side, 2),
    }
    rounds = [[timed(task) for task, _ in tasks.values()] for _ in range(3)]
    best = [min(each) for each in zip(*rounds, strict=True)]
    rows = [
        [name, elapsed, runs * best[0][0] / elapsed, busy]
        for (name, (_, runs)), (elapsed, busy) in zip(tasks.items(), best, strict=True)
    ]
    header = ["", "Seconds", "Work a second, over one", "Busy CPUs"]
    print_table("Fig. 7B at 120 × 120 points, the best of three", header, rows)


def merge(folder: Path) -> None:
    """A long step gives parts of the same size sooner.

    What is serial is the time on one CPU, less the work that other threads take over from it.
    """
    large, _ = fig7b(folder, 120, "midpoint")
    computed, output = folder / "computed.h5", Output(folder / "merged.h5")
    sweep.register(large, computed, ["dt=0.4"], advise=False)
    sweep.compute_share(computed, 0, 1, sweep.Options(progress=False))
    cpus = sorted(os.sched_getaffinity(0))

    def on(count: int) -> tuple[float, float]:
        """The elapsed time, and the processor time of the other threads."""
        output.path.unlink(missing_ok=True)
        shutil.copytree(Output(computed).folder, output.folder)
        entry, quiet = registry.current(output), {"written": lambda _: None, "warn": print}
        os.sync()
        os.sched_setaffinity(0, cpus[:count])
        before = np.array([time.perf_counter(), time.process_time() - time.thread_time()])
        assert merge_parts(output, entry, threads=count, partial=False, **quiet)
        after = np.array([time.perf_counter(), time.process_time() - time.thread_time()])
        os.sched_setaffinity(0, cpus)
        return tuple(after - before)

    (one, _), (two, shared) = np.min([[on(1), on(2)] for _ in range(4)], axis=0).tolist()
    tile = partial(kernels.simulate, large, np.arange(512), 0, large.realizations)
    computing = measuring.seconds(tile)[0] * large.size / 512
    serial = one - shared
    rows = [
        ["Computing it, on one CPU, s", computing],
        ["The merge on one CPU, s", one],
        ["The merge on two CPUs, s", two],
        ["Its serial part, s", serial],
        ["Cores at which it takes as long as the computing", round((computing - shared) / serial)],
    ]
    size = output.path.stat().st_size / 1e6
    print_table(f"Fig. 7B at 120 × 120 points, an archive of {size:.0f} MB", ["", "Value"], rows)


def backends(folder: Path) -> None:
    _, run = fig7b(folder, 120, "midpoint")
    tasks = {
        "local, 2 workers": run("--workers", "2"),
        "dask, 2 workers": run("--backend", "dask", "--workers", "2"),
    }
    if mpiexec := shutil.which(
        "mpiexec", path=f"{Path(sys.executable).parent}:{os.getenv('PATH')}"
    ):
        tasks["MPI, 2 ranks"] = run("--backend", "mpi", launcher=[mpiexec, "-n", "2"])
    times = seconds(*tasks.values(), rounds=1)
    rows = [[name, taken, taken / times[0]] for name, taken in zip(tasks, times, strict=True)]
    print_table("Fig. 7B at 120 × 120 points", ["Backend", "Seconds", "Over the first"], rows)


def against_jax(folder: Path) -> None:
    large, run = fig7b(folder, 120, "euler")
    use_one_core()
    from benchmarks.peers import jax_scan

    scan = jax_scan.prepare(as_work(job(output={"times": 2})))  # no moments but the last
    ours, jax = seconds(run(), scan, rounds=2)
    ours, jax = 1e9 * ours / steps_of(large), 1e9 * jax / steps_of(job())
    title = "Euler on Fig. 7B at 120 × 120 points, on one core, ns a step"
    print_table(
        title, ["The whole command", "JAX's scan for R alone", "Ratio"], [[ours, jax, jax / ours]]
    )


def _on(cpus: Sequence[int]) -> list[str]:
    return ["taskset", "-c", ",".join(map(str, cpus))]


def main() -> None:
    # The last keeps this process on one core for good.
    benchmarks = {each.__name__: each for each in (start_up, threads, merge, backends, against_jax)}
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or benchmarks:
            benchmarks[name](Path(folder))


if __name__ == "__main__":
    main()
