"""Figures over time: moments of the error with their bands and theory, and single realizations."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpcnav.errors import InputError
from hpcnav.measures.interface import DIVERGED
from hpcnav.statistics import Array
from hpcnav_analysis.archives.blocks import read
from hpcnav_analysis.archives.grid import axes_of
from hpcnav_analysis.archives.selection import axis_name
from hpcnav_analysis.archives.stored import own_names
from hpcnav_analysis.figures.layout import MOST_PANELS, Spread, heading, thinning_note
from hpcnav_analysis.figures.profiles import band_label
from hpcnav_analysis.figures.style import COLOURS, finish, new_figure, plain, set_title, style
from hpcnav_analysis.optima.default_axes import varied_axes
from hpcnav_analysis.quantities.catalogue import BUILT_IN, ERROR_VARIANCE, MEAN_ERROR, quantity_of
from hpcnav_analysis.quantities.exact import exact_curve, theory_keys
from hpcnav_analysis.quantities.interface import Quantity
from hpcnav_analysis.quantities.measures import LOST_FRACTION, SURVIVAL
from hpcnav_analysis.quantities.readout import BAND
from hpcnav_analysis.quantities.stability import after_divergence, unstable

_MOST_CURVES = 6
_MOST_TRAJECTORIES = 20
# Curves whose heights differ by more than this factor are drawn on a log scale.
_WIDEST = 200
_THEORY: dict[str, Any] = {
    "linestyle": (0, (3, 3)),
    "linewidth": 1.0,
    "path_effects": [patheffects.withStroke(linewidth=2.2, foreground="white")],
}


@style()
def plot_curves(
    data: xr.Dataset, quantity: str = "mean_abs_error", *, by: str | None = None
) -> Figure:
    """A quantity over time, with its 95 % band, and the exact theory where it applies.

    The axis `by` is told apart by colour, and the others by panel. Beyond six curves or nine
    panels, evenly spread ones are drawn and the title says so. A curve ends where it diverges.
    """
    shown = quantity_of(data, quantity)
    if not shown.over_time:
        fix = "ask for mean_abs_error, error_variance or mean_error"
        if shown.name not in BUILT_IN:
            fix += ", or see its value with `hpcnav info`"
        raise InputError(f"{shown.name} has no curve over time: {fix}")
    coloured = _coloured_axes(data, by)
    curves = Spread.of(data, coloured, _MOST_CURVES)
    spread = Spread.of(data, [dim for dim in axes_of(data) if dim not in coloured], MOST_PANELS)
    figure, panels = new_figure(len(spread.points), spread.columns)
    untold = False
    for axes, point, title in zip(panels, spread.points, spread.titles, strict=True):
        parts = [data.isel(point | curve) for curve in curves.points]
        if shown.beyond:
            untold |= any(np.isinf(shown.value(part, [])).any() for part in parts)
        drawn = [
            _draw_curve(axes, part, shown, colour, label or "simulation")
            for part, colour, label in zip(parts, COLOURS, curves.titles, strict=False)
        ]
        for part, colour in zip(parts, COLOURS, strict=False):
            _draw_theory(axes, part, shown, colour)
        set_title(axes, title)
        axes.set(xlabel="time t", ylabel=plain(shown.symbol), xlim=data["time"][[0, -1]])
        if shown in (SURVIVAL, LOST_FRACTION):
            axes.set_ylim(-0.03, 1.03)
            axes.axhline(0.5, color="0.5", linewidth=0.8, linestyle=":", label="half: the median")
        else:
            _set_height(axes, drawn, [not unstable(part) for part in parts], shown)
        _mark_gaps(axes, parts)
    subject = f"{shown.symbol} over time, with its {band_label(shown.sem_kind)}"
    notes = [f"A curve is left out where it is {shown.beyond}."] if untold else []
    return finish(figure, heading(data, subject), [*notes, *thinning_note(curves, spread)])


@style()
def plot_trajectories(data: xr.Dataset) -> Figure:
    """The error r(t) of up to 20 stored realizations, beside the mean and spread of them all.

    There is one panel for each grid point, up to nine.
    """
    if "error_trajectories" not in data:
        raise InputError(
            "the archive holds no trajectories: run the job with [output] trajectories = 20"
        )
    spread = Spread.of(data, axes_of(data), MOST_PANELS)
    figure, panels = new_figure(len(spread.points), spread.columns)
    time = data["time"].to_numpy()
    for axes, point, title in zip(panels, spread.points, spread.titles, strict=True):
        part = data.isel(point | {"trajectory": slice(_MOST_TRAJECTORIES)})
        paths = read(part["error_trajectories"], ["time"])
        paths = np.where(np.abs(paths) < DIVERGED, paths, np.nan)
        lines = axes.plot(time, paths, color=COLOURS[0], linewidth=0.6, alpha=0.6)
        lines[0].set_label(f"first {len(lines)} realizations" if len(lines) > 1 else "realization")
        mean, reach = _moment(part, MEAN_ERROR), np.sqrt(_moment(part, ERROR_VARIANCE))
        axes.plot(time, mean, color="black", label="⟨r⟩")
        look: dict[str, Any] = {"color": "0.5", "alpha": 0.25, "linewidth": 0}
        axes.fill_between(time, mean - reach, mean + reach, label="± 1 standard deviation", **look)
        set_title(axes, title)
        axes.set(xlabel="time t", ylabel="error r", xlim=time[[0, -1]])
        if _peak(paths) > _WIDEST:
            _set_signed_log(axes)
        _mark_gaps(axes, [part])
    return finish(figure, heading(data, "Error over time"), thinning_note(spread))


def _coloured_axes(data: xr.Dataset, by: str | None) -> list[str]:
    if by:
        return [axis_name(data, by)]
    if data["completed"].size <= _MOST_CURVES:
        return [dim for dim in axes_of(data) if data.sizes[dim] > 1]
    varied = varied_axes(data)
    return ["model" if "model" in varied and "model" not in own_names(data) else varied[0]]


def _moment(part: xr.Dataset, quantity: Quantity) -> Array:
    values = quantity.value(part, [])
    return np.where(quantity.spoilt(after_divergence(part, [])) | np.isinf(values), np.nan, values)


def _draw_curve(axes: Axes, part: xr.Dataset, quantity: Quantity, colour: str, label: str) -> Array:
    """Draw a curve with its band, and return the heights that it needs."""
    time, values = part["time"].to_numpy(), _moment(part, quantity)
    reach = BAND * quantity.sem(part, [])
    axes.plot(time, values, color=colour, label=label)
    axes.fill_between(time, values - reach, values + reach, color=colour, alpha=0.25, linewidth=0)
    outward = np.copysign(np.nan_to_num(reach), values)
    # An error is drawn from zero, so the inner edge of its band needs no room.
    inner = values if quantity.name in BUILT_IN else values - outward
    return np.append(inner, values + outward)


def _draw_theory(axes: Axes, part: xr.Dataset, quantity: Quantity, colour: str) -> None:
    """Dashes in the curve's colour, edged in white so that they show where the two coincide."""
    time = part["time"].to_numpy()
    exact = exact_curve(theory_keys(part), quantity.name, time)
    if exact is not None:
        exact = np.where(np.isfinite(_moment(part, quantity)) & np.isfinite(exact), exact, np.nan)
        axes.plot(time, exact, color=colour, label="_theory", **_THEORY)
        axes.plot([], [], color="0.3", label="exact theory (reduced model)", **_THEORY)


