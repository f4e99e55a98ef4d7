"""Where the trials of one round put the optimum, and how far off each of three errors may put it.

A trial gives the quantity at each point three times: from all its realizations, and from the first
few at the same step and at half of it. The last two share their draws and the path of their noise,
so their difference corrects the first to the shorter step at little cost.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcnav.searching.patches import Patch
from hpcnav.statistics import Array
from hpcnav_analysis.archives.grid import Axis
from hpcnav_analysis.optima.heights import Heights
from hpcnav_analysis.optima.refinement import (
    TIE,
    Minimum,
    basin,
    equally_low,
    follow,
    lowest,
    minimise,
)
from hpcnav_analysis.optima.resampling import percentiles

_RESAMPLES = 500
# A larger change in the log of the error's size is no correction: the longer step has failed.
_FAILED_STEP = 1.0
# The step's error, in moves that halving it made: enough if each halving takes off a third.
_STEP_MOVES = 2


class Estimate(NamedTuple):
    """A place on one axis. The errors are distances, as (below, above)."""

    place: float
    sampling: Array  # of 95 %
    spacing: Array  # from interpolating between the points
    step: float
    tied: float  # the length of the stretch in which the quantity is equally low
    rival: bool  # whether the errors reach into another dip

    @property
    def error(self) -> Array:
        return np.asarray(np.hypot(self.sampling, self.spacing) + self.step)


class Placing(NamedTuple):
    estimates: list[Estimate]  # one for each axis; none if every point has diverged
    height: float
    profile: Array  # the least height at each point of the first axis
    rows: Array  # all places where the optimum may be, as `Patch.around` takes them
    stretches: Array
    cut_off: bool = False  # whether it may lie beyond the patch, though within the range
    random: bool = False  # whether the trials differ
    at_cliff: bool = False  # whether the next point has diverged


def place(patch: Patch, trials: Array, heights: Heights) -> Placing:
    """`trials` is (trial, 3, row, point), and NaN where a point cannot be used."""
    if heights.readout.quantity.beyond:
        all_beyond = np.isinf(trials).any(axis=(0, 1)).all()
        if all_beyond or (trials == (np.inf if heights.maximize else -np.inf)).any():
            raise heights.hidden()
    curves, uncorrected = _curves(trials, heights)
    plane = curves[0]
    if np.isposinf(plane).all():
        return Placing([], np.inf, plane[0], np.empty(0), np.empty(0))
    count, cells = len(trials), patch.inner_cells
    valley = _Dips.of(curves, uncorrected, None, count, patch.starts, cells)
    if patch.outer_cells:
        floor = _Dips.of(
            valley.floors[:, None],
            valley.uncorrected_floor[None],
            valley.best.value_error[None],
            count,
            np.array([patch.first_row]),
            patch.outer_cells,
        )
        estimates = [floor.estimate(), _across(valley, floor)]
        rows = floor.stretches[0]
        near = np.abs(np.arange(len(plane)) - floor.best.position[0]) <= 2
        cut_off = floor.cut_off[0] or valley.cut_off[near].any()
    else:
        floor, estimates = valley, [valley.estimate()]
        rows, cut_off = np.empty(0), valley.cut_off[0]
    row, point = np.unravel_index(plane.argmin(), plane.shape)
    return Placing(
        estimates,
        float(floor.best.value[0]),
        floor.heights[0],
        rows,
        valley.stretches,
        bool(cut_off),
        random=not np.allclose(trials, trials[0], rtol=TIE, atol=0, equal_nan=True),
        at_cliff=bool(np.isinf(plane[row, max(point - 1, 0) : point + 2]).any()),
    )


def _curves(trials: Array, heights: Heights) -> tuple[Array, Array]:
    """The corrected heights and then their resamples; and the heights as they were."""
    count, power = len(trials), heights.readout.quantity.power
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    trials = heights.floored(trials)
    unusable = np.asarray(~np.isfinite(trials).all(axis=0))
    values = np.where(unusable, 0, trials)
    means = np.tensordot(np.vstack([np.ones(count), draws]) / count, values, 1)
    whole, coarse, fine = np.moveaxis(heights.of(means), 1, 0)
    failed = unusable[1] | (power is not None) & (np.abs(fine[0] - coarse[0]) > _FAILED_STEP)
    curves = np.where(failed, fine, whole + (fine - coarse))
    curves[:, unusable[2] | (unusable[0] & ~failed)] = np.inf
    return curves, np.where(unusable[0], np.inf, whole[0])


class _Dips(NamedTuple):
    """The lowest dip of some curves. A *position* counts cells from its curve's start."""

    heights: Array  # (curve, point)
    best: Minimum
    resampled: Array  # positions, (resample, curve)
    uncorrected: Array  # positions at the longer step
    floors: Array  # the heights of the dips and then of their resamples, (1 + resample, curve)
    uncorrected_floor: Array
    trials: int
    starts: NDArray[np.int64]
    cells: int

    @classmethod
    def of(
        cls,
        curves: Array,
        uncorrected: Array,
        slack: Array | None,
        count: int,
        starts: NDArray[np.int64],
        cells: int,
    ) -> "_Dips":
        points = np.arange(curves.shape[-1])
        axis = Axis("", points.astype(float), points)
        best = minimise(curves[0], axis, slack)
        (resampled, floors), (before, floor) = lowest(curves[1:], axis), lowest(uncorrected, axis)
        floors = np.vstack([best.value, floors])
        return cls(curves[0], best, resampled, before, floors, floor, count, starts, cells)

    @property
    def interval(self) -> tuple[Array, Array]:
        return percentiles(self.resampled, np.full(len(self.starts), self.trials))

    @property
    def open_ends(self) -> NDArray[np.bool_]:
        """Whether the interval meets an end of a curve that is none of the range, (curve, 2)."""
        (low, high), last = self.interval, self.heights.shape[-1] - 1
        below = (low <= 0) & (self.starts > 0)
        above = (high >= last) & (self.starts + last < self.cells)
        return np.stack([below, above], axis=-1)

    @property
    def cut_off(self) -> NDArray[np.bool_]:
        return np.asarray(self.open_ends.any(axis=-1))

    @property
    def stretches(self) -> Array:
        """The places, (curve, 2), between which each dip is almost sure to lie at any step."""
        best, last = self.best, self.heights.shape[-1] - 1
        beyond = 2 * best.position - self.uncorrected
        seen = [
            *self.resampled,
            best.low,
            best.high,
            self.uncorrected,
            beyond,
            *equally_low(self.heights),
        ]
        ends = np.stack([np.fmin.reduce(seen), np.fmax.reduce(seen)], axis=-1)
        ends = np.clip(ends, 0, last) + self.open_ends * [-last / 2, last / 2]
        return np.asarray((self.starts[:, None] + ends) / self.cells)

    def estimate(self, curve: int = 0) -> Estimate:
        best = Minimum._make(column[curve] for column in self.best)
        interval = np.array(self.interval)[:, curve]
        first, last = equally_low(self.heights[curve])
        dip = basin(self.heights[curve], best.position)
        return Estimate(
            float(self.starts[curve] + best.position) / self.cells,
            _distances(best.position, interval) / self.cells,
            _distances(best.position, np.array([best.low, best.high])) / self.cells,
            _step_error((self.uncorrected[curve] - best.position) / self.cells),
            # Two points are equally low if the dip is midway.
            tied=float((last - first) * (last - first > 1) / self.cells),
            rival=bool(min(interval[0], best.low) < dip[0] or max(interval[1], best.high) > dip[1]),
        )


