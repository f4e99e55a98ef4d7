"""A cell's mean firing rate over the animal's true position, and the time spent at each place.

Each step counts with its whole duration for the place and the rate at its start. The maps are also
kept for each of a few replicates, whose spread gives the standard error of any number made of them.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hpcnav.dynamics.interface import Here
from hpcnav.expressions.evaluating import evaluate
from hpcnav.expressions.tree import Expression
from hpcnav.job import Job
from hpcnav.lanes import Lanes, clip, floor, where
from hpcnav.measures.interface import Instant, Measure
from hpcnav.measures.sums import Mapped, Sum
from hpcnav.statistics import Contents, Derived, Total

REPLICATES = 10  # divides a batch, so that they are equally large

_SPIKES, _TIME = "replicate_spikes", "replicate_occupancy"


@dataclass(frozen=True)
class RateMap(Measure):
    rate: Expression
    bins: int
    bounds: tuple[float, float, float, float] | None  # of the arena: its lowest x, y, then highest

    def contents(self, job: Job) -> Contents:
        centres = (np.arange(self.bins) + 0.5) / self.bins
        if self.bounds is None:
            places = {"direction": np.array([-1, 1]), "place": math.tau * centres - math.pi}
        else:
            left, bottom, right, top = self.bounds
            places = {"y": bottom + (top - bottom) * centres, "x": left + (right - left) * centres}
        quantities = (
            Derived("rate_map", "mean firing rate", tuple(places), compute=_mean_rate),
            Derived("occupancy", "time spent, in all", tuple(places), compute=_occupancy),
            Total(_SPIKES, "the rate's integral over time, by replicate", ("replicate", *places)),
            Total(_TIME, "time spent, by replicate", ("replicate", *places)),
        )
        return Contents(quantities, {**places, "replicate": range(REPLICATES)})

    def sums(self, job: Job) -> tuple[Sum, ...]:
        shape = (2 if self.bounds is None else self.bins, self.bins)
        return (Mapped("place bin", shape, REPLICATES, ((_SPIKES, "spikes"), (_TIME, "duration"))),)

    def at_step(self, instant: Instant, duration: Lanes) -> dict[str, Lanes]:
        rate = where(instant.diverged, np.nan, evaluate(self.rate, instant.names()))
        return {
            "place bin": self._bin(instant.here),
            "spikes": rate * duration,
            "duration": duration,
        }

    def _bin(self, here: Here) -> Lanes:
        """An animal at rest counts as running forward. One beyond the bounds, as at them."""
        if self.bounds is None:
            laps = here.position[0] * (1 / math.tau) + 0.5
            return where(here.velocity[0] < 0, 0.0, float(self.bins)) + self._of(laps - floor(laps))
        (x, y), (left, bottom, right, top) = here.position, self.bounds
        row, column = self._of((y - bottom) / (top - bottom)), self._of((x - left) / (right - left))
        return row * self.bins + column

    def _of(self, share: Lanes) -> Lanes:
        return floor(clip(share * self.bins, 0.0, self.bins - 1.0))


def _occupancy(values: Mapping[str, NDArray], completed: NDArray[np.int64]) -> NDArray:
    return values[_TIME].sum(axis=1)


def _mean_rate(values: Mapping[str, NDArray], completed: NDArray[np.int64]) -> NDArray:
    with np.errstate(invalid="ignore", over="ignore"):  # NaN where the animal never was
        return values[_SPIKES].sum(axis=1) / _occupancy(values, completed)
