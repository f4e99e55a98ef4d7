"""How long a model takes to compile, and from an edit to its figure."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.commands import command, seconds
from benchmarks.measuring import print_table
from benchmarks.workloads import job
from hpcnav import Job, kernels


def forms() -> dict[str, Job]:
    kernel = {k: 1 if k == 1 else 1e-3 / k**2 for k in range(1, 65)}
    rough = {"heterogeneity": 0.01, "harmonics": 64}
    chain = {
        "start": "\n".join(f"u{n} = 0" for n in range(200)),
        "flow": "\n".join(f"du{n}/dt = {f'u{n - 1}' if n else 'xi'} - u{n}" for n in range(200)),
        "error": "u199",
    }
    bundled = ("reduced_as_equations", "bayesian_ring", "open_field")
    return {
        "Fig. 7B": job(scheme="midpoint"),
        **{f"`{name}`": Job.load(name) for name in bundled},
        "A chain of 200 states": Job.load({"equations": chain}),
        "Reduced, 64 harmonics": job(scheme="midpoint", network=rough),
        "Field, 64 harmonics": job(scheme="midpoint", network=rough | {"model": "field"}),
        "The same, with 64 in its connectivity": job(
            scheme="midpoint", network=rough | {"model": "field", "kernel": kernel}
        ),
    }


def compiling() -> Iterator[list[object]]:
    """The first run of ten steps, less the second."""
    for name, whole in forms().items():
        brief, times = Job.load(whole, [f"duration={10 * whole.dt}", "output.times=2"]), []
        for _ in range(2):
            start = time.process_time()
            kernels.simulate(brief, np.arange(min(brief.size, 32)), 0, 32)
            times.append(time.process_time() - start)
        yield [name, times[0] - times[1]]


def main() -> None:
    print_table("Compiling", ["Model", "Processor seconds"], compiling())
    with tempfile.TemporaryDirectory() as name:
        folder, archive = Path(name), f"{name}/out.h5"
        run = command(folder, "run", "gain_recalibration", "-o", archive, "--overwrite")
        times = seconds(run, command(folder, "plot", archive, "-o", "out.png"))
    print_table("A bundled model, in seconds", ["Run", "Plot", "Both"], [[*times, sum(times)]])


if __name__ == "__main__":
    main()
