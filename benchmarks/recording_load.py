"""Load a million-row recording, beside a plain pandas or numpy read of the same file.

They only parse. hpcnav also finds the table, fits the centre, unwraps and checks every step.
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hpcnav.recording import RecordingSettings, load_track

ROWS, RATE, SPEED = 1_000_000, 50, 0.3


def write_files(folder: Path) -> dict[str, tuple[Path, Callable[[Path], Any], dict[str, Any]]]:
    """Each kind of file, with its plain reader and the keys that we need for it."""
    seconds = np.arange(ROWS) / RATE
    x, y = 320 + 150 * np.cos(SPEED * seconds), 240 + 150 * np.sin(SPEED * seconds)
    x[500::1000] = np.nan
    table = pd.DataFrame({"time": seconds, "x": x, "y": y}).round(4)
    stamps = np.datetime64("2024-03-01T12:00:00.000") + np.arange(ROWS) * (1000 // RATE)
    pose = pd.DataFrame({"x": table.x, "y": table.y, "likelihood": 0.99})
    parts = pd.concat({"network": pd.concat({"nose": pose, "tail": pose}, axis=1)}, axis=1)
    parts.columns.names = ["scorer", "bodyparts", "coords"]
    german = {"sep": ";", "decimal": ","}
    paths = [folder / f"{number}.csv" for number in range(4)]
    table.to_csv(paths[0], index=False)
    table.to_csv(paths[1], index=False, **german)
    table.assign(time=np.datetime_as_string(stamps)).to_csv(paths[2], index=False)
    parts.to_csv(paths[3])
    np.savez(folder / "run.npz", t=seconds, pos=np.column_stack([x, y]))
    nose = {"body_part": "nose", "frame_rate": RATE}
    return {
        "time, x, y": (paths[0], pd.read_csv, {}),
        "decimal commas": (paths[1], partial(pd.read_csv, **german), {}),
        "ISO timestamps": (paths[2], partial(pd.read_csv, parse_dates=["time"]), {}),
        "DeepLabCut": (paths[3], partial(pd.read_csv, header=[0, 1, 2]), nose),
        ".npz": (folder / "run.npz", lambda path: dict(np.load(path)), {}),
    }


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The least processor time of two runs, and the result."""
    seconds = []
    for _ in range(2):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def main() -> None:
    print(f"{ROWS:,} rows{'hpcnav':>10}{'plain':>9}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as name:
        for kind, (path, read, keys) in write_files(Path(name)).items():
            settings = RecordingSettings(file=path.name, **keys)
            ours, track = timed(partial(load_track, settings, path.parent))
            theirs, _ = timed(partial(read, path))
            np.testing.assert_allclose(track.angle, SPEED * track.time, atol=1e-5)
            print(f"{kind:<16}{ours:6.2f} s{theirs:7.2f} s{ours / theirs:7.1f}")


if __name__ == "__main__":
    main()
