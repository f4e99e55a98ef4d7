"""What is measured in a job's realizations. Each measure is a file."""

from hpcnav.job import Job
from hpcnav.measures.error import Error
from hpcnav.measures.histogram import Histogram
from hpcnav.measures.interface import Measure
from hpcnav.measures.lost import Lost
from hpcnav.measures.maps import RateMap
from hpcnav.measures.observed import Observed
from hpcnav.statistics import Contents


def measures_of(job: Job, wrap: bool = False) -> tuple[Measure, ...]:
    """Stored rows follow this order, so a new measure comes last. `wrap` is the paper's key."""
    measures: list[Measure] = [Error(), *map(Observed, job.observe, job.observe.values())]
    if job.lost is not None:
        measures.append(Lost.of(job, job.lost, wrap))
    if job.histogram is not None:
        measures.append(Histogram(job.histogram.first, job.histogram.last, job.histogram.count))
    if job.cell is not None:
        bounds = None if job.arena is None else job.arena.bounds
        measures.append(RateMap(job.cell.rate, job.cell.bins, bounds))
    return tuple(measures)


def contents(job: Job) -> Contents:
    """The quantities of a job's archive, and the coordinates of their dimensions."""
    parts = [measure.contents(job) for measure in measures_of(job)]
    return Contents(
        tuple(quantity for part in parts for quantity in part.quantities),
        {name: values for part in parts for name, values in part.coordinates.items()},
    )
