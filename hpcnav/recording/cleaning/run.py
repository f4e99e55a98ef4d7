"""Usable samples as a path, on the ring or on the plane, and the steps that break it."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hpcnav.recording.cleaning.clock import is_long
from hpcnav.recording.samples import Samples
from hpcnav.recording.settings import RecordingSettings

_NEARBY = 5  # samples over which the speed beside a gap is taken


@dataclass(frozen=True)
class Space:
    """Where the animal moves. `period` is the angle after which places repeat, if they do."""

    unit: str
    max_speed: float
    jitter: float  # what a step may have on top of max_speed, however fast the camera
    period: float | None = None


@dataclass(frozen=True)
class Run:
    """`place` is the angle on the ring, and x + iy on the plane."""

    samples: Samples
    seconds: np.ndarray
    place: np.ndarray
    space: Space

    def unwrapped(self) -> Self:
        """Take each step along the shorter arc, unless the angles are plainly unwrapped already."""
        period = self.space.period
        if period is None:
            return self
        steps = np.diff(self.place)
        beyond_a_turn = np.ptp(self.place) > math.tau + 0.01
        one_way = (steps >= 0).all() or (steps <= 0).all()
        given = "angle" in self.samples.columns and period == math.tau
        if given and (beyond_a_turn or one_way) and not self.jumps().size:
            return self
        turns = np.append(0, np.cumsum(np.round(steps / period)))
        return replace(self, place=self.place - period * turns)

    def only(self, kept: np.ndarray) -> Self:
        seconds = self.seconds[kept] - self.seconds[kept][0]
        run = replace(self, samples=self.samples[kept], seconds=seconds, place=self.place[kept])
        return run.unwrapped()

    def without_glitches(self, settings: RecordingSettings) -> Self:
        """Drop each stretch between jumps that is short enough to bridge."""
        starts, stops = self.stretches(self.jumps())
        lengths = self.seconds[stops] - self.seconds[starts]
        is_kept = is_long(lengths, settings) | (lengths == lengths.max())
        kept = np.repeat(is_kept, stops - starts + 1)
        return self if kept.all() or kept.sum() < 2 else self.only(kept)

    def jumps(self) -> np.ndarray:
        """The rows that the animal cannot have reached from the row before."""
        reach = self.space.max_speed * np.diff(self.seconds) + self.space.jitter
        return np.flatnonzero(abs(np.diff(self.place)) > reach) + 1

    def gaps(self, settings: RecordingSettings) -> np.ndarray:
        """The rows that follow a gap which is too long to bridge."""
        return np.flatnonzero(is_long(np.diff(self.seconds), settings)) + 1

    def bridges(self) -> np.ndarray:
        """The rows that follow at least one absent sample."""
        steps = np.diff(self.seconds)
        return np.flatnonzero(steps > 1.5 * np.median(steps)) + 1

    def doubtful_bridges(self) -> np.ndarray:
        """Those in which the animal, at its speed on both sides, went the long way round."""
        rows = self.bridges()
        if self.space.period is None:
            return rows[:0]
        rows = rows[(rows > _NEARBY) & (rows + _NEARBY < len(self.samples))]
        pause = self.seconds[rows] - self.seconds[rows - 1]
        across = self._velocity(rows - 1, rows)
        before = (self._velocity(rows - 1 - _NEARBY, rows - 1) - across) * pause
        after = (self._velocity(rows, rows + _NEARBY) - across) * pause
        half = self.space.period / 2
        return rows[(np.minimum(before, after) > half) | (np.maximum(before, after) < -half)]

    def stretches(self, breaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and last rows of the stretches that begin at row 0 and at each break."""
        return np.append(0, breaks), np.append(breaks, len(self.samples)) - 1

    def mean_speed(self) -> float:
        """In any direction, over steps of 0.1 s, so that jitter adds little."""
        stride = min(0.1, self.seconds[-1] / 100) / np.median(np.diff(self.seconds))
        rows = np.append(np.arange(0, len(self.place) - 1, max(1, round(stride))), -1)
        return float(abs(np.diff(self.place[rows])).sum() / self.seconds[-1])

    def _velocity(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        return (self.place[last] - self.place[first]) / (self.seconds[last] - self.seconds[first])
