"""The lowest point of curves that are known on a grid, refined between grid points.

A local minimum is refined by the quartic through its five nearest points. The cubics through the
first four and the last four of them show how far that can be trusted. Every function here works
on many curves at once: the grid is the last dimension, and a point that cannot be used is +∞.
"""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcnav_analysis.grid import Axis

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

# 0 asks for the best estimate; −1 and +1 ask for the two rivals that gauge its error.
Side = Literal[-1, 0, 1]

# Differences smaller than this are rounding.
TIE = 1e-9
# Roughness is |ln| of the factor by which the curvature changes from one grid point to the next.
# Beyond this much, as at a stability cliff, no polynomial describes a curve.
_ROUGHEST = 2.0
# The two cubics can agree by chance, so the error also gets this many cells times the roughness
# cubed. The factor is set by comparing coarse grids of Figs. 7 and 10 with fine ones.
_ROUGH_ERROR = 0.02
_STENCIL = np.arange(-2, 3)


class Minimum(NamedTuple):
    position: Floats
    value: Floats


def minimise(curves: Floats, axis: Axis, side: Side = 0) -> Minimum:
    """The lower of the two lowest local minima, once both are refined."""
    lows = np.full(curves.shape, True)
    lows[..., 1:] = curves[..., 1:] < curves[..., :-1]
    lows[..., :-1] &= curves[..., :-1] <= curves[..., 1:]
    candidates = np.where(lows, curves, np.inf)
    first = candidates.argmin(axis=-1)
    best = _refine(curves, first, axis, side)
    np.put_along_axis(candidates, first[..., None], np.inf, axis=-1)
    second = candidates.argmin(axis=-1)
    twice = np.isfinite(take(candidates, second))
    rival = _refine(curves[twice], second[twice], axis, side)
    wins = rival.value < best.value[twice] - TIE
    for own, other in zip(best, rival, strict=True):
        own[twice] = np.where(wins, other, own[twice])
    return best


def basin(curves: Floats, position: Floats) -> tuple[Floats, Floats]:
    """How far on either side of a minimum the curve goes on rising."""
    steps = np.arange(curves.shape[-1] - 1)
    after = steps >= np.floor(position)[..., None] + 1
    before = steps < np.ceil(position)[..., None] - 1
    falls = curves[..., 1:] < curves[..., :-1] - TIE
    rises = curves[..., 1:] > curves[..., :-1] + TIE
    low = np.where(before & rises, steps + 1.0, 0).max(axis=-1, initial=0)
    high = np.where(after & falls, steps, np.inf).min(axis=-1, initial=np.inf)
    return low, np.minimum(high, len(steps))


def take(curves: NDArray[Any], index: Indices) -> NDArray[Any]:
    """One point of each curve."""
    return np.take_along_axis(curves, index[..., None], axis=-1)[..., 0]


def _refine(curves: Floats, index: Indices, axis: Axis, side: Side) -> Minimum:
    """Refine a local minimum. If that cannot be done, its rivals are the neighbouring points."""
    position, value = index.astype(float), take(curves, index)
    if not axis.continuous:
        return Minimum(position, value)
    x, y = _stencil(curves, index, axis)
    with np.errstate(invalid="ignore", divide="ignore"):  # NaN marks what cannot be refined
        fit = _Fit(x, y)
        step, change = fit.minimum(0)
        if side:
            rival, change = fit.minimum(side)
            step = step + side * (np.abs(rival - step) + _ROUGH_ERROR * fit.roughness**3)
    # Unrefined, the curve may go on falling as it does on its gentler side.
    drop = np.nan_to_num(np.fmin(y[1], y[3])) * ((index > 0) & (index < len(axis) - 1))
    refined = np.abs(step) < 1
    return Minimum(
        np.clip(position + np.where(refined, step, side), 0, len(axis) - 1),
        value + np.where(refined, change, -abs(side) * drop),
    )


def _stencil(curves: Floats, index: Indices, axis: Axis) -> tuple[Floats, Floats]:
    """Five points around `index`, (5, ...), relative to it, and NaN where there is none."""
    around = index[..., None] + _STENCIL
    inside = np.clip(around, 0, len(axis) - 1)
    x, y = axis.coordinates[inside], np.take_along_axis(curves, inside, axis=-1)
    usable = (around == inside) & np.isfinite(x) & np.isfinite(y)
    x, y = (np.moveaxis(np.where(usable, array, np.nan), -1, 0) for array in (x, y))
    return x - x[2], y - y[2]


class _Fit:
    """Polynomials p(s) = parabola(s) + s (s − x₁)(s − x₃)(a + b s) through a stencil.

    The parabola passes through the middle three points. `left` and `right` are the third divided
    differences: as values of a + b s, they make p pass through the first and the last point.
    """

    def __init__(self, x: Floats, y: Floats) -> None:
        slopes = np.diff(y, axis=0) / np.diff(x, axis=0)
        bends = np.diff(slopes, axis=0) / (x[2:] - x[:-2])
        self.x, self.slope, self.bend = x, slopes[1], bends[1]
        self.left, self.right = np.diff(bends, axis=0) / (x[3:] - x[:-3])
        ratios = np.where(np.isnan(bends[::2]), 1, np.maximum(bends[::2] / bends[1], 0))
        self.roughness = np.where(y[1] + y[3] > TIE, np.abs(np.log(ratios)).max(axis=0), np.inf)

    def minimum(self, side: Side) -> tuple[Floats, Floats]:
        """The step to the minimum, in cells, and the change in height, by Newton's method."""
        x, (a, b) = self.x, self._coefficients(side)
        total, product = x[1] + x[3], x[1] * x[3]
        c1 = self.slope - self.bend * x[1] + a * product
        c2 = self.bend - a * total + b * product
        c3 = a - b * total
        s = -c1 / (2 * c2)
        for _ in range(4):
            slope = c1 + s * (2 * c2 + s * (3 * c3 + s * 4 * b))
            s = s - slope / (2 * c2 + s * (6 * c3 + s * 12 * b))
        change = s * (c1 + s * (c2 + s * (c3 + s * b)))
        trusted = (self.roughness < _ROUGHEST) & (change <= TIE)
        return np.where(trusted, s / np.where(s < 0, -x[1], x[3]), np.nan), change

    def _coefficients(self, side: Side) -> tuple[Floats, Floats]:
        """a and b: of the quartic, or of a cubic as its rival.

        With only one outer point the cubic is the estimate, and the parabola and its mirror image
        are the rivals. With none, the parabola is the estimate, and has no rival.
        """
        x, left, right = self.x, self.left, self.right
        lone = np.where(np.isnan(left), right, left)
        if side:
            a = np.where(np.isnan(left + right), lone * (1 + side), right if side > 0 else left)
            return a, np.zeros_like(a)
        b = (right - left) / (x[4] - x[0])
        return np.nan_to_num(np.where(np.isnan(b), lone, left - b * x[0])), np.nan_to_num(b)
