"""Figs. 6, 8 and 9: the error over time under feedback."""

from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpcnav import theory
from hpcnav_analysis.archives.stored import parameters
from hpcnav_analysis.figures.style import COLOURS
from hpcnav_analysis.figures.traces import ERROR_LABEL
from hpcnav_analysis.paper.panels import MODELS, THIN, Run, draw_models, lettered, line_key

_KINDS: dict[str, dict[str, Any]] = {
    "no feedback": {"feedback": "discrete", "strength": 0},
    "discrete, λ = τ = 1": {"feedback": "discrete", "strength": 1},
    "continuous, λ = 1": {"feedback": "continuous", "strength": 1},
}
_PAIRS: dict[str, dict[str, Any]] = {
    f"λ = {strength:g}, τ = {decay:g}": {"strength": strength, "decay": decay}
    for strength, decay in [(0.5, 0.5), (0.5, 2), (1, 1), (2, 0.5)]
}

Curve = tuple[Axes, xr.Dataset, str]


def figure_6(run: Run) -> Figure:
    stable, unstable = run("fig6AB"), run("fig6C")
    figure, panels = lettered(["τ = 1", "τ = 2", "τ = 1, too strong"], columns=3, height=2.9)
    for axes, decay in zip(panels, stable["decay"], strict=False):
        for colour, strength in zip(COLOURS, stable["strength"], strict=False):
            _draw_error(axes, stable.sel(decay=decay, strength=strength), colour)
        axes.set_ylim(-0.26, 0.12)
        axes.legend(loc="upper right", labelspacing=0.2)
    _draw_error(panels[2], unstable, COLOURS[3])
    panels[2].legend(loc="upper left")
    panels[0].set_ylabel(ERROR_LABEL)
    line_key(figure, MODELS | {"fixed point at the cues, −φΔt/(λτ)": THIN})
    return figure


def figure_8(run: Run) -> Figure:
    figure, _ = _compare(run("fig8A"), run("fig8B"), "mean_abs_error", "mean error ⟨|r|⟩ (rad)")
    line_key(figure, MODELS)
    return figure


def figure_9(run: Run) -> Figure:
    figure, curves = _compare(run("fig9A"), run("fig9B"), "error_variance", "variance of r (rad²)")
    for axes, data, colour in curves:
        values = parameters(data)
        diffusion = theory.diffusion_coefficient(values["noise"], threshold=values["threshold"])
        loop = {key: values[key] for key in ("strength", "decay", "interval", "feedback")}
        exact = theory.error_variance(data["time"], diffusion=diffusion, **loop)
        axes.plot(data["time"], exact, color=colour, **THIN)
    line_key(figure, MODELS | {"exact, for the reduced model": THIN})
    return figure


def _draw_error(axes: Axes, data: xr.Dataset, colour: str) -> None:
    """r(t) with its fixed point, which exists whether or not it is stable."""
    values = parameters(data)
    draw_models(axes, data["mean_error"], colour, f"λ = {values['strength']:g}")
    fixed = -values["asymmetry"] * values["interval"] / (values["strength"] * values["decay"])
    axes.axhline(fixed, color=colour, **THIN)


def _compare(
    kinds: xr.Dataset, pairs: xr.Dataset, quantity: str, label: str
) -> tuple[Figure, list[Curve]]:
    """One panel for the kinds of feedback, and one for pairs of λ and τ."""
    titles = ["kinds of feedback", f"discrete feedback, Δt = {parameters(pairs)['interval']:g}"]
    figure, (left, right) = lettered(titles, columns=2, height=3.3)
    # λ = τ = 1 is in both panels, and keeps its colour.
    layout = [(left, kinds, _KINDS, (6, 2, 4)), (right, pairs, _PAIRS, (0, 1, 2, 3))]
    curves = []
    for axes, data, points, colours in layout:
        for (name, point), colour in zip(points.items(), colours, strict=True):
            draw_models(axes, data[quantity].sel(point), COLOURS[colour], name)
            curves.append((axes, data.sel(point), COLOURS[colour]))
        axes.set(ylabel=label, ylim=(0, None))
    right.set_ylim(0, 1.25 * right.get_ylim()[1])
    left.legend(loc="upper left")
    right.legend(loc="upper left", ncols=2, columnspacing=1)
    return figure, curves
