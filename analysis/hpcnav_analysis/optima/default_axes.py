"""Which axes a figure, a report or a search takes when none is named."""

import numpy as np
import xarray as xr

from hpcnav_analysis.archives.blocks import read
from hpcnav_analysis.archives.grid import Axis, axes_of
from hpcnav_analysis.archives.stored import has_equations, own_names
from hpcnav_analysis.optima.valleys import FEWEST_POINTS


def varied_axes(data: xr.Dataset) -> list[str]:
    """The axes with more than one value, those that best fill a side first."""
    axes = [Axis.of(data, name) for name in axes_of(data) if data.sizes[name] > 1]
    axes.sort(
        key=lambda axis: (not axis.numeric, not axis.is_feedback or len(axis) < 3, -len(axis))
    )
    return [axis.name for axis in axes]


def tuned_axes(data: xr.Dataset) -> list[str]:
    """The axes along which an optimum is worth seeking, the likeliest first.

    In the paper's models these are τ and λ. Names say nothing in a user's model, so there they are
    the parameters along which ⟨R⟩ most often has its least value between the ends.
    """
    axes = [Axis.of(data, name) for name in varied_axes(data)]
    if not has_equations(data):
        return sorted(axis.name for axis in axes if axis.is_feedback)
    shares = {axis.name: _share_of_dips(data, axis) for axis in axes if axis.own}
    return sorted((name for name in shares if shares[name]), key=lambda name: -shares[name])


def power_law_axis(best: xr.Dataset) -> str | None:
    """The axis along which to test the paper's λ ∝ 1/τ on some optima, if they are of λ or τ."""
    if {"strength", "decay"} & set(own_names(best)):
        return None
    partner = {"decay": "strength", "strength": "decay"}.get(best.attrs["over"])
    return partner if partner and best.sizes.get(partner, 0) >= FEWEST_POINTS else None


def _share_of_dips(data: xr.Dataset, axis: Axis) -> float:
    lines = read(data["log_error"], [axis.name])[axis.order]
    inner = np.fmin.reduce(lines[1:-1], initial=np.inf)
    return float(np.mean(inner < np.fmin(lines[0], lines[-1])))
