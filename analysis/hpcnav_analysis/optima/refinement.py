"""The lowest point of curves that are known on a grid, and how far interpolating may have erred.

A dip is refined by the quartic through five points around it, but only where those points show a
curve that a polynomial can follow: one whose curvature changes little from point to point. Three
curvatures are the fewest that tell a valley from the foot of a cliff, hence five points. Any other
dip stays at its grid point, and may lie anywhere between the neighbours.

Every function here works on many curves at once: the grid is the last dimension, in rising order,
and a point that cannot be used is +∞.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcnav.statistics import Array
from hpcnav_analysis.archives.grid import Axis

Indices = NDArray[np.intp]

# Differences smaller than this are rounding.
TIE = 1e-9
# Roughness is |ln| of the factor by which the curvature changes from one grid point to the next.
# Beyond this much, as at a stability cliff, no polynomial describes a curve.
_ROUGHEST = 2.0
# The error of the quartic is gauged by the cubics through four of its points. They can agree by
# chance, so the strongest sign of a sharp feature adds to it, in cells. The factors are set by
# comparing coarse grids with fine ones, on Figs. 7 and 10 and on curves with kinks and cliffs.
_PER_ROUGHNESS_SQUARED = 0.1
_PER_PEAK = 0.28  # in the log of the curvature, which is how a kink shows; it counts up to 2
_PER_SHOULDER = 0.45  # the curve bends the other way just beyond the five points
_PER_ROUGHNESS_AT_END = 0.8  # where the curvatures all lie to one side, and may all be a cliff's
# An error of more than a cell, or of this share of the axis, is no better than a span.
_VAGUEST = 1 / 16
_POINTS = 5


class Minimum(NamedTuple):
    position: Array  # on the axis; NaN if no point can be used
    low: Array  # the positions between which the minimum of the whole curve lies
    high: Array
    value: Array
    value_error: Array
    resolved: NDArray[np.bool_]  # whether `low` to `high` is an error bar, and not just a span


def minimise(curves: Array, axis: Axis, slack: Array | None = None) -> Minimum:
    """The lowest dip of each curve. Its bounds take in every other place that may be lower.

    `slack` is how far each height may be off, if the heights are themselves interpolated.
    """
    shape, rows = curves.shape[:-1], curves.reshape(-1, len(axis))
    slack = np.zeros_like(rows) if slack is None else slack.reshape(rows.shape)
    row, dips, best = _dips(rows, axis, slack)
    ceiling = np.minimum(best.value + best.value_error, (rows + slack).min(axis=-1))
    places = np.arange(len(axis))
    # Rivals are grid points, and other dips, that may be lower than the best dip is.
    rivals = rows - slack < ceiling[:, None] - TIE
    rivals &= np.abs(places - best.position[:, None]) >= 1
    low = np.minimum(best.low, np.where(rivals, places, np.inf).min(axis=-1))
    high = np.maximum(best.high, np.where(rivals, places, -np.inf).max(axis=-1))
    contends = dips.value - dips.value_error < ceiling[row] - TIE
    np.minimum.at(low, row[contends], dips.low[contends])
    np.maximum.at(high, row[contends], dips.high[contends])
    alone = (low >= best.low) & (high <= best.high)
    best = best._replace(low=low, high=high, resolved=best.resolved & alone)
    return Minimum._make(column.reshape(shape) for column in best)


def lowest(curves: Array, axis: Axis) -> tuple[Array, Array]:
    """Only the position and the value of `minimise`, which is all that a resample needs."""
    rows = curves.reshape(-1, len(axis))
    best = _dips(rows, axis, np.broadcast_to(0.0, rows.shape), most=2)[-1]
    return best.position.reshape(curves.shape[:-1]), best.value.reshape(curves.shape[:-1])


def basin(curves: Array, position: Array) -> tuple[Array, Array]:
    """How far on either side of a minimum the curve goes on rising."""
    steps = np.arange(curves.shape[-1] - 1)
    after = steps >= np.floor(position)[..., None] + 1
    before = steps < np.ceil(position)[..., None] - 1
    falls = curves[..., 1:] < curves[..., :-1] - TIE
    rises = curves[..., 1:] > curves[..., :-1] + TIE
    low = np.where(before & rises, steps + 1.0, 0).max(axis=-1, initial=0)
    high = np.where(after & falls, steps, np.inf).min(axis=-1, initial=np.inf)
    return low, np.minimum(high, len(steps))


def equally_low(heights: Array) -> tuple[Indices, Indices]:
    """The first and last points that are as low as the lowest."""
    tied = heights <= heights.min(axis=-1, keepdims=True) + TIE
    return tied.argmax(axis=-1), tied.shape[-1] - 1 - tied[..., ::-1].argmax(axis=-1)


def follow(valley: Array, position: Array) -> tuple[Array, Array]:
    """A valley at a position between its points, by a parabola, and how far that bends."""
    nearest = np.rint(np.nan_to_num(position)).astype(int)
    before, here, after = (
        take(valley, np.clip(nearest + step, 0, valley.shape[-1] - 1)) for step in (-1, 0, 1)
    )
    shift = position - nearest
    slope = np.where(shift < 0, here - before, after - here)
    bend = np.nan_to_num((after - 2 * here + before) / 2 * np.abs(shift) * (np.abs(shift) - 1))
    return here + np.nan_to_num(slope * shift) + bend, np.abs(bend)


def take(curves: NDArray[Any], index: Indices) -> NDArray[Any]:
    """One point of each curve."""
    return np.take_along_axis(curves, index[..., None], axis=-1)[..., 0]


def _dips(
    rows: Array, axis: Axis, slack: Array, most: int | None = None
) -> tuple[Indices, Minimum, Minimum]:
    """The row of each local minimum, these refined, and the lowest of each row.

    Only the `most` lowest of a row are taken, if that is given.
    """
    lows = np.full(rows.shape, True)
    lows[:, 1:] = rows[:, 1:] < rows[:, :-1]
    lows[:, :-1] &= rows[:, :-1] <= rows[:, 1:]
    if most is not None:
        crowded = np.flatnonzero(lows.sum(axis=-1) > most)
        ranked = np.argsort(np.where(lows[crowded], rows[crowded], np.inf), kind="stable")
        lows[crowded[:, None], ranked[:, most:]] = False
    row, index = np.nonzero(lows)
    with np.errstate(all="ignore"):  # NaN marks what cannot be refined
        dips = _refine(rows, slack, row, index, axis)
    starts = np.searchsorted(row, np.arange(len(rows)))
    least = np.flatnonzero(dips.value <= np.minimum.reduceat(dips.value, starts)[row] + TIE)
    first = least[np.searchsorted(least, starts)]
    return row, dips, Minimum._make(column[first] for column in dips)


def _refine(rows: Array, slack: Array, row: Indices, index: Indices, axis: Axis) -> Minimum:
    """Refine the local minima at `rows[row, index]`."""
    height, own_slack = rows[row, index], slack[row, index]
    position = np.where(height < np.inf, index, np.nan)
    if not axis.continuous:
        return Minimum(position, position, position, height, own_slack, height < np.inf)
    coordinates, last = axis.coordinates, len(axis) - 1

    def around(centre: Indices, reach: int) -> tuple[Array, Array]:
        """Points, (2 reach + 1, dip), relative to the dip, and NaN where there is none."""
        points = centre + np.arange(-reach, reach + 1)[:, None]
        inside = np.clip(points, 0, last)
        x, y = coordinates[inside] - coordinates[index], rows[row, inside] - height
        usable = (points == inside) & np.isfinite(x + y)
        return np.where(usable, x, np.nan), np.where(usable, y, np.nan)

    x, y = around(index, 2)
    span = np.maximum(position - 1, 0), np.minimum(position + 1, last)
    drop = _drop(x, y, inside=(index > 0) & (index < last))
    rough = Minimum(position, *span, height, drop + own_slack, np.full(len(row), False))
    on_scale = np.flatnonzero(np.isfinite(coordinates))
    if len(on_scale) < _POINTS:
        return rough

    centre = np.clip(index, on_scale[2], on_scale[-3])
    fit = _Fit(*around(centre, 2))
    step, change, step_error, change_error = fit.minimum()
    cell, at_end = np.maximum(-x[1], x[3]), centre != index
    signs = [
        _PER_ROUGHNESS_SQUARED * fit.roughness**2,
        _PER_PEAK * np.minimum(fit.peak, 2),
        _PER_SHOULDER * (_bends(*around(centre, 3)) < 0).any(axis=0),
        _PER_ROUGHNESS_AT_END * fit.roughness * at_end,
    ]
    step_error += cell * np.max(signs, axis=0)
    vaguest = np.minimum(cell, _VAGUEST * np.ptp(coordinates[on_scale]))
    refined = (fit.roughness < _ROUGHEST) & (step_error < np.where(at_end, vaguest, np.inf))
    refined &= (y[1] + y[3] > TIE) & (x[1] < step) & (step < x[3]) & (change <= TIE)
    change_error += own_slack
    # Heights that are off tilt the curve, which moves its minimum by the tilt over the curvature.
    tilt = slack[row, np.maximum(index - 1, 0)] + slack[row, np.minimum(index + 1, last)]
    step_error += tilt / (x[3] - x[1]) / (2 * fit.bend)

    resolved = step_error < vaguest
    middle, low, high = (
        np.interp(coordinates[index] + place, coordinates[on_scale], on_scale)
        for place in (step, step - step_error, step + step_error)
    )
    low = np.where(resolved, low, np.fmin(low, rough.low))
    high = np.where(resolved, high, np.fmax(high, rough.high))
    fitted = Minimum(middle, low, high, height + change, change_error, resolved)
    return Minimum._make(np.where(refined, *pair) for pair in zip(fitted, rough, strict=True))


def _drop(x: Array, y: Array, inside: NDArray[np.bool_]) -> Array:
    """How far a curve may dip below the middle one of five points, if it cannot be fitted.

    If that point is `inside` the axis, the curve may go on falling as on its gentler side. And in
    any cell, a convex curve can reach down to the chords of the two cells beside it, extended.
    """
    widths = np.diff(x, axis=0)
    slopes = np.diff(y, axis=0) / widths
    from_before = y[1:3] + np.minimum(slopes[:2], 0) * widths[1:3]
    from_after = y[2:4] - np.maximum(slopes[2:], 0) * widths[1:3]
    drop = np.fmax.reduce([*-np.maximum(from_before, from_after), inside * np.fmin(y[1], y[3])])
    return np.maximum(np.nan_to_num(drop), 0)


def _bends(x: Array, y: Array) -> Array:
    """Second divided differences, which are half the curvature."""
    return np.diff(np.diff(y, axis=0) / np.diff(x, axis=0), axis=0) / (x[2:] - x[:-2])


class _Fit:
    """Polynomials p(s) = parabola(s) + (s − x₁)(s − x₂)(s − x₃)(a + b s) through five points.

    The parabola passes through the middle three. `left` and `right` are the third divided
    differences: as values of a + b s, they make p pass through the first and the last point.
    """

    def __init__(self, x: Array, y: Array) -> None:
        bends = _bends(x, y)
        self.x, self.start, self.slope, self.bend = x, y[1], (y[2] - y[1]) / (x[2] - x[1]), bends[1]
        self.left, self.right = np.diff(bends, axis=0) / (x[3:] - x[:-3])
        changes = np.diff(np.log(bends), axis=0)
        self.roughness, self.peak = np.abs(changes).max(axis=0), np.abs(changes[1] - changes[0])

    def minimum(self) -> tuple[Array, Array, Array, Array]:
        """Where the quartic is lowest and how low, then how far the two cubics differ in each."""
        b = (self.right - self.left) / (self.x[4] - self.x[0])
        step, change = self._descend(self.left - b * self.x[0], b)
        steps, changes = self._descend(np.stack([self.left, self.right]), 0 * b)
        return step, change, np.abs(steps - step).max(axis=0), np.abs(changes - change).max(axis=0)

    def _descend(self, a: Array, b: Array) -> tuple[Array, Array]:
        """Newton's method from s = 0, on p(s) = c₀ + c₁ s + c₂ s² + c₃ s³ + b s⁴."""
        _, x1, x2, x3, _ = self.x
        total, pairs, product = x1 + x2 + x3, x1 * x2 + x1 * x3 + x2 * x3, x1 * x2 * x3
        c0 = self.start - self.slope * x1 + self.bend * x1 * x2 - a * product
        c1 = self.slope - self.bend * (x1 + x2) + a * pairs - b * product
        c2 = self.bend - a * total + b * pairs
        c3 = a - b * total
        s = -c1 / (2 * c2)
        for _ in range(4):
            slope = c1 + s * (2 * c2 + s * (3 * c3 + s * 4 * b))
            s = s - slope / (2 * c2 + s * (6 * c3 + s * 12 * b))
        return s, c0 + s * (c1 + s * (c2 + s * (c3 + s * b)))