def _peak(values: Array) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def _set_height(axes: Axes, curves: list[Array], settles: list[bool], quantity: Quantity) -> None:
    """Fit the stable curves, and let unstable ones leave the panel; or else use a log scale."""
    kept = [curve for curve, ok in zip(curves, settles, strict=True) if ok and _peak(curve) > 0]
    values = np.concatenate(kept or curves)
    values = values[np.isfinite(values)]
    peaks = [_peak(curve) for curve in kept] or [1.0, max(_peak(values), 1.0)]
    if max(peaks) > _WIDEST * min(peaks):
        if values.min() < 0:
            _set_signed_log(axes)
        else:
            bottom = max(values[values > 0].min(), min(peaks) / 1e4)
            axes.set(yscale="log", ylim=(bottom, max(peaks) * 2))
    elif kept:
        if quantity.name in BUILT_IN:  # an error is read against zero
            values = np.append(values, 0)
        low, high = values.min(), values.max()
        margin = 0.06 * ((high - low) or abs(high))
        axes.set_ylim(low - margin * (low != 0), high + margin)


def _set_signed_log(axes: Axes) -> None:
    axes.set_yscale("symlog", linthresh=1)
    axes.yaxis.get_major_locator().set_params(numticks=7)  # type: ignore[call-arg]


def _mark_gaps(axes: Axes, parts: list[xr.Dataset]) -> None:
    """Put a cross above the time at which a curve diverges, and count the unfinished curves."""
    for part, colour in zip(parts, COLOURS, strict=False):
        if read(part["diverged"], []):
            ended = part["time"][after_divergence(part, []).argmax()]
            look: dict[str, Any] = {
                "color": colour,
                "clip_on": False,
                "transform": axes.get_xaxis_transform(),
            }
            axes.plot(ended, 1, "x", label="diverged", **look)
    completed = np.array([read(part["completed"], []) for part in parts])
    partial = (completed > 0) & (completed < parts[0].attrs["realizations"])
    gaps = [
        (f"{marked.sum()} of {len(parts)} " if len(parts) > 1 else "") + state
        for marked, state in ((completed == 0, "not computed"), (partial, "partly computed"))
        if marked.any()
    ]
    if gaps:
        axes.text(0.03, 0.96, "\n".join(gaps), transform=axes.transAxes, va="top", color="0.3")
