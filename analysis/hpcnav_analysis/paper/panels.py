"""What the paper's figures share: lettered panels, and the two models side by side."""

from collections.abc import Callable, Sequence
from string import ascii_uppercase
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hpcnav import Job
from hpcnav.job import restore_job
from hpcnav_analysis.figures.traces import TIME_LABEL

# Runs a bundled job by name.
Run = Callable[[str], xr.Dataset]

_WIDTH_INCHES = 7.4
_KEY: dict[str, Any] = {"color": "black"}

# The two models nearly coincide, so the solid line is broad and pale enough to show the dashes.
SOLID: dict[str, Any] = {"linewidth": 3, "alpha": 0.4, "solid_capstyle": "butt"}
DASHED: dict[str, Any] = {"linewidth": 1.1, "linestyle": (0, (4, 2))}
THIN: dict[str, Any] = {"linewidth": 0.6}
MODELS = {"reduced model": SOLID, "neural field": DASHED}


def lettered(titles: Sequence[str], columns: int, height: float) -> tuple[Figure, list[Axes]]:
    """A figure as wide as a page, with one panel for each title."""
    figure = Figure(figsize=(_WIDTH_INCHES, height), layout="constrained")
    panels = list(figure.subplots(len(titles) // columns, columns, squeeze=False).flat)
    for axes, letter, title in zip(panels, ascii_uppercase, titles, strict=False):
        # A given height spares matplotlib a search for one, each time that it lays the panel out.
        axes.set_title(rf"$\mathbf{{{letter}}}$   {title}", loc="left", y=1)
    return figure, panels


def draw_models(axes: Axes, curves: xr.DataArray, colour: str, label: str = "") -> None:
    """A curve over time for each model. A label goes in the panel's legend, beside the colour."""
    for model, look in (("reduced", SOLID), ("field", DASHED)):
        axes.plot(curves["time"], curves.sel(model=model), color=colour, **look)
    if label:
        axes.plot([], [], color=colour, label=label)
    axes.set(xlabel=TIME_LABEL, xlim=(0, curves["time"][-1].item()))


def line_key(figure: Figure, looks: dict[str, dict[str, Any]]) -> None:
    """A legend under the panels, for what each kind of line means in all of them."""
    handles = [Line2D([], [], **(_KEY | look)) for look in looks.values()]
    figure.legend(handles, looks, loc="outside lower center", ncols=len(looks), handlelength=2.6)


def job_of(data: xr.Dataset) -> Job:
    """The job that a result came from."""
    return restore_job(data.attrs["job"], None)
