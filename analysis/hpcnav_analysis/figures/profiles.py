"""One panel of a quantity along a single axis."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize

from hpcnav_analysis.figures.layout import Side
from hpcnav_analysis.figures.panel import UNSTABLE_LABEL, best_label, fine_growth
from hpcnav_analysis.figures.style import COLOURS, plain, plain_log_ticks
from hpcnav_analysis.optima.optimum import FLAGS
from hpcnav_analysis.quantities.interface import EXACT
from hpcnav_analysis.quantities.readout import band

_MARKS: dict[str, Any] = {"color": "0.25", "fillstyle": "none", "markersize": 5, "clip_on": False}


def band_label(kind: str) -> str:
    return "95 % band" if kind == EXACT else f"95 % band ({kind})"


def draw_profile(
    axes: Axes,
    values: xr.Dataset,
    name: str,
    side: Side,
    norm: Normalize,
    best: xr.Dataset | None = None,
    colour: str = COLOURS[0],
    label: str = "",
) -> None:
    """A line with its error band, within the limits of `norm`, and the optimum `best` if given.

    A line with a `label` is one of several, so all that belongs to it takes its colour.
    """
    own: dict[str, Any] = {"color": colour} if label else {}
    values = values.isel({side.axis.name: side.axis.order})
    x, y = side.centres(), values[name].to_numpy()
    completed, diverged = values["completed"].to_numpy(), values["diverged"].to_numpy() > 0
    sem = values[f"{name}_sem"]
    unstable = values["unstable"].to_numpy() & ~diverged
    shown = np.where(np.isfinite(y) & ~unstable, y, np.nan)
    reach, band_name = band(sem).to_numpy(), band_label(sem.attrs["kind"])
    if side.axis.numeric:
        axes.plot(x, shown, marker="o", markersize=3, color=colour, label=label)
        axes.fill_between(
            x, shown - reach, shown + reach, color=colour, alpha=0.3, lw=0, label=band_name
        )
    else:
        axes.errorbar(x, shown, reach, fmt="o", capsize=3, label=band_name)
    side.dress(axes, "x")
    bottom, top = _set_height(axes, norm, reach[np.isfinite(reach)])
    axes.set_ylabel(plain(values[name].attrs["long_name"]))
    partial = (completed > 0) & (completed < values.attrs["realizations"])
    beyond = values[name].attrs.get("beyond")
    untold = np.isinf(y) & bool(beyond)
    for marked, height, marker, meaning in (
        (diverged, 1, "x", "diverged"),
        (unstable, 1, "+", UNSTABLE_LABEL),
        (shown > top, 1, "^", "above the scale"),
        (~diverged & ~unstable & ~untold & (y < bottom), 0, "v", "below the scale"),
        (untold & (y > 0), 1, "D", beyond),
        (untold & (y < 0), 0, "D", beyond),
        (np.isnan(y) & (completed > 0) & ~diverged, 0, "p", "undefined"),
        (completed == 0, 0, "o", "not computed"),
        (partial, 0, "s", "partly computed"),
    ):
        if marked.any():
            heights, frame = np.full(marked.sum(), height), axes.get_xaxis_transform()
            axes.plot(x[marked], heights, marker, transform=frame, label=meaning, **_MARKS | own)
    _draw_bound(axes, values, side, own.get("color", COLOURS[1]))
    if best is not None:
        _draw_optimum(axes, best, side, own.get("color", "black"))


def _set_height(axes: Axes, norm: Normalize, reach: np.ndarray) -> tuple[float, float]:
    low, high = float(norm.vmin or 0), float(norm.vmax or 0)
    if isinstance(norm, LogNorm):
        margin = max((high / low) ** 0.1, 1.1)
        axes.set(yscale="log", ylim=(low / margin, high * margin))
        plain_log_ticks(axes.yaxis, *axes.get_ylim())
    else:
        margin = 0.08 * (high - low) + (float(np.median(reach)) if len(reach) else 0)
        axes.set_ylim(low - margin, high + margin)
    if isinstance(norm, CenteredNorm):
        axes.axhline(0, color="0.6", linewidth=0.8, zorder=0)
    return axes.get_ylim()


def _draw_bound(axes: Axes, values: xr.Dataset, side: Side, colour: str) -> None:
    (x,), growth = fine_growth(values, [side])
    for at in np.flatnonzero(growth[1:] * growth[:-1] < 0):
        crossing = x[at] + (x[at + 1] - x[at]) * growth[at] / (growth[at] - growth[at + 1])
        axes.axvline(crossing, color=colour, linestyle="--", label="stability bound")


def _draw_optimum(axes: Axes, best: xr.Dataset, side: Side, colour: str) -> None:
    over = side.axis.name
    ends = np.array([best[f"{over}{end}"].item() for end in ("", "_low", "_high")])
    place, low, high = side.at(side.axis.position_of(ends))
    if np.isnan(place):
        return
    flags = [flag for flag in FLAGS if best[flag]]
    label = best_label(best, over) + (f", flagged {', '.join(flags)}" if flags else "")
    axes.axvline(place, color=colour, linestyle=":" if flags else "-", linewidth=1, label=label)
    if best["found"]:
        axes.axvspan(low, high, color=colour, alpha=0.12, linewidth=0, label="its 95 % interval")