def _across(valley: _Dips, floor: _Dips) -> Estimate:
    """Where the valley runs on the inner axis, as its lowest point moves along the outer."""

    def at(positions: Array, along: Array) -> tuple[Array, Array]:
        return follow((valley.starts + positions) / valley.cells, along)

    best, along = valley.best, floor.best
    here, bend = at(best.position, along.position[0])
    own = valley.estimate(int(np.rint(along.position[0])))
    resampled = at(valley.resampled, floor.resampled[:, 0])[0]
    interval = np.array(percentiles(resampled, np.array(valley.trials)))
    passed = [at(best.position, end[0])[0] for end in (along.low, along.high)]
    spacing = _distances(here, np.array([min(passed), max(passed)])) + own.spacing + bend
    return own._replace(
        place=float(np.clip(here, 0, 1)),
        sampling=_distances(here, interval),
        spacing=spacing,
        step=_step_error(at(valley.uncorrected, floor.uncorrected[0])[0] - here),
    )


def _step_error(move: Array) -> float:
    """The move is NaN if every point diverges at the longer step."""
    return float(np.nan_to_num(_STEP_MOVES * np.abs(move), nan=1))


def _distances(centre: Array, ends: Array) -> Array:
    return np.maximum((ends - centre) * [-1, 1], 0)
