"""The quantities that come of a job's `output.lost`, `output.histogram` and `output.cell`."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from hpcnav.errors import InputError
from hpcnav.measures.maps import REPLICATES
from hpcnav.statistics import Array
from hpcnav_analysis.archives.blocks import one_by_block, read
from hpcnav_analysis.archives.stored import tables
from hpcnav_analysis.quantities import jackknife, quantiles, rate_maps
from hpcnav_analysis.quantities.gridness import grid_score
from hpcnav_analysis.quantities.interface import APPROXIMATE, JACKKNIFE, Quantity, Reader, stored

_QUANTILE = re.compile(r"(abs_)?error_q(\d+(?:\.\d+)?)")
_USUAL_QUANTILES = ("error_q5", "error_q50", "error_q95", "abs_error_q95")
_SAME_TIME = 1e-12  # relative, as in `lost_fraction`
_COPIES = 8  # a calculation holds about this many arrays of the size that it reads

# A number for each map, from an archive's coordinates, the rates and the occupancies.
OfMaps = Callable[[xr.Dataset, Array, Array], Array]


def measured(data: xr.Dataset) -> Iterator[Quantity]:
    """Those that an archive can give, with a few of its quantiles."""
    turns = {"wander", "recording"} & set(tables(data).get("motion", {}))
    for quantity, (variable, dim, _) in _NEEDS.items():
        if variable in data and dim in data[variable].dims and (turns or dim != "direction"):
            yield quantity
    if "error_histogram" in data:
        yield from filter(None, map(error_quantile, _USUAL_QUANTILES))


def asked_for(data: xr.Dataset, name: str) -> Quantity | None:
    """Any quantile by its name. A quantity that another job could give is refused with the fix."""
    quantile = error_quantile(name)
    if quantile and "error_histogram" in data:
        return quantile
    fixes = {quantity.name: fix for quantity, (*_, fix) in _NEEDS.items()}
    if fix := HISTOGRAM_FIX if quantile else fixes.get(name):
        raise InputError(f"the archive cannot give {name}: run the job with {fix}")
    return None


def error_quantile(name: str) -> Quantity | None:
    """`error_q90` is the 90 % quantile of r, and `abs_error_q90` that of |r|."""
    if not (match := _QUANTILE.fullmatch(name)):
        return None
    size, percent = bool(match[1]), float(match[2])
    if not 0 < percent < 100:
        raise InputError(f"{name} is no quantile: give a percentage above 0 and below 100")

    def reader(column: int) -> Reader:
        def compute(data: xr.Dataset, dims: Sequence[str]) -> Array:
            counts = read(data["error_histogram"], dims)
            under = read(data["error_outside"], dims)[..., :1]
            total = read(data["completed"], dims)[..., None, None].astype(float)
            below = np.concatenate([under, counts], axis=-1).cumsum(axis=-1, dtype=float)
            edges = bin_edges(data)
            if size:
                below, edges = quantiles.of_size(below, edges, total)
            return quantiles.quantile(below, edges, total, percent / 100)[column]

        return _in_blocks(compute, "error_histogram")

    return Quantity(
        name,
        f"{percent:g} % quantile of {'|r|' if size else 'r'}",
        reader(0),
        reader(1),
        APPROXIMATE,
        if_diverged=None,
        beyond="outside the histogram's bins",
        remedy="widen output.histogram",
    )


def bin_edges(data: xr.Dataset) -> Array:
    bins = tables(data).get("output", {}).get("histogram")
    if bins is None or bins["count"] != data.sizes["error_bin"]:
        raise InputError("the histogram's bins are not those of the job: use open_archive's data")
    return np.linspace(bins["from"], bins["to"], bins["count"] + 1)


def _in_blocks(reader: Reader, variable: str) -> Reader:
    """A reader that takes only as many points at once as memory allows for `variable`."""

    def read_all(data: xr.Dataset, dims: Sequence[str]) -> Array:
        weight = _COPIES * data[variable].size // data["completed"].size
        return one_by_block(data, dims, weight, lambda part: reader(part, dims))

    return read_all


def _lost_by_then(data: xr.Dataset, dims: Sequence[str]) -> Array:
    times = read(data["lost_time_samples"], dims)[..., None]
    return np.where(np.isnan(times), np.nan, times * (1 - _SAME_TIME) <= data["time"].to_numpy())


def _share_sem(data: xr.Dataset, dims: Sequence[str]) -> Array:
    share, count = read(data["lost_fraction"], dims), read(data["completed"], dims)[..., None]
    variance = np.maximum(share * (1 - share), 0)
    return np.asarray(np.sqrt(variance / np.where(count > 1, count - 1, np.nan)))


def _median(times: Array) -> Array:
    """Of those that are not NaN. It is infinite unless more than half are finite."""
    count = (~np.isnan(times)).sum(axis=-1, keepdims=True)
    middle = np.concatenate([(count - 1) // 2, count // 2], axis=-1)
    return np.asarray(np.take_along_axis(np.sort(times), middle, axis=-1).mean(axis=-1))


def _median_time(data: xr.Dataset, dims: Sequence[str]) -> Array:
    return _median(read(data["lost_time_samples"], dims))


def _median_changes(data: xr.Dataset, dims: Sequence[str]) -> Array:
    times = read(data["lost_time_samples"], dims)
    replicate = np.arange(times.shape[-1]) % REPLICATES
    others = [_median(np.where(replicate == each, np.nan, times)) for each in range(REPLICATES)]
    with np.errstate(invalid="ignore"):  # both are infinite
        return np.stack(others, axis=-1) - _median(times)[..., None]


def _jackknifed(
    name: str, symbol: str, value: Reader, changes: Reader, variable: str, **rest: Any
) -> Quantity:
    """A quantity of the whole run, made of `variable`, whose error is that of the jackknife."""

    def deviations(data: xr.Dataset, dims: Sequence[str]) -> Array:
        moved = _in_blocks(changes, variable)(data, dims)
        return jackknife.deviations(moved, read(data["completed"], dims))

    return Quantity(
        name,
        symbol,
        _in_blocks(value, variable),
        lambda data, dims: jackknife.sem(deviations(data, dims)),
        JACKKNIFE,
        over_time=False,
        deviations=deviations,
        **rest,
    )


def _of_maps(name: str, symbol: str, number: OfMaps, *, angle: bool = False) -> Quantity:
    def after(combine: Callable[[Array], Array], data: xr.Dataset, dims: Sequence[str]) -> Array:
        spikes, occupancy = (
            combine(read(data[f"replicate_{what}"], dims)) for what in ("spikes", "occupancy")
        )
        return number(data, mean_rate(spikes, occupancy), occupancy)

    value = partial(after, partial(np.sum, axis=-3))

    def changes(data: xr.Dataset, dims: Sequence[str]) -> Array:
        others = after(partial(jackknife.without_each, axis=-3), data, dims)
        moved = others - value(data, dims)[..., None]
        return rate_maps.arc(moved) if angle else moved

    return _jackknifed(name, symbol, value, changes, "replicate_spikes", if_diverged=math.nan)


def mean_rate(spikes: Array, occupancy: Array) -> Array:
    """NaN where the animal never was. A rate that is not finite makes the whole map NaN."""
    sound = np.isfinite(spikes).all(axis=(-2, -1), keepdims=True)
    return np.asarray(spikes / np.where(sound & (occupancy > 0), occupancy, np.nan))


def _by_place(number: Callable[[Array, Array], Array]) -> OfMaps:
    """On the ring, the two directions are pooled."""

    def pooled(data: xr.Dataset, rate: Array, occupancy: Array) -> Array:
        if "direction" in data["rate_map"].dims:
            spikes = np.where(occupancy > 0, rate * occupancy, 0).sum(axis=-2, keepdims=True)
            occupancy = occupancy.sum(axis=-2, keepdims=True)
            rate = mean_rate(spikes, occupancy)
        return number(rate, occupancy)

    return pooled


def _on_plane(number: Callable[[Array, tuple[float, float]], float]) -> OfMaps:
    def each(data: xr.Dataset, rate: Array, occupancy: Array) -> Array:
        if min(rate.shape[-2:]) < 2:
            return np.full(rate.shape[:-2], np.nan)
        height, width = (float(data[side][1] - data[side][0]) for side in "yx")
        maps = rate.reshape(-1, *rate.shape[-2:])
        return np.reshape([number(one, (height, width)) for one in maps], rate.shape[:-2])

    return each


def _width(data: xr.Dataset, rate: Array, occupancy: Array) -> Array:
    on_ring = _by_place(lambda pooled, _: rate_maps.ring_width(pooled[..., 0, :]))
    number = on_ring if "direction" in data["rate_map"].dims else _on_plane(rate_maps.plane_width)
    return number(data, rate, occupancy)


LOST_FRACTION = Quantity(
    "lost_fraction",
    "share lost",
    stored("lost_fraction"),
    _share_sem,
    samples=_lost_by_then,
    sample_dim="realization",
    if_diverged=None,
)
SURVIVAL = Quantity(
    "survival",
    "share not yet lost",
    lambda data, dims: 1 - read(data["lost_fraction"], dims),
    _share_sem,
    samples=lambda data, dims: 1 - _lost_by_then(data, dims),
    sample_dim="realization",
    if_diverged=None,
)
MEDIAN_LOST_TIME = _jackknifed(
    "median_lost_time",
    "median time until lost",
    _median_time,
    _median_changes,
    "lost_time_samples",
    if_diverged=None,
    beyond="longer than the run",
    remedy="lengthen the duration, or ask for survival",
)
INFORMATION = _of_maps(
    "spatial_information", "information (bits a spike)", _by_place(rate_maps.information)
)
SPARSITY = _of_maps("sparsity", "sparsity", _by_place(rate_maps.sparsity))
FIELD_WIDTH = _of_maps("field_width", "field width", _width)
OVERLAP = _of_maps("overlap", "overlap of the directions", lambda _, f, p: rate_maps.overlap(f))
SHIFT = _of_maps(
    "shift", "shift between the directions", lambda _, f, p: rate_maps.best_shift(f)[0], angle=True
)
SHIFTED_OVERLAP = _of_maps(
    "shifted_overlap", "overlap at the best shift", lambda _, f, p: rate_maps.best_shift(f)[1]
)
GRID_SCORE = _of_maps("grid_score", "grid score", _on_plane(grid_score))

HISTOGRAM_FIX = "[output] histogram = { from = -3.2, to = 3.2, count = 64 }"
CELL_FIX = "a rate under [output.cell]"
_BOTH_WAYS = f"{CELL_FIX}, and motion.wander or a recording that passes the ring both ways"

# The variable that each is made of, a dimension that it must have, and how to get them.
_NEEDS = {
    **dict.fromkeys([SURVIVAL, LOST_FRACTION], ("lost_fraction", "time", "[output] lost = 1.57")),
    MEDIAN_LOST_TIME: ("lost_time_samples", "realization", "[output] lost and samples = true"),
    **dict.fromkeys(
        [INFORMATION, SPARSITY, FIELD_WIDTH], ("replicate_spikes", "replicate", CELL_FIX)
    ),
    **dict.fromkeys([OVERLAP, SHIFT, SHIFTED_OVERLAP], ("rate_map", "direction", _BOTH_WAYS)),
    GRID_SCORE: ("rate_map", "x", f"{CELL_FIX}, in a [motion.arena]"),
}
