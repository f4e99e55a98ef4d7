"""Trials: the quantity at the points of a patch, from one seed. Backends hand them out as tiles."""

import hashlib
import secrets
import socket
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import xarray as xr

from hpcnav import kernels, measures, statistics
from hpcnav.backends.interface import Save
from hpcnav.errors import InputError, RunError
from hpcnav.files import atomic
from hpcnav.job import Job, varied
from hpcnav.statistics import Array
from hpcnav.storage.jobs.registry import Entry
from hpcnav.tiles import Points, Tile
from hpcnav_analysis.quantities.catalogue import quantity_of
from hpcnav_analysis.quantities.readout import Readout

_HALVED_SHARE, _FEWEST_HALVED = 8, 16  # of a trial's realizations, which also run at half the step
_SETTING_UP_SECONDS = 0.02
_SUFFIX = ".trials"


@dataclass(frozen=True)
class Trial:
    job: Job  # with the trial's own seed, realizations and step
    points: Points
    quantity: str
    times: slice  # over which it is averaged

    @cached_property
    def key(self) -> str:
        """A name for all that decides the result."""
        facts = [Entry.of(self.job, kernels.stream_of(self.job)).key, self.quantity, self.times]
        return hashlib.sha256(repr(facts).encode() + self.points.tobytes()).hexdigest()[:24]

    @property
    def seconds(self) -> float:
        """An estimate that reads no clock, so that every machine decides alike."""
        realizations = self.job.realizations + 3 * self._halved
        return _SETTING_UP_SECONDS + realizations * float(kernels.cost(self.job, self.points).sum())

    @property
    def _halved(self) -> int:
        return max(self.job.realizations // _HALVED_SHARE, _FEWEST_HALVED)

    def run(self, kernel: str, cancelled: Callable[[], bool] | None) -> Array | None:
        """The three values of `placing` at each point."""
        few, values = varied(self.job, realizations=self._halved), []
        for job, halvings in ((self.job, 0), (few, 0), (few, 1)):
            outcome = kernels.simulate(
                job, self.points, 0, job.realizations, kernel, cancelled, halvings
            )
            if outcome is None:
                return None
            total = statistics.fold(measures.contents(job), outcome.summary).values
            arrays = {name: pieces[0] for name, pieces in total.items()} | outcome.kept
            values.append(self._quantity(as_archive(job, arrays, len(self.points))))
        return np.array(values)

    def _quantity(self, data: xr.Dataset) -> Array:
        readout = Readout(quantity_of(data, self.quantity), self.times, "", has_samples=False)
        spoilt = readout.quantity.spoilt(data["diverged"].to_numpy())
        return np.where(spoilt, np.nan, readout.mean(data, ["point"]))


def as_archive(job: Job, arrays: dict[str, Array], points: int) -> xr.Dataset:
    """Results at some points as the analysis reads them. What `arrays` lacks is 0."""
    contents, completed = measures.contents(job), np.full(points, job.realizations)
    variables: dict[str, tuple] = {"completed": (("point",), completed)}
    for quantity in contents.quantities:
        if arrays and isinstance(quantity, statistics.Derived):
            with np.errstate(all="ignore"):
                array = quantity.compute(arrays, completed)
        else:
            array = arrays.get(
                quantity.name, np.broadcast_to(0, (points, *contents.shape(quantity)))
            )
        variables[quantity.name] = (("point", *quantity.dims), array)
    labels = {name: (name, np.asarray(x)) for name, x in contents.coordinates.items()}
    coords = xr.Coordinates(labels, indexes={})  # which would take longer than a small trial
    return xr.Dataset(variables, coords, {"realizations": job.realizations, "job": job.to_toml()})


@dataclass(frozen=True)
class Store:
    """A folder of finished trials by their keys. No file changes, and no other search is misled."""

    folder: Path
    _read: set[Path] = field(default_factory=set)
    _results: dict[str, Array] = field(default_factory=dict)

    def results(self) -> dict[str, Array]:
        """All that are there now. Those of a damaged file are missing, and so are run again."""
        for path in set(self.folder.glob(f"*{_SUFFIX}")) - self._read:
            self._read.add(path)
            with suppress(zipfile.BadZipFile, ValueError, EOFError), path.open("rb") as file:
                self._results.update(dict(np.load(file)))
        return self._results

    def remove(self) -> None:
        """Only our own files go, with any that a kill left half written."""
        for pattern in (f"*{_SUFFIX}", f".*{_SUFFIX}.*.tmp"):
            for path in self.folder.glob(pattern):
                path.unlink(missing_ok=True)
        with suppress(OSError):
            self.folder.rmdir()


@dataclass(frozen=True)
class TrialWork:
    """Tile n is trial n."""

    trials: list[Trial]
    folder: Path
    kernel: str

    def tiles(self) -> Iterator[Tile]:
        return (Tile(np.array([number]), 0, 1) for number in range(len(self.trials)))

    def compute(
        self, tile: Tile, cancelled: Callable[[], bool] | None = None
    ) -> tuple[str, Array] | None:
        trial = self.trials[tile.points[0]]
        try:
            values = trial.run(self.kernel, cancelled)
        except (InputError, RunError):
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise RunError(f"a trial failed on {socket.gethostname()}: {cause}") from error
        return None if values is None else (trial.key, values)

    @contextmanager
    def saving(self) -> Iterator[Save]:
        """Saves every second at first, and more rarely as the round goes on."""
        unsaved: dict[str, Array] = {}
        started = saved = time.monotonic()

        def add(results: Iterable[tuple[str, Array] | None]) -> None:
            nonlocal saved
            unsaved.update(filter(None, results))
            if (now := time.monotonic()) - saved >= min(max((now - started) / 30, 1), 30):
                self._write(unsaved)
                saved = now

        try:
            yield add
        finally:
            self._write(unsaved)

    def _write(self, results: dict[str, Array]) -> None:
        if results:
            path = self.folder / f"{secrets.token_hex(8)}{_SUFFIX}"
            with atomic(path) as temporary, temporary.open("wb") as file:
                np.savez(file, **results)  # type: ignore[arg-type]
            results.clear()
