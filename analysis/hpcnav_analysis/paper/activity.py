"""Figs. 2 and 3: the field's activity, without and with feedback."""

from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

import hpcnav
from hpcnav_analysis.figures.style import shared_legend
from hpcnav_analysis.figures.traces import (
    ACTIVITY_LABEL,
    PLACE_LABEL,
    TIME_LABEL,
    draw_activity,
    draw_cues,
)
from hpcnav_analysis.paper.panels import Run, lettered

_NETWORKS: dict[str, dict[str, float]] = {
    "perfect": {"heterogeneity": 0, "noise": 0},
    "σ = 0.1, $w_u$ = sin x": {"heterogeneity": 0.1, "noise": 0},
    "noise, ε = 0.2": {"heterogeneity": 0, "noise": 0.2},
}


def figure_2(_: Run) -> Figure:
    return _activity("fig2")


def figure_3(_: Run) -> Figure:
    return _activity("fig3")


def _activity(job: str) -> Figure:
    traces = [hpcnav.trace(job, at=point, frames=601) for point in _NETWORKS.values()]
    norm = CenteredNorm(halfrange=max(abs(trace["activity"]).max().item() for trace in traces))
    figure, panels = lettered(list(_NETWORKS), columns=3, height=2.8)
    for axes, trace in zip(panels, traces, strict=True):
        mesh = draw_activity(axes, trace, norm)
        draw_cues(axes, trace)
        axes.set(xlabel=TIME_LABEL, ylabel=PLACE_LABEL)
        axes.label_outer()
    figure.colorbar(mesh, ax=panels, label=ACTIVITY_LABEL, pad=0.02)
    shared_legend(figure)
    return figure
