"""What Sobol points gain, how often `precision` holds the truth, and what it and the check cost."""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measuring import print_table
from benchmarks.workloads import job
from hpcnav import Job, accuracy, kernels

Row = list[object]

FEW = {"strength": [0.5, 1, 2], "decay": [0.3, 0.8]}
STABLE = {
    "strength": {"from": 0.25, "to": 2, "count": 40},
    "decay": {"from": 0.1, "to": 1, "count": 40, "log": True},
}
WORKLOADS = {
    "Fig. 7B": {},
    "Fig. 7D, Poisson cues": {"cues": {"rate": 1}},
    "Fig. 10A, noise": {"network": {"noise": 0.1}, "cues": {"interval": 4}},
    "Fig. 10B, both": {"network": {"noise": 0.1}, "cues": {"rate": 0.5}},
}
SEEDS, PRECISION = 20, 0.002


def log_errors(work: Job) -> np.ndarray:
    outcome = kernels.simulate(work, np.arange(work.size), 0, work.realizations)
    assert outcome is not None
    return outcome.kept["log_error_samples"]


def sobol_gains() -> Iterator[Row]:
    """The variance of plain sampling over that of Sobol points, from the seeds' 160 replicates."""
    for name, tables in WORKLOADS.items():
        jobs = (
            job(8192, "midpoint", 0.4, seed=seed, sampling="sobol", control=FEW, **tables)
            for seed in range(SEEDS)
        )
        samples = np.array([log_errors(each) for each in jobs]).reshape(SEEDS, -1, 1024, 8)
        gains = (
            samples.var(axis=(0, 2, 3))
            / n
            / samples[:, :, :n].mean(axis=2).var(axis=(0, 2), ddof=1)
            for n in (125, 1024)
        )
        yield [name, *(f"{gain.min():.3g} to {gain.max():.3g}" for gain in gains)]


def open_job(precision: float, seed: int = 0, **tables: object) -> Job:
    written = job(scheme="midpoint", seed=seed, precision=precision, **tables)._tables
    return Job.load({key: x for key, x in written.items() if key not in ("dt", "realizations")})


def coverage() -> Iterator[Row]:
    """The truth is a run on other draws, some five times as precise, at a short step."""
    for name, tables in WORKLOADS.items():
        exact = job(2**17, "midpoint", 0.05, seed=999, sampling="sobol", control=FEW, **tables)
        truth, wanted = log_errors(exact).mean(axis=1), 0.015 if tables else 0.004
        chosen = [accuracy.choose(open_job(wanted, n, control=FEW, **tables)) for n in range(SEEDS)]
        misses = np.abs([log_errors(each.job).mean(axis=1) - truth for each in chosen])
        held = misses <= wanted
        yield [name, wanted, f"{held.mean():.0%}", f"{held.mean(axis=0).min():.0%}"]


def processor_seconds(work: Job) -> float:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "job.toml").write_text(work.to_toml(), "utf-8")
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = [sys.executable, "-m", "hpcnav", "run", "job.toml", "-o", "out.h5"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def whole_commands() -> Iterator[Row]:
    """Plain sampling would take too long, so it is extrapolated from two shorter runs."""
    spread = log_errors(job(2000, "midpoint", 0.2, control=STABLE)).std(axis=1, ddof=1).max()
    needed = round((1.96 * spread / PRECISION) ** 2)
    short, longer = (processor_seconds(job(n, "midpoint", control=STABLE)) for n in (1000, 9000))
    plain = short + (longer - short) * (needed - 1000) / 8000
    yield ["Plain sampling", needed, 0.05, round(plain), 1.0]
    asked = open_job(PRECISION, control=STABLE)
    chosen, ours = accuracy.choose(asked).job, processor_seconds(asked)
    yield ["`precision`", chosen.realizations, chosen.dt, ours, plain / ours]


def step_check() -> Iterator[Row]:
    for name in ("quick", "fig7B", "fig10", "bayesian_ring", "open_field"):
        work = Job.load(name)
        run = processor_seconds(work)
        accuracy.check_step(work)  # compiles what the run itself needs
        start = time.process_time()
        accuracy.check_step(work)
        yield [name, run, time.process_time() - start]


def main() -> None:
    print_table("Gain in variance, over six points", ["Workload", "1,000", "8,192"], sobol_gains())
    print_table("Processor seconds", ["Job", "Whole command", "Check of the step"], step_check())
    title = f"1,600 stable points of Fig. 7B to ±{PRECISION}"
    header = ["Way", "Realizations", "dt", "Processor seconds", "Times as fast"]
    print_table(title, header, whole_commands())
    header = ["Workload", "Precision", "Held the truth", "At the worst point"]
    print_table(f"`precision` over {SEEDS} seeds and six points", header, coverage())


if __name__ == "__main__":
    main()
