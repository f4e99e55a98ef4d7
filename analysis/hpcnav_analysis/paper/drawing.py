"""Which function draws each figure, and how its jobs are run."""

from collections.abc import Callable

import xarray as xr
from matplotlib.figure import Figure

import hpcnav
from hpcnav_analysis.figures.style import style
from hpcnav_analysis.paper import activity, feedback, motion, valleys
from hpcnav_analysis.paper.panels import Run

FIGURES: dict[str, Callable[[Run], Figure]] = {
    "2": activity.figure_2,
    "3": activity.figure_3,
    "4": motion.figure_4,
    "5": motion.figure_5,
    "6": feedback.figure_6,
    "7": valleys.figure_7,
    "8": feedback.figure_8,
    "9": feedback.figure_9,
    "10": valleys.figure_10,
}

_QUIET_RUNS = 100_000  # a job of fewer realizations in all is over too soon to show progress


@style()
def draw(number: str, workers: int | None, progress: bool) -> Figure:
    def run(name: str) -> xr.Dataset:
        job = hpcnav.Job.load(name)
        long = job.size * job.realizations > _QUIET_RUNS
        return hpcnav.run(job, workers=workers, progress=progress and long)

    return FIGURES[number](run)
