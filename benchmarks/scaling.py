"""Time per point and peak memory of whole runs, merge included, from 10^5 to 10^6 grid points.

Each point is Fig. 7's with 100 realizations, so parts and archive weigh more here than in most
runs. The last row extends the largest archive by one value of an axis, which rewrites all of it.
The files go in a temporary folder (set TMPDIR to choose where), and need about 10 GB there.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import print_table

RUNS = [("new", 10), ("new", 30), ("new", 100), ("extended", 101)]  # values of strength


def measure(strengths: int, output: Path) -> tuple[float, float, float]:
    """The seconds, processor seconds and peak resident bytes of one `hpcnav run`."""
    settings = [
        "realizations=100",
        f"control.strength={[(n + 1) / 50 for n in range(strengths)]}",
        "control.decay={from = 0.1, to = 2, count = 100, log = true}",
        "cues.interval={from = 1, to = 4, count = 10}",
        "motion.velocity={from = 0.1, to = 0.2, count = 10}",
    ]
    command = [sys.executable, "-m", "hpcnav", "run", "fig7A", "-o", str(output)]
    started = time.perf_counter()
    with subprocess.Popen(command + [f"--set={setting}" for setting in settings]) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("the run failed")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak


def rows(output: Path) -> Iterator[list[object]]:
    measure(1, output)  # brings the libraries into the file cache
    first = None
    for kind, strengths in RUNS:
        if kind == "new":
            output.unlink()
        points = strengths * 10**4
        seconds, processor, peak = measure(strengths, output)
        first = first or seconds / points
        per_point = [1e6 * seconds / points, seconds / points / first, 1e6 * processor / points]
        yield [f"{points:,}, {kind}", *per_point, peak / 1e6, output.stat().st_size / 1e9]


def main() -> None:
    header = ["Points", "µs a point", "Over the first", "CPU µs a point", "Peak MB", "Archive GB"]
    with tempfile.TemporaryDirectory() as folder:
        print_table("Whole runs", header, list(rows(Path(folder) / "out.h5")))


if __name__ == "__main__":
    main()
