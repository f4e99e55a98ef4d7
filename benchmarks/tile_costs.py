"""What a tile costs on its way to the archive, and from that, how far each SLURM mode scales.

Costs are processor time, which a busy machine changes little; only writing waits for a disk.
The tables after them are extrapolated by `seconds`: they are not runs.
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice, repeat
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measuring import print_table
from hpcnav import Job, kernels, sweep, tiles
from hpcnav.backends import Stop, open_backend
from hpcnav.job.size import step_count
from hpcnav.slurm.preparing import MOST_MERGE_CPUS
from hpcnav.statistics import BATCH
from hpcnav.storage.jobs.registry import Entry
from hpcnav.storage.merging import merge_parts
from hpcnav.storage.output import Output
from hpcnav.storage.rows.parts import read_index, write_part
from hpcnav.storage.sizes import sizes_of
from hpcnav.sweep.work import SweepWork
from hpcnav.tiles import Tile

MB = 1e6
TILE = Tile(np.arange(tiles.WIDE), 0, 1000)
MODES = ("array", "mpi", "dask")
QUIETLY = {"partial": False, "written": lambda _: None, "warn": print}
LABELS = {
    "step": ("computing", 1e9, "ns a step"),
    "cut": ("cutting the grid", 1e3, "ms a tile"),
    "book": ("counting progress", 1e3, "ms a tile"),
    "mpi": ("dispatch under MPI, on rank 0", 1e3, "ms a tile"),
    "dask": ("dispatch under dask, on the leader", 1e3, "ms a tile"),
    "move": ("receiving under dask, with TLS", 1e3, "ms a MB"),
    "write": ("writing a part, with fsync", 1e3, "ms a MB"),
    "index": ("listing a part", 1e3, "ms a part"),
    "merge": ("merging", 1e3, "ms a MB of archive"),
    "serial": ("of that, on the thread that writes", 1e3, "ms a MB of archive"),
    "fold": ("merging split points", 1e3, "ms a further MB of parts"),
    "start": ("starting a task, and compiling", 1, "s"),
    "start_dask": ("starting a dask leader and worker", 1, "s"),
}


def fig7b(side: int, duration: float = 40) -> Job:
    """Fig. 7B on a grid of side × side points."""
    axes = (
        f"control.{key}={{from = 0.25, to = 1, count = {side}}}" for key in ("strength", "decay")
    )
    return Job.load("fig7B", [*axes, f"duration={duration}"])


def work_on(job: Job, path: Path) -> SweepWork:
    return SweepWork(Entry.of(job, kernels.STREAM), Output.at(path), "compiled", "local")


def timed(action: Callable[[], Any], clock: Callable[[], float] = time.process_time) -> float:
    start = clock()
    action()
    return clock() - start


def least(action: Callable[[], Any], clock: Callable[[], float] = time.process_time) -> float:
    return min(timed(action, clock) for _ in range(3))


@dataclass(frozen=True)
class Idle:
    """Work that only returns some bytes, so that all the leader's time is dispatch."""

    size: int = 0
    pause: float = 0

    def compute(self, tile: Tile, cancelled: object = None) -> np.ndarray:
        time.sleep(self.pause)
        return np.ones(self.size // 8)

    @contextmanager
    def saving(self) -> Iterator[Callable[[Any], Any]]:
        yield list


def dispatch(name: str, workers: int, work: Idle, count: int) -> float:
    """The leader's time for each tile, from the first that finishes to the last."""
    backend, stop, stamps = open_backend(name, workers), Stop(), []

    def lead() -> float:
        # Rank 0's own threads are workers, and not part of the dispatch.
        clock = time.thread_time if name == "mpi" else time.process_time
        backend.run(work, repeat(TILE, count), stop, lambda _: stamps.append(clock()))
        return (stamps[-1] - stamps[0]) / (count - 1)

    with closing(backend):
        return backend.lead(lead, stop)


def mpi_dispatch() -> float:
    """Four ranks with many tiles in flight, as a large job has."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    launcher = shutil.which("mpiexec.gforker", path=path) or "mpiexec"  # gforker opens no port
    command = [launcher, "-n", "4", sys.executable, "-m", "benchmarks.tile_costs", "rank"]
    local = {"UCX_TLS": "self,sm", "FI_PROVIDER": "shm"}
    return float(subprocess.check_output(command, env=os.environ | local).split()[0])


def command_seconds(*words: object) -> float:
    def children() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    command = [sys.executable, "-m", "hpcnav", *map(str, words)]
    options: dict[str, Any] = {"check": True, "capture_output": True}
    return timed(lambda: subprocess.run(command, **options), children)


def starting(folder: Path) -> dict[str, float]:
    run = ("run", "quick", "-o", folder / "quick.h5", "--overwrite", "--workers=1")
    return {"start": command_seconds(*run), "start_dask": command_seconds(*run, "--backend=dask")}


def one_tile(folder: Path) -> dict[str, float]:
    work, path = work_on(fig7b(1118), folder / "unused.h5"), folder / "one.part"
    grid, results = work.grid(), [work.compute(TILE)] * 4
    steps = len(TILE.points) * TILE.stop * step_count(work.entry.job)
    written = least(lambda: write_part(path, results), time.perf_counter)
    return {
        "step": least(lambda: work.compute(TILE)) / steps,
        "cut": least(lambda: list(islice(tiles.cut(grid, 0.1), 5000))) / 5000,
        "book": least(lambda: [grid.cost(TILE.points) for _ in range(500)]) / 500,
        "write": written / (path.stat().st_size / MB),
        "index": least(lambda: [read_index(path, verify=False) for _ in range(500)]) / 500,
    }


def merge_costs(folder: Path) -> dict[str, float]:
    """The same sweep twice: in tiles of whole points, and in tiles of one batch."""
    job, found = fig7b(96, duration=4), []
    for span in (job.realizations, BATCH):
        work = work_on(job, folder / f"{span}.h5")
        sweep.register(job, work.output.path)
        with work.saving() as save:
            for points in np.arange(job.size).reshape(-1, tiles.WIDE):
                for start in range(0, job.realizations, span):
                    save([work.compute(Tile(points, start, min(start + span, job.realizations)))])
        size = sweep.status(work.output.path).part_bytes / MB
        before = time.thread_time()
        total = timed(partial(merge_parts, work.output, work.entry, threads=2, **QUIETLY))
        found.append((size, total, time.thread_time() - before))
    (size, whole, serial), (larger, split, _) = found
    folding = max(0, split - whole) / (larger - size)
    return {"merge": whole / size, "serial": serial / size, "fold": folding}


def measure(folder: Path) -> dict[str, float]:
    empty, large = dispatch("dask", 2, Idle(), 1000), dispatch("dask", 2, Idle(8 * 10**6), 100)
    moving = {"mpi": mpi_dispatch(), "dask": empty, "move": (large - empty) / 8}
    return one_tile(folder) | merge_costs(folder) | starting(folder) | moving


def cut_of(job: Job, core_seconds: float, cores: int) -> tuple[float, float]:
    """How many tiles a run has and how many MB they hold, scaled up from its first tiles."""
    grid = work_on(job, Path("unused.h5")).grid()
    first = list(islice(tiles.cut(grid, tiles.tile_seconds(core_seconds, cores)), 2000))
    covered = sum(len(tile.points) * (tile.stop - tile.start) for tile in first)
    size = sum(len(tile.points) * grid.row_bytes(tile.start, tile.stop) for tile in first)
    scale = job.size * job.realizations / covered
    return len(first) * scale, size * scale / MB


def seconds(cost: dict[str, float], each: float, cores: int, count: float, size: float) -> list:
    """Each mode's time before the merge, with `each` seconds of computing on every core."""
    leading = cost["cut"] + cost["book"]
    saving = size * cost["write"]
    on_dask = count * (leading + cost["dask"]) + size * cost["move"] + saving
    return [
        cost["start"] + count * cost["cut"] + each + saving / cores,
        cost["start"] + max(each + saving / cores, count * (leading + cost["mpi"])),
        cost["start_dask"] + max(each, on_dask),
    ]


def extrapolate(cost: dict[str, float], job: Job) -> None:
    steps, archive = job.size * job.realizations * step_count(job), sizes_of(job).archive / MB
    work, rows = steps * cost["step"], []
    for cores in (10, 100, 1000, 10_000):
        count, size = cut_of(job, work, cores)
        merge = archive * cost["merge"] + max(0, size - archive) * cost["fold"]
        serial = archive * cost["serial"]
        merge = serial + (merge - serial) / MOST_MERGE_CPUS
        times = seconds(cost, work / cores, cores, count, size)
        row = (cores, count, size / 1000, work / cores, *times, merge)
        rows.append([f"{x:,.0f}" if x >= 1 else f"{x:.1f}" for x in row])
    title = f"{steps:.0e} steps, {work / 3600:.3g} core-hours, {archive / 1000:.0f} GB: seconds"
    merging = f"then the merge, on {MOST_MERGE_CPUS} CPUs"
    print_table(title, ("cores", "tiles", "written, GB", "ideal", *MODES, merging), rows)


def main() -> None:
    if sys.argv[1:] == ["rank"]:
        each = dispatch("mpi", 64, Idle(pause=0.02), 40_000)
        sys.stdout.write(f"{each}\n")  # in one piece, since every rank writes it
        return
    with tempfile.TemporaryDirectory(dir=".") as name:  # /tmp may be in memory
        cost = measure(Path(name))
    rows = [(label, cost[key] * scale, unit) for key, (label, scale, unit) in LABELS.items()]
    print_table("Measured", ("what", "cost", "unit"), rows)
    for duration in (40, 40_000):
        extrapolate(cost, fig7b(1118, duration))


if __name__ == "__main__":
    from benchmarks import tile_costs  # dask's workers cannot unpickle a class of __main__

    tile_costs.main()
