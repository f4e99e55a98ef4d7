"""Surfaces, optima, comparisons, figures and reports from hpcnav archives.

The names in `__all__` are the public interface. Functions take the `xarray.Dataset` that
`open_archive` or `hpcnav.run` returns, read it a block at a time, and never change the archive.
"""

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
