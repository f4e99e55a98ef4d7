"""Timing and printing, for every benchmark."""

import os
import time
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from hpcnav import Job, kernels, measures, statistics


def use_one_core() -> None:
    """Call this before importing a library that starts threads."""
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def seconds(
    *tasks: Callable[[], object], rounds: int = 3, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """The best processor time of each task. They take turns, so as to meet the same conditions."""
    best = [np.inf] * len(tasks)
    for _ in range(rounds):
        for index, task in enumerate(tasks):
            start = clock()
            task()
            best[index] = min(best[index], clock() - start)
    return best


def sweeper(job: Job) -> Callable[[], dict[str, np.ndarray]]:
    """Compile, and return a function that computes a whole job in memory, draws included."""
    kernels.simulate(job, np.arange(job.size), 0, min(job.realizations, 100))

    def sweep() -> dict[str, np.ndarray]:
        outcome = kernels.simulate(job, np.arange(job.size), 0, job.realizations)
        assert outcome is not None
        total = statistics.fold(measures.contents(job), outcome.summary)
        return {name: values[0] for name, values in total.values.items()}

    return sweep


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, a row at a time."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
