"""Numbers that describe a cell's firing field. These are plain functions of rate maps.

A map fills the last two dimensions: (direction, place) on the ring, and (y, x) on the plane. It is
NaN where the animal never was. A number that a map does not settle is NaN.
"""

import math

import numpy as np
from scipy import ndimage, special

from hpcnav.statistics import Array

_MAP = (-2, -1)
_FLAT = 1e-9  # overlaps that differ by less are alike
_MOST_SHIFTS = 128  # that are tried before the best is refined
_GOLDEN = (math.sqrt(5) - 1) / 2
_REFINEMENTS = 30  # each narrows the shift by the golden ratio


def information(rate: Array, occupancy: Array) -> Array:
    """Σ p (f/f̄) log₂(f/f̄), in bits a spike."""
    share, relative = _relative_rate(rate, occupancy)
    return np.asarray((share * special.xlogy(relative, relative)).sum(axis=_MAP) / math.log(2))


def sparsity(rate: Array, occupancy: Array) -> Array:
    """f̄² / Σ p f²."""
    share, relative = _relative_rate(rate, occupancy)
    return np.asarray(1 / (share * relative**2).sum(axis=_MAP))


def ring_width(rate: Array) -> Array:
    """The arc around the peak over which the rate, (…, place), stays above half of the peak."""
    bins = rate.shape[-1]
    top = np.nan_to_num(rate, nan=-np.inf).argmax(axis=-1, keepdims=True)
    peak = np.take_along_axis(rate, top, axis=-1)
    reach = 0.0
    for way in (-1, 1):
        above = np.take_along_axis(rate, (top + way * np.arange(bins)) % bins, axis=-1) - peak / 2
        # An unvisited bin ends the field too, and makes its width NaN.
        end = (~(above > 0)).argmax(axis=-1, keepdims=True)
        inside, outside = (np.take_along_axis(above, at, axis=-1) for at in (end - 1, end))
        with np.errstate(invalid="ignore", divide="ignore"):
            reach = reach + np.where(end > 0, end - 1 + inside / (inside - outside), bins / 2)
    return np.where(peak > 0, reach * math.tau / bins, np.nan)[..., 0]


def plane_width(rate: Array, spacing: tuple[float, float]) -> float:
    """The diameter of a disc as large as the patch around one map's peak that is above half of it.

    A bin at the patch's rim counts with the share of it that lies above, were the rate linear.
    """
    visited = ~np.isnan(rate)
    if not (rate > 0).any() or min(rate.shape) < 2:
        return math.nan
    nearest = ndimage.distance_transform_edt(~visited, return_distances=False, return_indices=True)
    above = rate[tuple(nearest)] - np.nanmax(rate) / 2
    patches, _ = ndimage.label((above > 0) & visited)
    patch = patches == patches.flat[np.nanargmax(rate)]
    counted = patch | (ndimage.binary_dilation(patch) & visited & (above <= 0))
    slope = np.maximum(np.hypot(*np.gradient(above)), np.nanmax(rate) * _FLAT)
    area = np.clip(0.5 + above / slope, 0, 1)[counted].sum() * math.prod(spacing)
    return math.sqrt(4 * area / math.pi)


def overlap(rate: Array) -> Array:
    """2 Σ min(f₊, f₋) / Σ (f₊ + f₋) of normalised maps, over the places passed both ways."""
    shared = ~np.isnan(rate).any(axis=-2, keepdims=True)
    return np.asarray(_normalised(np.where(shared, rate, 0)).min(axis=-2).sum(axis=-1))


def best_shift(rate: Array) -> tuple[Array, Array]:
    """The s in [−π, π) at which f₊(x) and f₋(x + s) overlap most, and that overlap.

    Maps are shifted by turning their harmonics, which blurs them no more between bins than at them.
    Of equally good shifts the least is taken. The whole ring must have been passed both ways.
    """
    backward, forward = np.moveaxis(_normalised(rate), -2, 0)
    bins, spectrum = rate.shape[-1], np.fft.rfft(backward)

    def excess(shift: Array) -> Array:
        turned = spectrum * np.exp(1j * np.multiply.outer(shift, np.arange(spectrum.shape[-1])))
        return np.asarray(forward - np.fft.irfft(turned, bins))

    def mismatch(shift: Array) -> Array:
        return _area_between(excess(shift))

    tried = np.array(sorted(math.tau * np.fft.fftfreq(min(bins, _MOST_SHIFTS)), key=abs))
    mismatches = np.array([mismatch(shift) for shift in tried])
    start = tried[(mismatches <= mismatches.min(axis=0) + _FLAT).argmax(axis=0)]
    low, width = start - math.tau / len(tried), 2 * math.tau / len(tried)
    for _ in range(_REFINEMENTS):
        falling = mismatch(low + _GOLDEN * width) < mismatch(low + (1 - _GOLDEN) * width)
        low, width = low + falling * (1 - _GOLDEN) * width, _GOLDEN * width
    shift = low + width / 2
    shared = 1 - abs(excess(shift)).sum(axis=-1) / 2
    return np.where(np.ptp(mismatches, axis=0) > _FLAT, arc(shift), np.nan), shared


def arc(angle: Array) -> Array:
    return (angle + math.pi) % math.tau - math.pi


def _relative_rate(rate: Array, occupancy: Array) -> tuple[Array, Array]:
    """p and f/f̄. What falls below zero is no firing rate."""
    rate = np.where(occupancy > 0, np.where(rate < 0, np.nan, rate), 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        share = occupancy / occupancy.sum(axis=_MAP, keepdims=True)
        return share, rate / (share * rate).sum(axis=_MAP, keepdims=True)


def _normalised(rate: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(rate < 0, np.nan, rate) / rate.sum(axis=-1, keepdims=True))


def _area_between(excess: Array) -> Array:
    """∫|f₊ − f₋| with lines from bin to bin. A plain sum has kinks, where a shift sticks."""
    following = np.roll(excess, -1, axis=-1)
    sizes = abs(excess) + abs(following)
    crossed = np.minimum(excess * following, 0) / np.maximum(sizes, 1e-300)
    return np.asarray((sizes / 2 + crossed).sum(axis=-1))
