"""Figs. 7 and 10: the mean log error over strength and decay, and its valley."""

import xarray as xr
from matplotlib.figure import Figure

from hpcnav_analysis.archives.grid import Axis
from hpcnav_analysis.archives.stored import parameters
from hpcnav_analysis.figures.layout import Side
from hpcnav_analysis.figures.panel import colour_scale, draw_panel, drawn_surface
from hpcnav_analysis.figures.style import shared_legend
from hpcnav_analysis.figures.surfaces import colour_bar
from hpcnav_analysis.optima.optimum import optimum
from hpcnav_analysis.paper.panels import Run, lettered


def figure_7(run: Run) -> Figure:
    periodic, poisson = run("fig7AB"), run("fig7CD")
    cases = [periodic.sel(interval=value) for value in periodic["interval"]]
    cases += [poisson.sel(rate=value) for value in poisson["rate"]]
    return _surfaces(cases, height=6.2)


def figure_10(run: Run) -> Figure:
    return _surfaces([run("fig10A"), run("fig10B")], height=3.4)


def _surfaces(cases: list[xr.Dataset], height: float) -> Figure:
    surfaces = [drawn_surface(data) for data in cases]
    norm = colour_scale(surfaces, "log_error")
    figure, panels = lettered([_title(data) for data in cases], columns=2, height=height)
    for axes, data, values in zip(panels, cases, surfaces, strict=True):
        sides = [Side(Axis.of(data, name)) for name in ("strength", "decay")]
        mesh = draw_panel(axes, values, "log_error", sides, norm, optimum(data, "decay"))
    colour_bar(figure, panels, mesh, "mean log error ⟨R⟩")
    shared_legend(figure)
    return figure


def _title(data: xr.Dataset) -> str:
    values = parameters(data)
    if values["rate"]:
        return f"Poisson cues, μ = {values['rate']:g}"
    return f"periodic cues, Δt = {values['interval']:g}"
