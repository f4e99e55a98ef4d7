"""Builds `sweep.c` for one kind of work, with `-O3 -march=native -ffast-math` and libmvec."""

import ctypes
import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.peers.work import Answer, Work


def _build(work: Work) -> ctypes.CDLL:
    macros = {work.model.upper(): 1, "STATES": len(work.start), "PROFILES": len(work.profile)}
    macros |= {"NOISE": int("kicks" in work.inputs), "THRESHOLD": work.threshold}
    for n, (name, rows) in enumerate(work.inputs.items()):
        place = "k" if rows.shape[1] == 1 else "k * count + first + j"
        macros[name.upper()] = f"inputs[{n}][{place}]"
    flags = ["-O3", "-march=native", "-ffast-math", "-fopenmp-simd", "-mprefer-vector-width=512"]
    flags += os.environ.get("BENCH_CFLAGS", "").split()
    flags += [f"-D{name}={value}" for name, value in macros.items()]
    source = Path(__file__).with_name("sweep.c")
    with tempfile.TemporaryDirectory() as folder:
        # Linked without -ffast-math, which would flush subnormals for every peer in the process.
        for command in (
            ["cc", *flags, "-fPIC", "-c", str(source)],
            ["cc", "-shared", "sweep.o", "-o", "sweep.so", "-lmvec", "-lm"],
        ):
            subprocess.run(command, cwd=folder, check=True)
        return ctypes.CDLL(f"{folder}/sweep.so")


def prepare(work: Work) -> Callable[[], Answer]:
    library, points, count = _build(work), work.gains.shape[1], work.realizations
    arrays = [np.ascontiguousarray(x) for x in (work.gains, work.start, work.profile)]
    inputs = [np.ascontiguousarray(rows) for rows in work.inputs.values()]

    def run() -> Answer:
        log_error, sums = np.zeros(points), np.zeros((points, work.steps // work.every, 3))
        library.sweep(
            *map(ctypes.c_long, (points, count, work.steps, work.every)),
            ctypes.c_double(work.dt),
            np.array([rows.ctypes.data for rows in inputs]).ctypes,
            *(array.ctypes for array in (*arrays, log_error, sums)),
        )
        moments = sums.transpose(0, 2, 1) / count
        moments[:, 2] = (moments[:, 2] - moments[:, 0] ** 2) * count / (count - 1)
        return Answer(log_error, moments)

    return run
