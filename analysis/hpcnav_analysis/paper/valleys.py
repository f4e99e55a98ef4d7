"""Figs. 7 and 10: the mean log error over strength and decay, and its valley."""

import xarray as xr
from matplotlib.figure import Figure

from hpcnav_analysis.archives.stored import parameters
from hpcnav_analysis.figures.panel import colour_scale, draw_surface
from hpcnav_analysis.figures.style import shared_legend
from hpcnav_analysis.figures.surfaces import colour_bar
from hpcnav_analysis.paper.panels import Run, lettered
from hpcnav_analysis.quantities.surfaces import surface


def figure_7(run: Run) -> Figure:
    periodic, poisson = run("fig7AB"), run("fig7CD")
    cases = [periodic.sel(interval=value) for value in periodic["interval"]]
    cases += [poisson.sel(rate=value) for value in poisson["rate"]]
    return _surfaces(cases, height=6.2)


def figure_10(run: Run) -> Figure:
    return _surfaces([run("fig10A"), run("fig10B")], height=3.4)


def _surfaces(cases: list[xr.Dataset], height: float) -> Figure:
    norm = colour_scale([surface(data) for data in cases], "log_error")
    figure, panels = lettered([_title(data) for data in cases], columns=2, height=height)
    for axes, data in zip(panels, cases, strict=True):
        mesh = draw_surface(axes, data, x="strength", y="decay", norm=norm)
    colour_bar(figure, panels, mesh, "mean log error ⟨R⟩")
    shared_legend(figure)
    return figure


def _title(data: xr.Dataset) -> str:
    values = parameters(data)
    if values["rate"]:
        return f"Poisson cues, μ = {values['rate']:g}"
    return f"periodic cues, Δt = {values['interval']:g}"
