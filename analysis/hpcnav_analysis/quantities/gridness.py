"""The grid score of a rate map on the plane, (y, x), which is NaN where the animal never was."""

import math

import numpy as np
from scipy import fft, ndimage

from hpcnav.statistics import Array

_FEWEST_PAIRS = 20  # of bins, behind a correlation
_ANGLES = 60  # in half a turn, after which an autocorrelogram repeats
_RADII = 24  # across the ring
# A hexagonal pattern has its first trough at 0.53 of its spacing, so the ring ends at 1.27 of it.
_OUTER = 2.4
_FLAT = 1e-9


def grid_score(rate: Array, spacing: tuple[float, float]) -> float:
    """min(ρ₆₀, ρ₁₂₀) − max(ρ₃₀, ρ₉₀, ρ₁₅₀), for bins whose height and width are `spacing`.

    The ring runs from the first trough of the autocorrelogram's mean over angles to 2.4 times that
    radius, and so holds the six nearest peaks. The score is NaN if the map has no room for them.
    """
    if not np.isfinite(rate).any() or np.nanstd(rate) <= _FLAT * np.nanmax(abs(rate)):
        return math.nan
    correlations = autocorrelogram(rate)

    def circles(radii: Array) -> Array:
        angles = np.arange(_ANGLES) * math.pi / _ANGLES
        ways = zip((np.sin(angles), np.cos(angles)), spacing, rate.shape, strict=True)
        places = [np.outer(radii, way) / size + (bins - 1) for way, size, bins in ways]
        return np.asarray(ndimage.map_coordinates(correlations, places, order=1, cval=np.nan))

    step = max(spacing)
    inner = step * _first_trough(circles(step * np.arange(max(rate.shape))).mean(axis=1))
    if math.isnan(inner):
        return math.nan
    radii = inner * (1 + (_OUTER - 1) * (np.arange(_RADII) + 0.5) / _RADII)
    ring = circles(radii)
    whole = np.isfinite(ring.sum(axis=1))
    if not whole[radii < 2 * inner].all():  # the peaks lie at 1.9
        return math.nan
    ring, weights = ring[whole], radii[whole, None]
    ring = ring - (weights * ring).mean() / weights.mean()

    def turned(degrees: int) -> float:
        other = np.roll(ring, degrees * _ANGLES // 180, axis=1)
        return float((weights * ring * other).sum() / (weights * ring * ring).sum())

    return min(map(turned, (60, 120))) - max(map(turned, (30, 90, 150)))


def autocorrelogram(rate: Array) -> Array:
    """Pearson's correlation of a map with itself at each lag, over the bins visited in both."""
    visited = np.isfinite(rate)
    values = np.where(visited, rate - rate[visited].mean(), 0) / rate[visited].std()
    shape = [fft.next_fast_len(2 * bins - 1) for bins in rate.shape]
    ones, first, second = fft.rfft2([visited, values, values**2], shape)
    products = [ones * ones.conj(), first * ones.conj(), second * ones.conj(), first * first.conj()]
    lags = np.ix_(*(np.arange(1 - bins, bins) for bins in rate.shape))
    pairs, total, squares, crossed = fft.irfft2(products, shape)[:, *lags]
    spread = pairs * squares - total**2
    known = (pairs > _FEWEST_PAIRS - 0.5) & (np.minimum(spread, np.flip(spread)) > _FLAT * pairs**2)
    scale = np.sqrt(np.where(known, spread * np.flip(spread), np.nan))
    return np.asarray((pairs * crossed - total * np.flip(total)) / scale)


def _first_trough(profile: Array) -> float:
    """The lowest point of the first stretch below zero, refined by a parabola. NaN if none ends."""
    first = int((profile < 0).argmax())
    stop = first + int((~(np.append(profile, np.nan)[first:] < 0)).argmax())
    if first == 0:
        return math.nan
    at = first + int(profile[first:stop].argmin())
    before, here, after = np.append(profile, np.nan)[at - 1 : at + 2]
    return float(at + (before - after) / (2 * (before - 2 * here + after)))
