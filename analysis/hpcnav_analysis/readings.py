"""What an archive's lost times, histograms and maps say, for `info` and the report."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav_analysis.archive import tables
from hpcnav_analysis.blocks import Arrays, by_block, read
from hpcnav_analysis.grid import axes_of, spell
from hpcnav_analysis.measured import measured
from hpcnav_analysis.surfaces import surface

_MOST_OUTSIDE = 0.05  # of the realizations: with more, the usual quantiles may be lost
_MOST_IN_A_BIN = 0.3  # likewise: a normal error's standard deviation is then about a bin


def stored_measures(data: xr.Dataset) -> Iterator[str]:
    output = tables(data).get("output", {})
    if "lost_fraction" in data:
        yield f"the time until |r| reaches {spell(output['lost'])}"
    if "error_histogram" in data:
        first, last, count = (spell(output["histogram"][key]) for key in ("from", "to", "count"))
        yield f"histograms of r in {count} bins from {first} to {last}"
    if "rate_map" in data:
        where = "by direction" if "direction" in data["rate_map"].dims else "a side"
        yield f"rate maps of {data['rate_map'].shape[-1]} bins {where}"


def readings(data: xr.Dataset) -> dict[str, xr.Dataset]:
    """Each measured quantity's `surface`, at the end, unless a parameter has taken its name."""
    taken = {str(name).removesuffix("_sem") for name in data.coords}
    return {
        each.name: surface(data, each.name) for each in measured(data) if each.name not in taken
    }


def doubts(data: xr.Dataset) -> Iterator[tuple[NDArray[np.bool_], str]]:
    """The points at which a histogram falls short, and what that means."""
    if "error_histogram" not in data:
        return
    dims, end = axes_of(data), data.isel(time=-1)
    completed = read(data["completed"], dims)

    def fullest(block: dict[str, slice]) -> Arrays:
        return {"": read(end["error_histogram"].isel(block), dims).max(axis=-1)}

    yield (
        read(end["error_outside"], dims).sum(axis=-1) > _MOST_OUTSIDE * completed,
        "over 5 % end outside the histogram, and a quantile there shows as inf or -inf: "
        "widen output.histogram",
    )
    yield (
        by_block(data, dims, data.sizes["error_bin"], fullest)[""] > _MOST_IN_A_BIN * completed,
        "over 30 % end in one bin, so quantiles are rough: give output.histogram finer bins",
    )
