"""Builds `loop.c` for one kind of work, with `-O3 -march=native -ffast-math` and libmvec."""

import ctypes
import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.workloads import Answer, Work


def build(name: str, features: dict[str, bool]) -> ctypes.CDLL:
    flags = ["-O3", "-march=native", "-ffast-math", "-fopenmp-simd", "-mprefer-vector-width=512"]
    flags += os.environ.get("BENCH_CFLAGS", "").split()
    flags += [f"-D{feature}={int(on)}" for feature, on in features.items()]
    source = Path(__file__).with_name(f"{name}.c")
    with tempfile.TemporaryDirectory() as folder:
        # Linked without -ffast-math, which would flush subnormals for every peer in the process.
        for command in (
            ["cc", *flags, "-fPIC", "-c", str(source)],
            ["cc", "-shared", f"{name}.o", "-o", "loop.so", "-lmvec", "-lm"],
        ):
            subprocess.run(command, cwd=folder, check=True)
        return ctypes.CDLL(f"{folder}/loop.so")


def prepare(work: Work) -> Callable[[], Answer]:
    features = {
        "FIELD": work.field,
        "PROFILE": work.profile is not None,
        "NOISE": work.kicks is not None,
        "OWN_CUES": work.cues.shape[1] > 1,
    }
    library = build("loop", features)
    points, count, steps = len(work.strength), work.realizations, len(work.cues)
    inputs = [work.strength, work.decay, work.true, work.cues, work.kicks, work.profile]
    tables = [np.zeros(1) if table is None else np.ascontiguousarray(table) for table in inputs]

    def run() -> Answer:
        log_error, sums = np.zeros(points), np.zeros((points, steps // work.every, 3))
        library.sweep(
            *map(ctypes.c_long, (points, count, steps, work.every)),
            *map(ctypes.c_double, (work.dt, work.threshold)),
            *(table.ctypes for table in (*tables, log_error, sums)),
        )
        moments = sums.transpose(0, 2, 1) / count
        moments[:, 2] = (moments[:, 2] - moments[:, 0] ** 2) * count / (count - 1)
        return Answer(log_error, moments)

    return run
