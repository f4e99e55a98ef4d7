"""The numpy kernel: the equations, called as they are on arrays of (point, realization)."""

import math
from collections.abc import Sequence

import numpy as np

from hpcnav.kernels.ensemble import Outputs, Size
from hpcnav.kernels.integration import Integrator, Lane, Run, Stretch
from hpcnav.lanes import WIDEST, Lanes
from hpcnav.measures.sums import Averaged, Counted, Listed, Mapped, Sum
from hpcnav.statistics import BATCH, Array


class NumpyEnsemble:
    """An `Ensemble`."""

    def __init__(self, run: Run, sums: Sequence[Sum], size: Size) -> None:
        self._run, self._sums, self._shape = run, sums, (size.points, size.realizations)
        self._lane: Lane | None = None
        self._ends: dict[str, Lanes] = {}

    def advance(self, stretch: Stretch, samples: int, outputs: Outputs) -> None:
        sampled = _Readings(self._shape, samples)
        stepped = _Readings(self._shape, math.ceil(stretch.end) - stretch.first)
        integrator = Integrator(self._run, stretch, sampled.record, stepped.record)
        with np.errstate(all="ignore"):  # in lanes that diverge, and in what `where` discards
            self._lane = integrator.advance(self._lane or integrator.start())
            self._ends = integrator.finish(self._lane)
            for each, arrays in zip(self._sums, outputs, strict=True):
                if isinstance(each, Mapped):
                    _map(each, stepped.values, arrays)
                elif samples:
                    _add_samples(each, sampled.values, arrays)

    def ends(self) -> dict[str, Array]:
        return {name: np.broadcast_to(x, self._shape).copy() for name, x in self._ends.items()}


class _Readings:
    def __init__(self, shape: tuple[int, int], rows: int) -> None:
        self._shape = (rows, *shape)
        self.values: dict[str, Array] = {}

    def record(self, row: int, values: dict[str, Lanes], condition: Lanes) -> None:
        for name, value in values.items():
            if name not in self.values:
                self.values[name] = np.empty(self._shape)
            np.copyto(self.values[name][row], value, where=condition)


def _add_samples(
    how: Averaged | Listed | Counted, values: dict[str, Array], arrays: tuple[Array, ...]
) -> None:
    if isinstance(how, Listed):
        (kept,) = arrays
        kept[:] = values[how.value][..., : kept.shape[1]].transpose(1, 2, 0)
    elif isinstance(how, Counted):
        sample, point, realization = np.ix_(*map(range, values[how.bin].shape))
        bins = values[how.bin].astype(int)
        np.add.at(
            arrays[0], (realization // BATCH, point // WIDEST, sample, bins, point % WIDEST), 1
        )
    else:
        for batch, (mean, squares, *more) in enumerate(zip(*arrays, strict=True)):
            x = values[how.value][..., batch * BATCH : (batch + 1) * BATCH]
            mean.T[:] = x[..., 0] + (x - x[..., :1]).mean(axis=-1)  # exact if all are equal
            deviations = x - mean.T[..., None]
            squares.T[:] = np.square(deviations).sum(axis=-1)
            if how.mean_abs:
                more[0].T[:] = np.abs(x).sum(axis=-1)
            elif how.powers:
                more[0].T[:] = (np.square(deviations) * deviations).sum(axis=-1)
                more[1].T[:] = np.square(np.square(deviations)).sum(axis=-1)


def _map(how: Mapped, values: dict[str, Array], arrays: tuple[Array, ...]) -> None:
    _, point, realization = np.ix_(*map(range, values[how.bin].shape))
    replicate, bins = realization % how.replicates, values[how.bin].astype(int)
    places = realization // BATCH, point // WIDEST, replicate, bins, point % WIDEST
    for totals, (_, name) in zip(arrays, how.totals, strict=True):
        np.add.at(totals, places, values[name])
