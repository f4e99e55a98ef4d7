"""The peak memory of the analysis commands on an archive of several GB.

The archive is a real sweep with a very short duration. It is made in a temporary folder (set TMPDIR
to choose where), needs about 8 GB there while it is assembled, and is deleted afterwards.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

LIMIT = 1e9

JOB = """
realizations = 1000
duration = 1
dt = 0.25

[network]
noise = { from = 0.05, to = 0.2, count = 16 }

[control]
strength = { from = 2, to = 20, count = 50 }
decay = { from = 0.01, to = 1, count = 50, log = true }

[cues]
interval = { from = 0.2, to = 0.45, count = 12 }

[output]
times = 11
"""

COMMANDS = [
    "info big.h5",
    "plot big.h5 -o surface.png",
    "plot big.h5 --quantity error_variance --window 0.5:1 -o variance.png",
    "optimum big.h5 --over decay -o best.csv",
    "optimum big.h5 --over strength,decay -o joint.csv",
    "compare big.h5 big.h5 -o same.csv",
    "export big.h5 -o points.csv",
]


def measure(command: str, folder: Path) -> tuple[float, float]:
    """The peak resident bytes and the processor seconds of one hpcnav command."""
    arguments = [sys.executable, "-m", "hpcnav", *command.split()]
    with subprocess.Popen(arguments, cwd=folder, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"hpcnav {command} failed")
    unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_maxrss * unit, usage.ru_utime + usage.ru_stime


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "big.toml").write_text(JOB)
        measure("run big.toml -o big.h5", folder)
        size = (folder / "big.h5").stat().st_size
        print(f"archive: {size / 1e9:.2f} GB\n{'peak':>8}{'of file':>9}{'CPU':>8}  command")
        peaks = []
        for command in COMMANDS:
            peak, seconds = measure(command, folder)
            peaks.append(peak)
            print(f"{peak / 1e6:5.0f} MB{peak / size:9.1%}{seconds:6.0f} s  {command}", flush=True)
    if max(peaks) > LIMIT:
        sys.exit("a command took more than 1 GB")


if __name__ == "__main__":
    main()
