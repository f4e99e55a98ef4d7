"""What any measure provides: what it reads off the lanes, how that is summed, and its variables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcnav.dynamics.interface import Here
from hpcnav.job import Job
from hpcnav.lanes import Lanes
from hpcnav.measures.sums import Sum
from hpcnav.statistics import Array, Contents
from hpcnav.streams import Streams

DIVERGED = 1e12


class Instant(NamedTuple):
    """The lanes at one time."""

    here: Here
    error: Lanes  # ±DIVERGED once it has passed that, or has been NaN
    names: Callable[[], dict[str, Lanes]]  # for expressions; `error` is among them
    modes: tuple[Any, ...]  # of the bump, if there is a network

    @property
    def diverged(self) -> Lanes:
        return abs(self.error) >= DIVERGED


class Passage(NamedTuple):
    """The error over a piece of a step."""

    start: Lanes  # time
    end: Lanes
    before: Lanes
    after: Lanes  # before any wrapping
    noise_variance: Callable[[], Lanes]


class Batches(NamedTuple):
    """Consecutive realizations, of which the first starts a batch."""

    first: int
    counts: NDArray[np.int64]

    def totals(self, values: NDArray) -> Array:
        """From (point, realization) to (batch, point)."""
        starts = np.cumsum(self.counts) - self.counts
        return np.add.reduceat(values, starts, axis=1, dtype=float).T


@dataclass(frozen=True)
class Measure:
    """Code is compiled for each distinct measure. A subclass fills in what it needs.

    It may keep a *tally* in each lane, give values at each sample or each step for its `sums`, and
    give values at the end, from which `summarise` makes the rest of its quantities.
    """

    def contents(self, job: Job) -> Contents:
        return Contents((), {})

    def sums(self, job: Job) -> tuple[Sum, ...]:
        return ()

    def draws(self, streams: Streams) -> tuple[Array, ...]:
        """Random numbers, by realization, for `start`."""
        return ()

    def start(self, instant: Instant, draws: tuple[Lanes, ...]) -> Any:
        return ()

    def after_piece(self, tally: Any, passage: Passage) -> Any:
        return tally

    def after_cue(self, tally: Any, instant: Instant) -> Any:
        return tally

    def at_sample(self, instant: Instant) -> dict[str, Lanes]:
        return {}

    def at_step(self, instant: Instant, duration: Lanes) -> dict[str, Lanes]:
        return {}

    def at_end(self, tally: Any, instant: Instant, mean_square: Lanes) -> dict[str, Lanes]:
        """`mean_square` is that of the error, over the whole run."""
        return {}

    def summarise(self, job: Job, ends: Mapping[str, Array], batches: Batches) -> dict[str, Array]:
        """From (point, realization) to (batch, point, …), or as they are for `Kept` quantities."""
        return {}
