"""How large a job is, found without expanding its grid."""

import math

from hpcnav.job.definition import Definition
from hpcnav.statistics import SOBOL_REPLICATES

_NUMBERS_A_BIN = 2 * (10 + 1)  # a map's rate and occupancy, in 10 replicates and in all


def step_count(job: Definition) -> int:
    """The steps of length dt in one realization; the last may be shorter."""
    return max(1, math.ceil(round(job.duration / job.dt, 6)))


def archive_bytes(job: Definition) -> int:
    """The size of the results before compression: 8 bytes for each number."""
    curves = 3 + job.trajectories + 5 * len(job.observe) + (job.lost is not None)
    if job.histogram is not None:
        curves += job.histogram.count + 2  # and what falls below and above
    samples = job.samples * (1 + (job.lost is not None)) * job.realizations
    maps = 0
    if job.cell is not None:
        maps = _NUMBERS_A_BIN * job.cell.bins * (2 if job.arena is None else job.cell.bins)
    replicates = 2 * SOBOL_REPLICATES * (job.sampling == "sobol")  # their sums and their means
    return 8 * job.size * (5 + replicates + curves * job.times + samples + maps)


def grid_in_words(job: Definition) -> str:
    return " × ".join(f"{len(axis):,} {key}" for key, axis in job.axes.items())
