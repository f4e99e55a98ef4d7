"""Surfaces, optima, comparisons, figures and reports from hpcnav archives.

The names in `__all__` are the public interface. Functions take the `xarray.Dataset` that
`open_archive` or `hpcnav.run` returns, read it a block at a time, and never change the archive.
"""

from hpcnav_analysis.archive import open_archive
from hpcnav_analysis.comparison import compare
from hpcnav_analysis.exports import export
from hpcnav_analysis.figures.curves import plot_curves, plot_trajectories
from hpcnav_analysis.figures.differences import plot_comparison
from hpcnav_analysis.figures.distributions import plot_histogram
from hpcnav_analysis.figures.maps import plot_maps
from hpcnav_analysis.figures.optima import plot_optimum
from hpcnav_analysis.figures.surfaces import plot_surface
from hpcnav_analysis.optima import optimum
from hpcnav_analysis.reports import report
from hpcnav_analysis.selection import select
from hpcnav_analysis.surfaces import surface
from hpcnav_analysis.traces import plot_trace
from hpcnav_analysis.valleys import power_law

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
