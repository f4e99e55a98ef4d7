"""The model's side of a sweep, in the forms that tiles and backends ask for."""

import platform
import socket
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np

from hpcnav import kernels
from hpcnav.backends.interface import Save
from hpcnav.errors import InputError, RunError
from hpcnav.job.definition import axes_under, kinds_of_rows
from hpcnav.job.schema import POINT
from hpcnav.storage.jobs.registry import Entry
from hpcnav.storage.output import Output
from hpcnav.storage.rows.layout import Layout
from hpcnav.storage.rows.parts import Result
from hpcnav.storage.saving import Saver
from hpcnav.tiles import Grid, Kinds, Tile
from hpcnav.version import __version__


@dataclass(frozen=True)
class SweepWork:
    """A job's tiles, computed by one kernel and saved at one output."""

    entry: Entry
    output: Output
    kernel: str
    backend: str

    def grid(self) -> Grid:
        job = self.entry.job
        shared, kinds = axes_under(job, kernels.shared_keys(job)), None
        if POINT in shared:
            kinds = Kinds(list(job.axes).index(POINT), kinds_of_rows(job, kernels.shared_keys(job)))
        return Grid(
            job.shape,
            job.realizations,
            tuple(axis for axis, key in enumerate(job.axes) if key in shared and key != POINT),
            lambda points: kernels.cost(job, points, self.kernel),
            Layout.of(job).row_bytes,
            kinds,
        )

    def compute(self, tile: Tile, cancelled: Callable[[], bool] | None = None) -> Result | None:
        host = socket.gethostname()
        if self.entry.stream != (stream := kernels.stream_of(self.entry.job)):
            raise RunError(
                f"the worker on {host} draws the random streams {stream!r}, and the job "
                f"{self.entry.stream!r}: install the same hpcnav, numpy and scipy everywhere"
            )
        try:
            outcome = kernels.simulate(
                self.entry.job, tile.points, tile.start, tile.stop, self.kernel, cancelled
            )
        except (InputError, RunError):
            raise
        except Exception as error:
            raise RunError(f"a tile failed on {host}: {type(error).__name__}: {error}") from error
        if outcome is None:
            return None
        rows = Layout.of(self.entry.job).to_rows(tile.start, outcome)
        date = datetime.now(UTC).isoformat(timespec="seconds")
        where = {"kernel": self.kernel, "backend": self.backend, "hosts": [host], "date": date}
        return Result(tile, rows, [_installation() | where | {"rounding": kernels.ROUNDING}])

    @contextmanager
    def saving(self) -> Iterator[Save]:
        if not (self.output.folder.is_dir() or self.output.path.exists()):
            raise RunError(
                f"{socket.gethostname()} cannot see {self.output.folder}: put the output on a file "
                "system that all nodes share, or use the dask backend, which needs none"
            )
        with closing(Saver(self.output, self.entry)) as saver:
            yield saver.add


@cache
def _installation() -> dict[str, str | None]:
    return {
        "hpcnav": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "llvmlite": metadata.version("llvmlite"),
        "numba": None,  # the first release's `info` and `report` fail without this key
        "cpu": _cpu(),
        "platform": f"{platform.system()} {platform.release()} {platform.machine()}",
    }


def _cpu() -> str:
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        for line in lines:
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
