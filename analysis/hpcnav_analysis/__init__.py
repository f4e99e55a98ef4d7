"""Surfaces, optima, comparisons, figures and reports from hpcnav archives.

The names in `__all__` are the public interface. Functions take the `xarray.Dataset` that
`open_archive` or `hpcnav.run` returns, read it a block at a time, and never change the archive.

Each folder imports only from the lines below its own.

    paper                   the figures of `hpcnav reproduce`
    reports                 archives and results in words, and the HTML page
    figures                 every picture
    optima, comparisons, exports
    quantities              what can be asked of an archive, with its standard error
    archives                opening one, its axes, selecting, and reading in blocks
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hpcnav_analysis.archives.selection import select
    from hpcnav_analysis.archives.stored import open_archive
    from hpcnav_analysis.comparisons.differences import compare
    from hpcnav_analysis.exports.tables import export
    from hpcnav_analysis.figures.curves import plot_curves, plot_trajectories
    from hpcnav_analysis.figures.differences import plot_comparison
    from hpcnav_analysis.figures.distributions import plot_histogram
    from hpcnav_analysis.figures.maps import plot_maps
    from hpcnav_analysis.figures.optima import plot_optimum
    from hpcnav_analysis.figures.surfaces import plot_surface
    from hpcnav_analysis.figures.traces import plot_trace
    from hpcnav_analysis.optima.optimum import optimum
    from hpcnav_analysis.optima.valleys import power_law
    from hpcnav_analysis.quantities.surfaces import surface
    from hpcnav_analysis.reports.page import report

__all__ = [
    "compare",
    "export",
    "open_archive",
    "optimum",
    "plot_comparison",
    "plot_curves",
    "plot_histogram",
    "plot_maps",
    "plot_optimum",
    "plot_surface",
    "plot_trace",
    "plot_trajectories",
    "power_law",
    "report",
    "select",
    "surface",
]

_HOMES = {
    "compare": "comparisons.differences",
    "export": "exports.tables",
    "open_archive": "archives.stored",
    "optimum": "optima.optimum",
    "plot_comparison": "figures.differences",
    "plot_curves": "figures.curves",
    "plot_histogram": "figures.distributions",
    "plot_maps": "figures.maps",
    "plot_optimum": "figures.optima",
    "plot_surface": "figures.surfaces",
    "plot_trace": "figures.traces",
    "plot_trajectories": "figures.curves",
    "power_law": "optima.valleys",
    "report": "reports.page",
    "select": "archives.selection",
    "surface": "quantities.surfaces",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that what draws nothing starts without matplotlib."""
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
