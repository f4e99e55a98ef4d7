"""Figs. 4 and 5: how heterogeneity bends, slows and stops the bump's path."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpcnav import theory
from hpcnav_analysis.archives.stored import parameters
from hpcnav_analysis.figures.style import COLOURS
from hpcnav_analysis.figures.traces import TIME_LABEL
from hpcnav_analysis.paper.panels import (
    DASHED,
    MODELS,
    SOLID,
    THIN,
    Run,
    draw_models,
    job_of,
    lettered,
    line_key,
)

_POSITION_LABEL = "position Δ (rad)"
_MARKED_TIMES = [10, 20, 30]
_TRUE: dict[str, Any] = THIN | {"color": "0.4", "zorder": 1}
_CIRCLES: dict[str, Any] = {
    "linestyle": "none",
    "marker": "o",
    "markersize": 4,
    "markerfacecolor": "white",
    "color": COLOURS[1],
}


def figure_4(run: Run) -> Figure:
    first = run("fig4AB")
    cases = {
        "perfect": first.sel(heterogeneity=0),
        "σ = 0.1, $w_u$ = sin x": first.sel(heterogeneity=0.1),
        "σ = 0.2, $w_u$ = sin 6x": run("fig4C"),
        "σ = 0.1, $w_u$ = sin 4x + cos 8x": run("fig4D"),
    }
    figure, panels = lettered(list(cases), columns=2, height=5.9)
    for axes, data in zip(panels, cases.values(), strict=True):
        position = encoded_position(data)
        marked = position.sel(model="reduced").sel(time=_MARKED_TIMES, method="nearest")
        draw_models(axes, position, COLOURS[0])
        axes.plot(data["time"], parameters(data)["velocity"] * data["time"], **_TRUE)
        axes.plot(marked["time"], marked, **_CIRCLES)
        axes.set(ylabel=_POSITION_LABEL, ylim=(0, 4))
        _draw_potential(axes.inset_axes((0.17, 0.68, 0.36, 0.29)), data, marked.to_numpy())
    times = ", ".join(map(str, _MARKED_TIMES))
    line_key(figure, MODELS | {"true position": _TRUE, f"t = {times}": _CIRCLES})
    return figure


def figure_5(run: Run) -> Figure:
    figure, (left, right) = lettered(["slowing and pinning", "mean speed"], columns=2, height=3.2)
    _draw_paths(left, run("fig5A"))
    _draw_speeds(right, run("fig5B"))
    line_key(figure, {"exact, for the reduced model": SOLID, "neural field": DASHED})
    return figure


def encoded_position(data: xr.Dataset) -> xr.DataArray:
    """Δ(t) = vt − r(t), in a run of one realization."""
    return parameters(data)["velocity"] * data["time"] - data["mean_error"]


def _draw_potential(axes: Axes, data: xr.Dataset, marked: np.ndarray) -> None:
    profile, values = job_of(data).profile, parameters(data)
    assert profile is not None
    network = {key: values[key] for key in ("heterogeneity", "velocity", "threshold")}
    network["profile"] = {"cos": profile.cos, "sin": profile.sin}
    places = np.linspace(0, 4, 300)
    axes.plot(places, theory.potential(places, **network), color="0.3", linewidth=1)
    axes.plot(marked, theory.potential(marked, **network), **_CIRCLES)
    axes.tick_params(labelsize=6.5, length=2, pad=1.5)
    axes.set_xlabel("Δ", fontsize=7.5, labelpad=0)
    axes.set_ylabel("potential V", fontsize=7.5, labelpad=1)


def _draw_paths(axes: Axes, data: xr.Dataset) -> None:
    time, field = data["time"], encoded_position(data).sel(model="field")
    for colour, sigma in zip(COLOURS, data["heterogeneity"].to_numpy(), strict=False):
        exact = theory.trajectory(time, heterogeneity=sigma, **_one_harmonic(data))
        axes.plot(time, exact, color=colour, **SOLID)
        axes.plot(time, field.sel(heterogeneity=sigma), color=colour, **DASHED)
        axes.plot([], [], color=colour, label=f"σ = {sigma:g}")
    axes.set(xlabel=TIME_LABEL, ylabel=_POSITION_LABEL, xlim=(0, time[-1].item()), ylim=(0, None))
    axes.legend()


def _draw_speeds(axes: Axes, data: xr.Dataset) -> None:
    case, sigmas = _one_harmonic(data), data["heterogeneity"].to_numpy()
    pinning = float(theory.pinning_heterogeneity(**case))
    fine = np.union1d(np.linspace(sigmas[0], sigmas[-1], 500), [pinning])
    end = encoded_position(data).sel(model="field").isel(time=-1)
    axes.plot(fine, theory.mean_speed(heterogeneity=fine, **case), color=COLOURS[0], **SOLID)
    axes.plot(sigmas, end / end["time"], color=COLOURS[0], **DASHED)
    axes.axvline(pinning, color="black", label=f"pinning, σ = {pinning:.3f}", **THIN)
    axes.set(xlabel="heterogeneity σ", ylabel="mean speed (rad per unit time)", xlim=fine[[0, -1]])
    axes.legend(loc="lower left")


def _one_harmonic(data: xr.Dataset) -> dict[str, Any]:
    """The theory's arguments for a job with w_u = cos mx."""
    profile, values = job_of(data).profile, parameters(data)
    assert profile is not None
    (harmonic,) = profile.cos
    return {"harmonic": harmonic, "velocity": values["velocity"], "threshold": values["threshold"]}
